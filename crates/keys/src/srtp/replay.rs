//! Which packets of each source have been seen (RFC 3711 3.3).

use std::collections::{HashMap, VecDeque};

use crate::Error;

/// Each transmission is a source. The oldest beyond these are forgotten.
const MAX_SOURCES: usize = 4096;

/// By SSRC: the highest index, and a bit for it and for each of those before it.
#[derive(Default)]
pub struct Windows {
    all: HashMap<u32, (u64, u128)>,
    order: VecDeque<u32>,
}

impl Windows {
    /// The index that an RTP packet most likely has (3.3.1).
    pub fn index_of(&self, ssrc: u32, sequence: u16) -> u64 {
        let nearest = |(highest, _): &(u64, u128)| {
            highest.checked_add_signed(sequence.wrapping_sub(*highest as u16).cast_signed().into())
        };
        self.all.get(&ssrc).and_then(nearest).unwrap_or(sequence.into())
    }

    /// Takes in the index of a packet that has proved authentic.
    pub fn admit(&mut self, ssrc: u32, index: u64) -> Result<(), Error> {
        if !self.all.contains_key(&ssrc) {
            self.order.push_back(ssrc);
            if self.order.len() > MAX_SOURCES {
                self.order.pop_front().and_then(|oldest| self.all.remove(&oldest));
            }
        }
        let (highest, seen) = self.all.entry(ssrc).or_insert((index, 0));
        let shifted = |bits: u128, by: u64| bits.unbounded_shl(by.try_into().unwrap_or(u32::MAX));
        (*seen, *highest) = (shifted(*seen, index.saturating_sub(*highest)), index.max(*highest));
        let bit = shifted(1, *highest - index);
        let is_new = bit & !*seen != 0;
        *seen |= bit;
        is_new.then_some(()).ok_or(Error::Replayed)
    }
}
