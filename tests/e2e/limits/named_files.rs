//! Keys, passwords, addresses and certificates in files that the site file names.

use super::*;

/// Tables that name the file `bad`, and what is said when it is huge. Nothing is dialled, as the
/// file is read first.
const USES: [(&str, &str); 5] = [
    (
        "[[feed]]\nname = 'b'\nkind = 'dmdata'\nurl = 'PEER'\napi_key_file = 'bad'",
        "over 16384 bytes",
    ),
    (
        "[[feed]]\nkind = 'dmdata'\nname = 'b'\nurl = 'PEER'\napi_key_file = 'dmdata.key'\nca_file = 'bad'",
        "over 1048576 bytes",
    ),
    (
        "[[mail]]\nhost = '127.0.0.1'\nport = PORT\nfrom = 'a@example.jp'\nto = 'b@example.jp'\nuser = 'u'\npassword_file = 'bad'",
        "over 16384 bytes",
    ),
    (
        "[[webhook]]\nkind = 'json'\nurl_file = 'bad'",
        "over 16384 bytes",
    ),
    ("[dead_man]\nurl_file = 'bad'", "over 16384 bytes"),
];

fn rig_with(table: &str) -> Rig {
    let mut rig = Rig::capped();
    let peer = rig.feed.url();
    let port = url::Url::parse(&peer).unwrap().port().unwrap().to_string();
    rig.extra = table.replace("PEER", &peer).replace("PORT", &port);
    rig.write_site_file();
    rig
}

#[test]
fn check_refuses_a_huge_file_an_endless_one_and_a_pipe() {
    for (table, cause) in USES {
        let rig = rig_with(table);
        let bad = rig.path("bad");
        let assert_refused = |cause| {
            assert_says(&mut rig.command(&["check"]), 1, cause);
            fs::remove_file(&bad).unwrap();
        };
        write_huge(&bad);
        assert_refused(cause);
        std::os::unix::fs::symlink("/dev/zero", &bad).unwrap();
        assert_refused("not a regular file");
        make_pipe(&bad);
        assert_refused("not a regular file");
    }
}

#[test]
fn a_huge_key_or_authority_costs_the_service_only_that_feed() {
    for (table, cause) in &USES[..2] {
        let mut rig = rig_with(table);
        write_huge(&rig.path("bad"));
        rig.launch();
        rig.wait_for_cause("feed", cause);
        assert_still_protects(&rig);
    }
}

#[test]
fn a_huge_certificate_or_key_costs_the_service_only_its_console() {
    let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    for huge in ["console.crt", "console.key"] {
        let mut rig = rig_with(
            "[console]\nlisten = '127.0.0.1:0'\ntls_certificate_file = 'console.crt'\ntls_key_file = 'console.key'",
        );
        fs::write(rig.path("console.crt"), made.cert.pem()).unwrap();
        fs::write(rig.path("console.key"), made.signing_key.serialize_pem()).unwrap();
        write_huge(&rig.path(huge));
        rig.start();
        rig.wait_for_cause(huge, "over 262144 bytes");
        assert_still_protects(&rig);
    }
}
