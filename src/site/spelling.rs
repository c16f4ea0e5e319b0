//! Comparing what people type with what we know, and quoting it back safely.

use unicode_normalization::UnicodeNormalization;

use crate::text::{Printable, Text, excerpt};

/// Full-width letters and digits as ASCII, half-width kana as full-width, and no outer space.
pub fn narrow(typed: &str) -> String {
    typed.nfkc().collect::<String>().trim().to_owned()
}

/// The known word that `typed` is most likely a slip for.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const SIMILARITY_MIN: f64 = 0.8;
    let typed = excerpt(typed).to_lowercase();
    let scored = known
        .into_iter()
        .map(|word| (strsim::jaro_winkler(&typed, word), word));
    let best = scored.max_by(|a, b| a.0.total_cmp(&b.0));
    best.filter(|(score, _)| *score >= SIMILARITY_MIN)
        .map(|(_, word)| word)
}

/// What to write instead of `typed`: the likely word, then all of them.
pub fn choose_from(typed: &str, known: &[&str]) -> Text {
    let all = known.join(", ");
    let all = Printable(&all);
    match nearest(typed, known.iter().copied()).map(Printable) {
        Some(word) => text!(
            "{word} の誤りではありませんか。使えるのは {all} です",
            "did you mean {word}? The choices are {all}"
        ),
        None => text!("使えるのは {all} です", "the choices are {all}"),
    }
}

/// The choice that `typed` names, in any width or case.
pub fn choose<T: Copy>(typed: &str, choices: &[(&str, T)]) -> Result<T, Text> {
    let word = narrow(typed).to_lowercase();
    let found = choices.iter().find(|(name, _)| *name == word);
    found.map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        let shown = quote(typed);
        let cause = text!("{shown} は使えません", "{shown} is not known");
        with_fix(cause, choose_from(&word, &names))
    })
}

/// Keys and tokens have longer runs of letters and digits than any word of a site file.
pub fn looks_like_a_key(value: &str) -> bool {
    const RUN_MAX: usize = 15;
    let mut runs = value.split(|c: char| !c.is_ascii_alphanumeric());
    value.starts_with("AKe.") || runs.any(|run| run.len() > RUN_MAX)
}

/// A key, or a web address with or without its scheme.
pub fn may_be_secret(value: &str) -> bool {
    looks_like_a_key(value) || (value.contains('/') && value.contains(['.', ':']))
}

/// A user's value for a message, hidden if it may be a secret pasted into the wrong place.
pub fn quote(value: &str) -> String {
    if may_be_secret(value) {
        return "\"***\"".to_owned();
    }
    format!("\"{}\"", Printable(&excerpt(value)))
}

/// A cause and its fix, as one message.
pub fn with_fix(cause: Text, fix: Text) -> Text {
    Text {
        ja: format!("{}。{}", cause.ja, fix.ja),
        en: format!("{}; {}", cause.en, fix.en),
    }
}
