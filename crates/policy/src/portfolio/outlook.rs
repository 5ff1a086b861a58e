//! One asset's forecast over the time for which a trade would stand.

use super::constants::{HORIZON_STEPS, LONGEST_HORIZON, MOST_FEEDBACK, SMALLEST_MOVE, USUAL_HORIZON, WOBBLE};
use super::inputs::{AVERAGES, Persistence};

/// The coefficients forecast the standardized return, whose error has the standard deviation `error`.
pub struct Outlook<'a> {
    pub coefficients: &'a [f64],
    pub inputs: &'a [f64],
    pub persistence: &'a [Persistence],
    pub error: f64,
}

impl Outlook<'_> {
    /// Returns the expected return per bar of a position that is kept for `horizon` more bars on average, and the
    /// standard deviation of its change from bar to bar. Both are in standard deviations of the error.
    #[inline]
    pub fn over(&self, horizon: f64) -> (f64, f64) {
        let (mut mean, mut response, mut features_variance) = (0.0, 0.0, 0.0);
        let terms = self.coefficients.iter().zip(self.inputs).zip(self.persistence);
        for (index, ((coefficient, input), persistence)) in terms.enumerate() {
            let lasting = coefficient / (1.0 + horizon * (1.0 - persistence.decay));
            let change = lasting * persistence.innovation;
            mean += lasting * input;
            if index < AVERAGES.end {
                response += change;
            } else {
                features_variance += change * change;
            }
        }
        // An expected return enters the averages in its turn, so a trend outlives them and a reversal dies sooner.
        let gain = 1.0 / ((1.0 - (horizon * response).min(MOST_FEEDBACK)) * self.error);
        let (response, wobble) = (response * self.error, WOBBLE * mean);
        (gain * mean, gain * (response * response + features_variance + wobble * wobble).sqrt())
    }

    /// Returns the h that solves h = r + ⅔ r², where r is the cost over a bar's change in the discounted return.
    /// `docs/costs.md` derives that rule. `cost` is in standard deviations of the error.
    #[inline]
    pub fn holding_period(&self, cost: f64) -> f64 {
        if cost <= 0.0 {
            return 0.0;
        }
        (0..HORIZON_STEPS).fold(USUAL_HORIZON, |horizon, _| {
            let ratio = cost / ((1.0 + horizon) * self.over(horizon).1 + SMALLEST_MOVE);
            // For a lasting forecast the rule falls as 1 / h², so this mean of it and h lands on the answer at once.
            libm::cbrt(horizon * horizon * (ratio + 2.0 / 3.0 * ratio * ratio)).min(LONGEST_HORIZON)
        })
    }
}
