//! The control socket, from both ends.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};

use super::endless::pour;
use super::*;

fn connect(rig: &Rig) -> UnixStream {
    let stream = UnixStream::connect(rig.state_dir().join("control.sock")).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream
}

#[test]
fn an_endless_or_deep_request_is_dropped_and_a_long_name_refused() {
    let mut rig = Rig::capped();
    rig.start();
    assert!(pour(connect(&rig), b" "), "all of it was read");
    let mut deep = connect(&rig);
    writeln!(deep, r#"{{"command":{{"a":{}"#, "[".repeat(16_000)).unwrap();
    assert_eq!(deep.read(&mut [0]).unwrap_or(0), 0);
    let name = "x".repeat(20_000);
    let mut test = rig.command(&["test", "--yes", "--by", &name]);
    assert_says(&mut test, 2, "at most 80 characters");
    assert_still_answers(&rig);
    assert_still_protects(&rig);
}

#[test]
fn silent_clients_delay_no_warning_and_are_dropped() {
    let mut rig = Rig::capped();
    rig.start();
    // Twice as many as are served at once, which with the backlog is all that can connect.
    let silent: Vec<_> = (0..64).map(|_| connect(&rig)).collect();
    assert_still_protects(&rig);
    for mut client in silent {
        assert_eq!(client.read(&mut [0]).expect("it was kept open"), 0);
    }
    assert_still_answers(&rig);
}

#[test]
fn status_gives_up_on_an_endless_reply() {
    let rig = Rig::capped();
    rig.write_site_file();
    fs::create_dir(rig.state_dir()).unwrap();
    let listener = UnixListener::bind(rig.state_dir().join("control.sock")).unwrap();
    std::thread::spawn(move || {
        for stream in listener.incoming().take(4).flatten() {
            pour(stream, b" ");
        }
    });
    assert_says(&mut rig.command(&["status"]), 1, "does not answer");
}
