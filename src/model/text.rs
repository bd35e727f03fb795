//! Small helpers for messages.

use std::borrow::Cow;

/// The candidate that `name` is most likely a misspelling of.
pub fn closest_name<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let lower = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| {
            *candidate != name && candidate.len().abs_diff(name.len()) <= 4 && name.len() <= 64
        })
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= name.len() / 3)
        .min()
        .map(|(_, candidate)| candidate)
}

/// `text` with control characters spelt out, so that it cannot drive a terminal. Tabs and line
/// breaks stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    let hidden = |letter: char| {
        (letter.is_control() && !matches!(letter, '\n' | '\t'))
            || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(hidden) {
        return text.into();
    }
    text.chars()
        .map(
            |letter| {
                if hidden(letter) { letter.escape_unicode().to_string() } else { letter.into() }
            },
        )
        .collect()
}

/// `1,234,567`.
pub fn thousands(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}

/// `1 frame`, `2,048 vertices`.
pub fn plural(count: u64, noun: &str) -> String {
    match (count, noun.strip_suffix("ex")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{} {stem}ices", thousands(count)),
        _ if noun.ends_with("ch") || noun.ends_with("sh") => {
            format!("{} {noun}es", thousands(count))
        }
        _ => format!("{} {noun}s", thousands(count)),
    }
}
