//! Checks the forecast by plain squared error.
//!
//! The experts discount large errors, so on skewed returns they take the usual return for the mean:
//! small steady gains with a rare crash would pass for a drift.

use serde::{Deserialize, Serialize};

use super::noise::LEAST_VARIANCE;

/// The log odds at which a forecast counts for nothing, and the most that one round can move them.
const DISTRUST: f64 = 3.0;
/// The log odds stay within this of zero, so that an old record can be overturned.
const MEMORY: f64 = 6.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Audit {
    /// Gaussian log odds of the forecast over zero.
    log_odds: f64,
    /// Of the returns, outliers and all.
    mean_square: f64,
}

impl Audit {
    /// `count` is the number of returns seen, this one included.
    pub fn observe(&mut self, forecast: f64, value: f64, count: f64) {
        self.mean_square += (value * value - self.mean_square) / count.min(1_000.0);
        let gain = forecast * (value - 0.5 * forecast) / self.mean_square.max(LEAST_VARIANCE);
        self.log_odds = (self.log_odds + gain.clamp(-DISTRUST, DISTRUST)).clamp(-MEMORY, MEMORY);
    }

    pub fn restart(&mut self) {
        self.log_odds = 0.0;
    }

    /// The share of the forecast to keep.
    pub fn trust(&self) -> f64 {
        (1.0 + self.log_odds / DISTRUST).clamp(0.0, 1.0)
    }
}
