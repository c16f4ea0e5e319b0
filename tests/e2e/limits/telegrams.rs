//! Telegrams, and their files and folders, through `replay`.

use std::io::{Cursor, Write};

use base64::Engine;
use eewcast::sim::telegram::Draft;
use flate2::{Compress, Compression, FlushCompress};
use serde_json::json;

use super::*;
use crate::telegrams::{
    assert_path_rejected_and_survived, assert_rejected_and_survived, framed, warning,
};

#[test]
fn limits_on_size_and_nesting_hold() {
    let entities: String = (1..40)
        .map(|n| format!(r#"<!ENTITY e{n} "&e{0};&e{0};">"#, n - 1))
        .collect();
    for (bad, cause) in [
        (
            warning()
                .xml()
                .replace("</Body>", &(" ".repeat(2 * MIB) + "</Body>")),
            "too large",
        ),
        (
            format!("<Report>{}", "<a>".repeat(600_000)),
            "nested deeper",
        ),
        (
            framed(format!("<Report>{}", "<a>".repeat(600_000))),
            "nested deeper",
        ),
        (r#"{"a":"#.repeat(400_000), "nested deeper"),
        ("[".repeat(2 * MIB), "nested deeper"),
        (
            format!(r#"<!DOCTYPE Report [<!ENTITY e0 "x">{entities}]><Report>&e39;</Report>"#),
            "DTD",
        ),
        (
            format!(r#"{{"a":[{}0]}}"#, "[[0]],".repeat(340_000)),
            "keys and values",
        ),
        (
            warning().code().replace("9999=", &"/ ".repeat(1_000_000)),
            "groups",
        ),
        (
            Draft::warning(&"1".repeat(100_000), AREA).xml(),
            "limit of 64 bytes",
        ),
        ("{\n".repeat(MIB / 2), "divide the file"),
    ] {
        assert_rejected_and_survived(bad, cause);
    }
}

/// A gibibyte of zeros as a deflate stream: one flushed mebibyte, many times over.
fn deflate_bomb() -> Vec<u8> {
    let mut block = Vec::with_capacity(MIB);
    let mut deflate = Compress::new(Compression::best(), false);
    deflate
        .compress_vec(&vec![0; MIB], &mut block, FlushCompress::Full)
        .unwrap();
    block.repeat(1024)
}

/// Stores the stream as it is, then marks it as deflated in both of the archive's headers.
fn zip_of(stream: &[u8]) -> Vec<u8> {
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("bomb", stored).unwrap();
    archive.write_all(stream).unwrap();
    let mut bytes = archive.finish().unwrap().into_inner();
    let directory = bytes
        .windows(4)
        .rposition(|mark| mark == b"PK\x01\x02")
        .unwrap();
    for method in [8, directory + 10] {
        bytes[method] = 8;
        bytes[method + 14..][..4].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    }
    bytes
}

pub fn frames_that_unpack_to_a_gibibyte() -> [String; 2] {
    let stream = deflate_bomb();
    let gzip = [b"\x1f\x8b\x08\0\0\0\0\0\0\x03", &stream[..]].concat();
    [("gzip", gzip), ("zip", zip_of(&stream))].map(|(compression, packed)| {
        let body = base64::engine::general_purpose::STANDARD.encode(packed);
        let frame = json!({ "type": "data", "compression": compression, "encoding": "base64", "body": body });
        let frame = frame.to_string();
        assert!(
            frame.len() < 2 * MIB,
            "the frame itself must be within the limit"
        );
        frame
    })
}

#[test]
fn a_frame_that_unpacks_to_a_gibibyte_is_refused() {
    for frame in frames_that_unpack_to_a_gibibyte() {
        assert_rejected_and_survived(frame, "too large");
    }
}

#[test]
fn a_huge_or_endless_file_or_a_deep_folder_is_rejected() {
    let folder = tempfile::tempdir().unwrap();
    let [huge, deep] = ["huge", "deep"].map(|name| folder.path().join(name));
    write_huge(&huge);
    fs::create_dir_all(deep.join("a/".repeat(200))).unwrap();
    // Passed over, or the first would hang and the second go round in circles.
    make_pipe(&deep.join("pipe"));
    std::os::unix::fs::symlink(&deep, deep.join("circle")).unwrap();
    for (path, cause) in [
        (huge, "over 64 MiB"),
        (deep, "deeper than 16"),
        ("/dev/zero".into(), "over 64 MiB"),
    ] {
        assert_path_rejected_and_survived(&path, cause);
    }
}
