//! Position keeping, which is the same for every learner: what is held, on what terms, and what it has earned.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::choice::{Choice, first_largest};
use super::constants::FILL_TOLERANCE;
use super::cost_rule::EntryRate;
use super::sizing::{PositionSizer, RiskModel};
use super::{Conditions, Holding, Target, Terms};
use crate::forecast::{Basis, Forecast, Phase};
use crate::game::{Arms, Observation};

/// This says what to hold. Where several assets are held, it describes the largest position.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Decision {
    pub arm: usize,
    pub phase: Phase,
    /// The size is a fraction of the capital. It is 0 when abstaining, and otherwise 1 unless there is sizing.
    pub size: f64,
    /// This says whether an order is due.
    pub changed: bool,
}

/// This says what was held through a closed round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Played {
    pub arm: usize,
    /// The reward is per unit and before costs, whatever the size.
    pub reward: f64,
    pub cost: f64,
}

/// The totals are per unit, whatever the sizes. A portfolio's are of its whole equity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub gross_reward: f64,
    pub net_reward: f64,
    pub costs: f64,
    pub sides_traded: u64,
}

/// This is what will be held when the next order fills, as an account has it.
#[derive(Clone, Debug, Default)]
pub struct Start {
    pub holdings: Vec<Holding>,
    /// The largest holding had this size at its last order.
    pub ordered_size: f64,
}

/// This is the part of a `Start` that the choice of one arm goes by.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Standing {
    arm: Option<usize>,
    ordered_size: f64,
    /// The size has drifted to this since the order, because units are fixed.
    size: f64,
    /// This says whether other assets are held too, and can be sold.
    has_others: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PositionKeeper {
    pub(super) arms: Arms,
    /// The open round was advised on these terms.
    pub terms: Terms,
    pub next_terms: Option<Terms>,
    /// This arm was played last.
    pub played: Option<usize>,
    standing: Standing,
    entry_rate: EntryRate,
    pub decision: Decision,
    pub totals: Totals,
    pub conditions: Conditions,
    risk_model: RiskModel,
}

impl Decision {
    /// Returns the decision that describes a target.
    pub fn of(target: &Target, arms: Arms, phase: Phase) -> Self {
        let size = Holding::largest(&target.weights).map_or(0.0, |largest| largest.weight.abs());
        Self { arm: Holding::arm_of(&target.weights, arms), phase, size, changed: !target.orders.is_empty() }
    }
}

impl Totals {
    #[inline]
    pub fn add(&mut self, reward: f64, cost: f64, sides: u64) {
        self.gross_reward += reward;
        self.net_reward += reward - cost;
        self.costs += cost;
        self.sides_traded += sides;
    }
}

impl PositionKeeper {
    /// Raise it whenever a field here, or the arithmetic that makes one, changes.
    pub const STATE_VERSION: u32 = 3;

    pub fn new(arms: Arms, terms: Terms, forecast: &Forecast) -> Self {
        let mut keeper = Self {
            arms,
            terms,
            next_terms: None,
            played: None,
            standing: Standing::default(),
            entry_rate: EntryRate::default(),
            decision: Decision { arm: 0, phase: forecast.phase, size: 0.0, changed: false },
            totals: Totals::default(),
            conditions: Conditions::new(arms),
            risk_model: RiskModel::new(arms.assets()),
        };
        keeper.decide(forecast);
        keeper
    }

    pub fn grow(&mut self, arms: Arms) {
        self.arms = arms;
        self.risk_model.grow(arms.assets());
    }

    /// Adds the open round to the totals, and returns its cost per unit.
    #[inline(always)]
    pub fn score(&mut self, arm: usize, reward: f64) -> f64 {
        let cost = self.terms.switch_cost(self.arms, self.played, arm);
        self.totals.add(reward, cost, self.arms.sides(self.played, arm).into());
        self.entry_rate.observe(self.played != Some(arm) && self.arms.exposure(arm).is_some());
        self.played = Some(arm);
        cost
    }

