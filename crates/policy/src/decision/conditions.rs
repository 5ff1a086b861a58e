//! What the last bar showed that bears on the next decision, whatever the forecast.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use crate::game::{Arms, Observation, Scale};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Conditions {
    /// This says which assets had no last bar, and is empty if all had one.
    missing: Vec<bool>,
    /// This says which arms must not be entered, and is empty if all may be.
    unavailable: Vec<bool>,
    pub scale: Scale,
    pub bars_per_year: Option<f64>,
}

/// Under these conditions every arm may be played.
pub static UNRESTRICTED: Conditions =
    Conditions { missing: Vec::new(), unavailable: Vec::new(), scale: Scale::Abstract, bars_per_year: None };

impl Conditions {
    /// The room for missing assets is kept, so that a round allocates nothing.
    pub fn new(arms: Arms) -> Self {
        Self { missing: Vec::with_capacity(arms.assets()), ..UNRESTRICTED.clone() }
    }

    #[inline]
    pub fn note(&mut self, observation: &Observation) {
        for (kept, seen) in [(&mut self.missing, observation.missing), (&mut self.unavailable, observation.unavailable)]
        {
            kept.clear();
            if seen.contains(&true) {
                kept.extend_from_slice(seen);
            }
        }
        self.scale = observation.scale;
        self.bars_per_year = observation.bars_per_year.or(self.bars_per_year);
    }

    #[inline]
    pub fn allow_every_arm(&self) -> bool {
        self.missing.is_empty() && self.unavailable.is_empty()
    }

    pub fn missing(&self) -> &[bool] {
        &self.missing
    }

    #[inline]
    pub fn is_missing(&self, asset: usize) -> bool {
        self.missing.get(asset) == Some(&true)
    }

    #[inline]
    pub fn is_unavailable(&self, arm: usize) -> bool {
        self.unavailable.get(arm) == Some(&true)
    }
}
