//! Hands each command, timer, request and response to its procedure.

use muster_core::pidf::Topic;
use muster_sip::digest::Challenge;
use muster_sip::{Inbound, Method, Request, Response, Status};

use super::{Purpose, Timer};
use crate::alert::Scope;
use crate::call::Exit;
use crate::{Client, Command};

const ALLOW: &str = "ACK, BYE, CANCEL, INFO, INVITE, MESSAGE, NOTIFY, OPTIONS, UPDATE";
/// One challenge, and two more if each only says that the nonce had gone stale.
const MAX_CHALLENGES: u8 = 3;

impl Client {
    pub(super) fn obey(&mut self, command: Command) {
        match command {
            Command::Call(request) => drop(self.originate(request)),
            Command::Answer(call) => self.answer_by_hand(call),
            Command::Leave(call) => self.exit(call, Exit::Leave),
            Command::Release(call) => self.exit(call, Exit::Release),
            Command::Rejoin(call) => self.rejoin(call),
            Command::Forget(call) => self.forget(call),
            Command::Talk(call) => self.talk(call),
            Command::StopTalking(call) => self.stop_talking(call),
            Command::Modify(call, change) => self.modify(call, change),
            Command::Transfer { call, to, announce: true } => self.announce_transfer(call, to),
            Command::Transfer { call, to, announce: false } => {
                self.request_transfer(call, to, None)
            }
            Command::CompleteTransfer(call) => self.complete_transfer(call),
            Command::RequestCallBack { user, urgency, unix_time } => {
                self.request_call_back(user, urgency, unix_time)
            }
            Command::CancelCallBack(user) => self.cancel_call_back(user),
            Command::ReturnCallBack(user) => self.return_call_back(user),
            Command::DismissCallBack(user) => self.drop_call_back(&user),
            Command::Affiliate(group) => self.add_standing(Topic::Affiliation, group, false),
            Command::Deaffiliate(group) => self.remove_standing(Topic::Affiliation, &group),
            Command::ActivateAlias(alias) => self.add_standing(Topic::Alias, alias, false),
            Command::TakeOverAlias(alias) => self.add_standing(Topic::Alias, alias, true),
            Command::DeactivateAlias(alias) => self.remove_standing(Topic::Alias, &alias),
            Command::RaiseGroupAlert(group) => self.raise_alert(Scope::Talkgroup(group), None),
            Command::RaiseAlert { criteria, note } => {
                self.raise_alert(Scope::Criteria(criteria), note)
            }
            Command::WithdrawAlert => self.withdraw_alerts(),
            Command::ClearAlert(alert) => self.clear_alert(alert),
            Command::Move(position) => {
                self.position = Some(position);
                self.report_position();
            }
            Command::SignOut => self.sign_out(None),
            Command::SetAffiliations(groups) => self.set_affiliations(groups),
            Command::Follow { identity, kind, group } => self.follow(identity, kind, group),
        }
    }

    pub(super) fn timer_due(&mut self, timer: Timer) {
        match timer {
            Timer::Link => self.link_timer_due(),
            Timer::Registration => self.register(),
            Timer::Authorisation => self.publish(),
            Timer::Pool => self.sessions.resume(),
            Timer::Session(channel) => self.session_timer_due(channel),
            Timer::Connect(call) => self.connect_overdue(call),
            Timer::Keys(call) => self.keys_failed(call, "its key did not come", false),
            Timer::Retry(call) => self.retry(call),
            Timer::Subscription(call) => self.subscribe(call),
            Timer::Over(call) => self.end_call(call, crate::session::ENDED),
            Timer::Transfer(call) => self.transfer_overdue(call),
            Timer::CallBacks => self.give_up_overdue_call_backs(),
            Timer::Standing => self.mend_standing(),
            Timer::Floor(call) => self.floor_timer_due(call),
            Timer::Hearing(call) => self.speech_ended(call),
            Timer::OwnAlert => self.send_own_alert(),
            Timer::AlertsRepeated => self.doubt_unrepeated_alerts(),
        }
    }

