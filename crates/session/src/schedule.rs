//! Which round a bar belongs to, when a waiting round closes, when a feed counts as silent, and when a round expires.
//!
//! The caller brings the clock. A schedule only shapes the steps that are logged, so a replay needs neither.

use sbetc_base::input::limits::MAX_TIME_AHEAD_NANOS;
use sbetc_base::prelude::*;
use sbetc_base::time::{BarInterval, DAILY, NANOS_PER_DAY, NANOS_PER_MILLI, NANOS_PER_SECOND, Time, TradingHours};

use super::spacing::{Spacing, skips_a_bar};
use super::{Alert, Mode, Session, Step};

/// A bar that is stamped at its open comes one bar after its stamp, and it may take as long again.
const SILENT_AFTER_BARS: i64 = 2;
const DELIVERY_NANOS: i64 = 5 * NANOS_PER_SECOND;
/// This stands in for the length of a bar while that is not known.
const LONG_BAR_NANOS: i64 = 7 * NANOS_PER_DAY;
/// A time before 1973 is a counter, which says nothing of the clock.
const FIRST_REAL_TIME: Time = Time(100_000_000 * NANOS_PER_SECOND);
const CLOCK_SKEW_NANOS: i64 = 300 * NANOS_PER_SECOND;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Schedule {
    pub bar_interval: Option<BarInterval>,
    /// A round closes this long after its first bar has come.
    pub close_after_ms: Option<u32>,
    /// Rounds before the latest so many expire.
    pub keep_rounds: Option<u64>,
}

/// Returns when a feed counts as silent, going by nothing but the time of its last bar.
pub fn silent_after_lone_bar(last: Time) -> Option<Time> {
    silent_after(last, None, &TradingHours::default())
}

fn silent_after(last: Time, bar_nanos: Option<i64>, hours: &TradingHours) -> Option<Time> {
    let bar_nanos = bar_nanos.unwrap_or(LONG_BAR_NANOS);
    let patience = bar_nanos.saturating_mul(SILENT_AFTER_BARS).saturating_add(DELIVERY_NANOS);
    (last >= FIRST_REAL_TIME).then(|| Time(hours.next_bar_after(last, bar_nanos).0.saturating_add(patience)))
}

impl Session {
    /// Returns the latest schedule that was asked for.
    pub fn schedule(&self) -> Schedule {
        self.pending.schedule_of(&self.settings)
    }

    pub fn change_schedule(&mut self, schedule: Schedule) {
        if schedule != self.schedule() {
            self.edit_pending().schedule = Some(schedule);
        }
    }

    /// Returns the time of the round that a stamp belongs to.
    pub(super) fn round_of(&self, stamp: Time) -> Time {
        self.schedule().bar_interval.map_or(stamp, |interval| interval.round_of(stamp))
    }

    pub fn in_its_round(&self, step: Step) -> Step {
        Step { time: step.time.map(|stamp| self.round_of(stamp)), ..step }
    }

    pub(super) fn bar_nanos(&self) -> Option<i64> {
        self.schedule().bar_interval.map(BarInterval::nanos).or(self.books.monitor.spacing().bar_nanos())
    }

    /// Returns the time of the latest bar, even if its round is still waiting.
    fn last_bar_time(&self) -> Option<Time> {
        self.pending.waiting.as_ref().map(|waiting| waiting.time).max(self.latest_time())
    }

    /// Returns when the feed will count as silent, unless another bar comes.
    pub fn silent_at(&self) -> Option<Time> {
        let last = self.last_bar_time().filter(|_| self.feed.is_none())?;
        silent_after(last, self.bar_nanos(), self.books.monitor.spacing().hours())
    }

    pub fn silent_feed(&self, now: Time) -> Option<Alert> {
        self.silent_at().filter(|&silent_at| silent_at <= now)?;
        self.last_bar_time().map(|time| Alert::SilentFeed { time })
    }

    /// Says whether a bar with this stamp cannot have closed yet. A daily or weekly one may bear a date that is still to come.
    pub(super) fn is_ahead_of_clock(&self, stamp: Time, now: Time) -> bool {
        let long_bar_nanos = self.bar_nanos().filter(|nanos| nanos.unsigned_abs() >= *DAILY.start());
        stamp.since(now) > long_bar_nanos.unwrap_or(CLOCK_SKEW_NANOS)
    }

    /// Says whether a round's time leaves out some bars after the latest. Made-up prices that run into the future do not.
    pub(super) fn jumps_to(&self, time: Time) -> bool {
        self.last_bar_time()
            .zip(self.bar_nanos())
            .is_some_and(|(last, bar_nanos)| skips_a_bar(time.since(last), bar_nanos))
    }

    /// Judges the time of a step that has yet to be learned.
    pub(super) fn suspect_time(&self, step: &Step) -> Option<Alert> {
        let (time, now) = step.time.zip(step.received)?;
        let is_suspect =
            time.since(now) > MAX_TIME_AHEAD_NANOS || (self.is_ahead_of_clock(time, now) && self.jumps_to(time));
        is_suspect.then_some(Alert::SuspectTime { time })
    }

    /// Raises what the step that has just been learned shows of a schedule that is missing or wrong.
    pub(super) fn check_schedule(&self, alerts: &mut Vec<Alert>) {
        let (monitor, spans) = (&self.books.monitor, self.books.monitor.spacing().spans());
        let Some(interval) = self.schedule().bar_interval else {
            return alerts.extend(monitor.has_mixed_stamps(self.rounds()).then_some(Alert::MixedStamps));
        };
        let is_long = |&nanos: &i64| skips_a_bar(nanos, interval.nanos());
        // The monitor goes by the latest spans, which may be from before the interval was set.
        alerts.retain(|alert| !matches!(alert, Alert::Gap { from, to, .. } if !is_long(&to.since(*from))));
        let shortest = spans.iter().copied().min().filter(|_| spans.len() == Spacing::SPANS);
        alerts.extend(shortest.filter(is_long).map(|bar_nanos| Alert::LongBars { bar_nanos, interval }));
    }

    /// Starts the time of a waiting round, unless it is running already.
    pub fn start_waiting(&mut self, now: Time) {
        if self.pending.waiting.as_ref().is_some_and(|waiting| waiting.opened.is_none()) {
            self.edit_pending().waiting.iter_mut().for_each(|waiting| waiting.opened = Some(now));
        }
    }

    /// Returns when the waiting round is to close without the assets that it lacks.
    pub fn deadline(&self) -> Option<Time> {
        let (opened, wait_ms) = self.pending.waiting.as_ref()?.opened.zip(self.schedule().close_after_ms)?;
        Some(Time(opened.0.saturating_add(i64::from(wait_ms) * NANOS_PER_MILLI)))
    }

    /// Returns the waiting round's step if its deadline has passed. It must be applied.
    pub fn take_overdue_round(&mut self, now: Time) -> Option<Step> {
        self.deadline().filter(|&deadline| deadline <= now)?;
        let step = self.take_waiting_round(now)?;
        // Holdings that were reported meanwhile have ended a warm-up, and there is no request to refuse.
        Some(Step { mode: if self.check_mode(step.mode).is_ok() { step.mode } else { Mode::Live }, ..step })
    }
}
