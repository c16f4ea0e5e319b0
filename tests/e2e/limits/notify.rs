//! What mail servers and webhooks answer, and the outbox.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use super::endless::Endless;
use super::*;

const ENDLESS_GREETINGS: [(&[u8], &str); 2] =
    [(b"2", "line too long"), (b"220-\r\n", "over 200 lines")];

fn mail_server(rig: &mut Rig, filler: &[u8]) -> Endless {
    let server = Endless::after(|_| (), filler);
    add_mail(rig, &server);
    server
}

fn add_mail(rig: &mut Rig, server: &Endless) {
    rig.extra += &format!(
        "[[mail]]\nname = 'm{0}'\nhost = '127.0.0.1'\nport = {0}\nsecurity = 'none'\nfrom = 'a@example.jp'\nto = 'b@example.jp'\n",
        server.port
    );
}

fn webhook(rig: &mut Rig, head: &'static [u8]) -> Endless {
    let server = Endless::answering(head, b"x");
    rig.extra += &format!(
        "[[webhook]]\nname = 'w{0}'\nkind = 'json'\nurl = 'http://127.0.0.1:{0}/'\n",
        server.port
    );
    server
}

#[test]
fn check_gives_up_on_a_mail_reply_of_one_endless_line_or_of_endless_lines() {
    for (filler, cause) in ENDLESS_GREETINGS {
        let mut rig = Rig::capped();
        let _server = mail_server(&mut rig, filler);
        rig.write_site_file();
        assert_says(&mut rig.command(&["check"]), 1, cause);
    }
}

#[test]
fn a_webhooks_endless_header_is_refused_and_its_endless_body_is_not_read() {
    for (head, cause) in [
        (&b"HTTP/1.1 200 OK\r\nX-Padding: "[..], "too large"),
        (b"HTTP/1.1 500 No\r\n\r\n", "answered HTTP 500"),
    ] {
        let mut rig = Rig::capped();
        let server = webhook(&mut rig, head);
        rig.write_site_file();
        assert_says(&mut rig.command(&["check", "--notify"]), 1, cause);
        server.assert_cut_off();
    }
}

#[test]
fn the_service_outlives_a_huge_outbox_and_endless_replies() {
    let mut rig = Rig::capped();
    let mut servers = Vec::from(ENDLESS_GREETINGS.map(|(filler, _)| mail_server(&mut rig, filler)));
    servers.push(webhook(&mut rig, b"HTTP/1.1 200 OK\r\n\r\n"));
    write_huge(&rig.state_dir().join("outbox.json"));
    rig.start();
    rig.wait_for_cause("outbox-unreadable", "over 8388608 bytes");
    assert!(rig.state_dir().join("outbox.corrupt").exists());
    assert_still_protects(&rig);
    servers.iter().for_each(Endless::assert_cut_off);
    assert_still_answers(&rig);
    rig.expect_makes(1);
}

#[test]
fn a_full_outbox_drops_its_oldest_notice_for_a_new_one() {
    let mut rig = Rig::capped();
    let server = mail_server(&mut rig, b"2");
    let words = json!({ "ja": "あ", "en": "a" });
    let item = |number: usize| {
        let notice = json!({
            "id": format!("old-{number}"), "event": "broadcast", "mode": "real", "simulated": false,
            "site": "本館", "time": jiff::Timestamp::now(), "title": words, "text": words, "details": {},
        });
        let destination = format!("mail:m{}", server.port);
        json!({ "notice": notice, "waiting": { destination: { "refusals": 0, "reached": [] } } })
    };
    let items: Vec<_> = (0..200).map(item).collect();
    let full = json!({ "version": 1, "told": [], "items": items, "heard": {} });
    let path = rig.state_dir().join("outbox.json");
    fs::create_dir(rig.state_dir()).unwrap();
    fs::write(&path, full.to_string()).unwrap();
    rig.start();
    assert_still_protects(&rig);
    let saved = eventually(PATIENCE, || {
        let saved = fs::read_to_string(&path).ok()?;
        (!saved.contains(r#""old-0""#)).then_some(saved)
    });
    let saved: Value = serde_json::from_str(&saved.expect("the oldest was kept")).unwrap();
    assert_eq!(saved["items"].as_array().unwrap().len(), 200);
}

#[test]
fn the_limit_on_a_mail_servers_lines_is_for_each_reply() {
    let reply = |code| format!("{code}-a\r\n").repeat(150) + &format!("{code} a\r\n");
    let talk = move |mut stream: &TcpStream| {
        let _ = stream.write_all(reply(220).as_bytes());
        for _ in BufReader::new(stream)
            .lines()
            .take(10)
            .map_while(Result::ok)
        {
            let _ = stream.write_all(reply(250).as_bytes());
        }
    };
    let (mut rig, server) = (Rig::capped(), Endless::after(talk, b" "));
    add_mail(&mut rig, &server);
    rig.write_site_file();
    let said = output_in_time(&mut rig.command(&["check"])).stdout;
    let said = String::from_utf8_lossy(&said);
    assert!(said.contains("[OK] 通知先"), "{said}");
}
