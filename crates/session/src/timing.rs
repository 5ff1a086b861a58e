//! Timing profit, which is what a position made over a constant one of the same average size.
//!
//! It is the weight less its average, times the return less its average, so a drift earns none. The live evidence takes
//! the averages over the rounds so far, and a backtest's verdict takes them over the whole file.

use serde::{Deserialize, Serialize};

/// This keeps the square of a simple return finite.
const LARGEST_LOG_RETURN: f64 = 20.0;

pub fn simple_return(log_return: f64) -> f64 {
    libm::expm1(log_return.min(LARGEST_LOG_RETURN))
}

/// These are one asset's averages, over the rounds in which it had a bar. A return of 0 in the others would dilute its drift.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Averages {
    pub bars: u64,
    pub weight: f64,
    pub mean_return: f64,
    pub variance: f64,
}

impl Averages {
    /// This is Welford's update.
    pub fn observe(&mut self, weight: f64, asset_return: f64) {
        self.bars += 1;
        let (share, surprise) = (1.0 / self.bars as f64, self.surprise(asset_return));
        self.weight += share * self.tilt(weight);
        self.mean_return += share * surprise;
        self.variance += share * (surprise * self.surprise(asset_return) - self.variance);
    }

    pub fn tilt(&self, weight: f64) -> f64 {
        weight - self.weight
    }

    pub fn surprise(&self, asset_return: f64) -> f64 {
        asset_return - self.mean_return
    }

    pub fn timing_profit(&self, weight: f64, asset_return: f64) -> f64 {
        self.tilt(weight) * self.surprise(asset_return)
    }
}
