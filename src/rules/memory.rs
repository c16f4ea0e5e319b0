//! What a restart must know. It is stored as JSON: later releases may add fields, never change one.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::channel::Announcement;
use super::fired::Fired;
use super::make::MakeState;
use super::window::Window;
use super::{Mode, Reach};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    /// Monotonic times hold only on the boot that this names.
    pub(super) boot: String,
    pub(super) fired: Fired,
    pub(super) plans: Plans,
    pub(super) makes: BTreeMap<String, MakeState>,
    pub(super) dead_contacts: Vec<String>,
    pub(super) announcement: Option<Announcement>,
}

/// What people have asked for that lasts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Plans {
    pub armed: Vec<Arming>,
    pub drill: Option<PlannedDrill>,
    pub mute: Option<Mute>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arming {
    pub mode: Mode,
    pub by: String,
    pub window: Window,
    pub reach: Reach,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedDrill {
    pub by: String,
    pub at: Timestamp,
    pub reach: Reach,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mute {
    pub by: String,
    pub window: Window,
}
