//! All that is known of one asset.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::cholesky::dot;
use super::constants::{BAND_DAMPING, DECAYS, LEAST_UNEXPLAINED, PRIOR_ROUNDS, SCALE_SPAN, SMALLEST_MOVE};
use super::inputs::{AVERAGES, Persistence};
use super::outlook::Outlook;
use super::own_effect::{Effect, OwnEffect};
use super::volatility::Volatility;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Asset {
    pub volatility: Volatility,
    pub averages: [f64; DECAYS.len()],
    /// These are the inputs at its latest bar, and zeros until it may be held.
    pub inputs: Vec<f64>,
    /// This was the model portfolio's weight at that bar.
    pub model_weight: f64,
    /// This ring holds the same for each of the `fill_delay` bars before that one.
    unfilled: Vec<f64>,
    oldest: usize,
    pub own_effect: OwnEffect,
    /// These are the pooled coefficients plus its own.
    coefficients: Vec<f64>,
    /// This is the variance of the forecast's error, as a share of the return's.
    unexplained: f64,
    /// These are the count, the running mean and the running variance of its standardized forecasts.
    forecasts: f64,
    usual_forecast: f64,
    forecast_variance: f64,
}

impl Asset {
    pub fn heap_bytes(inputs: usize, fill_delay: usize) -> usize {
        (2 * inputs + fill_delay * (inputs + 1)) * size_of::<f64>() + inputs * size_of::<Effect>()
    }

    pub fn new(inputs: usize, fill_delay: usize) -> Self {
        Self {
            volatility: Volatility::default(),
            averages: [0.0; DECAYS.len()],
            inputs: vec![0.0; inputs],
            model_weight: 0.0,
            unfilled: vec![0.0; fill_delay * (inputs + 1)],
            oldest: 0,
            own_effect: OwnEffect::new(inputs),
            coefficients: vec![0.0; inputs],
            unexplained: 1.0,
            forecasts: 0.0,
            usual_forecast: 0.0,
            forecast_variance: 0.0,
        }
    }

    /// Fills `row` with the inputs and then the model weight from which this bar could have been earned.
    pub fn recall(&mut self, row: &mut [f64]) {
        let count = self.inputs.len();
        row[..count].copy_from_slice(&self.inputs);
        row[count] = self.model_weight;
        if !self.unfilled.is_empty() {
            row.swap_with_slice(&mut self.unfilled[self.oldest..][..=count]);
            self.oldest = (self.oldest + count + 1) % self.unfilled.len();
        }
    }

    /// Learns a standardized return from the inputs that forecast it, and returns the error in its standard deviations.
    pub fn learn(
        &mut self,
        value: f64,
        inputs: &[f64],
        pooled: &[f64],
        persistence: &[Persistence],
        breadth: f64,
    ) -> f64 {
        let forecast = dot(inputs, &self.coefficients);
        let (error, swing) = (value - forecast, forecast - self.usual_forecast);
        let span = (self.volatility.returns + PRIOR_ROUNDS).min(SCALE_SPAN);
        self.unexplained += (error * error + LEAST_UNEXPLAINED - self.unexplained) / span;
        if forecast != 0.0 {
            self.forecasts += 1.0;
            self.usual_forecast += swing / self.forecasts.min(SCALE_SPAN);
            // The variance starts from zero, since the first forecasts swing far more than later ones will.
            self.forecast_variance += (swing * (forecast - self.usual_forecast) - self.forecast_variance) / SCALE_SPAN;
        }
        self.own_effect.learn(inputs, value - dot(inputs, pooled), persistence, breadth);
        for (average, persistence) in self.averages.iter_mut().zip(&persistence[AVERAGES]) {
            *average = persistence.decay * *average + persistence.innovation * value;
        }
        error / self.unexplained.sqrt()
    }

    pub fn set_coefficients(&mut self, pooled: &[f64]) {
        for ((sum, pooled), own) in self.coefficients.iter_mut().zip(pooled).zip(&self.own_effect.candidates) {
            *sum = pooled + own.probability * own.size;
        }
    }

    pub fn outlook<'a>(&'a self, persistence: &'a [Persistence]) -> Outlook<'a> {
        Outlook { coefficients: &self.coefficients, inputs: &self.inputs, persistence, error: self.unexplained.sqrt() }
    }

    /// Returns the usual squared size of a position that follows the forecast freely, and of one that lags it by up to
    /// `band`. The share `lasting` of the forecast's swings outlives a trade.
    pub fn mean_squares(&self, band: f64, lasting: f64) -> [f64; 2] {
        let (steady, swing) = (self.usual_forecast * self.usual_forecast, lasting * self.forecast_variance.sqrt());
        let damped = swing * swing / (swing + BAND_DAMPING * band + SMALLEST_MOVE);
        [swing, damped].map(|swing| (steady + swing * swing) / (self.unexplained * self.volatility.rounds_per_bar))
    }

    pub fn mean(&self) -> f64 {
        if self.volatility.may_be_held() {
            dot(&self.coefficients, &self.inputs) * self.volatility.std_dev
        } else {
            0.0
        }
    }

    /// Returns the standard deviation of the error in one of its own bars.
    pub fn std_dev(&self) -> f64 {
        self.volatility.std_dev * self.unexplained.sqrt()
    }

    /// A standard deviation or a Sharpe ratio per bar is this many times that per round.
    pub fn calendar_factor(&self) -> f64 {
        self.volatility.rounds_per_bar.max(1.0).sqrt()
    }

    pub fn std_dev_per_round(&self) -> f64 {
        self.std_dev() / self.calendar_factor()
    }
}
