//! The experts that are Bayesian regressions with one coefficient (Bishop, 2006, section 3.3.1).

use core::ops::Range;

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use crate::learners::adaptive::constants::{
    CHALLENGER_PRIOR, DRIFT_ODDS, DRIFT_PRIOR, EWMA_DECAYS, EWMA_ODDS, EWMA_PRIOR, NULL_ODDS,
};
use crate::linalg::lanes::{LANES, Lanes, load};

/// An expert's input is an exponentially weighted moving average (EWMA) of the asset's returns.
#[derive(Clone, Copy)]
struct Expert {
    role: Role,
    /// A decay of 0 makes the input the last return.
    decay: f64,
    prior_mean: f64,
    prior_variance: f64,
    prior_odds: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Its coefficient is fixed at zero, so it says that there is nothing to predict.
    Null,
    /// Its input is the asset's unit instead of an average, so its forecast is a constant.
    Drift,
    Ewma,
    /// It is restarted often, so it is the first to learn a new regime.
    Challenger,
}

pub const NULL: usize = 0;
const DRIFT: usize = NULL + 1;
const EWMAS: Range<usize> = DRIFT + 1..DRIFT + 1 + EWMA_DECAYS.len();
pub const CHALLENGERS: Range<usize> = EWMAS.end..EWMAS.end + 4;
pub const BLOCKS: usize = CHALLENGERS.end / LANES;

const EXPERTS: [Expert; BLOCKS * LANES] = {
    const fn expert(role: Role, decay: f64, (prior_mean, prior_variance): (f64, f64), prior_odds: f64) -> Expert {
        Expert { role, decay, prior_mean, prior_variance, prior_odds }
    }
    // A challenger has no prior odds, because it gets its probability each time that it is restarted.
    let mut experts = [expert(Role::Challenger, 0.0, CHALLENGER_PRIOR, 0.0); CHALLENGERS.end];
    experts[NULL] = expert(Role::Null, 0.0, (0.0, 0.0), NULL_ODDS);
    experts[DRIFT] = expert(Role::Drift, 0.0, DRIFT_PRIOR, DRIFT_ODDS);
    let mut ewma = 0;
    while ewma < EWMA_DECAYS.len() {
        experts[EWMAS.start + ewma] = expert(Role::Ewma, EWMA_DECAYS[ewma], EWMA_PRIOR, EWMA_ODDS[ewma]);
        ewma += 1;
    }
    experts
};

/// Lays out one field of every expert in vector lanes.
macro_rules! in_lanes {
    ($field:ident) => {{
        let mut blocks = [[0.0; LANES]; BLOCKS];
        let mut expert = 0;
        while expert < EXPERTS.len() {
            blocks[expert / LANES][expert % LANES] = EXPERTS[expert].$field;
            expert += 1;
        }
        blocks
    }};
}

const DECAYS: [Lanes; BLOCKS] = in_lanes!(decay);
pub const PRIOR_ODDS: [Lanes; BLOCKS] = in_lanes!(prior_odds);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScalarRegressions {
    pub inputs: [Lanes; BLOCKS],
    /// These are the posterior means of the coefficients.
    coefficients: [Lanes; BLOCKS],
    /// These are their posterior variances.
    variances: [Lanes; BLOCKS],
}

impl ScalarRegressions {
    pub fn new() -> Self {
        Self { inputs: Default::default(), coefficients: in_lanes!(prior_mean), variances: in_lanes!(prior_variance) }
    }

    fn restart(&mut self, expert: usize) {
        self.coefficients.as_flattened_mut()[expert] = EXPERTS[expert].prior_mean;
        self.variances.as_flattened_mut()[expert] = EXPERTS[expert].prior_variance;
    }

    pub fn restart_challenger(&mut self, challenger: usize) {
        self.restart(CHALLENGERS.start + challenger);
    }

    /// Restarts every expert that is not a challenger.
    pub fn restart_incumbents(&mut self) {
        (0..CHALLENGERS.start).for_each(|expert| self.restart(expert));
    }

