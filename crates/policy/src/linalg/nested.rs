//! Bayesian regressions on the first 1, 2, 3... inputs, all for the price of the widest.
//!
//! On the projected inputs the coefficients are independent, so a narrower model's forecast is a partial sum.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize, Serializer};

use super::lanes::{LANES, Lanes, apart, load, padded, running_sum, with_best_simd};
use super::ud_factor::UdFactor;
use super::widening::Widening;

/// Evaluates `$body` with `$blocks` as a constant where it is small, which halves the work of a small model.
/// Narrower vectors may have to emulate their multiply-adds, which are too long to unroll.
macro_rules! unrolled_if_small {
    ($simd:expr, $count:expr, $blocks:ident => $body:expr) => { unrolled_if_small!($simd, $count, $blocks => $body; 1 2 3 4) };
    ($simd:expr, $count:expr, $blocks:ident => $body:expr; $($small:literal)+) => {{
        if const { S::f64s::LEN >= LANES } {
            match $count {
                $($small => { let $blocks: usize = $small; return $body; })+
                _ => {}
            }
        }
        let $blocks = $count;
        apart!($simd, $body)
    }};
}

/// Each coefficient has a standard normal prior, so inputs carry their own prior scale.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Saved")]
pub struct NestedRegression {
    factor: UdFactor,
    /// These are the coefficients of the projected inputs.
    coefficients: Vec<Lanes>,
    /// Each is the forecast from the inputs up to that one.
    forecasts: Vec<Lanes>,
}

/// These are most of an `adaptive` session, so they are saved without padding, scratch values or what can be worked out.
#[derive(Serialize, Deserialize)]
struct Saved {
    inputs: u16,
    /// The coefficients come first, and then the factor.
    values: Vec<f64>,
    /// They are here only if the coefficients have changed since `predict`.
    forecasts: Option<Vec<Lanes>>,
}

impl Serialize for NestedRegression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let inputs = self.factor.inputs();
        let mut values = Vec::with_capacity(inputs + UdFactor::saved_length(inputs));
        values.extend(&self.coefficients.as_flattened()[..inputs]);
        self.factor.save(&mut values);
        let mut implied = vec![Lanes::default(); self.forecasts.len()];
        with_best_simd!(simd => sum_forecasts(simd, &self.coefficients, &self.factor, &mut implied));
        let mut pairs = implied.as_flattened().iter().zip(self.forecasts.as_flattened());
        let forecasts = pairs.any(|(implied, own)| implied.to_bits() != own.to_bits()).then(|| self.forecasts.clone());
        Saved { inputs: inputs.try_into().map_err(serde::ser::Error::custom)?, values, forecasts }.serialize(serializer)
    }
}

impl TryFrom<Saved> for NestedRegression {
    type Error = &'static str;

    fn try_from(Saved { inputs, values, forecasts }: Saved) -> Result<Self, Self::Error> {
        let (inputs, blocks) = (usize::from(inputs), usize::from(inputs).div_ceil(LANES));
        if values.len() != inputs + UdFactor::saved_length(inputs) {
            return Err("a regression has the wrong number of values");
        }
        let (factor, mut coefficients) =
            (UdFactor::restore(inputs, 1.0, &values[inputs..]), vec![Lanes::default(); blocks]);
        coefficients.as_flattened_mut()[..inputs].copy_from_slice(&values[..inputs]);
        let forecasts = forecasts.unwrap_or_else(|| {
            let mut implied = vec![Lanes::default(); blocks];
            with_best_simd!(simd => sum_forecasts(simd, &coefficients, &factor, &mut implied));
            implied
        });
        Ok(Self { factor, coefficients, forecasts })
    }
}

#[inline(always)]
fn sum_forecasts<S: Simd>(simd: S, coefficients: &[Lanes], factor: &UdFactor, forecasts: &mut [Lanes]) {
    let mut total = f64x4::splat(simd, 0.0);
    for ((forecasts, coefficients), sample) in forecasts.iter_mut().zip(coefficients).zip(factor.sample()) {
        let (_, totals) = running_sum(&mut total, load(simd, coefficients) * load(simd, &sample.projected));
        totals.store_array(forecasts);
    }
}

impl NestedRegression {
    pub fn new(inputs: usize) -> Self {
        let zeros = vec![Lanes::default(); inputs.div_ceil(LANES)];
        Self { factor: UdFactor::new(inputs, 1.0), coefficients: zeros.clone(), forecasts: zeros }
    }

    pub fn heap_bytes(inputs: usize) -> usize {
        UdFactor::heap_bytes(inputs) + 2 * padded(inputs) * size_of::<f64>()
    }

    /// What `predict` made of the inputs that are kept still stands, so `learn` may follow.
    pub fn widen(&mut self, widening: &Widening) {
        self.factor.widen(widening, 1.0);
        self.coefficients = widening.coefficients(&self.coefficients);
        let mut forecasts = vec![Lanes::default(); self.coefficients.len()];
        // A new input adds nothing to the forecast from those before it.
        for (&forecast, &(place, _)) in self.forecasts.as_flattened().iter().zip(&widening.kept) {
            forecasts.as_flattened_mut()[place..].fill(forecast);
        }
        self.forecasts = forecasts;
    }

    /// Forgets every sample. The next call must be `predict`.
    pub fn restart(&mut self) {
        self.factor.reset(1.0);
        self.coefficients.fill(Lanes::default());
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, inputs: &[Lanes]) {
        unrolled_if_small!(simd, self.coefficients.len(), blocks => self.predict_blocks(simd, &inputs[..blocks]));
    }

    #[inline(always)]
    fn predict_blocks<S: Simd>(&mut self, simd: S, inputs: &[Lanes]) {
        self.factor.project(simd, inputs);
        sum_forecasts(simd, &self.coefficients[..inputs.len()], &self.factor, &mut self.forecasts[..inputs.len()]);
    }

    /// Returns what `predict` made of the first `inputs` inputs.
    pub fn forecast(&self, inputs: usize) -> f64 {
        self.forecasts.as_flattened()[inputs - 1]
    }

    /// Learns the target of the inputs last given to `predict`.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, target: f64, noise_variance: f64) {
        unrolled_if_small!(simd, self.coefficients.len(), blocks => self.learn_blocks(simd, target, noise_variance, blocks));
    }

    #[inline(always)]
    fn learn_blocks<S: Simd>(&mut self, simd: S, target: f64, noise_variance: f64, blocks: usize) {
        self.factor.update(simd, noise_variance, blocks * LANES);
        let gains = self.factor.diagonal()[..blocks].iter().zip(self.factor.sample());
        for ((coefficients, forecasts), (variances, sample)) in
            self.coefficients[..blocks].iter_mut().zip(&self.forecasts[..blocks]).zip(gains)
        {
            let step = load(simd, variances) * load(simd, &sample.normalized) * (target - load(simd, forecasts));
            (load(simd, coefficients) + step).store_array(coefficients);
        }
    }
}
