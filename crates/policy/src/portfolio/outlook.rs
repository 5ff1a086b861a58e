//! One asset's forecast over the time for which a trade would stand.

use sbetc_base::prelude::*;

use super::constants::{HORIZON_STEPS, LONGEST_HORIZON, MOST_FEEDBACK, SMALLEST_MOVE, USUAL_HORIZON, WOBBLE};
use super::inputs::{AVERAGES, Persistence};

/// The coefficients forecast the standardized return, whose error has the standard deviation `error`.
#[derive(Clone, Copy)]
pub struct Outlook<'a> {
    pub coefficients: &'a [f64],
    pub inputs: &'a [f64],
    pub persistence: &'a [Persistence],
    pub error: f64,
}

impl Outlook<'_> {
    /// Returns the expected return per bar of a position that is kept for `horizon` more bars on average, and the
    /// standard deviation of its change from bar to bar. Both are in standard deviations of the error.
    #[inline(always)]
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

    /// Takes one step toward the holding period.
    #[inline]
    fn nearer_holding_period(&self, cost: f64, horizon: f64) -> f64 {
        if cost < SMALLEST_MOVE {
            return 0.0;
        }
        let ratio = cost / ((1.0 + horizon) * self.over(horizon).1 + SMALLEST_MOVE);
        // For a lasting forecast the rule falls as 1 / h², so a third of the way to it in logarithms is the answer.
        // Three eighths is as good, and much quicker to compute.
        let fourth_root = ((ratio + 2.0 / 3.0 * ratio * ratio) / horizon).sqrt().sqrt();
        (horizon * fourth_root * fourth_root.sqrt()).min(LONGEST_HORIZON)
    }
}

/// Returns for each outlook the h that solves h = r + ⅔ r², where r is its cost over a bar's change in the discounted
/// return. `docs/costs.md` derives that rule. A cost is in standard deviations of the error.
pub fn holding_periods(outlooks: &[(Outlook, f64)]) -> Vec<f64> {
    let mut horizons = vec![USUAL_HORIZON; outlooks.len()];
    // The assets take each step in turn, so that the processor can overlap their slow divisions and roots.
    for _ in 0..HORIZON_STEPS {
        for ((outlook, cost), horizon) in outlooks.iter().zip(&mut horizons) {
            *horizon = outlook.nearer_holding_period(*cost, *horizon);
        }
    }
    horizons
}

#[cfg(test)]
mod tests {
    use super::super::cholesky::dot;
    use super::super::constants::DECAYS;
    use super::*;
    use crate::testing::assert_close;

    const COEFFICIENTS: [f64; 7] = [0.02, -0.03, 0.01, 0.03, 0.02, 0.005, 0.04];
    const INPUTS: [f64; 7] = [1.0, 0.5, -1.0, 0.7, 1.2, -0.3, 0.9];

    fn persistence() -> Vec<Persistence> {
        [1.0].into_iter().chain(DECAYS).chain([0.9]).map(Persistence::new).collect()
    }

    /// Steps the expected inputs forward, one bar at a time.
    fn slowly(mut inputs: [f64; 7], horizon: f64) -> f64 {
        let (persistence, mut sum) = (persistence(), 0.0);
        for bar in 0..3_000 {
            let mean = dot(&COEFFICIENTS, &inputs);
            sum += (horizon / (1.0 + horizon)).powi(bar) * mean;
            for (index, input) in inputs.iter_mut().enumerate() {
                *input = persistence[index].decay * *input
                    + f64::from(AVERAGES.contains(&index)) * persistence[index].innovation * mean;
            }
        }
        sum / (1.0 + horizon)
    }

    #[test]
    fn it_agrees_with_stepping_the_inputs_forward() {
        let persistence = persistence();
        let outlook = Outlook { coefficients: &COEFFICIENTS, inputs: &INPUTS, persistence: &persistence, error: 0.8 };
        for horizon in [0.0, 3.0, 40.0] {
            let shock = |inputs: core::ops::Range<usize>| {
                slowly(
                    core::array::from_fn(|index| f64::from(inputs.contains(&index)) * persistence[index].innovation),
                    horizon,
                )
            };
            let mean = slowly(INPUTS, horizon) / 0.8;
            assert_close(outlook.over(horizon).0, mean, 1e-12);
            assert_close(outlook.over(horizon).1, shock(AVERAGES).hypot(shock(6..7) / 0.8).hypot(WOBBLE * mean), 1e-12);
        }
    }

    #[test]
    fn the_holding_period_is_near_the_root_of_its_equation() {
        let persistence = persistence();
        let outlook = Outlook { coefficients: &COEFFICIENTS, inputs: &INPUTS, persistence: &persistence, error: 1.0 };
        assert_eq!(holding_periods(&[(outlook, 0.0)]), [0.0]);
        for cost in [0.02, 0.1, 0.5, 2.0] {
            let ratio = |horizon: f64| cost / ((1.0 + horizon) * outlook.over(horizon).1);
            let mut grid = (0..100_000).map(|step| f64::from(step) / 100.0);
            let root = grid.find(|&horizon| horizon >= ratio(horizon) + 2.0 / 3.0 * ratio(horizon).powi(2)).unwrap();
            assert_close((1.0 + holding_periods(&[(outlook, cost)])[0]) / (1.0 + root), 1.0, 0.2);
        }
    }
}
