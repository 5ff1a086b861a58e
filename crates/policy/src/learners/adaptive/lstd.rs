//! Least-squares temporal-difference learning (LSTD; Bradtke and Barto, 1996) of discounted returns.
//!
//! A regression forecasts one round, and its coefficients do not say how that forecast plays out. But a sound forecast
//! of a later round is the expected value of the forecast that will be made for it. So the discounted return obeys
//! G(t) = f(t) + γ E[G(t + 1)] in the forecasts f alone, which are far less noisy than the returns.

use core::ops::Range;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize, Serializer};

use super::constants::{LEAST_VARIANCE, LSTD_ASSETS, LSTD_FORGETTING, LSTD_PERIODS, LSTD_RIDGE, NEGLIGIBLE};
use crate::forecast::{DISCOUNTS, ONE_ROUND, PerHorizon};
use crate::linalg::lanes::{LANES, Lanes, apart, load, load_pair, padded, with_best_simd};

const WIDEST_STATE: usize = state_width(LSTD_ASSETS);

const fn state_width(assets: usize) -> usize {
    2 * assets + 1
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Saved")]
pub struct Lstd {
    assets: usize,
    rounds: u64,
    /// The state x holds each asset's forecast, then its forecast of a round before, then 1.
    state: Vec<f64>,
    /// This is Σ x(t) x(t)ᵀ, by padded rows.
    same_round: Vec<Lanes>,
    /// This is Σ x(t) x(t + 1)ᵀ, by padded rows.
    next_round: Vec<Lanes>,
    /// An asset's discounted return is the product of the state with its row of these.
    coefficients: Vec<PerHorizon>,
}

/// These are the assets, the rounds, the coefficients, and then the state and the rows of both sums without their padding.
type Saved = (usize, u64, Vec<PerHorizon>, Vec<f64>);

impl Serialize for Lstd {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let width = self.state.len();
        let mut values: Vec<f64> = Vec::with_capacity(width * (1 + 2 * width));
        values.extend(&self.state);
        for sums in [&self.same_round, &self.next_round] {
            sums.as_flattened().chunks_exact(padded(width)).for_each(|row| values.extend(&row[..width]));
        }
        (self.assets, self.rounds, &self.coefficients, values).serialize(serializer)
    }
}

impl TryFrom<Saved> for Lstd {
    type Error = &'static str;

    fn try_from((assets, rounds, coefficients, mut state): Saved) -> Result<Self, Self::Error> {
        let width = state_width(assets.min(LSTD_ASSETS));
        if state.len() != width * (1 + 2 * width) || coefficients.len() != assets.saturating_mul(width) {
            return Err("an LSTD has the wrong number of values");
        }
        let mut rows = state[width..].chunks_exact(width);
        let [same_round, next_round] = [(); 2].map(|()| {
            let mut sums = vec![Lanes::default(); width * width.div_ceil(LANES)];
            let padded_rows = sums.as_flattened_mut().chunks_exact_mut(padded(width));
            padded_rows.zip(&mut rows).for_each(|(padded_row, row)| padded_row[..width].copy_from_slice(row));
            sums
        });
        state.truncate(width);
        state.shrink_to_fit();
        Ok(Self { assets, rounds, state, same_round, next_round, coefficients })
    }
}

impl Lstd {
    pub fn group_size(assets: usize) -> usize {
        if assets <= LSTD_ASSETS { assets } else { 1 }
    }

    pub fn new(assets: usize) -> Self {
        let width = state_width(assets);
        let mut lstd = Self {
            assets,
            rounds: 0,
            state: vec![0.0; width],
            same_round: vec![Lanes::default(); width * width.div_ceil(LANES)],
            next_round: vec![Lanes::default(); width * width.div_ceil(LANES)],
            coefficients: vec![PerHorizon::default(); assets * width],
        };
        lstd.restart();
        lstd
    }

    pub fn heap_bytes(assets: usize) -> usize {
        let width = state_width(assets);
        let state_and_sums = (1 + 2 * padded(width)) * width * size_of::<f64>();
        size_of::<Self>() + state_and_sums + assets * width * size_of::<PerHorizon>()
    }

