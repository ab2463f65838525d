//! The SDP of an MCPTT session: AMR-WB speech and media-plane control (TS 24.380 14).

use std::fmt::Write;
use std::net::{IpAddr, SocketAddr};

use muster_keys::mikey::Message;
use muster_sip::{Body, Params, Part};
use sdp_types::{Media, Session};

use crate::relay::Ports;

/// The media type of SDP.
pub const MEDIA_TYPE: &str = "application/sdp";

/// Our payload types for RFC 4867's two forms, the bandwidth-efficient one first.
const OFFERED_TYPES: [u8; 2] = [96, 97];

/// Why an offer or an answer cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SdpError {
    /// It is not SDP.
    #[error("the SDP is malformed: {0}")]
    Malformed(String),
    /// AMR-WB is not among its codecs.
    #[error("the MCPTT speech codec, AMR-WB, is not offered")]
    NoSpeechCodec,
    /// A stream has no IP address.
    #[error("the SDP gives no IP address")]
    NoAddress,
}

/// The parameters of `a=fmtp:MCPTT`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FloorParameters {
    /// `mc_queueing`
    pub queueing: bool,
    /// `mc_priority`
    pub priority: Option<u8>,
    /// `mc_implicit_request`
    pub implicit_request: bool,
    /// `mc_no_floor_ctrl`: the call that is asked for is full duplex.
    pub no_floor_control: bool,
    /// `mc_floor_ssrc`: the SSRC that the peer puts in control packets to this side.
    pub ssrc: Option<u32>,
}

/// An m-line. An answer has the lines of its offer, in their order (RFC 3264 6).
#[derive(Clone, Debug, PartialEq, Eq)]
enum Line {
    Audio,
    Control,
    Declined(String),
}

/// One side's description of a session.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// Where this side receives RTP.
    pub audio: SocketAddr,
    /// Where this side receives floor and call control, if it takes part in them.
    pub control: Option<SocketAddr>,
    /// The RTP payload type of AMR-WB.
    pub payload_type: u8,
    /// Whether RFC 4867's octet-aligned form is used, and not the bandwidth-efficient one.
    pub octet_aligned: bool,
    /// Floor control's parameters.
    pub floor: FloorParameters,
    /// The I_MESSAGE of `a=key-mgmt:mikey` (RFC 4567).
    pub key_message: Option<Message>,
    /// Whether the speech's m-line says RTP/SAVP. An answer keeps that as it was offered.
    pub is_savp: bool,
    lines: Vec<Line>,
    /// An answer may not change the form (RFC 4867 8.3.1), so a first offer has both.
    offers_both_forms: bool,
}

fn attribute_for<'a>(media: &'a Media, name: &'a str, format: &'a str) -> Option<&'a str> {
    let values =
        media.attributes.iter().filter(|a| a.attribute == name).filter_map(|a| a.value.as_deref());
    values
        .filter_map(|value| value.split_once(' '))
        .find(|(id, _)| *id == format)
        .map(|(_, rest)| rest.trim())
}

fn format_parameters(media: &Media, format: &str) -> Params {
    Params::parse(attribute_for(media, "fmtp", format).unwrap_or_default(), b';')
}

/// The first AMR-WB format that needs no CRC, sorting or interleaving, and whether it is aligned.
fn speech_format(media: &Media) -> Option<(u8, bool)> {
    media.fmt.split(' ').find_map(|format| {
        let codec = attribute_for(media, "rtpmap", format)?.to_ascii_uppercase();
        let params = format_parameters(media, format);
        let plain = ["crc", "robust-sorting", "interleaving"]
            .iter()
            .all(|name| matches!(params.get(name), None | Some("0")));
        let usable = plain && matches!(codec.as_str(), "AMR-WB/16000" | "AMR-WB/16000/1");
        usable.then_some((
            format.parse().ok().filter(|number| *number < 128)?,
            params.get("octet-align") == Some("1"),
        ))
    })
}

impl Description {
    /// An offer of speech and floor control at these ports.
    pub fn offer(ports: Ports, floor_ssrc: u32) -> Self {
        Self {
            audio: ports.audio,
            control: Some(ports.control),
            payload_type: OFFERED_TYPES[0],
            offers_both_forms: true,
            octet_aligned: false,
            floor: FloorParameters {
                queueing: true,
                priority: Some(u8::MAX),
                implicit_request: false,
                no_floor_control: false,
                ssrc: Some(floor_ssrc),
            },
            key_message: None,
            is_savp: false,
            lines: vec![Line::Audio, Line::Control],
        }
    }

    /// This first offer without its `m=application` line, for a call on demand that is full duplex.
    #[must_use]
    pub fn speech_only(self) -> Self {
        Self { control: None, lines: vec![Line::Audio], ..self }
    }

    /// Whether a call that it describes has floor control.
    pub fn has_floor_control(&self) -> bool {
        self.control.is_some() && !self.floor.no_floor_control
    }

