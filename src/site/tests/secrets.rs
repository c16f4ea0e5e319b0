//! A secret stays out of every message, wherever it was pasted.

use std::fs;

use super::*;
use crate::site::{Endpoint, read_secret};

const TOKEN: &str = "T0kenT0kenT0kenT0ken";

#[test]
fn no_error_repeats_a_secret_pasted_as_any_value_or_line() {
    let fixture = include_str!("../../../tests/fixtures/site-v1.toml");
    let mut refused = 0;
    for secret in [
        format!("AKe.{TOKEN}"),
        format!("http://hooks.example/{TOKEN}"),
    ] {
        for line in fixture.lines().filter(|line| line.contains(" = ")) {
            let key = line.split(' ').next().unwrap();
            let pastes = [
                format!("{key} = '{secret}'"),
                format!("{key} = {secret}"),
                format!("'{secret}' = 1"),
            ];
            for pasted in pastes.iter().chain([&secret]) {
                if let Err(Text { ja, en }) = try_read(fixture.replacen(line, pasted, 1)) {
                    assert!(
                        !(ja + &en).to_lowercase().contains("t0ken"),
                        "{pasted}: {en}"
                    );
                    refused += 1;
                }
            }
        }
    }
    assert!(refused > 500);
}

#[test]
fn a_secret_in_place_of_its_file_is_refused() {
    assert_refused(
        changed("dmdata.key", &format!("AKe.{TOKEN}")),
        6,
        "file of its own",
    );
    assert_refused(
        plus("[dead_man]; url_file = 'https://example.jp/x'"),
        17,
        "file of its own",
    );
    assert_refused(
        changed("kind", "url = 'https://key:@example.jp'; kind"),
        5,
        "api_key_file",
    );
    let error = try_read(changed(
        "api_key_file = \"dmdata.key\"",
        "api_key = 'short'",
    ))
    .unwrap_err()
    .en;
    assert!(error.contains("did you mean api_key_file?") && !error.contains("short"));
}

#[test]
fn debug_output_leaves_out_a_webhooks_token() {
    let site = read(&plus(&format!(
        "[dead_man]; url = 'https://hooks.example/{TOKEN}'"
    )));
    let shown = format!("{site:?}");
    assert!(shown.contains("hooks.example") && !shown.contains(TOKEN));
}

#[test]
fn a_url_file_is_read_when_it_is_used_so_that_its_loss_stops_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let site = parse(
        plus("[dead_man]; url_file = 'ping.url'").as_bytes(),
        &dir.path().join("site.toml"),
    );
    let endpoint: Endpoint = site.unwrap().dead_man.unwrap().endpoint;
    assert!(endpoint.url().unwrap_err().en.contains("ping.url"));

    let (file, url) = (
        dir.path().join("ping.url"),
        format!("https://hooks.example/{TOKEN}"),
    );
    fs::write(&file, format!("\u{feff}{url}\r\n")).unwrap();
    assert_eq!(endpoint.url().unwrap().as_str(), url);
    for content in [
        url.replace("https", "http"),
        format!("{url}\n{url}"),
        url.repeat(1000),
        String::new(),
    ] {
        fs::write(&file, content).unwrap();
        let error = endpoint.url().unwrap_err().to_string();
        assert!(
            error.contains("ping.url") && !error.contains(TOKEN),
            "{error}"
        );
    }
    assert!(
        read_secret(dir.path())
            .unwrap_err()
            .en
            .contains("not a regular file")
    );
}
