//! What the log keeps of each accepted step. `format` has its stored forms.

use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_policy::{Arms, Decision, Holding, Player, Target, Terms};

use super::account::Fill;
use super::{Alert, Changes, LateReward, LogOffset, Mode, Quotes};

/// A signal is the advice for one round.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Signal {
    pub round: u64,
    /// This is the time of the bar that it follows.
    pub time: Option<Time>,
    pub decision: Decision,
    /// A general bandit's is empty.
    pub target: Target,
    pub predictions: Option<Vec<f64>>,
    pub std_devs: Option<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// These rewards came between the record before and this one, in order.
    pub late_rewards: Vec<LateReward>,
    /// If the terms have changed, these are in force from `next` on.
    pub terms: Option<Terms>,
    pub changes: Option<Box<Changes>>,
    /// Base prices are never a warm-up, since their signal is the first advice.
    pub mode: Mode,
    /// The signal in `next` came too late for this step's closes.
    pub is_late: bool,
    pub time: Option<Time>,
    pub quotes: Quotes,
    pub features: Vec<Option<f64>>,
    pub unavailable: Vec<usize>,
    /// There is none if the step only set base prices.
    pub round: Option<Round>,
    pub alerts: Vec<Alert>,
    /// These three are running figures, so that a chart of any length needs only the rounds it plots.
    pub net_reward: f64,
    pub benchmarks: Vec<f64>,
    pub equity: Option<f64>,
    /// The step was answered with this signal.
    pub next: Signal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Round {
    pub context: Vec<f64>,
    pub advised: Decision,
    pub was_advised_late: bool,
    /// In a warm-up, this is the arm that the learner was taught.
    pub played: usize,
    /// This says whether the step named a position other than what would have been held.
    pub is_overridden: bool,
    /// There is none if it was left to come late.
    pub reward: Option<f64>,
    pub cost: f64,
    /// A general bandit has none, and neither have records before version 3.
    pub booking: Option<Booking>,
}

/// This is what the account did as a round opened.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Booking {
    pub fills: Vec<Fill>,
    /// The fills left these, which were held until the round's close.
    pub held: Vec<Holding>,
}

impl Signal {
    pub(super) fn of(player: &Player, target: Target, round: u64, time: Option<Time>) -> Self {
        let [predictions, std_devs] =
            [player.predictions(), player.std_devs()].map(|values| values.map(<[f64]>::to_vec));
        Self { round, time, decision: player.decision(), target, predictions, std_devs }
    }
}

impl Record {
    pub fn offset(&self) -> LogOffset {
        let closed = LogOffset::of_round(self.next.round.saturating_sub(1));
        if self.round.is_some() { closed } else { closed.next() }
    }

    /// Returns the number of the round that it closed.
    pub fn number(&self) -> Option<u64> {
        self.round.as_ref().map(|_| self.offset().rounds())
    }

    /// Returns the arm held and its reward. A trading session's warm-up holds nothing.
    pub fn booked(&self, arms: Arms) -> Option<(usize, f64)> {
        let round = self.round.as_ref()?;
        Some(match (self.mode, arms.abstain()) {
            (Mode::WarmUp, Some(abstain)) => (abstain, 0.0),
            _ => (round.played, round.reward.unwrap_or(0.0)),
        })
    }

    /// Returns the arm that a step must name for its round to be played as this one was. The account follows from the
    /// signal by itself, unless the bot said otherwise.
    pub fn named_arm(&self, arms: Arms) -> Option<usize> {
        let is_named = |round: &&Round| round.is_overridden || self.mode == Mode::WarmUp || arms.abstain().is_none();
        self.round.as_ref().filter(is_named).map(|round| round.played)
    }

    /// Returns what was held through the round. An older record knows only its arm, and the size that was advised.
    pub fn held(&self, arms: Arms) -> Vec<Holding> {
        let (Some(round), Some((arm, _))) = (&self.round, self.booked(arms)) else { return Vec::new() };
        let size = if round.advised.size > 0.0 { round.advised.size } else { 1.0 };
        let from_arm = || Holding::of_arm(arms, arm, size).into_iter().collect();
        round.booking.as_ref().map_or_else(from_arm, |booking| booking.held.clone())
    }
}
