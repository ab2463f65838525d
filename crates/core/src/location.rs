//! Positions, and the location report that carries one (annex F.3).

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Document;
use crate::xml::{Element, XmlError};

const EARTH_RADIUS_METRES: f64 = 6_371_008.8;
/// 2^23, the sign bit of a TS 23.032 coordinate.
const HALF: u32 = 1 << 23;

/// A point on the Earth, in WGS 84 degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// North is positive.
    pub lat: f64,
    /// East is positive.
    pub lon: f64,
}

impl Position {
    /// None unless both are in range.
    pub fn new(lat: f64, lon: f64) -> Option<Self> {
        (lat.abs() <= 90.0 && lon.abs() <= 180.0).then_some(Self { lat, lon })
    }

    /// The great-circle distance.
    pub fn metres_to(self, other: Self) -> f64 {
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let spread = self.lat.to_radians().cos() * other.lat.to_radians().cos();
        let h = haversine(other.lat - self.lat) + spread * haversine(other.lon - self.lon);
        2.0 * EARTH_RADIUS_METRES * h.sqrt().min(1.0).asin()
    }

    /// TS 23.032 6.1: latitude as sign and magnitude, longitude as two's complement.
    fn to_codes(self) -> (u32, u32) {
        let magnitude = ((self.lat.abs() * f64::from(HALF) / 90.0) as u32).min(HALF - 1);
        let lon = (self.lon * f64::from(HALF) / 180.0).floor() as i32;
        (magnitude | if self.lat < 0.0 { HALF } else { 0 }, lon.cast_unsigned() & (2 * HALF - 1))
    }

    /// The middle of the cell that the codes name, so that coding it again gives the same codes.
    fn from_codes(lat: u32, lon: u32) -> Self {
        let magnitude = (f64::from(lat & (HALF - 1)) + 0.5) * 90.0 / f64::from(HALF);
        let lon = f64::from((lon << 8).cast_signed() >> 8) + 0.5;
        Self {
            lat: if lat & HALF == 0 { magnitude } else { -magnitude },
            lon: lon * 180.0 / f64::from(HALF),
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let north = if self.lat < 0.0 { 'S' } else { 'N' };
        let east = if self.lon < 0.0 { 'W' } else { 'E' };
        write!(f, "{:.4}° {north}, {:.4}° {east}", self.lat.abs(), self.lon.abs())
    }
}

/// A `<location-info>` with a `<Report>`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LocationReport {
    /// Whether `ReportType` is `Emergency`.
    pub emergency: bool,
    /// None if the report gives only cells, or its coordinates are encrypted.
    pub position: Option<Position>,
}

impl LocationReport {
    /// A report of one position.
    pub fn new(position: Position, emergency: bool) -> Self {
        Self { emergency, position: Some(position) }
    }
}

impl Document for LocationReport {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-location-info+xml";
    const NAMESPACE: &'static str = "urn:3gpp:ns:mcpttLocationInfo:1.0";
    const ROOT: &'static str = "location-info";

    fn read(root: &Element) -> Result<Self, XmlError> {
        let report = root.require(&["Report"])?;
        let code = |axis| {
            let element =
                report.find(&["CurrentLocation", "CurrentCoordinate", axis, "threebytes"]);
            let in_range = |e: &Element| {
                e.number().ok().filter(|n| *n < 2 * HALF).ok_or_else(|| e.invalid("0 to 16777215"))
            };
            element.map(in_range).transpose()
        };
        Ok(Self {
            emergency: report.attribute("ReportType") == Some("Emergency"),
            position: code("latitude")?
                .zip(code("longitude")?)
                .map(|(lat, lon)| Position::from_codes(lat, lon)),
        })
    }

    fn write(&self, root: Element) -> Element {
        let point = self.position.map(Position::to_codes).map(|(lat, lon)| {
            let axis = |name, code| {
                root.make(name).with_attribute("type", "Normal").with_leaf("threebytes", Some(code))
            };
            root.make("CurrentCoordinate").with_all([axis("longitude", lon), axis("latitude", lat)])
        });
        root.with("Report", |report| {
            report
                .with_attribute(
                    "ReportType",
                    if self.emergency { "Emergency" } else { "NonEmergency" },
                )
                .with("CurrentLocation", |location| location.with_all(point))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn south_is_a_sign_bit_and_west_is_twos_complement() {
        assert_eq!(Position { lat: 45.0, lon: 90.0 }.to_codes(), (0x40_0000, 0x40_0000));
        assert_eq!(Position { lat: -45.0, lon: -90.0 }.to_codes(), (0xc0_0000, 0xc0_0000));
        assert_eq!(Position { lat: 90.0, lon: -0.000_01 }.to_codes(), (0x7f_ffff, 0xff_ffff));
    }

    #[test]
    fn a_degree_of_latitude_is_about_111_km() {
        let metres = Position { lat: 51.0, lon: 0.0 }.metres_to(Position { lat: 52.0, lon: 0.0 });
        assert_eq!(metres.round(), 111_195.0);
    }
}
