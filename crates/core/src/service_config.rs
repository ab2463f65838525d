//! The MCPTT service configuration (TS 24.484 8.4): what holds for the whole system.

use std::time::Duration;

use serde::{Serialize, Serializer};

use crate::xml::{Element, XmlError};
use crate::{Document, Urgency};

/// The elements that give each urgency its Resource-Priority, in schema order, with our defaults.
const PRIORITIES: [(Urgency, &str, &str); 3] = [
    (Urgency::Emergency, "emergency-resource-priority", "mcpttp.15"),
    (Urgency::ImminentPeril, "imminent-peril-resource-priority", "mcpttp.8"),
    (Urgency::Normal, "normal-resource-priority", "mcpttp.1"),
];

/// The parts of a service configuration that Muster acts on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct ServiceConfig {
    /// The system's domain.
    pub domain: String,
    /// `<allow-adhoc-group-call-support>`; false if absent.
    pub adhoc_supported: bool,
    /// `<max-no-participants>` of an adhoc call, not counting the caller.
    pub adhoc_max_participants: u32,
    /// `<hang-time>`: T4, which ends a silent adhoc call.
    #[serde(serialize_with = "as_xml_duration")]
    pub adhoc_hang_time: Option<Duration>,
    /// `<max-duration-of-call>`: TNG3.
    #[serde(serialize_with = "as_xml_duration")]
    pub adhoc_max_duration: Option<Duration>,
    /// `<group-time-limit>`: TNG2, after which a call is no longer an emergency.
    #[serde(serialize_with = "as_xml_duration")]
    pub emergency_time_limit: Option<Duration>,
    /// `<max-simultaneous-authorizations>` of any one user.
    pub max_authorisations: Option<u32>,
    /// Timers and counters of the media plane.
    pub media_plane: MediaPlane,
    resource_priorities: [String; 3],
}

/// The timers and counters of TS 24.380 11.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct MediaPlane {
    /// T1: a talker who sends nothing for this long loses the floor.
    pub end_of_media: Duration,
    /// T2, from `<transmit-time>`: how long one may talk.
    pub talk_limit: Duration,
    /// T3: how long one may go on after a Revoke.
    pub grace: Duration,
    /// T7 and C7, for Idle.
    pub idle: Repetition,
    /// T8, for Revoke.
    pub revoke_interval: Duration,
    /// T20 and C20, for Granted.
    pub granted: Repetition,
    /// From `<floor-control-queue>`: how many may wait for the floor.
    pub queue_depth: u8,
    /// T55 and C55, for Connect.
    pub connect: Repetition,
    /// T56 and C56, for Disconnect.
    pub disconnect: Repetition,
}

/// How a message is repeated until it is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Repetition {
    /// The wait after each try.
    pub interval: Duration,
    /// How many tries there are in all.
    pub tries: u16,
}

impl ServiceConfig {
    /// Muster's defaults.
    pub fn new(domain: &str) -> Self {
        Self {
            domain: domain.to_owned(),
            adhoc_supported: true,
            adhoc_max_participants: 1000,
            adhoc_hang_time: Some(Duration::from_secs(30 * 60)),
            adhoc_max_duration: Some(Duration::from_secs(12 * 3600)),
            emergency_time_limit: None,
            max_authorisations: Some(4),
            media_plane: MediaPlane::DEFAULT,
            resource_priorities: PRIORITIES.map(|(_, _, default)| default.to_owned()),
        }
    }

    /// The Resource-Priority value (RFC 4412) for calls of this urgency.
    pub fn resource_priority(&self, urgency: Urgency) -> &str {
        let row = PRIORITIES.iter().position(|row| row.0 == urgency);
        &self.resource_priorities[row.unwrap_or_default()]
    }
}

