//! Learns from the times of a market's bars when it is closed, so that a night is taken for neither a gap nor a
//! stopped feed.

use serde::{Deserialize, Serialize};

use super::{DAILY, NANOS_PER_DAY, NANOS_PER_SECOND, Time, WEEKEND};
use crate::prelude::*;

const MINUTE: i64 = 60 * NANOS_PER_SECOND;
const HOUR: i64 = 60 * MINUTE;
/// No exchange stops for less between two parts of its day.
const SHORTEST_BREAK: i64 = 30 * MINUTE;
const SHORTEST_NIGHT: i64 = 6 * HOUR;
/// The first long pause passes for a night only after this much trading.
const SHORTEST_DAY: i64 = 2 * HOUR;
/// A thinly traded asset's first and last bars can be this far from the bell.
const STAMP_TOLERANCE: i64 = 5 * MINUTE;
/// This many nights are remembered, and as many shorter pauses, so that neither kind pushes the other out.
const REMEMBERED_PAUSES: usize = 6;
/// The days count from a Thursday, on which the epoch began.
const FRIDAY: u32 = 1;
const SATURDAY: u32 = 2;
const SUNDAY: u32 = 3;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Pause {
    /// This is the time of the last bar before it.
    from: Time,
    nanos: i64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TradingHours {
    /// The oldest comes first.
    pauses: Vec<Pause>,
    /// Bars have come since this time with no pause as long as a night.
    trading_since: Option<Time>,
    has_no_nights: bool,
    /// There is a bit for each day of the week that has had a bar.
    weekdays: u8,
}

fn weekday(time: Time) -> u32 {
    time.0.div_euclid(NANOS_PER_DAY).rem_euclid(7) as u32
}

/// Summer time moves an exchange's hours by one.
fn is_same_time_of_day(one: Time, other: Time) -> bool {
    let apart = (one.0.abs_diff(other.0) % NANOS_PER_DAY as u64) as i64;
    let apart = apart.min(NANOS_PER_DAY - apart);
    apart.min((apart - HOUR).abs()) <= STAMP_TOLERANCE
}

impl Pause {
    fn end(self) -> Time {
        Time(self.from.0.saturating_add(self.nanos))
    }

    fn is_overnight(self) -> bool {
        self.nanos >= SHORTEST_NIGHT
    }

    fn is_like(self, other: Self) -> bool {
        (self.nanos - other.nanos).abs() <= STAMP_TOLERANCE && is_same_time_of_day(self.from, other.from)
    }

    /// Says whether this is the `earlier` one over again, on one of the next few days.
    fn repeats(self, earlier: Self) -> bool {
        let days_later = (NANOS_PER_DAY - 2 * HOUR) as u64..=*WEEKEND.end();
        self.is_like(earlier) && days_later.contains(&self.from.0.abs_diff(earlier.from.0))
    }
}

impl TradingHours {
    pub fn note_bar(&mut self, time: Time) {
        self.trading_since.get_or_insert(time);
        self.weekdays |= 1 << weekday(time);
    }

    /// Takes a pause between two bars that are shorter than a day, and says whether the market seems to have been closed.
    pub fn note_pause(&mut self, (from, to): (Time, Time)) -> bool {
        let pause = Pause { from, nanos: to.since(from) };
        if pause.nanos < SHORTEST_BREAK {
            return false;
        }
        let is_closure = if pause.is_overnight() {
            let traded = self.trading_since.replace(to).map_or(0, |since| from.since(since));
            self.has_no_nights |= traded > NANOS_PER_DAY;
            if pause.nanos.unsigned_abs() > *WEEKEND.end() {
                return false;
            }
            if self.has_no_nights { self.is_weekend(pause) } else { self.is_night(pause, traded) }
        } else {
            self.pauses.iter().any(|&earlier| pause.repeats(earlier))
        };
        self.remember(pause);
        is_closure
    }

    /// A half day or a holiday changes a night's length, but the market opens again at its usual time.
    fn is_night(&self, pause: Pause, traded: i64) -> bool {
        let mut days = (1..=pause.nanos / NANOS_PER_DAY).map(|days| weekday(Time(pause.from.0 + days * NANOS_PER_DAY)));
        if pause.nanos >= 2 * NANOS_PER_DAY && days.all(|day| self.trades_on(day)) {
            // Two holidays in a row are rarer than an outage.
            return false;
        }
        let mut nights = self.pauses.iter().filter(|earlier| earlier.is_overnight()).peekable();
        if nights.peek().is_none() {
            return traded >= SHORTEST_DAY;
        }
        nights.any(|earlier| is_same_time_of_day(earlier.end(), pause.end()))
    }

    /// Currencies and futures trade through the night, and stop from Friday to Sunday.
    fn is_weekend(&self, pause: Pause) -> bool {
        weekday(pause.from) == FRIDAY && weekday(pause.end()) >= SUNDAY && !self.trades_on(SATURDAY)
    }

    fn remember(&mut self, pause: Pause) {
        self.pauses.retain(|&earlier| !pause.is_like(earlier));
        let is_of_its_kind = |earlier: &Pause| earlier.is_overnight() == pause.is_overnight();
        if self.pauses.iter().filter(|earlier| is_of_its_kind(earlier)).count() == REMEMBERED_PAUSES {
            self.pauses.remove(self.pauses.iter().position(is_of_its_kind).unwrap_or(0));
        }
        self.pauses.push(pause);
    }

    pub fn trades_every_day(&self) -> bool {
        self.weekdays.count_ones() == 7
    }

    fn trades_on(&self, weekday: u32) -> bool {
        self.weekdays & 1 << weekday != 0
    }

    /// Returns the time that the bar after the `last` should have.
    pub fn next_bar_after(&self, last: Time, bar_nanos: i64) -> Time {
        let after = |nanos: i64| Time(last.0.saturating_add(nanos));
        if bar_nanos.unsigned_abs() >= *DAILY.start() {
            return if DAILY.contains(&bar_nanos.unsigned_abs()) {
                self.next_open_day(after(bar_nanos))
            } else {
                after(bar_nanos)
            };
        }
        let starting_now = || self.pauses.iter().filter(|pause| is_same_time_of_day(pause.from, last));
        let daily = starting_now().map(|pause| pause.nanos).filter(|&nanos| nanos < NANOS_PER_DAY).max();
        let weekly =
            starting_now().filter(|pause| pause.nanos >= NANOS_PER_DAY && weekday(pause.from) == weekday(last));
        let reopening = daily.map(|nanos| self.next_open_day(after(nanos)));
        reopening.max(weekly.map(|pause| after(pause.nanos)).min()).unwrap_or(after(bar_nanos))
    }

    /// Until a whole week has been seen, a market is taken to close on Saturdays and Sundays.
    fn next_open_day(&self, time: Time) -> Time {
        let may_open =
            |day| self.trades_on(day) || (self.weekdays.count_ones() < 5 && day != SATURDAY && day != SUNDAY);
        let mut days = (0..7).map(|days| Time(time.0.saturating_add(days * NANOS_PER_DAY)));
        days.find(|&day| may_open(weekday(day))).unwrap_or(time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BAR: i64 = 15 * MINUTE;

    /// The hours count from a Monday's midnight.
    fn at(hours: f64) -> Time {
        Time("2026-01-05".parse::<Time>().unwrap().0 + (hours * HOUR as f64) as i64)
    }

    /// Returns the hours at which the pauses that are no closures began, and those of the bars that came later than foreseen.
    fn surprises(days: i32, is_open: impl Fn(i32, f64) -> bool) -> [Vec<f64>; 2] {
        let hours = (0..96 * days).map(|quarter| f64::from(quarter) / 4.0);
        let bars: Vec<f64> = hours.filter(|hour| is_open((hour / 24.0) as i32, hour % 24.0)).collect();
        let (mut learned, mut gaps, mut overdue) = (TradingHours::default(), Vec::new(), Vec::new());
        for pair in bars.windows(2) {
            let span = (at(pair[0]), at(pair[1]));
            learned.note_bar(span.0);
            if learned.next_bar_after(span.0, BAR) < span.1 {
                overdue.push(pair[0]);
            }
            if span.1.0 - span.0.0 > BAR && !learned.note_pause(span) {
                gaps.push(pair[0]);
            }
        }
        [gaps, overdue]
    }

    #[test]
    fn nights_weekends_holidays_half_days_and_summer_time_are_no_gaps() {
        let [gaps, overdue] = surprises(28, |day, hour| {
            let hour = hour + f64::from(day >= 21);
            day % 7 < 5 && day != 10 && (14.5..if day == 11 { 18.0 } else { 21.0 }).contains(&hour)
        });
        assert!(gaps.is_empty(), "{gaps:?}");
        // These are the first night, the holiday and the half day.
        assert_eq!(overdue, [20.75, 9.0 * 24.0 + 20.75, 11.0 * 24.0 + 17.75]);
    }

    #[test]
    fn a_morning_or_an_hour_that_a_feed_loses_is_a_gap() {
        let is_lost = |day, hour| (day == 2 && hour < 18.0) || (day == 3 && (16.0..17.0).contains(&hour));
        let [gaps, _] = surprises(5, |day, hour| (14.5..21.0).contains(&hour) && !is_lost(day, hour));
        assert_eq!(gaps, [24.0 + 20.75, 72.0 + 15.75]);
    }

    #[test]
    fn a_futures_daily_break_is_known_from_the_second_day_and_its_weekend_at_once() {
        let is_weekend =
            |day: i32, hour| day % 7 == 5 || (day % 7 == 4 && hour >= 22.0) || (day % 7 == 6 && hour < 23.0);
        let [gaps, overdue] = surprises(21, |day, hour| !is_weekend(day, hour) && !(22.0..23.0).contains(&hour));
        assert_eq!([gaps, overdue], [vec![21.75], vec![21.75, 96.0 + 21.75]]);
    }

    #[test]
    fn a_lunch_break_is_remembered_for_good_and_two_lost_weekdays_are_a_gap() {
        let [gaps, _] = surprises(140, |day, hour| {
            day % 7 < 5 && !matches!(day, 71 | 72) && hour < 6.0 && !(2.5..3.5).contains(&hour)
        });
        assert_eq!(gaps, [2.25, 70.0 * 24.0 + 5.75]);
    }

    #[test]
    fn a_market_that_never_closes_has_no_nights() {
        let [gaps, _] = surprises(14, |day, hour| !matches!(day, 2 | 3 | 12) || hour > 23.5);
        assert_eq!(gaps, [47.75, 71.75, 287.75]);
    }
}
