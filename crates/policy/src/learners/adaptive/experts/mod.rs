//! The experts, which are the small models that compete to forecast one asset. They come in four families.

mod cross_asset;
mod own_lags;
mod past;
mod per_expert;
mod scalar;
mod trends;

use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

pub use cross_asset::{CrossAssetInputs, CrossAssetModels};
pub use past::PastExperts;
pub use per_expert::PerExpert;
pub use trends::TREND_COUNT;

use super::constants::{CROSS_ASSET_ODDS, OWN_LAG_ODDS, TREND_ODDS};
use crate::forecast::{HORIZONS, PerHorizon};
use crate::linalg::lanes::{LANES, Lanes, load, load_pair, sum};
use crate::linalg::nested::NestedRegression;
use crate::linalg::widening::Widening;
use own_lags::OwnLags;
use scalar::ScalarRegressions;

/// The experts' average forecast comes in two parts, because only some of them say how a forecast plays out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AverageForecast {
    /// The drift and the trends model every round to come, so their part is a discounted return.
    pub multi_step: PerHorizon,
    /// The other experts forecast the open round only. `Lstd` learns how their part plays out.
    pub one_step: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Experts {
    /// These are for the open round. A trend filter has no other state.
    pub forecasts: PerExpert,
    scalars: ScalarRegressions,
    /// This share of a trend of each life outlasts the fill delay, if there is one.
    trends_left: Option<[f64; trends::BLOCKS]>,
    own_lags: OwnLags,
    /// The first is on `own_lags`, and each of the rest is on one of the `CrossAssetInputs`.
    regressions: Vec<NestedRegression>,
}

impl Experts {
    pub fn new(models: &[CrossAssetModels], delay: usize) -> Self {
        Self {
            forecasts: PerExpert::default(),
            scalars: ScalarRegressions::new(),
            trends_left: (delay > 0).then(|| trends::shares_left(delay)),
            own_lags: OwnLags::default(),
            regressions: Self::regression_widths(models).map(NestedRegression::new).collect(),
        }
    }

    fn regression_widths(models: &[CrossAssetModels]) -> impl Iterator<Item = usize> {
        core::iter::once(own_lags::WIDTHS[LANES - 1]).chain(models.iter().map(CrossAssetModels::widest))
    }

    pub fn heap_bytes(models: &[CrossAssetModels]) -> usize {
        let bytes = |width| size_of::<NestedRegression>() + NestedRegression::heap_bytes(width);
        Self::regression_widths(models).map(bytes).sum()
    }

    /// There is a widening for each family across assets that the game can still afford. Those are always the first.
    pub fn grow(&mut self, widenings: &[Widening]) {
        self.regressions.truncate(1 + widenings.len());
        self.regressions[1..].iter_mut().zip(widenings).for_each(|(regression, widening)| regression.widen(widening));
        self.forecasts.keep_cross_asset(widenings.len());
    }

    /// The priors sum to 1. A regression that the game cannot afford gets none.
    pub fn priors(&self) -> PerExpert {
        let mut odds = PerExpert::default();
        odds.scalars_mut().copy_from_slice(&scalar::PRIOR_ODDS);
        odds.trends_mut().fill([TREND_ODDS; LANES]);
        let (own_lags, cross_asset) = odds.regressions_mut()[..self.regressions.len()].split_at_mut(1);
        own_lags.fill([OWN_LAG_ODDS; LANES]);
        cross_asset.fill([CROSS_ASSET_ODDS; LANES]);
        odds.normalize();
        odds
    }

    /// After a halt, the returns before it say nothing of the next. The coefficients stay.
    pub fn forget_returns(&mut self) {
        self.scalars.forget_returns();
        self.forecasts.trends_mut().fill(Lanes::default());
        self.own_lags = OwnLags::default();
    }

    pub fn restart_challenger(&mut self, challenger: usize) {
        self.scalars.restart_challenger(challenger);
    }

    /// Restarts the regressions on the asset's own returns, except the challengers.
    pub fn restart_own(&mut self) {
        self.scalars.restart_incumbents();
        self.regressions[0].restart();
    }

    pub fn restart_cross_asset(&mut self) {
        self.regressions[1..].iter_mut().for_each(NestedRegression::restart);
    }

