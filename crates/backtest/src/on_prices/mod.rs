//! One pass of each policy over real prices, as a live session would make it, beside some plain rules.

mod alpha;
mod benchmarks;
mod notes;
mod pass;
mod result;
mod rivals;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use rayon::prelude::*;
use sbetc_base::input::{Invalid, require};
use sbetc_policy::{Arms, Game, PolicyKind, Terms};
use sbetc_prices::Panel;
use sbetc_session::account::equity_of;
use sbetc_session::broker::Legs;

pub use benchmarks::HeldBenchmark;
pub use pass::{Advice, PlayedRound};
pub use result::{EquityAtCost, PriceResult, PriceScore, TradeFill};

use super::endings::{Ending, find_endings};
use super::figures::{Figures, bars_per_year};
use super::fills::{Fill, Moves};
use super::ledger::{Ledger, Venue};
use super::verdict::{Case, Timing, leak_search_seconds, leaks};
use super::{Options, Progress, check_magnitudes, check_trials};
use alpha::AlphaAndBeta;
use pass::Pass;
use rivals::Rival;

const USUAL_POLICIES: [PolicyKind; 2] = [PolicyKind::SbEtc, PolicyKind::Adaptive];
/// The same signals are booked again at no cost, and at this many higher ones.
const COST_STEPS: u32 = 10;

pub struct PriceOptions {
    pub fill: Fill,
    /// How many settings have been tried on these prices, this one included.
    pub trials: u64,
}

pub struct PriceBacktest {
    panel: Arc<Panel>,
    game: Game,
    options: Options,
    price_options: PriceOptions,
}

fn ratio(above: f64, below: f64) -> Option<f64> {
    (below > 0.0).then(|| above / below).filter(|ratio| ratio.is_finite())
}

impl PriceBacktest {
    pub fn new(panel: Panel, mut options: Options, price_options: PriceOptions) -> Result<Self, Invalid> {
        let (assets, PriceOptions { fill, trials }) = (panel.assets.len(), &price_options);
        let Options { window, lambda, standardize, short, portfolio, fill_delay, .. } = options;
        let (features, asset_features) = (panel.feature_names.len(), panel.asset_feature_names.len());
        let plain = Game::plain(Arms::trading(assets, short), assets);
        let game = Game { features, asset_features, window, lambda, standardize, fill_delay, portfolio, ..plain };
        if options.policies.is_empty() {
            options.policies = if portfolio { vec![PolicyKind::Adaptive] } else { USUAL_POLICIES.to_vec() };
        }
        options.check_policies(&game, false)?;
        check_trials(*trials)?;
        panel.check_fill_delay(fill_delay)?;
        for (asset, name) in panel.assets.iter().enumerate() {
            let has_opens = || panel.opens.iter().skip(asset).step_by(assets).any(Option::is_some);
            require!(*fill == Fill::Close || has_opens(), "`fill` is next-open, but the file of {name} has no opens");
        }
        check_magnitudes("features", panel.features.iter().map(|value| value.unwrap_or(0.0)), &panel.feature_names)?;
        let own_features = panel.asset_features.iter().map(|value| value.unwrap_or(0.0));
        check_magnitudes("asset_features", own_features, &panel.asset_feature_names)?;
        Ok(Self { panel: Arc::new(panel), game, options, price_options })
    }

    pub fn panel(&self) -> &Panel {
        &self.panel
    }

    pub fn policies(&self) -> &[PolicyKind] {
        &self.options.policies
    }

    /// A policy with features is also played without them, to see what they add.
    fn passes_per_policy(&self) -> usize {
        1 + usize::from(self.game.feature_values() > 0)
    }

    /// Estimated CPU seconds.
    pub fn work(&self) -> f64 {
        const BOOKKEEPING_SECONDS_PER_VALUE: f64 = 4e-7;
        const LEDGER_SECONDS_PER_HOLDING: f64 = 1e-7;
        let holdings = if self.game.portfolio { self.game.context_dim } else { 1 };
        let bookkeeping = BOOKKEEPING_SECONDS_PER_VALUE * (self.game.context_dim + self.game.feature_values()) as f64
            + LEDGER_SECONDS_PER_HOLDING * holdings as f64 * f64::from(COST_STEPS);
        let per_round: f64 =
            self.options.policies.iter().map(|&policy| self.game.seconds_per_round(policy) + bookkeeping).sum();
        (self.panel.times.len() * self.passes_per_policy()) as f64 * per_round + leak_search_seconds(&self.panel)
    }

