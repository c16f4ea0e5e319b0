//! From a telegram to one whole make.

use crate::support::*;

#[test]
fn a_warning_gives_one_whole_make_and_its_record() {
    let rig = Rig::started();
    rig.warn("20260101000001");
    let at_board = rig.expect_makes(1)[0].length().unwrap();
    let record = &rig.wait_for_history("make", 1)[0];
    let recorded = seconds(record["make_ms"].as_f64().unwrap() / 1000.0);
    assert!(
        recorded.abs_diff(at_board) < seconds(0.3),
        "{record} against {at_board:?}"
    );
    assert_eq!(
        (&record["ok"], &record["measured"]),
        (&true.into(), &"board".into())
    );
    assert_eq!(record["event_id"], "20260101000001");
    let orders: Vec<_> = rig
        .history("command")
        .iter()
        .map(|it| format!("{} {}", it["order"], it["outcome"]))
        .collect();
    assert_eq!(orders, [r#""close" "confirmed""#, r#""open" "confirmed""#]);
}
