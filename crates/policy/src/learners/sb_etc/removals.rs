//! Takes a removed asset out of the other arms' regressions.
//!
//! Their weights were fitted beside its returns. With zeros in place of those, they would stay wrong for about as many
//! rounds as they had learned from.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use crate::game::{Game, Observation};
use crate::learners::learner::lengthen;
use crate::linalg::ridge::Ridge;

/// An asset that is only missing keeps its weights, since it is expected back.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Removals {
    /// Each asset has been both missing and unavailable for this many rounds in a row.
    rounds_gone: Vec<u64>,
}

impl Removals {
    pub fn new(game: &Game) -> Self {
        Self { rounds_gone: vec![0; game.arms.assets()] }
    }

    pub fn grow(&mut self, game: &Game) {
        lengthen(&mut self.rounds_gone, game.arms.assets(), 0);
    }

    pub fn note_round(&mut self, game: &Game, observation: &Observation, models: &mut [Ridge]) {
        for (asset, rounds) in self.rounds_gone.iter_mut().enumerate() {
            let is_unavailable = || game.arms.holding(asset, false).is_some_and(|arm| observation.is_unavailable(arm));
            *rounds = if observation.is_missing(asset) && is_unavailable() { *rounds + 1 } else { 0 };
            // By now its last return has left every sample that is still to be played.
            if *rounds == (game.window + game.fill_delay) as u64 {
                forget(asset, game, observation, models);
            }
        }
    }
}

/// The arms of assets that are missing too keep everything, for when they come back.
fn forget(asset: usize, game: &Game, observation: &Observation, models: &mut [Ridge]) {
    for (arm, model) in models.iter_mut().enumerate() {
        if game.arms.exposure(arm).is_none_or(|(held, _)| !observation.is_missing(held)) {
            (0..game.window).for_each(|lag| model.forget_input(lag * game.context_dim + asset, game.lambda));
        }
    }
}
