//! `xs:duration`.

use std::time::Duration;

use serde::{Serialize, Serializer};

use crate::xml::{Element, XmlError};

/// Reads an `xs:duration` of days, hours, minutes and seconds.
pub(super) fn duration(element: &Element) -> Result<Duration, XmlError> {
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

pub(super) fn xml_duration(span: Duration) -> String {
    format!("PT{}S", span.as_secs_f64())
}

pub(super) fn as_xml_duration<S: Serializer>(
    span: &Option<Duration>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    span.map(xml_duration).serialize(serializer)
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