    /// The nested regressions work in multiples of `unit`, so their priors suit returns of any size.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, target: f64, noise_variance: f64, unit: f64) {
        self.scalars.learn(simd, target, noise_variance);
        let target = target / unit;
        let noise_variance = noise_variance / (unit * unit);
        for regression in &mut self.regressions {
            regression.learn(simd, target, noise_variance);
        }
    }

    /// `unexplained` is the newest return less what the features had forecast for it.
    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, newest: f64, unexplained: f64, unit: f64, shared: &[CrossAssetInputs]) {
        self.scalars.predict(simd, newest, unit, self.forecasts.scalars_mut());
        let trends_left = self.trends_left.as_ref().unwrap_or(&[1.0; trends::BLOCKS]);
        trends::update(simd, unexplained, trends_left, self.forecasts.trends_mut());
        self.own_lags.push(simd, newest);
        let own_inputs = [self.own_lags.inputs(simd, unit)];
        let regressions = self.regressions.iter_mut().zip(self.forecasts.regressions_mut());
        for (index, (regression, forecasts)) in regressions.enumerate() {
            let (inputs, widths) = match index.checked_sub(1) {
                None => (&own_inputs[..], &own_lags::WIDTHS),
                Some(family) => (shared[family].inputs(), &shared[family].models.widths),
            };
            regression.predict(simd, inputs);
            for (forecast, &width) in forecasts.iter_mut().zip(widths) {
                *forecast = unit * regression.forecast(width);
            }
        }
    }

    /// Returns Σ p f over the experts' probabilities p and forecasts f.
    #[inline(always)]
    pub fn average<S: Simd>(&self, simd: S, probabilities: &PerExpert) -> AverageForecast {
        let (drift, mut one_step) = scalar::drift_and_rest(simd, probabilities.scalars(), self.forecasts.scalars());
        for (probabilities, forecasts) in probabilities.regressions().iter().zip(self.forecasts.regressions()) {
            one_step += load(simd, probabilities) * load(simd, forecasts);
        }
        let trends = trends::discounted_return(simd, self.forecasts.trends(), probabilities.trends());
        // A drift never decays, so it is earned in each of the 1 + h rounds of a horizon.
        let drift = (load_pair(simd, &HORIZONS) + 1.0) * drift;
        AverageForecast { multi_step: (trends + drift).to_array(), one_step: sum(one_step) }
    }

    /// Says what each expert believes, in the order of a `PerExpert`.
    pub fn descriptions(shared: &[CrossAssetInputs]) -> impl Iterator<Item = String> {
        scalar::descriptions()
            .chain(trends::descriptions())
            .chain(own_lags::DESCRIPTIONS.map(String::from))
            .chain(shared.iter().flat_map(|inputs| inputs.models.descriptions()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::DISCOUNTS;
    use crate::testing::{assert_close, gaussians, with_simd};

    #[test]
    fn the_average_sums_each_experts_forecasts_by_what_it_says_of_itself() {
        let models = CrossAssetModels::affordable(2);
        let shared: Vec<_> = models.iter().copied().map(CrossAssetInputs::new).collect();
        let (mut experts, mut probabilities, mut draw) = (Experts::new(&models, 0), PerExpert::default(), gaussians(4));
        experts.forecasts.values_mut().fill_with(&mut draw);
        probabilities.values_mut().fill_with(|| draw().abs());
        assert_eq!(Experts::descriptions(&shared).count(), probabilities.values().len());

        let (mut multi_step, mut one_step) = (PerHorizon::default(), 0.0);
        let terms = probabilities.values().iter().zip(experts.forecasts.values());
        for (description, (probability, forecast)) in Experts::descriptions(&shared).zip(terms) {
            let life = description.strip_prefix("a trend that lasts about ").and_then(|rest| rest.split(' ').next());
            let persistence = match life {
                Some(life) => 1.0 - 1.0 / life.parse::<f64>().unwrap(),
                None if description == "a steady drift" => 1.0,
                None => {
                    one_step += probability * forecast;
                    continue;
                }
            };
            for (total, discount) in multi_step.iter_mut().zip(DISCOUNTS) {
                *total +=
                    (0..30_000).map(|ahead| probability * forecast * (discount * persistence).powi(ahead)).sum::<f64>();
            }
        }
        let average = with_simd!(simd => experts.average(simd, &probabilities));
        assert_close(average.one_step, one_step, 1e-12);
        average.multi_step.into_iter().zip(multi_step).for_each(|(actual, sum)| assert_close(actual, sum, 1e-9));
    }
}
