//! Telegrams of our own writing, in every format that the service reads.

mod area;
mod code;
mod draft;
mod frame;
mod json;
mod redate;
mod xml;

pub use area::{AreaDraft, Arrival};
pub use draft::{Basis, Draft, Product};
pub use frame::{Packing, dmdata_frame, dmdata_frame_packed};
pub use redate::redate;

use jiff::Timestamp;

use crate::telegram::{self, Telegram};
use crate::time::JST;

/// What the service makes of a message, for fuzz targets and benchmarks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parsed {
    Report { event_id: String, issued: Timestamp },
    Ignored(String),
    Rejected(String),
}

pub fn parse(message: &[u8]) -> Parsed {
    match telegram::parse(message) {
        Telegram::Report(report) => Parsed::Report {
            event_id: report.event_id,
            issued: report.issued,
        },
        Telegram::Ignored(why) => Parsed::Ignored(why.to_string()),
        Telegram::Rejected(why) => Parsed::Rejected(why.to_string()),
    }
}

/// The messages in a file.
pub fn split(file: &[u8]) -> Vec<Vec<u8>> {
    telegram::split(file)
}

const XML_TIME: &str = "%Y-%m-%dT%H:%M:%S+09:00";
const UTC_TIME: &str = "%Y-%m-%dT%H:%M:%SZ";
const RELAY_TIME: &str = "%Y/%m/%d %H:%M:%S";
const CODE_TIME: &str = "%y%m%d%H%M%S";
const CODE_TIME_OF_DAY: &str = "%H%M%S";

fn in_japan(at: Timestamp, format: &str) -> String {
    JST.to_datetime(at).strftime(format).to_string()
}
