//! The length of a series' bars, and those that it lacks.

use crate::prelude::*;
use crate::text::counted;
use crate::time::{NANOS_PER_SECOND, Time, TradingHours, duration_text};

const HOUR: u64 = 3_600 * NANOS_PER_SECOND as u64;
/// A day, give or take the hour of summer time.
pub const DAILY: core::ops::RangeInclusive<u64> = 23 * HOUR..=25 * HOUR;
pub const WEEKEND: core::ops::RangeInclusive<u64> = 60 * HOUR..=108 * HOUR;

#[derive(Default)]
pub struct Gaps {
    bar_nanos: u64,
    spans: u64,
    gaps: u64,
    weekends: u64,
    longer_than_a_weekend: u64,
    longest: Option<(Time, Time)>,
    hours: TradingHours,
}

fn nanos((from, to): (Time, Time)) -> u64 {
    to.0.abs_diff(from.0)
}

/// The length of a whole series' bars, which is its median span; 0 if it has none.
pub fn bar_nanos(times: &[Time]) -> u64 {
    let mut lengths: Vec<u64> = times.windows(2).map(|pair| nanos((pair[0], pair[1]))).collect();
    lengths.len().checked_sub(1).map_or(0, |last| *lengths.select_nth_unstable(last / 2).1)
}

/// Months and summer time make equal bars differ a little.
pub fn is_longer_bar(bar_nanos: u64, other: u64) -> bool {
    bar_nanos.saturating_sub(other) > other / 4
}

impl Gaps {
    /// Of a whole series.
    pub fn of(times: &[Time]) -> Self {
        let mut gaps = Self { bar_nanos: bar_nanos(times), ..Self::default() };
        times.windows(2).for_each(|pair| gaps.count((pair[0], pair[1])));
        gaps
    }

    fn count(&mut self, span: (Time, Time)) {
        self.hours.note_bar(span.0);
        if self.bar_nanos < *DAILY.start() && self.is_gap(span) && self.hours.note_pause(span) {
            return;
        }
        if self.longest.is_none_or(|longest| nanos(span) > nanos(longest)) {
            self.longest = Some(span);
        }
        self.spans += 1;
        self.gaps += u64::from(self.is_gap(span));
        self.weekends += u64::from(WEEKEND.contains(&nanos(span)));
        self.longer_than_a_weekend += u64::from(nanos(span) > *WEEKEND.end());
    }

    fn is_gap(&self, span: (Time, Time)) -> bool {
        nanos(span).saturating_sub(self.bar_nanos) > self.bar_nanos / 2
    }

    pub fn warning(&self) -> Option<String> {
        let (from, to) = self.longest.filter(|&longest| self.is_gap(longest))?;
        // Daily bars that skip most weekends skip holidays too, and neither is a gap.
        let skips_weekends = DAILY.contains(&self.bar_nanos) && self.weekends > self.spans / 10;
        let count = if skips_weekends { self.longer_than_a_weekend } else { self.gaps };
        let bar = duration_text(i64::try_from(self.bar_nanos).unwrap_or(i64::MAX));
        (count > 0).then(|| {
            format!(
                "The bars are {bar} apart but have {}, the longest from {from} to {to}. A gap counts as one round.",
                counted(count, "gap")
            )
        })
    }
}
