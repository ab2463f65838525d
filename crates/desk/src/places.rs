//! Keeps the items of a list from moving under a pointer or a finger.

use crate::Time;

/// Nothing moves for this many milliseconds after the pointer has moved in the list.
const STILL_TIME: i64 = 1200;

/// The places of one list on the screen. A place whose item has gone may stay empty for a while.
#[derive(Debug)]
pub(crate) struct Places<K> {
    places: Vec<Option<K>>,
    /// The place that the pointer is on.
    pointed: Option<usize>,
    still_until: Option<Time>,
}

impl<K> Default for Places<K> {
    fn default() -> Self {
        Self { places: Vec::new(), pointed: None, still_until: None }
    }
}

impl<K: Clone + PartialEq> Places<K> {
    pub fn all(&self) -> &[Option<K>] {
        &self.places
    }

    pub fn items(&self) -> impl Iterator<Item = &K> {
        self.places.iter().flatten()
    }

    pub fn point(&mut self, place: Option<usize>, now: Time) {
        self.pointed = place;
        self.still_until = Some(now + STILL_TIME);
    }

    /// The dispatcher has asked for a new order, so the next one is taken as it is.
    pub fn let_go(&mut self) {
        self.pointed = None;
        self.still_until = None;
    }

    /// Comes as near to the `wanted` order as the pointer allows. Every wanted item gets a place.
    pub fn arrange(&mut self, wanted: Vec<K>, now: Time) {
        let pointed =
            self.pointed.and_then(|place| Some((place, self.places.get(place)?.clone()?)));
        if pointed.as_ref().is_some_and(|(_, item)| !wanted.contains(item)) {
            // The second half of a double press must not find another item there.
            self.still_until = Some(now + STILL_TIME);
        }
        if self.still_until.is_some_and(|until| now < until) {
            return self.keep_places(wanted);
        }
        self.places = wanted.into_iter().map(Some).collect();
        if let Some((place, item)) = pointed {
            self.places.retain(|other| other.as_ref() != Some(&item));
            if self.places.len() < place {
                self.places.resize(place, None);
            }
            self.places.insert(place, Some(item));
        }
    }

    fn keep_places(&mut self, wanted: Vec<K>) {
        for place in &mut self.places {
            place.take_if(|item| !wanted.contains(item));
        }
        for item in wanted {
            if !self.items().any(|placed| *placed == item) {
                self.places.push(Some(item));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arranged(places: &mut Places<char>, wanted: &str, now: i64) -> String {
        places.arrange(wanted.chars().collect(), Time(now));
        places.all().iter().map(|place| place.unwrap_or('_')).collect()
    }

    #[test]
    fn nothing_moves_while_the_pointer_does() {
        let mut places = Places::default();
        assert_eq!(arranged(&mut places, "abc", 0), "abc");
        places.point(None, Time(0));
        assert_eq!(arranged(&mut places, "dcb", 100), "_bcd");
        assert_eq!(arranged(&mut places, "dcb", 2000), "dcb");
    }

    #[test]
    fn a_resting_pointer_holds_only_its_own_item() {
        let mut places = Places::default();
        arranged(&mut places, "abc", 0);
        places.point(Some(1), Time(0));
        assert_eq!(arranged(&mut places, "xyabc", 60_000), "xbyac");
        assert_eq!(arranged(&mut places, "b", 61_000), "_b");
    }

    #[test]
    fn the_place_of_an_item_that_goes_under_the_pointer_stays_empty_for_a_moment() {
        let mut places = Places::default();
        arranged(&mut places, "ab", 0);
        places.point(Some(0), Time(0));
        assert_eq!(arranged(&mut places, "b", 9000), "_b");
        assert_eq!(arranged(&mut places, "b", 9500), "_b");
        assert_eq!(arranged(&mut places, "b", 11_000), "b");
    }
}
