//! Asks a portfolio's optimiser for its weights, on the terms and under the conditions of the open round.

use sbetc_base::prelude::*;

use super::{Holding, PositionKeeper, Sizing};
use crate::portfolio::{Limit, Mandate, PortfolioLearner};

impl PositionKeeper {
    pub(super) fn mandate(&self) -> Mandate<'_> {
        let Sizing { annual_volatility, max_leverage, .. } = self.terms.sizing.unwrap_or(Sizing::OF_A_PORTFOLIO);
        Mandate {
            terms: &self.terms,
            short: self.arms.allows_shorts(),
            max_weight: self.terms.max_weight,
            annual_volatility,
            max_leverage,
            bars_per_year: self.bars_per_year(),
        }
    }

    /// Returns a weight for every asset.
    pub(super) fn spread_out(&self, holdings: &[Holding]) -> Vec<f64> {
        let mut weights = vec![0.0; self.arms.assets()];
        holdings.iter().for_each(|held| weights[held.asset] = held.weight);
        weights
    }

    pub(super) fn limits(&self, held: &[f64]) -> Vec<Limit> {
        let limit = |asset: usize| {
            let is_unavailable = self.arms.holding(asset, false).is_some_and(|arm| self.conditions.is_unavailable(arm));
            match self.conditions.is_missing(asset) {
                // An asset that is only on holiday keeps its share of the risk, and one that was removed does not.
                true if held[asset] != 0.0 || !is_unavailable => Limit::Fixed,
                _ if is_unavailable => Limit::ReduceOnly,
                _ => Limit::Free,
            }
        };
        (0..held.len()).map(limit).collect()
    }

    pub fn allocate(&self, learner: &PortfolioLearner, holdings: &[Holding]) -> Vec<Holding> {
        let held = self.spread_out(holdings);
        let weights = learner.allocate(&self.mandate(), &held, &self.limits(&held)).into_iter().enumerate();
        weights.filter(|&(_, weight)| weight != 0.0).map(|(asset, weight)| Holding { asset, weight }).collect()
    }
}
