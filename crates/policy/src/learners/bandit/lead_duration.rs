//! How many rounds an arm's lead is expected to last, for setting it against the cost of switching to that arm.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{LEAD_RATE, LEAST_VARIANCE};
use crate::learners::learner::lengthen;

/// The duration is the size of the arms' leads over how far those leads move in a round, both as root mean squares.
/// It is about 1 for leads that are new each round, and grows without limit for arms whose means are fixed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LeadDuration {
    /// Each is an arm's last score less the mean of all the arms' scores.
    leads: Vec<f64>,
    squared_leads: f64,
    squared_moves: f64,
}

impl LeadDuration {
    pub fn new(arms: usize) -> Self {
        Self { leads: vec![0.0; arms], squared_leads: 0.0, squared_moves: 0.0 }
    }

    pub fn grow(&mut self, arms: usize) {
        lengthen(&mut self.leads, arms, 0.0);
    }

    /// Replaces each score with its lead times the duration, which is at most `longest`. Their order stays as it is.
    /// The `unavailable` arms have no say in the duration, or one that is gone would pass for a lead that never moves.
    pub fn apply(&mut self, scores: &mut [f64], longest: f64, unavailable: &[bool]) {
        let mean = scores.iter().sum::<f64>() / scores.len() as f64;
        let available = || (0..scores.len()).filter(|&arm| unavailable.get(arm) != Some(&true));
        let (mut centre, mut old_centre) = (mean, 0.0);
        if unavailable.contains(&true) {
            let mean_of =
                |values: &[f64]| available().map(|arm| values[arm]).sum::<f64>() / available().count().max(1) as f64;
            (centre, old_centre) = (mean_of(scores), mean_of(&self.leads));
        }
        let (mut squared_leads, mut squared_moves) = (LEAST_VARIANCE, LEAST_VARIANCE);
        for arm in available() {
            let lead = scores[arm] - centre;
            let moved = lead - (self.leads[arm] - old_centre);
            squared_leads += lead * lead;
            squared_moves += moved * moved;
        }
        self.leads.iter_mut().zip(&*scores).for_each(|(lead, score)| *lead = score - mean);
        self.squared_leads += LEAD_RATE * (squared_leads - self.squared_leads);
        self.squared_moves += LEAD_RATE * (squared_moves - self.squared_moves);
        let rounds = (self.squared_leads / self.squared_moves).sqrt().min(longest).max(1.0);
        scores.iter_mut().zip(&self.leads).for_each(|(score, lead)| *score = rounds * lead);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn matches_discounted_sums_over_the_whole_history() {
        let (mut duration, mut draw, mut leads) = (LeadDuration::new(2), gaussians(6), vec![0.0]);
        let mut scores = [0.0; 2];
        for _ in 0..300 {
            let (lead, level) = (0.98 * leads[leads.len() - 1] + draw(), 100.0 * draw());
            leads.push(lead);
            scores = [level + lead, level - lead];
            duration.apply(&mut scores, 1e9, &[]);
        }
        let discounted = |term: fn(&[f64]) -> f64| -> f64 {
            leads.windows(2).rev().zip(0..).map(|(pair, age)| (1.0 - LEAD_RATE).powi(age) * term(pair).powi(2)).sum()
        };
        let rounds = (discounted(|pair| pair[1]) / discounted(|pair| pair[1] - pair[0])).sqrt();
        assert!(rounds > 1.0);
        assert_close(scores[0], rounds * leads[300], 1e-9);
    }

    #[test]
    fn an_unavailable_arm_changes_no_lead_over_another() {
        let (mut two, mut three, mut draw) = (LeadDuration::new(2), LeadDuration::new(3), gaussians(7));
        for _ in 0..100 {
            let mut without = [3.0 + draw(), draw()];
            let mut with = [without[0], without[1], 50.0 + draw()];
            two.apply(&mut without, 1e9, &[]);
            three.apply(&mut with, 1e9, &[false, false, true]);
            assert_close(with[0] - with[1], without[0] - without[1], 1e-9);
        }
    }
}
