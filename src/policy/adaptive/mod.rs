//! A trading policy that learns from every asset's return, whichever arm was played.

mod experts;
mod forecaster;
mod noise;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Arms, Choice, Phase, Policy, Switching};
use crate::linalg::ridge::Ridge;
use experts::{Expert, FORECAST_LAGS, Inputs, LAGS, Structure};
use forecaster::Forecaster;

/// What the policy believes about one asset.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Belief {
    pub asset: String,
    /// One sentence in plain words.
    pub summary: String,
    /// The candidate structures, most believed first.
    pub structures: Vec<StructureWeight>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct StructureWeight {
    pub description: String,
    pub weight: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adaptive {
    arms: Arms,
    has_forecast: bool,
    forecasters: Vec<Forecaster>,
    /// Newest first, one row per lag.
    returns: Vec<f64>,
    forecasts: Vec<f64>,
    units: Vec<f64>,
    inverse_units: Vec<f64>,
    predictions: Vec<f64>,
    std_devs: Vec<f64>,
}

impl Adaptive {
    pub fn new(arms: Arms, assets: usize) -> Self {
        Self {
            arms,
            has_forecast: false,
            forecasters: vec![Forecaster::new(assets); assets],
            returns: vec![0.0; LAGS * assets],
            forecasts: vec![0.0; FORECAST_LAGS * assets],
            units: vec![0.0; assets],
            inverse_units: vec![0.0; assets],
            predictions: vec![0.0; arms.count()],
            std_devs: vec![0.0; arms.count()],
        }
    }

    pub fn heap_bytes(assets: usize) -> usize {
        let widths = Structure::all(assets).into_iter().map(|(structure, _)| structure.width(assets));
        assets
            * widths
                .map(|width| size_of::<Expert>() + Ridge::heap_bytes(width) + width * size_of::<f64>())
                .sum::<usize>()
    }

    pub fn beliefs(&self, assets: &[String]) -> Vec<Belief> {
        let belief = |(asset, forecaster): (&String, &Forecaster)| {
            let mut structures: Vec<StructureWeight> = Vec::new();
            for expert in &forecaster.experts {
                let description = expert.structure.describe();
                match structures.iter_mut().find(|known| known.description == description) {
                    Some(known) => known.weight += expert.weight,
                    None => structures.push(StructureWeight { description, weight: expert.weight }),
                }
            }
            structures.sort_by(|one, other| other.weight.total_cmp(&one.weight));
            let summary = format!(
                "Best explained by {} ({:.0}% of the weight).",
                structures[0].description,
                100.0 * structures[0].weight
            );
            Belief { asset: asset.clone(), summary, structures }
        };
        assets.iter().zip(&self.forecasters).map(belief).collect()
    }
}

impl Policy for Adaptive {
    fn choose(&self, switching: &Switching) -> Choice {
        let (best, abstain) = (switching.best(self.predictions.iter().copied()), self.arms.count() - 1);
        let is_worth_it = self.predictions[best] - switching.cost(best) > -switching.cost(abstain);
        Choice {
            arm: if is_worth_it { best } else { abstain },
            phase: if self.has_forecast { Phase::Exploit } else { Phase::Explore },
        }
    }

    fn predictions(&self) -> Option<&[f64]> {
        self.has_forecast.then_some(&self.predictions)
    }

    fn std_devs(&self) -> Option<&[f64]> {
        self.has_forecast.then_some(&self.std_devs)
    }

    fn learn(&mut self, context: &[f64], _played: usize, _reward: f64) {
        let assets = context.len();
        self.returns.copy_within(..(LAGS - 1) * assets, assets);
        self.forecasts.copy_within(..(FORECAST_LAGS - 1) * assets, assets);
        for (asset, forecaster) in self.forecasters.iter_mut().enumerate() {
            self.forecasts[asset] = forecaster.mean;
            self.returns[asset] = forecaster.learn(context[asset]);
            self.units[asset] = forecaster.unit;
            self.inverse_units[asset] = if forecaster.unit > 0.0 { 1.0 / forecaster.unit } else { 0.0 };
        }
        let Self { returns, forecasts, units, inverse_units, .. } = self;
        for (asset, forecaster) in self.forecasters.iter_mut().enumerate() {
            forecaster.predict(Inputs { asset, returns, forecasts, units, inverse_units, averages: &[] });
        }
        for arm in 0..self.arms.count() {
            if let Some((asset, sign)) = self.arms.exposure(arm) {
                self.predictions[arm] = sign * self.forecasters[asset].mean;
                self.std_devs[arm] = self.forecasters[asset].std_dev();
            }
        }
        self.has_forecast = true;
    }
}
