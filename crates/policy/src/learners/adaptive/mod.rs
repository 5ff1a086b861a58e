//! `adaptive` in trading, which learns from every asset's return whichever arm was played.
//!
//! Each asset has a `Forecaster`, which averages many small models of its returns. This module gives them what the
//! assets share, and turns their forecasts into discounted returns. `docs/adaptive.md` has the equations.

mod constants;
mod experts;
mod features;
mod forecaster;
mod growth;
mod likelihood;
mod lstd;
mod pooled;

use alloc::sync::Arc;

use fearless_simd::prelude::*;
use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_market::Market;
use serde::{Deserialize, Serialize};

use super::learner::decode;
use super::{ArmModel, Belief, Learner, Model};
use crate::forecast::{AssetForecast, Basis, Forecast, ONE_ROUND, PerHorizon, Phase};
use crate::game::{Arms, Game, Observation};
use crate::linalg::lanes::{apart, load_pair, with_best_simd};
use constants::{INNOVATION_RATE, LEAST_VARIANCE, WARM_UP_ROUNDS};
use experts::{CrossAssetInputs, CrossAssetModels, Experts};
use features::{BELIEVED, FeatureRegressions, Transforms};
use forecaster::{CleanedReturn, Forecaster, PendingForecasts};
use lstd::Lstd;
use pooled::PooledRegression;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adaptive {
    arms: Arms,
    rounds: u64,
    forecasters: Vec<Forecaster>,
    cross_asset_inputs: Vec<CrossAssetInputs>,
    pooled: Option<PooledRegression>,
    /// There is one for all the assets, or one for each.
    lstds: Vec<Lstd>,
    /// The game's features come first. With a pooled regression, the market's last return is one more.
    features: Vec<Transforms>,
    /// This is room for each asset's last return, and then what had been forecast for each.
    #[serde(skip)]
    newest: Vec<f64>,
    units: Vec<f64>,
    /// This is room for the returns of the round being closed.
    #[serde(skip)]
    returns: Vec<CleanedReturn>,
    asset_forecasts: Vec<AssetForecast>,
    arm_means: Vec<f64>,
    arm_std_devs: Vec<f64>,
}

impl Adaptive {
    fn feature_count(game: &Game) -> usize {
        game.features + usize::from(PooledRegression::is_worthwhile(game.context_dim))
    }

    #[inline(always)]
    fn close_round<S: Simd>(&mut self, simd: S, observation: &Observation) {
        self.rounds += 1;
        apart!(simd, self.learn_returns(simd, observation));
        apart!(simd, self.predict_from_returns(simd));
        self.features.iter_mut().for_each(Transforms::close_round);
        self.predict_with_features(simd, observation, (1.0 / self.rounds as f64).max(INNOVATION_RATE));
    }

    #[inline(always)]
    fn learn_returns<S: Simd>(&mut self, simd: S, observation: &Observation) {
        let (newest_returns, their_forecasts) = self.newest.split_at_mut(self.forecasters.len());
        let mut units_changed = false;
        for (asset, (forecaster, cleaned)) in self.forecasters.iter_mut().zip(&mut self.returns).enumerate() {
            if observation.is_missing(asset) {
                forecaster.miss_a_bar();
                their_forecasts[asset] = 0.0;
                *cleaned = CleanedReturn::default();
            } else {
                their_forecasts[asset] = forecaster.mean();
                *cleaned = forecaster.learn(simd, observation.context[asset]);
            }
            newest_returns[asset] = cleaned.value;
            units_changed |= self.units[asset] != forecaster.unit();
            self.units[asset] = forecaster.unit();
        }
        if self.returns.iter().any(|cleaned| cleaned.regime_changed) {
            self.forecasters.iter_mut().for_each(Forecaster::restart_cross_asset);
            self.lstds.iter_mut().for_each(Lstd::restart);
        }
        for inputs in &mut self.cross_asset_inputs {
            if units_changed {
                inputs.set_units(&self.units);
            }
            inputs.push(simd, &self.newest);
        }
        if let Some(pooled) = &mut self.pooled {
            apart!(simd, pooled.learn(simd, self.returns.iter().map(|cleaned| cleaned.standardized)));
        }
    }

    #[inline(always)]
    fn predict_from_returns<S: Simd>(&mut self, simd: S) {
        for (forecaster, cleaned) in self.forecasters.iter_mut().zip(&self.returns) {
            forecaster.predict_from_returns(simd, cleaned, &self.cross_asset_inputs);
        }
        let groups = self.forecasters.chunks_exact(Lstd::group_size(self.forecasters.len()));
        for (lstd, group) in self.lstds.iter_mut().zip(groups) {
            lstd.push(simd, group.iter().map(Forecaster::one_step_mean));
        }
    }

