//! How much the errors of delayed forecasts overlap.
//!
//! Forecasts that are made before each other's returns share their surprises. Counting such errors as independent would
//! overstate all evidence, so that chance passed for a pattern or for a change of regime.

use serde::{Deserialize, Serialize};

use crate::learners::adaptive::constants::{LEAST_VARIANCE, NEGLIGIBLE, RMS_RETURNS};

/// It measures the errors' variance ratio over about d + 1 bars, for a delay of d.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overlap {
    decay: f64,
    /// This average of the errors has their variance if they are independent.
    smoothed: f64,
    smoothed_square: f64,
    square: f64,
}

impl Overlap {
    /// The average spans d + 1 errors, as one forecast's error spans that many surprises.
    pub fn new(delay: usize) -> Self {
        Self { decay: delay as f64 / (delay as f64 + 1.0), smoothed: 0.0, smoothed_square: 0.0, square: 0.0 }
    }

    /// Returns how many errors are worth one independent one.
    pub fn ratio(&self) -> f64 {
        (self.smoothed_square / self.square.max(LEAST_VARIANCE)).max(1.0)
    }

    /// `error` is in standard deviations, and `count` includes it.
    pub fn observe(&mut self, error: f64, count: u64) {
        let rate = 1.0 / (count as f64).min(RMS_RETURNS);
        self.smoothed = self.decay * self.smoothed + (1.0 - self.decay * self.decay).sqrt() * error + NEGLIGIBLE;
        self.smoothed_square += rate * (self.smoothed * self.smoothed - self.smoothed_square);
        self.square += rate * (error * error + LEAST_VARIANCE - self.square);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, mean};

    #[test]
    fn the_ratio_is_one_plus_twice_the_discounted_autocorrelations() {
        for (delay, rho) in [(1, 0.0), (1, -0.5), (1, 0.6), (4, 0.8)] {
            let (mut overlap, mut draw, mut error) = (Overlap::new(delay), gaussians(17), 0.0);
            let ratios = (1..=40_000).map(|count| {
                error = rho * error + draw();
                overlap.observe(error, count);
                overlap.ratio()
            });
            let decay = delay as f64 / (delay as f64 + 1.0);
            let expected = 1.0 + 2.0 * (1..200).map(|lag| (decay * rho).powi(lag)).sum::<f64>();
            assert_close(mean(ratios), expected.max(1.0), 0.03);
        }
    }
}
