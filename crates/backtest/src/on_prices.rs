//! One pass of each policy over real prices, as a live session would make it.

use std::sync::atomic::Ordering;

use rayon::prelude::*;
use sbetc_base::input::{Invalid, check_magnitude, require};
use sbetc_base::time::Time;
use sbetc_policy::{Arms, Game, Played, PolicyKind, Terms};
use sbetc_prices::Panel;
use sbetc_session::account::equity_of;
use sbetc_session::{Names, Quotes, Session, Settings, Step};
use serde::Serialize;

use super::figures::{Figures, bars_per_year};
use super::fills::{Fill, Moves, closes_at};
use super::ledger::Ledger;
use super::verdict::{Case, Judgement, Timing, leak_search_seconds, leaks};
use super::{Options, Progress, by_name};

const USUAL_POLICIES: [PolicyKind; 2] = [PolicyKind::SbEtc, PolicyKind::Adaptive];
const MOST_TRIALS: u64 = 1_000_000_000;
/// A cost from here up was probably meant as a percentage.
const ABSURD_COST: f64 = 0.05;
/// The same signals are booked again at no cost, and at this many higher ones.
const COST_STEPS: u32 = 10;

pub struct PriceOptions {
    pub fill: Fill,
    /// How many settings have been tried on these prices, this one included.
    pub trials: u64,
}

#[derive(Serialize)]
pub struct PriceResult {
    pub rounds: usize,
    pub assets: Vec<String>,
    pub features: Vec<String>,
    pub cost: f64,
    pub bars_per_year: f64,
    pub fill: Fill,
    pub fill_assumption: String,
    #[serde(serialize_with = "by_name")]
    pub policies: Vec<(String, PriceScore)>,
    #[serde(serialize_with = "by_name")]
    pub buy_and_hold: Vec<(String, Figures)>,
    /// Equal parts of every asset that has begun to trade, rebalanced each bar at no cost.
    pub equal_weights: Figures,
    /// The bars that repeat the close before, or have no volume.
    #[serde(serialize_with = "by_name")]
    pub stale_bars: Vec<(String, usize)>,
    #[serde(serialize_with = "super::as_plain_text")]
    pub notes: Vec<String>,
    #[serde(serialize_with = "super::as_plain_text")]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub arms: Arms,
    #[serde(skip)]
    pub times: Vec<Time>,
    #[serde(skip)]
    pub moves: Moves,
    /// One row of assets for each of `times`.
    #[serde(skip)]
    pub closes: Vec<Option<f64>>,
    #[serde(skip)]
    pub equal_weights_log_equity: Vec<f64>,
}

#[derive(Serialize)]
pub struct PriceScore {
    pub gross_reward: f64,
    #[serde(flatten)]
    pub figures: Figures,
    pub costs: f64,
    pub sides_traded: u64,
    /// Unbroken holdings of one position.
    pub trades: usize,
    pub win_rate: Option<f64>,
    pub profit_factor: Option<f64>,
    /// The share of rounds with a position.
    pub exposure: f64,
    /// Annualised, over the rounds with a position.
    pub volatility_while_invested: Option<f64>,
    /// Each asset's squared forecast error over that of forecasting zero.
    pub forecast_error_ratio: Vec<Option<f64>>,
    /// What the same signals would have ended with, had every asset had another cost.
    pub equity_by_cost: Vec<EquityAtCost>,
    #[serde(flatten)]
    pub judgement: Judgement,
    #[serde(skip)]
    pub played: Vec<Played>,
    #[serde(skip)]
    pub ledger: Ledger,
}

#[derive(Serialize)]
pub struct EquityAtCost {
    pub cost: f64,
    pub equity: f64,
}

/// A session after its last round, and what it played.
struct Pass {
    session: Session,
    played: Vec<Played>,
    forecast_error_ratio: Vec<Option<f64>>,
}

pub struct PriceBacktest {
    panel: Box<Panel>,
    game: Game,
    options: Options,
    price_options: PriceOptions,
}

fn ratio(above: f64, below: f64) -> Option<f64> {
    (below > 0.0).then(|| above / below).filter(|ratio| ratio.is_finite())
}

