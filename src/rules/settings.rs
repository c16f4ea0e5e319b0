//! All that the rules know of a site.

use std::collections::HashMap;
use std::time::Duration;

use super::{Criteria, Message};
pub use crate::site::{InputRole, Messages, Role};
use crate::telegram::Area;

#[derive(Clone, Debug)]
pub struct Settings {
    pub area: Area,
    pub criteria: Criteria,
    pub gap: Duration,
    pub contacts: Vec<(String, Role)>,
    pub inputs: Vec<(String, InputRole)>,
    pub messages: Messages,
    /// The length of one pass of each message. Empty when the site plays no audio itself.
    pub passes: HashMap<Message, Duration>,
}

impl Settings {
    /// A site with one `emergency-start` contact and nothing else.
    pub fn amplifier_only(area: Area, criteria: Criteria) -> Settings {
        Settings {
            area,
            criteria,
            gap: Duration::from_secs(2),
            contacts: vec![("amp".to_owned(), Role::EmergencyStart)],
            inputs: Vec::new(),
            messages: Messages {
                lead_in: Duration::ZERO,
                length_min: Duration::from_secs(10),
                length_max: Duration::from_secs(60),
                announce_observed: false,
            },
            passes: HashMap::new(),
        }
    }
}

impl InputRole {
    pub fn name(self) -> &'static str {
        match self {
            InputRole::LoopBack(_) => "loop-back",
            InputRole::FireAlarm => "fire-alarm",
            InputRole::TestSwitch => "test-switch",
        }
    }
}
