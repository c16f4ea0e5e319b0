//! One value, read as exactly the type that its key takes.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use config::ValueKind;

use super::Document;
use super::document::KeyPath;
use super::paths::{check_path, check_secret_path};
use crate::site::duration::{parse_duration, spell};
use crate::site::spelling::{choose, with_fix};
use crate::text::Text;

const TEXT_BYTES_MAX: usize = 4096;

pub struct Field<'a> {
    pub(super) document: &'a Document,
    pub(super) path: KeyPath,
    pub(super) label: String,
    pub(super) value: &'a ValueKind,
}

impl<'a> Field<'a> {
    pub fn error(&self, cause: Text) -> Text {
        self.document.error(&self.path, &self.label, &cause)
    }

    /// Names the type that was found but not a string's content, which may be a secret.
    fn wrong_type(&self, fix: Text) -> Text {
        let cause = match self.value {
            ValueKind::String(_) => text!(
                "\" で囲んだ文字列は使えません",
                "quoted text does not fit here"
            ),
            ValueKind::Array(_) => text!("リストは使えません", "a list does not fit here"),
            ValueKind::Table(_) => text!("テーブルは使えません", "a table does not fit here"),
            ValueKind::Float(number) => {
                text!("{number:?} は使えません", "{number:?} does not fit here")
            }
            other => text!("{other} は使えません", "{other} does not fit here"),
        };
        self.error(with_fix(cause, fix))
    }

    /// One line of text, trimmed and not empty.
    pub fn text(&self) -> Result<&'a str, Text> {
        let ValueKind::String(value) = self.value else {
            return Err(self.wrong_type(text!(
                "文字列を \" で囲んで書いてください",
                "write text in \"quotes\""
            )));
        };
        let value = value.trim();
        let cause = if value.is_empty() {
            text!(
                "空です。値を書くか、この行を消してください",
                "it is empty; fill it in, or remove the line"
            )
        } else if value.len() > TEXT_BYTES_MAX {
            text!(
                "長すぎます（最大 {TEXT_BYTES_MAX} バイト）",
                "it is too long ({TEXT_BYTES_MAX} bytes at most)"
            )
        } else if value.contains(char::is_control) {
            text!(
                "改行やタブなどの制御文字は使えません。\\ があれば消してください",
                "it holds a line break, tab or other control character; remove it, and any \\"
            )
        } else {
            return Ok(value);
        };
        Err(self.error(cause))
    }

    pub fn parse<T>(&self, parse: impl FnOnce(&str) -> Result<T, Text>) -> Result<T, Text> {
        parse(self.text()?).map_err(|cause| self.error(cause))
    }

    /// For codes and intensities, which people write with or without quotes.
    pub fn code<T>(&self, parse: impl FnOnce(&str) -> Result<T, Text>) -> Result<T, Text> {
        match self.value {
            ValueKind::I64(number) => parse(&number.to_string()).map_err(|cause| self.error(cause)),
            _ => self.parse(parse),
        }
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Text> {
        self.parse(|typed| choose(typed, choices))
    }

    pub fn flag(&self) -> Result<bool, Text> {
        match self.value {
            ValueKind::Boolean(value) => Ok(*value),
            _ => Err(self.wrong_type(text!(
                "true か false を \" で囲まずに書いてください",
                "write true or false, without quotes"
            ))),
        }
    }

    pub fn integer<T>(&self, range: RangeInclusive<T>) -> Result<T, Text>
    where
        T: TryFrom<i64> + PartialOrd + Display,
    {
        let number = match self.value {
            ValueKind::I64(number) => T::try_from(*number).ok(),
            _ => None,
        };
        let (low, high) = (range.start(), range.end());
        number
            .filter(|number| range.contains(number))
            .ok_or_else(|| {
                self.wrong_type(text!(
                    "{low} から {high} の整数を \" で囲まずに書いてください",
                    "write a whole number from {low} to {high}, without quotes"
                ))
            })
    }

    /// A number of seconds, or a string with units.
    pub fn duration(&self, range: RangeInclusive<Duration>) -> Result<Duration, Text> {
        let span = match self.value {
            ValueKind::I64(seconds) => u64::try_from(*seconds).ok().map(Duration::from_secs),
            ValueKind::Float(seconds) => Duration::try_from_secs_f64(*seconds).ok(),
            ValueKind::String(_) => Some(self.parse(parse_duration)?),
            _ => None,
        };
        span.filter(|span| range.contains(span)).ok_or_else(|| {
            let (low, high) = (spell(*range.start()), spell(*range.end()));
            self.error(text!(
                "\"{low}\" から \"{high}\" までの長さを、秒数か単位付きの文字列で書いてください",
                "write a length from \"{low}\" to \"{high}\", as a number of seconds or as text with a unit"
            ))
        })
    }

    /// A relative path starts from the site file's folder.
    pub fn path(&self) -> Result<PathBuf, Text> {
        self.parse(|typed| check_path(typed).map(|()| self.document.resolve(typed)))
    }

    pub fn path_of_secret(&self) -> Result<PathBuf, Text> {
        self.parse(check_secret_path)?;
        self.path()
    }

    /// The items of a list. A single value stands for a list of one.
    pub fn list(&self, count_max: usize) -> Result<Vec<Field<'a>>, Text> {
        let item = |path, value| Field {
            document: self.document,
            path,
            label: self.label.clone(),
            value,
        };
        let ValueKind::Array(values) = self.value else {
            return Ok(vec![item(self.path.clone(), self.value)]);
        };
        let count = values.len();
        if count > count_max {
            return Err(self.error(text!(
                "{count} 個あります。{count_max} 個までにしてください",
                "there are {count}; keep to {count_max} at most"
            )));
        }
        let path_to = |index: usize| [&self.path[..], &[index.to_string()]].concat();
        let items = values.iter().enumerate();
        Ok(items
            .map(|(index, value)| item(path_to(index), &value.kind))
            .collect())
    }

    /// A list of at least one of the choices, none twice.
    pub fn choices<T: Copy + PartialEq>(&self, choices: &[(&str, T)]) -> Result<Vec<T>, Text> {
        let mut chosen = Vec::new();
        for item in self.list(choices.len())? {
            let value = item.choice(choices)?;
            if chosen.contains(&value) {
                return Err(item.error(text!(
                    "同じものが 2 回あります。一方を消してください",
                    "an item is there twice; remove one"
                )));
            }
            chosen.push(value);
        }
        self.not_empty(chosen)
    }

    pub fn not_empty<T>(&self, items: Vec<T>) -> Result<Vec<T>, Text> {
        match items.is_empty() {
            true => Err(self.error(text!(
                "リストが空です。1 つ以上書いてください",
                "the list is empty; give at least one item"
            ))),
            false => Ok(items),
        }
    }
}
