//! Cholesky's factorisation A = R Rᵀ of a small positive definite matrix (Golub and Van Loan, 2013, section 4.2).
//! Matrices are square, row by row, and only their lower triangles are read.

use super::constants::LEAST_PIVOT;

#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).fold(0.0, |sum, (left, right)| sum + left * right)
}

#[inline(always)]
pub fn add_scaled(sum: &mut [f64], scale: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}

/// Replaces A with R. The diagonal holds the reciprocals of R's, so that solving needs no division.
#[inline(always)]
pub fn factorize(matrix: &mut [f64], size: usize) {
    for row in 0..size {
        let (above, rest) = matrix.split_at_mut(row * size);
        let entries = &mut rest[..=row];
        for (column, other) in above.chunks_exact(size).enumerate() {
            entries[column] = (entries[column] - dot(&entries[..column], &other[..column])) * other[column];
        }
        let pivot = entries[row] - dot(&entries[..row], &entries[..row]);
        entries[row] = 1.0 / pivot.max(LEAST_PIVOT * entries[row]).sqrt();
    }
}

/// Replaces v with R⁻¹ v, whose squared length is vᵀ A⁻¹ v.
#[inline(always)]
pub fn whiten(root: &[f64], vector: &mut [f64]) {
    let size = vector.len();
    for row in 0..size {
        let entries = &root[row * size..][..=row];
        vector[row] = (vector[row] - dot(&entries[..row], &vector[..row])) * entries[row];
    }
}

/// Replaces v with A⁻¹ v.
#[inline(always)]
pub fn solve(root: &[f64], vector: &mut [f64]) {
    whiten(root, vector);
    substitute_back(root, vector);
}

/// Replaces v with R⁻ᵀ v.
#[inline(always)]
pub fn substitute_back(root: &[f64], vector: &mut [f64]) {
    let size = vector.len();
    for row in (0..size).rev() {
        let entries = &root[row * size..][..=row];
        vector[row] *= entries[row];
        let value = vector[row];
        add_scaled(&mut vector[..row], -value, &entries[..row]);
    }
}
