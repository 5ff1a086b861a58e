//! The leading principal components of the assets' correlations, found one round at a time by candid covariance-free
//! incremental PCA (Weng, Zhang and Hwang, 2003).

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::cholesky::dot;
use super::constants::{CORRELATION_KEPT, CORRELATION_SPAN, FACTORS, SEED, SMALLEST_MOVE};
use super::factors::{Loadings, PerFactor};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Correlation {
    /// Each column tends to an eigenvector times its eigenvalue.
    components: Vec<PerFactor>,
    /// These are shrunk toward independence, since an optimiser seeks out the errors of a correlation matrix (Pedersen,
    /// Babu and Levine, 2021).
    pub loadings: Vec<Loadings>,
}

/// This is what a round shows of an asset whose volatility is known.
#[derive(Clone, Copy, Debug)]
pub struct Surprise {
    pub asset: usize,
    /// The forecast's error has a variance of 1. It is zero if the asset had no bar.
    pub error: f64,
    /// The round takes this share of the asset's averages.
    pub rate: f64,
}

impl Surprise {
    pub fn new(asset: usize, error: Option<f64>, returns: f64) -> Self {
        let rate = if error.is_some() { 1.0 / returns.min(CORRELATION_SPAN) } else { 0.0 };
        Self { asset, error: error.unwrap_or(0.0), rate }
    }
}

impl Correlation {
    pub const BYTES_PER_ASSET: usize = size_of::<PerFactor>() + size_of::<Loadings>();

    pub fn grow(&mut self, assets: usize) {
        self.components.reserve_exact(assets.saturating_sub(self.components.len()));
        self.loadings.reserve_exact(assets.saturating_sub(self.loadings.len()));
        self.components.resize(assets, [0.0; FACTORS]);
        self.loadings.resize(assets, Loadings::INDEPENDENT);
    }

    /// An asset that is left out of `surprises` counts as independent until it is back.
    pub fn learn(&mut self, surprises: &mut [Surprise]) {
        let mut scales = [0.0; FACTORS];
        for (factor, scale) in scales.iter_mut().enumerate() {
            let (mut square, mut product) = (SMALLEST_MOVE, 0.0);
            for surprise in &*surprises {
                let entry = self.components[surprise.asset][factor];
                (square, product) = (square + entry * entry, product + entry * surprise.error);
            }
            let score = product / square.sqrt();
            (square, product) = (SMALLEST_MOVE, 0.0);
            for surprise in &*surprises {
                let entry = &mut self.components[surprise.asset][factor];
                *entry += surprise.rate * (surprise.error * score + SEED - *entry);
                (square, product) = (square + *entry * *entry, product + *entry * surprise.error);
            }
            // The next component sees only what this one leaves.
            let explained = product / square;
            for surprise in surprises.iter_mut().filter(|surprise| surprise.rate > 0.0) {
                surprise.error -= explained * self.components[surprise.asset][factor];
            }
            *scale = 1.0 / square.sqrt().sqrt();
        }
        self.loadings.fill(Loadings::INDEPENDENT);
        for &Surprise { asset, .. } in &*surprises {
            let common: PerFactor = core::array::from_fn(|factor| self.components[asset][factor] * scales[factor]);
            let explained = dot(&common, &common);
            let kept = CORRELATION_KEPT / explained.max(1.0);
            let root = kept.sqrt();
            self.loadings[asset] =
                Loadings { common: common.map(|entry| entry * root), specific: 1.0 - kept * explained };
        }
    }

    /// Returns the variance of positions in units of risk, under the correlations as they were measured.
    pub fn variance(&self, positions: &[f64]) -> f64 {
        super::factors::variance(&self.loadings, positions, 1.0 / CORRELATION_KEPT)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn it_gives_the_risks_of_the_dense_running_correlation() {
        const ASSETS: usize = 30;
        let (mut correlation, mut draw, mut dense) =
            (Correlation::default(), gaussians(1), DMatrix::zeros(ASSETS, ASSETS));
        correlation.grow(ASSETS);
        for round in 1..=1_000 {
            let (market, sectors) = (draw(), [draw(), draw(), draw()]);
            let errors = DVector::from_fn(ASSETS, |asset, _| 0.6 * market + 0.48 * sectors[asset % 3] + 0.64 * draw());
            let rate = 1.0 / f64::from(round).min(CORRELATION_SPAN);
            dense.ger(rate, &errors, &errors, 1.0 - rate);
            let surprise = |asset| Surprise::new(asset, Some(errors[asset]), f64::from(round));
            correlation.learn(&mut (0..ASSETS).map(surprise).collect::<Vec<_>>());
        }
        for by_sector in [[1.0, 1.0, 1.0], [1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0, 1.0, -2.0]] {
            let positions = DVector::from_fn(ASSETS, |asset, _| by_sector[asset % 3]);
            assert_close(
                correlation.variance(positions.as_slice()).sqrt(),
                positions.dot(&(&dense * &positions)).sqrt(),
                0.08,
            );
        }
    }
}
