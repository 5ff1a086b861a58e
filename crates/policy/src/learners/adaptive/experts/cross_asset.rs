//! The inputs of the experts that read every asset's past, as a vector autoregression does. All assets share them.
//!
//! The inputs come in rows, with one value for each asset. Their priors shrink with the lag, like the Minnesota prior.

use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use crate::learners::adaptive::constants::{
    AVERAGE_PRIOR_SHARE, AVERAGE_RATES, AVERAGE_ROWS, FEEDBACK_PRIOR, FEEDBACK_ROWS, INTERCEPT_PRIOR, LAG_PRIOR_DECAY,
    MOST_AVERAGED_ASSETS, MOST_COEFFICIENTS, NEGLIGIBLE, RETURN_PRIOR, RETURN_ROWS,
};
use crate::linalg::lanes::{LANES, Lanes, load, padded};
use crate::linalg::widening::Widening;

const FAMILIES: [(Family, [usize; LANES]); 3] =
    [(Family::Returns, RETURN_ROWS), (Family::Feedback, FEEDBACK_ROWS), (Family::Averages, AVERAGE_ROWS)];
pub const BLOCKS: usize = FAMILIES.len();

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Family {
    /// Each row is one lag of the returns.
    Returns,
    /// Rows of returns alternate with their forecasts. Those act as a filter's state, and so spare many lags.
    Feedback,
    /// Each row is one exponential average of the returns, for trends that the assets share.
    Averages,
}

impl Family {
    fn rows_per_lag(self) -> usize {
        match self {
            Self::Returns | Self::Averages => 1,
            Self::Feedback => 2,
        }
    }
}

/// These are one family's four experts, each of which uses the inputs of the one before it and more.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct CrossAssetModels {
    family: Family,
    rows: [usize; LANES],
    /// Each expert has this many inputs, counting its intercept.
    pub widths: [usize; LANES],
}

impl CrossAssetModels {
    /// Returns the families that a game of this many assets can afford, with as many rows as it can.
    pub fn affordable(assets: usize) -> Vec<Self> {
        let most_rows = (MOST_COEFFICIENTS / assets).max(1);
        let is_affordable = |(family, _): &(Family, _)| match family {
            Family::Returns | Family::Feedback => most_rows >= family.rows_per_lag(),
            Family::Averages => assets <= MOST_AVERAGED_ASSETS,
        };
        let cut_to_size = |(family, wanted): (Family, [usize; LANES])| {
            let rows = wanted.map(|rows| rows.min(most_rows));
            Self { family, rows, widths: rows.map(|rows| 1 + rows * assets) }
        };
        FAMILIES.into_iter().filter(is_affordable).map(cut_to_size).collect()
    }

    pub fn widest(&self) -> usize {
        self.widths[LANES - 1]
    }

    pub fn descriptions(&self) -> [String; LANES] {
        self.rows.map(|rows| match (self.family, rows) {
            (Family::Returns, 1) => "every asset's last return".into(),
            (Family::Returns, _) => format!("every asset's last {rows} returns"),
            (Family::Feedback, _) => "hidden factors shared by the assets".into(),
            (Family::Averages, _) => "trends shared by the assets".into(),
        })
    }

