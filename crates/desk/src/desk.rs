//! The desk as a whole: it hands each input and each act to the parts that it concerns.

use muster_client::{
    Action, AlertKind, CallId, CallRequest, CallState, Change, Command, Commencement, Event,
    Failure, Link, OwnAlert, Target,
};
use muster_core::api::Listing;
use muster_core::{CallKind, McpttId, Urgency, room};
use muster_media::Tone;

use crate::act::DoublePresses;
use crate::alerts::Alerts;
use crate::aliases::Aliases;
use crate::call_backs::CallBacks;
use crate::context::Context;
use crate::keys::{self, Keys};
use crate::log::Note;
use crate::mixing::{self, Routes};
use crate::picker::{Complaint, Picker};
use crate::places::Places;
use crate::room::Room;
use crate::saved::Saved;
use crate::shortcuts;
use crate::tiles::Tiles;
use crate::transmit::{Selection, Transmitter};
use crate::{
    Act, AlertAct, Area, BoardAct, Input, Options, Output, Parts, PickAct, Raising, SavedKey,
    Severity, Switch, TileId, Time, View,
};

/// One dispatcher's desk. It starts with nobody signed in.
#[derive(Debug, Default)]
pub struct Desk {
    pub(crate) context: Context,
    /// None before the first attempt to sign in.
    pub(crate) link: Option<Link>,
    /// When the user was signed out against their will, until someone has noticed.
    pub(crate) put_out: Option<Time>,
    pub(crate) room: Room,
    pub(crate) tiles: Tiles,
    pub(crate) transmitter: Transmitter,
    pub(crate) alerts: Alerts,
    pub(crate) alert_places: Places<muster_client::AlertId>,
    pub(crate) own_alert: OwnAlert,
    pub(crate) call_backs: CallBacks,
    pub(crate) call_back_places: Places<String>,
    pub(crate) picker: Picker,
    pub(crate) keys: Keys,
    pub(crate) aliases: Aliases,
    routes: Routes,
    presses: DoublePresses,
    /// What the store has; None until it has said.
    stored: Option<Saved>,
}

