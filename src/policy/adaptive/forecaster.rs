//! One asset's forecast: its experts, averaged by how well each has predicted.

use serde::{Deserialize, Serialize};

use super::experts::{DECAYS, Expert, Inputs, Structure};
use super::noise::{Noise, likelihood};

/// The weight handed back to the prior each round, so that a losing expert can return.
const SHARE: f64 = 2e-5;
const CHALLENGER_ENTRY: f64 = 1e-6;
const CHALLENGER_PERIOD: u64 = 8;
/// Once challengers hold this much weight, the regime has changed.
const REGIME_CHANGE: f64 = 0.99;
/// Errors are cut to this many standard deviations before anything learns from them.
const CLIP: f64 = 5.0;
/// After this many zero returns in a row the asset is taken as halted, and learning pauses.
const HALTED_AFTER: u32 = 16;
const SMALLEST_MOVE: f64 = 1e-100;
/// The unit stays fixed after this many returns, because weights between assets depend on it.
const UNIT_ROUNDS: u64 = 24;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Forecaster {
    pub experts: Vec<Expert>,
    pub mean: f64,
    pub unit: f64,
    /// `None` until the asset has moved.
    noise: Option<Noise>,
    count: u64,
    zeros_in_a_row: u32,
    mean_square: f64,
    averages: [f64; DECAYS.len()],
    regime_is_new: bool,
}

impl Forecaster {
    pub fn new(assets: usize) -> Self {
        let structures = Structure::all(assets);
        let total: f64 = structures.iter().map(|(_, prior)| prior).sum();
        Self {
            experts: structures
                .into_iter()
                .map(|(structure, prior)| Expert::new(structure, prior / total, assets))
                .collect(),
            mean: 0.0,
            unit: 0.0,
            noise: None,
            count: 0,
            zeros_in_a_row: 0,
            mean_square: 0.0,
            averages: [0.0; DECAYS.len()],
            regime_is_new: false,
        }
    }

    pub fn std_dev(&self) -> f64 {
        self.noise.as_ref().map_or(0.0, Noise::std_dev)
    }

    fn is_halted(&self) -> bool {
        self.noise.is_none() || self.zeros_in_a_row >= HALTED_AFTER
    }

    /// Learns a return, and gives it back with any outlier cut down.
    pub fn learn(&mut self, value: f64) -> f64 {
        let (has_moved, was_halted) = (value.abs() > SMALLEST_MOVE, self.is_halted());
        self.zeros_in_a_row = if has_moved { 0 } else { self.zeros_in_a_row.saturating_add(1) };
        if self.is_halted() && !has_moved {
            self.averages = [0.0; DECAYS.len()];
            return 0.0;
        }
        self.count += 1;
        let count = self.count as f64;
        let noise = self.noise.get_or_insert_with(|| Noise::new(value));
        let std_dev = noise.std_dev().max(1e-4 * self.unit);
        // The first few returns say little about the size of the next.
        let limit = (CLIP + 400.0 / (count * count)) * std_dev;
        let error = (value - self.mean).clamp(-limit, limit);
        let cleaned = self.mean + error;
        noise.learn(error, count);
        if !was_halted {
            self.weigh_and_teach(cleaned, error, std_dev);
        }
        self.mean_square += (cleaned * cleaned - self.mean_square) / count.min(500.0);
        let size = self.mean_square.sqrt().max(SMALLEST_MOVE);
        if self.count <= UNIT_ROUNDS || !(0.2..5.0).contains(&(size / self.unit)) {
            self.unit = size;
        }
        self.averages.iter_mut().zip(DECAYS).for_each(|(average, decay)| *average = decay * *average + cleaned);
        cleaned
    }

    fn weigh_and_teach(&mut self, value: f64, error: f64, std_dev: f64) {
        // While the noise is barely known, let this round's error speak for it too.
        let trust = 1.0 / self.count as f64;
        let variance = (1.0 - trust) * std_dev * std_dev + trust * error * error;
        let precision = 1.0 / (variance * 0.9 + error * error * 0.1).sqrt();
        let mut total = 0.0;
        for expert in &mut self.experts {
            expert.weight *= likelihood((value - expert.forecast).powi(2) / variance);
            total += expert.weight;
            expert.learn(value, precision);
        }
        let mut challenged = 0.0;
        for expert in &mut self.experts {
            expert.weight = ((1.0 - SHARE) * expert.weight / total + SHARE * expert.prior).max(1e-30);
            challenged += if expert.structure == Structure::Challenger { expert.weight } else { 0.0 };
        }
        let is_challenger = |expert: &&mut Expert| expert.structure == Structure::Challenger;
        if challenged > REGIME_CHANGE && !self.regime_is_new {
            self.experts.iter_mut().filter(|expert| !is_challenger(expert)).for_each(Expert::restart);
        }
        self.regime_is_new = challenged > if self.regime_is_new { 1.0 - REGIME_CHANGE } else { REGIME_CHANGE };
        if self.count.is_multiple_of(CHALLENGER_PERIOD) {
            let challengers = self.experts.iter_mut().filter(is_challenger);
            if let Some(weakest) = challengers.min_by(|one, other| one.weight.total_cmp(&other.weight)) {
                weakest.restart();
                weakest.weight = CHALLENGER_ENTRY;
            }
        }
    }

    pub fn predict(&mut self, inputs: Inputs) {
        self.mean = 0.0;
        if self.is_halted() {
            return;
        }
        let inputs = Inputs { averages: &self.averages, ..inputs };
        let mut total = 0.0;
        for expert in &mut self.experts {
            expert.predict(&inputs);
            self.mean += expert.weight * expert.forecast;
            total += expert.weight;
        }
        // Forecasts are fed back as features, so they must not be able to run away.
        let bound =
            10.0 * self.mean_square.sqrt().max(self.averages.iter().fold(0.0, |most, average| average.abs().max(most)));
        self.mean = (self.mean / total).clamp(-bound, bound);
    }
}