impl PriceBacktest {
    pub fn new(panel: Panel, mut options: Options, price_options: PriceOptions) -> Result<Self, Invalid> {
        let (assets, features, PriceOptions { fill, trials }) =
            (panel.assets.len(), panel.feature_names.len(), &price_options);
        let Options { window, lambda, standardize, short, .. } = options;
        let game =
            Game { features, window, lambda, standardize, ..Game::plain(Arms::trading(assets, short), assets) };
        if options.policies.is_empty() {
            options.policies = USUAL_POLICIES.to_vec();
        }
        for (index, &policy) in options.policies.iter().enumerate() {
            require!(!options.policies[..index].contains(&policy), "`policy` {} is named twice", policy.name());
            game.check(policy, false)?;
            options.terms.check_for(policy)?;
        }
        require!((1..=MOST_TRIALS).contains(trials), "`trials` is {trials}: give 1 to {MOST_TRIALS}");
        for (asset, name) in panel.assets.iter().enumerate() {
            let has_opens = || panel.opens.iter().skip(asset).step_by(assets).any(Option::is_some);
            require!(*fill == Fill::Close || has_opens(), "`fill` is next-open, but the file of {name} has no opens");
        }
        for (value, name) in panel.features.iter().zip(panel.feature_names.iter().cycle()) {
            check_magnitude("features", value.unwrap_or(0.0)).map_err(|cause| cause.at(name))?;
        }
        Ok(Self { panel: Box::new(panel), game, options, price_options })
    }

    pub fn into_panel(self) -> Panel {
        *self.panel
    }

    /// Estimated CPU seconds.
    pub fn work(&self) -> f64 {
        const BOOKKEEPING_SECONDS_PER_VALUE: f64 = 4e-7;
        const LEDGER_SECONDS_PER_ROUND: f64 = 1e-7;
        let bookkeeping = BOOKKEEPING_SECONDS_PER_VALUE * (self.game.context_dim + self.game.features) as f64
            + LEDGER_SECONDS_PER_ROUND * f64::from(COST_STEPS);
        let passes = if self.game.features > 0 { 2.0 } else { 1.0 };
        let per_round: f64 =
            self.options.policies.iter().map(|&policy| self.game.seconds_per_round(policy) + bookkeeping).sum();
        self.panel.times.len() as f64 * passes * per_round + leak_search_seconds(&self.panel)
    }

    /// `Ok(None)` if cancelled.
    pub fn run(&self, progress: &Progress) -> Result<Option<PriceResult>, Invalid> {
        let (Panel { assets, times, .. }, moves) = (&*self.panel, Moves::new(&self.panel));
        let passes = self.options.policies.len() * (1 + usize::from(self.game.features > 0));
        progress.total.store((moves.rounds() * passes) as u64, Ordering::Relaxed);
        let Some(leaks) = leaks(&self.panel, &moves, progress) else { return Ok(None) };
        let scored: Option<Vec<_>> = self
            .options
            .policies
            .par_iter()
            .map(|&kind| self.score(kind, &moves, &leaks, progress))
            .collect::<Result<_, _>>()?;
        let Some((mut scores, warnings)): Option<(Vec<_>, Vec<_>)> = scored.map(|scored| scored.into_iter().unzip())
        else {
            return Ok(None);
        };
        let costs = self.costs_to_try(&scores);
        scores.par_iter_mut().for_each(|score| {
            score.equity_by_cost = costs.iter().map(|&cost| self.equity_at(cost, &score.played, &moves)).collect();
        });
        let basket = self.equal_weights(&moves);
        let stale_notes = moves.stale_notes(assets);
        Ok(Some(PriceResult {
            rounds: moves.rounds(),
            assets: assets.clone(),
            features: self.panel.feature_names.clone(),
            cost: self.options.terms.cost,
            bars_per_year: bars_per_year(times),
            fill: self.price_options.fill,
            fill_assumption: self.fill_assumption(),
            policies: self.options.policies.iter().map(|kind| kind.name().to_owned()).zip(scores).collect(),
            buy_and_hold: assets.iter().cloned().zip((0..).map(|asset| self.buy_and_hold(asset, &moves))).collect(),
            equal_weights: Figures::new(basket[moves.rounds()], &basket, times),
            stale_bars: assets.iter().cloned().zip((0..).map(|asset| moves.stale_bars(asset))).collect(),
            notes: self.panel.notes.clone(),
            warnings: warnings.into_iter().flatten().chain(stale_notes).chain(self.cost_warning()).collect(),
            arms: self.game.arms,
            times: times.clone(),
            moves,
            closes: self.panel.closes.clone(),
            equal_weights_log_equity: basket,
        }))
    }