    /// Returns the LSTD of another group, which keeps what this one knows of its `members`. A member that this one
    /// lacks counts as having always forecast zero.
    pub fn regrouped(&self, members: Range<usize>) -> Self {
        let mut lstd = Self { rounds: self.rounds, ..Self::new(members.len()) };
        let (width, old_width) = (lstd.state.len(), self.state.len());
        let of_lag =
            |lag: usize| members.clone().map(move |asset| (asset < self.assets).then_some(lag * self.assets + asset));
        let sources = of_lag(0).chain(of_lag(1)).chain([Some(old_width - 1)]);
        let kept = sources.enumerate().filter_map(|(place, source)| Some((place, source?)));
        for (row, old_row) in kept.clone() {
            lstd.state[row] = self.state[old_row];
            for (column, old_column) in kept.clone() {
                let (cell, old_cell) = (row * padded(width) + column, old_row * padded(old_width) + old_column);
                lstd.same_round.as_flattened_mut()[cell] = self.same_round.as_flattened()[old_cell];
                lstd.next_round.as_flattened_mut()[cell] = self.next_round.as_flattened()[old_cell];
            }
        }
        if lstd.rounds >= LSTD_PERIODS.0 {
            with_best_simd!(simd => (0..DISCOUNTS.len() / LANES).for_each(|block| lstd.solve_apart(simd, block)));
        }
        lstd
    }

    /// Until there is evidence, a forecast is taken to last one round.
    pub fn restart(&mut self) {
        self.rounds = 0;
        self.state.fill(0.0);
        self.same_round.fill(Lanes::default());
        self.next_round.fill(Lanes::default());
        for (asset, coefficients) in self.coefficients.chunks_exact_mut(self.state.len()).enumerate() {
            coefficients.fill(PerHorizon::default());
            coefficients[asset].fill(1.0);
        }
    }

