//! Sets aside the bars whose stamps cannot be right, before any is gathered into a round.

use alloc::borrow::Cow;

use sbetc_base::prelude::*;
use sbetc_base::time::{NANOS_PER_SECOND, Time};

use super::spacing::skips_a_bar;
use super::{Alert, Bar, Bars, Session};

/// No time zone is nearer to UTC than this, so a smaller disorder has another cause.
const SMALLEST_OFFSET_NANOS: i64 = 1_800 * NANOS_PER_SECOND;
/// A bar that is sent again may be stamped this much later, or a tenth of its interval if that is less.
const RESEND_NANOS: i64 = 30 * NANOS_PER_SECOND;

/// This is what is remembered of the stamps that bars came with.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stamps {
    /// With a bar interval, this has the stamp of each asset's latest bar.
    pub of_assets: Vec<Option<Time>>,
    /// This is the latest bar's stamp, if it was ahead of the clock.
    pub ahead: Option<Time>,
}

impl Session {
    /// Gives each bar the time of its round.
    pub fn place_in_rounds(&self, request: &mut Bars) {
        if self.schedule().bar_interval.is_some() {
            request.bars.iter_mut().for_each(|bar| bar.time = self.round_of(bar.stamp));
            request.last_time = request.last_time.map(|stamp| self.round_of(stamp));
        }
    }

    /// Returns those of one round's bars that may be taken, and raises why the others may not.
    pub fn screen<'a>(&mut self, bars: &'a [Bar], now: Time, alerts: &mut Vec<Alert>) -> Cow<'a, [Bar]> {
        let mut taken = Cow::Borrowed(bars);
        for (index, bar) in bars.iter().enumerate() {
            match (self.short_bar(bar).or_else(|| self.note_stamp(bar, now)), &mut taken) {
                (None, Cow::Borrowed(_)) => {}
                (None, Cow::Owned(taken)) => taken.push(bar.clone()),
                (Some(alert), Cow::Owned(_)) => alerts.push(alert),
                (Some(alert), Cow::Borrowed(_)) => {
                    alerts.push(alert);
                    taken = Cow::Owned(bars[..index].to_vec());
                }
            }
        }
        alerts.extend(taken.first().and_then(|bar| self.drop_bars_ahead_of(bar.time)));
        taken
    }

    /// An asset's second bar in one round shows that its bars are shorter than the interval.
    fn short_bar(&self, &Bar { asset, stamp, time, .. }: &Bar) -> Option<Alert> {
        let interval = self.schedule().bar_interval?;
        let earlier =
            (*self.pending.stamps.of_assets.get(asset)?).filter(|&earlier| interval.round_of(earlier) == time)?;
        let is_another = stamp.since(earlier).saturating_abs() >= RESEND_NANOS.min(interval.nanos() / 10);
        is_another.then_some(Alert::ShortBar { asset, stamp, earlier, interval })
    }

    /// Remembers a new bar's stamp, unless it has jumped ahead of the clock.
    fn note_stamp(&mut self, &Bar { asset, stamp, time, .. }: &Bar, now: Time) -> Option<Alert> {
        if self.has_closed(time) {
            return None;
        }
        let before = self.pending.stamps.ahead;
        // Another asset's bar of the same time, or one that is sent again, may be stamped a little later.
        let is_same_bar = |&before: &Time| stamp.since(before) < self.bar_nanos().unwrap_or(0) / 2;
        let ahead = self.is_ahead_of_clock(stamp, now).then(|| before.filter(is_same_bar).unwrap_or(stamp));
        // A sender whose bars are all ahead does no harm, and is believed from its second one on.
        let is_skipped = ahead.is_some() && before.as_ref().is_none_or(is_same_bar) && self.jumps_to(time);
        if ahead != before {
            self.edit_pending().stamps.ahead = ahead;
        }
        if is_skipped {
            return Some(Alert::BarAhead { asset, stamp });
        }
        let latest = self.pending.stamps.of_assets.get(asset).copied().flatten();
        if self.schedule().bar_interval.is_some() && latest.is_none_or(|latest| self.round_of(latest) < time) {
            let stamps = &mut self.edit_pending().stamps.of_assets;
            stamps.resize(stamps.len().max(asset + 1), None);
            stamps[asset] = Some(stamp);
        }
        None
    }

    /// Says whether a bar at `time` shows that the `suspect` time, which came before it, was hours too late.
    fn is_far_behind(&self, time: Time, suspect: Time) -> bool {
        // The rounds of assets that are stamped differently do come out of order.
        let is_regular = self.schedule().bar_interval.is_some()
            || (self.books.monitor.spacing().spans().len() > 2 && !self.books.monitor.has_assets_apart());
        let least = |bar_nanos: i64| bar_nanos.saturating_mul(3).max(SMALLEST_OFFSET_NANOS);
        is_regular && self.bar_nanos().is_some_and(|bar_nanos| suspect.since(time) >= least(bar_nanos))
    }

    /// If the bar that is due comes while far later ones wait, those would close every round before it had its other assets.
    fn drop_bars_ahead_of(&mut self, time: Time) -> Option<Alert> {
        let suspect = self
            .pending
            .waiting
            .as_ref()
            .map(|waiting| waiting.time)
            .filter(|&suspect| self.is_far_behind(time, suspect))?;
        let step = time.since(self.latest_time()?);
        if step <= 0 || skips_a_bar(step, self.bar_nanos()?) {
            return None;
        }
        let pending = self.edit_pending();
        pending.waiting = None;
        pending.stamps.of_assets.clear();
        Some(Alert::WaitingAhead { time: suspect })
    }

    /// Names the round that jumped over a bar at `time`, which has therefore come late.
    pub fn round_ahead_of(&self, time: Time) -> Option<Alert> {
        let mut end = self.latest_time()?;
        for (&span, round) in self.books.monitor.spacing().spans().iter().rev().zip((1..=self.rounds()).rev()) {
            let start = Time(end.0.saturating_sub(span));
            if start < time {
                return self.is_far_behind(time, end).then_some(Alert::RoundAhead { round, time: end });
            }
            end = start;
        }
        None
    }
}
