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
    pub(super) refusing_contacts: Vec<String>,
    /// Where each contact was wired, by name.
    pub(super) wiring: BTreeMap<String, String>,
    pub(super) announcement: Option<Announcement>,
}

impl Memory {
    /// Follows an edited site file: what is known of a relay goes with it to its new name.
    /// Returns the names and wiring of relays that were left in the middle of a make.
    pub(super) fn follow(&mut self, wiring: &BTreeMap<String, String>) -> Vec<(String, String)> {
        let before = std::mem::take(&mut self.wiring);
        let name_now = |old: &String| {
            let on_same_relay = wiring
                .iter()
                .find(|(_, wired)| before.get(old) == Some(wired));
            on_same_relay.map_or(old, |(name, _)| name).clone()
        };
        let names = self
            .fired
            .contact_names()
            .chain(&mut self.dead_contacts)
            .chain(&mut self.refusing_contacts);
        names.for_each(|name| *name = name_now(name));
        let mut left = Vec::new();
        for (name, make) in std::mem::take(&mut self.makes) {
            match before
                .get(&name)
                .filter(|old| wiring.values().all(|wired| wired != *old))
            {
                Some(gone) if make.may_be_closed() => left.push((name, gone.clone())),
                _ => drop(self.makes.insert(name_now(&name), make)),
            }
        }
        left
    }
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
