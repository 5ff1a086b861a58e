//! One date, with any time of day after it.

use std::collections::HashMap;
use std::sync::LazyLock;

use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset};
use sbetc_base::time::{NANOS_PER_SECOND, Time};

use super::{clock, digits};
use crate::DateOrder;

/// How each month's name starts in English, German, French, Spanish, Italian, Portuguese, Dutch, Swedish and Polish.
const MONTHS: [&str; 12] = [
    "jan ene gen jän sty",
    "feb fév fev lut",
    "mar mär mrz mrt maa",
    "apr avr abr kwi",
    "may mai mag mei maj",
    "jun juin giu cze",
    "jul juil lug lip",
    "aug aoû aou ago sie",
    "sep set wrz",
    "oct okt ott out paź",
    "nov lis",
    "dec dez déc dic gru",
];
/// Japanese eras, and the year before each one's first.
const ERAS: [(&str, i16); 3] = [("昭和", 1925), ("平成", 1988), ("令和", 2018)];
/// Taiwan's exchanges count years from here, as in 113/01/02.
const REPUBLIC_OF_CHINA: i16 = 1911;
pub const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

pub struct Stamp {
    pub time: Time,
    /// In the hour that a zone repeats when summer time ends, the second instant with this spelling.
    pub repeat: Option<Time>,
    /// In the zone that it was written in.
    pub is_midnight: bool,
}

pub fn looks_like_date(cell: &str) -> bool {
    cell.len() < 80 && ORDERS.iter().any(|&order| parse(cell, order).is_some())
}

pub fn parse(cell: &str, order: DateOrder) -> Option<Stamp> {
    let (date, rest) = iso_date(cell).or_else(|| spelled_date(cell, order))?;
    // pandas writes a week as its first and last days.
    let is_week = rest.strip_prefix('/').and_then(iso_date).is_some_and(|(_, rest)| rest.is_empty());
    at_clock(date, if is_week { "" } else { rest })
}

/// `date` at the time of day, and in the zone, that `clock` spells.
pub fn at_clock(date: Date, clock: &str) -> Option<Stamp> {
    let clock::Clock { nanos, zone } = clock::parse(clock)?;
    let local = Time(Time::from_civil(date.into(), Offset::UTC).ok()?.0.checked_add(nanos)?);
    let instant = |offset: Offset| local.0.checked_sub(i64::from(offset.seconds()) * NANOS_PER_SECOND).map(Time);
    let civil = || -> DateTime { Offset::UTC.to_datetime(local.timestamp()) };
    let (time, repeat) = match zone.map(|zone| zone.to_ambiguous_timestamp(civil()).offset()) {
        None => (local, None),
        Some(AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Gap { before: offset, .. }) => {
            (instant(offset)?, None)
        }
        Some(AmbiguousOffset::Fold { before, after }) => (instant(before)?, instant(after)),
    };
    Some(Stamp { time, repeat, is_midnight: nanos == 0 })
}

/// The commonest spelling, read quickly.
fn iso_date(cell: &str) -> Option<(Date, &str)> {
    let (date, rest) = cell.split_at_checked(10).filter(|(_, rest)| digits(rest).0.is_empty())?;
    let [y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = *date.as_bytes() else { return None };
    let number = |digits: &[u8]| {
        digits.iter().try_fold(0, |sum, digit| digit.is_ascii_digit().then(|| sum * 10 + i16::from(digit - b'0')))
    };
    Some((Date::new(number(&[y0, y1, y2, y3])?, number(&[m0, m1])? as i8, number(&[d0, d1])? as i8).ok()?, rest))
}

fn spelled_date(cell: &str, order: DateOrder) -> Option<(Date, &str)> {
    let era = ERAS.iter().find(|era| cell.starts_with(era.0)).map(|era| era.1);
    let ([first, second, third], month, rest) = date_parts(cell)?;
    let is_year_first = first.len() > 2 || cell.contains(['年', '년']);
    let (year, month, day) = match (month, order) {
        (Some(month), _) if is_year_first || (order == DateOrder::Ymd && second.len() < 4) => (first, month, second),
        (Some(month), _) => (second, month, first),
        (None, _) if is_year_first => (first, second.parse().ok()?, third),
        (None, DateOrder::Dmy) => (third, second.parse().ok()?, first),
        (None, DateOrder::Mdy) => (third, first.parse().ok()?, second),
        (None, DateOrder::Ymd) => (first, second.parse().ok()?, third),
    };
    let year = match (era, year.len(), year.parse::<i16>().ok()?) {
        (Some(era), _, year) => era + year,
        (_, 4, year) => year,
        (_, 3, year @ 100..150) => REPUBLIC_OF_CHINA + year,
        (_, 2, year) => in_century(year),
        _ => return None,
    };
    Some((Date::new(year, month, day.parse().ok()?).ok()?, after_day(rest)))
}

/// A year of two digits.
pub fn in_century(year: i16) -> i16 {
    year + if year < 60 { 2000 } else { 1900 }
}

/// Three numbers, or two and a named month, and what follows them.
fn date_parts(cell: &str) -> Option<([&str; 3], Option<i8>, &str)> {
    let (mut numbers, mut count, mut month, mut rest) = ([""; 3], 0, None, cell);
    while count + usize::from(month.is_some()) < 3 {
        rest = rest.trim_start_matches([' ', '-', '/', '.', ',', '\u{a0}']);
        let (number, after) = digits(rest);
        // Ten digits from 18 on are the epochs of 2027.
        let centuries = if number.len() == 10 { "19".."21" } else { "18".."21" };
        if count == 0 && matches!(number.len(), 8 | 10 | 12 | 14) && centuries.contains(&&number[..2]) {
            (numbers, count, rest) = ([&number[..4], &number[4..6], &number[6..8]], 3, &rest[8..]);
        } else if matches!(number.len(), 1 | 2 | 4)
            || (count == 0 && number.len() == 3 && after.starts_with(['/', '年']))
        {
            (numbers[count], rest) = (number, after);
            count += 1;
        } else {
            // A month, or a word such as a weekday, "de", 年 or the "th" of 4th.
            let (word, after) = rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
            (month, rest) = (month_named(word).or(month), (!word.is_empty()).then_some(after)?);
        }
    }
    Some((numbers, month, rest))
}

pub fn month_named(word: &str) -> Option<i8> {
    static BY_START: LazyLock<HashMap<&str, i8>> = LazyLock::new(|| {
        MONTHS.iter().zip(1..).flat_map(|(starts, month)| starts.split(' ').map(move |start| (start, month))).collect()
    });
    let word = word.to_lowercase();
    // A start has three or four letters, of which one may take two bytes.
    [3, 4].into_iter().find_map(|bytes| BY_START.get(word.get(..bytes)?)).copied()
}

/// Passes the sign for "day", a closing dot, and a weekday such as (木).
fn after_day(rest: &str) -> &str {
    let rest = rest.strip_prefix(['日', '일']).or_else(|| rest.strip_prefix(". ")).unwrap_or(rest);
    let weekday = rest.trim_start().strip_prefix(['(', '（']).and_then(|inside| inside.split_once([')', '）']));
    weekday.filter(|(day, _)| day.chars().count() == 1).map_or(rest, |(_, after)| after)
}
