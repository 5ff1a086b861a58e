//! The covariance of a regression's coefficients as U D Uᵀ, updated by the method of Bierman (1977).
//!
//! It is as accurate as a square-root filter, with half the work and no square root.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::lanes::{LANES, Lanes, load, multiply_add, running_sum, sums};
use super::widening::Widening;

/// This many blocks of rows are updated together, which is as many as keep their gains in registers.
const STRIP: usize = 6;

/// Repeats a statement for each index below `STRIP`. A constant index unrolls inner loops and picks a register.
macro_rules! unrolled {
    ($index:ident => $body:expr) => { unrolled!($index => $body; 0 1 2 3 4 5) };
    ($index:ident => $body:expr; $($value:literal)+) => { $({ let $index: usize = $value; $body })+ };
}

/// A tile is four columns of four rows of U.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(align(32))]
struct Tile([Lanes; LANES]);

const IDENTITY: Tile = Tile([[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]]);

/// These are the intermediate results of one sample's update, for a block of inputs.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(align(32))]
pub struct Projection {
    /// This is Uᵀx, which is what is new in each input, given those before it.
    pub projected: Lanes,
    /// This is `projected` over the variance of the error left by the inputs before.
    pub normalized: Lanes,
    /// This is D Uᵀx during an update. After it, it is U D Uᵀx, the Kalman gain times the error's variance.
    pub gains: Lanes,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UdFactor {
    inputs: usize,
    /// U is upper triangular with ones on its diagonal. Each block of columns runs from the top to the diagonal.
    tiles: Vec<Tile>,
    diagonal: Vec<Lanes>,
    sample: Vec<Projection>,
}

#[inline(always)]
fn tiles_before(block: usize) -> usize {
    block * (block + 1) / 2
}

fn entry(tiles: &mut [Tile], row: usize, column: usize) -> &mut f64 {
    &mut tiles[tiles_before(column / LANES) + row / LANES].0[column % LANES][row % LANES]
}

impl UdFactor {
    pub fn new(inputs: usize, variance: f64) -> Self {
        let blocks = inputs.div_ceil(LANES);
        let mut factor = Self {
            inputs,
            tiles: vec![Tile::default(); tiles_before(blocks)],
            diagonal: vec![Lanes::default(); blocks],
            sample: vec![Projection::default(); blocks],
        };
        factor.reset(variance);
        factor
    }

    /// Returns how many values `save` adds.
    pub fn saved_length(inputs: usize) -> usize {
        inputs * (inputs + 3) / 2
    }

    /// Adds all that outlasts an update: for each input, its column of U above the diagonal, its D, and its projection.
    pub fn save(&self, values: &mut Vec<f64>) {
        for column in 0..self.inputs {
            let (block, lane) = (column / LANES, column % LANES);
            let tiles = &self.tiles[tiles_before(block)..][..=block];
            tiles[..block].iter().for_each(|tile| values.extend(tile.0[lane]));
            values.extend(&tiles[block].0[lane][..lane]);
            values.extend([self.diagonal[block][lane], self.sample[block].projected[lane]]);
        }
    }

    /// `values` are those that `save` added, in a factor that began with this `variance`.
    pub fn restore(inputs: usize, variance: f64, mut values: &[f64]) -> Self {
        let mut factor = Self::new(inputs, variance);
        for column in 0..inputs {
            let (block, lane, own) = (column / LANES, column % LANES, &values[..column + 2]);
            let ((whole, rest), tiles) = (own[..column].as_chunks(), &mut factor.tiles[tiles_before(block)..]);
            tiles.iter_mut().zip(whole).for_each(|(tile, &rows)| tile.0[lane] = rows);
            tiles[block].0[lane][..lane].copy_from_slice(rest);
            (factor.diagonal[block][lane], factor.sample[block].projected[lane]) = (own[column], own[column + 1]);
            values = &values[column + 2..];
        }
        factor
    }

    /// The new coefficients are independent of the rest, each with this variance. A sample that was projected stays so.
    pub fn widen(&mut self, widening: &Widening, variance: f64) {
        let mut wider = Self::new(widening.inputs, variance);
        for (column, &(new_column, factor)) in widening.kept.iter().enumerate() {
            for (row, &(new_row, row_factor)) in widening.kept[..column].iter().enumerate() {
                *entry(&mut wider.tiles, new_row, new_column) =
                    *entry(&mut self.tiles, row, column) * (factor / row_factor);
            }
            wider.diagonal.as_flattened_mut()[new_column] = self.diagonal.as_flattened()[column] / (factor * factor);
            wider.sample[new_column / LANES].projected[new_column % LANES] =
                self.sample[column / LANES].projected[column % LANES] * factor;
        }
        *self = wider;
    }

    /// Conditions the other `coefficients` on this one being 0, and then starts it afresh with this variance.
    /// The first step is Bierman's update for a sample of that coefficient alone, with no noise.
    pub fn forget_input(&mut self, input: usize, coefficients: &mut [f64], variance: f64) {
        let diagonal = self.diagonal.as_flattened_mut();
        let mut total = core::mem::replace(&mut diagonal[input], variance);
        for row in 0..=input {
            let old = core::mem::take(entry(&mut self.tiles, row, input));
            self.sample[row / LANES].gains[row % LANES] = old * total;
        }
        *entry(&mut self.tiles, input, input) = 1.0;
        for (column, diagonal) in diagonal.iter_mut().enumerate().take(self.inputs).skip(input + 1) {
            let projected = *entry(&mut self.tiles, input, column);
            let (gain, normalized) = (*diagonal * projected, projected / total);
            for row in 0..column {
                let (entry, gains) = (entry(&mut self.tiles, row, column), &mut self.sample[row / LANES].gains);
                let old = *entry;
                *entry -= gains[row % LANES] * normalized;
                gains[row % LANES] += old * gain;
            }
            *entry(&mut self.tiles, input, column) = 0.0;
            self.sample[column / LANES].gains[column % LANES] = gain;
            *diagonal *= total / (total + gain * projected);
            total += gain * projected;
        }
        let (step, gains) = (coefficients[input] / total, self.sample.iter().flat_map(|sample| sample.gains));
        coefficients[..self.inputs].iter_mut().zip(gains).for_each(|(coefficient, gain)| *coefficient -= gain * step);
        coefficients[input] = 0.0;
    }