/// Reads an `xs:duration` of days, hours, minutes and seconds.
fn duration(element: &Element) -> Result<Duration, XmlError> {
    let read = || {
        let text = element.text().strip_prefix('P').filter(|rest| !matches!(*rest, "" | "T"))?;
        let (date, time) = text.split_once('T').unwrap_or((text, ""));
        let mut seconds = 0.0;
        let date_units = [('Y', 365.0 * 86_400.0), ('M', 30.0 * 86_400.0), ('D', 86_400.0)];
        for (mut rest, units) in
            [(date, date_units), (time, [('H', 3600.0), ('M', 60.0), ('S', 1.0)])]
        {
            for (letter, length) in units {
                if let Some((count, after)) = rest.split_once(letter) {
                    seconds += count.parse::<f64>().ok()? * length;
                    rest = after;
                }
            }
            rest.is_empty().then_some(())?;
        }
        Duration::try_from_secs_f64(seconds).ok()
    };
    read().ok_or_else(|| element.invalid("a duration such as PT30S"))
}

fn xml_duration(span: Duration) -> String {
    format!("PT{}S", span.as_secs_f64())
}

fn as_xml_duration<S: Serializer>(
    span: &Option<Duration>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    span.map(xml_duration).serialize(serializer)
}

impl MediaPlane {
    const DEFAULT: Self = {
        const fn thrice(seconds: u64) -> Repetition {
            Repetition { interval: Duration::from_secs(seconds), tries: 3 }
        }
        Self {
            end_of_media: Duration::from_secs(4),
            talk_limit: Duration::from_secs(30),
            grace: Duration::from_secs(3),
            idle: thrice(1),
            revoke_interval: Duration::from_secs(1),
            granted: thrice(1),
            queue_depth: 16,
            connect: thrice(2),
            disconnect: thrice(2),
        }
    };

    fn read(&mut self, network: &Element) -> Result<(), XmlError> {
        const TIMERS: &str = "fc-timers-counters";
        for (span, path) in [
            (&mut self.end_of_media, [TIMERS, "T1-end-of-rtp-media"]),
            (&mut self.talk_limit, ["transmit-time", "time-limit"]),
            (&mut self.grace, [TIMERS, "T3-stop-talking-grace"]),
            (&mut self.idle.interval, [TIMERS, "T7-floor-idle"]),
            (&mut self.revoke_interval, [TIMERS, "T8-floor-revoke"]),
            (&mut self.granted.interval, [TIMERS, "T20-floor-granted"]),
            (&mut self.connect.interval, [TIMERS, "T55-connect"]),
            (&mut self.disconnect.interval, [TIMERS, "T56-disconnect"]),
        ] {
            if let Some(element) = network.find(&path) {
                // A timer that takes no time would repeat without end.
                let too_short = || element.invalid("at least a millisecond");
                *span = Some(duration(element)?)
                    .filter(|span| span.as_millis() > 0)
                    .ok_or_else(too_short)?;
            }
        }
        for (tries, name) in [
            (&mut self.idle.tries, "C7-floor-idle"),
            (&mut self.granted.tries, "C20-floor-granted"),
            (&mut self.connect.tries, "C55-connect"),
            (&mut self.disconnect.tries, "C56-disconnect"),
        ] {
            *tries = network.find(&[TIMERS, name]).map_or(Ok(*tries), Element::number)?;
        }
        if let Some(depth) = network.find(&["floor-control-queue", "depth"]) {
            // A position takes one byte, and pre-emption may add a few.
            self.queue_depth = depth.number::<u16>()?.min(200) as u8;
        }
        Ok(())
    }

    /// The schema requires every timer, so those of features we lack get their usual values.
    fn write(&self, element: Element) -> Element {
        let seconds = Duration::from_secs;
        let timers = [
            ("T1-end-of-rtp-media", self.end_of_media),
            ("T3-stop-talking-grace", self.grace),
            ("T7-floor-idle", self.idle.interval),
            ("T8-floor-revoke", self.revoke_interval),
            ("T11-end-of-RTP-dual", seconds(4)),
            ("T12-stop-talking-dual", seconds(30)),
            ("T15-conversation", seconds(30)),
            ("T16-map-group-to-bearer", seconds(1)),
            ("T17-unmap-group-to-bearer", seconds(1)),
            ("T20-floor-granted", self.granted.interval),
            ("T55-connect", self.connect.interval),
            ("T56-disconnect", self.disconnect.interval),
        ];
        let counters = [
            ("C7-floor-idle", self.idle.tries),
            ("C17-unmap-group-to-bearer", 3),
            ("C20-floor-granted", self.granted.tries),
            ("C55-connect", self.connect.tries),
            ("C56-disconnect", self.disconnect.tries),
        ];
        let element = timers
            .into_iter()
            .fold(element, |e, (name, span)| e.with_leaf(name, Some(xml_duration(span))));
        counters.into_iter().fold(element, |e, (name, count)| e.with_leaf(name, Some(count)))
    }
}