    /// `Ok(None)` if cancelled.
    pub fn run(&self, progress: &Progress) -> Result<Option<PriceResult>, Invalid> {
        let (Panel { assets, times, .. }, moves) = (&*self.panel, Moves::new(&self.panel));
        let passes = self.options.policies.len() * self.passes_per_policy();
        progress.total.store((moves.rounds() * passes) as u64, Ordering::Relaxed);
        let Some(leaks) = leaks(&self.panel, &moves, progress) else { return Ok(None) };
        let endings = find_endings(&self.panel);
        let venue = self.venue(&moves, &endings);
        let (scored, (equal_risk, trend)) = rayon::join(
            || self.options.policies.par_iter().map(|&kind| self.score(kind, &venue, &leaks, progress)).collect(),
            || rayon::join(|| Rival::EqualRisk.log_equity(&venue), || Rival::Trend.log_equity(&venue)),
        );
        let scored: Result<Option<Vec<_>>, Invalid> = scored;
        let Some((mut scores, warnings)): Option<(Vec<_>, Vec<_>)> = scored?.map(|scored| scored.into_iter().unzip())
        else {
            return Ok(None);
        };
        let costs = self.costs_to_try(&scores);
        let basket = benchmarks::equal_weights(&moves);
        let benchmark = self.panel.benchmark.as_ref().map(|benchmark| HeldBenchmark::new(benchmark, times));
        let log_benchmark = benchmark
            .as_ref()
            .map_or_else(|| basket.iter().copied().map(Some).collect(), |held| held.log_equity.clone());
        for score in &mut scores {
            score.against_benchmark = AlphaAndBeta::of(&score.ledger.log_equity, &log_benchmark, times);
            score.equity_by_cost = costs.par_iter().map(|&cost| equity_at(cost, &score.advice, &venue)).collect();
        }
        let of_benchmark = benchmark.as_ref().map(|held| notes::benchmark_notes(held, &basket));
        let data_warnings =
            [moves.stale_notes(assets), self.ending_notes(&endings, &scores), of_benchmark.unwrap_or_default()]
                .concat();
        let held = |asset| benchmarks::buy_and_hold(asset, &moves, times);
        Ok(Some(PriceResult {
            rounds: moves.rounds(),
            assets: assets.clone(),
            features: self.panel.feature_names.clone(),
            asset_features: self.panel.asset_feature_names.clone(),
            cost: self.options.terms.cost,
            cost_range: [self.costs().fold(f64::INFINITY, f64::min), self.highest_cost()],
            bars_per_year: bars_per_year(times),
            portfolio: self.game.portfolio,
            fill: self.price_options.fill,
            fill_delay: self.game.fill_delay,
            fill_assumption: self.fill_assumption(),
            policies: self.options.policies.iter().map(|kind| kind.name().to_owned()).zip(scores).collect(),
            buy_and_hold: assets.iter().cloned().zip((0..).map(held)).collect(),
            equal_weights: Figures::of_equity(&basket, times),
            equal_risk: Figures::of_equity(&equal_risk, times),
            trend: Figures::of_equity(&trend, times),
            benchmark,
            stale_bars: assets.iter().cloned().zip((0..).map(|asset| moves.stale_bars(asset))).collect(),
            notes: self.panel.notes.clone(),
            warnings: warnings.into_iter().flatten().chain(data_warnings).chain(self.cost_warning()).collect(),
            settings: self.settings(self.options.policies[0], self.game),
            panel: Arc::clone(&self.panel),
            moves,
            equal_weights_log_equity: basket,
            equal_risk_log_equity: equal_risk,
            trend_log_equity: trend,
        }))
    }

