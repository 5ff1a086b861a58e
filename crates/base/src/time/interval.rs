//! The length of a bar, which says what round a stamp belongs to.

use core::fmt;
use core::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{NANOS_PER_DAY, NANOS_PER_SECOND, Time};
use crate::prelude::*;

const SECONDS_PER_DAY: u32 = 86_400;
const SECONDS_PER_WEEK: u32 = 7 * SECONDS_PER_DAY;
const LONGEST_SECONDS: u32 = 52 * SECONDS_PER_WEEK;
const UNITS: [(&str, u32); 5] = [("w", SECONDS_PER_WEEK), ("d", SECONDS_PER_DAY), ("h", 3_600), ("m", 60), ("s", 1)];
/// A day begins at 14:45 UTC on the date before. That is after New York opens and before Europe closes, so the opening
/// stamps of one trading day fall together, from Sydney's and the futures' evening to New York's. So do its closing
/// stamps in Europe and America, with the midnight at which a coin's day ends.
const DAY_LEAD_NANOS: i64 = (9 * 60 + 15) * 60 * NANOS_PER_SECOND;
/// A week's round is stamped on a Monday, and the epoch began on a Thursday.
const FIRST_MONDAY: i64 = 4;
/// A week begins on the Friday before, so that a Friday's close meets the Sunday midnight at which a coin's week ends.
const WEEK_LEAD_DAYS: i64 = 3;

/// However short the bars, a signal that comes within this time of a close can still be traded at it.
pub const PROMPT_NANOS: i64 = 10 * NANOS_PER_SECOND;

/// It is a whole number of seconds, and from one day on a whole number of days.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BarInterval {
    seconds: u32,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("not a bar interval: give whole seconds, minutes, hours, days or weeks, such as 5m, 4h or 1d, up to 52w")]
pub struct IntervalError;

impl BarInterval {
    pub fn nanos(self) -> i64 {
        i64::from(self.seconds) * NANOS_PER_SECOND
    }

    /// Returns the time of the round that a bar with this stamp belongs to.
    pub fn round_of(self, stamp: Time) -> Time {
        let floor = |value: i64, length: i64| value.saturating_sub(value.rem_euclid(length));
        if self.seconds < SECONDS_PER_DAY {
            // A stamp such as 09:59:59.999, or one from a clock that is a little slow, stands for 10:00.
            return Time(floor(stamp.0.saturating_add(self.nanos() / 10), self.nanos()));
        }
        let (day, days) =
            (stamp.0.saturating_add(DAY_LEAD_NANOS).div_euclid(NANOS_PER_DAY), self.nanos() / NANOS_PER_DAY);
        let first_day = if days % 7 == 0 {
            floor(day - FIRST_MONDAY + WEEK_LEAD_DAYS, days) + FIRST_MONDAY
        } else {
            floor(day, days)
        };
        Time(first_day.saturating_mul(NANOS_PER_DAY))
    }

    /// Says whether the first of a round's closes is gone by the time of its last. A coin's hourly bar ends half an hour
    /// before a stock's, whose close then tells of the coin's next move. A daily bar's stamp does not say when it ended.
    pub fn has_bars_ending_apart(self, first_stamp: Time, last_stamp: Time) -> bool {
        self.seconds < SECONDS_PER_DAY && last_stamp.since(first_stamp) > (self.nanos() / 4).max(PROMPT_NANOS)
    }
}

impl FromStr for BarInterval {
    type Err = IntervalError;