    /// The change that this makes to each discounted return takes `innovation_rate` of its innovation variance.
    #[inline(always)]
    fn predict_with_features<S: Simd>(&mut self, simd: S, observation: &Observation, innovation_rate: f64) {
        let mut features = self.features.iter_mut();
        if let Some(pooled) = &self.pooled
            && let Some(market) = features.next_back()
        {
            market.set_value(pooled.market_return);
        }
        for (index, feature) in features.enumerate() {
            feature.set_value(observation.features.get(index).copied().flatten());
        }
        for asset in 0..self.forecasters.len() {
            self.forecasters[asset].predict_from_features(simd, &self.features);
            self.update_asset_forecast(simd, asset, innovation_rate);
        }
        for arm in 0..self.arms.count() {
            if let Some((asset, sign)) = self.arms.exposure(arm) {
                let forecast = &self.asset_forecasts[asset];
                // Adding zero turns the −0 of a short's zero forecast into 0.
                self.arm_means[arm] = sign * forecast.discounted_return[ONE_ROUND] + 0.0;
                self.arm_std_devs[arm] = forecast.std_dev;
            }
        }
    }

    #[inline(always)]
    fn update_asset_forecast<S: Simd>(&mut self, simd: S, asset: usize, innovation_rate: f64) {
        let forecaster = &self.forecasters[asset];
        let forecast = &mut self.asset_forecasts[asset];
        forecast.std_dev = forecaster.std_dev();
        if !forecaster.is_live() {
            forecast.discounted_return = PerHorizon::default();
            forecast.null_probability = 1.0;
            return;
        }
        let (lstd, member) = if let [shared] = &self.lstds[..] { (shared, asset) } else { (&self.lstds[asset], 0) };
        let mut discounted = forecaster.discounted_return(simd, lstd.discounted_return(simd, member));
        forecast.null_probability = forecaster.null_probability();
        if let Some(pooled) = &self.pooled {
            discounted += pooled.discounted_return(simd, asset) * forecaster.rms();
            forecast.null_probability *= 1.0 - pooled.probability;
        }
        let change = discounted - load_pair(simd, &forecast.discounted_return);
        let variance = load_pair(simd, &forecast.innovation_variance);
        (variance + (change * change + LEAST_VARIANCE - variance) * innovation_rate)
            .store_array(&mut forecast.innovation_variance);
        discounted.store_array(&mut forecast.discounted_return);
    }

    fn belief(&self, asset: &str, forecaster: &Forecaster) -> Belief {
        let descriptions = Experts::descriptions(&self.cross_asset_inputs);
        let mut belief = Belief::new(asset, descriptions, forecaster.expert_probabilities());
        if let Some(pooled) = &self.pooled {
            if forecaster.features().believes(self.features.len() - 1) {
                belief.summary += " The market's recent moves predict it too.";
            }
            if pooled.probability >= BELIEVED {
                belief.summary += " Across all assets, a move against the market predicts the next.";
            }
        }
        belief
    }
}

impl Learner for Adaptive {
    const STATE_VERSION: u32 = 5;

    fn heap_bytes(game: &Game) -> usize {
        let assets = game.context_dim;
        let features = Self::feature_count(game);
        let models = CrossAssetModels::affordable(assets);
        let inputs: usize = models.iter().map(CrossAssetInputs::heap_bytes).sum();
        let lstds = assets / Lstd::group_size(assets) * Lstd::heap_bytes(Lstd::group_size(assets));
        let pooled = if PooledRegression::is_worthwhile(assets) {
            PooledRegression::heap_bytes(assets, game.fill_delay)
        } else {
            0
        };
        let shared = size_of::<Self>() + inputs + lstds + pooled + features * size_of::<Transforms>();
        let fixed = size_of::<Forecaster>() + size_of::<CleanedReturn>() + size_of::<AssetForecast>();
        let pending = PendingForecasts::heap_bytes(&models, features, game.fill_delay);
        shared + assets * (fixed + Experts::heap_bytes(&models) + FeatureRegressions::heap_bytes(features) + pending)
    }

    /// A round touches only the oldest of the pending forecasts. Projecting its inputs adds up to half to the work.
    fn bytes_per_round(game: &Game) -> usize {
        let without_delay = Self::heap_bytes(&Game { fill_delay: 0, ..*game });
        if game.fill_delay == 0 { without_delay } else { without_delay * 3 / 2 }
    }

