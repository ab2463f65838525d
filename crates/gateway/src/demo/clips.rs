//! The simulated radios' speech, which `clips/make.sh` makes.

/// An AMR-WB file.
pub type Clip = &'static [u8];
pub type Clips = &'static [Clip];
/// A call and its reply.
pub type Script = [Clip; 2];

macro_rules! clips {
    ($($name:literal),*) => { [$(include_bytes!(concat!("../../clips/", $name, ".awb"))),*] };
}

pub const CHECK_INS: Clips = &clips!["check-in-1", "check-in-2"];
pub const REPLIES: Clips = &clips!["reply-1", "reply-2", "reply-3"];
pub const DISTRESS: Clips = &clips!["distress"];

const FIRE: &[Script] =
    &[clips!["fire-1-call", "fire-1-reply"], clips!["fire-2-call", "fire-2-reply"]];
const EMS: &[Script] = &[clips!["ems-1-call", "ems-1-reply"], clips!["ems-2-call", "ems-2-reply"]];
const POLICE: &[Script] =
    &[clips!["police-1-call", "police-1-reply"], clips!["police-2-call", "police-2-reply"]];

/// What an agency's radios say to each other.
pub fn exchanges(agency: &str) -> Option<&'static [Script]> {
    match agency {
        "fire" => Some(FIRE),
        "ems" => Some(EMS),
        "police" => Some(POLICE),
        _ => None,
    }
}
