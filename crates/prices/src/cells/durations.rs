//! Lengths of time, which stand for times of day beside a column of dates.

use jiff::{Span, SpanRelativeTo};
use sbetc_base::time::NANOS_PER_DAY;

use super::{clock, day_numbers, digits};

/// In nanoseconds, from pandas' `0 days 09:30:00` or ISO 8601's `PT9H30M`.
pub fn parse(cell: &str) -> Option<i64> {
    if cell.starts_with('P') {
        let duration = cell.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
        return duration.as_nanos().try_into().ok();
    }
    let (days, rest) = digits(cell);
    let clock = clock::parse(rest.strip_prefix(" days")?).filter(|clock| clock.zone.is_none())?;
    days.parse::<i64>().ok()?.checked_mul(NANOS_PER_DAY)?.checked_add(clock.nanos)
}

/// In nanoseconds, from a spreadsheet's `0.39583`.
pub fn fraction_of_day(cell: &str) -> Option<i64> {
    let (fraction, rest) = cell.strip_prefix('0').map(|rest| digits(rest.strip_prefix(['.', ',']).unwrap_or(rest)))?;
    (rest.is_empty() && (cell == "0" || fraction.len() + 2 == cell.len())).then(|| day_numbers::time_of_day(fraction))
}