impl Desk {
    /// What to draw.
    pub fn view(&self) -> View<'_> {
        View(self)
    }

    /// The next thing to do.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.context.outputs.pop_front()
    }

    /// Takes in news.
    pub fn handle(&mut self, input: Input, now: Time) {
        self.context.now = now;
        let context = &mut self.context;
        match input {
            Input::Tick => {}
            Input::HasRoom(exists) => self.room.set_exists(exists),
            Input::Equipment(equipment) => context.equipment = equipment,
            Input::Client(event) => self.handle_client(event),
            Input::Making(next) => {
                if let Some(making) = self.tiles.calls.set_making(next) {
                    self.transmitter.made(&making, &mut self.tiles, context);
                }
            }
            Input::Directory(listing) => self.replace_roster(listing),
            Input::Presence(update) => {
                for (index, presence, fix) in update.changes {
                    let reported = |age: u32| now.seconds_before(age);
                    let fix = fix.map(|fix| (fix.position, fix.age_seconds.map(reported)));
                    context.roster.update(index, presence, fix);
                }
            }
            Input::Room(update) if context.me.is_some() => self.handle_room(update),
            Input::Room(_) => {}
            Input::RoomLost => self.room.lose(),
            Input::RoomRefused(room::Request::DismissCallBack(id), cause) => {
                self.call_backs.not_dismissed(&id, cause, context);
            }
            Input::RoomRefused(request, cause) => self.alerts.refused(&request, cause, context),
            Input::Stored(parts) => self.restore(&parts),
            Input::Unkeyed(cause) => {
                self.transmitter.unkey(context);
                context.note(Note::Told(Severity::Warning, cause));
            }
            Input::Note(text) => context.note(Note::Told(Severity::Routine, text)),
            Input::Problem(text) => context.note(Note::Told(Severity::Warning, text)),
        }
        self.settle();
    }

    /// Does what the dispatcher asks, unless it is the second half of a double press.
    pub fn act(&mut self, act: Act, now: Time) {
        self.context.now = now;
        if !self.presses.is_second(&act, self.undoing(&act), now) {
            self.obey(act);
        }
        self.settle();
    }

    /// The act that would undo a press of Mute or Together. A volume may go to and fro.
    fn undoing(&self, act: &Act) -> Option<Act> {
        let Act::Listen(tile, wanted) = act else { return None };
        let before = self.tiles.listening(tile);
        (before.volume_percent == wanted.volume_percent).then(|| Act::Listen(tile.clone(), before))
    }

    fn handle_client(&mut self, event: Event) {
        let context = &mut self.context;
        let calls = &mut self.tiles.calls;
        match event {
            Event::Link(link) => self.set_link(link),
            Event::Profile(me, rights) => {
                context.me = Some(me);
                context.rights = rights;
            }
            Event::Call(call) => {
                let alert_from =
                    call.group.as_ref().and_then(|group| self.alerts.sender_for(group));
                if let Some(request) = calls.update(call.clone(), alert_from, context) {
                    self.picker.connected(&request);
                }
                self.transmitter.call_changed(&call, &mut self.tiles, context);
            }
            Event::Participants { call, complete, users } => {
                self.picker.added(&calls.set_participants(call, complete, users, context));
            }
            Event::Floor(call, floor) => calls.set_floor(call, floor, context),
            Event::FloorRefused(call, reason) => {
                self.transmitter.floor_refused(call, reason, &self.tiles, context);
            }
            Event::Alert(alert) => self.alerts.client_raised(alert, &self.room, context),
            Event::AlertOver { alert, by, note } => {
                self.alerts.client_ended(&alert, by, note, &self.room, context);
            }
            Event::AlertMissed(sender) => self.alerts.client_missed(sender, context),
            Event::OwnAlert(state) => self.own_alert = state,
            Event::Standing(standing) => {
                context.roster.set_talkgroups(&standing.talkgroups);
                self.tiles.standing = standing;
            }
            Event::CallBacks(queue) => self.call_backs.set_direct(queue, context.now),
            Event::OwnCallBack(user, state) => self.call_backs.set_own(user, state, context),
            Event::Failure(failure) => self.fail(failure),
            _ => {}
        }
    }

    fn set_link(&mut self, link: Link) {
        let context = &mut self.context;
        match (&self.link, &link) {
            (_, Link::SignedOut(cause)) => self.end_shift(cause.is_some()),
            (Some(Link::Online), Link::Offline(cause)) => {
                context.note(Note::LinkLost(cause.clone()));
                self.tiles.calls.lose_link(context);
                self.room.lose();
            }
            (Some(Link::Online), Link::Online) => return,
            (Some(Link::Offline(_)), Link::Online) => context.note(Note::LinkBack),
            (_, Link::Online) => context.note(Note::SignedIn),
            _ => {}
        }
        self.context.is_online = link == Link::Online;
        if self.context.is_online {
            self.context.online_since = self.context.now;
            self.put_out = None;
        }
        self.link = Some(link);
    }

    /// Leaves nothing of one dispatcher's shift for the next.
    fn end_shift(&mut self, is_forced: bool) {
        self.transmitter.unkey(&mut self.context);
        let Self { context, room, put_out, link, .. } = std::mem::take(self);
        let was_at_work = context.me.is_some() && link != Some(Link::Connecting);
        self.put_out = put_out.or((is_forced && was_at_work).then_some(context.now));
        self.room.set_exists(room.exists());
        self.context.now = context.now;
        self.context.equipment = context.equipment;
        self.context.outputs = context.outputs;
    }

    fn replace_roster(&mut self, listing: Listing) {
        let context = &mut self.context;
        let was_dispatcher = context.is_dispatcher();
        context.roster.replace(listing);
        match (was_dispatcher, context.is_dispatcher()) {
            (Some(true), Some(false)) => {
                context.note(Note::Demoted);
                context.play(Tone::Warning);
            }
            (Some(false), Some(true)) => context.note(Note::Promoted),
            _ => {}
        }
        // Nobody's presence is known until the room has told it anew.
        self.room.lose();
    }

    fn handle_room(&mut self, update: room::Update) {
        let context = &mut self.context;
        self.room.hear(update.now, update.complete, context);
        let mut journal_fault = self.room.journal_fault().map(str::to_owned);
        if update.complete {
            context.roster.forget_presence();
            self.alerts.forget_room();
            self.call_backs.forget_shared();
            journal_fault = None;
        }
        for event in update.events {
            match event {
                room::Event::Alert(alert) => self.alerts.room_raised(alert, &self.room, context),
                room::Event::AlertEnd(end) => self.alerts.room_ended(end, context),
                room::Event::Unit(unit) => {
                    let reported = unit.reported.map(|time| self.room.local(time));
                    let position = unit.position.map(|position| (position, reported));
                    context.roster.update(unit.index, unit.presence, position);
                }
                room::Event::CallBack(request) => self.call_backs.share(request),
                room::Event::CallBackEnd(end) => self.call_backs.end(end, context),
                room::Event::JournalFault(fault) => journal_fault = fault,
                _ => {}
            }
        }
        self.room.set_journal_fault(journal_fault, context);
        self.alerts.room_done(&self.room, context);
    }

    /// What was picked stays, for another try.
    fn fail(&mut self, failure: Failure) {
        let is_call = failure.action == Action::Call;
        let name = failure.call.and_then(|call| self.tiles.calls.refused(call, is_call));
        if is_call || failure.action == Action::Modify {
            self.picker.complain(Some(Complaint::Refused(failure.clone().into())));
        }
        if failure.action == Action::CancelAlert {
            self.alerts.cancellation_failed();
        }
        self.context.note(Note::Failure(failure.into(), name));
    }

    fn obey(&mut self, act: Act) {
        let context = &mut self.context;
        match act {
            Act::Select(tile) => self.select(tile),
            Act::Press { switch, tile, tone } => self.press(switch, tile, tone),
            Act::Release(switch) => self.transmitter.release(&switch, context),
            Act::Unkey => self.transmitter.unkey(context),
            Act::Command(command) => self.command(command),
            Act::HostCall(request, tag) => self.call_for_host(request, tag),
            Act::End(call) | Act::HostEnd(call) => self.end(call),
            Act::Rename(call, name) => self.tiles.calls.rename(call, &name, context),
            Act::Listen(tile, listening) => self.tiles.listen(&tile, listening),
            Act::Replay(tile) => self.replay(tile),
            Act::Alert(raising, act) => self.answer_alert(&raising, act),
            Act::SilenceAll => self.alerts.silence_all(context),
            Act::ReturnCallBack(id) => {
                if let Some(request) = self.call_backs.find(&id, &self.room, context) {
                    self.ring(request.from, Urgency::Normal);
                }
            }
            Act::DismissCallBack(id) => self.call_backs.dismiss(&id, &self.room, context),
            Act::Pick(act) => self.pick(act),
            Act::Board(act) => self.arrange_board(act),
            Act::PressKey(digit, is_browsers) => {
                let keys = if is_browsers { &context.equipment.keys } else { &self.keys };
                if let Some(key) = keys.get(&digit).cloned() {
                    self.call_with(Ok(key.target()), &key.options);
                }
            }
            Act::RemoveKey(digit) => drop(self.keys.remove(&digit)),
            Act::ShowAlias(alias) => self.aliases.show(alias),
            Act::Shortcut(shortcut) => {
                if let Some(act) = shortcuts::meaning(shortcut, self) {
                    self.obey(act);
                }
            }
            Act::Point(Area::Alerts, place) => self.alert_places.point(place, context.now),
            Act::Point(Area::CallBacks, place) => self.call_back_places.point(place, context.now),
            Act::Point(Area::Calls, place) => self.tiles.call_places.point(place, context.now),
            Act::Point(Area::Talkgroups, place) => {
                self.tiles.talkgroup_places.point(place, context.now);
            }
            Act::Hush => self.put_out = None,
        }
    }

    fn select(&mut self, tile: TileId) {
        self.transmitter.select(tile, &mut self.tiles, &mut self.context);
    }

    fn select_call(&mut self, call: CallId) {
        if let Some(record) = self.tiles.calls.get(call) {
            self.select(record.tile());
        }
    }

    fn alias(&self) -> Option<McpttId> {
        self.aliases.shown(&self.tiles.standing)
    }

    fn press(&mut self, switch: Switch, tile: Option<TileId>, tone: Option<Tone>) {
        let alias = self.alias();
        let context = &mut self.context;
        match self.transmitter.talk().held().map(|held| &held.switch) {
            Some(Switch::Latch) => return self.transmitter.unkey(context),
            Some(_) => return,
            None => {}
        }
        if let Some(tile) = tile {
            let exists = self.tiles.all().any(|other| other == tile);
            let selection = if exists { Selection::Tile(tile) } else { Selection::Nothing };
            self.transmitter.choose(selection, context);
        }
        self.transmitter.press(switch, tone, alias, &self.tiles, context);
    }

    fn command(&mut self, command: Command) {
        match &command {
            Command::Call(request) => return self.call(request.clone()),
            Command::Answer(call) | Command::Rejoin(call) => self.select_call(*call),
            Command::Modify(call, Change::Add(users)) => {
                self.tiles.calls.expect_added(*call, users)
            }
            Command::Modify(call, Change::Urgency(urgency)) => {
                let may_ask = self.tiles.calls.may_ask_urgency(*call, *urgency, &mut self.context);
                if !may_ask {
                    return;
                }
            }
            Command::Transfer { call, announce: true, .. } => {
                self.transmitter.expect_announcement(*call);
            }
            Command::DeactivateAlias(alias) => self.aliases.give_up(alias),
            _ => {}
        }
        self.context.command(command);
    }

    /// Makes a call and points Transmit at it, unless the desk has that call already.
    fn call(&mut self, mut request: CallRequest) {
        request.alias = self.alias();
        self.picker.complain(None);
        let starting = Selection::Starting(request.clone().into());
        if *self.transmitter.selection() == starting {
            return;
        }
        if let Some(record) = self.tiles.calls.unanswered(&request) {
            return self.select(record.tile());
        }
        match &request.target {
            Target::Talkgroup(group) => self.select(TileId::Talkgroup(group.clone())),
            _ => {
                self.transmitter.choose(starting, &mut self.context);
                self.context.output(Output::Selected);
            }
        }
        self.context.output(Output::Call(request, None));
    }

    /// A host page's call does not take Transmit from under a dispatcher who is talking.
    fn call_for_host(&mut self, mut request: CallRequest, tag: Option<String>) {
        request.alias = self.alias();
        if self.transmitter.talk().held().is_none() {
            self.transmitter.choose(Selection::Starting(request.clone().into()), &mut self.context);
        }
        self.context.output(Output::Call(request, tag));
    }

    /// Makes the call, or says beside Call why it cannot be made.
    fn call_with(
        &mut self,
        target: Result<Target, Complaint>,
        options: &Options,
    ) -> Option<CallRequest> {
        match target.and_then(|target| options.request(target, &self.context.domain())) {
            Ok(mut request) => {
                request.alias = self.alias();
                self.call(request.clone());
                Some(request)
            }
            Err(complaint) => {
                self.picker.complain(Some(complaint));
                None
            }
        }
    }

    /// Rings a user, or turns to the private call that the desk has with them.
    fn ring(&mut self, user: McpttId, urgency: Urgency) {
        match self.tiles.calls.private_with(&user).map(|record| &record.call) {
            Some(call) if call.state == CallState::Ringing => {
                self.command(Command::Answer(call.id))
            }
            Some(call) => self.select_call(call.id),
            None => {
                let mut request = CallRequest::new(Target::User(user));
                request.urgency = urgency;
                request.commencement = (urgency == Urgency::Normal).then_some(Commencement::Manual);
                self.call(request);
            }
        }
    }

    fn end(&mut self, call: CallId) {
        let Some(call) = self.tiles.calls.get(call).map(|record| &record.call) else { return };
        let only_leaves = call.kind.is_private()
            || call.kind == CallKind::Chat
            || matches!(call.state, CallState::Calling | CallState::Ringing);
        let command = if only_leaves { Command::Leave } else { Command::Release };
        self.context.command(command(call.id));
    }

    fn replay(&mut self, tile: Option<TileId>) {
        let calls = &self.tiles.calls;
        let call = tile.map(|tile| {
            let live = calls.of_tile(&tile).filter(|record| record.floor.taken);
            let last = calls.last_talker(&tile).map(|last| last.call);
            // No call has the number zero, so the answer is that there is nothing to replay.
            live.map(|record| record.call.id).or(last).unwrap_or(CallId(0))
        });
        self.context.output(Output::Replay(call));
    }

    fn answer_alert(&mut self, raising: &Raising, act: AlertAct) {
        let context = &mut self.context;
        let Some(card) = self.alerts.showing(raising) else { return };
        let (id, alert, may_call) = (&raising.alert, card.alert.clone(), card.may_call(context));
        match act {
            AlertAct::Silence => self.alerts.silence(id, context),
            AlertAct::Acknowledge => self.alerts.acknowledge(id, context),
            AlertAct::AskToClear => self.alerts.ask_to_clear(Some(id), context),
            AlertAct::Keep => self.alerts.ask_to_clear(None, context),
            AlertAct::Clear(reason) => self.alerts.clear(id, &reason, context),
            AlertAct::CallGroup if may_call => {
                self.alerts.acknowledge(id, context);
                self.call_about(alert.kind, alert.group);
            }
            AlertAct::CallGroup => {}
            AlertAct::RingSender => {
                if let Some(sender) = alert.sender.filter(|sender| !context.is_me(Some(sender))) {
                    self.alerts.acknowledge(id, context);
                    self.ring(sender, Urgency::Normal);
                }
            }
        }
    }

    /// Calls an alert's group as an emergency. A call of any kind is better than a refusal.
    fn call_about(&mut self, kind: AlertKind, group: McpttId) {
        let (call_kind, target) = match kind {
            AlertKind::Talkgroup => (CallKind::Prearranged, Target::Talkgroup(group.clone())),
            AlertKind::Private => (CallKind::Private, Target::User(group.clone())),
            _ => (CallKind::Adhoc, Target::Alert(group.clone())),
        };
        let mut request = CallRequest::new(target);
        if self.context.may_change(call_kind, Urgency::Normal, Urgency::Emergency) {
            request.urgency = Urgency::Emergency;
        } else if kind == AlertKind::Talkgroup {
            self.tiles.act(BoardAct::Monitor(vec![group.clone()]), &mut self.context);
        }
        if kind == AlertKind::Private {
            self.ring(group, request.urgency)
        } else {
            self.call(request)
        }
    }

    fn pick(&mut self, act: PickAct) {
        let options = self.picker.options().clone();
        match act {
            PickAct::Tick(id, is_ticked) => self.picker.tick(id, is_ticked),
            PickAct::UntickAll => self.picker.untick_all(),
            PickAct::Type(text) => self.picker.type_criteria(text),
            PickAct::SetOptions(options) => self.picker.set_options(options),
            PickAct::Call => {
                if let Some(request) = self.call_with(self.picker.target(), &options) {
                    self.picker.remember(request);
                }
            }
            PickAct::CallPrivately(target, commencement) => {
                match options.request(target, &self.context.domain()) {
                    Ok(mut request) => {
                        request.commencement = Some(commencement);
                        request.alias = self.alias();
                        self.picker.remember(request.clone());
                        self.call(request);
                    }
                    Err(complaint) => self.picker.complain(Some(complaint)),
                }
            }
            PickAct::SaveKey(label) => {
                let complaint = self.save_key(&label, options).err();
                self.picker.complain(complaint);
            }
        }
    }

    fn save_key(&mut self, label: &str, options: Options) -> Result<(), Complaint> {
        let target = self.picker.target()?;
        options.request(target.clone(), &self.context.domain())?;
        let digit = keys::free_digit(&self.keys, &self.context.equipment.keys);
        self.keys.insert(digit.ok_or(Complaint::NoFreeKey)?, SavedKey::new(label, target, options));
        // They were for the key, and the next call must not inherit them.
        self.picker.set_options(Options::default());
        Ok(())
    }

    fn arrange_board(&mut self, act: BoardAct) {
        if let BoardAct::Close(group) = &act
            && self.transmitter.tile() == Some(&TileId::Talkgroup(group.clone()))
        {
            self.transmitter.choose(Selection::Nothing, &mut self.context);
        }
        if let Some(tile) = self.tiles.act(act, &mut self.context) {
            self.select(tile);
        }
    }

    /// What the dispatcher has changed in the meantime goes before what was stored.
    fn restore(&mut self, parts: &Parts) {
        let context = &mut self.context;
        let stored = Saved::read(parts, context);
        self.tiles.board.restore(stored.board.clone());
        self.keys = stored.keys.clone().into_iter().chain(std::mem::take(&mut self.keys)).collect();
        self.tiles.monitoring.restore(stored.talkgroups.clone());
        self.tiles.calls.restore(stored.calls.clone(), context);
        self.aliases.restore(stored.aliases.clone());
        self.transmitter.restore(stored.selection.clone(), context.now);
        self.stored = Some(stored);
    }

    /// Does whatever the last input or act has made due.
    fn settle(&mut self) {
        let context = &mut self.context;
        self.room.watch(context);
        self.alerts.watch(&self.room, context);
        self.alert_places.arrange(self.alerts.order(&self.room), context.now);

        let queue = self.call_backs.queue(&self.room, context);
        self.call_backs.announce(&queue, context);
        self.call_back_places.arrange(queue.into_iter().map(|one| one.id).collect(), context.now);

        self.tiles.monitoring.reconcile(&self.tiles.standing, context);
        self.aliases.reconcile(&self.tiles.standing, context);
        self.tiles.calls.await_stored(context);
        self.transmitter.watch(&self.tiles, context);
        self.tiles.arrange(self.transmitter.tile(), context);
        self.route_calls();
        self.save();
    }

    fn route_calls(&mut self) {
        let in_front = self.transmitter.reach(&self.tiles).tiles;
        let route = |record: &crate::calls::Record| {
            let tile = record.tile();
            let is_in_background = !in_front.is_empty() && !in_front.contains(&tile);
            let (listening, equipment) = (self.tiles.listening(&tile), &self.context.equipment);
            (
                record.call.id,
                mixing::route(listening, record.call.urgency, is_in_background, equipment),
            )
        };
        let wanted = self.tiles.calls.all().map(route).collect();
        self.routes.set(wanted, &mut self.context);
    }

    fn save(&mut self) {
        let Some(stored) = &self.stored else { return };
        let saved = Saved {
            talkgroups: self.tiles.monitoring.saved().clone(),
            board: self.tiles.board.clone(),
            selection: self.transmitter.saved(&self.tiles),
            aliases: self.aliases.saved().clone(),
            keys: self.keys.clone(),
            calls: self.tiles.calls.saved(),
        };
        if let Some(parts) = saved.changes_since(stored) {
            self.context.output(Output::Save(parts));
            self.stored = Some(saved);
        }
    }
}
