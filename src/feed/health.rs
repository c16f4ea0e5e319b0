//! The feeds' and the clock's health, for `status` and everything that reads it.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize, Serializer};

use super::clock::Assessment;
use super::flood::REPORTS_PER_SECOND_MAX;
use super::standing::{FeedState, Standing};
use crate::health::Finding;
use crate::site::{Feed, FeedKind};
use crate::text::Text;
use crate::time::{Mono, rfc3339};

#[derive(Clone, Debug)]
pub struct FeedsHealth {
    pub feeds: Vec<FeedHealth>,
    pub clock: ClockHealth,
    pub findings: Vec<Finding>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FeedHealth {
    pub name: String,
    /// As in the site file.
    pub kind: String,
    pub state: FeedState,
    #[serde(serialize_with = "in_japan_time")]
    pub since: Timestamp,
    /// Any well-formed message, the answer to a probe included.
    #[serde(serialize_with = "in_japan_time_or_null")]
    pub last_message: Option<Timestamp>,
    /// The round trip of the latest probe.
    pub delay_ms: Option<u64>,
    /// The age of the latest report when it arrived.
    pub report_age_ms: Option<i64>,
    pub sockets: usize,
    pub sockets_up: usize,
    pub detail: Text,
}

/// Both are `None` until a feed has told the time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClockHealth {
    /// Positive when the host is fast.
    pub offset_ms: Option<i64>,
    pub uncertainty_ms: Option<u64>,
}

fn in_japan_time<S: Serializer>(at: &Timestamp, to: S) -> Result<S::Ok, S::Error> {
    rfc3339(*at).serialize(to)
}

fn in_japan_time_or_null<S: Serializer>(at: &Option<Timestamp>, to: S) -> Result<S::Ok, S::Error> {
    at.map(rfc3339).serialize(to)
}