    pub fn forget_returns(&mut self) {
        self.inputs = Default::default();
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, target: f64, noise_variance: f64) {
        for block in 0..BLOCKS {
            let input = load(simd, &self.inputs[block]);
            let coefficient = load(simd, &self.coefficients[block]);
            let variance = load(simd, &self.variances[block]);
            let gain_per_input = variance / (variance * input * input + noise_variance);
            (coefficient + gain_per_input * input * (target - coefficient * input))
                .store_array(&mut self.coefficients[block]);
            (gain_per_input * noise_variance).store_array(&mut self.variances[block]);
        }
    }

    /// Adds the newest return to the averages, and writes each expert's forecast of the next.
    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, newest: f64, unit: f64, forecasts: &mut [Lanes]) {
        for block in 0..BLOCKS {
            let decay = load(simd, &DECAYS[block]);
            let mut input = decay * load(simd, &self.inputs[block]) + (1.0 - decay.abs()) * newest;
            if block == DRIFT / LANES {
                input[DRIFT % LANES] = unit;
            }
            input.store_array(&mut self.inputs[block]);
            (input * load(simd, &self.coefficients[block])).store_array(&mut forecasts[block]);
        }
    }
}

/// Returns the drift's forecast times its probability, and then the same for all the others, summed lane by lane.
#[inline(always)]
pub fn drift_and_rest<S: Simd>(simd: S, probabilities: &[Lanes], forecasts: &[Lanes]) -> (f64, f64x4<S>) {
    const { assert!(DRIFT < LANES) };
    let mut rest = load(simd, &probabilities[0]) * load(simd, &forecasts[0]);
    let drift = core::mem::take(&mut rest[DRIFT]);
    for block in 1..BLOCKS {
        rest += load(simd, &probabilities[block]) * load(simd, &forecasts[block]);
    }
    (drift, rest)
}

pub fn descriptions() -> impl Iterator<Item = String> {
    EXPERTS.into_iter().map(|Expert { role, decay, .. }| match (role, decay) {
        (Role::Null, _) => "nothing to predict".into(),
        (Role::Drift, _) => "a steady drift".into(),
        (Role::Challenger, _) => "a recent change of regime".into(),
        (Role::Ewma, ..0.0) => "its own recent returns, with alternating signs".into(),
        (Role::Ewma, ..0.6) => "its own last return or two".into(),
        (Role::Ewma, _) => format!("an average of its own last {:.0} or so returns", 1.0 / (1.0 - decay)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, with_simd};

    #[test]
    fn each_expert_forecasts_with_its_conjugate_posterior() {
        const UNIT: f64 = 1.7;
        let mut draw = gaussians(5);
        let samples: Vec<(f64, f64)> = (0..80).map(|_| (0.3 + draw(), 0.5 + draw().abs())).collect();
        let (mut regressions, mut forecasts) = (ScalarRegressions::new(), [Lanes::default(); BLOCKS]);
        with_simd!(simd => for &(value, noise_variance) in &samples {
            regressions.learn(simd, value, noise_variance);
            regressions.predict(simd, value, UNIT, &mut forecasts);
        });

        for (expert, &forecast) in EXPERTS.iter().zip(forecasts.as_flattened()) {
            let input_before = |round: usize| {
                let aged =
                    samples[..round].iter().rev().zip(0..).map(|((value, _), age)| expert.decay.powi(age) * value);
                if expert.role == Role::Drift { UNIT } else { (1.0 - expert.decay.abs()) * aged.sum::<f64>() }
            };
            let (mut precision, mut moment) = (1.0 / expert.prior_variance, expert.prior_mean / expert.prior_variance);
            for (round, (value, noise_variance)) in samples.iter().enumerate().skip(1) {
                precision += input_before(round).powi(2) / noise_variance;
                moment += input_before(round) * value / noise_variance;
            }
            let coefficient = if expert.role == Role::Null { 0.0 } else { moment / precision };
            assert_close(forecast, coefficient * input_before(samples.len()), 1e-12);
        }
    }
}
