//! TOML values that know where they stand, so that every error can name its line.

use std::ops::RangeInclusive;
use std::time::Duration;

use toml::de::{DeTable, DeValue};

use crate::site::choose;
use crate::text::{Text, excerpt};

const TEXT_CHARS_MAX: usize = 1000;
const LIST_ITEMS_MAX: usize = 64;

/// Something wrong at a byte of the file.
#[derive(Debug)]
pub struct Flaw {
    pub offset: usize,
    pub cause: Text,
}

pub type Read<T> = Result<T, Flaw>;

pub struct Table<'a> {
    pub offset: usize,
    pub entries: &'a DeTable<'a>,
}

#[derive(Clone, Copy)]
pub struct Value<'a> {
    key: &'a str,
    offset: usize,
    value: &'a DeValue<'a>,
}

impl<'a> Table<'a> {
    fn values(&self) -> impl Iterator<Item = Value<'a>> {
        self.entries.iter().map(|(key, value)| Value {
            key: key.get_ref(),
            offset: key.span().start,
            value: value.get_ref(),
        })
    }

    /// Refuses the first key that is not among these.
    pub fn only(&self, known: &[&str]) -> Read<()> {
        let unknown = self.values().filter(|it| !known.contains(&it.key));
        let Some(first) = unknown.min_by_key(|it| it.offset) else {
            return Ok(());
        };
        let all = known.join(", ");
        Err(first.flaw(text!(
            "このキーはここでは使えません。行を消すか、次のどれかに直してください: {all}",
            "unknown key here; remove the line, or correct it to one of: {all}"
        )))
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.values().find(|it| it.key == key)
    }

    pub fn read<T>(&self, key: &str, read: impl FnOnce(Value<'a>) -> Read<T>) -> Read<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Empty if the key is left out.
    pub fn list<T>(&self, key: &str, read: impl FnMut(Value<'a>) -> Read<T>) -> Read<Vec<T>> {
        Ok(self.read(key, |it| it.list(read))?.unwrap_or_default())
    }

    pub fn need(&self, key: &str, example: &str) -> Read<Value<'a>> {
        self.get(key).ok_or_else(|| {
            self.flaw(text!(
                "{key} がありません。次のように加えてください: {example}",
                "{key} is missing; add for example: {example}"
            ))
        })
    }

    pub fn flaw(&self, cause: Text) -> Flaw {
        let offset = self.offset;
        Flaw { offset, cause }
    }
}

impl<'a> Value<'a> {
    pub fn flaw(self, cause: Text) -> Flaw {
        let key = excerpt(self.key);
        Flaw {
            offset: self.offset,
            cause: text!("{key}", "{key}").then(&cause),
        }
    }

    pub fn text(self) -> Read<&'a str> {
        let fits = |it: &&str| !it.trim().is_empty() && it.chars().count() <= TEXT_CHARS_MAX;
        self.value.as_str().filter(fits).ok_or_else(|| {
            self.flaw(text!(
                "1〜{TEXT_CHARS_MAX} 文字の文字列を \" で囲んで書いてください",
                "write text of 1 to {TEXT_CHARS_MAX} characters, in \"quotes\""
            ))
        })
    }

    /// `key.ja` and `key.en`, or one text for both.
    pub fn sentence(self) -> Read<Text> {
        let (ja, en) = match self.table() {
            Ok(both) => {
                both.only(&["ja", "en"])?;
                let key = self.key;
                let of = |name| both.need(name, &format!("{key}.{name} = \"…\""));
                (of("ja")?.text()?, of("en")?.text()?)
            }
            Err(_) => (self.text()?, self.text()?),
        };
        Ok(text!("{ja}", "{en}"))
    }

    pub fn flag(self) -> Read<bool> {
        self.value.as_bool().ok_or_else(|| {
            self.flaw(text!(
                "true か false を \" で囲まずに書いてください",
                "write true or false, without quotes"
            ))
        })
    }

    fn as_integer(self) -> Option<i32> {
        let number = self.value.as_integer()?;
        i32::from_str_radix(number.as_str(), number.radix()).ok()
    }

    pub fn integer<T: TryFrom<i32>>(self, range: RangeInclusive<i32>) -> Read<T> {
        let (low, high) = (range.start(), range.end());
        let number = self.as_integer().filter(|it| range.contains(it));
        number.and_then(|it| it.try_into().ok()).ok_or_else(|| {
            self.flaw(text!(
                "{low} から {high} の整数を \" で囲まずに書いてください",
                "write a whole number from {low} to {high}, without quotes"
            ))
        })
    }

    pub fn number(self, range: RangeInclusive<f64>) -> Read<f64> {
        let (low, high) = (range.start(), range.end());
        let float = || self.value.as_float()?.as_str().parse().ok();
        let number = self.as_integer().map(f64::from).or_else(float);
        number.filter(|it| range.contains(it)).ok_or_else(|| {
            self.flaw(text!(
                "{low} から {high} の数を \" で囲まずに書いてください",
                "write a number from {low} to {high}, without quotes"
            ))
        })
    }

    pub fn seconds(self, range: RangeInclusive<f64>) -> Read<Duration> {
        self.number(range).map(Duration::from_secs_f64)
    }

    /// A bare number counts as its digits, so that `intensity = 4` works.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Read<T> {
        let digits = self.as_integer().map(|number| number.to_string());
        let typed = digits.as_deref().map_or_else(|| self.text(), Ok)?;
        choose(typed, choices).map_err(|cause| self.flaw(cause))
    }

    pub fn word(self, words: &[&'static str]) -> Read<&'static str> {
        let choices: Vec<_> = words.iter().map(|word| (*word, *word)).collect();
        self.choice(&choices)
    }

    /// A single value stands for a list of one.
    pub fn list<T>(self, read: impl FnMut(Value<'a>) -> Read<T>) -> Read<Vec<T>> {
        let Some(items) = self.value.as_array() else {
            return [self].into_iter().map(read).collect();
        };
        if items.len() > LIST_ITEMS_MAX {
            return Err(self.flaw(text!(
                "多すぎます。{LIST_ITEMS_MAX} 個までにしてください",
                "there are too many; keep to {LIST_ITEMS_MAX} at most"
            )));
        }
        let values = items.iter().map(|item| Value {
            offset: item.span().start,
            value: item.get_ref(),
            ..self
        });
        values.map(read).collect()
    }

    pub fn some<T>(self, read: impl FnMut(Value<'a>) -> Read<T>) -> Read<Vec<T>> {
        let items = Some(self.list(read)?).filter(|items| !items.is_empty());
        items.ok_or_else(|| {
            self.flaw(text!(
                "空のリストは使えません。1 つ以上書いてください",
                "an empty list will not do; give at least one"
            ))
        })
    }

    pub fn table(self) -> Read<Table<'a>> {
        let (key, offset) = (self.key, self.offset);
        let entries = self.value.as_table().ok_or_else(|| {
            self.flaw(text!(
                "見出し [[{key}]] の下にキーを並べてください",
                "write the heading [[{key}]], with its keys below"
            ))
        })?;
        Ok(Table { offset, entries })
    }
}
