//! SB-ETC: one ridge regression per arm on the last `window` contexts. With no options set, it is as published.

mod delayed_inputs;
mod exploration;
mod inputs;
mod removals;
mod unit;
mod warnings;

use alloc::sync::Arc;

use fearless_simd::Simd;
use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_base::stats::Moments;
use sbetc_market::Market;
use serde::{Deserialize, Serialize};

use super::learner::{decode, lengthen};
use super::{ArmModel, Learner, Model};
use crate::forecast::{Basis, Forecast, Phase};
use crate::game::{Arms, DEFAULT_WINDOW, Game, Observation};
use crate::linalg::lanes::{padded, with_best_simd};
use crate::linalg::ridge::Ridge;
use delayed_inputs::DelayedInputs;
use exploration::Exploration;
use inputs::Inputs;
use removals::Removals;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SbEtc {
    game: Game,
    /// This says whether the game needs more than the paper's round.
    has_options: bool,
    rounds: u64,
    inputs: Inputs,
    models: Vec<Ridge>,
    predictions: Vec<f64>,
    exploration: Box<Exploration>,
    removals: Removals,
    awaiting_fills: Box<DelayedInputs>,
    awaiting_rewards: Box<DelayedInputs>,
    /// Their mean is the rewards' origin in a standardized general bandit. They need no unit, as ridge is linear.
    first_rewards: Moments,
    context_sum_of_squares: f64,
    /// This counts each asset's rounds without a bar, which say nothing of the size of the data.
    missing_values: u64,
}

impl SbEtc {
    fn window_is_full(&self) -> bool {
        self.rounds >= self.game.window as u64
    }

    fn reward_centre(&self) -> f64 {
        self.first_rewards.estimate().mean
    }

    /// The origin is fixed by the first sample learned.
    fn note_reward(&mut self, reward: f64) {
        let is_centred = self.game.standardize && matches!(self.game.arms, Arms::General { .. });
        if is_centred && self.models.iter().all(|model| model.samples() == 0) {
            self.first_rewards.add(reward);
        }
    }

    #[inline(always)]
    fn advance(&mut self, context: &[f64]) {
        self.inputs.advance();
        self.context_sum_of_squares += context.iter().map(|value| value * value).sum::<f64>();
        self.rounds += 1;
    }

    /// `learn_with_options` gives the same bits, more slowly.
    #[inline(always)]
    fn learn_as_published<S: Simd>(
        &mut self,
        simd: S,
        window: usize,
        context: &[f64],
        played: usize,
        reward: Option<f64>,
    ) {
        let width = context.len() * window + 1;
        // The inputs are written before learning and read after it, since a read straight after the writes would stall.
        self.inputs.prepare(window, context);
        if let Some(reward) = reward.filter(|_| self.window_is_full()) {
            self.models[played].learn_at_width(simd, width, &self.inputs.raw, reward - self.predictions[played]);
        }
        self.advance(context);
        let inputs = &self.inputs.raw[..padded(width)];
        for (prediction, model) in self.predictions.iter_mut().zip(&self.models) {
            *prediction = model.predict(simd, inputs);
        }
    }

    #[inline(never)]
    fn learn_with_options(&mut self, observation: &Observation, played: usize, reward: Option<f64>) {
        if let Some(reward) = reward {
            self.note_reward(reward);
        }
        let (round, centre, delay) = (self.rounds + 1, self.reward_centre(), self.game.fill_delay);
        let mut inputs = self.window_is_full().then(|| self.inputs.values());
        if delay > 0 {
            // The reward is learned against what was known when its arm was advised.
            self.awaiting_fills.keep(round, inputs);
            inputs = self.awaiting_fills.take(round, delay);
            self.exploration.note_advice(self.rounds, observation);
        } else {
            self.exploration.note_round(self.rounds, played, observation);
        }
        let inputs = inputs.filter(|_| self.exploration.has_bar(played, observation));
        self.awaiting_rewards.keep(round, inputs.filter(|_| reward.is_none()));
        if let Some((inputs, reward)) = inputs.zip(reward) {
            learn_sample(&mut self.models[played], inputs, reward - centre);
        }
        self.removals.note_round(&self.game, observation, &mut self.models);
        self.inputs.prepare(self.game.window, observation.context);
        self.inputs.measure_context(observation);
        self.missing_values += observation.missing.iter().filter(|&&is_missing| is_missing).count() as u64;
        self.advance(observation.context);
        self.predict(observation.features);
    }

    fn predict(&mut self, features: &[Option<f64>]) {
        self.inputs.set_features(features);
        let (centre, inputs) = (self.reward_centre(), self.inputs.values());
        with_best_simd!(simd => for (prediction, model) in self.predictions.iter_mut().zip(&self.models) {
            *prediction = centre + model.predict(simd, inputs);
        });
    }

    fn coefficients(&self, arm: usize) -> Vec<f64> {
        self.inputs.in_users_units(self.models[arm].coefficients(), self.reward_centre())
    }
}

/// The error is taken afresh, since late rewards may have moved the model since it predicted these inputs.
fn learn_sample(model: &mut Ridge, inputs: &[f64], target: f64) {
    with_best_simd!(simd => model.learn(simd, inputs, target - model.predict(simd, inputs)));
}

impl Learner for SbEtc {
    const STATE_VERSION: u32 = 5;

    fn heap_bytes(game: &Game) -> usize {
        let waiting =
            DelayedInputs::heap_bytes(game, game.fill_delay) + DelayedInputs::heap_bytes(game, game.reward_wait);
        game.arms.count() * Self::bytes_per_round(game) + Inputs::heap_bytes(game) + waiting
    }

