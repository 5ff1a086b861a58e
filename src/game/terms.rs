//! What trading costs and how much to hold. Unlike the game, these may change between rounds.

use serde::{Deserialize, Serialize};

use super::{Arms, PolicyKind};
use crate::input::{Invalid, require};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// Per side, in units of reward.
    pub cost: f64,
    /// Empty, or one per asset; `None` is `cost`.
    pub asset_costs: Vec<Option<f64>>,
    /// A year, on a short's value.
    pub borrow_fee: f64,
    pub sizing: Option<Sizing>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sizing {
    pub annual_volatility: f64,
    pub max_leverage: f64,
    /// Left out, it comes from the times.
    pub bars_per_year: Option<f64>,
}

impl Terms {
    /// One cost for every asset, and nothing else.
    #[cfg(any(test, feature = "internals"))]
    pub fn with_cost(cost: f64) -> Self {
        Self { cost, ..Self::default() }
    }

    pub fn cost_of(&self, asset: usize) -> f64 {
        self.asset_costs.get(asset).copied().flatten().unwrap_or(self.cost)
    }

    /// Refuses terms that `policy` cannot follow.
    pub fn check_for(&self, policy: PolicyKind) -> Result<(), Invalid> {
        require!(
            self.sizing.is_none() || policy.forecasts_returns(),
            "`sizing` sets forecasts against risk, and {} makes none: use `policy` adaptive",
            policy.name()
        );
        Ok(())
    }

    /// Of entering or leaving an arm.
    pub(super) fn side_cost(&self, arms: Arms, arm: usize) -> f64 {
        match arms {
            Arms::Trading { .. } => arms.exposure(arm).map_or(0.0, |(asset, _)| self.cost_of(asset)),
            Arms::General { .. } => self.cost,
        }
    }

    /// Of moving from `held` to `arm`.
    #[inline]
    pub fn switch_cost(&self, arms: Arms, held: Option<usize>, arm: usize) -> f64 {
        if self.has_no_costs_or_sizing() || held == Some(arm) {
            return 0.0;
        }
        held.map_or(0.0, |held| self.side_cost(arms, held)) + self.side_cost(arms, arm)
    }

    /// As in the paper. It is quick, since any costs by asset count as costs.
    #[inline]
    pub(super) fn has_no_costs_or_sizing(&self) -> bool {
        self.cost == 0.0 && self.asset_costs.is_empty() && self.borrow_fee == 0.0 && self.sizing.is_none()
    }

    pub fn is_free(&self) -> bool {
        (0..self.asset_costs.len().max(1)).all(|asset| self.cost_of(asset) == 0.0)
    }
}
