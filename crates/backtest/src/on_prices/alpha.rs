//! How much of an account's return came with a benchmark's, and how much did not (Jensen, 1968).

use sbetc_base::stats::Moments;
use sbetc_base::time::Time;
use serde::Serialize;

use crate::figures::{bars_per_year, real_std_dev};

/// A correlation at another bar counts from here up, and from this many of its standard errors.
const LEAST_CORRELATION: f64 = 0.3;
const LEAST_STD_ERRORS: f64 = 4.0;

/// These come from the account's simple returns against the benchmark's. Cash earns nothing.
#[derive(Default, Serialize)]
pub struct AlphaAndBeta {
    /// It is the intercept, multiplied by the bars in a year.
    pub alpha: Option<f64>,
    pub beta: Option<f64>,
}

struct LeastSquares {
    intercept: f64,
    slope: f64,
    correlation: f64,
    count: f64,
}

impl LeastSquares {
    /// Both returns run from one of the benchmark's bars to its next, so that a holiday in one market is no mismatch.
    fn of(log_equity: &[f64], log_benchmark: &[Option<f64>]) -> Option<Self> {
        let shared: Vec<(f64, f64)> =
            log_equity.iter().zip(log_benchmark).filter_map(|(&own, market)| Some((own, (*market)?))).collect();
        let returns: Vec<(f64, f64)> = shared
            .windows(2)
            .map(|pair| (libm::expm1(pair[1].0 - pair[0].0), libm::expm1(pair[1].1 - pair[0].1)))
            .collect();
        let (mut own, mut market) = (Moments::default(), Moments::default());
        for &(own_return, market_return) in &returns {
            own.add(own_return);
            market.add(market_return);
        }
        let (market_std_dev, count) = (real_std_dev(market)?, returns.len() as f64);
        let (own_mean, market_mean) = (own.estimate().mean, market.estimate().mean);
        let products: f64 = returns.iter().map(|(own, market)| (own - own_mean) * (market - market_mean)).sum();
        let slope = products / (count - 1.0) / market_std_dev.powi(2);
        let correlation = slope * market_std_dev / own.std_dev()?;
        Some(Self { intercept: own_mean - slope * market_mean, slope, correlation, count })
    }
}

impl AlphaAndBeta {
    pub fn of(log_equity: &[f64], log_benchmark: &[Option<f64>], times: &[Time]) -> Self {
        let is_ruined = !log_equity[times.len() - 1].is_finite();
        let Some(line) = LeastSquares::of(log_equity, log_benchmark).filter(|_| !is_ruined) else {
            return Self::default();
        };
        let shared: Vec<Time> =
            times.iter().zip(log_benchmark).filter_map(|(&time, value)| value.and(Some(time))).collect();
        let finite = |value: f64| value.is_finite().then_some(value);
        Self { alpha: finite(line.intercept * bars_per_year(&shared)), beta: finite(line.slope) }
    }
}

/// Says whether the assets move more with the benchmark's previous or next bar than with its own.
pub fn is_out_of_step(log_basket: &[f64], log_benchmark: &[Option<f64>]) -> bool {
    let in_step = LeastSquares::of(log_basket, log_benchmark).map_or(0.0, |line| line.correlation.abs());
    let shifted =
        [LeastSquares::of(&log_basket[1..], log_benchmark), LeastSquares::of(log_basket, &log_benchmark[1..])];
    let is_closer = |line: &LeastSquares| {
        line.correlation > in_step.max(LEAST_CORRELATION).max(LEAST_STD_ERRORS / line.count.sqrt())
    };
    shifted.iter().flatten().any(is_closer)
}
