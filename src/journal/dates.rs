//! Dates as people type them.

use std::str::FromStr;

use jiff::{Span, Timestamp, civil};
use unicode_normalization::UnicodeNormalization;

use crate::text::{Text, excerpt};
use crate::time::from_japan_time;

/// The whole month, day, minute or second that was named, in Japan time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub start: Timestamp,
    /// The first moment after it.
    pub end: Timestamp,
}

impl FromStr for Period {
    type Err = Text;

    fn from_str(typed: &str) -> Result<Period, Text> {
        let plain: String = typed.trim().nfkc().collect();
        exact(&plain).or_else(|| japanese(&plain)).ok_or_else(|| {
            let typed = excerpt(typed);
            text!(
                "「{typed}」は日付として読めません。2026-01-31 や \"2026/1/31 9:00\" のように日本時間で書いてください",
                "\"{typed}\" is not a date; write it in Japan time, like 2026-01-31 or \"2026/1/31 9:00\""
            )
        })
    }
}

/// RFC 3339 with its offset, as `--json` prints it.
fn exact(typed: &str) -> Option<Period> {
    let start: Timestamp = typed.parse().ok()?;
    let length = match start.subsec_nanosecond() {
        0 => Span::new().seconds(1),
        _ => Span::new().milliseconds(1),
    };
    let end = start.checked_add(length).ok()?;
    Some(Period { start, end })
}

fn japanese(typed: &str) -> Option<Period> {
    // A Japanese keyboard gives any of the first four for a hyphen.
    let separates = |c| "-−‐ー/.:T 年月日時分秒".contains(c);
    let mut parts: Vec<&str> = typed.split(separates).collect();
    parts.retain(|part| !part.is_empty());
    if !parts.concat().bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    if let Some(&date) = parts.first().filter(|date| date.len() == 8) {
        parts.splice(..1, [&date[..4], &date[4..6], &date[6..]]);
    }
    let (year, rest) = parts.split_first().filter(|(year, _)| year.len() == 4)?;
    let rest: Option<Vec<i8>> = rest.iter().map(|part| part.parse().ok()).collect();
    let one = Span::new();
    let ([month, day, hour, minute, second], length) = match *rest?.as_slice() {
        [month] => ([month, 1, 0, 0, 0], one.months(1)),
        [month, day] => ([month, day, 0, 0, 0], one.days(1)),
        [month, day, hour] => ([month, day, hour, 0, 0], one.hours(1)),
        [month, day, hour, minute] => ([month, day, hour, minute, 0], one.minutes(1)),
        [month, day, hour, minute, second] => ([month, day, hour, minute, second], one.seconds(1)),
        _ => return None,
    };
    let start =
        civil::DateTime::new(year.parse().ok()?, month, day, hour, minute, second, 0).ok()?;
    Some(Period {
        start: from_japan_time(start)?,
        end: from_japan_time(start.checked_add(length).ok()?)?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::japan_time;

    fn read(typed: &str) -> String {
        let Period { start, end } = typed.parse().unwrap();
        format!("{} to {}", japan_time(start), japan_time(end))
    }

    #[test]
    fn a_date_means_that_whole_day_in_japan_however_it_is_typed() {
        let ways = "2026-01-31|2026/1/31|２０２６／１／３１|２０２６ー０１ー３１|2026年1月31日|20260131| 2026.1.31 ";
        for typed in ways.split('|') {
            assert_eq!(read(typed), "2026-01-31 00:00:00 to 2026-02-01 00:00:00");
        }
    }

    #[test]
    fn a_period_is_as_long_as_its_last_part() {
        assert_eq!(
            read("2026-12"),
            "2026-12-01 00:00:00 to 2027-01-01 00:00:00"
        );
        for typed in ["2026/1/31 9:05", "２０２６年１月３１日　９時５分"] {
            assert_eq!(read(typed), "2026-01-31 09:05:00 to 2026-01-31 09:06:00");
        }
        for typed in ["2026-01-31T09:05:07", "2026-01-31T00:05:07Z"] {
            assert_eq!(read(typed), "2026-01-31 09:05:07 to 2026-01-31 09:05:08");
        }
    }

    #[test]
    fn what_is_no_date_or_could_be_two_is_refused() {
        let ways = "|昨日|2026|26/1/31|1/2/2026|2026-02-30|2026-01-31 25:00|2026-01-31 9:00 pm|9999-12-31|あいab|2026-+1-1";
        for typed in ways.split('|') {
            let refusal = typed.parse::<Period>().unwrap_err();
            assert!(refusal.en.contains("like 2026-01-31"), "{typed}");
        }
    }
}
