//! The experts that are steady-state Kalman filters for a hidden AR(1) trend, one for each life and strength.
//!
//! They have no coefficients to learn, so they tell a faint trend from noise as early as anything can. Each life has
//! a block, in which each strength has a lane.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;

use crate::forecast::{DISCOUNTS, PerHorizon};
use crate::learners::adaptive::constants::{TREND_LIVES, TREND_STRENGTHS};
use crate::linalg::lanes::{Lanes, load, load_pair, sum};

pub const BLOCKS: usize = TREND_LIVES.len();
pub const TREND_COUNT: usize = TREND_LIVES.len() * TREND_STRENGTHS.len();

/// Returns ρ, the share of a trend that is left a round later.
const fn persistence(life: f64) -> f64 {
    1.0 - 1.0 / life
}

/// A forecast of 1 has the discounted return Σ (γρ)ᵏ = 1 / (1 − γρ).
const GEOMETRIC_SUMS: [PerHorizon; BLOCKS] = {
    let mut sums = [DISCOUNTS; BLOCKS];
    let mut cell = 0;
    while cell < BLOCKS * DISCOUNTS.len() {
        let (block, horizon) = (cell / DISCOUNTS.len(), cell % DISCOUNTS.len());
        sums[block][horizon] = 1.0 / (1.0 - DISCOUNTS[horizon] * persistence(TREND_LIVES[block]));
        cell += 1;
    }
    sums
};

/// Returns ρᵈ for each life, the share of a trend that outlasts a delay of d rounds.
pub fn shares_left(delay: usize) -> [f64; BLOCKS] {
    TREND_LIVES.map(|life| (0..delay).fold(1.0, |share, _| share * persistence(life)))
}

/// Applies f ← ρ f + K (z − f), the filter in its predictor form, where z is the newest return.
/// The filter is linear, so scaling z by `shares_left` scales each forecast to what is left of it after the delay.
#[inline(always)]
pub fn update<S: Simd>(simd: S, newest: f64, shares_left: &[f64; BLOCKS], forecasts: &mut [Lanes]) {
    for ((forecasts, life), share) in forecasts.iter_mut().zip(TREND_LIVES).zip(shares_left) {
        let old = load(simd, forecasts);
        let gains = load(simd, &TREND_STRENGTHS.map(|strength| strength / life));
        (old * persistence(life) + gains * (share * newest - old)).store_array(forecasts);
    }
}

/// Each trend counts by its probability.
#[inline(always)]
pub fn discounted_return<S: Simd>(simd: S, forecasts: &[Lanes], probabilities: &[Lanes]) -> f64x8<S> {
    let mut total = f64x8::splat(simd, 0.0);
    for ((forecasts, probabilities), sums) in forecasts.iter().zip(probabilities).zip(&GEOMETRIC_SUMS) {
        total += load_pair(simd, sums) * sum(load(simd, forecasts) * load(simd, probabilities));
    }
    total
}

pub fn descriptions() -> impl Iterator<Item = String> {
    let of_life = |life| TREND_STRENGTHS.map(|_| format!("a trend that lasts about {life:.0} rounds"));
    TREND_LIVES.into_iter().flat_map(of_life)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, with_simd};

    #[test]
    fn each_is_where_the_full_kalman_filter_of_its_trend_settles() {
        let returns: Vec<f64> = core::iter::repeat_with(gaussians(6)).take(8_000).collect();
        let [forecasts, delayed] = [0, 3].map(|delay| {
            let mut forecasts = [Lanes::default(); BLOCKS];
            with_simd!(simd => returns.iter().for_each(|&value| update(simd, value, &shares_left(delay), &mut forecasts)));
            forecasts
        });

        for ((life, forecasts), delayed) in TREND_LIVES.into_iter().zip(forecasts).zip(delayed) {
            for ((strength, forecast), delayed) in TREND_STRENGTHS.into_iter().zip(forecasts).zip(delayed) {
                // With noise of variance 1, this variance of the trend's steps makes the gain settle at strength / life.
                let (rho, settled_gain) = (1.0 - 1.0 / life, strength / life);
                let step_variance = settled_gain / (rho - settled_gain) - rho * settled_gain;
                let (mut trend, mut variance) = (0.0, 1.0);
                for value in &returns {
                    let gain = variance / (variance + 1.0);
                    trend = rho * (trend + gain * (value - trend));
                    variance = rho * rho * (1.0 - gain) * variance + step_variance;
                }
                assert_close(forecast, trend, 1e-9);
                assert_close(delayed, trend * rho.powi(3), 1e-9);
            }
        }
    }
}
