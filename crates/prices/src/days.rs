//! Puts daily bars that are stamped at different exchanges' midnights on their dates.

use std::collections::HashMap;

use sbetc_base::time::{NANOS_PER_DAY, Time, bar_nanos};

use super::Series;

const HALF_HOUR: i64 = NANOS_PER_DAY / 48;
/// In UTC. A midnight before this is in the Americas, on the same date; a later one is in the east, on the next.
const DATE_LINE: i64 = 21 * HALF_HOUR;

/// Nothing changes unless two series stamp one date differently.
pub fn align(all: &mut [Series]) {
    let mut daily: Vec<&mut Series> = all.iter_mut().filter(|series| is_at_midnights(series)).collect();
    let mut stamps = HashMap::new();
    let mut times = daily.iter().flat_map(|series| &series.bars.times);
    if daily.len() < 2 || times.all(|&time| *stamps.entry(date(time)).or_insert(time) == time) {
        return;
    }
    for Series { bars, notes, stamps, .. } in daily.iter_mut().map(|series| &mut **series) {
        if let Some(&time) = bars.times.iter().find(|&&time| date(time) != time) {
            notes.push(format!(
                "its daily bars were moved to their dates, such as {time} to {}, to join the others",
                date(time)
            ));
            *stamps = bars.times.clone();
            bars.times.iter_mut().for_each(|time| *time = date(*time));
        }
    }
}

/// Returns the date of each daily bar, as midnight in UTC. A stamp that is no midnight is on its date in UTC.
pub fn dates(times: &[Time], is_at_midnights: bool) -> Vec<Time> {
    let in_utc = |time: Time| Time(time.0.saturating_sub(time.0.rem_euclid(NANOS_PER_DAY)));
    times.iter().copied().map(if is_at_midnights || look_like_midnights(times) { date } else { in_utc }).collect()
}

/// Midnight in UTC of the date whose midnight `time` is somewhere.
fn date(time: Time) -> Time {
    Time(time.0.saturating_add(NANOS_PER_DAY - DATE_LINE).div_euclid(NANOS_PER_DAY).saturating_mul(NANOS_PER_DAY))
}

fn is_at_midnights(series: &Series) -> bool {
    let times = &series.bars.times;
    let has_one_per_date = times.windows(2).all(|pair| date(pair[0]) < date(pair[1]));
    has_one_per_date && (series.is_at_midnights || (bar_nanos(times) > 0 && look_like_midnights(times)))
}

/// For stamps in UTC. An evening one could be a close, unless its week runs from Sunday to Thursday.
fn look_like_midnights(times: &[Time]) -> bool {
    const FRIDAY: i64 = 1;
    const SUNDAY: i64 = 3;
    let evenings = || times.iter().filter(|time| time.0.rem_euclid(NANOS_PER_DAY) >= DATE_LINE);
    let on = |weekday| evenings().filter(|time| time.0.div_euclid(NANOS_PER_DAY).rem_euclid(7) == weekday).count();
    times.iter().all(|time| time.0 % HALF_HOUR == 0) && (evenings().count() == 0 || on(SUNDAY) > 10 * on(FRIDAY))
}
