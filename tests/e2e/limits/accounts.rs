//! The console's accounts and sessions, and their files.

use serde_json::{Value, json};

use super::*;
use crate::console::{LOOPBACK, NAME, PASSWORD, add_account, set_account, start};

fn edit(path: &Path, change: impl FnOnce(&mut Value)) {
    let mut stored = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    change(&mut stored);
    fs::write(path, stored.to_string()).unwrap();
}

#[test]
fn a_huge_accounts_file_or_a_greedy_hash_lets_nobody_in() {
    let (rig, client) = start(Rig::capped(), LOOPBACK);
    add_account(&rig);
    let path = rig.state_dir().join("accounts.json");
    let sound = fs::read_to_string(&path).unwrap();
    for cost in ["m=4000000,t=1,", "m=47104,t=4000000,"] {
        fs::write(&path, sound.replace("m=47104,t=1,", cost)).unwrap();
        let reply = client.sign_in(NAME, PASSWORD);
        reply.refused(401, "bad-credentials");
    }
    write_huge(&path);
    let cause = "over 262144 bytes";
    assert_says(&mut rig.command(&["account", "list"]), 1, cause);
    assert_eq!(client.sign_in(NAME, PASSWORD).status, 503);
    assert_still_protects(&rig);
}

#[test]
fn there_is_no_account_after_the_hundredth() {
    let rig = Rig::capped();
    rig.write_site_file();
    fs::create_dir(rig.state_dir()).unwrap();
    add_account(&rig);
    edit(&rig.state_dir().join("accounts.json"), |stored| {
        let hash = stored["accounts"][0]["hash"].clone();
        let account = |number| json!({ "name": format!("a{number}"), "hash": hash });
        stored["accounts"] = (0..100).map(account).collect();
    });
    let refused = set_account(&rig, NAME, PASSWORD);
    let said = String::from_utf8_lossy(&refused.stderr);
    assert!(said.contains("100 accounts at most"), "{refused:?}");
    assert_eq!(rig.ok(&["account", "list"]).lines().count(), 100);
}

#[test]
fn a_huge_or_crowded_sessions_file_is_cut_down_at_the_next_sign_in() {
    let session = json!({ "token": "t", "account": "a", "seen": jiff::Timestamp::now() });
    let crowded = json!({ "version": 1, "sessions": vec![session; 2000] });
    for (content, kept) in [(None, 1), (Some(crowded), 64)] {
        let rig = Rig::capped();
        let path = rig.state_dir().join("sessions.json");
        write_huge(&path);
        if let Some(content) = content {
            fs::write(&path, content.to_string()).unwrap();
        }
        let (rig, client) = start(rig, LOOPBACK);
        add_account(&rig);
        assert_eq!(client.signed_in().get("/api/v1/session").ok()["name"], NAME);
        let stored: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        assert_eq!(stored["sessions"].as_array().unwrap().len(), kept);
    }
}
