//! With a fill delay of d, the forecasts that wait for their returns. Each is judged by the asset's (d + 1)th bar after it.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::ensemble::Ensemble;
use super::overlap::Overlap;
use crate::learners::adaptive::experts::{CrossAssetModels, PastExperts};
use crate::learners::adaptive::features::{FeatureRegressions, PastFeatures};
use crate::linalg::widening::Widening;

/// The ring turns with the asset's own bars, so a move that catches up after a gap judges no forecast made within it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PendingForecasts {
    ring: Vec<PastForecast>,
    current: usize,
    pub overlap: Overlap,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PastForecast {
    /// This is the experts' bounded average.
    pub mean: f64,
    pub experts: PastExperts,
    pub features: PastFeatures,
}

impl PendingForecasts {
    /// There are none without a delay.
    pub fn new(models: &[CrossAssetModels], features: usize, delay: usize) -> Option<Self> {
        let blank =
            || PastForecast { mean: 0.0, experts: PastExperts::blank(models), features: PastFeatures::blank(features) };
        (delay > 0).then(|| Self { ring: vec![blank(); delay + 1], current: 0, overlap: Overlap::new(delay) })
    }

    pub fn heap_bytes(models: &[CrossAssetModels], features: usize, delay: usize) -> usize {
        let each = size_of::<PastForecast>() + PastExperts::heap_bytes(models) + PastFeatures::heap_bytes(features);
        if delay > 0 { (delay + 1) * each } else { 0 }
    }

    pub fn grow(&mut self, widenings: &[Widening], features: usize) {
        for past in &mut self.ring {
            past.experts.grow(widenings);
            past.features.grow(features);
        }
    }

    /// Moves on to the oldest forecast, which the new bar judges. The newest is then recorded in its place.
    pub fn turn(&mut self) -> &mut PastForecast {
        self.current = (self.current + 1) % self.ring.len();
        self.current()
    }

    pub fn current(&mut self) -> &mut PastForecast {
        &mut self.ring[self.current]
    }
}

impl PastForecast {
    /// Trades places with the newest forecast, so doing it twice changes nothing.
    #[inline(never)]
    pub fn swap(&mut self, ensemble: &mut Ensemble, features: &mut FeatureRegressions) {
        core::mem::swap(&mut self.mean, &mut ensemble.forecast.mean);
        self.experts.swap(&mut ensemble.experts);
        self.features.swap(features);
    }
}
