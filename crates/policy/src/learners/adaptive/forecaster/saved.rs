//! The order in which a forecaster's parts are saved. Another order would make every session replay its log.

use serde::{Serialize, Serializer};

use super::Forecaster;
use super::activity::Activity;
use super::ensemble::{BoundedForecast, Ensemble};
use super::model_average::ModelAverage;
use super::pending::PendingForecasts;
use super::regime::RegimeDetector;
use super::return_scale::ReturnScale;
use super::skew_check::SkewCheck;
use super::volatility::Volatility;
use crate::learners::adaptive::experts::Experts;
use crate::learners::adaptive::features::FeatureRegressions;

pub type Fields = (
    (f64, ModelAverage, FeatureRegressions, Experts, BoundedForecast),
    (RegimeDetector, SkewCheck, Option<Volatility>, Activity, f64, Option<PendingForecasts>),
);

impl Serialize for Forecaster {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { activity, scale: ReturnScale { unit, mean_square }, volatility, ensemble, features, pending } = self;
        let Ensemble { experts, model_average, forecast, regime, skew_check } = ensemble;
        (
            (unit, model_average, features, experts, forecast),
            (regime, skew_check, volatility, activity, mean_square, pending),
        )
            .serialize(serializer)
    }
}

impl From<Fields> for Forecaster {
    fn from(fields: Fields) -> Self {
        let (unit, mut model_average, features, experts, forecast) = fields.0;
        model_average.priors = experts.priors();
        let (regime, skew_check, volatility, activity, mean_square, pending) = fields.1;
        let ensemble = Ensemble { experts, model_average, forecast, regime, skew_check };
        Self { activity, scale: ReturnScale { unit, mean_square }, volatility, ensemble, features, pending }
    }
}