    /// The answer to this offer. It names no parameter that was not offered.
    #[must_use]
    pub fn answer(&self, ports: Ports, floor_ssrc: u32) -> Self {
        let floor = FloorParameters { ssrc: self.floor.ssrc.and(Some(floor_ssrc)), ..self.floor };
        Self {
            audio: ports.audio,
            control: self.control.and(Some(ports.control)),
            floor,
            key_message: None,
            ..self.clone()
        }
    }

    /// This offer of ours, narrowed to the form that `answer` has chosen.
    #[must_use]
    pub fn settled_by(self, answer: &Self) -> Self {
        let chosen = Some(answer.payload_type)
            .filter(|chosen| OFFERED_TYPES.contains(chosen) || *chosen == self.payload_type);
        let payload_type = chosen.unwrap_or(OFFERED_TYPES[usize::from(answer.octet_aligned)]);
        Self {
            payload_type,
            octet_aligned: answer.octet_aligned,
            offers_both_forms: false,
            key_message: None,
            ..self
        }
    }

    /// This offer with one form of speech alone.
    #[must_use]
    pub fn in_form(self, payload_type: u8, octet_aligned: bool) -> Self {
        Self { payload_type, octet_aligned, offers_both_forms: false, ..self }
    }

    /// This description with no higher `mc_priority` than `highest`.
    #[must_use]
    pub fn capped_at(mut self, highest: u8) -> Self {
        self.floor.priority = self.floor.priority.map(|priority| priority.min(highest));
        self
    }

    /// The numbers of the audio and the control m-line, counted from 1; 0 for one that is absent.
    pub fn stream_numbers(&self) -> [u8; 2] {
        [Line::Audio, Line::Control].map(|wanted| {
            let index = self.lines.iter().position(|line| *line == wanted);
            index.and_then(|index| u8::try_from(index + 1).ok()).unwrap_or(0)
        })
    }

    /// Reads the SDP part, if `body` has one.
    pub fn find_in(body: &Body) -> Result<Option<Self>, SdpError> {
        body.find(MEDIA_TYPE).map(|part| Self::parse(&part.data)).transpose()
    }

    /// Reads SDP, ignoring attributes and parameters that it does not know.
    pub fn parse(bytes: &[u8]) -> Result<Self, SdpError> {
        let session =
            Session::parse(bytes).map_err(|cause| SdpError::Malformed(cause.to_string()))?;
        let address = |media: &Media| {
            let connection = media.connections.first().or(session.connection.as_ref());
            let ip = connection
                .and_then(|connection| connection.connection_address.parse::<IpAddr>().ok());
            ip.map(|ip| SocketAddr::new(ip, media.port)).ok_or(SdpError::NoAddress)
        };
        let (mut speech, mut control, mut lines) = (None, None, Vec::new());
        for media in &session.medias {
            let format =
                speech_format(media).filter(|_| matches!(&*media.proto, "RTP/AVP" | "RTP/SAVP"));
            lines.push(match (media.media.as_str(), format) {
                ("audio", Some(format)) if media.port != 0 && speech.is_none() => {
                    speech = Some((media, format));
                    Line::Audio
                }
                ("application", _)
                    if media.port != 0 && media.fmt == "MCPTT" && control.is_none() =>
                {
                    control = Some((address(media)?, format_parameters(media, "MCPTT")));
                    Line::Control
                }
                _ => Line::Declined(format!("{} 0 {} {}", media.media, media.proto, media.fmt)),
            });
        }
        let (speech, (payload_type, octet_aligned)) = speech.ok_or(SdpError::NoSpeechCodec)?;
        let (audio, is_savp) = (address(speech)?, speech.proto == "RTP/SAVP");
        let keying = speech
            .attributes
            .iter()
            .chain(&session.attributes)
            .filter(|attribute| attribute.attribute == "key-mgmt");
        let key_message = keying
            .filter_map(|attribute| attribute.value.as_ref()?.trim_start().strip_prefix("mikey "))
            .map(Message::from_base64)
            .next();
        let (control, params) = control.unzip();
        let params = params.unwrap_or_default();
        let floor = FloorParameters {
            queueing: params.get("mc_queueing").is_some(),
            priority: params.get("mc_priority").and_then(|value| value.parse().ok()),
            implicit_request: params.get("mc_implicit_request").is_some(),
            no_floor_control: params.get("mc_no_floor_ctrl").is_some(),
            ssrc: params.get("mc_floor_ssrc").and_then(|value| value.parse().ok()),
        };
        Ok(Self {
            audio,
            control,
            payload_type,
            octet_aligned,
            floor,
            key_message,
            is_savp,
            lines,
            offers_both_forms: false,
        })
    }

