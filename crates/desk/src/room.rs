//! Whether what the desk shows of the room is current, and how the server's clock stands to its own.

use std::collections::VecDeque;

use muster_core::room::ServerTime;

use crate::Time;
use crate::context::Context;
use crate::log::Note;

/// The room sends something every second. After this many milliseconds without, it is stale.
const LONGEST_SILENCE: i64 = 3500;
/// A socket that is opened again at once is not worth a line in Log.
const TIME_TO_RETURN: i64 = 3000;
/// An update counts towards the clock's offset for this many milliseconds. A delay that lasts
/// longer cannot be told from a server whose clock has been set back.
const CLOCK_MEMORY: i64 = 120_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Feed {
    /// The server has no room.
    #[default]
    Absent,
    /// Nothing has come from it yet.
    Awaited,
    Current {
        heard: Time,
    },
    Stale {
        heard: Time,
        is_logged: bool,
    },
}

#[derive(Debug, Default)]
pub(crate) struct Room {
    feed: Feed,
    /// The desk's clock less the server's, for each of the latest updates that was delayed less
    /// than all since, with when it was sent. The oldest and least comes first.
    offsets: VecDeque<(i64, ServerTime)>,
    offset: i64,
    journal_fault: Option<String>,
}

impl Room {
    pub fn feed(&self) -> Feed {
        self.feed
    }

    pub fn exists(&self) -> bool {
        self.feed != Feed::Absent
    }

    pub fn is_current(&self) -> bool {
        matches!(self.feed, Feed::Current { .. })
    }

    pub fn journal_fault(&self) -> Option<&str> {
        self.journal_fault.as_deref()
    }

    pub fn set_exists(&mut self, exists: bool) {
        if exists != self.exists() {
            self.feed = if exists { Feed::Awaited } else { Feed::Absent };
        }
    }

    /// A time of the server's, on the desk's clock.
    pub fn local(&self, time: ServerTime) -> Time {
        Time(time.0 + self.offset)
    }

    /// When the last update was sent.
    pub fn heard(&self) -> Option<Time> {
        match self.feed {
            Feed::Current { heard } | Feed::Stale { heard, .. } => Some(heard),
            Feed::Absent | Feed::Awaited => None,
        }
    }

    /// An update has come that was sent at `sent`. One that is late does not make the room current.
    pub fn hear(&mut self, sent: ServerTime, is_complete: bool, context: &mut Context) {
        if is_complete {
            self.offsets.clear();
        }
        let offset = context.now.0 - sent.0;
        self.offsets.retain(|(earlier, at)| *earlier < offset && sent.0 - at.0 < CLOCK_MEMORY);
        self.offsets.push_back((offset, sent));
        self.offset = self.offsets[0].0;

        let heard = self.local(sent);
        let is_logged = matches!(self.feed, Feed::Stale { is_logged: true, .. });
        // The next is a second away, and the desk must not go stale again before it comes.
        let allowed = if self.is_current() { LONGEST_SILENCE } else { LONGEST_SILENCE / 2 };
        if context.now - heard > allowed {
            self.feed = Feed::Stale { heard, is_logged };
            return;
        }
        if is_logged {
            context.note(Note::RoomCurrent);
        }
        self.feed = Feed::Current { heard };
    }

    pub fn lose(&mut self) {
        if let Feed::Current { heard } = self.feed {
            self.feed = Feed::Stale { heard, is_logged: false };
        }
    }

    pub fn watch(&mut self, context: &mut Context) {
        match self.feed {
            Feed::Current { heard } if context.now - heard > LONGEST_SILENCE => self.lose(),
            // A lost link has its own line.
            Feed::Stale { heard, is_logged: false }
                if context.is_online
                    && context.now - heard.max(context.online_since)
                        > LONGEST_SILENCE + TIME_TO_RETURN =>
            {
                self.feed = Feed::Stale { heard, is_logged: true };
                context.note(Note::RoomStale);
            }
            Feed::Absent | Feed::Awaited | Feed::Current { .. } | Feed::Stale { .. } => {}
        }
    }

    pub fn set_journal_fault(&mut self, fault: Option<String>, context: &mut Context) {
        match (&self.journal_fault, &fault) {
            (None, Some(cause)) => context.note(Note::JournalFailing(cause.clone())),
            (Some(_), None) => context.note(Note::JournalMended),
            (None, None) | (Some(_), Some(_)) => {}
        }
        self.journal_fault = fault;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_update_does_not_make_things_younger() {
        let (mut room, mut context) = (Room::default(), Context::default());
        context.now = Time(1020);
        room.hear(ServerTime(501_000), true, &mut context);
        context.now = Time(6500);
        room.hear(ServerTime(502_000), false, &mut context);
        assert_eq!(room.local(ServerTime(502_000)), Time(2020));
    }

    #[test]
    fn silence_makes_it_stale_and_an_update_current() {
        let (mut room, mut context) = (Room::default(), Context::default());
        room.hear(ServerTime(0), true, &mut context);
        context.now = Time(4000);
        room.watch(&mut context);
        assert!(!room.is_current());
        room.hear(ServerTime(4000), false, &mut context);
        assert!(room.is_current());
    }
}
