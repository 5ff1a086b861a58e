//! The samples' means and their scatter matrix Σ (x − x̄)(x − x̄)ᵀ, which is all that a regression needs of them.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::layout::moved;
use super::triangle::{add_scaled, row_start};

/// Everything is in the user's units. Centring as it goes, by Welford's method (1962), makes any offset harmless.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scatter {
    /// This is the number of samples, each counted by what discounting has left of it.
    count: f64,
    means: Vec<f64>,
    products: Vec<f64>,
}

impl Scatter {
    pub fn new(columns: usize) -> Self {
        Self { count: 0.0, means: vec![0.0; columns], products: vec![0.0; row_start(columns)] }
    }

    pub fn heap_bytes(columns: usize) -> usize {
        (columns + row_start(columns)) * size_of::<f64>()
    }

    pub fn count(&self) -> f64 {
        self.count
    }

    pub fn means(&self) -> &[f64] {
        &self.means
    }

    /// Returns the products of a column with each one up to itself.
    pub fn products(&self, column: usize) -> &[f64] {
        &self.products[row_start(column)..][..=column]
    }

    pub fn sum_of_squares(&self, column: usize) -> f64 {
        self.products(column)[column]
    }

    pub fn variance(&self, column: usize) -> f64 {
        self.sum_of_squares(column) / self.count.max(1.0)
    }

    /// `scratch` is as long as `sample`.
    pub fn add(&mut self, sample: &[f64], scratch: &mut [f64]) {
        let share = 1.0 / (self.count + 1.0);
        for ((deviation, mean), value) in scratch.iter_mut().zip(&mut self.means).zip(sample) {
            *deviation = value - *mean;
            *mean += share * *deviation;
        }
        for (row, deviation) in scratch.iter().enumerate() {
            add_scaled(&mut self.products[row_start(row)..][..=row], self.count * share * deviation, scratch);
        }
        self.count += 1.0;
    }

    /// Leaves each sample so far this share of its count. At 0, the means stay until the next sample replaces them.
    pub fn discount(&mut self, kept: f64) {
        self.count *= kept;
        self.products.iter_mut().for_each(|product| *product *= kept);
    }

    /// Writes how far each of `values` is from its column's mean.
    pub fn centre(&self, values: &[f64], deviations: &mut [f64]) {
        let differences = values.iter().zip(&self.means).map(|(value, mean)| value - mean);
        deviations.iter_mut().zip(differences).for_each(|(deviation, difference)| *deviation = difference);
    }

    /// Rewrites the past as if each sample had been `moved`.
    pub fn move_columns(&mut self, places: &[Option<usize>], columns: usize) {
        let mut products = vec![0.0; row_start(columns)];
        let kept = || places[..self.means.len()].iter().enumerate().filter_map(|(old, place)| Some((old, (*place)?)));
        for (old_row, row) in kept() {
            for (old_column, column) in kept().filter(|&(_, column)| column <= row) {
                products[row_start(row) + column] += self.products(old_row.max(old_column))[old_row.min(old_column)];
            }
        }
        *self = Self { count: self.count, means: moved(&self.means, places, columns), products };
    }

    /// Rewrites the past as if the column had always held `value`.
    pub fn reset_column(&mut self, column: usize, value: f64) {
        self.means[column] = value;
        self.products[row_start(column)..][..column].fill(0.0);
        (column..self.means.len()).for_each(|row| self.products[row_start(row) + column] = 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn matches_two_passes_over_discounted_samples_at_a_large_offset() {
        let (mut scatter, mut draw, mut samples) = (Scatter::new(3), gaussians(9), Vec::<(f64, [f64; 3])>::new());
        for round in 0..100 {
            let sample = [1e6 + draw(), draw(), 1e-3 * draw()];
            scatter.add(&sample, &mut [0.0; 3]);
            samples.push((1.0, sample));
            if round % 30 == 29 {
                scatter.discount(0.6);
                samples.iter_mut().for_each(|(count, _)| *count *= 0.6);
            }
        }
        let sum =
            |term: &dyn Fn(&[f64; 3]) -> f64| samples.iter().map(|(count, sample)| count * term(sample)).sum::<f64>();
        let means = [0, 1, 2].map(|column| sum(&|sample| sample[column]) / sum(&|_| 1.0));
        assert_close(scatter.count(), sum(&|_| 1.0), 1e-12);
        for row in 0..3 {
            assert_close(scatter.means()[row], means[row], 1e-12);
            for (column, &product) in scatter.products(row).iter().enumerate() {
                assert_close(
                    product,
                    sum(&|sample| (sample[row] - means[row]) * (sample[column] - means[column])),
                    1e-8,
                );
            }
        }
    }

    #[test]
    fn moving_the_columns_is_moving_every_sample() {
        let (places, mut draw) = ([Some(0), Some(2), Some(2), None, Some(3)], crate::testing::gaussians(9));
        let (mut actual, mut expected) = (Scatter::new(5), Scatter::new(4));
        for _ in 0..30 {
            let sample = [(); 5].map(|()| 2.0 + draw());
            actual.add(&sample, &mut [0.0; 5]);
            expected.add(&[sample[0], 0.0, sample[1] + sample[2], sample[4]], &mut [0.0; 4]);
        }
        actual.move_columns(&places, 4);
        let pairs = actual.means.iter().chain(&actual.products).zip(expected.means.iter().chain(&expected.products));
        pairs.for_each(|(&actual, &expected)| crate::testing::assert_close(actual, expected, 1e-12));
    }
}
