//! Ways in to each parser that we wrote, for the fuzz targets. Each returns, or has found a bug.

use std::io::Cursor;
use std::path::Path;

use jiff::SignedDuration;

use crate::rules::{Criteria, Rehearsal, Settings};
use crate::telegram::{Area, Telegram};

/// On through the rules, since what a parser lets by must not upset them either.
pub fn telegrams(file: &[u8]) {
    let area = Area {
        code: 350,
        name: "東京都２３区".to_owned(),
    };
    let mut rehearsal = Rehearsal::new(Settings::amplifier_only(area, Criteria::Warning));
    for message in crate::telegram::split(file) {
        if let Telegram::Report(report) = crate::telegram::parse(&message) {
            rehearsal.decide(&report);
            crate::time::rfc3339(report.issued);
            super::telegram::redate(&message, SignedDuration::from_hours(1));
        }
    }
}

pub fn board_reply(bytes: &[u8]) {
    crate::relay::parse_replies(bytes);
}

pub fn site_file(bytes: &[u8]) {
    if let Ok(site) = crate::site::parse(bytes, Path::new("site.toml")) {
        Rehearsal::new(crate::service::rule_settings(&site, None));
    }
}

pub fn wav(bytes: &[u8]) {
    let _ = crate::audio::wav::decode(Cursor::new(bytes));
}
