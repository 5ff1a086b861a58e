//! Evidence of an edge that may be read after every round: an e-value on the timing profit after costs.
//!
//! With no edge the timing profit is a fair bet, and the e-value then ever reaches 1/α with a probability of at most α.

use core::f64::consts::SQRT_2;

use sbetc_base::prelude::*;
use sbetc_policy::{Holding, Observation, Scale};
use serde::{Deserialize, Serialize};

use crate::timing::{Averages, simple_return};

/// One session in a hundred with no edge would ever reach it.
const SIGNIFICANT: f64 = 100.0;
/// An asset's first bars only set its averages and the unit.
const SETTLING_BARS: u64 = 30;
/// This is the mixture's prior variance, in squared typical returns. It is keenest after about ten times as many rounds.
const PRIOR_VARIANCE: f64 = 30.0;
const FEWEST_ROUNDS: u64 = 100;
const LARGEST_LOG_E: f64 = 690.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub e_value: f64,
    pub is_significant: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence {
    pub assets: Vec<Averages>,
    pub rounds: u64,
    /// These sum the timing profits in typical returns, their squares, and what their squares were expected to be.
    pub sum: f64,
    pub squares: f64,
    pub expected_squares: f64,
}

impl Evidence {
    pub fn grow(&mut self, assets: usize) {
        self.assets.resize(assets, Averages::default());
    }

    /// `costs` are those of the round's fills, as a fraction of the equity.
    pub fn observe(&mut self, seen: &Observation, held: &[Holding], costs: f64) {
        self.rounds += 1;
        let (mut profit, mut expected_square, mut variance) = (-costs, 0.0, 0.0);
        for (asset, (averages, &value)) in self.assets.iter_mut().zip(seen.context).enumerate() {
            variance += averages.variance / seen.context.len() as f64;
            if seen.is_missing(asset) {
                continue;
            }
            let weight = Holding::weight_in(held, asset);
            let asset_return = if seen.scale == Scale::Prices { simple_return(value) } else { value };
            if averages.bars >= SETTLING_BARS {
                profit += averages.timing_profit(weight, asset_return);
                expected_square += averages.tilt(weight) * averages.tilt(weight) * averages.variance;
            }
            averages.observe(weight, asset_return);
        }
        if self.rounds > SETTLING_BARS && variance > 0.0 && (profit * profit / variance).is_finite() {
            self.sum += profit / variance.sqrt();
            self.squares += profit * profit / variance;
            self.expected_squares += expected_square / variance;
        }
    }

    /// The e-value is the one-sided normal mixture.
    pub fn edge(&self) -> Edge {
        // Squares alone understate the risk of a rare crash that has yet to come (Delyon, 2009).
        let variance = self.squares.max((self.squares + 2.0 * self.expected_squares) / 3.0) + PRIOR_VARIANCE;
        let z = self.sum / variance.sqrt();
        let log_e = 0.5 * libm::log(PRIOR_VARIANCE / variance) + 0.5 * z * z + libm::log(libm::erfc(-z / SQRT_2));
        let e_value = if log_e.is_nan() { 0.0 } else { libm::exp(log_e.min(LARGEST_LOG_E)) };
        Edge { e_value, is_significant: e_value >= SIGNIFICANT }
    }

    pub fn summary(&self) -> String {
        let (rounds, Edge { e_value, is_significant }) = (self.rounds, self.edge());
        let shown = if e_value < 1e4 { format!("{e_value:.2}") } else { format!("{e_value:.1e}") };
        if self.assets.is_empty() {
            "No edge can be shown: a general bandit never sees what its other arms would have earned.".into()
        } else if is_significant {
            format!(
                "The timing profit in {rounds} rounds after exploration is unlikely to be luck (e-value {shown}). \
                 Stale closes and bad prints can cause that too; a backtest's verdict checks for them."
            )
        } else if rounds < FEWEST_ROUNDS {
            format!("Too early to tell: {rounds} of {FEWEST_ROUNDS} rounds after exploration.")
        } else {
            format!(
                "No edge so far: after costs and drift, the result of {rounds} rounds after exploration could be luck \
                 (e-value {shown}; {SIGNIFICANT} is needed)."
            )
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StudentT;

    use super::*;

    fn of_assets(assets: usize) -> Evidence {
        Evidence { assets: vec![Averages::default(); assets], ..Evidence::default() }
    }

    /// Returns whether it is ever significant, when the position follows `rule(last return, mean return so far)`.
    fn ever_fires(seed: u64, noise: fn(f64) -> f64, rule: fn(f64, f64) -> f64) -> bool {
        let (mut rng, mut evidence) = (rand_chacha::ChaCha8Rng::seed_from_u64(seed), of_assets(1));
        let (student, mut last, mut total) = (StudentT::new(3.0).unwrap(), 0.0, 0.0);
        (1..=10_000).any(|round| {
            let held = Holding { asset: 0, weight: rule(last, total / f64::from(round)) };
            last = 0.3 + noise(rng.sample(student));
            total += last;
            evidence.observe(&Observation::of(&[last]), &[held], 0.0);
            round % 10 == 0 && evidence.edge().is_significant
        })
    }

    #[test]
    fn holding_a_drifting_asset_from_its_late_listing_is_no_edge() {
        let (mut rng, mut evidence) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), of_assets(2));
        for round in 0..5_000 {
            let is_listed = round >= 2_500;
            let returns = [rng.random_range(-1.0..1.0), if is_listed { rng.random_range(-0.7..1.3) } else { 0.0 }];
            evidence.observe(
                &Observation { missing: &[false, !is_listed], ..Observation::of(&returns) },
                is_listed.then_some(Holding { asset: 1, weight: 1.0 }).as_slice(),
                0.0,
            );
            assert!(!evidence.edge().is_significant, "round {round}");
        }
    }

    #[test]
    fn drift_heavy_tails_and_skew_are_no_edge_under_any_rule() {
        let noises: [fn(f64) -> f64; 2] = [|value| value, |value| if value < -4.541 { -9.9 } else { 0.1 }];
        let rules: [fn(f64, f64) -> f64; 3] = [|_, _| 1.0, |last, _| last.signum(), |_, mean| (0.3 - mean).signum()];
        for (noise, rule) in noises.into_iter().flat_map(|noise| rules.map(|rule| (noise, rule))) {
            assert!((0..100).filter(|&seed| ever_fires(seed, noise, rule)).count() <= 2);
        }
    }
}
