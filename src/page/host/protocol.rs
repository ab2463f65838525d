//! Version 1 of the embedding messages, as `embed/muster.d.ts` describes them. They are spelt out
//! here so that no change to the client's own types can alter them.

use js_sys::{JSON, Reflect};
use muster_client::{Action, Call, CallState, Failure, Link};
use muster_core::{McpttId, Urgency, Warning, WarningCode};
use muster_desk::AlertCard;
use serde::Deserialize;
use serde_json::{Value, json};
use wasm_bindgen::JsValue;

const VERSION: u32 = 1;

/// From the host. A misspelt field is refused, or an emergency could go out as an ordinary call.
#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Order {
    Hello,
    Call {
        units: Option<Vec<String>>,
        criteria: Option<String>,
        #[serde(default)]
        urgency: Urgency,
        #[serde(default)]
        broadcast: bool,
    },
    End {
        call: u32,
    },
}

impl Order {
    /// The message's `id` and its order; None if it is not meant for Muster.
    pub fn read(data: &JsValue) -> Option<(Option<String>, Result<Self, String>)> {
        let field = |name: &str| {
            Reflect::get(data, &name.into()).ok().filter(|value| !value.is_undefined())
        };
        let version = field("muster")?;
        let id = field("id").and_then(|id| id.as_string());
        let order = || {
            if version != VERSION {
                return Err(format!("This console speaks version {VERSION} only."));
            }
            if field("id").is_some() && id.is_none() {
                return Err("The id must be a string.".into());
            }
            let text =
                JSON::stringify(data).ok().and_then(|text| text.as_string()).unwrap_or_default();
            let mut fields: serde_json::Map<_, _> =
                serde_json::from_str(&text).map_err(|_| "The message is not plain data.")?;
            fields.retain(|name, _| name != "muster" && name != "id");
            serde_json::from_value(fields.into())
                .map_err(|cause| format!("The message cannot be read: {cause}."))
        };
        let order = order();
        Some((id, order))
    }
}

/// To the host.
#[derive(PartialEq)]
pub struct Report(Value);

impl Report {
    pub fn to_js(&self) -> JsValue {
        let mut message = self.0.clone();
        message["muster"] = VERSION.into();
        JSON::parse(&message.to_string()).unwrap_or_default()
    }

    pub fn ready() -> Self {
        Self(json!({ "type": "ready" }))
    }

    pub fn error(id: Option<String>, reason: String) -> Self {
        Self(json!({ "type": "error", "id": id, "reason": reason }))
    }

    pub fn status(link: &Link, user: Option<McpttId>) -> Self {
        let link = match link {
            Link::Online => "online",
            _ if user.is_some() => "offline",
            _ => "signed-out",
        };
        Self(json!({ "type": "status", "link": link, "user": user }))
    }

    pub fn call(id: Option<String>, call: &Call, title: String) -> Self {
        let (state, reason) = match &call.state {
            CallState::Calling => ("calling", None),
            CallState::Ringing => ("ringing", None),
            CallState::Joined => ("connected", None),
            CallState::Rejoining => ("rejoining", None),
            CallState::Ended(reason) => ("ended", Some(reason)),
            _ => ("left", None),
        };
        Self(json!({
            "type": "call", "id": id, "call": call.id.0, "state": state, "reason": reason,
            "kind": call.kind, "urgency": call.urgency, "title": title, "caller": call.caller,
        }))
    }

    pub fn alert(card: &AlertCard, is_over: bool) -> Self {
        let alert = &card.alert;
        // A host may sound for an open alert, and the user's own must stay silent.
        let state = match card.is_unanswered && !card.is_own {
            _ if is_over => "over",
            true => "open",
            false => "acknowledged",
        };
        let key = format!("{} {}", alert.group, alert.sender.as_ref().map_or("", McpttId::as_str));
        Self(json!({
            "type": "alert", "alert": key, "state": state, "sender": alert.sender, "name": card.name,
            "position": alert.position, "note": alert.note, "acknowledgedBy": card.acknowledged_by,
        }))
    }

    pub fn failure(id: Option<String>, failure: &Failure) -> Self {
        let action = match failure.action {
            Action::Call => "call",
            Action::Release => "end",
            _ => "other",
        };
        let warning = |Warning { code, text }: &Warning| {
            let (meaning, next_step) =
                (code.and_then(WarningCode::meaning), code.and_then(WarningCode::next_step));
            json!({ "code": code, "text": text, "meaning": meaning, "nextStep": next_step })
        };
        Self(json!({
            "type": "failure", "id": id, "call": failure.call.map(|call| call.0), "action": action,
            "status": failure.status, "reason": failure.reason,
            "warnings": failure.warnings.iter().map(warning).collect::<Vec<_>>(),
        }))
    }
}
