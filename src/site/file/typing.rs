//! Undoes what a Japanese input method does to TOML's own characters.
//!
//! Outside strings and comments, full-width digits, signs, spaces and quotes can mean nothing but
//! their ASCII forms. What is inside a string is kept exactly.

use super::{Flaw, NESTING_MAX, VALUES_MAX, line_at, too_deep, too_many};

const DOUBLE_QUOTES: [char; 4] = ['"', '＂', '“', '”'];
const SINGLE_QUOTES: [char; 4] = ['\'', '＇', '‘', '’'];

pub(super) fn to_ascii_syntax(text: &str) -> Result<String, Flaw> {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    let mut depth = 0_usize;
    let mut values = 0;
    while let Some(typed) = take(&mut rest) {
        let c = ascii(typed);
        out.push(c);
        match c {
            '#' => {
                let (comment, tail) = rest.split_at(rest.find('\n').unwrap_or(rest.len()));
                out.push_str(comment);
                rest = tail;
            }
            '"' | '\'' => copy_string(&mut rest, &mut out, typed),
            '[' | '{' => depth += 1,
            ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        // Each of these signs adds a key or a value. Counted here, before the parser spends memory.
        values += usize::from(matches!(c, '=' | ',' | '.' | '['));
        if depth > NESTING_MAX || values > VALUES_MAX {
            return Err(Flaw {
                line: line_at(out.as_bytes(), out.len()),
                cause: if depth > NESTING_MAX {
                    too_deep()
                } else {
                    too_many()
                },
            });
        }
    }
    Ok(out)
}

fn take(rest: &mut &str) -> Option<char> {
    let mut chars = rest.chars();
    let first = chars.next();
    *rest = chars.as_str();
    first
}

fn ascii(c: char) -> char {
    match c {
        _ if DOUBLE_QUOTES.contains(&c) => '"',
        _ if SINGLE_QUOTES.contains(&c) => '\'',
        '！'..='～' => char::from_u32(c as u32 - ('！' as u32 - '!' as u32)).unwrap_or(c),
        '\u{3000}' | '\u{a0}' | '\u{200b}' | '\u{feff}' => ' ',
        _ => c,
    }
}

/// Copies up to the closing quote. One that is missing is left for the parser to report.
fn copy_string(rest: &mut &str, out: &mut String, opened_by: char) {
    let quote = ascii(opened_by);
    let pair = String::from_iter([quote; 2]);
    let spans_lines = opened_by == quote && rest.starts_with(&pair);
    if spans_lines {
        out.extend([take(rest), take(rest)].into_iter().flatten());
    }
    while let Some(c) = take(rest) {
        // A full-width quote closes only a string that one opened; elsewhere it is content.
        let is_quote = c == quote || (opened_by != quote && ascii(c) == quote);
        out.push(if is_quote { quote } else { c });
        if c == '\\' && quote == '"' {
            out.extend(take(rest));
        } else if !spans_lines && (is_quote || c == '\n') {
            return;
        } else if is_quote && rest.starts_with(&pair) {
            while rest.starts_with(quote) {
                out.extend(take(rest));
            }
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn full_width_syntax_becomes_ascii() {
        for (typed, read) in [
            ("relay　＝　１", "relay = 1"),
            ("［［feed］］", "[[feed]]"),
            ("name = “本館　１” ＃ ２階", "name = \"本館　１\" # ２階"),
            (
                "name = ”Ａ”\nto = ［‘a’，＂b\"］",
                "name = \"Ａ\"\nto = ['a',\"b\"]",
            ),
        ] {
            assert_eq!(to_ascii_syntax(typed).unwrap(), read);
        }
    }

    #[test]
    fn strings_and_comments_are_kept_exactly() {
        for start in [
            "a = \"“１”＃\"",
            "a = \"\\\"１\"",
            "a = '１\\'",
            "a = \"\"",
            "# it's １ [[[[[[[[[[",
            "a = \"\"\"１\"\n２\"\"\"\"",
            "a = '''１\n'２'''",
        ] {
            let read = to_ascii_syntax(&format!("{start}\nb = ３")).unwrap();
            assert_eq!(read, format!("{start}\nb = 3"));
        }
    }
}
