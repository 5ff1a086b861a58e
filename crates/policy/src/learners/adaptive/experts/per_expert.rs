//! One number for each expert. Only this file knows where each family stands among the vector lanes.

use core::ops::Range;

use serde::{Deserialize, Serialize};

use super::{cross_asset, scalar, trends};
use crate::linalg::lanes::{LANES, Lanes};

const SCALARS: Range<usize> = 0..scalar::BLOCKS;
const TRENDS: Range<usize> = SCALARS.end..SCALARS.end + trends::BLOCKS;
const OWN_LAGS: usize = TRENDS.end;
const CROSS_ASSET: Range<usize> = OWN_LAGS + 1..OWN_LAGS + 1 + cross_asset::BLOCKS;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct PerExpert([Lanes; CROSS_ASSET.end]);

impl PerExpert {
    pub fn blocks(&self) -> &[Lanes] {
        &self.0
    }

    pub fn blocks_mut(&mut self) -> &mut [Lanes] {
        &mut self.0
    }

    pub fn values(&self) -> &[f64] {
        self.0.as_flattened()
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        self.0.as_flattened_mut()
    }

    /// Scales the numbers so that they sum to 1.
    pub fn normalize(&mut self) {
        let total: f64 = self.values().iter().sum();
        self.values_mut().iter_mut().for_each(|value| *value /= total);
    }

    pub fn scalars(&self) -> &[Lanes] {
        &self.0[SCALARS]
    }

    pub fn scalars_mut(&mut self) -> &mut [Lanes] {
        &mut self.0[SCALARS]
    }

    pub fn null(&self) -> f64 {
        self.scalars().as_flattened()[scalar::NULL]
    }

    pub fn null_mut(&mut self) -> &mut f64 {
        &mut self.scalars_mut().as_flattened_mut()[scalar::NULL]
    }

    pub fn challengers(&self) -> &[f64] {
        &self.scalars().as_flattened()[scalar::CHALLENGERS]
    }

    pub fn challengers_mut(&mut self) -> &mut [f64] {
        &mut self.scalars_mut().as_flattened_mut()[scalar::CHALLENGERS]
    }

    pub fn trends(&self) -> &[Lanes] {
        &self.0[TRENDS]
    }

    pub fn trends_mut(&mut self) -> &mut [Lanes] {
        &mut self.0[TRENDS]
    }

    /// Each nested regression has one block, with the one on the asset's own lags first.
    pub fn regressions(&self) -> &[Lanes] {
        &self.0[OWN_LAGS..CROSS_ASSET.end]
    }

    pub fn regressions_mut(&mut self) -> &mut [Lanes] {
        &mut self.0[OWN_LAGS..CROSS_ASSET.end]
    }

    /// Returns the number of the regression on the most lags of every asset's returns, which every game has.
    pub fn widest_on_returns(&self) -> f64 {
        self.0[CROSS_ASSET.start][LANES - 1]
    }

    pub fn widest_on_returns_mut(&mut self) -> &mut f64 {
        &mut self.0[CROSS_ASSET.start][LANES - 1]
    }

    /// Sets the numbers of all but the first `families` across assets to zero, and returns what they summed to.
    pub fn keep_cross_asset(&mut self, families: usize) -> f64 {
        self.0[CROSS_ASSET][families..].as_flattened_mut().iter_mut().map(core::mem::take).sum()
    }
}
