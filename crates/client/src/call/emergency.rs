//! The three state machines of an emergency private call (6.2.8.3, annex G).

use serde::{Deserialize, Serialize};

/// The MCPTT emergency private call state: the user's own request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mepc {
    /// MEPC 1
    #[default]
    Capable,
    /// MEPC 2
    Requested,
    /// MEPC 3
    Granted,
}

/// The MCPTT emergency private priority state: the call's, whichever party asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mepp {
    /// MEPP 1
    #[default]
    NoEmergency,
    /// MEPP 2
    InProgress,
    /// Its cancellation awaits an answer.
    CancelPending,
    /// The request for it awaits an answer.
    ConfirmPending,
}

/// The MCPTT private emergency alert state: the user's own alert.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mpea {
    /// MPEA 1
    #[default]
    NoAlert,
    /// MPEA 2
    ConfirmPending,
    /// MPEA 3
    Initiated,
    /// MPEA 4
    CancelPending,
}

/// A private call's emergency states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PrivateEmergency {
    /// MEPC
    pub call: Mepc,
    /// MEPP
    pub priority: Mepp,
    /// MPEA
    pub alert: Mpea,
}

impl PrivateEmergency {
    /// 6.2.8.3.2
    pub(super) fn request(&mut self, with_alert: bool) {
        if self.call == Mepc::Capable {
            self.call = Mepc::Requested;
        }
        if self.priority != Mepp::InProgress {
            self.priority = Mepp::ConfirmPending;
        }
        if with_alert && self.alert == Mpea::NoAlert {
            self.alert = Mpea::ConfirmPending;
        }
    }

    /// 6.2.8.3.6
    pub(super) fn cancel(&mut self) {
        if self.priority == Mepp::InProgress {
            self.priority = Mepp::CancelPending;
        }
        if self.alert == Mpea::Initiated {
            self.alert = Mpea::CancelPending;
        }
    }

    /// The server says whether the call is an emergency, which grants any request for that.
    pub(super) fn hear_of_call(&mut self, is_emergency: bool) {
        if is_emergency {
            self.priority = Mepp::InProgress;
            if self.call == Mepc::Requested {
                self.call = Mepc::Granted;
            }
        } else {
            (self.call, self.priority) = (Mepc::Capable, Mepp::NoEmergency);
            if self.alert == Mpea::CancelPending {
                self.alert = Mpea::NoAlert;
            }
        }
    }

    /// 6.2.8.3.4 and 6.2.8.3.7: the server says whether the alert that awaits it is raised.
    pub(super) fn hear_of_alert(&mut self, is_raised: bool) {
        if self.alert == Mpea::ConfirmPending {
            self.alert = if is_raised { Mpea::Initiated } else { Mpea::NoAlert };
        }
    }

    /// 6.2.8.3.5: whatever awaited an answer is as it was before.
    pub(super) fn refuse(&mut self) {
        self.hear_of_alert(false);
        if self.call == Mepc::Requested {
            self.call = Mepc::Capable;
        }
        match self.priority {
            Mepp::ConfirmPending => self.priority = Mepp::NoEmergency,
            Mepp::CancelPending => self.priority = Mepp::InProgress,
            _ => {}
        }
        if self.alert == Mpea::CancelPending {
            self.alert = Mpea::Initiated;
        }
    }
}
