//! Why a decision is what it is: the forecast, the risk, and the cost that keeps a position in place.

use sbetc_base::prelude::*;
use sbetc_base::text::{counted, rounded};

use super::choice::Switch;
use super::{Holding, PositionKeeper, Target};
use crate::forecast::{Basis, Forecast, Phase};
use crate::game::Scale;
use crate::portfolio::PortfolioLearner;

#[derive(Clone, Debug, Default)]
pub struct Explanation {
    pub summary: String,
    /// There is one for each asset, or for each arm of a general bandit.
    pub reasons: Vec<Reason>,
    /// This is the standard deviation of a year's return on the advised weights, if a year's length is known.
    pub annual_volatility: Option<f64>,
}

/// Returns and costs are fractions of the value held or traded.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reason {
    pub held: f64,
    pub weight: f64,
    /// These two are of one round.
    pub forecast: Option<f64>,
    pub volatility: Option<f64>,
    pub cost: f64,
    /// A trade in it is expected to stand for this many rounds.
    pub holding_rounds: Option<f64>,
    /// A portfolio would hold this if trading were free.
    pub ideal_weight: Option<f64>,
    /// A single position would gain this by switching to it, and pay this to do so.
    pub switch_gain: Option<f64>,
    pub switch_cost: Option<f64>,
}

impl PositionKeeper {
    /// `names` are those of the assets, or of a general bandit's arms.
    pub fn explain(&self, forecast: &Forecast, held: &[Holding], target: &Target, names: &[String]) -> Explanation {
        match forecast.basis {
            Basis::Portfolio(learner) => self.explain_weights(learner, held, target, names),
            _ => self.explain_arm(forecast, held, target, names),
        }
    }

    fn amount(&self, value: f64) -> String {
        if self.conditions.scale == Scale::Prices { format!("{}%", rounded(100.0 * value)) } else { rounded(value) }
    }

    fn annualized(&self, std_dev: f64) -> Option<f64> {
        self.bars_per_year().map(|bars| std_dev * bars.sqrt())
    }

    fn explain_weights(
        &self,
        learner: &PortfolioLearner,
        held: &[Holding],
        target: &Target,
        names: &[String],
    ) -> Explanation {
        let (held, weights, mandate) = (self.spread_out(held), self.spread_out(&target.weights), self.mandate());
        let reasons: Vec<Reason> = (learner.explain(&mandate, &held, &self.limits(&held)).into_iter().enumerate())
            .map(|(asset, reason)| Reason {
                held: held[asset],
                weight: weights[asset],
                forecast: Some(reason.expected_return),
                volatility: Some(reason.volatility),
                cost: self.terms.cost_of(asset),
                holding_rounds: Some(reason.holding_rounds).filter(|&rounds| rounds > 0.0),
                ideal_weight: Some(reason.ideal_weight),
                ..Reason::default()
            })
            .collect();
        let annual_volatility = self.annualized(learner.volatility(&weights));
        let Some(Holding { asset, weight }) = Holding::largest(&target.weights) else {
            let summary = match learner.phase() {
                Phase::Explore => "It holds nothing yet, because it has seen too few bars to know any asset's risk.",
                Phase::Exploit => {
                    "It holds nothing, because no forecast that it may act on pays for its risk and its cost."
                }
            };
            return Explanation { summary: summary.into(), reasons, annual_volatility };
        };
        let (gross, percent) =
            (weights.iter().map(|weight| weight.abs()).sum::<f64>(), |share: f64| rounded(100.0 * share));
        let risk = annual_volatility.map(|volatility| {
            format!(
                ", for a volatility of {}% a year against a target of {}%",
                percent(volatility),
                percent(mandate.annual_volatility)
            )
        });
        let mut summary = format!(
            "It holds {} worth {}% of the equity{}. The largest is {} at {}%, with a forecast of {} a round against a risk of {}.",
            counted(target.weights.len(), "position"),
            percent(gross),
            risk.unwrap_or_default(),
            names[asset],
            percent(weight),
            self.amount(reasons[asset].forecast.unwrap_or(0.0)),
            self.amount(reasons[asset].volatility.unwrap_or(0.0)),
        );
        let shortfall = |&asset: &usize| (reasons[asset].ideal_weight.unwrap_or(0.0) - weights[asset]).abs();
        let untraded = (0..weights.len()).filter(|&asset| weights[asset] == held[asset] && shortfall(&asset) > 0.0);
        if let Some(asset) = untraded.max_by(|one, other| shortfall(one).total_cmp(&shortfall(other))) {
            summary += &format!(
                " {} stays at {}% though {}% would be best, because the gain would not repay its cost of {}.",
                names[asset],
                percent(weights[asset]),
                percent(reasons[asset].ideal_weight.unwrap_or(0.0)),
                self.amount(reasons[asset].cost),
            );
        }
        Explanation { summary, reasons, annual_volatility }
    }