    /// With no account to say otherwise, an arm is held at the size that it was ordered at.
    #[inline(always)]
    pub fn start_from_arm(&mut self, arm: usize) {
        let size = if arm == self.decision.arm { self.decision.size } else { self.size_of(arm) };
        self.standing = Standing { arm: Some(arm), ordered_size: size, size, has_others: false };
    }

    /// A general bandit holds nothing, and starts from the arm that it played.
    pub fn start_from(&mut self, Start { holdings, ordered_size }: &Start) {
        let largest = Holding::largest(holdings);
        self.standing = Standing {
            arm: if self.arms.abstain().is_some() { Some(Holding::arm_of(holdings, self.arms)) } else { self.played },
            ordered_size: *ordered_size,
            size: largest.map_or(0.0, |largest| largest.weight.abs()),
            has_others: holdings.iter().any(|&held| Some(held) != largest && !self.conditions.is_missing(held.asset)),
        };
    }

    /// Moves on to the next round.
    #[inline]
    pub fn observe(&mut self, observation: &Observation) {
        let held_asset = self.played.and_then(|arm| self.arms.exposure(arm)).map(|(asset, _)| asset);
        self.risk_model.observe(observation, held_asset.filter(|_| self.terms.sizing.is_some()));
        self.conditions.note(observation);
        if self.next_terms.is_some() {
            self.terms = self.next_terms.take().unwrap_or_default();
        }
    }

    #[inline(always)]
    pub fn decide(&mut self, forecast: &Forecast) {
        match forecast.basis {
            Basis::Scores(scores) if self.terms.has_no_costs_or_sizing() && self.conditions.allow_every_arm() => {
                let arm = first_largest(scores.iter().copied().enumerate());
                self.decision = self.order_sized_by(None, arm, forecast.phase);
            }
            basis => self.weigh_and_decide(basis, forecast.phase),
        }
    }

    #[inline(never)]
    fn weigh_and_decide(&mut self, basis: Basis, phase: Phase) {
        self.decision = self.order_sized_by(self.sizer(), self.choice().choose(basis), phase);
    }

    /// Replaces the decision with one that a bot was given. Older records and exports do not say whether an order was
    /// due, so that is worked out where it can be.
    pub fn impose(&mut self, decision: Decision) {
        let Standing { arm, ordered_size, has_others, .. } = self.standing;
        let is_new_arm = self.arms.sides(arm, decision.arm) > 0;
        let may_resize = self.terms.sizing.is_some() || decision.size != ordered_size || has_others;
        self.decision = Decision { changed: is_new_arm || (decision.changed && may_resize), ..decision };
    }

    /// Returns the weights that the decision comes to. Whatever else is held is sold, unless it has no bar.
    pub fn target(&self, held: &[Holding]) -> Target {
        let Decision { arm, size, changed, .. } = self.decision;
        let chosen = Holding::of_arm(self.arms, arm, size);
        let stays = |held: &&Holding| chosen.is_some() && (!changed || self.conditions.is_missing(held.asset));
        let weights = match held {
            [] => chosen.into_iter().collect(),
            [only] if chosen.is_some_and(|chosen| chosen.asset == only.asset) => chosen.into_iter().collect(),
            _ => Holding::changed(&[], held.iter().filter(stays).copied().chain(chosen)),
        };
        if changed { Target::reached_from(held, weights) } else { Target { weights, orders: Vec::new() } }
    }

    /// Returns the arm that the learner would try if trading were free.
    pub fn free_choice(&self, forecast: &Forecast) -> usize {
        Choice { conditions: &self.conditions, ..Choice::plain(self.arms, None, &Terms::default()) }
            .choose(forecast.basis)
    }

    /// Returns the size at which an arm would be entered now.
    #[inline(never)]
    pub fn size_of(&self, arm: usize) -> f64 {
        self.order_sized_by(self.sizer(), arm, self.decision.phase).size
    }