impl Document for ServiceConfig {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-service-config+xml";
    const NAMESPACE: &'static str = "urn:3gpp:ns:mcpttServiceConfig:1.0";
    const ROOT: &'static str = "service-configuration-info";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let params = root.require(&["service-configuration-params"])?;
        let defaults = Self::new(params.attribute("domain").unwrap_or_default());
        let absent = params.make("on-network");
        let network = params.child("on-network").unwrap_or(&absent);
        let adhoc = |name| network.find(&["anyExt", "adhoc-group-call", name]);
        let mut config = Self {
            adhoc_supported: adhoc("allow-adhoc-group-call-support")
                .map_or(Ok(false), Element::boolean)?,
            adhoc_max_participants: adhoc("max-no-participants")
                .map_or(Ok(defaults.adhoc_max_participants), Element::number)?,
            adhoc_hang_time: adhoc("hang-time").map(duration).transpose()?,
            adhoc_max_duration: adhoc("max-duration-of-call").map(duration).transpose()?,
            emergency_time_limit: network
                .find(&["emergency-call", "group-time-limit"])
                .map(duration)
                .transpose()?,
            max_authorisations: network
                .find(&["anyExt", "max-simultaneous-authorizations"])
                .map(Element::number)
                .transpose()?,
            ..defaults
        };
        config.media_plane.read(network)?;
        for ((_, name, _), value) in PRIORITIES.iter().zip(&mut config.resource_priorities) {
            if let Some(element) = network.child(name) {
                let namespace = element.require(&["resource-priority-namespace"])?.text();
                *value = format!(
                    "{namespace}.{}",
                    element.require(&["resource-priority-priority"])?.text()
                );
            }
        }
        Ok(config)
    }

    fn write(&self, root: Element) -> Element {
        let priorities = PRIORITIES.map(|(urgency, name, _)| {
            let halves = self.resource_priority(urgency).split_once('.');
            root.make(name)
                .with_leaf("resource-priority-namespace", halves.map(|half| half.0))
                .with_leaf("resource-priority-priority", halves.map(|half| half.1))
        });
        let adhoc = root
            .make("adhoc-group-call")
            .with_leaf("allow-adhoc-group-call-support", Some(self.adhoc_supported))
            .with_leaf("max-no-participants", Some(self.adhoc_max_participants))
            .with_leaf("hang-time", self.adhoc_hang_time.map(xml_duration))
            .with_leaf("max-duration-of-call", self.adhoc_max_duration.map(xml_duration));
        let network = root
            .make("on-network")
            .with("emergency-call", |call| {
                call.with_leaf("group-time-limit", self.emergency_time_limit.map(xml_duration))
            })
            .with("transmit-time", |time| {
                time.with_leaf("time-limit", Some(xml_duration(self.media_plane.talk_limit)))
            })
            .with("floor-control-queue", |queue| {
                queue.with_leaf("depth", Some(self.media_plane.queue_depth))
            })
            .with("fc-timers-counters", |timers| self.media_plane.write(timers))
            .with_all(priorities)
            .with("anyExt", |ext| {
                ext.with_leaf("max-simultaneous-authorizations", self.max_authorisations)
                    .with_all([adhoc])
            });
        root.with("service-configuration-params", |params| {
            params.with_attribute("domain", &self.domain).with_all([network])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations() {
        let read = |text: &str| {
            duration(&Element::new("", "t").with_text(text)).ok().map(|d| d.as_millis())
        };
        assert_eq!(read("P1DT2H3M4.5S"), Some(93_784_500));
        assert_eq!(read("PT2M"), Some(120_000));
        for bad in ["30", "P", "PT5", "PT-1S", "PTS", "PT1S2M"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }
}
