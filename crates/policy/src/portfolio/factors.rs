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
pub fn capacitance<'a>(rows: impl Iterator<Item = &'a Loadings>) -> [f64; FACTORS * FACTORS] {
    let mut matrix = [0.0; FACTORS * FACTORS];
    matrix.iter_mut().step_by(FACTORS + 1).for_each(|diagonal| *diagonal = 1.0);
    for row in rows {
        let precision = 1.0 / row.specific;
        for factor in 0..FACTORS {
            add_scaled(&mut matrix[factor * FACTORS..][..=factor | 1], precision * row.common[factor], &row.common);
        }
    }
    factorize(&mut matrix, FACTORS);
    matrix
}