    /// From 0 to past the cost given and, within reason, past each policy's break-even.
    fn costs_to_try(&self, scores: &[PriceScore]) -> Vec<f64> {
        let given = self.highest_cost();
        let break_even = scores.iter().filter_map(|score| score.judgement.break_even_cost).fold(0.0, f64::max);
        let highest = (1.5 * break_even).min(0.01).max(2.0 * given);
        let highest = if highest > 0.0 { highest } else { 0.001 };
        (0..=COST_STEPS).map(|step| highest * f64::from(step) / f64::from(COST_STEPS)).collect()
    }

    fn highest_cost(&self) -> f64 {
        (0..self.panel.assets.len()).map(|asset| self.options.terms.cost_of(asset)).fold(0.0, f64::max)
    }

    fn equity_at(&self, cost: f64, played: &[Played], moves: &Moves) -> EquityAtCost {
        let terms = Terms { cost, asset_costs: Vec::new(), ..self.options.terms.clone() };
        let ledger = self.ledger(played, &terms, moves);
        EquityAtCost { cost, equity: equity_of(ledger.log_equity[played.len()]) }
    }

    /// The log equity at each close.
    fn equal_weights(&self, moves: &Moves) -> Vec<f64> {
        let (mut has_begun, mut log_equity) = (vec![false; moves.assets], vec![0.0]);
        for (round, closes) in self.panel.closes.chunks_exact(moves.assets).take(moves.rounds()).enumerate() {
            has_begun.iter_mut().zip(closes).for_each(|(has_begun, close)| *has_begun |= close.is_some());
            let held = || moves.row(round).iter().zip(&has_begun).filter(|(_, has_begun)| **has_begun);
            let growth: f64 = held().map(|(cell, _)| libm::exp(cell.log_return)).sum();
            let count = held().count();
            log_equity.push(log_equity[round] + if count > 0 { libm::log(growth / count as f64) } else { 0.0 });
        }
        log_equity
    }

    /// From the asset's first bar.
    fn buy_and_hold(&self, asset: usize, moves: &Moves) -> Figures {
        let first = self.panel.closes.iter().skip(asset).step_by(moves.assets).position(Option::is_some);
        let first = first.unwrap_or(0).min(moves.rounds() - 1);
        let mut log_equity = vec![0.0];
        moves
            .of_asset(asset)
            .skip(first)
            .for_each(|cell| log_equity.push(log_equity[log_equity.len() - 1] + cell.log_return));
        Figures::new(log_equity[log_equity.len() - 1], &log_equity, &self.panel.times[first..])
    }

    fn play(&self, policy: PolicyKind, features: usize, progress: &Progress) -> Result<Option<Pass>, Invalid> {
        let Panel { assets, times, feature_names, .. } = &*self.panel;
        let settings = Settings {
            id: String::new(),
            names: Names::Assets(assets.clone()),
            feature_names: feature_names[..features].to_vec(),
            policy,
            game: Game { features, ..self.game },
            terms: self.options.terms.clone(),
            feed: None,
        };
        let (mut session, mut played) = (Session::new(settings, None)?, Vec::with_capacity(times.len()));
        let (mut errors, mut forecasts) = (vec![(0.0, 0.0); assets.len()], None::<Vec<f64>>);
        for (bar, &time) in times.iter().enumerate() {
            let features = self.panel.features[bar * features..][..features].to_vec();
            let record = session.apply(Step::new(Some(time), Quotes::Closes(closes_at(&self.panel, bar)), features))?;
            let forecasts = std::mem::replace(&mut forecasts, record.next.predictions);
            let Some(round) = record.round else { continue };
            for (asset, ((error, of_zero), value)) in errors.iter_mut().zip(&round.context).enumerate() {
                *error += (value - forecasts.as_ref().map_or(0.0, |means| means[asset])).powi(2);
                *of_zero += value.powi(2);
            }
            let (size, traded, reward) = (round.advised.size, round.advised.changed, round.reward.unwrap_or(0.0));
            played.push(Played { arm: round.played, size, traded, reward, cost: round.cost });
            if progress.after_round(bar as u64, times.len() as u64 - 1).is_none() {
                return Ok(None);
            }
        }
        let forecast_error_ratio = errors.into_iter().map(|(error, of_zero)| ratio(error, of_zero)).collect();
        Ok(Some(Pass { session, played, forecast_error_ratio }))
    }

