//! Wording and escaping for text that people read.

use crate::prelude::*;

/// As in "1 gap" and "2 gaps".
pub fn counted(count: impl core::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// Writes a number to three significant digits, with an exponent only if it is absurdly small or large.
pub fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if (1e-9..1.0).contains(&value.abs()) { value.to_string() } else { format!("{value:?}") }
}

/// Reads a share that is written as 0.001, 0.1% or 10bp.
pub fn parse_fraction(text: &str) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase();
    let in_units = |(unit, places): (&str, u8)| Some((text.strip_suffix(unit)?.trim_end(), places));
    let Some((number, places)) = [("%", 2), ("bp", 4), ("bps", 4)].into_iter().find_map(in_units) else {
        return text.parse().ok();
    };
    // Moving the point gives the very number that the plain form does, which dividing need not.
    format!("{}e-{places}", number.parse::<f64>().ok()?).parse().ok()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fraction_is_the_same_number_in_each_of_its_forms() {
        for form in ["0.0007", "7e-4", "0.07%", " 0.07 % ", "7bp", "7 BPS", "0.7e1bp"] {
            assert_eq!(parse_fraction(form), Some(0.0007), "{form}");
        }
        assert_eq!(["", "%", "1,5%", "10pb", "5%%", "inf%"].map(parse_fraction), [None; 6]);
    }

    #[test]
    fn a_small_number_has_no_exponent() {
        assert_eq!([7.241e-6, -0.5, 0.0, 12.34].map(rounded), ["0.00000724", "-0.5", "0.0", "12.3"]);
    }
}
