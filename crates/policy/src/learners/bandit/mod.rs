//! `adaptive` on a general bandit: a Bayesian regression for each arm, played by its upper confidence bound.
//! `docs/bandit.md` has the equations.

mod arm;
mod constants;
mod context;
mod covariance_root;
mod cusum;
mod explain;
mod exploration;
mod growth;
mod lagged_inputs;
mod layout;
mod lead_duration;
mod pooled;
mod predictor;
mod regression;
mod scatter;
mod triangle;
mod tukey;
mod upper_bound;

use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_market::Market;
use serde::{Deserialize, Serialize};

use super::learner::decode;
use super::{ArmModel, Learner, Model};
use crate::forecast::{Basis, Forecast, Phase};
use crate::game::{Game, Observation};
use arm::{Arm, ExpectedReward};
use constants::{MEMORY_KEPT, MEMORY_PER_ARM, RESIDUAL_CLIP};
use context::ContextModel;
use cusum::Cusum;
use exploration::ForcedExploration;
use lagged_inputs::{LaggedInputs, Reward};
use layout::{Group, Layout, Source};
use lead_duration::LeadDuration;
use pooled::PooledMoments;
use predictor::{PerPredictor, Predictor};
use regression::Workspace;
use scatter::Scatter;
use tukey::TukeyFences;
use upper_bound::ArmForecaster;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bandit {
    layout: Layout,
    rounds: u64,
    /// Each context value has its fences, and then each feature.
    fences: Vec<TukeyFences>,
    /// The last round's context and features are kept as the fences let them through.
    context: Vec<f64>,
    features: Vec<Option<f64>>,
    inputs: LaggedInputs,
    /// This is a ring of the rounds whose rewards may still come.
    closed: Vec<ClosedRound>,
    arms: Vec<Arm>,
    pooled: PooledMoments,
    context_model: ContextModel,
    cusum: Cusum,
    exploration: ForcedExploration,
    lead_duration: LeadDuration,
    has_forecast: bool,
    means: Vec<f64>,
    std_devs: Vec<f64>,
    scores: Vec<f64>,
    #[serde(skip)]
    workspace: Workspace,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct ClosedRound {
    sample: Vec<f64>,
    expected: ExpectedReward,
}

impl Bandit {
    /// Rewrites the past of each column that `sources` and `members` pick, as if it had always held `value`.
    fn reset_columns(&mut self, sources: fn(Source) -> bool, members: impl Fn(usize) -> bool, value: f64) {
        for Group { source, columns } in self.layout.groups.iter().filter(|group| sources(group.source)) {
            for column in columns.clone().filter(|column| members(column - columns.start)) {
                self.inputs.reset_column(*source, column, value);
                self.context_model.reset_column(column, value);
                self.closed.iter_mut().for_each(|round| round.sample[column] = value);
                self.arms.iter_mut().for_each(|arm| arm.reset_column(column, value));
            }
        }
    }

    fn take_context(&mut self, context: &[f64]) {
        for (index, &value) in context.iter().enumerate() {
            let screened = self.fences[index].screen(value);
            if let Some(centre) = screened.reset_to {
                self.reset_columns(Source::is_context, |member| member == index, centre);
            }
            // The newest context comes first in a sample.
            self.context[index] = screened.value.unwrap_or(self.context_model.samples.means()[index]);
        }
    }

    fn take_features(&mut self, features: &[Option<f64>]) {
        for index in 0..self.features.len() {
            let fence = &mut self.fences[self.context.len() + index];
            let screened = features.get(index).copied().flatten().map(|value| fence.screen(value));
            if let Some(centre) = screened.as_ref().and_then(|screened| screened.reset_to) {
                self.reset_columns(Source::is_feature, |member| member == index, centre);
            }
            self.features[index] = screened.and_then(|screened| screened.value);
        }
        self.inputs.set_features(&self.layout, &self.features, self.context_model.samples.means());
    }

    fn slot(&self, rounds_ago: usize) -> usize {
        ((self.rounds - rounds_ago as u64) % self.closed.len() as u64) as usize
    }

    fn close_round(&mut self, played: usize) {
        self.rounds += 1;
        self.exploration.count(played);
        let (slot, same_round) = (self.slot(0), self.layout.same_round());
        let (round, arm) = (&mut self.closed[slot], &mut self.arms[played]);
        arm.plays += 1.0;
        round.expected = arm.expected;
        round.sample.copy_from_slice(&arm.open_sample);
        round.sample[same_round.clone()].copy_from_slice(&self.context[..same_round.len()]);
        self.context_model.add(&round.sample[..self.layout.reward], &mut self.workspace.scratch);
        if self.context_model.is_solve_due() {
            self.pooled.refresh(&self.layout, &self.arms, &self.context_model.samples);
            self.context_model.solve(&self.pooled.prior_scales(&self.layout, Predictor::Direct), &mut self.workspace);
        }
        self.inputs.advance(&self.layout, &self.context, self.arms.iter().map(|arm| arm.expected.mean));
    }

    fn solve(&mut self, arm: usize) {
        let all_samples = &self.context_model.samples;
        self.pooled.refresh(&self.layout, &self.arms, all_samples);
        self.arms[arm].solve(&self.layout, &self.pooled, all_samples.count(), &mut self.workspace);
    }

    /// Discounting the past makes a neglected arm uncertain again, so it is tried now and then for ever.
    fn keep_within_memory(&mut self) {
        if self.context_model.samples.count() >= MEMORY_PER_ARM * self.arms.len() as f64 {
            self.context_model.samples.discount(MEMORY_KEPT);
            self.pooled.discount(MEMORY_KEPT);
            self.arms.iter_mut().for_each(|arm| arm.discount(MEMORY_KEPT));
        }
    }

    /// Gives the forecasts made before any reward the level of the first, which may be far from zero.
    fn adopt_level(&mut self, reward: f64) {
        self.reset_columns(Source::is_reward_level, |_| true, reward);
        let expected =
            ExpectedReward { by_predictor: PerPredictor { direct: reward, via_context: reward }, mean: reward };
        self.closed.iter_mut().for_each(|round| round.expected = expected);
        self.arms.iter_mut().for_each(|arm| arm.expected = expected);
    }

    /// After a change, old samples would only mislead.
    fn restart(&mut self) {
        self.arms.iter_mut().for_each(Arm::restart);
        self.pooled.restart();
        self.context_model.restart();
        self.exploration.restart();
        self.cusum = Cusum::default();
    }

    fn predict(&mut self, observation: &Observation) {
        let scratch = &mut self.workspace.scratch;
        self.context_model.predict(&self.layout, self.inputs.shared(), scratch);
        let forecaster = ArmForecaster {
            pooled: &self.pooled,
            all_samples: &self.context_model.samples,
            blend: self.context_model.blend(),
        };
        for (index, arm) in self.arms.iter_mut().enumerate() {
            self.inputs.write(index, &mut arm.open_sample);
            arm.open_sample[self.layout.same_round()].copy_from_slice(&self.context_model.forecast);
            let forecast = forecaster.forecast(arm, scratch);
            arm.expected = forecast.expected;
            self.means[index] = forecast.expected.mean;
            self.std_devs[index] = forecast.std_dev;
            self.scores[index] = forecast.upper_bound;
        }
        self.lead_duration.apply(&mut self.scores, self.context_model.samples.count(), observation.unavailable);
        self.exploration.plan(self.pooled.rewards_differ(), observation);
        self.has_forecast = self.pooled.range.is_some();
    }
}

impl Learner for Bandit {
    const STATE_VERSION: u32 = 2;

    fn heap_bytes(game: &Game) -> usize {
        let (layout, arms, given) = (Layout::of(game), game.arms.count(), game.context_dim + game.features);
        // An arm also has a mean, a standard deviation, a score, a lead and a count of tries.
        let per_arm = Arm::bytes(&layout) + 5 * size_of::<f64>();
        let per_closed_round = size_of::<ClosedRound>() + layout.columns() * size_of::<f64>();
        size_of::<Self>()
            + size_of_val(&layout.groups[..])
            + given * (TukeyFences::BYTES + size_of::<f64>())
            + LaggedInputs::heap_bytes(&layout, arms)
            + (game.reward_wait + 1) * per_closed_round
            + arms * per_arm
            + PooledMoments::heap_bytes(&layout)
            + ContextModel::heap_bytes(&layout)
            + Workspace::heap_bytes(layout.columns())
    }

    /// A round reads every arm's covariance, adds two samples, and pays its share of the solves.
    fn bytes_per_round(game: &Game) -> usize {
        /// A solve comes this often on average over the first thousand samples, and more rarely after.
        const SAMPLES_PER_SOLVE: usize = 16;
        let layout = Layout::of(game);
        let triangle = Scatter::heap_bytes(layout.columns());
        let solves = layout.predictor_widths().count() + layout.same_round().len();
        // A solve works through its triangle about once for every two columns.
        let solving = solves * triangle * layout.columns() / 2 / SAMPLES_PER_SOLVE;
        game.arms.count() * (Arm::bytes(&layout) - triangle) + 2 * triangle + solving
    }

    fn new(game: &Game, _market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        let (layout, arms) = (Layout::of(game), game.arms.count());
        let unplayed = ClosedRound { sample: vec![0.0; layout.columns()], expected: ExpectedReward::default() };
        Ok(Self {
            rounds: 0,
            fences: vec![TukeyFences::new(); game.context_dim + game.features],
            context: vec![0.0; game.context_dim],
            features: vec![None; game.features],
            inputs: LaggedInputs::new(&layout, arms),
            closed: vec![unplayed; game.reward_wait + 1],
            arms: vec![Arm::new(&layout); arms],
            pooled: PooledMoments::new(&layout),
            context_model: ContextModel::new(&layout),
            cusum: Cusum::default(),
            exploration: ForcedExploration::new(arms),
            lead_duration: LeadDuration::new(arms),
            has_forecast: false,
            means: vec![0.0; arms],
            std_devs: vec![0.0; arms],
            scores: vec![0.0; arms],
            workspace: Workspace::new(layout.columns()),
            layout,
        })
    }

    fn restore(_game: &Game, _market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid> {
        let saved: Self = decode(state)?;
        Ok(Self { workspace: Workspace::new(saved.layout.columns()), ..saved })
    }

    fn grow(&mut self, game: &Game) {
        if game.arms.count() > self.arms.len() {
            self.add_arms(game);
        }
    }

    fn forecast(&self) -> Forecast<'_> {
        Forecast {
            phase: if self.exploration.is_starting { Phase::Explore } else { Phase::Exploit },
            means: self.has_forecast.then_some(&self.means),
            std_devs: (!self.exploration.is_starting).then_some(&self.std_devs),
            basis: self.exploration.forced_arm.map_or(Basis::Scores(&self.scores), Basis::Forced),
        }
    }

    fn open(&mut self, observation: &Observation) {
        self.take_features(observation.features);
        self.predict(observation);
    }

    fn learn(&mut self, observation: &Observation, played: usize, reward: Option<f64>) {
        self.take_context(observation.context);
        self.close_round(played);
        if let Some(reward) = reward {
            self.learn_late(0, played, reward);
        }
        self.keep_within_memory();
        let in_turn = (self.rounds % self.arms.len() as u64) as usize;
        if self.arms[in_turn].is_stale(self.context_model.samples.count()) {
            self.solve(in_turn);
        }
        self.open(observation);
    }

    fn learn_late(&mut self, rounds_ago: usize, arm: usize, reward: f64) {
        if rounds_ago >= self.closed.len() || rounds_ago as u64 >= self.rounds {
            return;
        }
        let slot = self.slot(rounds_ago);
        let ExpectedReward { by_predictor, mean } = self.closed[slot].expected;
        let errors = self.arms[arm].errors(&self.pooled, reward, mean);
        if errors.is_some_and(|errors| self.cusum.observe(&errors, rounds_ago)) {
            self.restart();
        }
        if self.pooled.rewards_differ() {
            self.context_model.update_blend(reward, by_predictor, self.arms[arm].noise_variance(&self.pooled));
        }
        if self.pooled.range.is_none() {
            self.adopt_level(reward);
        }
        self.pooled.add(reward);
        let sample = &mut self.closed[slot].sample;
        sample[self.layout.reward] = reward;
        self.arms[arm].add(sample, &mut self.workspace.scratch);
        let reach = RESIDUAL_CLIP * self.pooled.variance.sqrt();
        let (residual, samples) = ((reward - mean).clamp(-reach, reach), self.arms[arm].samples.count());
        self.inputs.add_reward(&self.layout, arm, rounds_ago, &Reward { value: reward, residual, samples });
        if self.arms[arm].is_solve_due() {
            self.solve(arm);
        }
    }

    fn model(&self, _context_names: &[String], feature_names: &[String]) -> Model {
        let arm_model = |arm: &Arm| ArmModel { samples: arm.rewards, weights: None, mean: arm.mean_reward() };
        let blend = self.context_model.blend();
        let predictor = if blend.via_context > blend.direct { Predictor::ViaContext } else { Predictor::Direct };
        let belief = |(index, arm)| explain::arm_belief(&self.layout, index, arm, predictor);
        let features = (0..self.features.len()).zip(feature_names);
        Model {
            arms: self.arms.iter().map(arm_model).collect(),
            beliefs: Some(self.arms.iter().enumerate().map(belief).collect()),
            feature_beliefs: features
                .map(|(feature, name)| explain::feature_belief(&self.layout, &self.arms, feature, name))
                .collect(),
            ..Model::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::Arms;
    use crate::learners::golden;

    #[test]
    fn saved_bytes_change_only_with_their_version() {
        let game = Game { features: 1, reward_wait: 2, ..Game::plain(Arms::General { count: 3 }, 2) };
        golden::assert_saved_state::<Bandit>(&game, 2, 0x5acd_5823);
    }

    #[test]
    fn the_size_charged_is_the_real_size() {
        for (count, context_dim, features, reward_wait) in [(2, 0, 0, 0), (4, 2, 3, 100), (30, 128, 64, 1_000)] {
            let game = Game { features, reward_wait, ..Game::plain(Arms::General { count }, context_dim) };
            let bandit = Bandit::new(&game, None).unwrap();
            let real = allocation_counter::measure(|| drop(Box::new(bandit.clone()))).bytes_total as f64;
            assert!((Bandit::heap_bytes(&game) as f64 / real - 1.0).abs() < 0.01, "{game:?} takes {real}");
        }
    }
}
