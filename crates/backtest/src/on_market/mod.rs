//! The paper's experiment: many runs on a simulated market, every policy on the same paths.

mod run;
mod score;

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use sbetc_base::input::{Invalid, require};
use sbetc_base::stats::{Estimate, Moments};
use sbetc_market::{Market, MarketSpec};
use sbetc_policy::{Arms, Game, Plan, PolicyKind};
use serde::Serialize;

use super::{Options, Progress, by_name};
use run::Setting;
pub use score::MarketScore;
use score::Summary;

const USUAL_POLICIES: [PolicyKind; 3] = [PolicyKind::Oracle, PolicyKind::SbEtc, PolicyKind::Ucb];
const CURVE_POINTS: u64 = 100;
/// Runs are summed in order, this many at a time, so neither threads nor memory affect the result.
const RUNS_AT_ONCE: u64 = 128;

#[derive(Serialize)]
pub struct MarketResult {
    pub market: MarketSpec,
    pub runs: u64,
    pub rounds: u64,
    pub seed: u64,
    /// The expected profit, after costs, of a planner that knows the market. `None` in a general bandit.
    pub attainable_profit: Option<Estimate>,
    pub curve_rounds: Vec<u64>,
    #[serde(serialize_with = "by_name")]
    pub policies: Vec<(String, MarketScore)>,
    pub warnings: Vec<String>,
}

pub struct MarketBacktest {
    market: Arc<Market>,
    runs: u64,
    rounds: u64,
    game: Game,
    options: Options,
}

impl MarketBacktest {
    pub fn new(market: Arc<Market>, runs: u64, rounds: u64, mut options: Options) -> Result<Self, Invalid> {
        require!((1..=10_000_000).contains(&runs), "`runs` is {runs}: give 1 to 10,000,000");
        require!((1..=1_000_000_000).contains(&rounds), "`rounds` is {rounds}: give 1 to 1,000,000,000");
        let assets = market.assets().len();
        require!(
            !options.short || market.arm_names().is_none(),
            "`short` needs a trading market, not one with its own arms"
        );
        let Options { window, lambda, standardize, .. } = options;
        let features = market.feature_names().len();
        let game =
            Game { features, window, lambda, standardize, ..Game::plain(Arms::of(&market, options.short), assets) };
        if options.policies.is_empty() {
            options.policies =
                USUAL_POLICIES.into_iter().filter(|&policy| options.terms.check_for(policy).is_ok()).collect();
        }
        options.check_policies(&game, true)?;
        Ok(Self { market, runs, rounds, game, options })
    }

    fn needs_a_plan(&self) -> bool {
        self.game.arms.abstain().is_some() && !self.options.terms.is_free()
    }

    /// Estimated CPU seconds.
    pub fn work(&self) -> f64 {
        let side = self.market.states().max(self.game.context_dim + self.game.features) as f64;
        let learning: f64 = self.options.policies.iter().map(|&policy| self.game.seconds_per_round(policy)).sum();
        // The planner's round takes about as long as the simulator's and the filter's together.
        let per_round = learning + if self.needs_a_plan() { 1e-8 } else { 5e-9 } * side * side;
        let settling_a_filter = |rounds: u64| rounds.min(200) as f64 * (2e-6 + 2e-9 * side.powi(3));
        let planning =
            if self.needs_a_plan() { self.market.regimes() as f64 * settling_a_filter(u64::MAX) } else { 0.0 };
        planning + self.runs as f64 * ((self.rounds as f64 + 100.0) * per_round + settling_a_filter(self.rounds))
    }

    /// `None` if cancelled.
    pub fn run(&self, progress: &Progress) -> Option<MarketResult> {
        progress.total.store(self.runs * self.rounds, Ordering::Relaxed);
        let points = CURVE_POINTS.min(self.rounds);
        let curve_rounds: Vec<u64> = (1..=points).map(|point| point * self.rounds / points).collect();
        let plan = self.needs_a_plan().then(|| Plan::new(&self.market));
        let setting = Setting { backtest: self, curve_rounds: &curve_rounds, plan, true_weights: OnceLock::new() };
        let mut summaries = vec![Summary::default(); self.options.policies.len()];
        let (mut attainable, mut warning) = (Moments::default(), None);
        for first in (0..self.runs).step_by(RUNS_AT_ONCE as usize) {
            let runs = (first..self.runs.min(first + RUNS_AT_ONCE)).collect::<Vec<_>>().into_par_iter().with_max_len(1);
            for outcome in runs.map(|run| setting.run(run, progress)).collect::<Option<Vec<_>>>()? {
                attainable.add(outcome.attainable);
                for (summary, tally) in summaries.iter_mut().zip(outcome.tallies) {
                    summary.add(&tally);
                    warning = warning.or(tally.warning);
                }
            }
        }
        let attainable_profit = self.game.arms.abstain().map(|_| attainable.estimate());
        let score = |(kind, summary): (&PolicyKind, Summary)| (kind.name().into(), summary.score(attainable_profit));
        let unreached = (self.market.regime_at(self.rounds) < self.market.regime_at(u64::MAX))
            .then(|| format!("The runs end at round {}, before the market's last change of regime.", self.rounds));
        Some(MarketResult {
            market: self.market.spec().clone(),
            runs: self.runs,
            rounds: self.rounds,
            seed: self.options.seed,
            attainable_profit,
            curve_rounds,
            policies: self.options.policies.iter().zip(summaries).map(score).collect(),
            warnings: warning.into_iter().chain(unreached).collect(),
        })
    }
}
