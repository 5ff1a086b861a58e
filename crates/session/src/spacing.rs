//! The usual time between a session's bars, and the pauses that break it.

use sbetc_base::prelude::*;
use sbetc_base::time::{DAILY, NANOS_PER_DAY, Time, TradingHours, WEEKEND};
use serde::{Deserialize, Serialize};

use super::Alert;

/// The usual time between bars is the median of the last few spans.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spacing {
    /// They are in nanoseconds, with the oldest first.
    spans: Vec<i64>,
    bar_nanos: i64,
    skips_weekends: bool,
    hours: TradingHours,
}

fn nanos((from, to): (Time, Time)) -> i64 {
    to.since(from)
}

/// Says whether a span leaves room for a bar that did not come.
pub fn skips_a_bar(span_nanos: i64, bar_nanos: i64) -> bool {
    span_nanos.saturating_sub(bar_nanos) > bar_nanos / 2
}

impl Spacing {
    pub const SPANS: usize = 9;
    /// Moves may grow with the square root of a pause of more than this many bars, such as a night.
    const QUIET_BARS: f64 = 5.0;
    const LARGEST_ALLOWANCE: f64 = 3.0;

    pub fn observe(&mut self, span: (Time, Time)) -> Option<Alert> {
        if self.spans.len() == Self::SPANS {
            self.spans.remove(0);
        }
        self.spans.push(nanos(span));
        self.hours.note_bar(span.0);
        let mut sorted = [0; Self::SPANS];
        let sorted = &mut sorted[..self.spans.len()];
        sorted.copy_from_slice(&self.spans);
        self.bar_nanos = *sorted.select_nth_unstable((self.spans.len() - 1) / 2).1;
        // The first span could not be judged when it came.
        let first = (self.spans.len() == 2).then(|| (Time(span.0.0.saturating_sub(self.spans[0])), span.0));
        let (from, to) = first.into_iter().chain([span]).find(|&span| self.is_gap(span))?;
        Some(Alert::Gap { from, to, bar_nanos: self.bar_nanos })
    }

    fn is_gap(&mut self, span: (Time, Time)) -> bool {
        if !skips_a_bar(nanos(span), self.bar_nanos) {
            return false;
        }
        if self.bar_nanos.unsigned_abs() < *DAILY.start() {
            return !self.hours.note_pause(span);
        }
        // Daily bars that skip weekends skip holidays too, and neither is a gap.
        let is_daily = DAILY.contains(&self.bar_nanos.unsigned_abs());
        // The epoch began on a Thursday.
        let starts_before_a_weekend = span.0.0.div_euclid(NANOS_PER_DAY).rem_euclid(7) <= 2;
        self.skips_weekends |= is_daily
            && starts_before_a_weekend
            && !self.hours.trades_every_day()
            && WEEKEND.contains(&nanos(span).unsigned_abs());
        !(is_daily && self.skips_weekends && nanos(span).unsigned_abs() <= *WEEKEND.end())
    }

    pub fn allowance(&self, span: (Time, Time)) -> f64 {
        (nanos(span) as f64 / (Self::QUIET_BARS * self.bar_nanos.max(1) as f64))
            .sqrt()
            .clamp(1.0, Self::LARGEST_ALLOWANCE)
    }

    pub fn bar_nanos(&self) -> Option<i64> {
        (self.bar_nanos > 0).then_some(self.bar_nanos)
    }

    /// The latest comes last.
    pub fn spans(&self) -> &[i64] {
        &self.spans
    }

    pub fn hours(&self) -> &TradingHours {
        &self.hours
    }
}
