//! The Kalman filter that knows the true market: the best any linear policy can do at no cost.

use alloc::sync::Arc;

use sbetc_base::input::{Invalid, require};
use sbetc_base::prelude::*;
use sbetc_market::{Kalman, Market};
use serde::Serialize;

use super::learner::decode;
use super::{ArmModel, Learner, Model};
use crate::forecast::{Basis, Forecast, Phase};
use crate::game::{Arms, Game, Observation};

const NEEDS_A_MARKET: &str = "`policy` oracle needs a simulated market, whose parameters it knows";

/// Only the filter is saved, since the rest follows from it and the game.
#[derive(Clone, Debug, Serialize)]
pub struct Oracle {
    filter: Kalman,
    #[serde(skip)]
    market: Arc<Market>,
    #[serde(skip)]
    arms: Arms,
    #[serde(skip)]
    predictions: Vec<f64>,
    #[serde(skip)]
    std_devs: Vec<f64>,
}

impl Oracle {
    fn with_filter(filter: Kalman, market: &Arc<Market>, arms: Arms) -> Self {
        let zeros = vec![0.0; arms.count()];
        let mut oracle = Self { filter, market: Arc::clone(market), arms, predictions: zeros.clone(), std_devs: zeros };
        oracle.predict();
        oracle
    }

    fn predict(&mut self) {
        let (means, std_devs) = (self.filter.payoff_means(), self.filter.payoff_std_devs());
        for arm in 0..self.predictions.len() {
            self.predictions[arm] = self.arms.payoff(arm, means);
            self.std_devs[arm] = self.arms.payoff(arm, std_devs).abs();
        }
    }
}

impl Learner for Oracle {
    const STATE_VERSION: u32 = 1;

    fn check(game: &Game, market_is_known: bool) -> Result<(), Invalid> {
        require!(market_is_known, "{NEEDS_A_MARKET}");
        require!(game.fill_delay == 0, "`policy` oracle forecasts only the next round, so it takes no `fill_delay`");
        Ok(())
    }

    /// The filter is counted with its market.
    fn heap_bytes(game: &Game) -> usize {
        3 * game.arms.count() * size_of::<f64>()
    }

    fn new(game: &Game, market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        let market = market.ok_or_else(|| Invalid::new(NEEDS_A_MARKET))?;
        Ok(Self::with_filter(Kalman::new(market), market, game.arms))
    }

    fn restore(game: &Game, market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid> {
        let market = market.ok_or_else(|| Invalid::new(NEEDS_A_MARKET))?;
        Ok(Self::with_filter(decode(state)?, market, game.arms))
    }

    /// A simulated market's assets and arms never change.
    fn grow(&mut self, _game: &Game) {}

    fn forecast(&self) -> Forecast<'_> {
        Forecast {
            phase: Phase::Exploit,
            means: Some(&self.predictions),
            std_devs: Some(&self.std_devs),
            basis: Basis::Scores(&self.predictions),
        }
    }

    fn learn(&mut self, observation: &Observation, _played: usize, _reward: Option<f64>) {
        let context = observation.context.iter().enumerate();
        let context = context.map(|(asset, &value)| (!observation.is_missing(asset)).then_some(value));
        self.filter.observe(&self.market, context.chain(observation.features.iter().copied()));
        self.predict();
    }

    fn model(&self, _context_names: &[String], _feature_names: &[String]) -> Model {
        Model { arms: vec![ArmModel::with_samples(self.filter.rounds()); self.arms.count()], ..Model::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learners::golden;

    #[test]
    fn saved_bytes_change_only_with_their_version() {
        golden::assert_saved_state::<Oracle>(&golden::trading_game(), 1, 0xf7c5_78d2);
    }
}
