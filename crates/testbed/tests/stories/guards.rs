//! A user who is in service cannot act as another, nor make text into more than text.

use muster_client::Command;
use muster_core::sdp::Description;
use muster_sip::{Message, Method, Request};
use muster_testbed::{Device, Setup, World, id};

use crate::{alert, by_criteria, by_list, sent};

/// The status that the server gives to a copy of `request` on another connection.
fn replay(world: &mut World, device: Device, mut request: Request) -> u16 {
    request.headers.remove("Via");
    world.ask(device, request).expect("a response").status.0
}

#[test]
fn anothers_pre_established_session_can_be_neither_used_nor_ended() {
    let mut world = World::default();
    let [desk, other, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    world.command(desk, by_criteria("navy"));
    let mut refer = world[desk].requests_sent(&Method::Refer)[0].clone();
    refer.headers.set("From", format!("<{}>;tag=1", id("desk2")));
    assert_eq!(replay(&mut world, other, refer), 404);

    let mut bye = world[desk].requests_sent(&Method::Ack)[0].clone();
    bye.method = Method::Bye;
    bye.headers.set("CSeq", "9 BYE");
    let sessions = world.server.statistics().sessions;
    assert_eq!(replay(&mut world, other, bye.clone()), 481);
    assert_eq!((world.server.statistics().sessions, world[engine].calls().len()), (sessions, 0));
    assert_eq!(replay(&mut world, desk, bye), 200, "from its owner, the same BYE is good");
}

#[test]
fn an_offer_that_names_anothers_media_ports_is_refused() {
    let mut world = World::default();
    let [desk, other, engine] = world.sign_in(["desk1", "desk2", "engine1"]);
    let offer = world[desk].requests_sent(&Method::Invite)[0].body().unwrap();
    let audio = Description::find_in(&offer).unwrap().unwrap().audio;
    let mut invite = world[other].requests_sent(&Method::Invite)[0].clone().with_body(offer);
    invite.headers.set("Call-ID", "another");
    assert_eq!(replay(&mut world, other, invite), 488, "{audio} is the first desk's");

    world.command(desk, by_list(&["engine1"]));
    assert!(world[desk].is_in_call() && world[engine].is_in_call());
}

#[test]
fn a_caller_who_claims_anothers_identity_is_shown_as_who_they_are() {
    let mut world = World::default();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    let claimed = id("desk2");
    world[engine].tamper(move |message| {
        if let Message::Request(request) = message {
            let element = format!(
                "<mcptt-Params><mcptt-calling-user-id type=\"Normal\">\
                 <mcpttURI>{claimed}</mcpttURI></mcptt-calling-user-id>"
            );
            let body = String::from_utf8_lossy(&request.payload);
            request.payload = body.replace("<mcptt-Params>", &element).into();
            request.headers.set("P-Asserted-Identity", format!("<{claimed}>"));
            request.headers.set("P-Preferred-Identity", format!("<{claimed}>"));
        }
    });
    world.command(engine, sent(true, by_list(&["desk1"])));
    world.command(engine, alert("control"));

    assert_eq!(world[desk].call().caller, Some(id("engine1")));
    assert_eq!(world[desk].alerts()[0].sender, Some(id("engine1")));
}

#[test]
fn line_breaks_and_markup_in_criteria_names_and_notes_add_no_header_and_no_element() {
    const ODD: &str = "\"\r\nInjected: 1\r\n\r\n--part\r\n</anyExt><injected/>";
    let setup = Setup::default().rows(&["desk1", "engine1"], |unit| unit.name = ODD.into());
    let mut world = setup.start();
    let [desk, engine] = world.sign_in(["desk1", "engine1"]);
    for on_demand in [false, true] {
        world.command(desk, sent(on_demand, by_criteria(&format!("agency={ODD}"))));
        assert_eq!(world[desk].refusal(), (403, 187));
    }
    world.command(desk, by_list(&["engine1"]));
    let note = Some(format!("a{ODD}"));
    world.command(engine, Command::RaiseAlert { criteria: "control".into(), note });

    assert!(world[engine].is_in_call());
    assert!(world[desk].alerts()[0].note.as_ref().unwrap().ends_with("</anyExt><injected/>"));
    for message in world.desks().iter().flat_map(|desk| desk.sent.iter().chain(&desk.received)) {
        assert_eq!(message.headers().get("Injected"), None);
        let parts = message.body().unwrap();
        let texts = parts.parts().iter().map(|part| String::from_utf8_lossy(&part.data));
        assert_eq!(texts.filter(|text| text.contains("<injected")).count(), 0);
    }
}
