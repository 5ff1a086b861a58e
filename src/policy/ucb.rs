//! The paper's UCB baseline, which ignores the context.

use serde::{Deserialize, Serialize};

use super::{Choice, Phase, Policy, Switching};

/// 2 ln(1/δ) for the paper's δ = 0.1.
const CONFIDENCE: f64 = 2.0 * std::f64::consts::LN_10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ucb {
    plays: Vec<u64>,
    means: Vec<f64>,
    upper_bounds: Vec<f64>,
}

impl Ucb {
    pub fn new(arms: usize) -> Self {
        Self { plays: vec![0; arms], means: vec![0.0; arms], upper_bounds: vec![0.0; arms] }
    }

    pub fn plays(&self) -> &[u64] {
        &self.plays
    }

    pub fn means(&self) -> &[f64] {
        &self.means
    }

    fn untried_arm(&self) -> Option<usize> {
        self.plays.iter().position(|&plays| plays == 0)
    }
}

impl Policy for Ucb {
    fn choose(&self, switching: &Switching) -> Choice {
        match self.untried_arm() {
            Some(arm) => Choice { arm, phase: Phase::Explore },
            None => Choice { arm: switching.best(self.upper_bounds.iter().copied()), phase: Phase::Exploit },
        }
    }

    fn predictions(&self) -> Option<&[f64]> {
        self.untried_arm().is_none().then_some(&self.means)
    }

    fn learn(&mut self, _context: &[f64], played: usize, reward: f64) {
        self.plays[played] += 1;
        let plays = self.plays[played] as f64;
        self.means[played] += (reward - self.means[played]) / plays;
        self.upper_bounds[played] = self.means[played] + (CONFIDENCE / plays).sqrt();
    }
}
