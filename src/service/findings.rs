//! Faults and advisories about boards, contacts and upkeep, in words that say what to do.

use jiff::Timestamp;

use crate::health::Finding;
use crate::relay::{BoardState, has_timer};
use crate::rules::{Criteria, Message, Trouble};
use crate::site::{Board, FeedKind, Model, Role, Site};
use crate::time::japan_time;

/// What follows from the site file alone.
pub fn site_advisories(site: &Site) -> Vec<Finding> {
    let untimed = |(at, _): &(usize, &Board)| {
        let mut contacts = site.contacts.iter().filter(|contact| contact.board == *at);
        contacts.any(|contact| {
            let is_selector = matches!(contact.role, Role::MessageSelect(_));
            !is_selector && !has_timer(&site.boards[*at], &contact.role)
        })
    };
    let boards = site.boards.iter().enumerate().filter(untimed);
    boards
        .map(|(_, board)| no_timer(board))
        .chain(unselectable(site))
        .chain(warnings_only(site))
        .collect()
}

fn unselectable(site: &Site) -> Option<Finding> {
    let selects = site
        .contacts
        .iter()
        .filter_map(|contact| match &contact.role {
            Role::MessageSelect(messages) => Some(messages),
            _ => None,
        });
    let selectable: Vec<_> = selects.flatten().collect();
    let mut needed = vec![
        Message::Warning,
        Message::Drill,
        Message::Test,
        Message::AllClear,
    ];
    needed.extend((site.criteria != Criteria::Warning).then_some(Message::Forecast));
    needed.retain(|message| !selectable.is_empty() && !selectable.contains(&message));
    let names = needed
        .iter()
        .map(|message| message.name())
        .collect::<Vec<_>>()
        .join(", ");
    (!needed.is_empty()).then(|| Finding::advisory("message-unselectable", "", text!(
        "メッセージ {names} を選ぶ接点がなく、再生機は何も選ばれないまま起動します。message-select の接点を追加してください",
        "no contact selects {names}, so the player would start with nothing selected; add a message-select contact",
    )))
}

fn warnings_only(site: &Site) -> Option<Finding> {
    let has_forecasts = site.feeds.iter().any(|feed| match &feed.kind {
        FeedKind::Dmdata(dmdata) => dmdata.classifications.iter().any(|it| it == "eew.forecast"),
        FeedKind::Wolfx => true,
        FeedKind::P2pquake => false,
    });
    (site.criteria != Criteria::Warning && !has_forecasts).then(|| Finding::advisory("warnings-only", "", text!(
        "予報を届ける配信がないため、設定震度は警報が出たときにしか判定されません。eew.forecast を受信してください",
        "no feed carries forecasts, so the threshold is judged only when there is a warning; receive eew.forecast",
    )))
}

fn no_timer(board: &Board) -> Finding {
    let name = &board.name;
    let problem = text!(
        "ボード {name} にはタイマーがなく、本機が止まると接点が閉じたままになります",
        "board {name} has no timer, so a closed contact stays closed if this host dies",
    );
    let fix = match board.model {
        Model::Adam6060 | Model::MoxaE1214 => text!(
            "ボードの通信ウォッチドッグを設定し、ケーブルを抜いて確かめてください",
            "set up the board's own watchdog, and prove it by pulling the cable",
        ),
        _ => text!(
            "タイマーのある機種のほうが安全です",
            "a model with a timer is safer"
        ),
    };
    Finding::advisory("no-timer", name, problem.then(&fix))
}

pub fn board_findings(board: &Board, state: &BoardState) -> Vec<Finding> {
    let name = &board.name;
    let about = text!("ボード {name}", "board {name}");
    let fault = |code, detail: &_| Finding::fault(code, name, about.then(detail));
    let advisory = |code, detail: &_| Finding::advisory(code, name, about.then(detail));
    let mut findings = Vec::new();
    match (&state.link, &state.inputs_failing) {
        (None, _) => findings.push(fault(
            "board-connecting",
            &text!("接続しています", "connecting"),
        )),
        (Some(Err(cause)), _) => findings.push(fault("board-down", cause)),
        (_, Some(cause)) => {
            findings.push(fault(
                "board-inputs",
                &text!("入力を読めません", "cannot read its inputs").then(cause),
            ));
        }
        _ => {}
    }
    if !state.tied_relays.is_empty() {
        let relays = &state.tied_relays;
        findings.push(fault(
            "board-mode",
            &text!(
                "リレー {relays:?} が入力に連動する設定です。通常モード（0）にしてください",
                "relays {relays:?} are set to follow an input; put them in normal mode (0)",
            ),
        ));
    }
    if state.no_read_back && board.model.speaks_modbus() && board.model != Model::Modbus {
        findings.push(fault("board-model", &text!(
            "この機種にあるはずの読み出しを拒否されました。model と link の設定を確認してください",
            "it refuses a read that this model has; check the model and link settings",
        )));
    } else if state.no_read_back {
        findings.push(advisory(
            "no-read-back",
            &text!(
                "リレーの状態を読み返せないため、動作を確認できません",
                "it has no read-back, so nothing confirms that a relay moved",
            ),
        ));
    }
    if state.timer_refused {
        findings.push(advisory("timer-refused", &text!(
            "タイマー付きの指令を受け付けず、タイマーなしで動作しました。model とボードの設定を確認してください",
            "it would not take the timed command and ran without; check the model and its set-up",
        )));
    }
    findings
}

