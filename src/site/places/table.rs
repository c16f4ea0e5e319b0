//! The built-in tables. They are walked where they lie, so the service keeps nothing of them.

use crate::telegram::Area;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AreaRow {
    pub code: u16,
    pub name: &'static str,
    pub kana: &'static str,
}

impl AreaRow {
    pub fn area(&self) -> Area {
        Area {
            code: self.code,
            name: self.name.to_owned(),
        }
    }
}

/// A city, town or village; or a ward of a city; or the part of a city that lies in one area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Municipality {
    /// Five digits, or seven for a part of a split city.
    code: &'static str,
    pub prefecture: &'static str,
    pub(super) city: &'static str,
    /// The ward or the part, else empty.
    pub(super) part: &'static str,
    pub kana: &'static str,
    /// What JMA puts first to tell namesakes apart: 東京 in 東京府中市.
    pub(super) qualifier: &'static str,
    pub(super) area: AreaRow,
}

impl Municipality {
    /// JMA's seven digits.
    pub fn code(&self) -> String {
        format!("{:0<7}", self.code)
    }

    pub fn name(&self) -> String {
        [self.city, self.part].concat()
    }

    /// With the prefecture, which makes it unique.
    pub fn full_name(&self) -> String {
        [self.prefecture, self.city, self.part].concat()
    }

    pub fn area(&self) -> Area {
        self.area.area()
    }

    pub(super) fn is_ward(&self) -> bool {
        self.part.ends_with('区')
    }

    /// A line for a site file.
    pub(super) fn setting(&self) -> String {
        let AreaRow { code, name, .. } = self.area;
        format!("municipality = \"{}\"  # {code} {name}", self.full_name())
    }
}

fn rows(table: &'static str) -> impl Iterator<Item = std::str::SplitAsciiWhitespace<'static>> {
    let lines = table.lines().filter(|line| !line.starts_with('#'));
    lines.map(str::split_ascii_whitespace)
}

pub fn areas() -> impl Iterator<Item = AreaRow> {
    rows(include_str!("areas.txt")).filter_map(|mut words| {
        Some(AreaRow {
            code: words.next()?.parse().ok()?,
            name: words.next()?,
            kana: words.next()?,
        })
    })
}

pub fn municipalities() -> impl Iterator<Item = Municipality> {
    let areas: Vec<AreaRow> = areas().collect();
    let mut heading = None;
    rows(include_str!("municipalities.txt")).filter_map(move |mut words| {
        let (code, name, kana) = (words.next()?, words.next()?, words.next()?);
        if code == "@" {
            let (prefecture, area_code) = (name, kana.parse::<u16>().ok()?);
            heading = Some((
                prefecture,
                *areas.iter().find(|area| area.code == area_code)?,
            ));
            return None;
        }
        let (prefecture, area) = heading?;
        let (city, part) = name.split_once('/').unwrap_or((name, ""));
        Some(Municipality {
            code,
            prefecture,
            city,
            part,
            kana,
            qualifier: words.next().unwrap_or_default(),
            area,
        })
    })
}