    fn new(game: &Game, _market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        let assets = game.context_dim;
        let features = Self::feature_count(game);
        let models = CrossAssetModels::affordable(assets);
        let group_size = Lstd::group_size(assets);
        Ok(Self {
            arms: game.arms,
            rounds: 0,
            forecasters: vec![Forecaster::new(&models, assets, features, game.fill_delay); assets],
            cross_asset_inputs: models.into_iter().map(CrossAssetInputs::new).collect(),
            pooled: PooledRegression::is_worthwhile(assets).then(|| PooledRegression::new(assets, game.fill_delay)),
            lstds: vec![Lstd::new(group_size); assets / group_size],
            features: vec![Transforms::default(); features],
            newest: vec![0.0; 2 * assets],
            units: vec![0.0; assets],
            returns: vec![CleanedReturn::default(); assets],
            asset_forecasts: vec![AssetForecast::default(); assets],
            arm_means: vec![0.0; game.arms.count()],
            arm_std_devs: vec![0.0; game.arms.count()],
        })
    }

    fn restore(game: &Game, _market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid> {
        let (newest, returns) = (vec![0.0; 2 * game.context_dim], vec![CleanedReturn::default(); game.context_dim]);
        let mut learner = Self { newest, returns, ..decode(state)? };
        learner.cross_asset_inputs.iter_mut().for_each(|inputs| inputs.restore(&learner.units));
        Ok(learner)
    }

    fn grow(&mut self, game: &Game) {
        if game.context_dim > self.forecasters.len() {
            self.add_assets(game);
        }
    }

    fn forecast(&self) -> Forecast<'_> {
        Forecast {
            phase: if self.rounds < WARM_UP_ROUNDS { Phase::Explore } else { Phase::Exploit },
            means: (self.rounds > 0).then_some(&self.arm_means),
            std_devs: (self.rounds > 0).then_some(&self.arm_std_devs),
            basis: Basis::Assets(&self.asset_forecasts),
        }
    }

    fn open(&mut self, observation: &Observation) {
        with_best_simd!(simd => self.predict_with_features(simd, observation, 0.0));
    }

    fn learn(&mut self, observation: &Observation, _played: usize, _reward: Option<f64>) {
        with_best_simd!(simd => self.close_round(simd, observation));
    }

    fn model(&self, assets: &[String], feature_names: &[String]) -> Model {
        let belief = |(asset, forecaster): (&String, &Forecaster)| self.belief(asset, forecaster);
        let feature_belief = |(index, name): (usize, &String)| {
            features::belief(name, index, assets.iter().zip(self.forecasters.iter().map(Forecaster::features)))
        };
        Model {
            arms: vec![ArmModel::with_samples(self.rounds); self.arms.count()],
            beliefs: Some(assets.iter().zip(&self.forecasters).map(belief).collect()),
            feature_beliefs: feature_names.iter().take(self.features.len()).enumerate().map(feature_belief).collect(),
            ..Model::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use sbetc_market::Simulator;

    use super::*;
    use crate::learners::golden;
    use crate::testing::{assert_close, gaussians, running_average, with_every_simd};

    #[test]
    fn saved_bytes_change_only_with_their_version() {
        golden::assert_saved_state::<Adaptive>(&Game { features: 1, ..golden::trading_game() }, 5, 0x3fbb_7644);
        let delayed = Game { features: 1, fill_delay: 2, ..golden::trading_game() };
        golden::assert_saved_state::<Adaptive>(&delayed, 5, 0x8424_4bd3);
    }

    #[test]
    fn vector_instructions_change_no_bit() {
        let market = r#"{"kind": "random", "assets": ["a", "b", "c", "d"], "features": [{"name": "x"}], "student_t": 3,
            "regimes": [{"round": 500, "flip": true}]}"#;
        let market = Market::new(serde_json::from_str(market).unwrap()).unwrap();
        let game = Game { features: 1, ..Game::plain(Arms::of(&market, false), 4) };
        let states = with_every_simd!(simd => {
            let mut learner = Adaptive::new(&game, None).unwrap();
            let mut simulator = Simulator::new(&market, 1, 0);
            for _ in 0..1_000 {
                simulator.advance(&market);
                let observation = Observation::simulated(&simulator);
                learner.close_round(simd, &observation);
            }
            postcard::to_stdvec(&learner).unwrap()
        });
        assert!(states.len() > 1 && states.iter().all(|state| *state == states[0]));
    }

    #[test]
    fn the_innovation_variance_averages_the_squared_changes_of_the_discounted_return() {
        let mut learner = Adaptive::new(&Game::plain(Arms::trading(1, false), 1), None).unwrap();
        let (mut draw, mut value, mut discounted) = (gaussians(1), 0.0, vec![PerHorizon::default()]);
        for _ in 0..300 {
            value = 0.7 * value + draw();
            learner.learn(&Observation::of(&[value]), 0, None);
            discounted.push(learner.asset_forecasts[0].discounted_return);
        }
        for (horizon, &variance) in learner.asset_forecasts[0].innovation_variance.iter().enumerate() {
            let squares: Vec<_> =
                discounted.windows(2).map(|pair| (pair[1][horizon] - pair[0][horizon]).powi(2)).collect();
            assert_close(variance, running_average(&squares, INNOVATION_RATE), 1e-12);
        }
    }
}
