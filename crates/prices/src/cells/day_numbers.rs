//! Dates that could be any small number: a spreadsheet's serial days, and six digits such as 240215 or 202402.

use jiff::ToSpan;
use jiff::civil::{Date, date};
use sbetc_base::time::{NANOS_PER_DAY, NANOS_PER_MILLI, NANOS_PER_SECOND, Time};

use super::calendar::{Stamp, at_clock, in_century};
use super::digits;
use crate::DateOrder;

const SERIAL_ZERO: Date = date(1899, 12, 30);
/// The years 1927 to 2099.
const SERIAL_DAYS: std::ops::RangeInclusive<i32> = 10_000..=73_050;

pub fn looks_like_day_number(cell: &str) -> bool {
    (matches!(digits(cell).0.len(), 5 | 6) || cell.len() == "2024-02".len())
        && (serial(cell).is_some()
            || year_month(cell).is_some()
            || super::calendar::ORDERS.iter().any(|&order| six_digits(cell, order).is_some()))
}

pub fn serial(cell: &str) -> Option<Stamp> {
    let (days, rest) = digits(cell);
    let days = days.parse().ok().filter(|days| SERIAL_DAYS.contains(days))?;
    let (fraction, clock) = rest.strip_prefix(['.', ',']).map_or(("", rest), digits);
    let midnight = at_clock(SERIAL_ZERO.checked_add(days.days()).ok()?, clock)?;
    let nanos = time_of_day(fraction);
    Some(Stamp { time: Time(midnight.time.0 + nanos), is_midnight: midnight.is_midnight && nanos == 0, ..midnight })
}

/// Whether serial days are really days since 1970: they have weekend days as serials, and all five weekdays as those.
pub fn count_from_1970(serials: &[Time]) -> bool {
    const DAYS_TO_1970: i64 = 25_569;
    let weekdays = |shift: i64| {
        let from_monday = |time: &Time| (time.0.div_euclid(NANOS_PER_DAY) + shift + 3).rem_euclid(7);
        serials.iter().fold(0_u8, |seen, time| seen | 1 << from_monday(time))
    };
    serials.len() >= 10 && serials.iter().all(|time| time.0 < 0) && weekdays(DAYS_TO_1970) == 0b1_1111
}

/// The roundest time that the digits of a day's fraction allow, since 0.39583 stands for 09:30.
pub fn time_of_day(fraction: &str) -> i64 {
    let nanos = format!("0.{fraction}0").parse::<f64>().unwrap_or(0.0) * NANOS_PER_DAY as f64;
    let error = (NANOS_PER_DAY as f64 * 0.5 / 10_f64.powi(fraction.len().min(8) as i32)).ceil();
    let rounded = |unit: i64| (nanos / unit as f64).round() as i64 * unit;
    let round = [60 * NANOS_PER_SECOND, NANOS_PER_SECOND].map(rounded);
    round.into_iter().find(|&round| (round as f64 - nanos).abs() <= error).unwrap_or(rounded(NANOS_PER_MILLI))
}

/// A spreadsheet may have dropped the leading zero.
pub fn six_digits(cell: &str, order: DateOrder) -> Option<Stamp> {
    let (number, clock) = leading_number(cell)?;
    let [first, second, third] = [number / 10_000, number / 100 % 100, number % 100].map(|part| part as i8);
    let (year, month, day) = match order {
        DateOrder::Dmy => (third, second, first),
        DateOrder::Mdy => (third, first, second),
        DateOrder::Ymd => (first, second, third),
    };
    at_clock(Date::new(in_century(year.into()), month, day).ok()?, clock)
}

/// The first day of a month such as 202402 or 2024-02.
pub fn year_month(cell: &str) -> Option<Stamp> {
    if let Some((year, month)) = cell.split_once('-').filter(|(year, month)| year.len() == 4 && month.len() == 2) {
        return year_month(&[year, month].concat());
    }
    let (number, clock) = leading_number(cell).filter(|(number, _)| (190_001..210_000).contains(number))?;
    at_clock(Date::new((number / 100) as i16, (number % 100) as i8, 1).ok()?, clock)
}

fn leading_number(cell: &str) -> Option<(i32, &str)> {
    let (number, rest) = digits(cell);
    let rest = rest.strip_prefix(".0").unwrap_or(rest);
    let is_whole = matches!(number.len(), 5 | 6) && (rest.is_empty() || rest.starts_with(' '));
    Some((number.parse().ok().filter(|_| is_whole)?, rest))
}
