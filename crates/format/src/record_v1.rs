//! Records as store versions 1 and 2 wrote them. They are only read.

use sbetc_base::time::Time;
use sbetc_policy::{Arms, Decision, Phase, Target};
use sbetc_session::{Mode, Quotes, Record, Round, Signal};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct EntryV1 {
    /// 0 if the step only set base prices.
    round: u64,
    time: Option<i64>,
    prices: Option<Vec<f64>>,
    context: Vec<f64>,
    advised: ChoiceV1,
    played: usize,
    reward: f64,
    cost: f64,
    net_reward: f64,
    benchmarks: Vec<f64>,
    next_round: u64,
    next_choice: ChoiceV1,
    predictions: Option<Vec<f64>>,
    std_devs: Option<Vec<f64>>,
    latest_time: Option<i64>,
}

#[derive(Clone, Copy, Deserialize)]
struct ChoiceV1 {
    arm: usize,
    is_exploiting: bool,
}

impl ChoiceV1 {
    fn upgrade(self, arms: Arms, changed: bool) -> Decision {
        let phase = if self.is_exploiting { Phase::Exploit } else { Phase::Explore };
        Decision { arm: self.arm, phase, size: if Some(self.arm) == arms.abstain() { 0.0 } else { 1.0 }, changed }
    }
}

impl EntryV1 {
    /// The record, and the session's latest time.
    pub fn upgrade(self, arms: Arms) -> (Record, Option<Time>) {
        let closes_round = self.round > 0;
        // Base prices do not say what was held; all but a rare few come first, when nothing is.
        let held = if closes_round { Some(self.played) } else { arms.abstain() };
        let time = self.time.map(Time);
        let quotes =
            self.prices.map_or_else(|| Quotes::Context(self.context.clone()), |prices| Quotes::of_prices(&prices));
        let round = closes_round.then(|| Round {
            context: self.context,
            // A replay works out whether an order was due, from the arm played before.
            advised: self.advised.upgrade(arms, false),
            played: self.played,
            is_overridden: self.played != self.advised.arm,
            reward: Some(self.reward),
            cost: self.cost,
            booking: None,
            was_advised_late: false,
        });
        let decision = self.next_choice.upgrade(arms, Some(self.next_choice.arm) != held);
        let record = Record {
            late_rewards: Vec::new(),
            terms: None,
            changes: None,
            mode: Mode::Live,
            is_late: false,
            time,
            quotes,
            features: Vec::new(),
            unavailable: Vec::new(),
            round,
            alerts: Vec::new(),
            net_reward: self.net_reward,
            benchmarks: self.benchmarks,
            equity: None,
            next: Signal {
                round: self.next_round,
                time,
                decision,
                target: Target::default(),
                predictions: self.predictions,
                std_devs: self.std_devs,
            },
        };
        (record, self.latest_time.map(Time))
    }
}
