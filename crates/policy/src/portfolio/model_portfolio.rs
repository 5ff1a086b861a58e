//! How much risk to take. The learner follows a model portfolio, which is the best one at no cost and with no caps, to
//! see how strong its view usually is, how much capital that takes, and how risky it really turns out.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{
    FULL_VIEW, LEAST_CALIBRATION, LEAST_RISK_SHARE, MEMORY, PRIOR_ROUNDS, SCALE_SPAN, SMALLEST_MOVE, WILD,
};
use super::optimiser::Candidate;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelPortfolio {
    /// These are in units of risk, at a risk aversion of 1.
    pub positions: Vec<f64>,
    /// This counts the rounds in which it held something.
    rounds: f64,
    /// This is its squared Sharpe ratio per round.
    view: f64,
    usual_view: f64,
    /// This is the gross leverage that a standard deviation of 1 takes.
    gross: f64,
    usual_gross: f64,
    /// These are the running mean and variance of its returns, when it aims for a standard deviation of `timing`.
    mean: f64,
    variance: f64,
}

impl ModelPortfolio {
    pub fn new() -> Self {
        Self {
            positions: Vec::new(),
            rounds: 0.0,
            view: 0.0,
            usual_view: 0.0,
            gross: 0.0,
            usual_gross: 0.0,
            mean: 0.0,
            variance: 1.0,
        }
    }

    /// Closes a round, in which its weights earned `earned`.
    pub fn learn(&mut self, earned: f64) {
        if self.view == 0.0 {
            return;
        }
        self.rounds += 1.0;
        self.usual_view += (self.view - self.usual_view) / self.rounds.min(SCALE_SPAN);
        self.usual_gross += (self.gross - self.usual_gross) / self.rounds.min(MEMORY);
        let limit = WILD * self.variance.max(LEAST_CALIBRATION).sqrt();
        let (deviation, span) =
            ((earned - self.mean).clamp(-limit, limit), (self.rounds + PRIOR_ROUNDS).min(SCALE_SPAN));
        self.mean += deviation / span;
        self.variance += (deviation * deviation - self.variance) / span;
    }

    /// Takes up positions whose standard deviation is `std_dev`, and returns the multiple of them that it holds.
    pub fn hold(&mut self, positions: Vec<f64>, candidates: &[Candidate], std_dev: f64) -> f64 {
        let unit = if std_dev > SMALLEST_MOVE { 1.0 / std_dev } else { 0.0 };
        let assets = || candidates.iter().zip(&positions);
        let sharpe_ratio = unit * assets().map(|(asset, position)| asset.aim * position).sum::<f64>();
        self.gross = unit * assets().map(|(asset, position)| asset.capital * position.abs()).sum::<f64>();
        (self.view, self.positions) = (sharpe_ratio * sharpe_ratio, positions);
        unit * self.timing()
    }

    fn blended_view(&self) -> f64 {
        if self.rounds == 0.0 { self.view } else { 0.5 * (self.view + self.usual_view) }
    }

    /// Returns today's risk as a multiple of the usual. A better view earns more risk, up to the point at which the
    /// swings of the expected return are themselves a risk (Ferson and Siegel, 2001).
    fn timing(&self) -> f64 {
        if self.view == 0.0 { 0.0 } else { (self.view / (self.blended_view() * (1.0 + self.view))).sqrt() }
    }

    /// Returns the share of `target`, a standard deviation per round, to aim for now.
    pub fn risk_share(&self, target: f64, max_leverage: f64, rounds_per_year: f64) -> f64 {
        let conviction = ((self.blended_view() * rounds_per_year).sqrt() / FULL_VIEW).min(1.0);
        let wanted = conviction / self.variance.max(LEAST_CALIBRATION).sqrt();
        // Straining at a cap that is far too low would crowd all the capital into the most volatile few assets.
        let affordable = if self.rounds == 0.0 { wanted } else { max_leverage / (self.usual_gross * target) };
        self.timing() * wanted.min(affordable.max(LEAST_RISK_SHARE * wanted))
    }
}