    /// Only the played arm learns.
    fn bytes_per_round(game: &Game) -> usize {
        Ridge::heap_bytes(Inputs::width(game))
    }

    fn new(game: &Game, _market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        Ok(Self {
            game: *game,
            has_options: game.features > 0 || game.standardize || game.reward_wait > 0 || game.fill_delay > 0,
            rounds: 0,
            inputs: Inputs::new(game),
            models: vec![Ridge::new(Inputs::width(game), game.lambda); game.arms.count()],
            predictions: vec![0.0; game.arms.count()],
            exploration: Box::new(Exploration::new(game)),
            removals: Removals::new(game),
            awaiting_fills: Box::new(DelayedInputs::new(game, game.fill_delay)),
            awaiting_rewards: Box::new(DelayedInputs::new(game, game.reward_wait)),
            first_rewards: Moments::default(),
            context_sum_of_squares: 0.0,
            missing_values: 0,
        })
    }

    fn restore(_game: &Game, _market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid> {
        decode(state)
    }

    fn grow(&mut self, game: &Game) {
        if game.context_dim > self.game.context_dim {
            let widening = self.inputs.grow(game);
            self.awaiting_fills.widen(&widening);
            self.awaiting_rewards.widen(&widening);
            self.models.iter_mut().for_each(|model| model.widen(&widening, game.lambda));
            self.missing_values += self.rounds * (game.context_dim - self.game.context_dim) as u64;
        }
        let centre = self.reward_centre();
        lengthen(&mut self.models, game.arms.count(), Ridge::new(Inputs::width(game), game.lambda));
        lengthen(&mut self.predictions, game.arms.count(), centre);
        self.exploration.grow(game);
        self.removals.grow(game);
        self.game = *game;
    }

    #[inline]
    fn forecast(&self) -> Forecast<'_> {
        let (phase, basis) = match self.exploration.forced_arm(self.rounds) {
            Some(arm) => (Phase::Explore, Basis::Forced(arm)),
            None => (Phase::Exploit, Basis::Scores(&self.predictions)),
        };
        Forecast { phase, means: self.window_is_full().then_some(&self.predictions), std_devs: None, basis }
    }

    fn open(&mut self, observation: &Observation) {
        self.exploration.note_access(observation);
        self.predict(observation.features);
    }

    fn learn(&mut self, observation: &Observation, played: usize, reward: Option<f64>) {
        let has_gaps = observation.missing.contains(&true) || observation.unavailable.contains(&true);
        if self.has_options || !self.exploration.is_on_schedule || has_gaps {
            self.learn_with_options(observation, played, reward);
        } else if let (DEFAULT_WINDOW, Ok(pair)) = (self.game.window, <&[f64; 2]>::try_from(observation.context)) {
            // The default sizes are compiled as constants, which unrolls every loop.
            with_best_simd!(simd => self.learn_as_published(simd, DEFAULT_WINDOW, pair, played, reward));
        } else {
            with_best_simd!(simd => self.learn_as_published(simd, self.game.window, observation.context, played, reward));
        }
    }

    fn learn_late(&mut self, rounds_ago: usize, arm: usize, reward: f64) {
        self.note_reward(reward);
        let target = reward - self.reward_centre();
        if let Some(inputs) = self.awaiting_rewards.take(self.rounds, rounds_ago) {
            learn_sample(&mut self.models[arm], inputs, target);
        }
    }

    fn warnings(&self) -> Vec<String> {
        let Game { lambda, context_dim, standardize, .. } = self.game;
        let values = self.rounds as f64 * context_dim as f64 - self.missing_values as f64;
        let mean_square = self.context_sum_of_squares / values.max(1.0);
        let warning = if standardize {
            warnings::about_standardized(lambda, self.rounds)
        } else {
            warnings::about_contexts(lambda, mean_square, self.rounds)
                .or_else(|| warnings::about_features(lambda, &self.inputs.features))
        };
        warning.into_iter().collect()
    }

    fn model(&self, context_names: &[String], feature_names: &[String]) -> Model {
        let at_lag = |lag| context_names.iter().take(self.game.context_dim).map(move |name| format!("{name}[t-{lag}]"));
        let lagged = (1..=self.game.window).rev().flat_map(at_lag);
        let inputs = lagged.chain(feature_names.iter().cloned()).chain(["intercept".to_owned()]);
        let arm = |(arm, model): (usize, &Ridge)| ArmModel {
            samples: model.samples(),
            weights: Some(self.coefficients(arm)),
            mean: None,
        };
        Model {
            inputs: Some(inputs.collect()),
            arms: self.models.iter().enumerate().map(arm).collect(),
            ..Model::default()
        }
    }

    fn lag_weights(&self, arm: usize) -> Option<Vec<f64>> {
        let mut coefficients = self.models.get(arm).map(|_| self.coefficients(arm))?;
        let features = self.inputs.lagged()..coefficients.len() - 1;
        // The features are taken at their means.
        let at_means = coefficients.drain(features).zip(&self.inputs.features);
        let shift: f64 = at_means.map(|(coefficient, feature)| coefficient * feature.estimate().mean).sum();
        *coefficients.last_mut()? += shift;
        Some(coefficients)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learners::golden;

    #[test]
    fn saved_bytes_change_only_with_their_version() {
        golden::assert_saved_state::<SbEtc>(&golden::trading_game(), 5, 0x7047_2d69);
        let general = Game::plain(Arms::General { count: 3 }, 2);
        golden::assert_saved_state::<SbEtc>(
            &Game { features: 1, standardize: true, reward_wait: 2, ..general },
            5,
            0xb6df_7d44,
        );
    }
}
