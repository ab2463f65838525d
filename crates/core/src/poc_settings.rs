//! Service settings, published with service authorisation (7.2.2, RFC 4354).

use serde::Serialize;

use crate::Document;
use crate::xml::{Element, XmlError};

const MCS_SETTINGS: &str = "urn:3gpp:mcsSettings:1.0";

/// Whether a client takes calls without asking its user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum AnswerMode {
    /// At once.
    Automatic,
    /// When the user accepts.
    Manual,
}

impl AnswerMode {
    /// Reads an Answer-Mode or a Priv-Answer-Mode (RFC 5373). 11.1.1.2.2.1 spells Auto as Automatic.
    pub fn from_header(value: &str) -> Option<Self> {
        match value.split(';').next()?.trim().to_ascii_lowercase().as_str() {
            "auto" | "automatic" => Some(Self::Automatic),
            "manual" => Some(Self::Manual),
            _ => None,
        }
    }

    /// Its value in either header.
    pub fn to_header(self) -> &'static str {
        if self == Self::Manual { "Manual" } else { "Auto" }
    }
}

/// The settings of one client.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct PocSettings {
    /// The MCPTT client ID.
    pub client_id: String,
    /// `<answer-mode>`
    pub answer_mode: Option<AnswerMode>,
    /// `<selected-user-profile-index>`
    pub profile_index: Option<u32>,
    /// `<multiplex-support>`
    pub multiplex_support: bool,
}

impl PocSettings {
    /// Settings that state an answer mode and no more.
    pub fn new(client_id: String, answer_mode: AnswerMode) -> Self {
        Self {
            client_id,
            answer_mode: Some(answer_mode),
            profile_index: None,
            multiplex_support: false,
        }
    }
}

impl Document for PocSettings {
    const MEDIA_TYPE: &'static str = "application/poc-settings+xml";
    const NAMESPACE: &'static str = "urn:oma:params:xml:ns:poc:poc-settings";
    const ROOT: &'static str = "poc-settings";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let entity = root.require(&["entity"])?;
        let mode = |element: &Element| match element.text() {
            "automatic" | "auto-answer" => Ok(AnswerMode::Automatic),
            "manual" | "manual-answer" => Ok(AnswerMode::Manual),
            _ => Err(element.invalid("automatic or manual")),
        };
        let index = entity.child_in(MCS_SETTINGS, "selected-user-profile-index");
        let multiplex = entity.child_in(MCS_SETTINGS, "multiplex-support");
        Ok(Self {
            client_id: entity.typed_attribute("id")?,
            answer_mode: entity.find(&["am-settings", "answer-mode"]).map(mode).transpose()?,
            profile_index: index
                .and_then(|i| i.child("user-profile-index"))
                .map(Element::number)
                .transpose()?,
            multiplex_support: multiplex.map_or(Ok(false), Element::boolean)?,
        })
    }

    fn write(&self, root: Element) -> Element {
        let mode = self.answer_mode.map(|mode| {
            let text = if mode == AnswerMode::Manual { "manual" } else { "automatic" };
            root.make("am-settings").with_leaf("answer-mode", Some(text))
        });
        let index = self.profile_index.map(|index| {
            Element::new(MCS_SETTINGS, "selected-user-profile-index")
                .with_leaf("user-profile-index", Some(index))
        });
        let multiplex =
            Element::new(MCS_SETTINGS, "multiplex-support").with_text(self.multiplex_support);
        root.with("entity", |entity| {
            entity
                .with_attribute("id", &self.client_id)
                .with_all(mode)
                .with_all(index)
                .with_all([multiplex])
        })
    }
}
