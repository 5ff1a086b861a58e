//! Backtests on simulated markets, on prices and on tables of rewards, with the live service's own players and sessions.

mod endings;
mod figures;
mod fills;
mod ledger;
mod on_market;
mod on_prices;
mod on_rewards;
mod verdict;
pub mod writing;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub use figures::Figures;
pub use fills::Fill;
pub use ledger::Trade;
pub use on_market::{MarketBacktest, MarketResult, MarketScore};
pub use on_prices::{Advice, HeldBenchmark, PriceBacktest, PriceOptions, PriceResult, PriceScore, TradeFill};
pub use on_rewards::{FixedChoice, RewardBacktest, RewardResult, RewardScore};

use sbetc_base::input::{Invalid, check_magnitude, require, unmarked};
use sbetc_policy::{Game, PolicyKind, Terms};

pub const DEFAULT_RUNS: u64 = 1_000;
pub const DEFAULT_ROUNDS: u64 = 10_000;
const MOST_TRIALS: u64 = 1_000_000_000;
/// Rounds between looks at `Progress`.
const PROGRESS_STEP: u64 = 256;

pub enum Backtest {
    Market(Box<MarketBacktest>),
    Prices(Box<PriceBacktest>),
    Rewards(Box<RewardBacktest>),
}

impl Backtest {
    /// Estimated CPU seconds.
    pub fn work(&self) -> f64 {
        match self {
            Self::Market(backtest) => backtest.work(),
            Self::Prices(backtest) => backtest.work(),
            Self::Rewards(backtest) => backtest.work(),
        }
    }
}

pub struct Options {
    /// Empty for the usual ones.
    pub policies: Vec<PolicyKind>,
    pub window: usize,
    pub lambda: f64,
    pub standardize: bool,
    pub short: bool,
    pub portfolio: bool,
    pub fill_delay: usize,
    pub terms: Terms,
    pub seed: u64,
}

impl Options {
    fn tries(&self, trials: u64) -> verdict::Tries {
        verdict::Tries { policies: self.policies.len(), trials, seed: self.seed }
    }

    fn check_policies(&self, game: &Game, market_is_known: bool) -> Result<(), Invalid> {
        for (index, &policy) in self.policies.iter().enumerate() {
            require!(!self.policies[..index].contains(&policy), "`policy` {} is named twice", policy.name());
            game.check(policy, market_is_known)?;
            self.terms.check_for(policy)?;
        }
        Ok(())
    }
}

fn check_trials(trials: u64) -> Result<(), Invalid> {
    require!((1..=MOST_TRIALS).contains(&trials), "`trials` is {trials}: give 1 to {MOST_TRIALS}");
    Ok(())
}

/// `values` has a row of `names` after another.
fn check_magnitudes(field: &str, values: impl Iterator<Item = f64>, names: &[String]) -> Result<(), Invalid> {
    values
        .zip(names.iter().cycle())
        .try_for_each(|(value, name)| check_magnitude(field, value).map_err(|cause| cause.at(name)))
}

#[derive(Default)]
pub struct Progress {
    done: AtomicU64,
    total: AtomicU64,
    cancelled: AtomicBool,
}

impl Progress {
    pub fn done(&self) -> u64 {
        self.done.load(Ordering::Relaxed)
    }

    pub fn total(&self) -> u64 {
        self.total.load(Ordering::Relaxed)
    }

    /// From 0 to 1.
    pub fn share(&self) -> f64 {
        self.done() as f64 / self.total().max(1) as f64
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Called after each round of a run, counted from 1; `None` once cancelled.
    fn after_round(&self, round: u64, rounds: u64) -> Option<()> {
        if round.is_multiple_of(PROGRESS_STEP) || round == rounds {
            self.done.fetch_add((round - 1) % PROGRESS_STEP + 1, Ordering::Relaxed);
            return self.unless_cancelled();
        }
        Some(())
    }

    fn unless_cancelled(&self) -> Option<()> {
        // Even an idle-priority thread is otherwise left running until the next tick, which live steps would feel.
        std::thread::yield_now();
        (!self.cancelled.load(Ordering::Relaxed)).then_some(())
    }
}

fn as_plain_text<S: serde::Serializer>(messages: &[String], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(messages.iter().map(|message| unmarked(message)))
}

/// Writes scores as an object keyed by policy, in the order they were asked for.
fn by_name<S: serde::Serializer, T: serde::Serialize>(
    scores: &[(String, T)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(scores.iter().map(|(name, score)| (name, score)))
}
