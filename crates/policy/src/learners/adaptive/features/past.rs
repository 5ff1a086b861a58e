//! What the features forecast of one asset at an earlier bar, and the inputs from which they did.

use core::mem::swap;

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::FeatureRegressions;
use super::transforms::PerTransform;
use crate::forecast::ONE_ROUND;
use crate::learners::learner::lengthen;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PastFeatures {
    total: f64,
    /// Each feature has its forecast and its transforms.
    each: Vec<(f64, PerTransform)>,
}

impl PastFeatures {
    pub fn blank(features: usize) -> Self {
        Self { total: 0.0, each: vec![Default::default(); features] }
    }

    pub fn heap_bytes(features: usize) -> usize {
        features * size_of::<(f64, PerTransform)>()
    }

    pub fn grow(&mut self, features: usize) {
        lengthen(&mut self.each, features, Default::default());
    }

    pub fn clear(&mut self) {
        self.total = 0.0;
        self.each.fill(Default::default());
    }

    pub fn record(&mut self, features: &FeatureRegressions) {
        self.total = features.discounted_return[ONE_ROUND];
        for (past, regression) in self.each.iter_mut().zip(&features.regressions) {
            *past = (regression.forecast, regression.inputs);
        }
    }

    /// Trades places with the newest forecasts and inputs, so doing it twice changes nothing.
    pub fn swap(&mut self, features: &mut FeatureRegressions) {
        swap(&mut self.total, &mut features.discounted_return[ONE_ROUND]);
        for ((forecast, inputs), regression) in self.each.iter_mut().zip(&mut features.regressions) {
            swap(forecast, &mut regression.forecast);
            swap(inputs, &mut regression.inputs);
        }
    }
}
