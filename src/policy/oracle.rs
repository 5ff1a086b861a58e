//! The Kalman filter that knows the true market: the best any linear policy can do.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Arms, Choice, Phase, Policy, Switching};
use crate::market::{Kalman, Market};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Oracle {
    #[serde(with = "crate::market::stored")]
    market: Arc<Market>,
    arms: Arms,
    filter: Kalman,
    predictions: Vec<f64>,
    std_devs: Vec<f64>,
}

impl Oracle {
    pub fn new(market: Arc<Market>, arms: Arms) -> Self {
        let zeros = vec![0.0; arms.count()];
        let mut oracle =
            Self { filter: Kalman::new(&market), market, arms, predictions: zeros.clone(), std_devs: zeros };
        oracle.forecast();
        oracle
    }

    /// Each arm's expected reward, which the oracle has from the first round on.
    pub fn expected_rewards(&self) -> &[f64] {
        &self.predictions
    }

    fn forecast(&mut self) {
        let (means, std_devs) = (self.filter.payoff_means(), self.filter.payoff_std_devs());
        for arm in 0..self.predictions.len() {
            self.predictions[arm] = self.arms.payoff(arm, means);
            self.std_devs[arm] = self.arms.payoff(arm, std_devs).abs();
        }
    }
}

impl Policy for Oracle {
    fn choose(&self, switching: &Switching) -> Choice {
        Choice { arm: switching.best(self.predictions.iter().copied()), phase: Phase::Exploit }
    }

    fn predictions(&self) -> Option<&[f64]> {
        Some(&self.predictions)
    }

    fn std_devs(&self) -> Option<&[f64]> {
        Some(&self.std_devs)
    }

    fn learn(&mut self, context: &[f64], _played: usize, _reward: f64) {
        self.filter.observe(&self.market, context);
        self.forecast();
    }
}
