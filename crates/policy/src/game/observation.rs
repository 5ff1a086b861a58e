//! What is seen when a bar closes.

use sbetc_market::Simulator;

/// The scale says what the context's numbers are.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Scale {
    /// They are of any size, with no meaning as money.
    #[default]
    Abstract,
    /// They are true log returns, so holdings drift and a short suffers volatility drag.
    Prices,
}

#[derive(Clone, Copy, Debug)]
pub struct Observation<'a> {
    /// A missing asset has zero. When it trades again, it has its whole move since its last bar.
    pub context: &'a [f64],
    /// This says which assets had no bar, and is empty if all had one.
    pub missing: &'a [bool],
    /// The features are known at this bar's close, and predict the next.
    pub features: &'a [Option<f64>],
    /// These are each asset's own features, asset by asset. It is empty if none is known.
    pub asset_features: &'a [Option<f64>],
    /// This says which arms the next decision must not enter, and is empty if it may enter all.
    pub unavailable: &'a [bool],
    pub scale: Scale,
    /// This is estimated from the times so far.
    pub bars_per_year: Option<f64>,
}

impl<'a> Observation<'a> {
    /// Returns an observation of a context and nothing else.
    pub fn of(context: &'a [f64]) -> Self {
        Self {
            context,
            missing: &[],
            features: &[],
            asset_features: &[],
            unavailable: &[],
            scale: Scale::Abstract,
            bars_per_year: None,
        }
    }

    /// Returns the round that a simulator has just drawn.
    pub fn simulated(simulator: &'a Simulator) -> Self {
        Self { features: simulator.features(), ..Self::of(simulator.context()) }
    }

    pub fn is_missing(&self, asset: usize) -> bool {
        self.missing.get(asset) == Some(&true)
    }

    pub fn is_unavailable(&self, arm: usize) -> bool {
        self.unavailable.get(arm) == Some(&true)
    }
}
