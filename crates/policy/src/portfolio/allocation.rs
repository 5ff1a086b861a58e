//! Turns forecasts, risk and a mandate into weights.

use sbetc_base::prelude::*;

use super::PortfolioLearner;
use super::asset::Asset;
use super::cholesky::{add_scaled, dot};
use super::constants::{FORECAST_SHARE, LEAST_CALIBRATION, SMALLEST_MOVE, SMALLEST_TRADE};
use super::model_portfolio::Prospect;
use super::optimiser::{Candidate, optimise};
use super::outlook::holding_periods;
use crate::decision::Terms;

/// This says what a portfolio may hold, and what trading costs.
#[derive(Clone, Copy, Debug)]
pub struct Mandate<'a> {
    /// Only the costs and the borrow fee are read.
    pub terms: &'a Terms,
    pub short: bool,
    pub max_weight: Option<f64>,
    pub annual_volatility: f64,
    pub max_leverage: f64,
    /// This is the number of rounds in a year. Without it, a typical asset is taken to have a volatility of
    /// 100% a year, and borrowing is free.
    pub bars_per_year: Option<f64>,
}

/// This says how one asset may be traded now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Free,
    /// Its weight stays as it is held.
    Fixed,
    /// It may not be entered or added to.
    ReduceOnly,
}

/// These figures explain one asset's weight. All but `volatility` are zero for an asset that may not be held.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AssetReason {
    /// This is per round, averaged over the forecast's life.
    pub expected_return: f64,
    /// This is per round.
    pub volatility: f64,
    /// This is the weight that it would have if trading to it were free.
    pub ideal_weight: f64,
    /// This is the cost of a trade, spread over `holding_rounds`.
    pub cost_per_round: f64,
    /// A trade is expected to stand for this many rounds.
    pub holding_rounds: f64,
}

/// A position of 1 has the target's standard deviation, which keeps the optimiser's numbers near 1.
struct Problem {
    candidates: Vec<Candidate>,
    reasons: Vec<AssetReason>,
    /// The weights are limited to these.
    bounds: Vec<(f64, f64)>,
    /// This is the leverage cap, less what is stuck in assets that the model leaves out.
    cap: f64,
    /// These are the best positions at no cost and with no caps.
    ideal: Vec<f64>,
}

impl PortfolioLearner {
    /// Returns the weights to hold, as fractions of equity. `held` is what will be held when the order fills, and an
    /// asset that is left untraded gets exactly that. Assets past the end of `limits` are free.
    pub fn allocate(&self, mandate: &Mandate, held: &[f64], limits: &[Limit]) -> Vec<f64> {
        let problem = self.problem(mandate, held, limits);
        let guess: Vec<f64> = problem.candidates.iter().map(|candidate| candidate.held).collect();
        let positions = optimise(&self.correlation.loadings, &problem.candidates, problem.cap, &guess);
        let mut weights = problem.weights(&positions, held);
        problem.drop_small_trades(&positions, held, mandate.max_leverage, &mut weights);
        leave_room_for_fees(mandate, held, &mut weights);
        weights
    }

    pub fn explain(&self, mandate: &Mandate, held: &[f64], limits: &[Limit]) -> Vec<AssetReason> {
        let mut problem = self.problem(mandate, held, limits);
        problem.candidates.iter_mut().for_each(|candidate| candidate.cost = 0.0);
        let positions = optimise(&self.correlation.loadings, &problem.candidates, problem.cap, &problem.ideal);
        let weights = problem.weights(&positions, held);
        problem
            .reasons
            .into_iter()
            .zip(weights)
            .map(|(reason, ideal_weight)| AssetReason { ideal_weight, ..reason })
            .collect()
    }

    /// Returns the standard deviation of one round's return on these weights.
    pub fn volatility(&self, weights: &[f64]) -> f64 {
        let risks: Vec<f64> =
            self.assets.iter().zip(weights).map(|(asset, weight)| weight * asset.std_dev_per_round()).collect();
        self.correlation.variance(&risks).sqrt()
    }

