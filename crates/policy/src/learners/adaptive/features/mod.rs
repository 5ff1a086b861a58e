//! Features, which are the user's side inputs. Their forecasts add to what the returns say of themselves.

mod explain;
mod past;
mod regression;
mod standardizer;
mod transforms;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

pub use explain::{BELIEVED, belief};
pub use past::PastFeatures;
pub use transforms::Transforms;

use super::constants::FEATURE_PRIOR;
use crate::forecast::PerHorizon;
use crate::learners::learner::lengthen;
use regression::FeatureRegression;

/// These are the regressions of one asset's return on each feature. All their returns are in the asset's unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FeatureRegressions {
    regressions: Vec<FeatureRegression>,
    pub discounted_return: PerHorizon,
    /// This is the probability that every feature is useless.
    pub null_probability: f64,
}

/// The more features there are, the less each is believed, so useless ones do about the same harm in all.
fn prior_of_each(features: usize) -> f64 {
    FEATURE_PRIOR / (1 + features) as f64
}

impl FeatureRegressions {
    pub fn new(features: usize) -> Self {
        let regressions = vec![FeatureRegression::new(prior_of_each(features)); features];
        Self { regressions, discounted_return: PerHorizon::default(), null_probability: 1.0 }
    }

    pub fn heap_bytes(features: usize) -> usize {
        features * size_of::<FeatureRegression>()
    }

    pub fn grow(&mut self, features: usize) {
        lengthen(&mut self.regressions, features, FeatureRegression::new(prior_of_each(features)));
    }

    pub fn is_empty(&self) -> bool {
        self.regressions.is_empty()
    }

    pub fn believes(&self, feature: usize) -> bool {
        self.regressions[feature].null_probability <= 1.0 - BELIEVED
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, error: f64, noise_variance: f64) {
        let prior = prior_of_each(self.regressions.len());
        for regression in &mut self.regressions {
            regression.learn(simd, error, noise_variance, prior);
        }
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, features: &[Transforms]) {
        let mut discounted_return = f64x8::splat(simd, 0.0);
        let mut null_probability = 1.0;
        for (regression, transforms) in self.regressions.iter_mut().zip(features) {
            discounted_return += regression.predict(simd, transforms);
            null_probability *= regression.null_probability;
        }
        self.discounted_return = discounted_return.to_array();
        self.null_probability = null_probability;
    }
}
