//! The small Bayesian regressions that compete to forecast an asset.

use serde::{Deserialize, Serialize};

use crate::linalg::ridge::Ridge;

pub const DECAYS: [f64; 10] = [-0.6, -0.2, 0.0, 0.15, 0.35, 0.5, 0.7, 0.85, 0.95, 0.99];
pub const LAGS: usize = 10;
pub const FORECAST_LAGS: usize = 2;
/// Models of several lags of every asset are left out past this many weights.
const WIDEST: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Structure {
    Nothing,
    Drift,
    /// An index into `DECAYS`.
    Average(usize),
    Own {
        lags: usize,
        drift: bool,
    },
    /// Past forecasts act as the state of a filter, which spares many lags.
    Coupled {
        lags: usize,
        forecast_lags: usize,
    },
    /// The last two returns, learned afresh every few rounds unless it is winning.
    Challenger,
}

/// The recent past as one asset sees it.
pub struct Inputs<'a> {
    pub asset: usize,
    /// Newest first, one row per lag.
    pub returns: &'a [f64],
    pub forecasts: &'a [f64],
    /// Each asset's typical size, and its inverse; zero until it has moved.
    pub units: &'a [f64],
    pub inverse_units: &'a [f64],
    pub averages: &'a [f64],
}

impl Structure {
    /// Every structure worth trying for this many assets, with its prior weight.
    pub fn all(assets: usize) -> Vec<(Self, f64)> {
        let mut all =
            vec![(Self::Nothing, 400.0), (Self::Drift, 1.0), (Self::Challenger, 0.0), (Self::Challenger, 0.0)];
        all.extend((0..DECAYS.len()).map(|decay| (Self::Average(decay), 1.0)));
        all.extend([(2, false), (2, true), (5, true)].map(|(lags, drift)| (Self::Own { lags, drift }, 0.5)));
        let coupled = [(1, 0), (1, 1), (2, 0), (2, 2), (4, 1), (LAGS, 0)];
        let affordable =
            coupled.into_iter().filter(|&(lags, past)| lags + past == 1 || (lags + past) * assets <= WIDEST);
        all.extend(affordable.map(|(lags, forecast_lags)| (Self::Coupled { lags, forecast_lags }, 0.5)));
        all
    }

    pub fn width(self, assets: usize) -> usize {
        match self {
            Self::Nothing | Self::Drift | Self::Average(_) => 1,
            Self::Challenger => 2,
            Self::Own { lags, drift } => lags + usize::from(drift),
            Self::Coupled { lags, forecast_lags } => (lags + forecast_lags) * assets + 1,
        }
    }

    /// Writes the features, each times its weight's prior standard deviation, and returns the prior's forecast.
    fn fill(self, inputs: &Inputs, features: &mut [f64]) -> f64 {
        let (assets, unit) = (inputs.units.len(), inputs.units[inputs.asset]);
        match self {
            Self::Nothing => {}
            Self::Drift => features[0] = 0.1 * unit,
            Self::Average(decay) => {
                let average = (1.0 - DECAYS[decay].abs()) * inputs.averages[decay];
                features[0] = 0.5 * average;
                // Before any evidence, persistence is likelier than reversal.
                return 0.3 * average;
            }
            Self::Own { .. } | Self::Challenger => {
                for (lag, feature) in features.iter_mut().enumerate() {
                    *feature = 0.7 / (1 + lag * lag) as f64 * inputs.returns[lag * assets + inputs.asset];
                }
                if let Self::Own { lags, drift: true } = self {
                    features[lags] = 0.3 * unit;
                }
            }
            Self::Coupled { lags, .. } => {
                let (of_returns, rest) = features.split_at_mut(lags * assets);
                let spread = 0.6 * unit / (assets as f64).sqrt();
                rest[0] = 0.1 * unit;
                for (features, past, spread) in
                    [(of_returns, inputs.returns, spread), (&mut rest[1..], inputs.forecasts, 0.7 * spread)]
                {
                    for (lag, (row, past)) in
                        features.chunks_exact_mut(assets).zip(past.chunks_exact(assets)).enumerate()
                    {
                        let spread = spread / (1.0 + 0.6 * lag as f64 + 0.25 * (lag * lag) as f64);
                        for ((feature, value), inverse) in row.iter_mut().zip(past).zip(inputs.inverse_units) {
                            *feature = spread * (value * inverse).clamp(-50.0, 50.0);
                        }
                    }
                }
            }
        }
        0.0
    }

    pub fn describe(self) -> String {
        match self {
            Self::Nothing => "nothing to predict".into(),
            Self::Drift => "a steady drift".into(),
            Self::Average(decay) if DECAYS[decay] < 0.0 => "its own recent returns, with alternating signs".into(),
            Self::Average(decay) if DECAYS[decay] < 0.6 => "its own last return or two".into(),
            Self::Average(decay) => {
                format!("an average of its own last {:.0} or so returns", 1.0 / (1.0 - DECAYS[decay]))
            }
            Self::Own { lags, drift } => {
                format!("its own last {lags} returns{}", if drift { " and a drift" } else { "" })
            }
            Self::Coupled { lags: 1, forecast_lags: 0 } => "every asset's last return".into(),
            Self::Coupled { lags, forecast_lags: 0 } => format!("every asset's last {lags} returns"),
            Self::Coupled { .. } => "hidden factors shared by the assets".into(),
            Self::Challenger => "a recent change of regime".into(),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Expert {
    pub structure: Structure,
    pub prior: f64,
    pub weight: f64,
    pub forecast: f64,
    prior_forecast: f64,
    features: Vec<f64>,
    regression: Ridge,
}

impl Expert {
    pub fn new(structure: Structure, prior: f64, assets: usize) -> Self {
        let width = structure.width(assets);
        let (features, regression) = (vec![0.0; width], Ridge::new(width, 1.0));
        Self { structure, prior, weight: prior, forecast: 0.0, prior_forecast: 0.0, features, regression }
    }

    pub fn restart(&mut self) {
        self.regression.reset(1.0);
    }

    pub fn predict(&mut self, inputs: &Inputs) {
        self.prior_forecast = self.structure.fill(inputs, &mut self.features);
        self.forecast = self.prior_forecast + self.regression.predict(&self.features);
    }

    /// `precision` is one over the standard deviation of this round's noise.
    pub fn learn(&mut self, value: f64, precision: f64) {
        self.features.iter_mut().for_each(|feature| *feature *= precision);
        self.regression.learn(&self.features, (value - self.prior_forecast) * precision);
    }
}