    fn from_str(text: &str) -> Result<Self, IntervalError> {
        let (count, unit) = text.split_at(text.find(|letter: char| !letter.is_ascii_digit()).ok_or(IntervalError)?);
        // A capital M means months on most exchanges, and must not pass for minutes.
        let unit = if unit == "min" { "m" } else { Some(unit).filter(|&unit| unit != "M").ok_or(IntervalError)? };
        let (_, length) = UNITS.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)).ok_or(IntervalError)?;
        let seconds = count.parse::<u32>().ok().and_then(|count| count.checked_mul(length));
        let is_whole = |seconds: &u32| *seconds < SECONDS_PER_DAY || seconds.is_multiple_of(SECONDS_PER_DAY);
        let seconds = seconds.filter(|seconds| (1..=LONGEST_SECONDS).contains(seconds)).filter(is_whole);
        seconds.map(|seconds| Self { seconds }).ok_or(IntervalError)
    }
}

impl fmt::Display for BarInterval {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, length) =
            UNITS.into_iter().find(|&(_, length)| self.seconds.is_multiple_of(length)).unwrap_or(("s", 1));
        write!(formatter, "{}{name}", self.seconds / length)
    }
}

impl Serialize for BarInterval {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_string())
    }
}

impl<'de> Deserialize<'de> for BarInterval {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stamps_of_one_bar_share_a_round() {
        for (interval, round, stamps) in [
            (
                "1m",
                "2026-01-06T10:00Z",
                &["2026-01-06T09:59:59.999Z", "2026-01-06T10:00:01Z", "2026-01-06T10:00:50Z"][..],
            ),
            ("1h", "2026-01-06T14:00Z", &["2026-01-06T14:00Z", "2026-01-06T14:29:59Z", "2026-01-06T14:30:01Z"]),
            // These open a coin, a future, a currency and stocks in New York and London, in winter and in summer.
            ("1d", "2026-01-06", &["2026-01-06", "2026-01-05T23:00Z", "2026-01-05T22:00Z", "2026-01-06T14:30Z"]),
            ("1d", "2026-07-07", &["2026-07-06T22:00Z", "2026-07-06T21:00Z", "2026-07-07T13:30Z", "2026-07-07T07:00Z"]),
            // These are local midnights.
            ("1d", "2026-01-06", &["2026-01-06T00:00+09:00", "2026-01-06T00:00+01:00", "2026-01-06T00:00-05:00"]),
            // These close London, New York, a future and a coin.
            (
                "1d",
                "2026-07-07",
                &["2026-07-06T15:30Z", "2026-07-06T20:00Z", "2026-07-06T21:00Z", "2026-07-06T23:59:59Z"],
            ),
            ("1w", "2026-01-05", &["2026-01-04T23:00Z", "2026-01-06T14:30Z", "2026-01-02T21:00Z"]),
        ] {
            let (interval, round) = (interval.parse::<BarInterval>().unwrap(), round.parse().unwrap());
            stamps.iter().for_each(|stamp| assert_eq!(interval.round_of(stamp.parse().unwrap()), round, "{stamp}"));
        }
    }

    #[test]
    fn a_rounds_own_time_is_in_it_and_the_next_bar_is_not() {
        for interval in
            ["1s", "7m", "5h", "1d", "3d", "15d", "1w", "2w"].map(|text| text.parse::<BarInterval>().unwrap())
        {
            for stamp in (-500..500).map(|step| Time(step * 7_654_321_987_654)) {
                let round = interval.round_of(stamp);
                assert_eq!(interval.round_of(round), round);
                assert_eq!(interval.round_of(Time(stamp.0 + interval.nanos())), Time(round.0 + interval.nanos()));
            }
            assert!(interval.round_of(Time(i64::MIN)) < interval.round_of(Time(i64::MAX)));
        }
    }

    #[test]
    fn an_interval_is_written_in_its_largest_unit() {
        let read = |text: &str| text.parse::<BarInterval>().map(|interval| interval.to_string()).ok();
        for (text, written) in
            [("60s", "1m"), ("5min", "5m"), ("24h", "1d"), ("1D", "1d"), ("14d", "2w"), ("90m", "90m")]
        {
            assert_eq!(read(text).as_deref(), Some(written));
        }
        for text in ["", "5", "m", "0m", "-1d", "1.5h", "1M", "1mo", "36h", "53w", "99999999999w", "1é"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
