//! Lengths of time as people write them: `30m`, `1h30m`, `10.5s`, `２時間`.

use std::time::Duration;

use super::spelling::{narrow, quote};
use crate::text::Text;

pub const SECOND: Duration = Duration::from_secs(1);
pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(3600);
pub const DAY: Duration = Duration::from_secs(86_400);

/// Ten years: short enough to add to any clock.
pub const LONGEST: Duration = DAY.saturating_mul(3660);

const UNITS: [(Duration, &[&str]); 5] = [
    (DAY, &["d", "day", "days", "日", "日間"]),
    (HOUR, &["h", "hour", "hours", "時間"]),
    (MINUTE, &["m", "min", "minute", "minutes", "分", "分間"]),
    (SECOND, &["s", "sec", "second", "seconds", "秒", "秒間"]),
    (Duration::from_millis(1), &["ms", "ミリ秒"]),
];

/// A bare number is refused: `30` could be seconds or minutes.
pub fn parse_duration(typed: &str) -> Result<Duration, Text> {
    let shown = quote(typed);
    match sum_of_parts(&narrow(typed)) {
        Some(total) if total <= LONGEST => Ok(total),
        Some(_) => Err(text!(
            "{shown} は長すぎます（最長 3660 日）",
            "{shown} is too long (3660 days at most)"
        )),
        None => Err(text!(
            "{shown} は時間の長さとして読めません。\"10s\"、\"30分\"、\"1h30m\"、\"183d\" のように単位を付けてください",
            "{shown} is not a length of time; give a unit, as in \"10s\", \"30m\", \"1h30m\" or \"183d\""
        )),
    }
}

/// Units must descend, so that `1m1m` and `30m1h` are seen for the slips they are.
fn sum_of_parts(mut rest: &str) -> Option<Duration> {
    let in_number = |c: char| c.is_ascii_digit() || c == '.';
    let mut units = UNITS.iter();
    let mut total = Duration::ZERO;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c| !in_number(c))?);
        let (name, tail) = tail.split_at(tail.find(in_number).unwrap_or(tail.len()));
        let name = name.trim().to_lowercase();
        let (unit, _) = units.find(|(_, names)| names.contains(&name.as_str()))?;
        let seconds = number.parse::<f64>().ok()? * unit.as_secs_f64();
        total = total.saturating_add(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        if tail.is_empty() {
            return Some(total);
        }
        rest = tail;
    }
}

/// In the largest unit that divides it, as a site file would have it.
pub fn spell(span: Duration) -> String {
    let fits = |unit: Duration| span >= unit && span.as_nanos().is_multiple_of(unit.as_nanos());
    match [(DAY, 'd'), (HOUR, 'h')]
        .iter()
        .find(|(unit, _)| fits(*unit))
    {
        Some((unit, name)) => format!("{}{name}", span.as_secs() / unit.as_secs()),
        None => format!("{}s", span.as_secs_f64()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_read_in_both_languages_and_widths() {
        for (typed, millis) in [
            ("10s", 10_000),
            ("10.5s", 10_500),
            ("300ms", 300),
            ("30m", 1_800_000),
            ("30分", 1_800_000),
            ("1h30m", 5_400_000),
            (" 1 時間　３０分 ", 5_400_000),
            ("２時間", 7_200_000),
            ("183d", 183 * 86_400_000),
        ] {
            assert_eq!(parse_duration(typed), Ok(Duration::from_millis(millis)));
        }
    }

    #[test]
    fn a_length_that_would_need_a_guess_is_refused() {
        let huge = "9".repeat(400) + "d";
        for typed in [
            "", "30", "m", "1h30", "-5s", "1m1m", "30m1h", "6か月", "2時", "1.2.3s", "1e3s",
            "3661d", &huge,
        ] {
            assert!(parse_duration(typed).is_err(), "{typed}");
        }
    }
}