pub fn link_stalled(name: &str) -> Finding {
    Finding::fault(
        "board-stalled",
        name,
        text!(
            "ボード {name} との通信処理が止まっています。サービスを再起動してください",
            "the task that talks to board {name} is stuck; restart the service",
        ),
    )
}

pub fn contact_fault(name: &str, trouble: Trouble) -> Finding {
    let (code, text) = match trouble {
        Trouble::NotOpening => (
            "contact-not-opening",
            text!(
                "接点 {name} が開いたことを確認できません。再試行を続けています。火災放送を妨げていないか確認してください",
                "contact {name} has not read back open; still trying. Check that it is not holding up a fire broadcast",
            ),
        ),
        Trouble::NotClosing => (
            "contact-not-closing",
            text!(
                "接点 {name} が指令どおりに閉じません。ボードを点検し、test で確かめてください",
                "contact {name} does not close when ordered; check the board, then run a test",
            ),
        ),
        Trouble::Welded => (
            "contact-welded",
            text!(
                "接点 {name} はリレーを切っても閉じたままです（溶着）。リレーを交換してください",
                "contact {name} stays closed with its relay off (welded); replace the relay",
            ),
        ),
        Trouble::Dead => (
            "contact-dead",
            text!(
                "接点 {name} はリレーを入れても閉じませんでした。リレーと配線を点検し、test で確かめてください",
                "contact {name} did not close with its relay on; check the relay and wiring, then run a test",
            ),
        ),
    };
    Finding::fault(code, name, text)
}

pub fn fire_alarm() -> Finding {
    Finding::fault(
        "fire-alarm",
        "",
        text!(
            "火災信号が入っているため、業務放送を止めています。火災でなければ、入力の配線と invert の設定を確認してください",
            "the fire alarm input is keeping the business channel off; if there is no fire, check its wiring and invert",
        ),
    )
}

pub fn left_closed(name: &str, wiring: &str) -> Finding {
    Finding::fault(
        "contact-left-closed",
        name,
        text!(
            "メイク中だった接点 {name}（{wiring}）が設定ファイルからなくなりました。そのリレーが開いていることを確かめて、サービスを再起動してください",
            "contact {name} ({wiring}) left the site file in the middle of a make; see that its relay is open, then restart the service",
        ),
    )
}

pub fn muted(by: &str, until: Timestamp) -> Finding {
    let until = japan_time(until);
    Finding::fault(
        "muted",
        "",
        text!(
            "{until} まで保守のため放送を止めています（{by}）。unmute で解除できます",
            "muted for maintenance by {by} until {until} JST; `unmute` ends it",
        ),
    )
}

pub fn test_overdue(
    site: &Site,
    last_test: Option<Timestamp>,
    installed: Timestamp,
    now: Timestamp,
) -> Option<Finding> {
    let due = last_test
        .unwrap_or(installed)
        .checked_add(site.test_every)
        .ok()
        .filter(|due| now > *due)?;
    let due = japan_time(due);
    Some(Finding::advisory(
        "test-overdue",
        "",
        text!(
            "試験の期限（{due}）を過ぎています。eewcast test を実施してください",
            "a test was due by {due} JST; run `eewcast test`",
        ),
    ))
}

pub fn memory_unreadable(cause: &serde_json::Error) -> Finding {
    Finding::advisory(
        "memory-unreadable",
        "",
        text!(
            "前回までの状態を読めませんでした（{cause}）。訓練の設定はやり直してください",
            "the stored state could not be read ({cause}); arm any drill again",
        ),
    )
}