    fn venue<'a>(&'a self, moves: &'a Moves, endings: &'a [Ending]) -> Venue<'a> {
        let (game, terms, fill) = (&self.game, &self.options.terms, self.price_options.fill);
        let legs = if game.portfolio { Legs::Apart } else { Legs::Together };
        Venue { game, terms, fill, legs, moves, times: &self.panel.times, endings }
    }

    /// From 0 to past the cost given and, within reason, past each policy's break-even.
    fn costs_to_try(&self, scores: &[PriceScore]) -> Vec<f64> {
        let given = self.highest_cost();
        let break_even = scores.iter().filter_map(|score| score.judgement.break_even_cost).fold(0.0, f64::max);
        let highest = (1.5 * break_even).min(0.01).max(2.0 * given);
        let highest = if highest > 0.0 { highest } else { 0.001 };
        (0..=COST_STEPS).map(|step| highest * f64::from(step) / f64::from(COST_STEPS)).collect()
    }

    fn costs(&self) -> impl Iterator<Item = f64> {
        (0..self.panel.assets.len()).map(|asset| self.options.terms.cost_of(asset))
    }

    fn highest_cost(&self) -> f64 {
        self.costs().fold(0.0, f64::max)
    }

    fn score(
        &self,
        kind: PolicyKind,
        venue: &Venue,
        leaks: &[String],
        progress: &Progress,
    ) -> Result<Option<(PriceScore, Vec<String>)>, Invalid> {
        let play = |game: Game| self.play(kind, game, venue.endings, progress);
        let Some(Pass { session, played, advice, forecast_error_ratio }) = play(self.game)? else { return Ok(None) };
        let (ledger, totals, times) = (Ledger::new(&advice, venue), session.player().totals(), venue.times);
        let without_features = Game { features: 0, asset_features: 0, ..self.game };
        let without_features = if without_features == self.game { None } else { play(without_features)? };
        let timing_profit = |pass: Pass| Timing::new(venue, &Ledger::new(&pass.advice, venue)).profits(0).iter().sum();
        let case = Case {
            panel: &self.panel,
            venue,
            played: &played,
            advice: &advice,
            ledger: &ledger,
            totals,
            tries: self.options.tries(self.price_options.trials),
            leaks,
            timing_profit_without_features: without_features.map(timing_profit),
        };
        let gains = |sign: f64| ledger.trades.iter().map(|trade| (sign * trade.simple_return).max(0.0)).sum();
        let wins = ledger.trades.iter().filter(|trade| trade.simple_return > 0.0).count();
        let invested = || (0..played.len()).filter(|&round| ledger.weights(round).iter().any(|&weight| weight != 0.0));
        let gain = |round: usize| libm::expm1(ledger.log_equity[round + 1] - ledger.log_equity[round]);
        let squares = invested().map(|round| gain(round).powi(2)).sum::<f64>();
        let score = PriceScore {
            gross_reward: totals.gross_reward,
            figures: Figures::new(totals.net_reward, &ledger.log_equity, times),
            against_benchmark: AlphaAndBeta::default(),
            profit_by_asset: self
                .panel
                .assets
                .iter()
                .cloned()
                .zip((0..).map(|asset| ledger.profits.of(asset)))
                .collect(),
            costs: totals.costs,
            sides_traded: totals.sides_traded,
            trades: ledger.trades.len(),
            win_rate: ratio(wins as f64, ledger.trades.len() as f64),
            profit_factor: ratio(gains(1.0), gains(-1.0)),
            exposure: invested().count() as f64 / played.len() as f64,
            turnover: ledger.traded * bars_per_year(times) / played.len() as f64,
            volatility_while_invested: ratio(squares * bars_per_year(times), invested().count() as f64).map(f64::sqrt),
            forecast_error_ratio,
            equity_by_cost: Vec::new(),
            judgement: case.judge(),
            played,
            advice,
            ledger,
            explanation: session.explanation(),
        };
        Ok(Some((score, session.player().learner_warnings())))
    }
}

fn equity_at(cost: f64, advice: &Advice, venue: &Venue) -> EquityAtCost {
    let terms = Terms { cost, asset_costs: Vec::new(), ..venue.terms.clone() };
    EquityAtCost { cost, equity: equity_of(Venue { terms: &terms, ..*venue }.last_log_equity(advice)) }
}