    /// Moves to the state that has these as its newest forecasts.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, forecasts: impl Iterator<Item = f64>) {
        let mut new_state = [1.0; WIDEST_STATE.next_multiple_of(LANES)];
        for (asset, (forecast, &previous)) in forecasts.zip(&self.state).enumerate() {
            new_state[asset] = forecast;
            new_state[self.assets + asset] = previous;
        }
        self.rounds += 1;
        self.add_transition(simd, &new_state);
        let (first_period, period) = LSTD_PERIODS;
        if self.rounds.is_multiple_of(period) || (self.rounds < period && self.rounds.is_multiple_of(first_period)) {
            for block in 0..DISCOUNTS.len() / LANES {
                self.solve_apart(simd, block);
            }
        }
    }

    /// The past is forgotten by shrinking the states themselves, which keeps the system positive definite.
    #[inline(always)]
    fn add_transition<S: Simd>(&mut self, simd: S, new_state: &[f64]) {
        // The first forecasts are an untrained model's, so they are forgotten faster.
        let kept = 1.0 - (1.0 / (self.rounds as f64 + 1.0)).max(LSTD_FORGETTING);
        let blocks = &new_state.as_chunks().0[..self.state.len().div_ceil(LANES)];
        let mut cell = 0;
        for (value, &new_value) in self.state.iter_mut().zip(new_state) {
            let old_value = kept * core::mem::replace(value, new_value);
            for block in blocks {
                let (same_round, next_round) = (&mut self.same_round[cell], &mut self.next_round[cell]);
                (load(simd, same_round) * (kept * kept) + load(simd, block) * new_value + NEGLIGIBLE * NEGLIGIBLE)
                    .store_array(same_round);
                (load(simd, next_round) * (kept * kept) + load(simd, block) * old_value + NEGLIGIBLE * NEGLIGIBLE)
                    .store_array(next_round);
                cell += 1;
            }
        }
    }

    #[inline(always)]
    fn solve_apart<S: Simd>(&mut self, simd: S, block: usize) {
        apart!(simd, self.solve(simd, block));
    }

    /// Solves (same − γ next) θ = same e for each asset's unit vector e, with one of a block of γs in each lane.
    ///
    /// The matrix is positive definite, though not symmetric, so Gauss–Jordan elimination needs no pivoting.
    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, block: usize) {
        let (assets, width) = (self.assets, self.state.len());
        let discounts = load(simd, &DISCOUNTS.as_chunks().0[block]);
        let ridge = LSTD_RIDGE + 1.0 / self.rounds as f64;
        // Each row holds the matrix's columns, and then one right-hand side for each asset.
        let mut cells = [Lanes::default(); WIDEST_STATE * (WIDEST_STATE + LSTD_ASSETS)];
        let stride = width + assets;
        for (row, cells) in cells.chunks_exact_mut(stride).take(width).enumerate() {
            for column in 0..width {
                let mut same = self.same_round.as_flattened()[row * padded(width) + column];
                if row == column {
                    same += same * ridge + LEAST_VARIANCE;
                }
                let next = self.next_round.as_flattened()[row * padded(width) + column];
                (same - discounts * next).store_array(&mut cells[column]);
                if column < assets {
                    cells[width + column] = [same; LANES];
                }
            }
        }
        for pivot in 0..width {
            let inverse = 1.0 / load(simd, &cells[pivot * stride + pivot]);
            for column in pivot + 1..stride {
                let scaled = load(simd, &cells[pivot * stride + column]) * inverse;
                for row in (0..width).filter(|&row| row != pivot) {
                    let reduced =
                        load(simd, &cells[row * stride + column]) - load(simd, &cells[row * stride + pivot]) * scaled;
                    reduced.store_array(&mut cells[row * stride + column]);
                }
                scaled.store_array(&mut cells[pivot * stride + column]);
            }
        }
        for (asset, coefficients) in self.coefficients.chunks_exact_mut(width).enumerate() {
            for (row, coefficients) in coefficients.iter_mut().enumerate() {
                coefficients.as_chunks_mut().0[block] = cells[row * stride + width + asset];
                // Over one round the answer is the forecast itself, which rounding must not blur.
                coefficients[ONE_ROUND] = f64::from(row == asset);
            }
        }
    }

    #[inline(always)]
    pub fn discounted_return<S: Simd>(&self, simd: S, asset: usize) -> f64x8<S> {
        let mut total = f64x8::splat(simd, 0.0);
        for (coefficients, &value) in self.coefficients[asset * self.state.len()..].iter().zip(&self.state) {
            total += load_pair(simd, coefficients) * value;
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::testing::{assert_close, gaussians, with_simd};

    /// Returns forecasts in which the first asset leads the others.
    fn forecasts(assets: usize, rounds: usize) -> Vec<Vec<f64>> {
        let (mut draw, mut last) = (gaussians(2), vec![0.0; assets]);
        let next = |_| {
            last = last.iter().map(|own| 0.5 * own + 0.3 * last[0] + draw()).collect();
            last.clone()
        };
        (0..rounds).map(next).collect()
    }

    fn after(forecasts: &[Vec<f64>]) -> Lstd {
        let mut lstd = Lstd::new(forecasts[0].len());
        with_simd!(simd => forecasts.iter().for_each(|round| lstd.push(simd, round.iter().copied())));
        lstd
    }

    #[test]
    fn matches_the_normal_equations_built_from_the_whole_history() {
        for (assets, rounds) in [(1, 16), (3, 128), (LSTD_ASSETS, 2_560)] {
            let (forecasts, width) = (forecasts(assets, rounds), state_width(assets));
            let state = |round: usize| {
                let before = round.checked_sub(1).map_or(vec![0.0; assets], |before| forecasts[before].clone());
                DVector::from_vec([forecasts[round].clone(), before, vec![1.0]].concat())
            };
            let kept_since = |round: usize| -> f64 {
                (round + 1..rounds).map(|later| 1.0 - (1.0 / (later as f64 + 2.0)).max(LSTD_FORGETTING)).product()
            };
            let states: Vec<_> = (0..rounds).map(|round| state(round) * kept_since(round)).collect();
            let mut same: DMatrix<f64> = states.iter().map(|state| state * state.transpose()).sum();
            let next: DMatrix<f64> = states.windows(2).map(|pair| &pair[0] * pair[1].transpose()).sum();
            (0..width).for_each(|row| same[(row, row)] *= 1.0 + LSTD_RIDGE + 1.0 / rounds as f64);

            let lstd = after(&forecasts);
            for (horizon, discount) in DISCOUNTS.into_iter().enumerate() {
                let coefficients = (&same - &next * discount).lu().solve(&same).unwrap();
                for asset in 0..assets {
                    let actual = with_simd!(simd => lstd.discounted_return(simd, asset)[horizon]);
                    assert_close(actual, coefficients.column(asset).dot(&state(rounds - 1)), 1e-8);
                }
            }
        }
    }

    #[test]
    fn a_forecast_that_decays_by_rho_counts_one_over_one_less_gamma_rho() {
        let lstd = after(&forecasts(1, 6_400));
        let [newest, before] = [0, 1].map(|row| lstd.coefficients[row]);
        for (horizon, discount) in DISCOUNTS.into_iter().enumerate() {
            assert_close(newest[horizon] + 0.8 * before[horizon], 1.0 / (1.0 - 0.8 * discount), 0.15);
        }
    }

    #[test]
    fn a_regrouped_lstd_is_one_that_had_those_members_from_the_start() {
        let forecasts = forecasts(3, 128);
        for members in [0..5, 1..2] {
            let of_members =
                |round: &Vec<f64>| members.clone().map(|asset| *round.get(asset).unwrap_or(&0.0)).collect();
            let expected = after(&forecasts.iter().map(of_members).collect::<Vec<_>>());
            let actual = after(&forecasts).regrouped(members.clone());
            for member in 0..members.len() {
                let [actual, expected] = [&actual, &expected]
                    .map(|lstd| with_simd!(simd => lstd.discounted_return(simd, member).to_array()));
                actual.into_iter().zip(expected).for_each(|(actual, expected)| assert_close(actual, expected, 1e-9));
            }
        }
    }
}
