//! What a learner expects of the open round, and of the rounds after it.

use serde::{Deserialize, Serialize};

use crate::portfolio::PortfolioLearner;

/// A horizon h is the mean number of rounds for which a position is kept after its first.
pub const HORIZONS: PerHorizon = [0.0, 1.0, 3.0, 8.0, 24.0, 72.0, 250.0, 1_000.0];
/// The discount factor γ = h / (1 + h) of each horizon is the chance that a position is kept for one more round.
pub const DISCOUNTS: PerHorizon = {
    let mut discounts = HORIZONS;
    let mut index = 0;
    while index < discounts.len() {
        discounts[index] /= 1.0 + HORIZONS[index];
        index += 1;
    }
    discounts
};
/// At the first horizon a position lasts one round, so a discounted return there is the open round's forecast.
pub const ONE_ROUND: usize = 0;

pub type PerHorizon = [f64; 8];

/// The phase is `Explore` while the learner has seen too few rounds for its signal to be worth money.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    Explore,
    Exploit,
}

#[derive(Clone, Copy, Debug)]
pub struct Forecast<'a> {
    pub phase: Phase,
    /// These are the arms' expected rewards, before costs.
    pub means: Option<&'a [f64]>,
    /// These are the standard deviations of the arms' rewards.
    pub std_devs: Option<&'a [f64]>,
    pub basis: Basis<'a>,
}

/// This is what the decision is to go by.
#[derive(Clone, Copy, Debug)]
pub enum Basis<'a> {
    /// The learner needs a sample of this arm, whatever it costs.
    Forced(usize),
    /// Each arm has a score in units of reward, which covers the rounds that its lead should last and any optimism.
    Scores(&'a [f64]),
    /// Each asset has a forecast of its returns, now and later.
    Assets(&'a [AssetForecast]),
    /// The learner has forecasts and correlations for all the assets, and an optimiser for their weights.
    Portfolio(&'a PortfolioLearner),
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct AssetForecast {
    /// This is G = Σ γᵏ E[r(t + k)], the sum of the coming rounds' expected returns at each discount factor.
    pub discounted_return: PerHorizon,
    /// This is the variance of the change in G from one round to the next.
    pub innovation_variance: PerHorizon,
    /// This is the standard deviation of the open round's return.
    pub std_dev: f64,
    /// This is the probability of the null model, under which there is nothing to predict.
    pub null_probability: f64,
}
