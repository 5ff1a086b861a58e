//! Everything that a session's rounds have changed, apart from its players.

use serde::{Deserialize, Serialize};

use super::evidence::Evidence;
use super::rewards::Awaited;
use super::tape::{Tape, years_between};
use super::watch::Watch;
use super::{LogOffset, Signal};
use crate::account::{Account, Holding};
use crate::game::{Arms, Observation, Phase, Played, Terms};
use crate::time::Time;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Books {
    pub offset: LogOffset,
    /// Where base prices were last set.
    pub base_offset: Option<LogOffset>,
    /// As the bot was given it, whatever the learner would say now.
    pub signal: Signal,
    pub tape: Tape,
    /// Opened by the first prices.
    pub account: Option<Account>,
    /// Each asset's summed returns.
    pub buy_and_hold: Vec<f64>,
    pub evidence: Evidence,
    pub watch: Watch,
    pub awaited: Awaited,
}

impl Books {
    /// Raise it whenever a field changes, here or within. A snapshot of another version is passed over.
    pub const VERSION: u32 = 1;

    pub fn new(assets: usize, signal: Signal) -> Self {
        Self {
            offset: LogOffset::default(),
            base_offset: None,
            signal,
            tape: Tape::default(),
            account: None,
            buy_and_hold: vec![0.0; assets],
            evidence: Evidence::new(assets),
            watch: Watch::new(assets),
            awaited: Awaited::default(),
        }
    }

    /// Books a live round, which was advised by `self.signal` on `terms`.
    pub fn book(&mut self, played: &Played, arms: Arms, terms: &Terms, seen: &Observation, span: Option<(Time, Time)>) {
        let (target, returns) = (Holding::of(played, arms), seen.context);
        if let Some(account) = &mut self.account {
            if played.traded {
                account.order(target, terms);
            }
            account.mark(|asset| returns[asset], span.map_or(0.0, |(from, to)| years_between(from, to)), terms);
            account.end_bar();
        }
        self.buy_and_hold.iter_mut().zip(returns).for_each(|(sum, value)| *sum += value);
        if self.signal.decision.phase == Phase::Exploit {
            let size = if target.is_some() { played.size } else { 1.0 };
            self.evidence.observe(seen, target, played.cost * size);
        }
    }
}
