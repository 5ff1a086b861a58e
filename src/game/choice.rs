//! Which arm to hold, given a forecast.

use super::lasting::{self, Turnover};
use super::risk::Sizer;
use super::{Arms, Scale, Terms};
use crate::policy::Basis;

/// All that a choice depends on, besides the forecast.
pub struct Situation<'a> {
    pub arms: Arms,
    pub held: Option<usize>,
    pub terms: &'a Terms,
    /// The assets that had no bar, and so cannot be traded; empty if all had one.
    pub missing: &'a [bool],
    pub scale: Scale,
    pub turnover: Turnover,
    /// A round, on a short's value.
    pub borrow_fee: f64,
    /// Given when arms are compared per unit of risk.
    pub sizer: Option<Sizer<'a>>,
}

impl<'a> Situation<'a> {
    /// With nothing to mind but the costs.
    pub fn plain(arms: Arms, held: Option<usize>, terms: &'a Terms) -> Self {
        Self {
            arms,
            held,
            terms,
            missing: &[],
            scale: Scale::Abstract,
            borrow_fee: 0.0,
            turnover: Turnover::default(),
            sizer: None,
        }
    }

    pub fn choose(&self, basis: Basis) -> usize {
        if let Some(held) = self.held.filter(|&held| !self.can_trade(held)) {
            return held;
        }
        match basis {
            Basis::Trial(arm) if self.can_trade(arm) => arm,
            Basis::Trial(_) => self.arms.count() - 1,
            Basis::Scores(scores) => self.best_for_one_round(scores),
            Basis::Outlooks(outlooks) => lasting::best_arm(self, outlooks),
        }
    }

    pub fn can_trade(&self, arm: usize) -> bool {
        self.missing.is_empty() || self.arms.exposure(arm).is_none_or(|(asset, _)| !self.missing[asset])
    }

    /// What a unit of the asset's return counts for.
    pub fn weight(&self, asset: usize) -> f64 {
        self.sizer.map_or(1.0, |sizer| sizer.weight(asset))
    }

    /// The arm with the largest score after costs; ties go to the lowest index.
    fn best_for_one_round(&self, scores: &[f64]) -> usize {
        let weight = |arm| self.arms.exposure(arm).map_or(1.0, |(asset, _)| self.weight(asset));
        let side_cost = |arm| self.terms.side_cost(self.arms, arm) * weight(arm);
        let leaving = self.held.map_or(0.0, side_cost);
        let net = |arm: usize| {
            let upkeep = if self.arms.is_short(arm) { self.borrow_fee } else { 0.0 };
            let cost = if self.held == Some(arm) { 0.0 } else { leaving + side_cost(arm) };
            (arm, (scores[arm] - upkeep) * weight(arm) - cost)
        };
        first_largest((0..scores.len()).filter(|&arm| self.can_trade(arm)).map(net))
    }
}

#[inline]
pub fn first_largest(values: impl Iterator<Item = (usize, f64)>) -> usize {
    values.fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best }).0
}
