//! DMDATA's frames and JSON.

use base64::Engine;
use serde_json::json;

use super::*;
use crate::sim::telegram::{Packing, dmdata_frame_packed};

/// What DMDATA makes of `warning().xml()`.
pub fn converted() -> String {
    json!({
        "_schema": { "type": "eew-information", "version": "1.0.0" },
        "type": "緊急地震速報（警報）", "status": "通常", "infoType": "発表",
        "pressDateTime": "2030-01-01T18:04:10Z", "reportDateTime": "2030-01-02T03:04:10+09:00",
        "eventId": ID, "serialNo": "1", "headline": null,
        "body": {
            "isLastInfo": false, "isCanceled": false, "isWarning": true,
            "prefectures": [{ "code": "9131", "name": "東京", "kind": { "code": "31" } }],
            "regions": [{ "code": "350", "name": "東京都２３区", "kind": { "code": "31" } }],
            "earthquake": {
                "originTime": "2030-01-02T03:04:02+09:00",
                "magnitude": { "value": "6.8" },
                "hypocenter": {
                    "name": "相模湾", "depth": { "value": "30" },
                    "accuracy": { "epicenters": ["4", "4"], "magnitudeCalculation": "4" },
                },
            },
            "intensity": { "regions": [{
                "code": "350", "name": "東京都２３区", "kind": { "code": "10" },
                "forecastMaxInt": { "from": "5-", "to": "5-" },
                "forecastMaxLgInt": { "from": "0", "to": "0" },
                "arrivalTime": "2030-01-02T03:04:15+09:00",
            }] },
        },
    })
    .to_string()
}

#[test]
fn every_body_is_read_in_every_packing() {
    for body in [warning().xml(), converted(), warning().code()] {
        for packing in [Packing::Gzip, Packing::Zip, Packing::Base64, Packing::Utf8] {
            let frame = dmdata_frame_packed(body.as_bytes(), issued(), packing);
            assert_eq!(report(&frame), report(&body), "{frame}");
        }
    }
}

#[test]
fn a_frame_marked_as_a_test_is_never_real() {
    let real = frame(warning().xml());
    for flag in [json!(true), json!("true"), json!(1)] {
        assert_eq!(report(set(&real, "/head/test", flag)).status, Status::Test);
    }
    let drill = set(&real, "/xmlReport/control/status", json!("訓練"));
    assert_eq!(report(drill).status, Status::Drill);
}

#[test]
fn a_drill_in_an_unmarked_frame_is_still_a_drill() {
    let frame = frame(warning().with_status("訓練").code());
    assert!(frame.contains(r#""test":false"#));
    assert_eq!(report(frame).status, Status::Drill);
}

#[test]
fn messages_that_carry_no_telegram_are_ignored() {
    for kind in ["start", "ping", "pong", "error", "novel"] {
        assert_ignored(json!({ "type": kind, "code": 556 }).to_string(), kind);
    }
    assert_ignored(set(&frame("x"), "/format", json!("binary")), "binary");
}

#[test]
fn a_frame_that_cannot_be_unpacked_is_rejected() {
    let good = frame(warning().xml());
    for (pointer, value, cause) in [
        ("/body", json!(null), "body"),
        ("/body", json!("*"), "malformed base64"),
        ("/body", json!("AAAA"), "malformed gzip"),
        ("/encoding", json!("base32"), "encoding"),
        ("/compression", json!("zstd"), "compression"),
        ("/compression", json!("zip"), "malformed zip"),
    ] {
        assert_rejected(set(&good, pointer, value), cause);
    }
    assert_rejected(frame(good), "frame inside a frame");
    assert_rejected(frame(""), "empty");
}

#[test]
fn a_body_that_breaks_off_anywhere_leaves_nothing_behind_for_the_next() {
    let base64 = base64::engine::general_purpose::STANDARD;
    let (good, expected) = (frame(warning().xml()), report(warning().xml()));
    let fields: serde_json::Value = serde_json::from_str(&good).unwrap();
    let packed = base64.decode(fields["body"].as_str().unwrap()).unwrap();
    for length in (0..packed.len()).rev().step_by(5) {
        let cut = json!(base64.encode(&packed[..length]));
        assert_rejected(set(&good, "/body", cut), "malformed gzip");
        assert_eq!(report(&good), expected, "after {length} bytes");
    }
}

#[test]
fn a_body_whose_checksum_is_wrong_is_rejected() {
    let base64 = base64::engine::general_purpose::STANDARD;
    let good = frame(warning().xml());
    let fields: serde_json::Value = serde_json::from_str(&good).unwrap();
    let mut packed = base64.decode(fields["body"].as_str().unwrap()).unwrap();
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert_rejected(
        set(&good, "/body", json!(base64.encode(packed))),
        "malformed gzip",
    );
}

#[test]
fn the_json_conversion_equals_its_xml() {
    assert_eq!(report(converted()), report(warning().xml()));
}

#[test]
fn in_json_the_warned_list_and_the_forecast_list_are_separate() {
    let read = report(set(&converted(), "/body/intensity", json!(null)));
    assert!(read.warns(&tokyo()) && read.forecasts.is_empty());
    let unlisted = set(&converted(), "/body/regions", json!([]));
    let read = report(set(
        &unlisted,
        "/body/intensity/regions/0/kind/code",
        json!("00"),
    ));
    assert!(!read.warns(&tokyo()) && read.forecast(&tokyo()).is_some());
}

#[test]
fn a_json_value_of_an_unexpected_type_does_not_reject_a_warning() {
    for odd in [
        json!(null),
        json!([1]),
        json!({ "a": 1 }),
        json!(-1),
        json!("NaN"),
    ] {
        let read = report(set(
            &converted(),
            "/body/earthquake/magnitude/value",
            odd.clone(),
        ));
        assert_eq!((read.quake.magnitude, read.warns(&tokyo())), (None, true));
        assert_eq!(
            report(set(&converted(), "/status", odd)).status,
            Status::Unrecognised
        );
    }
    let numeric = set(&converted(), "/eventId", json!(20_300_102_030_405_u64));
    assert_eq!(report(numeric).event_id, ID);
}

#[test]
fn a_json_cancel_is_not_a_final_report() {
    let body = json!({ "isLastInfo": true, "isCanceled": true });
    let read = report(set(&converted(), "/body", body));
    assert_eq!((read.kind, read.is_final), (Kind::Cancel, false));
}

#[test]
fn json_observations_are_read_and_other_schemas_ignored() {
    let mut message = converted();
    for (pointer, value) in [
        ("/_schema/type", json!("earthquake-information")),
        ("/type", json!("震源・震度に関する情報")),
        ("/reportDateTime", json!("2030-01-02T03:04:00+09:00")),
        (
            "/body/intensity/regions",
            json!([{ "code": "350", "maxInt": "4" }, { "code": "360" }]),
        ),
    ] {
        message = set(&message, pointer, value);
    }
    let read = report(&message);
    assert_eq!((read.kind, read.issued), (Kind::Observed, issued()));
    assert_eq!(read.observed, [(AreaKey::Code(350), Intensity::Four)]);
    assert_ignored(
        set(&message, "/_schema/type", json!("tsunami-information")),
        "tsunami",
    );
    assert_rejected(set(&message, "/body", json!("")), "body");
}