    fn ledger(&self, played: &[Played], terms: &Terms, moves: &Moves) -> Ledger {
        Ledger::new(played, self.game.arms, terms, self.price_options.fill, moves, &self.panel.times)
    }

    fn score(
        &self,
        kind: PolicyKind,
        moves: &Moves,
        leaks: &[String],
        progress: &Progress,
    ) -> Result<Option<(PriceScore, Vec<String>)>, Invalid> {
        let Some(Pass { session, played, forecast_error_ratio }) = self.play(kind, self.game.features, progress)?
        else {
            return Ok(None);
        };
        let (terms, times, fill) = (&self.options.terms, &self.panel.times, self.price_options.fill);
        let (ledger, totals) = (self.ledger(&played, terms, moves), session.player().totals());
        let without_features = if self.game.features > 0 { self.play(kind, 0, progress)? } else { None };
        let timing_profit = |pass: Pass| {
            Timing::new(moves, fill, &self.ledger(&pass.played, terms, moves).holdings).profits(0).iter().sum()
        };
        let case = Case {
            arms: self.game.arms,
            moves,
            times,
            fill,
            played: &played,
            ledger: &ledger,
            totals,
            policies: self.options.policies.len(),
            trials: self.price_options.trials,
            seed: self.options.seed,
            leaks,
            timing_profit_without_features: without_features.map(timing_profit),
        };
        let gains = |sign: f64| ledger.trades.iter().map(|trade| (sign * trade.simple_return).max(0.0)).sum();
        let wins = ledger.trades.iter().filter(|trade| trade.simple_return > 0.0).count();
        let invested = || {
            ledger.log_equity.windows(2).zip(&ledger.holdings).filter(|(_, held)| held.is_some()).map(|(pair, _)| pair)
        };
        let squares = invested().map(|pair| libm::expm1(pair[1] - pair[0]).powi(2)).sum::<f64>();
        let score = PriceScore {
            gross_reward: totals.gross_reward,
            figures: Figures::new(totals.net_reward, &ledger.log_equity, times),
            costs: totals.costs,
            sides_traded: totals.sides_traded,
            trades: ledger.trades.len(),
            win_rate: ratio(wins as f64, ledger.trades.len() as f64),
            profit_factor: ratio(gains(1.0), gains(-1.0)),
            exposure: invested().count() as f64 / played.len() as f64,
            volatility_while_invested: ratio(squares * bars_per_year(times), invested().count() as f64).map(f64::sqrt),
            forecast_error_ratio,
            equity_by_cost: Vec::new(),
            judgement: case.judge(),
            played,
            ledger,
        };
        Ok(Some((score, session.player().learner_warnings())))
    }

    fn fill_assumption(&self) -> String {
        let terms = &self.options.terms;
        let price = match self.price_options.fill {
            Fill::Close => "the close of the bar that produced it",
            Fill::NextOpen => "the open of the next bar that traded",
        };
        let capital = if terms.sizing.is_some() { "its size" } else { "all capital" };
        let shorts = match (self.options.short, terms.borrow_fee) {
            (false, _) => String::new(),
            (true, 0.0) => " A short holds its units from entry, with no borrowing fee.".into(),
            (true, fee) => format!(" A short holds its units from entry, and pays {fee} of its value a year."),
        };
        format!("Each signal is filled at {price}, with {capital}, and no slippage beyond the cost per side.{shorts}")
    }

    fn cost_warning(&self) -> Option<String> {
        let costs = (0..self.panel.assets.len()).map(|asset| self.options.terms.cost_of(asset));
        let spreads = self.panel.assets.iter().zip(&self.panel.half_spreads).zip(costs);
        let underpriced = spreads.filter_map(|((name, half), cost)| {
            half.filter(|&half| half > cost).map(|half| format!("{name} {half:.1e}"))
        });
        let problem = match (self.highest_cost(), underpriced.collect::<Vec<_>>().join(", ")) {
            (_, names) if !names.is_empty() => format!("The cost is below half the spread, which is: {names}."),
            (0.0, _) => "The cost is 0, which flatters any policy that trades often.".into(),
            (cost @ ABSURD_COST.., _) => {
                format!("A cost of {cost} is about {:.0}% of the capital for each side.", 100.0 * cost)
            }
            _ => return None,
        };
        Some(format!("{problem} Give your fees and half the spread as a fraction: 0.0005 is 5 basis points."))
    }
}
