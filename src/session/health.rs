//! What a live session can say about its own data and results.

use jiff::SignedDuration;
use serde::{Deserialize, Serialize};

use crate::time::Time;

/// Counts rounds that span more than one bar, taking the shortest round so far as one bar.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Gaps {
    bar_nanos: u64,
    count: u64,
    longest: Option<(Time, Time)>,
}

impl Gaps {
    pub fn observe(&mut self, previous: Time, time: Time) {
        let span = |(from, to): (Time, Time)| to.0.abs_diff(from.0);
        let nanos = span((previous, time));
        if self.bar_nanos == 0 || nanos < self.bar_nanos {
            self.bar_nanos = nanos;
        }
        if self.longest.is_none_or(|longest| nanos > span(longest)) {
            self.longest = Some((previous, time));
        }
        self.count += u64::from(self.is_gap(nanos));
    }

    fn is_gap(&self, nanos: u64) -> bool {
        nanos - self.bar_nanos > self.bar_nanos / 2
    }

    pub fn warning(&self) -> Option<String> {
        let (from, to) = self.longest.filter(|(from, to)| self.is_gap(to.0.abs_diff(from.0)))?;
        let bar = SignedDuration::from_nanos(i64::try_from(self.bar_nanos).unwrap_or(i64::MAX));
        // A gap before the first ordinary bar could not be counted when it arrived.
        let count = self.count.max(1);
        let gaps = if count == 1 { "a gap".to_owned() } else { format!("{count} gaps") };
        Some(format!(
            "The bars are {bar:#} apart but have {gaps}, the longest from {from} to {to}. A gap counts as one round."
        ))
    }
}

/// The mean and spread of the net reward per round, by Welford's method.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence {
    rounds: u64,
    mean: f64,
    squared_deviations: f64,
}

impl Evidence {
    const FEWEST_ROUNDS: u64 = 100;
    /// Stricter than the usual 2, because a live session is looked at again every round.
    const CONVINCING_T: f64 = 3.0;

    pub fn observe(&mut self, net_reward: f64) {
        self.rounds += 1;
        let deviation = net_reward - self.mean;
        self.mean += deviation / self.rounds as f64;
        self.squared_deviations += deviation * (net_reward - self.mean);
    }

    pub fn summary(&self) -> String {
        let rounds = self.rounds;
        if rounds < Self::FEWEST_ROUNDS {
            return format!("Too early to tell: {rounds} of {} rounds after exploration.", Self::FEWEST_ROUNDS);
        }
        if self.mean <= 0.0 {
            return format!("No edge so far: no profit after costs in {rounds} rounds after exploration.");
        }
        let std_error = (self.squared_deviations / (rounds - 1) as f64 / rounds as f64).sqrt();
        let t = (self.mean / std_error).min(999.0);
        if t < Self::CONVINCING_T {
            format!("No edge so far: the profit in {rounds} rounds after exploration could be luck (t = {t:.1}).")
        } else {
            format!(
                "The profit in {rounds} rounds after exploration is unlikely to be luck (t = {t:.1}). \
                 Drift and bad prints can cause that too; a backtest's verdict checks for them."
            )
        }
    }
}