    /// Makes the coefficients independent, each with this variance.
    pub fn reset(&mut self, variance: f64) {
        self.tiles.fill(Tile::default());
        (1..=self.diagonal.len()).for_each(|blocks| self.tiles[tiles_before(blocks) - 1] = IDENTITY);
        self.diagonal.fill([variance; LANES]);
    }

    /// Raises each variance in D by `share`, so that every sample so far counts for less, but lets none pass `most`.
    pub fn forget(&mut self, share: f64, most: f64) {
        self.diagonal
            .as_flattened_mut()
            .iter_mut()
            .for_each(|variance| *variance = (*variance * (1.0 + share)).min(most));
    }

    pub fn heap_bytes(inputs: usize) -> usize {
        let blocks = inputs.div_ceil(LANES);
        tiles_before(blocks) * size_of::<Tile>() + blocks * (size_of::<Lanes>() + size_of::<Projection>())
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }

    pub fn diagonal(&self) -> &[Lanes] {
        &self.diagonal
    }

    pub fn sample(&self) -> &[Projection] {
        &self.sample
    }

    /// Starts a sample by projecting its inputs, which fill all the blocks.
    #[inline(always)]
    pub fn project<S: Simd>(&mut self, simd: S, inputs: &[Lanes]) {
        let (tiles, sample) = (&self.tiles[..tiles_before(inputs.len())], &mut self.sample[..inputs.len()]);
        unrolled!(block => if block < inputs.len() {
            sample[block].projected = project_block(simd, tiles, inputs, block);
        });
        for (block, sample) in sample.iter_mut().enumerate().skip(STRIP) {
            sample.projected = project_block(simd, tiles, inputs, block);
        }
    }

    /// Takes in the sample last projected, and returns the variance of its error.
    ///
    /// `inputs` is their number, with or without the padding. A constant unrolls every loop.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, noise_variance: f64, inputs: usize) -> f64 {
        let blocks = inputs.div_ceil(LANES);
        let (tiles, sample) = (&mut self.tiles[..tiles_before(blocks)], &mut self.sample[..blocks]);
        let mut variance = f64x4::splat(simd, noise_variance);
        for (diagonal, sample) in self.diagonal[..blocks].iter_mut().zip(&mut *sample) {
            let (old, projected) = (load(simd, diagonal), load(simd, &sample.projected));
            let (before, after) = running_sum(&mut variance, old * projected * projected);
            (old * projected).store_array(&mut sample.gains);
            (projected / before).store_array(&mut sample.normalized);
            (old * (before / after)).store_array(diagonal);
        }
        let mut top = 0;
        while top < blocks {
            update_strip(simd, tiles, sample, inputs, top);
            top += STRIP;
        }
        variance[0]
    }
}

#[inline(always)]
fn project_block<S: Simd>(simd: S, tiles: &[Tile], inputs: &[Lanes], block: usize) -> Lanes {
    let (tiles, inputs) = (&tiles[tiles_before(block)..][..block + 1], &inputs[..block + 1]);
    let mut columns = [load(simd, &inputs[0]); LANES];
    for (sum, column) in columns.iter_mut().zip(&tiles[0].0) {
        *sum *= load(simd, column);
    }
    for (tile, inputs) in tiles[1..].iter().zip(&inputs[1..]) {
        for (sum, column) in columns.iter_mut().zip(&tile.0) {
            *sum = multiply_add(load(simd, column), load(simd, inputs), *sum);
        }
    }
    sums(columns).to_array()
}

/// Updates the `STRIP` blocks of rows from `top` down: their triangle, then the columns to its right.
#[inline(always)]
fn update_strip<S: Simd>(simd: S, tiles: &mut [Tile], sample: &mut [Projection], inputs: usize, top: usize) {
    let mut gains = [f64x4::splat(simd, 0.0); STRIP];
    unrolled!(row => if let Some(sample) = sample.get(top + row) {
        let block = top + row;
        update_columns(&mut tiles[tiles_before(block) + top..][..row + 1], sample, inputs - block * LANES, &mut gains);
    });
    for (block, sample) in sample.iter().enumerate().skip(top + STRIP) {
        update_columns(&mut tiles[tiles_before(block) + top..][..STRIP], sample, inputs - block * LANES, &mut gains);
    }
    unrolled!(row => if let Some(sample) = sample.get_mut(top + row) {
        gains[row].store_array(&mut sample.gains);
    });
}

/// Updates the first `columns` columns of a stack of tiles; the rest are padding.
#[inline(always)]
fn update_columns<S: Simd>(tiles: &mut [Tile], sample: &Projection, columns: usize, gains: &mut [f64x4<S>; STRIP]) {
    for lane in 0..columns.min(LANES) {
        for (tile, gain) in tiles.iter_mut().zip(&mut *gains) {
            let old = load(gain.simd, &tile.0[lane]);
            multiply_add(*gain, -sample.normalized[lane], old).store_array(&mut tile.0[lane]);
            *gain = multiply_add(old, sample.gains[lane], *gain);
        }
    }
}
