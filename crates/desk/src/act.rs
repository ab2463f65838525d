//! What a dispatcher does. Each act names the thing that the screen showed.

use muster_client::{CallId, CallRequest, Change, Command, Commencement, Target};
use muster_core::McpttId;
use muster_media::Tone;

use crate::{Listening, Options, Raising, Tab, TileId, Time};

/// The same act again within this many milliseconds is the second half of a double press.
const DOUBLE_PRESS: i64 = 500;
/// What appeared less than this many milliseconds ago has not been read yet.
pub(crate) const TIME_TO_READ: i64 = 700;

/// What holds Talk down.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Switch {
    /// A pointer or a finger, by its ID.
    Pointer(i32),
    /// A key, by its `code`.
    Keyboard(String),
    /// A gamepad's button.
    Gamepad,
    /// A WebHID device, which is heard even without the window's focus.
    Hid,
    /// Nothing: Talk is latched.
    Latch,
}

/// A list whose items keep their places while the pointer is at them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Area {
    /// The alerts' cards.
    Alerts,
    /// The talkgroups' tiles.
    Talkgroups,
    /// The other calls' tiles.
    Calls,
    /// The requests for a call-back.
    CallBacks,
}

/// An act of the dispatcher.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Act {
    /// Points Transmit at a tile.
    Select(TileId),
    /// Talk or a tone goes down. A latched one comes up.
    Press {
        /// What holds it.
        switch: Switch,
        /// The tile whose Talk it is, which is selected; None for wherever Transmit goes.
        tile: Option<TileId>,
        /// What to send in place of the microphone.
        tone: Option<Tone>,
    },
    /// A switch comes up. If it held Talk, that is released, or latched after a tap.
    Release(Switch),
    /// Releases Talk, whatever holds it.
    Unkey,
    /// A command of the client's, with the desk's rules applied.
    Command(Command),
    /// Makes a call for a host page, under that page's name for it.
    HostCall(CallRequest, Option<String>),
    /// Ends a call for everyone if it is of a kind that can be, and otherwise gets out of it.
    End(CallId),
    /// The same for a host page, whose commands are never double presses.
    HostEnd(CallId),
    /// Gives a call a name. An empty one lets the name follow its members again.
    Rename(CallId, String),
    /// Sets how a tile is heard, and whether it is talked to together with others.
    Listen(TileId, Listening),
    /// Replays the last transmission of a tile, or of any.
    Replay(Option<TileId>),
    /// Acts on the alert as it was shown.
    Alert(Raising, AlertAct),
    /// Silences every alert.
    SilenceAll,
    /// Rings the user whose request for a call-back has this ID.
    ReturnCallBack(String),
    /// Drops the request for a call-back that has this ID.
    DismissCallBack(String),
    /// Picks whom to call and how, or calls them.
    Pick(PickAct),
    /// Arranges the board.
    Board(BoardAct),
    /// Makes the call of the key with this digit: the browser's if true, and else the user's.
    PressKey(String, bool),
    /// Removes the user's key with this digit.
    RemoveKey(String),
    /// Sets the alias that calls are made under.
    ShowAlias(Option<McpttId>),
    /// Acts on whatever a shortcut stands for at the moment.
    Shortcut(Shortcut),
    /// The pointer has moved in an area: to this place, between places, or out of it.
    Point(Area, Option<usize>),
    /// Stops the sound of having been signed out.
    Hush,
}

/// What can be done about an alert.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AlertAct {
    /// Acknowledges it, and calls its group.
    CallGroup,
    /// Acknowledges it, and rings its sender alone.
    RingSender,
    /// Stops its sound at this desk.
    Silence,
    /// Stops its sound at every desk.
    Acknowledge,
    /// Opens the question of why it is to be cleared.
    AskToClear,
    /// Closes that question.
    Keep,
    /// Answers that question, which ends the alert for everyone.
    Clear(String),
}

/// An act in Units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PickAct {
    /// Ticks or unticks a unit or an alias.
    Tick(McpttId, bool),
    /// Unticks everyone.
    UntickAll,
    /// Sets the criteria, and has Call go by them.
    Type(String),
    /// Sets the options of the next call.
    SetOptions(Options),
    /// Calls the ticked units or the criteria.
    Call,
    /// Calls one unit or alias, with the options.
    CallPrivately(Target, Commencement),
    /// Saves what Call would do on a key, under this name if it is not empty.
    SaveKey(String),
}

/// A change to the board.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoardAct {
    /// Monitors these talkgroups too, and puts them on the tab that is shown.
    Monitor(Vec<McpttId>),
    /// Stops monitoring a talkgroup.
    Close(McpttId),
    /// Shows a tab.
    Show(Tab),
    /// Makes a tab with this name, and shows it.
    AddTab(String),
    /// Removes the tab with this name.
    RemoveTab(String),
    /// Puts a talkgroup on the tab with this name, or takes it off.
    PutOnTab(McpttId, String, bool),
    /// Pins a talkgroup to every tab, or unpins it.
    Pin(McpttId, bool),
    /// Moves the first talkgroup to the place of the second.
    Move(McpttId, McpttId),
    /// Saves the talkgroups that are marked Together as a set with this name.
    SaveSet(String),
    /// Marks that set's talkgroups Together, and no others, and selects them.
    UseSet(String),
    /// Removes the set with this name.
    RemoveSet(String),
    /// Takes Together off every tile.
    ClearTogether,
}

