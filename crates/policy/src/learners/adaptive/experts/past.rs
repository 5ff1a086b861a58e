//! What the experts forecast at an earlier bar, and the inputs from which they did.

use core::mem::swap;

use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::{CrossAssetInputs, CrossAssetModels, Experts, PerExpert, scalar};
use crate::linalg::lanes::{LANES, Lanes, padded};
use crate::linalg::widening::Widening;

/// While it is blank, every expert is judged alike and learns nothing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PastExperts {
    forecasts: PerExpert,
    scalar_inputs: [Lanes; scalar::BLOCKS],
    /// Each nested regression has its own.
    inputs: Vec<Vec<Lanes>>,
}

impl PastExperts {
    pub fn blank(models: &[CrossAssetModels]) -> Self {
        let zeros = |width: usize| vec![Lanes::default(); width.div_ceil(LANES)];
        let inputs = Experts::regression_widths(models).map(zeros).collect();
        Self { forecasts: PerExpert::default(), scalar_inputs: Default::default(), inputs }
    }

    pub fn heap_bytes(models: &[CrossAssetModels]) -> usize {
        Experts::regression_widths(models).map(|width| size_of::<Vec<Lanes>>() + padded(width) * size_of::<f64>()).sum()
    }

    pub fn grow(&mut self, widenings: &[Widening]) {
        self.inputs.truncate(1 + widenings.len());
        for (inputs, widening) in self.inputs[1..].iter_mut().zip(widenings) {
            *inputs = widening.apply(inputs.as_flattened());
        }
        self.forecasts.keep_cross_asset(widenings.len());
    }

    pub fn clear(&mut self) {
        self.forecasts = PerExpert::default();
        self.scalar_inputs = Default::default();
        self.inputs.iter_mut().for_each(|inputs| inputs.fill(Lanes::default()));
    }

    /// `unit` and `shared` are those with which the experts have just predicted.
    #[inline(always)]
    pub fn record<S: Simd>(&mut self, simd: S, experts: &Experts, unit: f64, shared: &[CrossAssetInputs]) {
        self.forecasts = experts.forecasts;
        self.scalar_inputs = experts.scalars.inputs;
        self.inputs[0][0] = experts.own_lags.inputs(simd, unit);
        self.inputs[1..].iter_mut().zip(shared).for_each(|(inputs, shared)| inputs.copy_from_slice(shared.inputs()));
    }

    /// Trades places with the experts' newest forecasts and averages, so doing it twice changes nothing.
    pub fn swap(&mut self, experts: &mut Experts) {
        swap(&mut self.forecasts, &mut experts.forecasts);
        swap(&mut self.scalar_inputs, &mut experts.scalars.inputs);
    }

    /// The regressions have learned since they saw these inputs, so they must project them again before they learn more.
    #[inline(always)]
    pub fn project<S: Simd>(&self, simd: S, experts: &mut Experts) {
        for (regression, inputs) in experts.regressions.iter_mut().zip(&self.inputs) {
            regression.predict(simd, inputs);
        }
    }
}
