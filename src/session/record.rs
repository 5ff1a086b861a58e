//! What the log keeps of each accepted step. The field order is part of the store's format.

use serde::{Deserialize, Serialize};

use super::CheckedStep;
use crate::policy::{Arms, Choice};
use crate::time::Time;

/// A place in a session's log: 2r once round r is closed, 2r + 1 once base prices follow it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position(pub u64);

impl Position {
    pub fn of_round(round: u64) -> Self {
        Self(round.saturating_mul(2))
    }

    /// The rounds closed up to here.
    pub fn rounds(self) -> u64 {
        self.0 / 2
    }

    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

/// The advice for one round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    pub round: u64,
    pub choice: Choice,
    pub predictions: Option<Vec<f64>>,
    pub std_devs: Option<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The round closed, or 0 if the step only set base prices.
    pub round: u64,
    pub time: Option<Time>,
    pub prices: Option<Vec<f64>>,
    pub context: Vec<f64>,
    /// What the signal had advised.
    pub advised: Choice,
    pub played: usize,
    pub reward: f64,
    pub cost: f64,
    /// Running sums, so that a chart of any length needs only the rounds it plots.
    pub net_reward: f64,
    pub benchmarks: Vec<f64>,
    /// The signal that the step was answered with.
    pub next: Signal,
}

impl Record {
    pub fn sets_base(&self) -> bool {
        self.round == 0
    }

    pub fn position(&self) -> Position {
        if self.sets_base() { Position::of_round(self.next.round - 1).next() } else { Position::of_round(self.round) }
    }

    /// The step that makes this record again.
    pub fn into_step(self) -> CheckedStep {
        let closes_round = !self.sets_base();
        CheckedStep {
            round: Some(self.round),
            time: self.time,
            values_are_prices: self.prices.is_some(),
            values: self.prices.unwrap_or(self.context),
            reward: closes_round.then_some(self.reward),
            played: closes_round.then_some(self.played),
        }
    }

    /// The first field in which `step` is not a retry of this record.
    pub fn difference(&self, step: &CheckedStep, arms: Arms) -> Option<&'static str> {
        let played = step.played.unwrap_or(self.advised.arm);
        let reward = || step.reward.unwrap_or_else(|| arms.earnings(played, &self.context));
        if step.round.is_some_and(|round| round != self.round) {
            Some("round")
        } else if step.time.is_some() && step.time != self.time {
            Some("time")
        } else if step.values_are_prices && self.prices.as_ref() != Some(&step.values) {
            Some("prices")
        } else if !step.values_are_prices && self.context != step.values {
            Some("context")
        } else if self.sets_base() {
            None
        } else if played != self.played {
            Some("played")
        } else {
            (reward() != self.reward).then_some("reward")
        }
    }
}