    fn audio_section(&self) -> String {
        let mut forms = vec![(self.payload_type, self.octet_aligned)];
        forms.extend(self.offers_both_forms.then_some((OFFERED_TYPES[1], true)));
        let (mut types, mut attributes) = (String::new(), String::new());
        for (number, aligned) in forms {
            types += &format!(" {number}");
            attributes += &format!(
                "a=rtpmap:{number} AMR-WB/16000/1\r\na=fmtp:{number} octet-align={};mode-change-capability=2\r\n",
                u8::from(aligned)
            );
        }
        attributes.extend(
            self.key_message
                .iter()
                .map(|message| format!("a=key-mgmt:mikey {}\r\n", message.to_base64())),
        );
        let (port, profile) = (self.audio.port(), if self.is_savp { "SAVP" } else { "AVP" });
        format!(
            "m=audio {port} RTP/{profile}{types}\r\ni=speech\r\n{attributes}a=ptime:20\r\na=maxptime:240\r\n"
        )
    }

    /// The description with a key message, or another profile, for this once. That takes a
    /// version of its own.
    pub fn to_part_with(
        &self,
        key_message: Option<Message>,
        is_savp: Option<bool>,
        version: &mut u32,
    ) -> Part {
        let changed =
            Self { key_message, is_savp: is_savp.unwrap_or(self.is_savp), ..self.clone() };
        let step = u32::from(changed != *self);
        *version += 2 * step;
        changed.to_part(*version - step)
    }

    /// The description as a body part. `version` must rise whenever the description changes.
    pub fn to_part(&self, version: u32) -> Part {
        let network = |address: SocketAddr| {
            format!("IN IP{} {}", if address.is_ipv4() { 4 } else { 6 }, address.ip())
        };
        let candidate = |at: SocketAddr| {
            format!("a=candidate:1 1 UDP 2130706431 {} {} typ host\r\n", at.ip(), at.port())
        };
        let (origin, port) = (network(self.audio), self.audio.port());
        let mut text =
            format!("v=0\r\no=- {port} {version} {origin}\r\ns=-\r\nc={origin}\r\nt=0 0\r\n");
        for line in &self.lines {
            let _ = match (line, self.control) {
                (Line::Audio, _) => {
                    write!(text, "{}{}", self.audio_section(), candidate(self.audio))
                }
                (Line::Control, Some(control)) => write!(
                    text,
                    "m=application {} udp MCPTT\r\nc={}\r\n{}{}",
                    control.port(),
                    network(control),
                    self.floor.attribute(),
                    candidate(control),
                ),
                (Line::Control, None) => write!(text, "m=application 0 udp MCPTT\r\n"),
                (Line::Declined(line), _) => write!(text, "m={line}\r\n"),
            };
        }
        Part::new(MEDIA_TYPE, text)
    }
}

impl FloorParameters {
    fn attribute(&self) -> String {
        let parameters = [
            self.queueing.then(|| "mc_queueing".to_owned()),
            self.priority.map(|priority| format!("mc_priority={priority}")),
            self.implicit_request.then(|| "mc_implicit_request".to_owned()),
            self.no_floor_control.then(|| "mc_no_floor_ctrl".to_owned()),
            self.ssrc.map(|ssrc| format!("mc_floor_ssrc={ssrc}")),
        ];
        let list: Vec<_> = parameters.into_iter().flatten().collect();
        if list.is_empty() { String::new() } else { format!("a=fmtp:MCPTT {}\r\n", list.join(";")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEAD: &str = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n";

    #[test]
    fn an_answer_mirrors_the_lines_and_format_of_its_offer() {
        let offer = format!(
            "{HEAD}m=video 9 RTP/AVP 31\r\nm=application 6 udp MCPTT\r\na=fmtp:MCPTT mc_queing;mc_priority=5\r\n\
             m=audio 4 RTP/AVP 0 97 98\r\na=rtpmap:97 AMR-WB/16000\r\na=fmtp:97 crc=1\r\n\
             a=rtpmap:98 amr-wb/16000\r\na=fmtp:98 octet-align=1\r\n"
        );
        let ports =
            Ports { audio: "[::1]:10".parse().unwrap(), control: "[::1]:12".parse().unwrap() };
        let written =
            Description::parse(offer.as_bytes()).unwrap().answer(ports, 7).to_part(1).data;
        let answer = Description::parse(&written).unwrap();
        assert_eq!((answer.audio, answer.control), (ports.audio, Some(ports.control)));
        assert_eq!(
            (answer.payload_type, answer.octet_aligned, answer.stream_numbers()),
            (98, true, [3, 2])
        );
        assert_eq!(
            answer.floor,
            FloorParameters { priority: Some(5), ..FloorParameters::default() }
        );
        assert!(String::from_utf8(written).unwrap().contains("m=video 0 RTP/AVP 31\r\n"));
    }

    #[test]
    fn an_offer_without_amr_wb_is_unusable() {
        let offer = format!("{HEAD}m=audio 4 RTP/AVP 111\r\na=rtpmap:111 opus/48000/2\r\n");
        assert_eq!(Description::parse(offer.as_bytes()), Err(SdpError::NoSpeechCodec));
    }
}
