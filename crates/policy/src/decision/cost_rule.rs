//! The cost rule, for a learner that knows how long its forecasts last. An arm replaces the one that is held if its
//! lead, over the period for which that choice would stand, pays for the switch.

use serde::{Deserialize, Serialize};

use super::choice::{Choice, Switch};
use super::constants::{ENTRY_ROUNDS, HURDLE, HURDLE_PER_FEE, LEAST_ENTRY_RATE, NULL_HURDLE};
use super::holding_period::HoldingPeriod;
use crate::forecast::{AssetForecast, HORIZONS, ONE_ROUND};
use crate::game::Scale;

const CASH: AssetForecast =
    AssetForecast { discounted_return: [0.0; 8], innovation_variance: [0.0; 8], std_dev: 0.0, null_probability: 0.0 };

/// This is the share of recent rounds in which a new position was entered.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct EntryRate(f64);

impl EntryRate {
    pub fn observe(&mut self, has_entered: bool) {
        self.0 = (self.0 + (f64::from(has_entered) - self.0) * (1.0 / ENTRY_ROUNDS)).max(LEAST_ENTRY_RATE);
    }

    /// Returns the chance, each round, that a choice between two arms is ended by a move to a third asset. Of the
    /// n + 1 places to be, which are the assets and cash, n − 1 lie outside the two.
    fn to_a_third(self, assets: usize) -> f64 {
        self.0 * (assets - 1) as f64 / (assets + 1) as f64
    }
}

/// Everything here is in the units in which arms are compared, which with sizing is per unit of risk.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    arm: usize,
    forecast: &'a AssetForecast,
    /// It is negative for a short.
    exposure: f64,
    /// A round of holding it loses this, whatever the forecast.
    holding_cost: f64,
    /// Entering it costs this, and so does leaving it.
    side_cost: f64,
}

/// Returns the arm that beats the rest, among those that pay for leaving the one held. Abstaining wins ties.
pub fn best_arm(choice: &Choice, forecasts: &[AssetForecast]) -> usize {
    let abstain = choice.arms.abstain().unwrap_or_default();
    let to_a_third = choice.entry_rate.to_a_third(forecasts.len());
    let held = Candidate::new(choice.held.unwrap_or(abstain), choice, forecasts, to_a_third);
    let mut best = held;
    for arm in (0..choice.arms.count()).filter(|&arm| arm != held.arm && choice.may_choose(arm)) {
        let rival = Candidate::new(arm, choice, forecasts, to_a_third);
        let switch_cost = held.side_cost + rival.side_cost;
        let beats = |other: &Candidate, extra_cost: f64| {
            let (lead, _) = rival.lead_over(other, to_a_third);
            lead > extra_cost || (lead == extra_cost && arm == abstain)
        };
        let pays_for_switch = rival.may_lead(&held, switch_cost) && beats(&held, switch_cost);
        if pays_for_switch && (best.arm == held.arm || beats(&best, rival.side_cost - best.side_cost)) {
            best = rival;
        }
    }
    best.arm
}

/// Returns what `best_arm` weighs for an arm against the one held.
pub fn switch_to(arm: usize, choice: &Choice, forecasts: &[AssetForecast]) -> Switch {
    let to_a_third = choice.entry_rate.to_a_third(forecasts.len());
    let held = choice.held.or(choice.arms.abstain()).unwrap_or_default();
    let [rival, held] = [arm, held].map(|arm| Candidate::new(arm, choice, forecasts, to_a_third));
    let (gain, rounds) = rival.lead_over(&held, to_a_third);
    Switch { gain, cost: held.side_cost + rival.side_cost, rounds }
}

