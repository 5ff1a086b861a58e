//! Late rewards, each learned once.

use std::sync::Arc;

use sbetc_session::{LateReward, LogOffset, RewardStatus};

use super::draft::{Draft, Operation};
use super::{Error, Keyed, Lease, Result, Service};

impl Service {
    pub async fn take_reward(self: &Arc<Self>, id: &str, reward: LateReward, keyed: Keyed<'_, ()>) -> Result<Lease> {
        Ok(self.perform(id, &reward, keyed).await?.0)
    }
}

impl Operation for LateReward {
    type Output = ();

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        let (Self { round, reward }, wait) = (*self, draft.session().settings().game.reward_wait);
        if wait == 0 {
            return Err(Error::Reward(
                "this session takes each reward with its step: create one with reward_wait".into(),
            ));
        }
        if round > draft.session().rounds() {
            return Err(Error::Reward(format!("round {round} has not closed: send its step first")));
        }
        if draft.lease.session.take_reward(*self) == RewardStatus::Learned {
            return Ok(());
        }
        match recorded_reward(draft, round, wait as u64).await? {
            Some(recorded) if recorded == reward => Ok(()),
            Some(recorded) => {
                Err(Error::Reward(format!("round {round} already has the reward {recorded:?}: a retry must repeat it")))
            }
            None => Err(Error::Reward(format!(
                "the reward of round {round} is too late: the session waited {wait} rounds for it"
            ))),
        }
    }
}

/// What the round's step gave, or what came for it afterwards.
async fn recorded_reward(draft: &Draft, round: u64, wait: u64) -> Result<Option<f64>> {
    let among = |rewards: &[LateReward]| rewards.iter().find(|late| late.round == round).map(|late| late.reward);
    let mut reader = draft.reader(LogOffset::of_round(round - 1).next()).up_to(LogOffset::of_round(round + wait + 1));
    while let Some(record) = reader.next().await? {
        let own = record.round.as_ref().filter(|_| record.number() == Some(round)).and_then(|round| round.reward);
        if let Some(reward) = own.or_else(|| among(&record.late_rewards)) {
            return Ok(Some(reward));
        }
    }
    Ok(among(&draft.session().pending().late_rewards))
}
