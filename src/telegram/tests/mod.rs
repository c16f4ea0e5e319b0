//! The parsers, on telegrams of our own writing.

mod agreement;

use jiff::Timestamp;

use super::*;
use crate::sim::telegram::{self as sim, AreaDraft, Draft, Product, dmdata_frame};

const ID: &str = "20300102030405";

fn at(time: &str) -> Timestamp {
    format!("{time}+09:00").parse().unwrap()
}

fn issued() -> Timestamp {
    at("2030-01-02T03:04:10")
}

fn warning() -> Draft {
    Draft::warning(ID, 350).issued_at(issued())
}

fn forecast() -> Draft {
    Draft::forecast(ID, 350, "4").issued_at(issued())
}

fn tokyo() -> Area {
    Area {
        code: 350,
        name: "東京都２３区".to_owned(),
    }
}

fn frame(body: impl AsRef<[u8]>) -> String {
    dmdata_frame(body.as_ref(), issued())
}

#[track_caller]
fn report(message: impl AsRef<[u8]>) -> Report {
    match parse(message.as_ref()) {
        Telegram::Report(report) => *report,
        other => panic!("expected a report: {other:?}"),
    }
}