impl<'a> Candidate<'a> {
    #[inline(always)]
    fn new(arm: usize, choice: &Choice, forecasts: &'a [AssetForecast], to_a_third: f64) -> Self {
        let Some((asset, sign)) = choice.arms.exposure(arm) else {
            return Self { arm, forecast: &CASH, exposure: 0.0, holding_cost: 0.0, side_cost: 0.0 };
        };
        let forecast = &forecasts[asset];
        let AssetForecast { std_dev, null_probability, .. } = *forecast;
        let cost = choice.terms.cost_of(asset);
        let hurdle = (HURDLE + NULL_HURDLE * null_probability * null_probability) * std_dev;
        // A move to a third asset costs one side more from any position than from cash.
        let mut holding_cost = hurdle.min(HURDLE_PER_FEE * cost) + to_a_third * cost;
        if sign < 0.0 {
            holding_cost += choice.borrow_fee;
            if choice.conditions.scale == Scale::Prices {
                // A short of size s makes ln(1 − s(eʸ − 1)) ≈ −sy − s(1 + s) y² / 2, which is its volatility drag.
                let size = choice.sizer.map_or(1.0, |sizer| sizer.size(asset));
                holding_cost += 0.5 * (1.0 + size) * std_dev * std_dev;
            }
        }
        let factor = choice.comparison_factor(asset);
        Self { arm, forecast, exposure: sign * factor, holding_cost: holding_cost * factor, side_cost: cost * factor }
    }

    /// Returns whether it leads by `cost` at any horizon. Most rivals do not, and this is quicker than `lead_over`.
    #[inline(always)]
    fn may_lead(&self, other: &Self, cost: f64) -> bool {
        let holding_cost = self.holding_cost - other.holding_cost;
        let lead = |horizon: usize| self.gross_lead(other, horizon) - holding_cost * (1.0 + HORIZONS[horizon]);
        (0..HORIZONS.len()).fold(false, |may_lead, horizon| may_lead | (lead(horizon) >= cost))
    }

    /// Returns the difference between the two discounted returns, at an index of `HORIZONS`.
    #[inline(always)]
    fn gross_lead(&self, other: &Self, horizon: usize) -> f64 {
        self.exposure * self.forecast.discounted_return[horizon]
            - other.exposure * other.forecast.discounted_return[horizon]
    }

