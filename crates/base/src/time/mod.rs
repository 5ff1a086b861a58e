//! Instants, as bars and steps carry them.

mod gaps;
mod interval;
mod spelling;
mod trading_hours;
mod zones;

use core::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::prelude::*;

pub use gaps::{DAILY, Gaps, WEEKEND, bar_nanos, is_longer_bar};
pub use interval::{BarInterval, PROMPT_NANOS};
pub use trading_hours::TradingHours;
pub use zones::zone_named;

pub const NANOS_PER_DAY: i64 = 86_400 * NANOS_PER_SECOND;
pub const NANOS_PER_SECOND: i64 = 1_000_000_000;
pub const NANOS_PER_MILLI: i64 = 1_000_000;

/// Nanoseconds since the Unix epoch, which covers the years 1678 to 2261.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub i64);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TimeError {
    #[error("not a time: use RFC 3339, such as 2026-01-31T14:30:00Z, or a Unix epoch")]
    Unreadable,
    #[error("the time is outside the years 1678 to 2261")]
    OutOfRange,
    #[error("the number looks more like a date than a Unix epoch: use RFC 3339, such as 2026-01-31T14:30:00Z")]
    DateAsNumber,
    #[error("the time's zone is not known: use a name such as America/New_York, or an offset such as -05:00")]
    UnknownZone,
    #[error("the zone's clocks skip or repeat this time: give its offset, such as -05:00")]
    ClockChange,
}

/// Writes a length of time as in "1h 30m".
pub fn duration_text(nanos: i64) -> String {
    format!("{:#}", jiff::SignedDuration::from_nanos(nanos))
}

impl Time {
    /// Nanoseconds in one unit of an epoch of this size. Any date from 1973 on is unambiguous.
    pub fn epoch_unit_nanos(magnitude: u64) -> i64 {
        match magnitude {
            0..100_000_000_000 => NANOS_PER_SECOND,
            100_000_000_000..100_000_000_000_000 => NANOS_PER_MILLI,
            100_000_000_000_000..100_000_000_000_000_000 => 1_000,
            _ => 1,
        }
    }

    /// Reads an epoch in seconds, milliseconds, microseconds or nanoseconds, going by its size.
    pub fn from_epoch(epoch: i64) -> Result<Self, TimeError> {
        Self::from_units(epoch, 0.0, Self::epoch_unit_nanos(epoch.unsigned_abs()))
    }

    /// The fraction is rounded to microseconds, past which a float holds only noise.
    pub fn from_units(whole: i64, fraction: f64, unit_nanos: i64) -> Result<Self, TimeError> {
        let micros = (fraction * unit_nanos as f64 / 1e3).round() as i64;
        let nanos = whole.checked_mul(unit_nanos).and_then(|nanos| nanos.checked_add(micros * 1_000));
        nanos.map(Self).ok_or(TimeError::OutOfRange)
    }

    pub fn from_timestamp(timestamp: Timestamp) -> Result<Self, TimeError> {
        i64::try_from(timestamp.as_nanosecond()).map(Self).map_err(|_| TimeError::OutOfRange)
    }

    pub fn from_millis(millis: i64) -> Self {
        Self(millis.saturating_mul(NANOS_PER_MILLI))
    }

    pub fn millis(self) -> i64 {
        self.0.div_euclid(NANOS_PER_MILLI)
    }

    /// Returns the nanoseconds from an `earlier` time to this one, which are negative if it is not earlier.
    pub fn since(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }

    pub fn timestamp(self) -> Timestamp {
        Timestamp::from_nanosecond(self.0.into()).expect("jiff covers every i64 of nanoseconds")
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.timestamp().fmt(formatter)
    }
}

/// RFC 3339 in JSON, nanoseconds in the store.
impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() { serializer.collect_str(self) } else { serializer.serialize_i64(self.0) }
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(TimeVisitor)
        } else {
            i64::deserialize(deserializer).map(Self)
        }
    }
}

struct TimeVisitor;

