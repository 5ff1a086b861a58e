//! How much of an account's return came with a benchmark's, and how much did not (Jensen, 1968).

use sbetc_base::stats::Moments;
use sbetc_base::time::Time;
use serde::Serialize;

use crate::figures::bars_per_year;

/// This is the least-squares line through the account's simple returns against the benchmark's. Cash earns nothing.
#[derive(Default, Serialize)]
pub struct AlphaAndBeta {
    /// It is the intercept, multiplied by the bars in a year.
    pub alpha: Option<f64>,
    pub beta: Option<f64>,
}

impl AlphaAndBeta {
    /// Both returns run from one of the benchmark's bars to its next, so that a holiday in one market is no mismatch.
    pub fn of(log_equity: &[f64], log_benchmark: &[Option<f64>], times: &[Time]) -> Self {
        let shared: Vec<(usize, f64)> =
            log_benchmark.iter().enumerate().filter_map(|(bar, value)| Some((bar, (*value)?))).collect();
        let returns = || {
            shared.windows(2).map(|pair| {
                (libm::expm1(log_equity[pair[1].0] - log_equity[pair[0].0]), libm::expm1(pair[1].1 - pair[0].1))
            })
        };
        let (mut own, mut market) = (Moments::default(), Moments::default());
        for (own_return, market_return) in returns() {
            own.add(own_return);
            market.add(market_return);
        }
        let Some(market_std_dev) = market.std_dev() else { return Self::default() };
        let (own_mean, market_mean) = (own.estimate().mean, market.estimate().mean);
        let products: f64 = returns().map(|(own, market)| (own - own_mean) * (market - market_mean)).sum();
        let beta = products / (market.count() - 1) as f64 / market_std_dev.powi(2);
        let per_year = bars_per_year(&shared.iter().map(|&(bar, _)| times[bar]).collect::<Vec<_>>());
        let meaningful = |value: f64| (value.is_finite() && log_equity[times.len() - 1].is_finite()).then_some(value);
        Self { alpha: meaningful((own_mean - beta * market_mean) * per_year), beta: meaningful(beta) }
    }
}