    /// Returns how much more it is expected to earn than `other`, and the rounds for which that choice would stand.
    #[inline(always)]
    fn lead_over(&self, other: &Self, to_a_third: f64) -> (f64, f64) {
        let fee = self.side_cost + other.side_cost;
        let holding_cost = self.holding_cost - other.holding_cost;
        if fee == 0.0 {
            return (self.gross_lead(other, ONE_ROUND) - holding_cost, 1.0);
        }
        // Two assets' forecasts are taken to change independently, and a long and a short in one asset oppositely.
        let is_one_asset = core::ptr::eq(self.forecast, other.forecast);
        let (own, others) =
            if is_one_asset { (self.exposure - other.exposure, 0.0) } else { (self.exposure, other.exposure) };
        let innovation_variance = |horizon: usize| {
            own * own * self.forecast.innovation_variance[horizon]
                + others * others * other.forecast.innovation_variance[horizon]
        };
        let period = HoldingPeriod::of(fee, innovation_variance).cut_short(to_a_third);
        (
            period.interpolate(|horizon| self.gross_lead(other, horizon)) - holding_cost * period.rounds(),
            period.rounds(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decision::constants::FEE_RATIOS;
    use crate::decision::{Conditions, Terms};
    use crate::forecast::{DISCOUNTS, PerHorizon};
    use crate::game::Arms;
    use crate::testing::gaussians;

    const ARMS: Arms = Arms::trading(3, true);

    /// Reads the line through the points (xs, ys) at x, which stays level past the last.
    fn read_line(xs: PerHorizon, ys: PerHorizon, x: f64) -> f64 {
        let Some(next) = (1..8).find(|&next| xs[next] > x) else { return ys[7] };
        ys[next - 1] + (x - xs[next - 1]) / (xs[next] - xs[next - 1]) * (ys[next] - ys[next - 1])
    }

    /// This is the rule of `docs/costs.md`, with each arm as a vector of positions and with no short cuts.
    fn slow_best_arm(choice: &Choice, forecasts: &[AssetForecast]) -> usize {
        let third = choice.entry_rate.0 * 2.0 / 4.0;
        let position = |arm, asset| ARMS.exposure(arm).filter(|held| held.0 == asset).map_or(0.0, |held| held.1);
        let over_assets = |term: &dyn Fn(usize) -> f64| (0..3).map(term).sum::<f64>();
        let side_cost = |arm| over_assets(&|asset| position(arm, asset).abs() * choice.terms.cost_of(asset));
        let holding_cost = |arm| {
            over_assets(&|asset| {
                let (AssetForecast { std_dev, null_probability, .. }, cost) =
                    (forecasts[asset], choice.terms.cost_of(asset));
                let hurdle = ((HURDLE + NULL_HURDLE * null_probability.powi(2)) * std_dev).min(HURDLE_PER_FEE * cost);
                let of_a_short = if position(arm, asset) < 0.0 { choice.borrow_fee + std_dev.powi(2) } else { 0.0 };
                position(arm, asset).abs() * (hurdle + third * cost) + of_a_short
            })
        };
        let lead = |arm, other| {
            let change = |asset| position(arm, asset) - position(other, asset);
            let variance =
                |at: usize| over_assets(&|asset| change(asset).powi(2) * forecasts[asset].innovation_variance[at]);
            let fees = core::array::from_fn(|at| FEE_RATIOS[at] * variance(at).sqrt());
            let uncut = read_line(fees, HORIZONS, side_cost(arm) + side_cost(other));
            let discount = uncut / (1.0 + uncut) * (1.0 - third);
            let later_rounds = discount / (1.0 - discount);
            let gross =
                core::array::from_fn(|at| over_assets(&|asset| change(asset) * forecasts[asset].discounted_return[at]));
            read_line(HORIZONS, gross, later_rounds) - (holding_cost(arm) - holding_cost(other)) * (1.0 + later_rounds)
        };
        let held = choice.held.unwrap();
        (0..ARMS.count())
            .filter(|&arm| arm != held && lead(arm, held) > side_cost(arm) + side_cost(held))
            .reduce(|best, arm| if lead(arm, best) > side_cost(arm) - side_cost(best) { arm } else { best })
            .unwrap_or(held)
    }

    #[test]
    fn matches_the_rule_as_it_is_written_down() {
        let (mut draw, mut switches) = (gaussians(1), 0);
        for case in 0..3_000 {
            let forecasts = [(); 3].map(|()| {
                let (mean, step, persistence) = (0.004 * draw(), 0.001 * draw(), draw().abs().tanh());
                let sums = DISCOUNTS.map(|discount| 1.0 / (1.0 - discount * persistence));
                AssetForecast {
                    discounted_return: sums.map(|sum| mean * sum),
                    innovation_variance: sums.map(|sum| (step * sum).powi(2)),
                    std_dev: 0.03 * draw().abs(),
                    null_probability: draw().abs().tanh(),
                }
            });
            let terms = Terms { asset_costs: (0..3).map(|_| Some(0.02 * draw().abs())).collect(), ..Terms::default() };
            let mut conditions = Conditions::new(ARMS);
            conditions.scale = Scale::Prices;
            let choice = Choice {
                conditions: &conditions,
                borrow_fee: 0.0005,
                entry_rate: EntryRate(0.1 * draw().abs()),
                ..Choice::plain(ARMS, Some(case % ARMS.count()), &terms)
            };
            let arm = best_arm(&choice, &forecasts);
            assert_eq!(arm, slow_best_arm(&choice, &forecasts), "case {case}");
            switches += u32::from(Some(arm) != choice.held);
        }
        assert!((500..2_500).contains(&switches), "{switches}");
    }
}
