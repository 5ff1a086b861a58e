//! Times of day, and their zones.

use jiff::tz::{Offset, TimeZone};
use sbetc_base::time::{NANOS_PER_SECOND, zone_named};

use super::digits;

/// The words for before and after noon.
const HALVES: [(&str, &str); 5] =
    [("am", "pm"), ("a.m.", "p.m."), ("오전", "오후"), ("上午", "下午"), ("午前", "午後")];
const SEPARATORS: [char; 8] = [':', '時', '时', '시', '分', '분', '秒', '초'];

pub struct Clock {
    /// Since midnight.
    pub nanos: i64,
    /// `None` is UTC.
    pub zone: Option<TimeZone>,
}

impl Clock {
    fn new([hour, minute, second]: [i64; 3], nanos: i64, zone: Option<TimeZone>) -> Option<Self> {
        (hour <= 24 && minute < 60 && second <= 60)
            .then(|| Self { nanos: ((hour * 60 + minute) * 60 + second) * NANOS_PER_SECOND + nanos, zone })
    }
}

pub fn looks_like_clock(cell: &str) -> bool {
    cell.contains(':') && parse(cell).is_some()
}

/// No text is midnight.
pub fn parse(text: &str) -> Option<Clock> {
    iso_clock(text).or_else(|| spelled_clock(text))
}

/// The commonest spelling, read quickly.
fn iso_clock(text: &str) -> Option<Clock> {
    let (clock, offset) = text.split_at_checked(9)?;
    let [b'T' | b' ', h0, h1, b':', m0, m1, b':', s0, s1] = *clock.as_bytes() else { return None };
    let zone = match offset.as_bytes() {
        [] | [b'Z'] => None,
        [b'+' | b'-', _, _, b':', _, _] => Some(TimeZone::fixed(parse_offset(offset)?)),
        _ => return None,
    };
    let number = |tens: u8, units: u8| {
        (tens.is_ascii_digit() && units.is_ascii_digit()).then(|| i64::from((tens - b'0') * 10 + (units - b'0')))
    };
    Clock::new([number(h0, h1)?, number(m0, m1)?, number(s0, s1)?], 0, zone)
}

fn spelled_clock(text: &str) -> Option<Clock> {
    let text = text.trim_start_matches([' ', 'T', ',', '_', '\u{a0}']);
    let (half_before, text) =
        text.split_at(text.find(|c: char| c.is_ascii_digit()).filter(|_| !text.is_ascii()).unwrap_or(0));
    let ([mut hour, minute, second], rest) = hour_minute_second(text)?;
    let (fraction, rest) = rest.strip_prefix(['.', ',']).map_or(("", rest), digits);
    let nanos = fraction.bytes().chain([b'0'; 9]).take(9).fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
    let (words, offset) = rest.split_at(offset_start(rest));
    let mut zone = None;
    for word in half_before.split_whitespace().chain(words.split_whitespace()) {
        let is = |half: &str| word.eq_ignore_ascii_case(half);
        match HALVES.iter().find(|(before, after)| is(before) || is(after)) {
            Some((_, after)) if hour <= 12 => hour = hour % 12 + if is(after) { 12 } else { 0 },
            _ => zone = Some(zone_named(word.trim_matches(['[', ']', '(', ')']))?),
        }
    }
    if !offset.is_empty() {
        zone = Some(TimeZone::fixed(parse_offset(offset)?));
    }
    Clock::new([hour, minute, second], nanos, zone)
}

fn hour_minute_second(text: &str) -> Option<([i64; 3], &str)> {
    let (first, mut rest) = digits(text);
    let number: i64 = if first.is_empty() { 0 } else { first.parse().ok()? };
    match first.len() {
        0 => Some(([0; 3], rest)),
        2 if rest.is_empty() => Some(([number, 0, 0], rest)),
        3 | 4 => Some(([number / 100, number % 100, 0], rest)),
        5 | 6 => Some(([number / 10_000, number / 100 % 100, number % 100], rest)),
        1 | 2 if rest.starts_with(SEPARATORS) => {
            let mut parts = [number, 0, 0];
            for part in &mut parts[1..] {
                if let Some((number, after)) = rest.strip_prefix(SEPARATORS).map(str::trim_start).map(digits)
                    && !number.is_empty()
                {
                    (*part, rest) = (number.parse().ok()?, after);
                }
            }
            Some((parts, rest.trim_start_matches(&SEPARATORS[1..])))
        }
        _ => None,
    }
}

/// A sign starts an offset unless it is inside a zone's name, as in `Etc/GMT+5`.
fn offset_start(text: &str) -> usize {
    text.find(['+', '-']).filter(|&sign| !text[..sign].contains('/')).unwrap_or(text.len())
}

/// The offset decides, so a zone's name after it is only checked.
fn parse_offset(text: &str) -> Option<Offset> {
    let (number, name) = text[1..].split_at(text[1..].find([' ', '[']).unwrap_or(text.len() - 1));
    if !name.is_empty() {
        zone_named(name.trim_matches([' ', '[', ']', '(', ')']))?;
    }
    let (hours, minutes) = number.split_once(':').or_else(|| match number.len() {
        1 | 2 => Some((number, "0")),
        length => number.split_at_checked(length.checked_sub(2)?),
    })?;
    let (hours, minutes) = (i32::from(hours.parse::<u8>().ok()?), i32::from(minutes.parse::<u8>().ok()?));
    let seconds = (hours * 60 + minutes) * if text.starts_with('-') { -60 } else { 60 };
    Offset::from_seconds(seconds).ok().filter(|_| hours <= 14 && minutes < 60)
}
