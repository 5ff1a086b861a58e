//! Which arm to hold, given a forecast.

use super::conditions::UNRESTRICTED;
use super::cost_rule::{self, EntryRate};
use super::sizing::PositionSizer;
use super::{Conditions, Terms};
use crate::forecast::Basis;
use crate::game::Arms;

/// This is all that a choice of arm depends on, besides the forecast.
pub struct Choice<'a> {
    pub arms: Arms,
    pub held: Option<usize>,
    pub terms: &'a Terms,
    pub conditions: &'a Conditions,
    pub entry_rate: EntryRate,
    /// A short pays this share of its value each round.
    pub borrow_fee: f64,
    /// With a sizer, arms are compared per unit of risk.
    pub sizer: Option<PositionSizer<'a>>,
}

/// This is what leaving the arm that is held for another would come to.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub gain: f64,
    pub cost: f64,
    /// The gain is counted over this many rounds.
    pub rounds: f64,
}

impl<'a> Choice<'a> {
    /// A plain choice has nothing to mind but the costs.
    pub fn plain(arms: Arms, held: Option<usize>, terms: &'a Terms) -> Self {
        Self {
            arms,
            held,
            terms,
            conditions: &UNRESTRICTED,
            borrow_fee: 0.0,
            entry_rate: EntryRate::default(),
            sizer: None,
        }
    }

    pub fn choose(&self, basis: Basis) -> usize {
        if let Some(held) = self.held.filter(|&held| !self.can_trade(held)) {
            return held;
        }
        match basis {
            Basis::Forced(arm) if self.may_choose(arm) => arm,
            // A portfolio is given weights rather than an arm.
            Basis::Forced(_) | Basis::Portfolio(_) => {
                self.arms.abstain().or_else(|| (0..self.arms.count()).find(|&arm| self.may_choose(arm))).unwrap_or(0)
            }
            Basis::Scores(scores) => self.best_for_one_round(scores),
            Basis::Assets(forecasts) => cost_rule::best_arm(self, forecasts),
        }
    }

    /// An asset that had no bar can be neither entered nor left.
    pub fn can_trade(&self, arm: usize) -> bool {
        self.arms.exposure(arm).is_none_or(|(asset, _)| !self.conditions.is_missing(asset))
    }

    /// A position in an unavailable asset may be kept, but a general bandit's arm is played anew each round.
    pub fn may_choose(&self, arm: usize) -> bool {
        let is_kept = || self.held == Some(arm) && self.arms.abstain().is_some();
        self.conditions.allow_every_arm()
            || (self.can_trade(arm) && (!self.conditions.is_unavailable(arm) || is_kept()))
    }

    /// Returns what a unit of the asset's return counts for when arms are compared.
    pub fn comparison_factor(&self, asset: usize) -> f64 {
        self.sizer.map_or(1.0, |sizer| sizer.inverse_volatility(asset))
    }

    /// Returns the figures that `choose` goes by, for an arm that is not held. With sizing they are for one unit of the
    /// asset that would be entered, or else of the one that would be left.
    pub fn switch_to(&self, arm: usize, basis: Basis) -> Option<Switch> {
        let held = self.held.or(self.arms.abstain()).filter(|&held| held != arm)?;
        let switch = match basis {
            Basis::Scores(scores) => {
                let gain = self.score_before_fees(arm, scores) - self.score_before_fees(held, scores);
                Switch { gain, cost: self.side_cost(held) + self.side_cost(arm), rounds: 1.0 }
            }
            Basis::Assets(forecasts) => cost_rule::switch_to(arm, self, forecasts),
            Basis::Forced(_) | Basis::Portfolio(_) => return None,
        };
        let unit = self.factor_of(if Some(arm) == self.arms.abstain() { held } else { arm });
        (unit > 0.0).then(|| Switch { gain: switch.gain / unit, cost: switch.cost / unit, ..switch })
    }

    fn factor_of(&self, arm: usize) -> f64 {
        self.arms.exposure(arm).map_or(1.0, |(asset, _)| self.comparison_factor(asset))
    }

    fn side_cost(&self, arm: usize) -> f64 {
        self.terms.side_cost(self.arms, arm) * self.factor_of(arm)
    }

    fn score_before_fees(&self, arm: usize, scores: &[f64]) -> f64 {
        let holding_cost = if self.arms.is_short(arm) { self.borrow_fee } else { 0.0 };
        (scores[arm] - holding_cost) * self.factor_of(arm)
    }

    /// Returns the arm with the largest score after costs. Ties go to the lowest index.
    fn best_for_one_round(&self, scores: &[f64]) -> usize {
        let leaving = self.held.map_or(0.0, |held| self.side_cost(held));
        let net = |arm: usize| {
            let cost = if self.held == Some(arm) { 0.0 } else { leaving + self.side_cost(arm) };
            (arm, self.score_before_fees(arm, scores) - cost)
        };
        first_largest((0..scores.len()).filter(|&arm| self.may_choose(arm)).map(net))
    }
}

#[inline]
pub fn first_largest(values: impl Iterator<Item = (usize, f64)>) -> usize {
    values.fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best }).0
}
