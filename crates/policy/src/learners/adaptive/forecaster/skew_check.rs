//! Shrinks the forecast toward zero while it loses to zero in plain squared error.
//!
//! The experts discount large errors, so on skewed returns they take the usual return for the mean. Without this
//! check, small steady gains with a rare crash would pass for a drift.

use serde::{Deserialize, Serialize};

use crate::learners::adaptive::constants::{LEAST_VARIANCE, SKEW_LOG_ODDS, SKEW_LOG_ODDS_LIMIT, SKEW_RETURNS};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SkewCheck {
    /// These are the log odds of the forecast over zero, if errors are Gaussian.
    log_odds: f64,
    /// This mean square of the returns includes their outliers.
    mean_square: f64,
}

impl SkewCheck {
    /// `count` includes this return, and `overlap` returns are worth one independent one.
    pub fn observe(&mut self, forecast: f64, value: f64, count: f64, overlap: f64) {
        self.mean_square += (value * value - self.mean_square) / count.min(SKEW_RETURNS);
        let log_likelihood_ratio =
            forecast * (value - 0.5 * forecast) / (overlap * self.mean_square.max(LEAST_VARIANCE));
        let step = log_likelihood_ratio.clamp(-SKEW_LOG_ODDS, SKEW_LOG_ODDS);
        self.log_odds = (self.log_odds + step).clamp(-SKEW_LOG_ODDS_LIMIT, SKEW_LOG_ODDS_LIMIT);
    }

    pub fn restart(&mut self) {
        self.log_odds = 0.0;
    }

    pub fn share_kept(&self) -> f64 {
        (1.0 + self.log_odds / SKEW_LOG_ODDS).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, running_average};

    #[test]
    fn the_share_kept_follows_the_ratio_of_two_gaussian_densities() {
        let (mut check, mut draw, mut squares, mut log_odds) =
            (SkewCheck::default(), gaussians(11), Vec::new(), 0.0_f64);
        let mut shrunk_rounds = 0;
        for count in 1..=1_200 {
            let (forecast, value) = (0.2, if count % 50 == 0 { -10.0 } else { 0.2 + 0.3 * draw() });
            check.observe(forecast, value, f64::from(count), 1.0);

            squares.push(value * value);
            let variance = running_average(&squares, 1.0 / SKEW_RETURNS);
            let density = |mean: f64| (-(value - mean).powi(2) / (2.0 * variance)).exp();
            log_odds += (density(forecast) / density(0.0)).ln().clamp(-SKEW_LOG_ODDS, SKEW_LOG_ODDS);
            log_odds = log_odds.clamp(-SKEW_LOG_ODDS_LIMIT, SKEW_LOG_ODDS_LIMIT);
            assert_close(check.share_kept(), (1.0 + log_odds / SKEW_LOG_ODDS).clamp(0.0, 1.0), 1e-9);
            shrunk_rounds += u32::from(check.share_kept() < 1.0);
        }
        assert!(shrunk_rounds > 0);
    }
}
