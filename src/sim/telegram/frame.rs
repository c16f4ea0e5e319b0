//! Wraps a telegram in a `data` frame, as DMDATA's WebSocket sends it.

use std::io::{self, Cursor, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::GzEncoder;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha384};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{UTC_TIME, XML_TIME, in_japan};
use crate::telegram::{self, Kind, Report, Status, Telegram};
use crate::text::hex;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    Gzip,
    Zip,
    /// Base64 without compression.
    Base64,
    /// The body as a JSON string.
    Utf8,
}

/// A struct keeps DMDATA's order of keys, with `type` first.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Frame {
    r#type: &'static str,
    version: &'static str,
    id: String,
    classification: &'static str,
    passing: Value,
    head: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    xml_report: Option<Value>,
    format: &'static str,
    compression: Option<&'static str>,
    encoding: &'static str,
    body: String,
}

/// gzip and base64, as DMDATA sends every warning. `sent` is its server's time.
pub fn dmdata_frame(body: &[u8], sent: Timestamp) -> String {
    dmdata_frame_packed(body, sent, Packing::Gzip)
}

pub fn dmdata_frame_packed(body: &[u8], sent: Timestamp, packing: Packing) -> String {
    let (packed, compression) = match packing {
        Packing::Gzip => (gzip(body), Some("gzip")),
        Packing::Zip => (zip(body), Some("zip")),
        Packing::Base64 | Packing::Utf8 => (Ok(body.to_vec()), None),
    };
    let packed = packed.expect("writing to memory cannot fail");
    let (encoding, encoded) = match packing {
        Packing::Utf8 => ("utf-8", String::from_utf8_lossy(&packed).into_owned()),
        _ => ("base64", STANDARD.encode(&packed)),
    };
    let format = match body.trim_ascii_start().first() {
        Some(b'<') => "xml",
        Some(b'{') => "json",
        _ => "a/n",
    };
    let report = match telegram::parse(body) {
        Telegram::Report(report) if format != "a/n" => Some(report),
        _ => None,
    };
    let (classification, product) = classify(report.as_deref());
    let test = report
        .as_ref()
        .is_some_and(|report| matches!(report.status, Status::Drill | Status::Test));
    let (time, minute) = (
        format!("{sent:.3}"),
        sent.strftime("%Y-%m-%dT%H:%M:00.000Z").to_string(),
    );
    let frame = Frame {
        r#type: "data",
        version: "2.0",
        id: hex(&Sha384::digest(&packed)),
        classification,
        passing: json!([{ "name": "simulated-1", "time": time }, { "name": "simulated-2", "time": time }]),
        head: json!({ "type": product, "author": "RJTD", "time": minute, "designation": null, "test": test }),
        xml_report: report.as_deref().map(summary),
        format,
        compression,
        encoding,
        body: encoded,
    };
    serde_json::to_string(&frame).expect("a frame has only string keys")
}

fn classify(report: Option<&Report>) -> (&'static str, &'static str) {
    match report.map(|report| (report.kind, report.is_warning)) {
        Some((Kind::Observed, _)) => ("telegram.earthquake", "VXSE51"),
        Some((Kind::LineTest, _)) => ("eew.forecast", "VXSE42"),
        Some((_, true)) => ("eew.warning", "VXSE43"),
        _ => ("eew.forecast", "VXSE45"),
    }
}

fn summary(report: &Report) -> Value {
    let status = match report.status {
        Status::Real => "通常",
        Status::Drill => "訓練",
        Status::Test => "試験",
        Status::Unrecognised => "",
    };
    json!({
        "control": {
            "dateTime": report.issued.strftime(UTC_TIME).to_string(),
            "status": status,
            "editorialOffice": "気象庁本庁",
            "publishingOffice": "気象庁",
        },
        "head": {
            "reportDateTime": in_japan(report.issued, XML_TIME),
            "eventId": report.event_id,
            "serial": report.serial.map(|serial| serial.to_string()),
            "infoType": if report.kind == Kind::Cancel { "取消" } else { "発表" },
        },
    })
}

fn gzip(body: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(body)?;
    encoder.finish()
}

fn zip(body: &[u8]) -> io::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("telegram", SimpleFileOptions::default())?;
    archive.write_all(body)?;
    Ok(archive.finish()?.into_inner())
}
