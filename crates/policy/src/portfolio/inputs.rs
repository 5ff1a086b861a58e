//! The regressions' inputs: their order, what is expected of each, and how long each lasts.
//!
//! The drift comes first, then the averages of the asset's own returns, its own features, and the shared features.

use core::ops::Range;

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{
    AVERAGE_PRIORS, DECAYS, DRIFT_PRIOR, FEATURE_PRIOR, INCLUSION, SCALE_SPAN, SMALLEST_MOVE, TREND_CORRELATION, TRENDS,
};
use super::features::{AssetFeature, SharedFeature, squash};
use crate::game::{Game, Observation};

pub const DRIFT: usize = 0;
pub const AVERAGES: Range<usize> = 1..1 + DECAYS.len();
pub const TREND_AVERAGES: Range<usize> = AVERAGES.end - TRENDS..AVERAGES.end;

/// A shared coefficient's prior is normal, and may lean on the coefficient before it.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    pub mean: f64,
    pub std_dev: f64,
    pub correlation: f64,
    /// A group of inputs matters, or does not, as one. Its first has the probability that it does.
    pub inclusion: Option<f64>,
}

/// An input is taken to follow x ← decay · x + innovation · noise, with a variance of 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Persistence {
    pub decay: f64,
    pub innovation: f64,
}

impl Persistence {
    pub fn new(decay: f64) -> Self {
        Self { decay, innovation: (1.0 - decay * decay).sqrt() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inputs {
    pub asset_features: Vec<AssetFeature>,
    pub shared_features: Vec<SharedFeature>,
    pub persistence: Vec<Persistence>,
    /// Each input from a feature has discounted sums of its squared changes and of its squares, over all the assets.
    variation: Vec<[f64; 2]>,
}

impl Inputs {
    pub fn count_for(game: &Game) -> usize {
        AVERAGES.end + 2 * (game.asset_features + game.features)
    }

    pub fn new(game: &Game) -> Self {
        let from_features = Self::count_for(game) - AVERAGES.end;
        let decays = [1.0].into_iter().chain(DECAYS).chain(core::iter::repeat_n(0.0, from_features));
        Self {
            asset_features: vec![AssetFeature::default(); game.asset_features],
            shared_features: vec![SharedFeature::default(); game.features],
            persistence: decays.map(Persistence::new).collect(),
            variation: vec![[0.0; 2]; from_features],
        }
    }

    pub fn count(&self) -> usize {
        self.persistence.len()
    }

    pub fn priors(&self, rounds_per_year: f64) -> Vec<Prior> {
        let first_shared = AVERAGES.end + 2 * self.asset_features.len();
        let prior = |input: usize| {
            let (mean, std_dev) = match input {
                DRIFT => (DRIFT_PRIOR.0 / rounds_per_year.sqrt(), DRIFT_PRIOR.1 / rounds_per_year.sqrt()),
                _ if AVERAGES.contains(&input) => (0.0, AVERAGE_PRIORS[input - AVERAGES.start]),
                _ => (0.0, FEATURE_PRIOR),
            };
            let follows_a_trend = TREND_AVERAGES.contains(&input) && input != TREND_AVERAGES.start;
            let group = [DRIFT, AVERAGES.start, AVERAGES.end, first_shared].iter().position(|&first| first == input);
            let inclusion = group.map(|group| INCLUSION[group.min(2)]);
            Prior { mean, std_dev, correlation: if follows_a_trend { TREND_CORRELATION } else { 0.0 }, inclusion }
        };
        (0..self.count()).map(prior).collect()
    }

    /// Lets the scales and the persistence learn from the round that is ending.
    pub fn close_round(&mut self) {
        self.asset_features.iter_mut().for_each(AssetFeature::close_round);
        self.shared_features.iter_mut().for_each(SharedFeature::close_round);
        for (persistence, sums) in self.persistence[AVERAGES.end..].iter_mut().zip(&mut self.variation) {
            *sums = sums.map(|sum| sum * (1.0 - 1.0 / SCALE_SPAN) + SMALLEST_MOVE);
            *persistence = Persistence::new((1.0 - sums[0] / sums[1]).max(0.0));
        }
    }

    pub fn see_shared_features(&mut self, observation: &Observation) {
        for (index, feature) in self.shared_features.iter_mut().enumerate() {
            feature.value = observation.features.get(index).copied().flatten();
        }
    }

    pub fn see_asset_features(&mut self, observation: &Observation, asset: usize, std_dev: f64) {
        let first = asset * self.asset_features.len();
        for (index, feature) in self.asset_features.iter_mut().enumerate() {
            feature.set(asset, observation.asset_features.get(first + index).copied().flatten(), std_dev);
        }
    }

    /// Replaces an asset's inputs. If it `has_new_bar`, their changes show how long each feature lasts.
    pub fn write(&mut self, asset: usize, drift: f64, averages: &[f64], has_new_bar: bool, inputs: &mut [f64]) {
        inputs[DRIFT] = drift;
        inputs[AVERAGES].iter_mut().zip(averages).for_each(|(input, &average)| *input = squash(average));
        let own = self.asset_features.iter().flat_map(|feature| feature.inputs(asset));
        let values = own.chain(self.shared_features.iter().flat_map(SharedFeature::inputs));
        for ((input, value), sums) in inputs[AVERAGES.end..].iter_mut().zip(values).zip(&mut self.variation) {
            if has_new_bar {
                sums[0] += (value - *input) * (value - *input);
                sums[1] += value * value + *input * *input;
            }
            *input = value;
        }
    }
}
