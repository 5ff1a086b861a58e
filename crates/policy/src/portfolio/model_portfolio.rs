//! How much risk to take. The learner follows a model portfolio, which is the best one at no cost and with no caps, to
//! see how strong its view usually is, how much capital that takes, and how risky it really turns out.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{
    FULL_VIEW, LEAST_CALIBRATION, LEAST_RISK_SHARE, MEMORY, PRIOR_ROUNDS, SCALE_SPAN, SMALLEST_MOVE, WILD,
};
use super::correlation::Correlation;
use super::optimiser::Candidate;

/// This is what some positions are expected to do in a round.
#[derive(Clone, Copy, Debug)]
pub struct Prospect {
    std_dev: f64,
    /// This multiple of them has a standard deviation of 1. It is zero if they have no risk.
    unit: f64,
    sharpe_ratio: f64,
}

impl Prospect {
    pub fn of(positions: &[f64], candidates: &[Candidate], correlation: &Correlation) -> Self {
        let std_dev = correlation.variance(positions).sqrt();
        let unit = if std_dev > SMALLEST_MOVE { 1.0 / std_dev } else { 0.0 };
        let mean: f64 = candidates.iter().zip(positions).map(|(asset, position)| asset.aim * position).sum();
        Self { std_dev, unit, sharpe_ratio: unit * mean }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelPortfolio {
    /// These are in units of risk, at a risk aversion of 1.
    pub positions: Vec<f64>,
    /// This counts the rounds in which it held something.
    rounds: f64,
    /// This is its squared Sharpe ratio per round.
    view: f64,
    usual_view: f64,
    /// This is the running mean of the square of `timing`.
    usual_timing: f64,
    /// This is the gross leverage that a standard deviation of 1 takes.
    gross: f64,
    usual_gross: f64,
    /// These are the running mean and variance of its returns, when it aims for a variance of 1 on average.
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
            usual_timing: 1.0,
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
        let timing = self.timing();
        self.rounds += 1.0;
        self.usual_timing += (timing * timing - self.usual_timing) / (self.rounds + 1.0).min(SCALE_SPAN);
        self.usual_view += (self.view - self.usual_view) / self.rounds.min(SCALE_SPAN);
        self.usual_gross += (self.gross - self.usual_gross) / self.rounds.min(MEMORY);
        let limit = WILD * self.variance.max(LEAST_CALIBRATION).sqrt();
        let (deviation, span) =
            ((earned - self.mean).clamp(-limit, limit), (self.rounds + PRIOR_ROUNDS).min(SCALE_SPAN));
        self.mean += deviation / span;
        self.variance += (deviation * deviation - self.variance) / span;
    }

    /// Takes up positions, and returns the multiple of them that it holds.
    pub fn hold(&mut self, positions: Vec<f64>, candidates: &[Candidate], correlation: &Correlation) -> f64 {
        let Prospect { unit, sharpe_ratio, .. } = Prospect::of(&positions, candidates, correlation);
        self.gross = unit
            * candidates.iter().zip(&positions).map(|(asset, position)| asset.capital * position.abs()).sum::<f64>();
        (self.view, self.positions) = (sharpe_ratio * sharpe_ratio, positions);
        unit * self.timing() / self.usual_timing.sqrt()
    }

    fn blended_view(&self) -> f64 {
        if self.rounds == 0.0 { self.view } else { 0.5 * (self.view + self.usual_view) }
    }

    /// Today's risk is in proportion to this. A better view earns more risk, up to the point at which the
    /// swings of the expected return are themselves a risk (Ferson and Siegel, 2001).
    fn timing(&self) -> f64 {
        if self.view == 0.0 { 0.0 } else { (self.view / (self.blended_view() * (1.0 + self.view))).sqrt() }
    }

    /// Returns the reciprocal of the risk aversion to use now. `ideal` is of the best positions at a risk aversion
    /// of 1, and costs let positions reach the share `reached` of their aims. `cap` is the leverage cap over the
    /// target's standard deviation per round.
    pub fn risk_tolerance(&self, ideal: Prospect, reached: f64, cap: f64, rounds_per_year: f64) -> f64 {
        let Prospect { unit, std_dev, sharpe_ratio } = ideal;
        let full_view = FULL_VIEW / rounds_per_year.sqrt();
        let conviction = (self.blended_view().sqrt().max(sharpe_ratio) / full_view).min(1.0);
        let wanted = conviction / (self.usual_timing * self.variance.max(LEAST_CALIBRATION)).sqrt();
        // Straining at a cap that is far too low would crowd all the capital into the most volatile few assets.
        let affordable = if self.rounds == 0.0 { f64::INFINITY } else { cap / self.usual_gross };
        // With no tolerance at all, a view that fades would sell everything at any cost.
        let usual = self.usual_view.sqrt().max(full_view).max(2.0 * std_dev);
        let least = 1.0 / (usual * (1.0 + usual * usual).sqrt());
        (wanted / reached).min(affordable.max(LEAST_RISK_SHARE * wanted)) * (self.timing() * unit).max(least)
    }
}
