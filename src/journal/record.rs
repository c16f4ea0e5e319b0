//! An entry as it is read back.

use jiff::Timestamp;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value};

use super::Kind;
use crate::rules::Mode;
use crate::text::Text;
use crate::time::rfc3339;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Rises in the order of recording.
    pub id: i64,
    pub at: Timestamp,
    pub kind: Kind,
    pub mode: Mode,
    pub event_ids: Vec<String>,
    pub text: Text,
    pub data: Map<String, Value>,
    pub routine: bool,
    /// The telegram as received is still kept.
    pub has_raw: bool,
}

impl Record {
    /// What marks a drill or a test wherever the record is shown.
    pub fn mark(&self) -> Option<Text> {
        match (self.mode, self.kind) {
            (Mode::Drill, _) | (Mode::Real, Kind::Drill) => Some(Kind::Drill.label()),
            (Mode::Test, _) | (Mode::Real, Kind::Test) => Some(Kind::Test.label()),
            (Mode::Real, _) => None,
        }
    }
}

const OWN_FIELDS: [&str; 9] = [
    "id",
    "at",
    "kind",
    "mode",
    "event_id",
    "event_ids",
    "text",
    "routine",
    "has_raw",
];

/// One flat object. A data field that has one of our names gets `data_` in front.
impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("id", &self.id)?;
        object.serialize_entry("at", &rfc3339(self.at))?;
        object.serialize_entry("kind", &self.kind)?;
        object.serialize_entry("mode", &self.mode)?;
        object.serialize_entry("event_id", &self.event_ids.first())?;
        object.serialize_entry("event_ids", &self.event_ids)?;
        object.serialize_entry("text", &self.text)?;
        object.serialize_entry("routine", &self.routine)?;
        object.serialize_entry("has_raw", &self.has_raw)?;
        for (name, value) in &self.data {
            match OWN_FIELDS.contains(&name.as_str()) {
                true => object.serialize_entry(&format!("data_{name}"), value)?,
                false => object.serialize_entry(name, value)?,
            }
        }
        object.end()
    }
}
