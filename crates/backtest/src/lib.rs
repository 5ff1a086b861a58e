//! Backtests on simulated markets and on prices, with the live service's own players and sessions.

mod endings;
mod figures;
mod fills;
mod ledger;
mod on_market;
mod on_prices;
mod verdict;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub use figures::Figures;
pub use fills::Fill;
pub use on_market::{MarketBacktest, MarketResult, MarketScore};
pub use on_prices::{Advice, PriceBacktest, PriceOptions, PriceResult, PriceScore};

use sbetc_base::input::unmarked;
use sbetc_policy::{PolicyKind, Terms};

pub const DEFAULT_RUNS: u64 = 1_000;
pub const DEFAULT_ROUNDS: u64 = 10_000;
/// Rounds between looks at `Progress`.
const PROGRESS_STEP: u64 = 256;

pub enum Backtest {
    Market(Box<MarketBacktest>),
    Prices(Box<PriceBacktest>),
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
