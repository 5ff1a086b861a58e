//! The inputs of the experts that are autoregressions on the asset's own returns.

use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use crate::learners::adaptive::constants::OWN_LAG_PRIORS;
use crate::linalg::lanes::{LANES, Lanes, load};

/// The four experts are AR(1), AR(2), AR(3), and AR(3) with an intercept. Each uses this many of the inputs.
pub const WIDTHS: [usize; LANES] = [1, 2, 3, 4];
pub const DESCRIPTIONS: [&str; LANES] = [
    "its own last return or two",
    "its own last two returns",
    "its own last three returns",
    "its own last three returns and a drift",
];
const INTERCEPT: usize = LANES - 1;

/// The newest return comes first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct OwnLags(Lanes);

impl OwnLags {
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, newest: f64) {
        load(simd, &self.0).shift_elements_right::<1>(newest).store_array(&mut self.0);
    }

    /// Returns the inputs in units, each times its coefficient's prior standard deviation.
    #[inline(always)]
    pub fn inputs<S: Simd>(&self, simd: S, unit: f64) -> Lanes {
        let mut inputs = load(simd, &self.0);
        inputs[INTERCEPT] = unit;
        (inputs * (load(simd, &OWN_LAG_PRIORS) / unit)).to_array()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, with_simd};

    #[test]
    fn the_inputs_are_the_last_three_returns_in_units_and_then_one() {
        let mut lags = OwnLags::default();
        with_simd!(simd => [10.0, 2.0, -4.0, 6.0].into_iter().for_each(|value| lags.push(simd, value)));
        let inputs = with_simd!(simd => lags.inputs(simd, 2.0));
        for ((input, prior), in_units) in inputs.into_iter().zip(OWN_LAG_PRIORS).zip([3.0, -2.0, 1.0, 1.0]) {
            assert_close(input, prior * in_units, 1e-15);
        }
    }
}
