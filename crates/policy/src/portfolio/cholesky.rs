//! Cholesky's factorisation A = R Rᵀ of a small positive definite matrix (Golub and Van Loan, 2013, section 4.2).
//! Matrices are square, row by row, and only their lower triangles are read.

use super::constants::LEAST_PIVOT;

// These two index their slices because test builds, which have no link-time optimisation, do not inline `zip`.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (right, mut sum) = (&right[..left.len()], 0.0);
    for index in 0..left.len() {
        sum += left[index] * right[index];
    }
    sum
}

#[inline(always)]
pub fn add_scaled(sum: &mut [f64], scale: f64, values: &[f64]) {
    let values = &values[..sum.len()];
    for index in 0..sum.len() {
        sum[index] += scale * values[index];
    }
}

/// Replaces A with R. The diagonal holds the reciprocals of R's, so that solving needs no division.
#[inline(always)]
pub fn factorize(matrix: &mut [f64], size: usize) {
    for column in 0..size {
        let (above, below) = matrix.split_at_mut((column + 1) * size);
        let (known, diagonal) = above[column * size..].split_at_mut(column);
        let reciprocal = 1.0 / (diagonal[0] - dot(known, known)).max(LEAST_PIVOT * diagonal[0]).sqrt();
        diagonal[0] = reciprocal;
        for row in below.chunks_exact_mut(size) {
            row[column] = (row[column] - dot(known, row)) * reciprocal;
        }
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

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn it_solves_as_a_dense_inverse_does() {
        let mut draw = gaussians(1);
        for size in [1, 2, 9] {
            let tall = DMatrix::from_fn(size + 3, size, |_, _| draw());
            let (matrix, vector) = (tall.transpose() * tall, DVector::from_fn(size, |_, _| draw()));
            let (mut root, mut solved) = (matrix.as_slice().to_vec(), vector.as_slice().to_vec());
            factorize(&mut root, size);
            solve(&root, &mut solved);
            let expected = matrix.try_inverse().unwrap() * vector;
            solved.iter().zip(&expected).for_each(|(&solved, &expected)| assert_close(solved, expected, 1e-10));
        }
    }
}
