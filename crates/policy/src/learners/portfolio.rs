//! `adaptive` in a portfolio. This presents the portfolio's learner as the others are, with a forecast for each arm.

use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_market::Market;
use serde::{Deserialize, Serialize};

use super::learner::{decode, lengthen};
use super::{ArmModel, Belief, FeatureBelief, Learner, Model, StructureWeight};
use crate::forecast::{Basis, Forecast};
use crate::game::{Game, Observation};
use crate::portfolio::{InputBelief, PortfolioLearner};

/// The summary of all the assets names only what is at least this probable.
const WORTH_NAMING: f64 = 0.7;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Portfolio {
    game: Game,
    rounds: u64,
    learner: PortfolioLearner,
    arm_means: Vec<f64>,
    arm_std_devs: Vec<f64>,
}

impl Portfolio {
    fn forecast_arms(&mut self) {
        let (arms, means, std_devs) = (self.game.arms, self.learner.means(), self.learner.std_devs());
        for arm in 0..arms.count() {
            (self.arm_means[arm], self.arm_std_devs[arm]) =
                (arms.earnings(arm, means), arms.earnings(arm, std_devs).abs());
        }
    }
}

impl Learner for Portfolio {
    const STATE_VERSION: u32 = PortfolioLearner::STATE_VERSION;

    fn heap_bytes(game: &Game) -> usize {
        PortfolioLearner::heap_bytes(game) + 2 * game.arms.count() * size_of::<f64>()
    }

    fn new(game: &Game, _market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        let (learner, zeros) = (PortfolioLearner::new(game), vec![0.0; game.arms.count()]);
        Ok(Self { game: *game, rounds: 0, learner, arm_means: zeros.clone(), arm_std_devs: zeros })
    }

    fn restore(_game: &Game, _market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid> {
        decode(state)
    }

    fn grow(&mut self, game: &Game) {
        self.game = *game;
        self.learner.grow(game);
        lengthen(&mut self.arm_means, game.arms.count(), 0.0);
        lengthen(&mut self.arm_std_devs, game.arms.count(), 0.0);
    }

    fn forecast(&self) -> Forecast<'_> {
        Forecast {
            phase: self.learner.phase(),
            means: (self.rounds > 0).then_some(&self.arm_means),
            std_devs: (self.rounds > 0).then_some(&self.arm_std_devs),
            basis: Basis::Portfolio(&self.learner),
        }
    }

    fn open(&mut self, observation: &Observation) {
        self.learner.open(observation);
        self.forecast_arms();
    }

    fn learn(&mut self, observation: &Observation, _played: usize, _reward: Option<f64>) {
        self.rounds += 1;
        self.learner.learn(observation);
        self.forecast_arms();
    }

    fn model(&self, _assets: &[String], feature_names: &[String]) -> Model {
        let (shared, of_assets) = feature_names.split_at(self.game.features.min(feature_names.len()));
        let inputs = self.learner.beliefs(of_assets, shared);
        let mut by_probability: Vec<&InputBelief> = inputs.iter().collect();
        by_probability.sort_by(|one, other| other.probability.total_cmp(&one.probability));
        let named: Vec<&str> = by_probability
            .iter()
            .take_while(|input| input.probability >= WORTH_NAMING)
            .map(|input| &*input.summary)
            .collect();
        let structure =
            |input: &&InputBelief| StructureWeight { description: input.name.clone(), weight: input.probability };
        let of_all = Belief {
            asset: "all assets".into(),
            summary: if named.is_empty() {
                "It has no view yet, and stays near equal risk.".into()
            } else {
                named.join(" ")
            },
            structures: by_probability.iter().map(structure).collect(),
        };
        let of_feature = |name: &String| {
            let best = by_probability.iter().find(|input| input.feature.as_ref() == Some(name))?;
            Some(FeatureBelief { feature: name.clone(), summary: best.summary.clone(), weight: best.probability })
        };
        Model {
            inputs: None,
            arms: vec![ArmModel::with_samples(self.rounds); self.game.arms.count()],
            beliefs: Some(vec![of_all]),
            feature_beliefs: feature_names.iter().filter_map(of_feature).collect(),
            shared_inputs: inputs,
        }
    }
}
