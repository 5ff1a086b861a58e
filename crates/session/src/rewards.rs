//! Rewards that come after their round has closed.

use alloc::collections::VecDeque;

use sbetc_policy::Holding;
use serde::{Deserialize, Serialize};

use super::{Mode, Session};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LateReward {
    pub round: u64,
    pub reward: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RewardStatus {
    Learned,
    /// Its round is closed but awaits no reward: the log says whether it has had this one.
    NotAwaited,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct AwaitedRound {
    pub round: u64,
    pub arm: usize,
    /// The context says that it earned this, which stands in if nothing comes. A general bandit has none.
    pub derived: Option<f64>,
}

/// The oldest round comes first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Awaited(pub VecDeque<AwaitedRound>);

impl Awaited {
    pub fn push(&mut self, awaited: AwaitedRound) {
        self.0.push_back(awaited);
    }

    pub fn take(&mut self, round: u64) -> Option<AwaitedRound> {
        let index = self.0.binary_search_by_key(&round, |awaited| awaited.round).ok()?;
        self.0.remove(index)
    }

    pub fn rounds(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|awaited| awaited.round)
    }
}

impl Session {
    /// Learns a reward that has just come, and keeps it for the next record.
    pub fn take_reward(&mut self, late: LateReward) -> RewardStatus {
        let status = self.learn_reward(late);
        if status == RewardStatus::Learned {
            self.edit_pending().late_rewards.push(late);
        }
        status
    }

    pub(super) fn learn_reward(&mut self, LateReward { round, reward }: LateReward) -> RewardStatus {
        let Some(awaited) = self.books.awaited.take(round) else { return RewardStatus::NotAwaited };
        self.settle_reward(awaited, reward);
        RewardStatus::Learned
    }

    fn settle_reward(&mut self, AwaitedRound { round, arm, .. }: AwaitedRound, reward: f64) {
        if Some(round) <= self.books.relearned_after {
            // This learner never saw the round.
            return self.player.score_late(reward);
        }
        self.player.learn_late((self.rounds() - round) as usize, arm, reward);
    }

    /// A reward that is left out comes late if the session waits for rewards, and otherwise from the context.
    pub(super) fn reward_of(&self, given: Option<f64>, mode: Mode, from_context: f64) -> Option<f64> {
        let waits = self.settings.game.reward_wait > 0 && mode != Mode::WarmUp;
        given.or((!waits).then_some(from_context))
    }

    /// Returns the reward that a context gives one unit of an arm, or the whole of a portfolio.
    pub(super) fn earnings(&self, arm: usize, held: &[Holding], context: &[f64]) -> f64 {
        let game = self.player.game();
        if game.portfolio {
            return held.iter().fold(0.0, |sum, held| sum + held.weight * context[held.asset]);
        }
        game.arms.earnings(arm, context)
    }

    pub(super) fn stop_waiting_for_reward(&mut self, round: u64) {
        if let Some(awaited @ AwaitedRound { derived: Some(reward), .. }) = self.books.awaited.take(round) {
            self.settle_reward(awaited, reward);
        }
    }
}
