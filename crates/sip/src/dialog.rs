//! Dialogs (RFC 3261 12) and the Target-Dialog header that names one (RFC 4538).

use crate::header::{CSeq, NameAddr};
use crate::{Headers, Method, Params, Request, Response, Status, SyntaxError, Uri};

/// What tells one dialog from another, seen from our side.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DialogId {
    call_id: String,
    local_tag: String,
    remote_tag: String,
}

impl DialogId {
    /// The dialog of a request we received or of our response to it; None if To has no tag.
    pub fn of_received(headers: &Headers) -> Option<Self> {
        Some(Self {
            call_id: headers.call_id().to_owned(),
            local_tag: headers.tag("To")?,
            remote_tag: headers.tag("From").unwrap_or_default(),
        })
    }

    /// A Target-Dialog value for the peer. Its tags are named from the recipient's side.
    pub fn to_target_dialog(&self) -> String {
        format!("{};local-tag={};remote-tag={}", self.call_id, self.remote_tag, self.local_tag)
    }

    /// A Replaces value (RFC 3891) that names this dialog to us.
    pub fn to_replaces(&self) -> String {
        format!("{};from-tag={};to-tag={}", self.call_id, self.remote_tag, self.local_tag)
    }

    /// Whether a Target-Dialog value names this dialog. Peers differ on the order of the tags.
    pub fn is_target(&self, target_dialog: &str) -> bool {
        let (call_id, params) = Params::split_off(target_dialog);
        let named = [params.get("local-tag"), params.get("remote-tag")];
        let (local, remote) = (Some(&*self.local_tag), Some(&*self.remote_tag));
        call_id == self.call_id && (named == [local, remote] || named == [remote, local])
    }
}

/// The state that requests within a dialog share.
#[derive(Clone, Debug)]
pub struct Dialog {
    id: DialogId,
    local: NameAddr,
    remote: NameAddr,
    remote_target: Uri,
    route_set: Vec<String>,
    local_sequence: u32,
    remote_sequence: Option<u32>,
}

impl Dialog {
    /// Our side of the dialog that a 2xx to our `request` made (12.1.2).
    pub fn as_client(request: &Request, response: &Response) -> Result<Self, SyntaxError> {
        let mut dialog = Self::between(
            request.headers.typed("From")?,
            response.headers.typed("To")?,
            &response.headers,
        )?;
        dialog.route_set.reverse();
        dialog.local_sequence = request.sequence();
        Ok(dialog)
    }

    /// Our side of the dialog that `request` asks for (12.1.1). Answer with [`Dialog::reply`].
    pub fn as_server(request: &Request, local_tag: &str) -> Result<Self, SyntaxError> {
        let local = request.headers.typed::<NameAddr>("To")?.with("tag", Some(local_tag));
        let mut dialog = Self::between(local, request.headers.typed("From")?, &request.headers)?;
        dialog.remote_sequence = Some(request.sequence());
        Ok(dialog)
    }

    fn between(local: NameAddr, remote: NameAddr, peer: &Headers) -> Result<Self, SyntaxError> {
        let tag = |address: &NameAddr| address.params.get("tag").unwrap_or_default().to_owned();
        Ok(Self {
            id: DialogId {
                call_id: peer.call_id().to_owned(),
                local_tag: tag(&local),
                remote_tag: tag(&remote),
            },
            local,
            remote,
            remote_target: peer.typed::<NameAddr>("Contact")?.uri,
            route_set: peer.list("Record-Route").map(str::to_owned).collect(),
            local_sequence: 0,
            remote_sequence: None,
        })
    }

    /// The dialog's identity.
    pub fn id(&self) -> &DialogId {
        &self.id
    }

    /// The peer's Contact.
    pub fn remote_target(&self) -> &Uri {
        &self.remote_target
    }

    /// A response to `request` that carries our tag and its Record-Route.
    pub fn reply(&self, request: &Request, status: Status) -> Response {
        let mut response = request.reply(status);
        response.ensure_tag(&self.id.local_tag);
        response.headers.copy_from(&request.headers, "Record-Route");
        response
    }

    /// The next request in this dialog (12.2.1.1), routed loosely.
    pub fn request(&mut self, method: Method) -> Request {
        self.local_sequence = self.local_sequence.wrapping_add(1);
        self.numbered(CSeq { number: self.local_sequence, method })
    }

    /// The ACK for a 2xx to `invite` (13.2.2.4).
    pub fn ack(&self, invite: &Request) -> Request {
        self.numbered(CSeq { number: invite.sequence(), method: Method::Ack })
    }

    fn numbered(&self, cseq: CSeq) -> Request {
        let request = Request::addressed(
            cseq,
            self.remote_target.clone(),
            &self.local,
            &self.remote,
            &self.id.call_id,
        );
        self.route_set.iter().fold(request, |request, route| request.with("Route", route))
    }

    /// Takes in a request of this dialog (12.2.2). False if it is out of order and needs a 500.
    #[must_use]
    pub fn admit(&mut self, request: &Request) -> bool {
        if self.remote_sequence.is_some_and(|last| request.sequence() <= last) {
            return false;
        }
        self.remote_sequence = Some(request.sequence());
        if let Ok(contact) = request.headers.typed::<NameAddr>("Contact") {
            self.remote_target = contact.uri;
        }
        true
    }
}
