//! What each fuzz target checks. No input may cause a panic, and what was read must read the same
//! once it is written again. Each check gives None if it refuses the input.

mod packets;
mod seeds;
mod texts;

/// The gateway is a binary, so its two files that read a roster are compiled here too.
#[path = "../../crates/gateway/src"]
#[expect(dead_code, reason = "the fuzzer opens no files")]
mod gateway {
    pub mod roster;
    pub mod text;
}

use gateway::text;
pub use packets::{floor, mikey, rtp};
pub use seeds::seeds;
pub use texts::{criteria, multipart, roster, server, sip, uri, xml};

/// A target's check.
pub type Check = fn(&[u8]) -> Option<()>;

/// Each target's name and check.
pub const TARGETS: [(&str, Check); 10] = [
    ("sip", sip),
    ("uri", uri),
    ("multipart", multipart),
    ("xml", xml),
    ("criteria", criteria),
    ("floor", floor),
    ("rtp", rtp),
    ("mikey", mikey),
    ("roster", roster),
    ("server", server),
];

#[cfg(test)]
mod tests {
    #[test]
    fn each_target_has_seeds_that_it_reads() {
        let seeds = crate::seeds();
        for (name, check) in crate::TARGETS {
            assert!(seeds[name].iter().any(|seed| check(seed).is_some()), "{name}");
        }
    }
}
