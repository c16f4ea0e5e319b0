//! From a municipality, as it is written in an address or as a code, to its area.

use super::table::{self, Municipality};
use super::{fold, fold_char, is_code, is_near, not_found, search, with_lines};
use crate::site::spelling::quote;
use crate::telegram::Area;
use crate::text::Text;

/// The area of the municipality. A name that could mean two areas is refused with its candidates.
pub fn find_municipality(query: &str) -> Result<Area, Text> {
    let found = candidates(query)?;
    let shown = quote(query);
    let Some(first) = found.first() else {
        return Err(explain_no_match(query));
    };
    if found.iter().all(|place| place.area == first.area) {
        return Ok(first.area());
    }
    let message = text!(
        "{shown} だけでは細分区域が決まりません。次のいずれかを書いてください:",
        "{shown} could be in more than one area; write one of these:"
    );
    Err(with_lines(message, found.iter().map(Municipality::setting)))
}

/// Why nothing was found, with the near misses.
pub fn explain_no_match(query: &str) -> Text {
    let shown = quote(query);
    let cause = text!("{shown} は見つかりません", "{shown} was not found");
    let is_area_code = is_code(&fold(query)) && fold(query).len() == 3;
    match candidates(query) {
        Err(bad_code) if !is_area_code => bad_code,
        _ => not_found(cause, near_misses(query)),
    }
}

/// Everything that a whole name or a code can mean: namesakes, or all the wards of a city.
pub fn candidates(query: &str) -> Result<Vec<Municipality>, Text> {
    candidates_in(&table::municipalities(), query)
}

pub(super) fn candidates_in(all: &[Municipality], query: &str) -> Result<Vec<Municipality>, Text> {
    let typed = fold(query);
    match is_code(&typed) {
        true => by_code(all, &typed),
        false => Ok(by_name(all, &typed)),
    }
}

fn by_code(all: &[Municipality], digits: &str) -> Result<Vec<Municipality>, Text> {
    let shown = quote(digits);
    let code = match digits.split_at_checked(5) {
        Some((_, rest)) if rest.len() == 2 => digits.to_owned(),
        Some((national, rest)) if rest.is_empty() || rest == check_digit(national) => {
            format!("{national}00")
        }
        Some((_, rest)) if rest.len() == 1 => {
            return Err(text!(
                "{shown} は 6 桁目の検査数字が合いません。コードを確かめるか、市区町村の名前を書いてください",
                "the check digit of {shown} is wrong; look at the code again, or write the municipality's name"
            ));
        }
        _ => {
            return Err(text!(
                "市区町村コードは先頭の 0 を含めて 5、6 または 7 桁です（{shown}）。3 桁の細分区域コードは area に書いてください",
                "a municipality's code has 5, 6 or 7 digits with its leading zero, unlike {shown}; an area's 3-digit code goes in area"
            ));
        }
    };
    let in_prefecture = all
        .iter()
        .filter(|place| place.code.get(..2) == code.get(..2));
    let found = in_prefecture
        .filter(|place| place.code() == code || parent_code(place, all).as_ref() == Some(&code));
    Ok(found.copied().collect())
}

/// The code of the whole city, which the table has only in parts.
fn parent_code(place: &Municipality, all: &[Municipality]) -> Option<String> {
    if place.part.is_empty() {
        return None;
    }
    // A designated city has the round number below its first ward's.
    let digits = if place.is_ward() { 4 } else { 5 };
    let first_part = all.iter().find(|other| other.city == place.city)?;
    Some(format!("{:0<7}", first_part.code.get(..digits)?))
}

/// The sixth digit of a local government code (全国地方公共団体コード).
fn check_digit(five_digits: &str) -> String {
    let digits = five_digits.chars().filter_map(|c| c.to_digit(10));
    let sum: u32 = digits
        .zip([6, 5, 4, 3, 2])
        .map(|(digit, weight)| digit * weight)
        .sum();
    ((11 - sum % 11) % 10).to_string()
}

fn by_name(all: &[Municipality], typed: &str) -> Vec<Municipality> {
    let mut prefectures = all.iter().map(|place| place.prefecture);
    let prefecture = prefectures.find(|prefecture| typed.starts_with(prefecture));
    let name = typed
        .strip_prefix(prefecture.unwrap_or_default())
        .unwrap_or(typed);
    let within = all
        .iter()
        .filter(|place| prefecture.is_none_or(|only| place.prefecture == only));
    let found: Vec<_> = within
        .clone()
        .filter(|place| is_named(place, name))
        .copied()
        .collect();
    // Only second, because 郡 is also a part of names such as 大和郡山市 and 上郡町.
    match without_district(name) {
        Some(town) if found.is_empty() => within
            .filter(|place| is_named(place, town))
            .copied()
            .collect(),
        _ => found,
    }
}

fn is_named(place: &Municipality, name: &str) -> bool {
    // Spares the folding of nearly every row.
    let has_initial = |word: &str| {
        word.chars()
            .next()
            .is_some_and(|c| name.contains(fold_char(c)))
    };
    if !has_initial(place.city) && !has_initial(place.part) {
        return false;
    }
    let [short_name, _] = place.as_jma_has_it();
    let spellings = [place.city, &place.name(), &short_name];
    let ward_alone = place.is_ward().then_some(place.part);
    spellings
        .into_iter()
        .chain(ward_alone)
        .any(|spelling| fold(spelling) == name)
}

/// The town or village after a district (郡), or after an island that addresses put in its place.
fn without_district(name: &str) -> Option<&str> {
    let on_island = ["三宅島", "八丈島"]
        .iter()
        .find_map(|island| name.strip_prefix(island));
    let town = on_island.or(name.split_once('郡').map(|(_, town)| town))?;
    town.ends_with(['町', '村']).then_some(town)
}

/// Partial names and readings; else the start of a street address; else a slip of one character.
fn near_misses(query: &str) -> Vec<String> {
    const NAME_CHARS_MAX: usize = 24;
    let all = table::municipalities();
    let typed = fold(query);
    let mut near: Vec<_> = search(query)
        .iter()
        .filter_map(|found| found.municipality)
        .collect();
    if near.is_empty() {
        let letters = typed.char_indices().take(NAME_CHARS_MAX);
        let ends = letters.filter(|(_, c)| "市区町村".contains(*c));
        let starts = ends.filter_map(|(at, c)| typed.get(..at + c.len_utf8()));
        near = starts
            .map(|start| by_name(&all, start))
            .filter(|found| !found.is_empty())
            .last()
            .unwrap_or_default();
    }
    if near.is_empty() {
        near.extend(all.iter().filter(|place| {
            is_near(&typed, &fold(&place.name())) || is_near(&typed, &fold(&place.full_name()))
        }));
    }
    near.iter().map(Municipality::setting).collect()
}