fn millis(length: SignedDuration) -> i64 {
    length.as_millis().clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

impl FeedsHealth {
    pub fn of(feeds: &[Feed], standings: &[Standing], time: &Assessment, now: Mono) -> FeedsHealth {
        let offset = time.host_offset;
        let mut health = FeedsHealth {
            feeds: Vec::new(),
            clock: ClockHealth {
                offset_ms: offset.map(|span| millis(span.middle())),
                uncertainty_ms: offset.map(|span| millis(span.width()).unsigned_abs().div_ceil(2)),
            },
            findings: Vec::new(),
        };
        for (feed, standing) in feeds.iter().zip(standings) {
            let shown = FeedHealth::of(feed, standing, now);
            let flood = standing.is_flooding(now).then(|| flooding(&feed.name));
            let link = link_finding(&shown, standing.trouble());
            health.findings.extend(link.into_iter().chain(flood));
            health.feeds.push(shown);
        }
        health.findings.extend(clock_findings(feeds, time));
        health.findings.extend(advisories(feeds));
        health
    }
}

impl FeedHealth {
    fn of(feed: &Feed, standing: &Standing, now: Mono) -> FeedHealth {
        let state = standing.state(now);
        let detail = match (state, standing.trouble()) {
            (FeedState::Up, _) => text!("受信中", "receiving"),
            (FeedState::Connecting, _) => text!("接続中", "connecting"),
            (FeedState::Down, Some(cause)) => cause.clone(),
            (FeedState::Down, None) => text!(
                "受信処理が止まっています。続く場合はサービスを再起動してください",
                "reception has stalled; if it lasts, restart the service",
            ),
        };
        FeedHealth {
            name: feed.name.clone(),
            kind: feed.kind.name().to_owned(),
            state,
            since: standing.since(now),
            last_message: standing.last_heard(),
            delay_ms: standing.round_trip.map(|trip| trip.as_millis() as u64),
            report_age_ms: standing.report_age.map(millis),
            sockets: super::sockets(feed),
            sockets_up: standing.sockets_up(now),
            detail,
        }
    }
}

fn link_finding(feed: &FeedHealth, trouble: Option<&Text>) -> Option<Finding> {
    let name = &feed.name;
    Some(match feed.state {
        FeedState::Connecting => {
            let text = text!(
                "配信 {name} に接続中で、まだ受信できません",
                "feed {name} is still connecting, and receives nothing yet",
            );
            Finding::fault("feed-connecting", name, text)
        }
        FeedState::Down => {
            let text = text!("配信 {name} を受信できません", "feed {name} is down");
            Finding::fault("feed-down", name, text.then(&feed.detail))
        }
        FeedState::Up => {
            let cause = trouble?;
            let text = text!(
                "配信 {name} は 2 本の接続のうち 1 本だけで受信しています",
                "feed {name} has only one of its two sockets",
            );
            Finding::advisory("feed-socket", name, text.then(cause))
        }
    })
}

fn flooding(name: &str) -> Finding {
    let limit = REPORTS_PER_SECOND_MAX;
    let text = text!(
        "配信 {name} から大量のメッセージが届き、上限 (電文は毎秒 {limit} 件) を超えた分を捨てています。url を確認し、配信元に連絡してください",
        "feed {name} is flooding, and what exceeds the limits ({limit} reports a second) is dropped; check its url and tell its provider",
    );
    Finding::fault("feed-flood", name, text)
}

fn ahead_by(offset: SignedDuration) -> Text {
    let seconds = offset.abs().as_secs_f64();
    match offset.is_negative() {
        true => text!("{seconds:.1} 秒遅れて", "{seconds:.1} s behind"),
        false => text!("{seconds:.1} 秒進んで", "{seconds:.1} s ahead of"),
    }
}

fn clock_findings(feeds: &[Feed], time: &Assessment) -> Vec<Finding> {
    let mut findings = Vec::new();
    if let Some(offset) = time.host_offset.filter(|_| time.host_is_wrong) {
        let Text { ja, en } = ahead_by(offset.middle());
        let text = text!(
            "本機の時計が配信の時刻より {ja}います。NTP による時刻合わせを確認してください (timedatectl)",
            "this machine's clock is {en} the feeds' time; check that NTP sets it (timedatectl)",
        );
        findings.push(Finding::fault("clock", "", text));
    }
    for &(feed, offset) in &time.dissenters {
        let Some(Feed { name, .. }) = feeds.get(feed) else {
            continue;
        };
        let Text { ja, en } = ahead_by(offset);
        let text = text!(
            "配信 {name} の時刻が他より {ja}います。続く場合は、プロキシの時計を確認するか配信元に連絡してください",
            "the time of feed {name} is {en} the others; if it lasts, check any proxy's clock or tell the provider",
        );
        findings.push(Finding::advisory("feed-clock", name, text));
    }
    findings
}

/// What could be safer in the choice of feeds. It needs no running service.
pub fn advisories(feeds: &[Feed]) -> Vec<Finding> {
    let mut findings = Vec::new();
    if let [only] = feeds {
        let text = text!(
            "配信が 1 つだけです。止まると警報を受信できないため、別の [[feed]] を追加してください",
            "there is only one feed, and no warning arrives while it is away; add another [[feed]]",
        );
        findings.push(Finding::advisory("one-feed", &only.name, text));
    }
    let contracted = feeds.iter().any(|f| matches!(f.kind, FeedKind::Dmdata(_)));
    let advice = match contracted {
        true => text!("予備としてのみ使ってください", "keep it as a backup only"),
        false => text!(
            "この施設には契約した配信がありません。人命を預ける前に DMDATA を追加してください",
            "this site has no contracted feed; add DMDATA before lives depend on it",
        ),
    };
    for Feed { name, kind, .. } in feeds {
        let terms = match kind {
            FeedKind::Dmdata(_) => continue,
            FeedKind::Wolfx => text!(
                "配信 {name}: Wolfx は非公式・無保証で、人命や機器制御の唯一の情報源とすることを規約で禁じています",
                "feed {name}: Wolfx is unofficial, and its terms forbid use as the only source for life safety or equipment control",
            ),
            FeedKind::P2pquake => text!(
                "配信 {name}: P2P地震情報は無保証で、唯一の情報源とすることはもちろん、緊急地震速報としての利用も推奨していません",
                "feed {name}: P2PQuake guarantees nothing and discourages use as an earthquake warning, let alone as the only source",
            ),
        };
        findings.push(Finding::advisory("feed-terms", name, terms.then(&advice)));
    }
    findings
}