    /// Returns the target's standard deviation per round.
    fn target(&self, mandate: &Mandate) -> f64 {
        let typical = || {
            let assets = self.assets.iter().map(|asset| &asset.volatility).filter(|asset| asset.may_be_held());
            assets.clone().map(|asset| asset.long_run_variance_per_round()).sum::<f64>() / assets.count().max(1) as f64
        };
        (mandate.annual_volatility * mandate.bars_per_year.map_or_else(typical, f64::recip).sqrt()).max(SMALLEST_MOVE)
    }

    fn problem(&self, mandate: &Mandate, held: &[f64], limits: &[Limit]) -> Problem {
        let limit = |asset: usize| limits.get(asset).copied().unwrap_or(Limit::Free);
        let target = self.target(mandate);
        let borrow_fee = mandate.bars_per_year.map_or(0.0, |bars| mandate.terms.borrow_fee / bars);
        let (reasons, mean_squares) = self.reasons(mandate.terms);
        let uncapped = |(asset, reason): (usize, &AssetReason)| {
            if !self.assets[asset].volatility.may_be_held() {
                return Candidate::default();
            }
            // An asset on holiday keeps its share of the risk, or the others would be resized for a day.
            let highest = if limit(asset) == Limit::ReduceOnly && held[asset] == 0.0 { 0.0 } else { f64::INFINITY };
            let (aim, borrow) = (reason.expected_return / reason.volatility, borrow_fee / reason.volatility);
            let lowest = if mandate.short { -highest } else { 0.0 };
            Candidate { aim, borrow, lowest, highest, capital: target / reason.volatility, ..Candidate::default() }
        };
        let mut candidates: Vec<_> = reasons.iter().enumerate().map(uncapped).collect();
        let mut ideal = optimise(&self.correlation.loadings, &candidates, f64::INFINITY, &self.model.positions);
        let prospect = Prospect::of(&ideal, &candidates, &self.correlation);
        let year = mandate.bars_per_year.unwrap_or(self.rounds_per_year);
        let reached = (mean_squares[1] / mean_squares[0]).max(LEAST_CALIBRATION).sqrt();
        let tolerance = self.model.risk_tolerance(prospect, reached, mandate.max_leverage / target, year);
        ideal.iter_mut().for_each(|position| *position *= tolerance);

        let (mut bounds, mut cap) = (Vec::with_capacity(held.len()), mandate.max_leverage);
        for (asset, (candidate, reason)) in candidates.iter_mut().zip(&reasons).enumerate() {
            let Candidate { aim, borrow, capital, .. } = *candidate;
            let (lowest, highest) = weight_bounds(mandate, limit(asset), held[asset], capital > 0.0);
            bounds.push((lowest, highest));
            if capital == 0.0 {
                cap -= highest.abs();
                continue;
            }
            *candidate = Candidate {
                aim: tolerance * aim,
                held: held[asset] / capital,
                cost: tolerance * reason.cost_per_round / reason.volatility,
                borrow: tolerance * borrow,
                lowest: lowest / capital,
                highest: highest / capital,
                capital,
            };
        }
        Problem { candidates, reasons, bounds, cap, ideal }
    }

    /// Also returns the sums of the assets' `mean_squares`.
    fn reasons(&self, terms: &Terms) -> (Vec<AssetReason>, [f64; 2]) {
        let unheld = |asset: &Asset| AssetReason { volatility: asset.std_dev_per_round(), ..AssetReason::default() };
        let (mut reasons, mut mean_squares): (Vec<_>, _) =
            (self.assets.iter().map(unheld).collect(), [SMALLEST_MOVE; 2]);
        let in_play = || self.assets.iter().enumerate().filter(|(_, asset)| asset.volatility.may_be_held());
        let mut outlooks = Vec::with_capacity(self.assets.len());
        outlooks.extend(
            in_play().map(|(index, asset)| {
                (asset.outlook(&self.inputs.persistence), terms.cost_of(index) / asset.std_dev())
            }),
        );
        for (((index, asset), (outlook, _)), horizon) in in_play().zip(&outlooks).zip(holding_periods(&outlooks)) {
            let (cost, holding_rounds) = (terms.cost_of(index), (1.0 + horizon) * asset.volatility.rounds_per_bar);
            let (mean, change) = outlook.over(FORECAST_SHARE * horizon);
            let expected_return = mean * asset.std_dev() / asset.volatility.rounds_per_bar;
            let (band, lasting) =
                (cost / ((1.0 + horizon) * asset.volatility.std_dev), change / (outlook.over(0.0).1 + SMALLEST_MOVE));
            add_scaled(&mut mean_squares, 1.0, &asset.mean_squares(band, lasting.min(1.0)));
            reasons[index] = AssetReason {
                expected_return,
                cost_per_round: cost / holding_rounds,
                holding_rounds,
                ..reasons[index]
            };
        }
        (reasons, mean_squares)
    }
}

