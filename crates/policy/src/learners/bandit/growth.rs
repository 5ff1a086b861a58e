//! Adding arms, which changes the columns of every sample for as long as each arm has its own.

use super::Bandit;
use super::arm::{Arm, ExpectedReward};
use super::layout::{Layout, Source, moved};
use super::predictor::{PerPredictor, Predictor};
use super::regression::Workspace;
use crate::game::Game;
use crate::learners::learner::lengthen;

impl Bandit {
    /// A new arm counts as one that was never played, and was always expected to pay the mean of all rewards.
    pub(super) fn add_arms(&mut self, game: &Game) {
        let (layout, arms, level) = (Layout::of(game), game.arms.count(), self.pooled.mean());
        if layout != self.layout {
            self.change_layout(layout, level);
        }
        self.inputs.grow(arms, level);
        let mut arm = Arm::new(&self.layout);
        arm.expected = ExpectedReward { by_predictor: PerPredictor { direct: level, via_context: level }, mean: level };
        self.inputs.write(arms - 1, &mut arm.open_sample);
        lengthen(&mut self.arms, arms, arm);
        self.exploration.grow(arms);
        self.lead_duration.grow(arms);
        lengthen(&mut self.means, arms, level);
        lengthen(&mut self.std_devs, arms, self.pooled.variance.sqrt());
        lengthen(&mut self.scores, arms, 0.0);
    }

    /// The samples are kept exactly, so every regression can be solved again from them.
    fn change_layout(&mut self, layout: Layout, level: f64) {
        let old_layout = core::mem::replace(&mut self.layout, layout);
        let (layout, old_arms) = (&self.layout, self.arms.len());
        let places = old_layout.places_in(layout);
        self.inputs.move_columns(layout, &places);
        self.closed.iter_mut().for_each(|round| round.sample = moved(&round.sample, &places, layout.columns()));
        self.arms.iter_mut().for_each(|arm| arm.move_columns(layout, &old_layout, &places));
        self.context_model.move_columns(layout, &old_layout, &places);
        self.pooled.set_layout(layout);
        self.workspace = Workspace::new(layout.columns());
        self.reset_columns(|source| matches!(source, Source::Forecasts { .. }), |arm| arm >= old_arms, level);

        (0..old_arms).for_each(|arm| self.solve(arm));
        self.context_model.solve(&self.pooled.prior_scales(&self.layout, Predictor::Direct), &mut self.workspace);
    }
}
