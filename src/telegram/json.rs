//! A JSON tree that borrows its strings and is bounded while it is built. Looking up what is
//! absent or of another type gives "unknown", so that one odd field cannot reject a warning.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::{DEPTH_MAX, reason};
use crate::text::Text;

/// Bounds the tree's memory. A report listing every station in Japan needs under 50,000.
const VALUES_MAX: usize = 200_000;

pub enum Json<'a> {
    Null,
    Bool(bool),
    Number(f64),
    String(Cow<'a, str>),
    Array(Box<[Json<'a>]>),
    Object(Box<[(Json<'a>, Json<'a>)]>),
}

impl<'a> Json<'a> {
    pub fn parse(source: &'a str) -> Result<Json<'a>, Text> {
        let budget = Budget::default();
        let mut reader = serde_json::Deserializer::from_str(source);
        let builder = Builder {
            depth: 0,
            budget: &budget,
        };
        let tree = builder.deserialize(&mut reader);
        let whole = tree.and_then(|tree| reader.end().map(|()| tree));
        whole.map_err(|error| match budget.refusal.take() {
            Some(refusal) => refusal,
            None if error.is_eof() => reason::truncated(),
            None => reason::malformed("JSON", error),
        })
    }

    pub fn get(&self, key: &str) -> &Json<'a> {
        let Json::Object(members) = self else {
            return &Json::Null;
        };
        let found = members.iter().find(|(name, _)| name.str() == Some(key));
        found.map_or(&Json::Null, |(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        !matches!(self.get(key), Json::Null)
    }

    pub fn items(&self) -> Option<&[Json<'a>]> {
        match self {
            Json::Array(items) => Some(items),
            _ => None,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Json<'a>> {
        self.items().unwrap_or_default().iter()
    }

    pub fn str(&self) -> Option<&str> {
        match self {
            Json::String(text) => Some(text.trim()),
            _ => None,
        }
    }

    /// A string, or a number as it would be written: feeds disagree on which is which.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Json::Number(number) => number.to_string().into(),
            _ => self.str().unwrap_or_default().into(),
        }
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Json::Number(number) => Some(*number),
            _ => self.str()?.parse().ok(),
        }
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Json::Bool(true)) || self.str() == Some("true")
    }

    /// For flags that mark a drill or test: anything but a plain "no" counts.
    pub fn may_be_true(&self) -> bool {
        !matches!(self, Json::Null | Json::Bool(false)) && !matches!(&*self.text(), "false" | "0")
    }
}

#[derive(Default)]
struct Budget {
    values: Cell<usize>,
    refusal: Cell<Option<Text>>,
}

#[derive(Clone, Copy)]
struct Builder<'b> {
    depth: usize,
    budget: &'b Budget,
}

impl Builder<'_> {
    fn refuse<E: Error>(self, why: Text) -> E {
        self.budget.refusal.set(Some(why));
        E::custom("past a limit")
    }

    fn inside<E: Error>(self) -> Result<Self, E> {
        if self.depth == DEPTH_MAX {
            return Err(self.refuse(reason::too_deep()));
        }
        Ok(Builder {
            depth: self.depth + 1,
            ..self
        })
    }
}

impl<'a> DeserializeSeed<'a> for Builder<'_> {
    type Value = Json<'a>;

    fn deserialize<D: Deserializer<'a>>(self, reader: D) -> Result<Json<'a>, D::Error> {
        let values = &self.budget.values;
        if values.replace(values.get() + 1) == VALUES_MAX {
            return Err(self.refuse(text!(
                "JSON のキーと値が上限の {VALUES_MAX} 個を超えています",
                "the JSON has more than the limit of {VALUES_MAX} keys and values"
            )));
        }
        reader.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for Builder<'_> {
    type Value = Json<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Json<'a>, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json<'a>, E> {
        Ok(Json::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Json<'a>, E> {
        Ok(Json::Number(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Json<'a>, E> {
        Ok(Json::Number(value as f64))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Json<'a>, E> {
        Ok(Json::Number(value))
    }

    fn visit_borrowed_str<E>(self, value: &'a str) -> Result<Json<'a>, E> {
        Ok(Json::String(value.into()))
    }

    fn visit_str<E>(self, value: &str) -> Result<Json<'a>, E> {
        Ok(Json::String(value.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut source: A) -> Result<Json<'a>, A::Error> {
        let inner = self.inside()?;
        let mut items = Vec::new();
        while let Some(item) = source.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Json::Array(items.into()))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut source: A) -> Result<Json<'a>, A::Error> {
        let inner = self.inside()?;
        let mut members = Vec::new();
        while let Some(member) = source.next_entry_seed(inner, inner)? {
            members.push(member);
        }
        Ok(Json::Object(members.into()))
    }
}