fn weight_bounds(mandate: &Mandate, limit: Limit, held: f64, may_be_held: bool) -> (f64, f64) {
    let highest = if may_be_held { mandate.max_weight.unwrap_or(f64::INFINITY) } else { 0.0 };
    let lowest = if mandate.short { -highest } else { 0.0 };
    match limit {
        Limit::Free => (lowest, highest),
        Limit::Fixed => (held, held),
        Limit::ReduceOnly => (lowest.max(held.min(0.0)), highest.min(held.max(0.0))),
    }
}

/// Fees shrink the equity, and so raise the weights of the assets that are not traded. At the cap, a broker would then
/// refuse the last purchase for want of cash, so the purchases are trimmed by that much.
fn leave_room_for_fees(mandate: &Mandate, held: &[f64], weights: &mut [f64]) {
    let purchase = |weight: f64, held: f64| (weight.abs() - (held * weight.signum()).max(0.0)).max(0.0);
    let (mut fees, mut traded, mut untraded, mut bought) = (0.0, 0.0, 0.0, 0.0);
    for (asset, (&weight, &held)) in weights.iter().zip(held).enumerate() {
        fees += mandate.terms.cost_of(asset) * (weight - held).abs();
        *(if weight == held { &mut untraded } else { &mut traded }) += weight.abs();
        bought += purchase(weight, held);
    }
    let excess = traded + untraded / (1.0 - fees).max(SMALLEST_MOVE) - mandate.max_leverage;
    if excess > 0.0 && bought > excess {
        for (weight, &held) in weights.iter_mut().zip(held) {
            *weight -= (excess / bought * purchase(*weight, held)).copysign(*weight);
        }
    }
}

impl Problem {
    fn weights(&self, positions: &[f64], held: &[f64]) -> Vec<f64> {
        let weight = |(asset, candidate): (usize, &Candidate)| {
            let (lowest, highest) = self.bounds[asset];
            let weight =
                if positions[asset] == candidate.held { held[asset] } else { positions[asset] * candidate.capital };
            // Adding zero turns −0 into 0.
            weight.max(lowest).min(highest) + 0.0
        };
        self.candidates.iter().enumerate().map(weight).collect()
    }

    /// A position at the edge of its no-trade band would be nudged every round, and each nudge is an order to place.
    fn drop_small_trades(&self, positions: &[f64], held: &[f64], max_leverage: f64, weights: &mut [f64]) {
        let count = positions.iter().filter(|&&position| position != 0.0).count().max(1);
        let smallest = SMALLEST_TRADE * (dot(positions, positions) / count as f64).sqrt();
        let mut room = max_leverage - weights.iter().map(|weight| weight.abs()).sum::<f64>();
        // Dropped purchases come first, since they make room under the cap for dropped sales.
        for drops_sales in [false, true] {
            for (asset, candidate) in self.candidates.iter().enumerate() {
                let ((lowest, highest), needed) = (self.bounds[asset], held[asset].abs() - weights[asset].abs());
                let is_small = candidate.cost > 0.0 && (positions[asset] - candidate.held).abs() < smallest;
                let is_allowed =
                    (lowest..=highest).contains(&held[asset]) && (needed <= 0.0 || drops_sales && needed <= room);
                if is_small && is_allowed && weights[asset] != 0.0 {
                    (weights[asset], room) = (held[asset], room - needed);
                }
            }
        }
    }
}