/// An act that needs no pointing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortcut {
    /// Calls the group of the first alert.
    CallGroup,
    /// Acknowledges the first alert.
    Acknowledge,
    /// Asks why the first alert is to be cleared.
    Clear,
    /// Answers the call that has rung for longest.
    Answer,
    /// Returns the first call-back.
    ReturnCallBack,
    /// Selects the next tile.
    Next,
    /// Selects the tile before.
    Previous,
    /// Mutes or unmutes the selected tile.
    Mute,
    /// Replays the selected tile.
    Replay,
    /// Leaves the selected call.
    Leave,
    /// Ends the selected call.
    End,
    /// Makes the call of the key with this digit.
    Key(char),
}

impl Act {
    /// Whether doing it twice in a row is meant, or is harmless.
    fn may_repeat(&self) -> bool {
        match self {
            Self::Press { switch, .. } => *switch != Switch::Latch,
            Self::Release(_)
            | Self::Unkey
            | Self::Select(_)
            | Self::Replay(_)
            | Self::HostCall(..)
            | Self::HostEnd(_)
            | Self::Pick(PickAct::Type(_) | PickAct::Tick(..) | PickAct::SetOptions(_))
            | Self::Board(BoardAct::Move(..) | BoardAct::Show(_))
            | Self::Shortcut(Shortcut::Next | Shortcut::Previous | Shortcut::Replay) => true,
            _ => false,
        }
    }

    /// Whether this is what the control that gave `first` may give when it is pressed again. By
    /// then it may undo the first act, or stand for the next item of its list.
    fn follows_from(&self, first: &Self) -> bool {
        use BoardAct::{Pin, RemoveSet, RemoveTab};
        match (first, self) {
            (Self::Alert(a, first), Self::Alert(b, second)) => {
                a.alert == b.alert && first == second
            }
            (Self::Board(Pin(a, _)), Self::Board(Pin(b, _))) => a == b,
            (Self::Command(first), Self::Command(second)) => command_follows(first, second),
            (Self::End(_), Self::End(_))
            | (Self::RemoveKey(_), Self::RemoveKey(_) | Self::PressKey(..))
            | (Self::Board(RemoveTab(_)), Self::Board(RemoveTab(_)))
            | (Self::Board(RemoveSet(_)), Self::Board(RemoveSet(_))) => true,
            _ => first == self,
        }
    }
}

fn command_follows(first: &Command, second: &Command) -> bool {
    use Command::{ActivateAlias, DeactivateAlias, Modify};
    match (first, second) {
        (ActivateAlias(a), DeactivateAlias(b)) | (DeactivateAlias(a), ActivateAlias(b)) => a == b,
        (Modify(a, Change::Add(_)), Modify(b, Change::Add(_)))
        | (Modify(a, Change::Remove(_)), Modify(b, Change::Remove(_))) => a == b,
        _ => first == second,
    }
}

/// Finds the second halves of double presses.
#[derive(Debug, Default)]
pub(crate) struct DoublePresses {
    last: Option<FirstPress>,
}

#[derive(Debug)]
struct FirstPress {
    act: Act,
    undoing: Option<Act>,
    at: Time,
}

impl DoublePresses {
    /// `undoing` is the act that would undo `act`, if that flips a switch.
    pub fn is_second(&mut self, act: &Act, undoing: Option<Act>, now: Time) -> bool {
        if matches!(act, Act::Point(..) | Act::Release(_)) {
            return false;
        }
        if let Some(first) = self.last.as_ref().filter(|first| now - first.at < DOUBLE_PRESS)
            && (act.follows_from(&first.act) || first.undoing.as_ref() == Some(act))
        {
            return true;
        }
        self.last = (!act.may_repeat()).then(|| FirstPress { act: act.clone(), undoing, at: now });
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_act_straight_away_is_a_second_press() {
        let mut presses = DoublePresses::default();
        let end = Act::Shortcut(Shortcut::End);
        assert!(!presses.is_second(&end, None, Time(0)));
        assert!(!presses.is_second(&Act::Point(Area::Calls, None), None, Time(50)));
        assert!(presses.is_second(&end, None, Time(100)));
        assert!(!presses.is_second(&end, None, Time(600)));
        assert!(!presses.is_second(&Act::Shortcut(Shortcut::Next), None, Time(610)));
        assert!(!presses.is_second(&Act::Shortcut(Shortcut::Next), None, Time(620)));
        assert!(!presses.is_second(&end, None, Time(630)));
    }

    #[test]
    fn removing_a_key_twice_makes_no_call_and_a_host_may_end_two_calls_at_once() {
        let mut presses = DoublePresses::default();
        assert!(!presses.is_second(&Act::RemoveKey("1".into()), None, Time(0)));
        assert!(presses.is_second(&Act::PressKey("2".into(), false), None, Time(100)));
        assert!(!presses.is_second(&Act::HostEnd(CallId(1)), None, Time(110)));
        assert!(!presses.is_second(&Act::HostEnd(CallId(2)), None, Time(120)));
    }
}
