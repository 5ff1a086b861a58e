//! Whether a round's signal comes too late to be traded at that round's closes.

use sbetc_base::time::{PROMPT_NANOS, Time};

use super::{Bars, Mode, Session, Step};

/// This is what a request means for the rounds that it closes.
#[derive(Clone, Copy, Default)]
pub struct Lateness {
    /// A warm-up is not live, and neither is a list of history, which replays as a backtest does.
    is_live: bool,
    /// The rounds up to this time have been open for too long.
    overtaken_up_to: Option<Time>,
}

impl Session {
    /// Judges a request before any of its bars is taken.
    pub fn lateness_of(&self, request: &Bars, now: Time) -> Lateness {
        let waiting = self.pending.waiting.as_ref().map(|waiting| waiting.time);
        if request.mode == Mode::WarmUp || (waiting.is_none() && self.schedule().bar_interval.is_none()) {
            return Lateness::default();
        }
        // A list of history has several new bars of one asset.
        let mut new_bars = request.bars.iter().filter(|bar| Some(bar.time) != waiting && !self.has_closed(bar.time));
        let mut first_times = vec![None; self.settings.game.context_dim];
        let is_history = new_bars.any(|bar| *first_times[bar.asset].get_or_insert(bar.time) != bar.time);
        let is_live = !is_history || request.mode == Mode::Missed;
        // The waiting round is overtaken by a later bar or by the clock, and it has itself overtaken any earlier one.
        let is_overtaken = request.bars.last().map(|bar| bar.time) > waiting || self.has_waited_too_long(now);
        let overtaken_up_to = waiting.map(|waiting| Time(waiting.0.saturating_sub(i64::from(!is_overtaken))));
        Lateness { is_live, overtaken_up_to }
    }

    /// Marks a step that the request has just gathered, if it is late.
    pub fn timed(&self, step: Step, lateness: Lateness) -> Step {
        let is_late = lateness.is_live && (step.time <= lateness.overtaken_up_to || self.has_bars_ending_apart(&step));
        Step { is_late, ..step }
    }

    /// Returns the waiting round's step, which must be applied.
    pub(super) fn take_waiting_round(&mut self, now: Time) -> Option<Step> {
        let has_waited_too_long = self.has_waited_too_long(now);
        let step = self.edit_pending().waiting.take()?.into_step();
        let is_late = step.mode != Mode::WarmUp && (has_waited_too_long || self.has_bars_ending_apart(&step));
        Some(Step { is_late, ..step })
    }

    /// After half a bar, the next close is the nearer price.
    fn has_waited_too_long(&self, now: Time) -> bool {
        let opened = self.pending.waiting.as_ref().and_then(|waiting| waiting.opened);
        opened
            .zip(self.bar_nanos())
            .is_some_and(|(opened, bar_nanos)| now.since(opened) > (bar_nanos / 2).max(PROMPT_NANOS))
    }

    fn has_bars_ending_apart(&self, step: &Step) -> bool {
        let Some(interval) = self.schedule().bar_interval else { return false };
        let stamps = || {
            self.pending.stamps.of_assets.iter().flatten().filter(|&&stamp| Some(interval.round_of(stamp)) == step.time)
        };
        stamps().min().zip(stamps().max()).is_some_and(|(&first, &last)| interval.has_bars_ending_apart(first, last))
    }
}
