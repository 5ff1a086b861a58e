//! Mean-variance optimisation with proportional costs, bounds and a cap on gross leverage.
//!
//! It minimises ½ uᵀ C u − Σ (aim u − cost |u − held| − borrow u⁻), within the bounds and with Σ capital |u| ≤ cap.
//! Given a price y for each factor and ν for capital, every asset's problem is separate and has a closed form. The
//! dual is convex and piecewise quadratic in those few prices, so Newton's method ends at its exact minimum in a few
//! passes over the assets (Boyd and Vandenberghe, 2004, sections 5.5.5 and 9.5).

use sbetc_base::prelude::*;

use super::cholesky::{add_scaled, dot, solve, whiten};
use super::constants::{FACTORS, MOST_STEPS, TOLERANCE};
use super::factors::{Loadings, PerFactor, capacitance, exposures};

/// This is one asset's part of the problem.
#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    pub aim: f64,
    pub held: f64,
    pub cost: f64,
    pub borrow: f64,
    pub lowest: f64,
    pub highest: f64,
    /// A position of 1 takes this much of the cap.
    pub capital: f64,
}

impl Candidate {
    /// Returns the best position if each unit earns `gain` and pays `rent` for its capital.
    #[inline(always)]
    fn respond(&self, gain: f64, rent: f64, specific: f64) -> f64 {
        let precision = 1.0 / specific;
        let costless = |gain: f64| (larger(gain - rent, 0.0) + smaller(gain + rent + self.borrow, 0.0)) * precision;
        let position = smaller(larger(self.held, costless(gain - self.cost)), costless(gain + self.cost));
        smaller(larger(position, self.lowest), self.highest)
    }

    /// A position that rests on a kink or a bound does not answer to a small change of prices.
    #[inline(always)]
    fn is_free(&self, position: f64) -> bool {
        position != self.held && position != 0.0 && position != self.lowest && position != self.highest
    }
}

// Unlike `f64::max` and `f64::min`, these are one instruction each.
#[inline(always)]
fn larger(left: f64, right: f64) -> f64 {
    if left > right { left } else { right }
}

#[inline(always)]
fn smaller(left: f64, right: f64) -> f64 {
    if left < right { left } else { right }
}

struct Dual<'a> {
    loadings: &'a [Loadings],
    candidates: &'a [Candidate],
    factor_prices: PerFactor,
    capital_price: f64,
    /// Each asset's aim, less the price of its factors, is its gain.
    gains: Vec<f64>,
    positions: Vec<f64>,
}

/// Returns the best positions. If the bounds leave no way to meet `cap`, they take as little capital as they can.
/// The search starts from `guess`, which changes only its speed.
pub fn optimise(loadings: &[Loadings], candidates: &[Candidate], cap: f64, guess: &[f64]) -> Vec<f64> {
    let factor_prices = exposures(loadings, guess.iter().copied());
    let positions = vec![0.0; candidates.len()];
    let mut dual =
        Dual { loadings, candidates, factor_prices, capital_price: 0.0, gains: positions.clone(), positions };
    dual.price_factors();
    if dual.gross() > cap {
        dual.price_capital(cap);
    }
    dual.positions
}

