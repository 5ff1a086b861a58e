//! Forced exploration: the few plays that every arm gets, however poor it looks.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::FIRST_TRIES;
use crate::game::Observation;
use crate::learners::learner::lengthen;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ForcedExploration {
    /// A forced play counts once it is advised, so that a user who plays something else cannot hold up the rest.
    tries: Vec<u64>,
    /// This is the arm, if any, that must be tried in the open round.
    pub forced_arm: Option<usize>,
    /// This holds until the arms can be told apart.
    pub is_starting: bool,
}

impl ForcedExploration {
    pub fn new(arms: usize) -> Self {
        Self { tries: vec![0; arms], forced_arm: Some(0), is_starting: true }
    }

    pub fn grow(&mut self, arms: usize) {
        lengthen(&mut self.tries, arms, 0);
    }

    pub fn count(&mut self, played: usize) {
        self.tries[played] += 1;
        if let Some(advised) = self.forced_arm.filter(|&advised| advised != played) {
            self.tries[advised] += 1;
        }
    }

    pub fn restart(&mut self) {
        self.tries.fill(0);
    }

    pub fn plan(&mut self, rewards_differ: bool, observation: &Observation) {
        // An arm that is unavailable holds up nothing, and catches up when it is back.
        let available = || self.tries.iter().copied().enumerate().filter(|&(arm, _)| !observation.is_unavailable(arm));
        let fewest = available().map(|(_, tries)| tries).min().unwrap_or(FIRST_TRIES);
        let due = if rewards_differ {
            // Optimism alone could drop an arm for good, if its rare rewards are far larger than any yet seen.
            (self.tries.iter().sum::<u64>() / self.tries.len() as u64).max(1).ilog2().into()
        } else {
            // Runs that double in length keep the switches few.
            (fewest + 1).next_power_of_two()
        };
        self.forced_arm = available().find(|&(_, tries)| tries < due.max(FIRST_TRIES)).map(|(arm, _)| arm);
        self.is_starting = fewest < FIRST_TRIES || !rewards_differ;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arm_that_never_wins_is_tried_log_two_of_the_rounds_per_arm_times() {
        let (mut exploration, mut plays) = (ForcedExploration::new(3), [0; 3]);
        for _ in 0..3 * 1_500 {
            let arm = exploration.forced_arm.unwrap_or(1);
            plays[arm] += 1;
            exploration.count(arm);
            exploration.plan(true, &Observation::of(&[]));
        }
        assert_eq!(plays, [10, 4_480, 10]);
    }
}
