//! What has come of each side input.

use sbetc_base::prelude::*;
use sbetc_policy::Game;
use serde::{Deserialize, Serialize};

/// A feature that has had no value after this many rounds raises an alert, until it has one.
const PATIENCE_ROUNDS: u64 = 5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FeatureLog {
    /// There is one for each shared feature, and then for each that the assets have their own value of.
    has_arrived: Vec<bool>,
    /// These are the latest values of the assets' own features, asset by asset.
    latest_of_assets: Vec<Option<f64>>,
}

impl FeatureLog {
    /// Takes a step's values, and returns those of the assets' own features that the learner is to see. Each stands
    /// until it is given again, as it does in a file, but an asset with no bar shows none.
    pub fn observe(&mut self, values: &[Option<f64>], game: &Game, missing: &[bool]) -> Vec<Option<f64>> {
        let (shared, of_assets) = values.split_at(game.features.min(values.len()));
        self.has_arrived.resize(game.features + game.asset_features, false);
        self.has_arrived.iter_mut().zip(shared).for_each(|(has_arrived, value)| *has_arrived |= value.is_some());
        self.latest_of_assets.resize(of_assets.len(), None);
        let shown = |(index, (latest, value)): (usize, (&mut Option<f64>, &Option<f64>))| {
            self.has_arrived[game.features + index % game.asset_features] |= value.is_some();
            *latest = value.or(*latest);
            latest.filter(|_| missing.get(index / game.asset_features) != Some(&true))
        };
        self.latest_of_assets.iter_mut().zip(of_assets).enumerate().map(shown).collect()
    }

    pub fn has_arrived(&self, feature: usize) -> bool {
        self.has_arrived.get(feature) == Some(&true)
    }

    pub fn overdue(&self, rounds: u64) -> impl Iterator<Item = usize> {
        (0..self.has_arrived.len()).filter(move |&feature| rounds >= PATIENCE_ROUNDS && !self.has_arrived[feature])
    }
}