impl de::Visitor<'_> for TimeVisitor {
    type Value = Time;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an RFC 3339 string or a Unix epoch number")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Time, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, epoch: i64) -> Result<Time, E> {
        Time::from_integer(epoch).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, epoch: u64) -> Result<Time, E> {
        self.visit_i64(i64::try_from(epoch).map_err(|_| E::custom(TimeError::OutOfRange))?)
    }

    fn visit_f64<E: de::Error>(self, epoch: f64) -> Result<Time, E> {
        Time::from_float(epoch).map_err(E::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_an_instant_is_the_same_time() {
        for json in [
            r#""2024-03-01T10:00:00Z""#,
            r#""2024-03-01T12:00+02:00""#,
            r#""2024-03-01 10:00:00""#,
            r#""2024-03-01T11:00:00.000000000999+01:00""#,
            "20240301100000",
            r#""20240301 05:00:00 US/Eastern""#,
            r#""2024-03-01T19:00[Asia/Tokyo]""#,
            r#""2024-03-01T11:00+01:00[Europe/Berlin]""#,
            r#""2024-03-01 10:00:00 UTC""#,
            "1709287200",
            r#""1709287200""#,
            "1709287200.0",
            "1709287200000",
            "1709287200000000",
            "1709287200000000000",
        ] {
            let time: Time = serde_json::from_str(json).unwrap();
            assert_eq!(time.to_string(), "2024-03-01T10:00:00Z", "{json}");
        }
    }

    #[test]
    fn fractions_and_times_before_1970_are_kept() {
        let read = |json| serde_json::from_str::<Time>(json).unwrap().to_string();
        assert_eq!(read("1709287200.1"), "2024-03-01T10:00:00.1Z");
        assert_eq!(read("-86400"), "1969-12-31T00:00:00Z");
    }

    #[test]
    fn a_date_written_as_a_number_is_read_or_refused_but_never_1970() {
        let read = |json| serde_json::from_str::<Time>(json).map(|time| time.to_string());
        for json in ["20250305", "20250305.0", r#""20250305""#, "20250305000000"] {
            assert_eq!(read(json).unwrap(), "2025-03-05T00:00:00Z", "{json}");
        }
        for json in ["20250230", "202503051430", r#""202503051430""#, "45721.604", "20250305.5"] {
            assert!(read(json).unwrap_err().to_string().contains("like a date"), "{json}");
        }
    }

    #[test]
    fn counters_and_early_epochs_stay_epochs() {
        let read = |epoch: i64| serde_json::from_value::<Time>(epoch.into()).unwrap();
        for seconds in (0..100_000).chain((-20_000..30_000).map(|day| day * 86_400)) {
            assert_eq!(read(seconds), Time(seconds * NANOS_PER_SECOND));
        }
        // In 1976, milliseconds have twelve digits that start with 19 or 20.
        for millis in (50_000..60_000).map(|hour| hour * 3_600_000) {
            assert_eq!(read(millis), Time(millis * NANOS_PER_MILLI));
        }
    }

    #[test]
    fn a_zone_follows_summer_time_and_is_never_guessed() {
        assert_eq!("2024-07-01 09:30 America/New_York".parse::<Time>(), "2024-07-01T13:30Z".parse());
        assert_eq!("2024-11-03 01:30 US/Eastern".parse::<Time>(), Err(TimeError::ClockChange));
        assert_eq!("2024-03-10 02:30 US/Eastern".parse::<Time>(), Err(TimeError::ClockChange));
        for zone in ["CST", "IST", "Mars/Olympus", "Etc/Unknown"] {
            assert_eq!(format!("2024-07-01 09:30 {zone}").parse::<Time>(), Err(TimeError::UnknownZone), "{zone}");
        }
    }

    #[test]
    fn a_written_time_reads_back() {
        for time in [i64::MIN, -1, 0, 20_250_305 * NANOS_PER_SECOND, 45_721_604_000_000, i64::MAX].map(Time) {
            assert_eq!(serde_json::from_value::<Time>(serde_json::to_value(time).unwrap()).unwrap(), time);
        }
    }

    #[test]
    fn a_period_runs_from_its_first_instant_to_its_last() {
        for (text, start, next) in [
            ("2020", "2020-01-01", "2021-01-01"),
            ("2020-02", "2020-02-01", "2020-03-01"),
            ("2020-03-31", "2020-03-31", "2020-04-01"),
            ("20200331", "2020-03-31", "2020-04-01"),
            ("2020-03-31T10:00Z", "2020-03-31T10:00Z", "2020-03-31T10:00:00.000000001Z"),
        ] {
            assert_eq!(Time::parse_start(text), start.parse());
            assert_eq!(Time::parse_end(text).map(|end| Time(end.0 + 1)), next.parse());
        }
        assert_eq!(Time::parse_end("2020-13"), Err(TimeError::Unreadable));
    }

    #[test]
    fn nonsense_is_refused() {
        for json in [
            r#""soon""#,
            r#""2024-03-01T10:00Z or so""#,
            r#""2024-03-01T10:00Z maybe""#,
            r#""9999-01-01""#,
            "1e300",
            "99999999999",
            "18446744073709551615",
            "true",
        ] {
            assert!(serde_json::from_str::<Time>(json).is_err(), "{json}");
        }
    }
}
