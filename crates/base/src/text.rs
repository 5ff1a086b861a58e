//! Wording and escaping for text that people read.

use crate::prelude::*;

/// As in "1 gap" and "2 gaps".
pub fn counted(count: impl core::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// Writes a number to three significant digits.
pub fn rounded(value: f64) -> String {
    format!("{:?}", format!("{value:.2e}").parse().unwrap_or(value))
}

/// A user's text as it may appear in a message.
pub fn quoted(text: &str) -> String {
    format!("{:?}", format!("{text:.60}"))
}

/// Keeps a spreadsheet from running a cell as a formula.
pub fn csv_text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.to_owned() }
}

/// Returns whether one letter was added, dropped or changed, or two neighbours swapped.
pub fn is_one_slip(given: &str, known: &str) -> bool {
    let same = given.bytes().zip(known.bytes()).take_while(|(one, other)| one == other).count();
    let (given, known) = (&given.as_bytes()[same..], &known.as_bytes()[same..]);
    let is_swap = given.len() > 1 && known.len() > 1 && [given[0], given[1]] == [known[1], known[0]];
    [(1, 0), (0, 1), (1, 1), (2, 2)].into_iter().any(|(extra, lacking)| {
        (extra < 2 || is_swap) && given.get(extra..).is_some_and(|rest| Some(rest) == known.get(lacking..))
    })
}
