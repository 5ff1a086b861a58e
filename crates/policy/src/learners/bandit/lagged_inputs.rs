//! What earlier rounds have shown, kept as the columns that the next forecast reads.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{AVERAGE_RATE, LEVEL_REWARDS, RESIDUAL_RATE, SMALLEST_AVERAGE};
use super::layout::{Group, Layout, Source, moved};
use crate::learners::learner::lengthen;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LaggedInputs {
    shared: Vec<f64>,
    own: Vec<OwnInputs>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct OwnInputs {
    residual: f64,
    forecast: f64,
    level: f64,
}

impl LaggedInputs {
    pub fn new(layout: &Layout, arms: usize) -> Self {
        Self { shared: vec![0.0; layout.shared], own: vec![OwnInputs::default(); arms] }
    }

    pub fn heap_bytes(layout: &Layout, arms: usize) -> usize {
        layout.shared * size_of::<f64>() + arms * size_of::<OwnInputs>()
    }

    pub fn move_columns(&mut self, layout: &Layout, places: &[Option<usize>]) {
        self.shared = moved(&self.shared, places, layout.shared);
    }

    /// A new arm starts at the `level` of the rewards, which may be far from zero.
    pub fn grow(&mut self, arms: usize, level: f64) {
        lengthen(&mut self.own, arms, OwnInputs { residual: 0.0, forecast: level, level });
    }

    pub fn shared(&self) -> &[f64] {
        &self.shared
    }

    /// Fills the columns known before the round.
    pub fn write(&self, arm: usize, sample: &mut [f64]) {
        let OwnInputs { residual, forecast, level } = self.own[arm];
        let (shared, own) = sample.split_at_mut(self.shared.len());
        shared.copy_from_slice(&self.shared);
        own.iter_mut().zip([residual, forecast, level]).for_each(|(column, value)| *column = value);
    }

    /// Ages everything by a round. `forecasts` are those of the round that has closed.
    pub fn advance(&mut self, layout: &Layout, context: &[f64], forecasts: impl Iterator<Item = f64>) {
        for (own, forecast) in self.own.iter_mut().zip(forecasts) {
            own.residual = 0.0;
            own.forecast = forecast;
        }
        for Group { source, columns } in layout.groups.iter().rev() {
            let Some(values) = self.shared.get_mut(columns.clone()) else { continue };
            match source {
                Source::Context { lag: 1 } => values.copy_from_slice(context),
                Source::Forecasts { lag: 1 } => {
                    values.iter_mut().zip(&self.own).for_each(|(value, own)| *value = own.forecast);
                }
                Source::Residuals { lag: 1 } => values.fill(0.0),
                Source::ContextAverage => {
                    values.iter_mut().zip(context).for_each(|(mean, value)| *mean += AVERAGE_RATE * (value - *mean));
                }
                Source::ResidualAverage => values.iter_mut().for_each(|mean| *mean = decayed(*mean)),
                Source::Features { lag: 1 } | Source::FeatureAverage => {}
                // A longer lag takes over the group before it.
                _ => self.shared.copy_within(columns.start - columns.len()..columns.start, columns.start),
            }
        }
    }

    /// A missing feature stands at its mean, and leaves its average alone.
    pub fn set_features(&mut self, layout: &Layout, features: &[Option<f64>], means: &[f64]) {
        for Group { source, columns } in layout.groups.iter().filter(|group| group.source.is_feature()) {
            for (column, feature) in columns.clone().zip(features) {
                let held = &mut self.shared[column];
                match source {
                    Source::Features { lag: 1 } => *held = feature.unwrap_or(means[column]),
                    Source::FeatureAverage => *held += AVERAGE_RATE * (feature.unwrap_or(*held) - *held),
                    _ => {}
                }
            }
        }
    }

    pub fn add_reward(&mut self, layout: &Layout, arm: usize, rounds_ago: usize, reward: &Reward) {
        let Reward { value, residual, samples } = *reward;
        for Group { source, columns } in &layout.groups {
            let column = columns.start + arm.min(columns.len() - 1);
            match *source {
                Source::Residuals { lag } if lag == rounds_ago + 1 => self.shared[column] = residual,
                Source::ResidualAverage => {
                    self.shared[column] +=
                        RESIDUAL_RATE * (0..rounds_ago).fold(residual, |residual, _| decayed(residual));
                }
                _ => {}
            }
        }
        let own = &mut self.own[arm];
        own.level += (value - own.level) / samples.min(LEVEL_REWARDS);
        if rounds_ago == 0 {
            own.residual = residual;
        }
    }

    /// Rewrites the past as if the column had always held `value`.
    pub fn reset_column(&mut self, source: Source, column: usize, value: f64) {
        match source {
            Source::OwnForecast => self.own.iter_mut().for_each(|own| own.forecast = value),
            Source::OwnLevel => self.own.iter_mut().for_each(|own| own.level = value),
            Source::OwnResidual | Source::SameRound => {}
            _ => self.shared[column] = value,
        }
    }
}

pub struct Reward {
    pub value: f64,
    pub residual: f64,
    /// This counts the arm's samples, with this one.
    pub samples: f64,
}

/// Returns what is left of an average of residuals a round later.
fn decayed(residual: f64) -> f64 {
    if residual.abs() < SMALLEST_AVERAGE { 0.0 } else { (1.0 - AVERAGE_RATE) * residual }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::{Arms, Game};
    use crate::testing::{assert_close, gaussians, running_average};

    struct Round {
        context: [f64; 2],
        feature: f64,
        forecasts: [f64; 3],
        played: usize,
        reward: f64,
    }

    #[test]
    fn each_column_can_be_read_off_the_whole_history() {
        const ARM: usize = 1;
        let layout = Layout::of(&Game { features: 1, ..Game::plain(Arms::General { count: 3 }, 2) });
        let (mut inputs, mut draw, mut rounds) = (LaggedInputs::new(&layout, 3), gaussians(8), Vec::<Round>::new());
        for played in (0..=400).map(|round| round % 3) {
            let round = Round {
                context: [draw(), draw()],
                feature: draw(),
                forecasts: [draw(), draw(), draw()],
                played,
                reward: draw(),
            };
            let samples = 1.0 + rounds.iter().filter(|earlier| earlier.played == played).count() as f64;
            let reward = Reward { value: round.reward, residual: round.reward - round.forecasts[played], samples };
            inputs.advance(&layout, &round.context, round.forecasts.into_iter());
            inputs.add_reward(&layout, played, 0, &reward);
            inputs.set_features(&layout, &[Some(round.feature)], &vec![0.0; layout.reward]);
            rounds.push(round);
        }
        let mut sample = vec![0.0; layout.known];
        inputs.write(ARM, &mut sample);

        let back = |lag: usize| &rounds[rounds.len() - lag];
        let residual = |round: &Round, arm| if round.played == arm { round.reward - round.forecasts[arm] } else { 0.0 };
        let decaying_sum = |value: &dyn Fn(&Round) -> f64| -> f64 {
            rounds.iter().rev().zip(0..).map(|(round, age)| (1.0 - AVERAGE_RATE).powi(age) * value(round)).sum()
        };
        let own_rewards: Vec<f64> =
            rounds.iter().filter(|round| round.played == ARM).map(|round| round.reward).collect();
        for Group { source, columns } in layout.groups_within(layout.known) {
            for (member, &actual) in sample[columns.clone()].iter().enumerate() {
                let expected = match *source {
                    Source::Context { lag } => back(lag).context[member],
                    Source::ContextAverage => AVERAGE_RATE * decaying_sum(&|round| round.context[member]),
                    Source::Features { lag } => back(lag).feature,
                    Source::FeatureAverage => AVERAGE_RATE * decaying_sum(&|round| round.feature),
                    Source::Residuals { lag } => residual(back(lag), member),
                    Source::ResidualAverage => RESIDUAL_RATE * decaying_sum(&|round| residual(round, member)),
                    Source::Forecasts { lag } => back(lag).forecasts[member],
                    Source::OwnResidual => residual(back(1), ARM),
                    Source::OwnForecast => back(1).forecasts[ARM],
                    Source::OwnLevel => running_average(&own_rewards, 1.0 / LEVEL_REWARDS),
                    Source::SameRound => unreachable!("it is not known before its round"),
                };
                assert_close(actual, expected, 1e-12);
            }
        }
    }
}
