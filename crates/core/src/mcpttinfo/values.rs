//! The enumerations and small structures of annex F.1.2.

use serde::Serialize;

use super::field::{Entry, Protected, Value, text_value, unwrapped};
use crate::xml::{Element, XmlError, open_enum};

macro_rules! enumerations {
    ($($(#[$doc:meta])* $name:ident $variants:tt)*) => {$(
        open_enum! { $(#[$doc])* $name $variants }
        text_value! { $name: |element| Ok(element.text().into()); }
    )*};
}

enumerations! {
    /// The kind of call.
    SessionType {
        Chat = "chat",
        Prearranged = "prearranged",
        Private = "private",
        FirstToAnswer = "first-to-answer",
        AmbientListening = "ambient-listening",
        Adhoc = "adhoc",
    }
    /// The floor in a non-controlling function.
    FloorState { Idle = "floor-idle", Taken = "floor-taken" }
    /// Who began an ambient listening call.
    AmbientListeningType { Remote = "remote-init", Local = "local-init" }
    /// Why a call was released.
    ReleaseReason {
        PrivateCallExpiry = "private-call-expiry",
        AdministratorAction = "administrator-action",
        NotSelected = "not selected for call",
        CallForListenedToClient = "call-request-for-listened-to-client",
        CallByListenedToClient = "call-request-initiated-by-listened-to-client",
        // The schema's own spelling.
        MikeyAuthenticationFailed = "authentication of the MIKEY-SAKE I_MESSAGE failed",
    }
    /// What a MESSAGE or SUBSCRIBE asks for.
    RequestType {
        CallBack = "private-call-call-back-request",
        CallBackCancel = "private-call-call-back-cancel-request",
        GroupSelectionChange = "group-selection-change-request",
        RemoteGroupCall = "remotely-initiated-group-call-request",
        RemotePrivateCall = "remotely-initiated-private-call-request",
        Transfer = "transfer-private-call-request",
        AliasStatus = "functional-alias-status-determination",
        Forward = "forward-private-call-request",
        ForwardSettings = "forward-private-call-settings-request",
        ForwardSettingsResponse = "forward-private-call-settings-response",
        AliasGroupBinding = "fa-group-binding-req",
    }
    /// What a MESSAGE answers.
    ResponseType {
        CallBack = "private-call-call-back-response",
        CallBackCancel = "private-call-call-back-cancel-response",
        GroupSelectionChange = "group-selection-change-response",
        RemoteGroupCall = "remotely-initiated-group-call-response",
        RemotePrivateCall = "remotely-initiated-private-call-response",
        Transfer = "transfer-private-call-response",
        Forward = "forward-private-call-response",
    }
    /// How soon a call-back is wanted.
    CallBackUrgency { Low = "low", Normal = "normal", High = "high" }
    /// Whether what was asked of a client worked.
    Outcome { Success = "success", Fail = "fail" }
    /// Why a private call was forwarded.
    ForwardingReason {
        Immediate = "immediate",
        NoAnswer = "no-answer",
        ManualInput = "manual-input",
        Migrated = "migrated",
    }
}

/// An `xs:dateTime`, kept as written because F.1.3 gives it no time zone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct DateTime(String);

impl DateTime {
    /// The time in UTC, this many seconds after 1970 began.
    pub fn from_unix(seconds: u32) -> Self {
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds.into());
        Self(humantime::format_rfc3339_seconds(time).to_string().replace('Z', ""))
    }

    /// Accepts text that starts as `YYYY-MM-DDThh:mm:ss`.
    pub fn new(text: &str) -> Option<Self> {
        let shape = b"0000-00-00T00:00:00";
        let fits = |(got, want): (&u8, &u8)| {
            if *want == b'0' { got.is_ascii_digit() } else { got == want }
        };
        (text.len() >= shape.len() && text.as_bytes().iter().zip(shape).all(fits))
            .then(|| Self(text.to_owned()))
    }
}

impl std::fmt::Display for DateTime {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

text_value! {
    DateTime: |element| DateTime::new(element.text()).ok_or_else(|| element.invalid("a date and time"));
}

/// A boolean that the schema makes plain, but that F.1.3 allows to be encrypted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct PlainUnlessEncrypted(pub Protected<bool>);

impl Value for PlainUnlessEncrypted {
    fn read(element: &Element) -> Result<Self, XmlError> {
        Protected::read(element).map(Self)
    }

    fn write(&self, element: Element) -> Element {
        match &self.0 {
            Protected::Normal(value) => value.write(element),
            encrypted => encrypted.write(element),
        }
    }
}

/// Which of a user's profiles is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct ProfileIndex(pub u32);

impl Value for ProfileIndex {
    fn read(element: &Element) -> Result<Self, XmlError> {
        u32::read(element.child("user-profile-index").unwrap_or(element)).map(Self)
    }

    fn write(&self, element: Element) -> Element {
        element.with_leaf("user-profile-index", Some(self.0))
    }
}

/// The key management server for a private call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct KmsUri(pub Entry);

impl Value for KmsUri {
    fn read(element: &Element) -> Result<Self, XmlError> {
        Entry::read(element.child("PrivateCallKMSURI").unwrap_or(element)).map(Self)
    }

    fn write(&self, element: Element) -> Element {
        element.with("PrivateCallKMSURI", |inner| self.0.write(inner))
    }
}
