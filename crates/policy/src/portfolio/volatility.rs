//! One asset's volatility, and how often it trades.

use serde::{Deserialize, Serialize};

use super::constants::{
    CLIP, FEWEST_RETURNS, LEAST_PATIENCE, MEMORY, QUICK_SHARE, SMALLEST_MOVE, VARIANCE_SPANS, WILD,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Volatility {
    /// This counts the returns since the asset first moved.
    pub returns: f64,
    variances: [f64; 2],
    /// This is the standard deviation of its next bar's return.
    pub std_dev: f64,
    /// This is the mean number of rounds from one of its bars to the next.
    pub rounds_per_bar: f64,
    rounds_since_bar: f64,
    rounds_since_move: f64,
    longest_stillness: f64,
}

impl Volatility {
    /// Nights and weekends are an asset's habits, so only a stillness well beyond them means that it has stopped.
    fn patience(&self) -> f64 {
        LEAST_PATIENCE.max(2.0 * self.longest_stillness)
    }

    fn has_stopped(&self) -> bool {
        self.rounds_since_move > self.patience()
    }

    /// Says whether its returns can be standardized.
    pub fn is_known(&self) -> bool {
        self.returns >= FEWEST_RETURNS[0] && !self.has_stopped()
    }

    pub fn may_be_held(&self) -> bool {
        self.returns >= FEWEST_RETURNS[1] && !self.has_stopped()
    }

    pub fn long_run_variance_per_round(&self) -> f64 {
        self.variances[1] / self.rounds_per_bar
    }

    /// Closes a round, in which the asset may have had no bar. Returns the return over the standard deviation that was
    /// known before it, if there is one to learn from.
    pub fn observe(&mut self, value: Option<f64>) -> Option<f64> {
        let has_moved = value.is_some_and(|value| value.abs() >= SMALLEST_MOVE);
        if self.returns == 0.0 && !has_moved {
            return None;
        }
        self.rounds_since_bar += 1.0;
        self.rounds_since_move += 1.0;
        // A stopped price would otherwise seem ever safer.
        let mut value = value.filter(|_| has_moved || !self.has_stopped())?;
        let standardized = (self.returns >= FEWEST_RETURNS[0]).then(|| value / self.std_dev);
        if standardized.is_some() {
            value = value.clamp(-WILD * self.std_dev, WILD * self.std_dev);
        }
        self.returns += 1.0;
        for (variance, span) in self.variances.iter_mut().zip(VARIANCE_SPANS) {
            *variance += (value * value + SMALLEST_MOVE * SMALLEST_MOVE - *variance) / self.returns.min(span);
        }
        self.std_dev = (QUICK_SHARE * self.variances[0] + (1.0 - QUICK_SHARE) * self.variances[1]).sqrt();
        // One long halt is no habit, so it must not pass for a thin calendar.
        let gap = self.rounds_since_bar.min(self.patience());
        self.rounds_per_bar += (gap - self.rounds_per_bar) / self.returns.min(MEMORY);
        self.rounds_since_bar = 0.0;
        if has_moved {
            self.longest_stillness = self.longest_stillness.max(self.rounds_since_move);
            self.rounds_since_move = 0.0;
        }
        standardized.map(|standardized| standardized.clamp(-CLIP, CLIP))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, running_average};

    #[test]
    fn the_variance_blends_two_averages_of_the_whole_history() {
        let (mut volatility, mut draw, mut squares) = (Volatility::default(), gaussians(1), Vec::new());
        assert_eq!([None, Some(0.0)].map(|value| volatility.observe(value)), [None; 2]);
        for _ in 0..700 {
            let (value, before) = (draw(), volatility.std_dev);
            let expected = (squares.len() as f64 >= FEWEST_RETURNS[0]).then(|| (value / before).clamp(-CLIP, CLIP));
            assert_eq!(volatility.observe(Some(value)), expected);
            squares.push(value * value);
            let [quick, slow] = VARIANCE_SPANS.map(|span| running_average(&squares, 1.0 / span));
            assert_close(volatility.std_dev.powi(2), QUICK_SHARE * quick + (1.0 - QUICK_SHARE) * slow, 1e-12);
        }
    }

    #[test]
    fn nights_become_a_habit_and_one_halt_does_not() {
        let (mut by_day, mut halted) = (Volatility::default(), Volatility::default());
        for round in 0..2_400 {
            by_day.observe((round % 24 < 6).then_some(1.0));
            halted.observe((!(300..2_100).contains(&round)).then_some(1.0));
            assert!(round < 100 || by_day.may_be_held());
            assert!(!(350..2_100).contains(&round) || !halted.may_be_held());
        }
        assert_close(by_day.rounds_per_bar, 4.0, 0.02);
        assert_close(halted.rounds_per_bar, 1.0, 0.03);
    }
}
