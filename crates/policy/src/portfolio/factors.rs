//! A correlation matrix in factor form, C = D + L Lᵀ with D diagonal, so that all work is linear in the assets.

use super::cholesky::{add_scaled, dot, factorize};
use super::constants::FACTORS;

pub type PerFactor = [f64; FACTORS];

/// This is one asset's row of L, and its entry of D.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Loadings {
    pub common: PerFactor,
    pub specific: f64,
}

impl Loadings {
    pub const INDEPENDENT: Self = Self { common: [0.0; FACTORS], specific: 1.0 };
}

/// Returns Lᵀ u.
#[inline(always)]
pub fn exposures(loadings: &[Loadings], positions: impl Iterator<Item = f64>) -> PerFactor {
    let mut sum = [0.0; FACTORS];
    loadings.iter().zip(positions).for_each(|(row, position)| add_scaled(&mut sum, position, &row.common));
    sum
}

/// Returns uᵀ C u, with every correlation between two assets multiplied by `scale`.
pub fn variance(loadings: &[Loadings], positions: &[f64], scale: f64) -> f64 {
    let common = exposures(loadings, positions.iter().copied());
    let specific: f64 = loadings.iter().zip(positions).map(|(row, position)| row.specific * position * position).sum();
    (scale * (dot(&common, &common) + specific) + (1.0 - scale) * dot(positions, positions)).max(0.0)
}

/// Returns the Cholesky root of I + Lᵀ D⁻¹ L, which is all that Woodbury's identity needs to invert C over `rows`.
#[inline(always)]
pub fn capacitance<'a>(rows: impl Iterator<Item = &'a Loadings>) -> [PerFactor; FACTORS] {
    let mut matrix: [PerFactor; FACTORS] =
        core::array::from_fn(|row| core::array::from_fn(|column| f64::from(row == column)));
    for row in rows {
        let precision = 1.0 / row.specific;
        // Rows of a fixed length are vectorised, and the upper ones need only their first half.
        let (upper, lower) = matrix.split_at_mut(FACTORS / 2);
        for (sums, loading) in upper.iter_mut().zip(row.common) {
            add_scaled(&mut sums[..FACTORS / 2], precision * loading, &row.common);
        }
        for (sums, loading) in lower.iter_mut().zip(&row.common[FACTORS / 2..]) {
            add_scaled(sums, precision * loading, &row.common);
        }
    }
    factorize(matrix.as_flattened_mut(), FACTORS);
    matrix
}

#[cfg(test)]
pub mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::testing::{assert_close, gaussians};

    /// The first factor is a strong market.
    pub fn random_loadings(assets: usize, draw: &mut impl FnMut() -> f64) -> Vec<Loadings> {
        let row = |_| {
            let raw: PerFactor = core::array::from_fn(|factor| draw() + 3.0 * f64::from(factor == 0));
            let common = raw.map(|entry| entry / (12.0 + dot(&raw, &raw)).sqrt());
            Loadings { common, specific: 1.0 - dot(&common, &common) }
        };
        (0..assets).map(row).collect()
    }

    pub fn dense(loadings: &[Loadings]) -> DMatrix<f64> {
        let entry = |row: usize, column: usize| {
            dot(&loadings[row].common, &loadings[column].common) + f64::from(row == column) * loadings[row].specific
        };
        DMatrix::from_fn(loadings.len(), loadings.len(), entry)
    }

    #[test]
    fn the_variance_is_that_of_the_dense_matrix() {
        let mut draw = gaussians(1);
        let (loadings, positions) = (random_loadings(15, &mut draw), DVector::from_fn(15, |_, _| draw()));
        let mut matrix = dense(&loadings) * 1.2;
        matrix.fill_diagonal(1.0);
        assert_close(variance(&loadings, positions.as_slice(), 1.2), positions.dot(&(matrix * &positions)), 1e-12);
    }
}
