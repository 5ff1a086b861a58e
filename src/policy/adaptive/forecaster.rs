//! One asset's forecast, with its defences against outliers, halts and changes of scale.

use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use super::audit::Audit;
use super::experts::{Experts, FIRST_LADDER};
use super::history::{History, Ladder};
use super::mixture::Mixture;
use super::noise::Noise;
use super::regime::RegimeWatch;
use super::singles::NOTHING;
use crate::linalg::lanes::LANES;

const CHALLENGER_PERIOD: u64 = 4;
/// Errors are cut to this many standard deviations before anything learns from them.
const CLIP: f64 = 6.0;
/// After this many zero returns in a row the asset is taken as halted, and learning pauses.
const HALTED_AFTER: u32 = 16;
const SMALLEST_MOVE: f64 = 1e-100;
/// After this many returns the unit moves only by a factor of 5, because weights between assets depend on it.
const UNIT_ROUNDS: u64 = 24;
/// The largest forecast, in typical returns, while "nothing to predict" holds all the weight.
const DOUBTFUL_FORECAST: f64 = 0.12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Forecaster {
    /// The experts' forecast, which errors are measured from.
    pub mean: f64,
    /// The typical size of a return; zero until the asset has moved.
    pub unit: f64,
    pub mixture: Mixture,
    experts: Experts,
    regime: RegimeWatch,
    audit: Audit,
    /// `None` until the asset has moved.
    noise: Option<Noise>,
    count: u64,
    zeros_in_a_row: u32,
    mean_square: f64,
}

pub struct Learned {
    /// The return, with any outlier cut down.
    pub cleaned: f64,
    pub regime_changed: bool,
}

impl Forecaster {
    pub fn new(ladders: &[Ladder]) -> Self {
        let experts = Experts::new(ladders);
        Self {
            mean: 0.0,
            unit: 0.0,
            mixture: Mixture::new(experts.priors()),
            experts,
            regime: RegimeWatch::new(),
            audit: Audit::default(),
            noise: None,
            count: 0,
            zeros_in_a_row: 0,
            mean_square: 0.0,
        }
    }

    pub fn audited_mean(&self) -> f64 {
        // Adding zero turns the −0 of a distrusted forecast into 0.
        self.mean * self.audit.trust() + 0.0
    }

    pub fn std_dev(&self) -> f64 {
        self.noise.as_ref().map_or(0.0, Noise::std_dev)
    }

    fn is_halted(&self) -> bool {
        self.noise.is_none() || self.zeros_in_a_row >= HALTED_AFTER
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, value: f64) -> Learned {
        let (has_moved, was_halted) = (value.abs() > SMALLEST_MOVE, self.is_halted());
        self.zeros_in_a_row = if has_moved { 0 } else { self.zeros_in_a_row.saturating_add(1) };
        if self.is_halted() && !has_moved {
            self.experts.forget_returns();
            return Learned { cleaned: 0.0, regime_changed: false };
        }
        self.count += 1;
        let count = self.count as f64;
        let noise = self.noise.get_or_insert_with(|| Noise::new(value));
        let std_dev = noise.std_dev().max(1e-4 * self.unit);
        // The first few returns say little about the size of the next.
        let limit = (CLIP + 400.0 / (count * count)) * std_dev;
        let error = (value - self.mean).clamp(-limit, limit);
        let cleaned = self.mean + error;
        noise.learn(simd, error, count);
        if !was_halted {
            self.audit.observe(self.mean, value, count);
        }
        let regime_changed = !was_halted && self.weigh_and_teach(simd, cleaned, error, std_dev);
        self.mean_square += (cleaned * cleaned - self.mean_square) / count.min(500.0);
        let size = self.mean_square.sqrt().max(SMALLEST_MOVE);
        if self.count <= UNIT_ROUNDS || !(0.2 * self.unit..5.0 * self.unit).contains(&size) {
            self.unit = size;
        }
        Learned { cleaned, regime_changed }
    }

    /// Returns whether the regime has changed.
    #[inline(always)]
    fn weigh_and_teach<S: Simd>(&mut self, simd: S, value: f64, error: f64, std_dev: f64) -> bool {
        // While the noise is barely known, let this round's error speak for it too.
        let trust = 1.0 / self.count as f64;
        let variance = (1.0 - trust) * std_dev * std_dev + trust * error * error;
        let likelihoods = self.mixture.weigh(simd, &self.experts.forecasts, value, variance);
        self.experts.learn(simd, value, variance * 0.9 + error * error * 0.1, self.unit);
        // A narrower model can fail for a while in an unchanged market, so the widest is watched.
        let odds = likelihoods[FIRST_LADDER][LANES - 1] / likelihoods[0][NOTHING];
        let regime_changed = self.regime.observe(odds, self.mixture.on_challengers());
        if regime_changed {
            self.experts.restart_own();
            self.audit.restart();
            self.mixture.give_a_second_chance();
        }
        if self.count.is_multiple_of(CHALLENGER_PERIOD) {
            self.experts.restart_challenger(self.mixture.renew_a_challenger());
        }
        regime_changed
    }

    /// For when any asset's regime has changed.
    pub fn restart_coupled(&mut self) {
        self.experts.restart_coupled();
        self.regime.forget_proof();
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, newest: f64, histories: &[History]) {
        self.mean = 0.0;
        if !self.is_halted() {
            self.experts.predict(simd, newest, self.unit, histories);
            // A doubtful model must not be stretched over a crash, and fed-back forecasts must not run away.
            let bound = DOUBTFUL_FORECAST * (self.mean_square / self.mixture.on_nothing().max(1e-4)).sqrt();
            self.mean = self.mixture.mean(simd, &self.experts.forecasts).clamp(-bound, bound);
        }
    }
}
