//! Recursive ridge regression in Potter's square-root form.
//!
//! Sums run in four fixed lanes with no fused multiply-add, so every CPU gets the same bits
//! whichever vector instructions it uses.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

const LANES: usize = 4;
/// Up to this many blocks per row, `potter_update` needs no scratch space on the heap.
const REGISTER_WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(align(32))]
struct Block([f64; LANES]);

impl Block {
    #[inline(always)]
    fn add_scaled(&mut self, scale: f64, other: &Self) {
        self.0 = std::array::from_fn(|lane| self.0[lane] + scale * other.0[lane]);
    }
}

#[inline(always)]
fn dot(left: &[Block], right: &[Block]) -> f64 {
    let mut sum = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        sum = std::array::from_fn(|lane| sum[lane] + left.0[lane] * right.0[lane]);
    }
    (sum[0] + sum[2]) + (sum[1] + sum[3])
}

/// The weights that minimise Σ (y − wᵀx)² + λ‖w‖² over the samples seen.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ridge {
    weights: Vec<f64>,
    /// Rows of S, where S Sᵀ = (λI + Σ x xᵀ)⁻¹, then a row of scratch space if rows are wide.
    root: Vec<Block>,
    samples: u64,
}

impl Ridge {
    pub fn new(features: usize, lambda: f64) -> Self {
        let root = vec![Block::default(); Self::blocks(features)];
        let mut ridge = Self { weights: vec![0.0; features], root, samples: 0 };
        ridge.reset(lambda);
        ridge
    }

    /// Forgets every sample.
    pub fn reset(&mut self, lambda: f64) {
        let width = self.weights.len().div_ceil(LANES);
        self.root.fill(Block::default());
        for row in 0..self.weights.len() {
            self.root[row * width + row / LANES].0[row % LANES] = 1.0 / lambda.sqrt();
        }
        self.weights.fill(0.0);
        self.samples = 0;
    }

    fn blocks(features: usize) -> usize {
        let width = features.div_ceil(LANES);
        (features + usize::from(width > REGISTER_WIDTH)) * width
    }

    pub fn heap_bytes(features: usize) -> usize {
        Self::blocks(features) * size_of::<Block>() + features * size_of::<f64>()
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    pub fn predict(&self, features: &[f64]) -> f64 {
        let (weight_blocks, weight_rest) = self.weights.as_chunks::<LANES>();
        let (feature_blocks, feature_rest) = features.as_chunks::<LANES>();
        let mut sum = [0.0; LANES];
        for (weights, features) in weight_blocks.iter().zip(feature_blocks) {
            sum = std::array::from_fn(|lane| sum[lane] + weights[lane] * features[lane]);
        }
        let blocks = (sum[0] + sum[2]) + (sum[1] + sum[3]);
        weight_rest.iter().zip(feature_rest).fold(blocks, |sum, (weight, feature)| sum + weight * feature)
    }

    pub fn learn(&mut self, features: &[f64], target: f64) {
        let error = target - self.predict(features);
        potter_update(&mut self.root, &mut self.weights, features, error);
        self.samples += 1;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn potter_update(root: &mut [Block], weights: &mut [f64], features: &[f64], error: f64) {
    /// A width known at compile time keeps Sᵀx in registers.
    macro_rules! by_width {
        ($($width:literal)+) => {
            match features.len().div_ceil(LANES) {
                $($width => rank_one(root, &mut [Block::default(); $width], weights, features, error),)+
                width => {
                    let (rows, scratch) = root.split_at_mut(features.len() * width);
                    rank_one(rows, scratch, weights, features, error);
                    scratch.fill(Block::default());
                }
            }
        };
    }
    by_width!(1 2 3 4 5 6 7 8);
}

/// `projected` starts as zeros and becomes Sᵀx.
#[inline(always)]
fn rank_one(rows: &mut [Block], projected: &mut [Block], weights: &mut [f64], features: &[f64], error: f64) {
    let width = projected.len();
    for (row, &feature) in rows.chunks_exact(width).zip(features) {
        for (sum, block) in projected.iter_mut().zip(row) {
            sum.add_scaled(feature, block);
        }
    }
    let variance = 1.0 + dot(projected, projected);
    let step = error / variance;
    let shrink = -1.0 / (variance + variance.sqrt());
    for (row, weight) in rows.chunks_exact_mut(width).zip(weights) {
        let gain = dot(row, projected);
        *weight += step * gain;
        for (block, direction) in row.iter_mut().zip(&*projected) {
            block.add_scaled(shrink * gain, direction);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn samples() -> impl Strategy<Value = Vec<(Vec<f64>, f64)>> {
        (1..45_usize).prop_flat_map(|features| {
            prop::collection::vec((prop::collection::vec(-10.0..10.0, features), -10.0..10.0), 1..80)
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn matches_a_direct_solve(samples in samples(), log_lambda in -3.0..3.0) {
            let (features, lambda) = (samples[0].0.len(), 10_f64.powf(log_lambda));
            let mut ridge = Ridge::new(features, lambda);
            let mut gram = DMatrix::identity(features, features) * lambda;
            let mut moment = DVector::zeros(features);
            for (x, y) in &samples {
                ridge.learn(x, *y);
                let x = DVector::from_column_slice(x);
                gram += &x * x.transpose();
                moment += x * *y;
            }
            let direct = gram.cholesky().unwrap().solve(&moment);
            let difference = DVector::from_column_slice(ridge.weights()) - &direct;
            prop_assert!(difference.norm() <= 1e-7 * (1.0 + direct.norm()));
        }

        #[test]
        fn vector_instructions_change_no_bit(samples in samples()) {
            let features = samples[0].0.len();
            let (mut dispatched, mut portable) = (Ridge::new(features, 0.1), Ridge::new(features, 0.1));
            for (x, y) in &samples {
                dispatched.learn(x, *y);
                let error = y - portable.predict(x);
                let mut scratch = vec![Block::default(); features.div_ceil(LANES)];
                rank_one(&mut portable.root, &mut scratch, &mut portable.weights, x, error);
            }
            prop_assert_eq!(dispatched.weights(), portable.weights());
        }
    }
}
