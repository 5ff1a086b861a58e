//! How a regression's inputs move when more are put among them.

use sbetc_base::prelude::*;

use super::lanes::{LANES, Lanes};

/// The old inputs keep their order. The last of them may be dropped, and a new input counts as having always been 0.
pub struct Widening {
    /// This is the number of inputs afterwards.
    pub inputs: usize,
    /// Each input that is kept has its new place, and the factor by which its values are multiplied from now on.
    pub kept: Vec<(usize, f64)>,
}

impl Widening {
    /// Returns old inputs as they are afterwards.
    pub fn apply(&self, inputs: &[f64]) -> Vec<Lanes> {
        self.moved(inputs, |input, factor| input * factor)
    }

    /// Returns the coefficients that give the same forecasts afterwards.
    pub fn coefficients(&self, coefficients: &[Lanes]) -> Vec<Lanes> {
        self.moved(coefficients.as_flattened(), |coefficient, factor| coefficient / factor)
    }

    /// Puts each value in its new place, as `rescale` makes it of the value and its factor.
    pub fn moved(&self, values: &[f64], rescale: fn(f64, f64) -> f64) -> Vec<Lanes> {
        let mut moved = vec![Lanes::default(); self.inputs.div_ceil(LANES)];
        for (&value, &(place, factor)) in values.iter().zip(&self.kept) {
            moved.as_flattened_mut()[place] = rescale(value, factor);
        }
        moved
    }
}