    /// Returns the standard deviation of an asset's return in a bar, as sizing has it.
    pub(super) fn std_dev_of(&self, asset: usize) -> Option<f64> {
        self.risk_model.std_dev(asset)
    }

    pub(super) fn bars_per_year(&self) -> Option<f64> {
        self.terms.sizing.and_then(|sizing| sizing.bars_per_year).or(self.conditions.bars_per_year)
    }

    #[inline]
    fn sizer(&self) -> Option<PositionSizer<'_>> {
        self.terms.sizing.map(|sizing| PositionSizer {
            risk_model: &self.risk_model,
            sizing,
            bars_per_year: self.bars_per_year(),
        })
    }

    #[inline]
    pub(super) fn choice(&self) -> Choice<'_> {
        Choice {
            conditions: &self.conditions,
            entry_rate: self.entry_rate,
            borrow_fee: self.bars_per_year().map_or(0.0, |bars| self.terms.borrow_fee / bars),
            sizer: self.sizer(),
            ..Choice::plain(self.arms, self.standing.arm, &self.terms)
        }
    }

    /// Returns the decision to hold `arm`, at the size that goes with it.
    #[inline(always)]
    fn order_sized_by(&self, sizer: Option<PositionSizer>, arm: usize, phase: Phase) -> Decision {
        let Standing { ordered_size, size: held_size, has_others, .. } = self.standing;
        let is_new = self.arms.sides(self.standing.arm, arm) > 0;
        let Some((asset, _)) = self.arms.exposure(arm) else {
            return Decision { arm, phase, size: f64::from(self.arms.abstain().is_none()), changed: is_new };
        };
        let size = sizer.map_or(1.0, |sizer| sizer.size(asset));
        match (is_new || self.needs_resizing(sizer, arm, asset, size), has_others) {
            (true, _) => Decision { arm, phase, size, changed: true },
            (false, true) => Decision { arm, phase, size: held_size, changed: true },
            (false, false) => Decision { arm, phase, size: ordered_size, changed: false },
        }
    }

    /// Says whether an arm that is held, in `asset`, is far enough from `size` to be ordered again.
    #[inline(always)]
    fn needs_resizing(&self, sizer: Option<PositionSizer>, arm: usize, asset: usize, size: f64) -> bool {
        let Standing { ordered_size, size: held_size, .. } = self.standing;
        let is_off = match sizer {
            Some(sizer) => !sizer.is_near(held_size, size) || ordered_size > sizer.sizing.max_leverage,
            None => (ordered_size - size).abs() > FILL_TOLERANCE,
        };
        is_off && !self.conditions.is_missing(asset) && !(self.conditions.is_unavailable(arm) && size > held_size)
    }

    pub fn warnings(&self, forecast: &Forecast) -> impl Iterator<Item = String> {
        let Decision { arm, phase, .. } = self.decision;
        let is_held = self.standing.arm == Some(arm) && self.arms.exposure(arm).is_some() && phase == Phase::Exploit;
        let is_shortsighted = matches!(forecast.basis, Basis::Scores(_)) && self.terms.side_cost(self.arms, arm) > 0.0;
        let is_losing = is_held && is_shortsighted && forecast.means.is_some_and(|means| means[arm] < 0.0);
        let is_portfolio = matches!(forecast.basis, Basis::Portfolio(_));
        let has_no_year =
            (self.terms.sizing.is_some() || is_portfolio) && self.bars_per_year().is_none() && phase == Phase::Exploit;
        let warnings = [
            (
                is_losing,
                "The signal holds a position that is predicted to lose, because one round's loss is less than the cost of leaving.",
            ),
            (
                has_no_year,
                "Sizing does not know how many bars make a year, so it takes each asset's volatility to be 100% a year. Send times, or set bars_per_year.",
            ),
        ];
        warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, warning)| warning.to_owned())
    }
}