    fn explain_arm(&self, forecast: &Forecast, held: &[Holding], target: &Target, names: &[String]) -> Explanation {
        let (arms, choice) = (self.arms, self.choice());
        let is_trading = arms.abstain().is_some();
        let of_arm = |values: Option<&[f64]>, arm: usize| values.map(|values| values[arm]);
        let reason = |place: usize| {
            let (long, short) = (arms.holding(place, false).unwrap_or(place), arms.holding(place, true));
            let switches =
                [Some(long), short].into_iter().flatten().filter_map(|arm| choice.switch_to(arm, forecast.basis));
            let best = switches.max_by(|one, other| (one.gain - one.cost).total_cmp(&(other.gain - other.cost)));
            Reason {
                held: if is_trading { Holding::weight_in(held, place) } else { f64::from(choice.held == Some(place)) },
                weight: if is_trading {
                    Holding::weight_in(&target.weights, place)
                } else {
                    f64::from(self.decision.arm == place)
                },
                forecast: of_arm(forecast.means, long),
                volatility: of_arm(forecast.std_devs, long).or_else(|| self.std_dev_of(place)),
                cost: self.terms.cost_of(place),
                holding_rounds: best.map(|switch| switch.rounds),
                ideal_weight: None,
                switch_gain: best.map(|switch| switch.gain),
                switch_cost: best.map(|switch| switch.cost),
            }
        };
        let reasons: Vec<Reason> = (0..if is_trading { arms.assets() } else { arms.count() }).map(reason).collect();
        let risk = Holding::largest(&target.weights)
            .and_then(|held| Some(held.weight.abs() * reasons[held.asset].volatility?));
        Explanation {
            summary: self.arm_in_words(forecast, names),
            reasons,
            annual_volatility: risk.and_then(|risk| self.annualized(risk)),
        }
    }

    fn arm_in_words(&self, forecast: &Forecast, names: &[String]) -> String {
        let (arms, choice, chosen) = (self.arms, self.choice(), self.decision.arm);
        let name = |arm: usize| match arms.exposure(arm) {
            Some((asset, sign)) => format!("{}{}", if sign < 0.0 { "a short in " } else { "" }, names[asset]),
            None if arms.abstain().is_some() => "cash".into(),
            None => names[arm].clone(),
        };
        if !choice.can_trade(chosen) {
            return format!("It keeps {}, which had no bar and so cannot be traded.", name(chosen));
        }
        let (Some(means), false) = (forecast.means, matches!(forecast.basis, Basis::Forced(_))) else {
            return format!(
                "It is still exploring, and advises {} to gather data rather than for a forecast.",
                name(chosen)
            );
        };
        let with_forecast = |arm: usize| match forecast.std_devs.filter(|_| Some(arm) != arms.abstain()) {
            _ if Some(arm) == arms.abstain() => name(arm),
            Some(std_devs) => format!(
                "{} (forecast {} a round, risk {})",
                name(arm),
                self.amount(means[arm]),
                self.amount(std_devs[arm])
            ),
            None => format!("{} (forecast {} a round)", name(arm), self.amount(means[arm])),
        };
        let weighed = |Switch { gain, cost, rounds }| {
            let span = counted(libm::round(rounds), "round");
            format!("is expected to gain {} over about {span}, and costs {}", self.amount(gain), self.amount(cost))
        };
        if let Some(switch) = choice.switch_to(chosen, forecast.basis) {
            let before = choice.held.or(arms.abstain()).map(|held| format!(" from {}", name(held))).unwrap_or_default();
            return format!("It moves{before} to {}: the switch {}.", with_forecast(chosen), weighed(switch));
        }
        let rivals = (0..arms.count()).filter(|&arm| means[arm] > means[chosen]);
        let Some(rival) = rivals.max_by(|&one, &other| means[one].total_cmp(&means[other])) else {
            return format!("It stays with {}, since nothing has a better forecast.", with_forecast(chosen));
        };
        let cause = match choice.switch_to(rival, forecast.basis).filter(|_| choice.may_choose(rival)) {
            Some(switch) => format!("Allowing for risk and for how long forecasts last, a switch {}", weighed(switch)),
            None => "That cannot be entered now".into(),
        };
        format!(
            "It stays with {}, though {} looks better for the next round. {cause}.",
            with_forecast(chosen),
            with_forecast(rival)
        )
    }
}