    pub(super) fn handle_inbound(&mut self, inbound: Inbound<(), (Purpose, u8)>) {
        match inbound {
            Inbound::Request((), request) => self.handle_request(&request),
            Inbound::Cancelled { invite, cancel, .. } => self.handle_cancel(&invite, &cancel),
            Inbound::Acknowledged(..) => {}
            Inbound::Unacknowledged((), response) => {
                if let Some(channel) = self.sessions.in_dialog(&response.headers) {
                    self.hang_up(channel);
                }
            }
            Inbound::Response { purpose: (Purpose::Invite(call, ..), _), response, .. }
                if response.status == Status::RINGING =>
            {
                self.far_end_rings(call)
            }
            Inbound::Response { response, .. } if response.status.is_provisional() => {}
            Inbound::Response { purpose: (purpose, answered), request, response, .. } => match self
                .answer_challenge(&request, &response, answered)
            {
                Some(retry) => drop(self.sip.send((), retry, (purpose, answered + 1), self.now)),
                None => self.handle_response(purpose, &request, &response),
            },
        }
    }

    fn handle_request(&mut self, request: &Request) {
        let in_dialog = request.headers.tag("To").is_some();
        match request.method {
            Method::Invite | Method::Update | Method::Bye | Method::Info if in_dialog => {
                self.handle_in_session(request);
            }
            Method::Invite => self.handle_invite(request),
            Method::Notify if request.headers.has("Event", "presence") => {
                self.handle_standing(request)
            }
            Method::Notify => self.handle_notify(request),
            Method::Message => self.handle_message(request),
            Method::Options => self.respond(request.reply(Status::OK).with("Allow", ALLOW)),
            Method::Update | Method::Bye | Method::Info => {
                self.respond(request.reply(Status::DOES_NOT_EXIST))
            }
            _ => self.respond(request.reply(Status::METHOD_NOT_ALLOWED).with("Allow", ALLOW)),
        }
    }

    fn handle_response(&mut self, purpose: Purpose, request: &Request, response: &Response) {
        if crate::link::is_forgotten(response) {
            self.doubt_service();
        }
        match purpose {
            Purpose::Register => self.register_answered(request, response),
            Purpose::Publish => self.publish_answered(request, response),
            Purpose::PreEstablish(channel) => self.invite_answered(channel, request, response),
            Purpose::Renew(channel, change) => {
                self.renewal_answered(channel, request, response);
                if let Some((call, change)) = change {
                    self.modify_answered(call, change, request, response);
                }
            }
            Purpose::Refer(call, channel, ask) => {
                self.refer_answered(call, channel, ask, request, response);
            }
            Purpose::Exit(call, channel, exit) => {
                self.exit_answered(call, channel, exit, request, response);
            }
            Purpose::Invite(call, channel, ask) => {
                self.on_demand_answered(call, channel, ask, request, response)
            }
            Purpose::CallBack(user) => self.call_back_answered(user, request, response),
            Purpose::Transfer(call) => self.transfer_answered(call, request, response),
            Purpose::Watch(topic) => self.watch_answered(topic, request, response),
            Purpose::Standing(topic) => self.standing_answered(topic, request, response),
            Purpose::Subscribe(call) => self.subscribe_answered(call, request, response),
            Purpose::RaiseAlert => self.raise_answered(request, response),
            Purpose::CancelAlert(alert) => self.cancel_answered(&alert, request, response),
            Purpose::Courtesy => {}
        }
    }

    /// `request` again with credentials, if `response` is a challenge that is worth answering.
    fn answer_challenge(
        &mut self,
        request: &Request,
        response: &Response,
        answered: u8,
    ) -> Option<Request> {
        let is_challenge =
            matches!(response.status, Status::UNAUTHORIZED | Status::PROXY_AUTHENTICATION_REQUIRED);
        // A retry takes the next CSeq, which within a dialog is not ours to choose here.
        let may_retry = is_challenge && request.headers.tag("To").is_none();
        let challenge = Challenge::strongest(response).filter(|challenge| {
            may_retry && (answered == 0 || challenge.is_stale() && answered < MAX_CHALLENGES)
        })?;
        let user = self.access.profile.id.user();
        Some(challenge.answer(request, &user, &self.config.password, &mut self.entropy))
    }
}
