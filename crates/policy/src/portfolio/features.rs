//! Turns features of any size into inputs with a variance near 1. Each feature gives two.
//!
//! The open round's values can be replaced until it closes, and only then do the scales learn from them.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{FEATURE_SPAN, FEWEST_RETURNS, INPUT_LIMIT, SCALE_SPAN, SMALLEST_MOVE, WILD};

/// Leaves a small value as it is and bounds a large one, so that no single asset or bar decides much.
#[inline]
pub fn squash(value: f64) -> f64 {
    value / (1.0 + value * value / (INPUT_LIMIT * INPUT_LIMIT)).sqrt()
}

/// This is a running centre and mean absolute deviation.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Standardizer {
    rounds: f64,
    centre: f64,
    spread: f64,
}

impl Standardizer {
    /// Learns one round's values. The centre stays at zero unless `is_centred`.
    fn learn(&mut self, values: impl Iterator<Item = f64> + Clone, is_centred: bool) {
        let count = values.clone().count() as f64;
        if count == 0.0 {
            return;
        }
        let is_settled = self.rounds >= FEWEST_RETURNS[0] && self.spread > SMALLEST_MOVE;
        let limit = if is_settled { WILD * self.spread } else { f64::INFINITY };
        let deviations = |centre: f64| values.clone().map(move |value| (value - centre).clamp(-limit, limit));
        self.rounds += 1.0;
        let rate = 1.0 / self.rounds.min(SCALE_SPAN);
        if is_centred {
            self.centre += rate * deviations(self.centre).sum::<f64>() / count;
        }
        self.spread += rate * (deviations(self.centre).map(f64::abs).sum::<f64>() / count - self.spread);
    }

    /// A missing value counts as average.
    fn input(&self, value: Option<f64>) -> f64 {
        // A normal variable's standard deviation is √(π / 2) times its mean absolute deviation.
        let std_dev = self.spread * core::f64::consts::FRAC_PI_2.sqrt();
        let score = |value: f64| squash(((value - self.centre) / std_dev).clamp(-WILD, WILD));
        value.filter(|_| std_dev > SMALLEST_MOVE).map_or(0.0, score)
    }
}

/// A feature that all the assets share gives its level, and its latest change, which suits an index's price.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SharedFeature {
    pub value: Option<f64>,
    before: Option<f64>,
    level: Standardizer,
    change: Standardizer,
}

impl SharedFeature {
    fn latest_change(&self) -> Option<f64> {
        Some(self.value? - self.before?)
    }

    pub fn close_round(&mut self) {
        self.level.learn(self.value.into_iter(), true);
        self.change.learn(self.latest_change().into_iter(), true);
        self.before = self.value.take().or(self.before);
    }

    pub fn inputs(&self) -> [f64; 2] {
        [self.level.input(self.value), self.change.input(self.latest_change())]
    }
}

/// This is what one asset has shown of one of its own features.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Reading {
    value: Option<f64>,
    /// This is the smoothed ratio of the value to the asset's volatility. It is `None` if the asset has no bar now.
    per_risk: Option<f64>,
    per_risk_before: f64,
}

/// A feature that each asset has its own value of gives its level among all the assets, which suits a score, and its
/// smoothed ratio to volatility, which suits a yield such as carry (Koijen, Moskowitz, Pedersen and Vrugt, 2018).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AssetFeature {
    readings: Vec<Reading>,
    level: Standardizer,
    per_risk: Standardizer,
}

impl AssetFeature {
    pub const BYTES_PER_ASSET: usize = size_of::<Reading>();

    pub fn grow(&mut self, assets: usize) {
        self.readings.resize(assets, Reading::default());
    }

    pub fn set(&mut self, asset: usize, value: Option<f64>, std_dev: f64) {
        let reading = &mut self.readings[asset];
        let usual = self.per_risk.spread;
        let limit = if usual > SMALLEST_MOVE { WILD * FEATURE_SPAN * usual } else { f64::INFINITY };
        let ratio = (value.unwrap_or(0.0) / std_dev).clamp(-limit, limit);
        reading.value = value;
        reading.per_risk = Some(reading.per_risk_before + (ratio - reading.per_risk_before) / FEATURE_SPAN);
    }

    pub fn close_round(&mut self) {
        self.level.learn(self.readings.iter().filter_map(|reading| reading.value), true);
        self.per_risk.learn(self.readings.iter().filter_map(|reading| reading.value.and(reading.per_risk)), false);
        for reading in &mut self.readings {
            *reading =
                Reading { per_risk_before: reading.per_risk.unwrap_or(reading.per_risk_before), ..Reading::default() };
        }
    }

    pub fn inputs(&self, asset: usize) -> [f64; 2] {
        let reading = &self.readings[asset];
        [self.level.input(reading.value), self.per_risk.input(reading.per_risk)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn a_feature_of_any_centre_and_size_gives_its_z_score_even_after_a_wild_value() {
        for (centre, std_dev) in [(0.0, 1.0), (1e9, 1e3), (-1e-40, 1e-42)] {
            let (mut feature, mut draw) = (SharedFeature::default(), gaussians(1));
            for round in 0..2_000 {
                feature.value = Some(if round == 1_000 { 1e12 } else { centre + std_dev * draw() });
                feature.close_round();
            }
            assert_eq!(feature.inputs(), [0.0; 2]);
            feature.value = Some(centre + std_dev);
            assert_close(feature.inputs()[0], squash(1.0), 0.1);
        }
    }
}
