//! The settings that a report is about. No address, path or secret is among them.

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::bench::Subject;
use super::scenario::SiteOption;
use crate::rules::Criteria;
use crate::site::{InputRole, Role, Site, profile_name};
use crate::telegram::{Area, Intensity};
use crate::text::hex;
use crate::time::millis;

#[derive(Clone, Debug, Serialize)]
pub struct Settings {
    pub profiles: Vec<Profile>,
    /// `None` without a site file.
    pub equipment: Option<Equipment>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Profile {
    pub profile: &'static str,
    pub area: Area,
    pub threshold: Option<Intensity>,
    /// Those that are on.
    pub options: Vec<&'static str>,
    pub gap_ms: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Equipment {
    pub feeds: Vec<Feed>,
    pub contacts: Vec<Contact>,
    pub audio: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Feed {
    pub name: String,
    pub kind: &'static str,
}

#[derive(Clone, Debug, Serialize)]
pub struct Contact {
    pub name: String,
    pub role: &'static str,
    pub board: String,
    pub model: &'static str,
    pub relay: u16,
    pub loop_back: bool,
}

impl Settings {
    pub fn new(subjects: &[Subject], site: Option<&Site>) -> Settings {
        Settings {
            profiles: subjects.iter().map(Profile::of).collect(),
            equipment: site.map(Equipment::of),
        }
    }

    /// Of their JSON, without spaces.
    pub fn sha256(&self) -> String {
        let digest = Sha256::digest(serde_json::to_vec(self).unwrap_or_default());
        hex(&digest)
    }

    pub fn has_option(&self, name: &str) -> bool {
        self.profiles.iter().any(|it| it.options.contains(&name))
    }
}

impl Profile {
    fn of(subject: &Subject) -> Profile {
        let options = SiteOption::NAMED.into_iter();
        let on = options.filter(|(_, option)| option.is_on(&subject.criteria));
        Profile {
            profile: profile_name(&subject.criteria),
            area: subject.area.clone(),
            threshold: match subject.criteria {
                Criteria::Threshold(threshold) => Some(threshold.intensity),
                Criteria::Warning => None,
            },
            options: on.map(|(name, _)| name).collect(),
            gap_ms: millis(subject.gap),
        }
    }
}

impl Equipment {
    fn of(site: &Site) -> Equipment {
        let feeds = site.feeds.iter().map(|feed| Feed {
            name: feed.name.clone(),
            kind: feed.kind.name(),
        });
        let contacts = site.contacts.iter().enumerate().map(|(at, it)| Contact {
            name: it.name.clone(),
            role: it.role.name(),
            board: site.boards[it.board].name.clone(),
            model: site.boards[it.board].model.name(),
            relay: it.relay,
            loop_back: (site.inputs.iter()).any(|input| input.role == InputRole::LoopBack(at)),
        });
        Equipment {
            feeds: feeds.collect(),
            contacts: contacts.collect(),
            audio: site.audio.is_some(),
        }
    }

    pub fn starts_an_amplifier(&self) -> bool {
        let role = Role::EmergencyStart.name();
        self.contacts.iter().any(|contact| contact.role == role)
    }
}