    /// Returns the prior standard deviation of a coefficient in this row.
    fn prior(&self, row: usize, assets: usize) -> f64 {
        let lag = (row / self.family.rows_per_lag()) as f64;
        let holds_forecasts = row % self.family.rows_per_lag() == 1;
        let first = if holds_forecasts { FEEDBACK_PRIOR } else { RETURN_PRIOR } / (assets as f64).sqrt();
        match self.family {
            Family::Averages => AVERAGE_PRIOR_SHARE * first,
            Family::Returns | Family::Feedback => {
                first / (1.0 + LAG_PRIOR_DECAY.0 * lag + LAG_PRIOR_DECAY.1 * lag * lag)
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CrossAssetInputs {
    pub models: CrossAssetModels,
    /// The intercept's 1 comes first, and then the rows, newest first.
    values: Vec<Lanes>,
    /// Each is a coefficient's prior standard deviation over its asset's unit. They are zero in the padding.
    #[serde(skip)]
    scales: Vec<Lanes>,
    /// These are the values times their scales, as of the last `push`.
    #[serde(skip)]
    inputs: Vec<Lanes>,
}

impl CrossAssetInputs {
    pub fn new(models: CrossAssetModels) -> Self {
        let zeros = vec![Lanes::default(); models.widest().div_ceil(LANES)];
        let (mut values, mut scales) = (zeros.clone(), zeros.clone());
        values[0][0] = 1.0;
        scales[0][0] = INTERCEPT_PRIOR;
        Self { models, values, scales, inputs: zeros }
    }

    /// Makes again what is not saved.
    pub fn restore(&mut self, units: &[f64]) {
        *self = Self { values: core::mem::take(&mut self.values), ..Self::new(self.models) };
        self.set_units(units);
    }

    pub fn heap_bytes(models: &CrossAssetModels) -> usize {
        size_of::<Self>() + 3 * padded(models.widest()) * size_of::<f64>()
    }

    pub fn inputs(&self) -> &[Lanes] {
        &self.inputs
    }

    /// Makes room for more assets, and returns how the inputs have moved. `models` may afford fewer rows than before,
    /// and `units` has every asset's.
    pub fn grow(&mut self, models: CrossAssetModels, units: &[f64]) -> Widening {
        let (old, assets) = ((self.models.widest() - 1) / self.models.rows[LANES - 1], units.len());
        // The inputs carry their priors, which narrow with the number of assets.
        let of_row = |row: usize| {
            let factor = models.prior(row, assets) / models.prior(row, old);
            (0..old).map(move |asset| (1 + row * assets + asset, factor))
        };
        let kept = core::iter::once((0, 1.0)).chain((0..models.rows[LANES - 1]).flat_map(of_row)).collect();
        let widening = Widening { inputs: models.widest(), kept };
        *self = Self {
            values: widening.moved(self.values.as_flattened(), |value, _| value),
            inputs: widening.apply(self.inputs.as_flattened()),
            ..Self::new(models)
        };
        self.set_units(units);
        widening
    }

    /// An asset's unit is zero until it has moved, and its inputs are zero for as long.
    pub fn set_units(&mut self, units: &[f64]) {
        let rows = self.scales.as_flattened_mut()[1..self.models.widest()].chunks_exact_mut(units.len());
        for (row, scales) in rows.enumerate() {
            let prior = self.models.prior(row, units.len());
            for (scale, &unit) in scales.iter_mut().zip(units) {
                *scale = if unit > 0.0 { prior / unit } else { 0.0 };
            }
        }
    }

    /// `newest` holds each asset's return, and then what had been forecast for each.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, newest: &[f64]) {
        let newest = &newest[..newest.len() / 2 * self.models.family.rows_per_lag()];
        let values = &mut self.values.as_flattened_mut()[1..];
        if let Family::Averages = self.models.family {
            for (averages, rate) in values.chunks_exact_mut(newest.len()).zip(AVERAGE_RATES) {
                for (average, value) in averages.iter_mut().zip(newest) {
                    *average += rate * (value - *average) + NEGLIGIBLE;
                }
            }
        } else {
            values.copy_within(..values.len() - newest.len(), newest.len());
            values[..newest.len()].copy_from_slice(newest);
        }
        for ((inputs, values), scales) in self.inputs.iter_mut().zip(&self.values).zip(&self.scales) {
            (load(simd, values) * load(simd, scales)).store_array(inputs);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, with_simd};

    #[test]
    fn each_input_is_its_lag_or_average_in_units_times_its_prior() {
        let (units, mut draw) = ([2.0, 0.5, 3.0], gaussians(7));
        let rounds: Vec<[f64; 6]> = (0..40).map(|_| core::array::from_fn(|_| draw())).collect();
        let back = |lag: usize, column: usize| rounds[rounds.len() - 1 - lag][column];
        let shrunk = |lag: usize| 1.0 + LAG_PRIOR_DECAY.0 * lag as f64 + LAG_PRIOR_DECAY.1 * (lag * lag) as f64;
        for models in CrossAssetModels::affordable(3) {
            let mut shared = CrossAssetInputs::new(models);
            shared.set_units(&units);
            with_simd!(simd => rounds.iter().for_each(|newest| shared.push(simd, newest)));

            let (inputs, padding) = shared.inputs().as_flattened().split_at(models.widest());
            assert!(inputs[0] == INTERCEPT_PRIOR && padding.iter().all(|&input| input == 0.0));
            for (index, &input) in inputs[1..].iter().enumerate() {
                let (row, asset) = (index / 3, index % 3);
                let expected = match models.family {
                    Family::Returns => RETURN_PRIOR / shrunk(row) * back(row, asset),
                    Family::Feedback if row % 2 == 0 => RETURN_PRIOR / shrunk(row / 2) * back(row / 2, asset),
                    Family::Feedback => FEEDBACK_PRIOR / shrunk(row / 2) * back(row / 2, 3 + asset),
                    Family::Averages => {
                        let rate = AVERAGE_RATES[row];
                        let terms =
                            (0..rounds.len()).map(|lag| rate * (1.0 - rate).powi(lag as i32) * back(lag, asset));
                        AVERAGE_PRIOR_SHARE * RETURN_PRIOR * terms.sum::<f64>()
                    }
                };
                assert_close(input, expected / 3_f64.sqrt() / units[asset], 1e-12);
            }
        }
    }

    #[test]
    fn grown_inputs_are_those_of_a_game_whose_new_assets_never_moved() {
        let mut draw = gaussians(16);
        let units: Vec<f64> = (0..20).map(|asset| if asset < 3 { 1.0 + draw().abs() } else { 0.0 }).collect();
        for (few, many) in CrossAssetModels::affordable(3).into_iter().zip(CrossAssetModels::affordable(20)) {
            let (mut grown, mut whole) = (CrossAssetInputs::new(few), CrossAssetInputs::new(many));
            grown.set_units(&units[..3]);
            whole.set_units(&units);
            for round in 0..12 {
                let newest: Vec<f64> = (0..40).map(|column| if column % 20 < 3 { draw() } else { 0.0 }).collect();
                let narrow = [&newest[..3], &newest[20..23]].concat();
                with_simd!(simd => whole.push(simd, &newest));
                with_simd!(simd => grown.push(simd, if round <= 9 { &narrow } else { &newest }));
                if round == 9 {
                    grown.grow(many, &units);
                }
                let pairs = grown.inputs().as_flattened().iter().zip(whole.inputs().as_flattened());
                pairs.filter(|_| round >= 9).for_each(|(&actual, &expected)| assert_close(actual, expected, 1e-12));
            }
        }
    }
}
