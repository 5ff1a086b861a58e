//! A session's `bar_interval`, `close_after_seconds` and `keep_rounds`, as users write them.

use sbetc_base::input::json::not_null;
use sbetc_base::input::limits::MAX_KEEP_ROUNDS;
use sbetc_base::input::{Invalid, require};
use sbetc_base::time::BarInterval;
use sbetc_session::{Schedule, Settings};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

const CLOSE_AFTER_SECONDS: std::ops::RangeInclusive<f64> = 0.1..=604_800.0;

/// A whole number is written back with no fraction.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Seconds(f64);

impl Serialize for Seconds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 { serializer.serialize_i64(self.0 as i64) } else { serializer.serialize_f64(self.0) }
    }
}

impl Seconds {
    pub fn of_deadline(schedule: Schedule) -> Option<Self> {
        schedule.close_after_ms.map(|ms| Self(f64::from(ms) / 1e3))
    }
}

/// A field that is left out stays as it is, and null removes it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ScheduleChange {
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<String>)]
    pub bar_interval: Option<Option<BarInterval>>,
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<f64>)]
    pub close_after_seconds: Option<Option<Seconds>>,
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<u64>)]
    pub keep_rounds: Option<Option<u64>>,
}

impl ScheduleChange {
    pub fn to(schedule: Schedule) -> Self {
        Self {
            bar_interval: Some(schedule.bar_interval),
            close_after_seconds: Some(Seconds::of_deadline(schedule)),
            keep_rounds: Some(schedule.keep_rounds),
        }
    }

    pub fn check(self, old: Schedule, settings: &Settings) -> Result<Schedule, Invalid> {
        let (bar_interval, close_after) = (
            self.bar_interval.unwrap_or(old.bar_interval),
            self.close_after_seconds.unwrap_or(Seconds::of_deadline(old)),
        );
        require!(
            bar_interval.is_none() || settings.feed.is_none(),
            "`bar_interval` does not go with a feed, which makes its own rounds"
        );
        let keep_rounds = self.keep_rounds.unwrap_or(old.keep_rounds);
        require!(
            keep_rounds.is_none_or(|rounds| (1..=MAX_KEEP_ROUNDS).contains(&rounds)),
            "`keep_rounds` must be 1 to {MAX_KEEP_ROUNDS}: leave it out to keep every round"
        );
        let schedule = Schedule { bar_interval, close_after_ms: None, keep_rounds };
        let Some(Seconds(seconds)) = close_after else { return Ok(schedule) };
        require!(
            settings.is_trading() && settings.feed.is_none(),
            "`close_after_seconds` needs a session that takes bars: one with assets, and no feed"
        );
        let (least, most) = CLOSE_AFTER_SECONDS.into_inner();
        require!(
            CLOSE_AFTER_SECONDS.contains(&seconds),
            "`close_after_seconds` is {seconds:?}: give {least} to {most}"
        );
        Ok(Schedule { close_after_ms: Some((seconds * 1e3).round() as u32), ..schedule })
    }
}