impl Dual<'_> {
    fn gross(&self) -> f64 {
        self.candidates.iter().zip(&self.positions).map(|(asset, position)| asset.capital * position.abs()).sum()
    }

    fn free(&self) -> impl Iterator<Item = (&Loadings, &Candidate, f64)> {
        let assets = self.loadings.iter().zip(self.candidates).zip(&self.positions);
        assets.filter_map(|((row, asset), &position)| asset.is_free(position).then_some((row, asset, position)))
    }

    /// Sets the positions that answer the prices, and returns the dual's value and its gradient y − Lᵀ u.
    fn respond(&mut self) -> (f64, PerFactor) {
        let prices = self.factor_prices;
        let (mut value, mut gradient) = (0.5 * dot(&prices, &prices), prices);
        let assets = || self.loadings.iter().zip(self.candidates);
        // Three short loops are quicker than one long one, since the processor then overlaps several assets.
        for ((row, asset), gain) in assets().zip(&mut self.gains) {
            *gain = asset.aim - dot(&row.common, &prices);
        }
        for (((row, asset), &gain), position) in assets().zip(&self.gains).zip(&mut self.positions) {
            *position = asset.respond(gain, self.capital_price * asset.capital, row.specific);
        }
        for (((row, asset), &gain), &u) in assets().zip(&self.gains).zip(&self.positions) {
            let rent = self.capital_price * asset.capital;
            let charges = asset.cost * (u - asset.held).abs() + rent * u.abs() + asset.borrow * larger(-u, 0.0);
            value += (gain - 0.5 * row.specific * u) * u - charges;
            add_scaled(&mut gradient, -u, &row.common);
        }
        (value, gradient)
    }

    /// Minimises the dual over the factors' prices, by Newton's method with a backtracking line search.
    fn price_factors(&mut self) {
        let (mut value, mut gradient) = self.respond();
        let is_solved = |gradient: &PerFactor, prices: &PerFactor| {
            dot(gradient, gradient) <= TOLERANCE * TOLERANCE * (1.0 + dot(prices, prices))
        };
        for _ in 0..MOST_STEPS {
            if is_solved(&gradient, &self.factor_prices) {
                return;
            }
            let mut step = gradient;
            solve(capacitance(self.free().map(|(row, ..)| row)).as_flattened(), &mut step);
            let (start, before, descent) = (self.factor_prices, value, dot(&gradient, &step));
            let mut length = 1.0;
            loop {
                self.factor_prices = start;
                add_scaled(&mut self.factor_prices, -length, &step);
                (value, gradient) = self.respond();
                let ascent = -dot(&gradient, &step);
                if value < before || ascent <= 0.0 || is_solved(&gradient, &self.factor_prices) {
                    break;
                }
                if length < TOLERANCE {
                    return;
                }
                // The slope along the step is piecewise linear, so the secant lands near its zero.
                length *= smaller(descent / (descent + ascent), 0.5);
            }
        }
    }

    /// Finds the price of capital at which the cap is just met. The gross position is piecewise linear in that price
    /// and never rises with it, so Newton's method is kept inside a bracket.
    fn price_capital(&mut self, cap: f64) {
        let least = |asset: &Candidate| smaller(larger(0.0, asset.lowest), asset.highest);
        let least_gross: f64 = self.candidates.iter().map(|asset| asset.capital * least(asset).abs()).sum();
        // No correlation passes 1, so at the price `high` nothing is worth holding, even as a hedge.
        let hedge: f64 = self.candidates.iter().map(|asset| least(asset).abs()).sum();
        let movable = self.candidates.iter().filter(|asset| asset.lowest < asset.highest);
        let mut high = movable.map(|asset| (asset.aim.abs() + asset.cost + hedge) / asset.capital).fold(0.0, larger);
        let (mut low, mut feasible) = (0.0, self.candidates.iter().map(least).collect::<Vec<_>>());
        let slack = TOLERANCE * cap;
        for _ in 0..if least_gross < cap - slack { MOST_STEPS } else { 0 } {
            let excess = self.gross() - (cap - slack);
            if excess.abs() <= slack {
                return;
            } else if excess > 0.0 {
                low = self.capital_price;
            } else {
                high = self.capital_price;
                feasible.copy_from_slice(&self.positions);
            }
            let newton = self.capital_price + excess / self.gross_slope();
            // The assets' capital may differ by many powers of ten, so the bracket is split by ratio.
            let middle = larger((low * high).sqrt(), high / 8.0 * f64::from(low == 0.0));
            self.capital_price = if low < newton && newton < high { newton } else { middle };
            self.price_factors();
        }
        self.positions = feasible;
    }

    /// Returns how fast the gross position falls with the price of capital: gᵀ C⁻¹ g over the free assets, where g is
    /// their signed capital.
    fn gross_slope(&self) -> f64 {
        let (mut specific, mut common) = (0.0, [0.0; FACTORS]);
        for (row, asset, position) in self.free() {
            specific += asset.capital * asset.capital / row.specific;
            add_scaled(&mut common, asset.capital.copysign(position) / row.specific, &row.common);
        }
        whiten(capacitance(self.free().map(|(row, ..)| row)).as_flattened(), &mut common);
        specific - dot(&common, &common)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::super::factors::tests::{dense, random_loadings};
    use super::*;
    use crate::testing::{assert_close, gaussians};

    fn random_candidates(assets: usize, short: bool, draw: &mut impl FnMut() -> f64) -> Vec<Candidate> {
        let candidate = |asset: usize| {
            let (held, highest) = (0.3 * draw() * f64::from(!asset.is_multiple_of(3)), 0.2 + draw().abs());
            let (lowest, highest) = match asset % 7 {
                6 => (0.1 * held, 0.1 * held),
                _ => (if short { -highest } else { 0.0 }, highest),
            };
            let (cost, borrow) = (0.3 * draw().max(0.0), 0.1 * draw().abs());
            Candidate { aim: 0.5 + draw(), held, cost, borrow, lowest, highest, capital: draw().exp() }
        };
        (0..assets).map(candidate).collect()
    }

    fn gross(candidates: &[Candidate], positions: &[f64]) -> f64 {
        candidates.iter().zip(positions).map(|(asset, position)| asset.capital * position.abs()).sum()
    }

    /// Coordinate descent, which tries every point at which one position could be best.
    fn descend(matrix: &DMatrix<f64>, candidates: &[Candidate], price: f64, positions: &mut DVector<f64>) {
        for _ in 0..10_000 {
            let mut largest_step = 0.0_f64;
            for (index, asset) in candidates.iter().enumerate() {
                let gain = asset.aim - matrix.column(index).dot(positions) + positions[index];
                let rent = price * asset.capital;
                let slopes = [gain - rent, gain + rent + asset.borrow]
                    .into_iter()
                    .flat_map(|point| [point - asset.cost, point + asset.cost]);
                let loss = |u: f64| {
                    0.5 * u * u - gain * u
                        + asset.cost * (u - asset.held).abs()
                        + rent * u.abs()
                        + asset.borrow * (-u).max(0.0)
                };
                let points = slopes.chain([0.0, asset.held]).map(|point| point.clamp(asset.lowest, asset.highest));
                let best = points.min_by(|left, right| loss(*left).total_cmp(&loss(*right))).unwrap();
                largest_step = largest_step.max((best - positions[index]).abs());
                positions[index] = best;
            }
            if largest_step < 1e-9 {
                return;
            }
        }
    }

    fn slowly(loadings: &[Loadings], candidates: &[Candidate], cap: f64) -> DVector<f64> {
        let (matrix, mut positions, mut bracket) = (dense(loadings), DVector::zeros(candidates.len()), (0.0, 1e3));
        for _ in 0..40 {
            let price = 0.5 * (bracket.0 + bracket.1);
            descend(&matrix, candidates, price, &mut positions);
            bracket =
                if gross(candidates, positions.as_slice()) > cap { (price, bracket.1) } else { (bracket.0, price) };
        }
        positions
    }

    #[test]
    fn it_agrees_with_coordinate_descent_on_the_dense_matrix() {
        let mut draw = gaussians(1);
        for case in 0..120 {
            let assets = [1, 2, 5, 12, 30][case % 5];
            let (loadings, candidates) =
                (random_loadings(assets, &mut draw), random_candidates(assets, case % 2 == 0, &mut draw));
            let cap = [f64::INFINITY, 0.25 * assets as f64, 0.05 * assets as f64][case % 3];
            let guess: Vec<f64> = (0..assets).map(|_| 5.0 * draw()).collect();
            let positions = optimise(&loadings, &candidates, cap, &guess);
            assert!(gross(&candidates, &positions) <= cap);
            for (&position, &expected) in positions.iter().zip(&slowly(&loadings, &candidates, cap)) {
                assert_close(position, expected, 1e-5);
            }
        }
    }

    #[test]
    fn a_thousand_assets_meet_the_conditions_for_an_optimum() {
        let mut draw = gaussians(2);
        let loadings = random_loadings(1_000, &mut draw);
        let candidate =
            |_| Candidate { aim: 1.0 + 0.2 * draw(), highest: f64::INFINITY, capital: 1.0, ..Candidate::default() };
        let candidates: Vec<_> = (0..1_000).map(candidate).collect();
        let positions = optimise(&loadings, &candidates, 1.0, &[0.0; 1_000]);
        assert_close(gross(&candidates, &positions), 1.0, 1e-8);
        let risks = dense(&loadings) * DVector::from_column_slice(&positions);
        let gains: Vec<f64> = candidates.iter().zip(&risks).map(|(asset, risk)| asset.aim - risk).collect();
        let price = gains.iter().copied().fold(0.0, f64::max);
        gains
            .iter()
            .zip(&positions)
            .filter(|(_, position)| **position > 0.0)
            .for_each(|(&gain, _)| assert_close(gain, price, 1e-7));
    }

    #[test]
    fn a_cap_that_fixed_positions_use_up_leaves_the_others_flat() {
        let free = Candidate { aim: 1.0, held: 0.5, lowest: -9.0, highest: 9.0, capital: 1.0, ..Candidate::default() };
        let fixed = Candidate { held: 2.0, lowest: 2.0, highest: 2.0, ..free };
        assert_eq!(optimise(&[Loadings::INDEPENDENT; 2], &[free, fixed], 1.0, &[0.0; 2]), [0.0, 2.0]);
    }
}
