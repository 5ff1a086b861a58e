//! Which arm must be tried next: each in turn, as published, and then any that is owed turns.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use crate::game::{Arms, Game, Observation};
use crate::learners::learner::lengthen;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exploration {
    arms: Arms,
    /// The schedule covers the arms that the game began with.
    scheduled_arms: u64,
    scheduled_rounds: u64,
    /// Each arm is owed the turns on which it could not be entered, and one that was added is owed them all.
    owed: Vec<usize>,
    access: Vec<Access>,
    /// This is an arm that is owed a turn and can be entered.
    make_up: Option<usize>,
    /// While nothing is owed or closed, a round with every bar and every arm needs no `note_round`.
    pub is_on_schedule: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Access {
    Open,
    /// The arm can be left, but not entered.
    Unavailable,
    /// Its asset had no last bar, so it can be neither entered nor left.
    NoBar,
}

impl Exploration {
    pub fn new(game: &Game) -> Self {
        let count = game.arms.count();
        Self {
            arms: game.arms,
            scheduled_arms: count as u64,
            scheduled_rounds: (count * game.window) as u64,
            owed: vec![0; count],
            access: vec![Access::Open; count],
            make_up: None,
            is_on_schedule: true,
        }
    }

    /// The open round was advised without the new arms, so they wait for the next observation.
    pub fn grow(&mut self, game: &Game) {
        self.arms = game.arms;
        lengthen(&mut self.owed, game.arms.count(), game.window);
        lengthen(&mut self.access, game.arms.count(), Access::Unavailable);
        self.is_on_schedule = false;
    }

    /// Returns the arm, if any, whose turn it is in the round after `rounds` have closed.
    #[inline]
    fn turn(&self, rounds: u64) -> Option<usize> {
        if rounds < self.scheduled_rounds { Some((rounds % self.scheduled_arms) as usize) } else { self.make_up }
    }

    /// Returns the arm, if any, that must be played in the round after `rounds` have closed.
    #[inline]
    pub fn forced_arm(&self, rounds: u64) -> Option<usize> {
        self.turn(rounds).map(|arm| if self.access[arm] == Access::Open { arm } else { self.stand_in(arm) })
    }

    /// A turn that cannot be taken goes to abstaining, or in a general bandit to the next arm that can be entered.
    #[cold]
    fn stand_in(&self, arm: usize) -> usize {
        let mut others = self.arms.abstain().into_iter().chain(arm + 1..self.access.len()).chain(0..arm);
        others.find(|&other| self.access[other] == Access::Open).unwrap_or(arm)
    }

    pub fn has_bar(&self, arm: usize, observation: &Observation) -> bool {
        !self.arms.exposure(arm).is_some_and(|(asset, _)| observation.is_missing(asset))
    }

    /// Settles the turn, if any, of the round after `rounds` had closed.
    pub fn note_round(&mut self, rounds: u64, played: usize, observation: &Observation) {
        let (is_scheduled, has_bar) = (rounds < self.scheduled_rounds, self.has_bar(played, observation));
        if let Some(turn) = self.turn(rounds) {
            let was_prevented = if played == turn {
                !has_bar
            } else {
                self.access[turn] != Access::Open || self.access[played] == Access::NoBar
            };
            if is_scheduled && was_prevented {
                self.owed[turn] += 1;
            } else if !is_scheduled && !was_prevented && played != turn {
                // As on the schedule, a turn that the user declines is not offered again.
                self.owed[turn] -= 1;
            }
        }
        if !is_scheduled && has_bar {
            self.owed[played] = self.owed[played].saturating_sub(1);
        }
        self.note_access(observation);
    }

    /// With a `fill_delay`, what is played says nothing of the round's advice. So a turn counts once it is advised.
    pub fn note_advice(&mut self, rounds: u64, observation: &Observation) {
        match self.turn(rounds) {
            Some(turn) if rounds >= self.scheduled_rounds => self.owed[turn] -= 1,
            Some(turn) if self.access[turn] != Access::Open => self.owed[turn] += 1,
            _ => {}
        }
        self.note_access(observation);
    }

    pub fn note_access(&mut self, observation: &Observation) {
        for arm in 0..self.access.len() {
            self.access[arm] = match (self.has_bar(arm, observation), observation.is_unavailable(arm)) {
                (false, _) => Access::NoBar,
                (true, true) => Access::Unavailable,
                (true, false) => Access::Open,
            };
        }
        self.make_up =
            self.owed.iter().zip(&self.access).position(|(&owed, &access)| owed > 0 && access == Access::Open);
        self.is_on_schedule = self.make_up.is_none() && self.access.iter().all(|&access| access == Access::Open);
    }
}
