//! What trading costs and how much to hold. Unlike the game, these may change between rounds.

use sbetc_base::input::{Invalid, require};
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use crate::game::Arms;
use crate::learners::PolicyKind;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// Entering a position costs this, in units of reward, and so does leaving it.
    pub cost: f64,
    /// This is empty, or has an entry for each asset, where `None` means `cost`.
    pub asset_costs: Vec<Option<f64>>,
    /// A short pays this share of its value each year.
    pub borrow_fee: f64,
    pub sizing: Option<Sizing>,
    /// No asset of a portfolio has more than this weight, long or short.
    pub max_weight: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sizing {
    pub annual_volatility: f64,
    pub max_leverage: f64,
    /// If it is left out, it comes from the times.
    pub bars_per_year: Option<f64>,
}

impl Sizing {
    /// A portfolio has this unless it is given another.
    pub const OF_A_PORTFOLIO: Self = Self { annual_volatility: 0.15, max_leverage: 1.0, bars_per_year: None };
}

impl Terms {
    /// Returns terms with one cost for every asset, and nothing else.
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

    /// Returns the cost of entering or leaving an arm.
    pub(super) fn side_cost(&self, arms: Arms, arm: usize) -> f64 {
        match arms {
            Arms::Trading { .. } => arms.exposure(arm).map_or(0.0, |(asset, _)| self.cost_of(asset)),
            Arms::General { .. } => self.cost,
        }
    }

    /// Returns the cost of moving from `held` to `arm`.
    #[inline]
    pub fn switch_cost(&self, arms: Arms, held: Option<usize>, arm: usize) -> f64 {
        if self.has_no_costs_or_sizing() || held == Some(arm) {
            return 0.0;
        }
        held.map_or(0.0, |held| self.side_cost(arms, held)) + self.side_cost(arms, arm)
    }

    /// The paper has such terms. The test is quick, since any costs by asset count as costs.
    #[inline]
    pub(super) fn has_no_costs_or_sizing(&self) -> bool {
        self.cost == 0.0 && self.asset_costs.is_empty() && self.borrow_fee == 0.0 && self.sizing.is_none()
    }

    pub fn is_free(&self) -> bool {
        (0..self.asset_costs.len().max(1)).all(|asset| self.cost_of(asset) == 0.0)
    }
}
