//! What the MCPTT client and server share: XML bodies, SDP, warning codes, media-plane
//! packets, and the directory with its criteria. Free of I/O.
//!
//! Clause numbers are those of 3GPP TS 24.379 unless another specification is named.

pub mod api;
mod call_kind;
pub mod conference;
pub mod confidential;
pub mod directory;
pub mod floor;
pub mod headers;
mod id;
pub mod journal;
pub mod location;
pub mod mcpc;
pub mod mcpttinfo;
pub mod message_kind;
pub mod pidf;
pub mod poc_settings;
pub mod profile;
pub mod relay;
pub mod resource_lists;
pub mod room;
mod rtcp;
pub mod sdp;
pub mod service_config;
mod urgency;
mod warning;
pub mod xml;

pub use call_kind::CallKind;
pub use id::McpttId;
pub use rtcp::PacketError;
pub use urgency::Urgency;
pub use warning::{Missed, Unreached, Warning, WarningCode};
pub use xml::Document;
