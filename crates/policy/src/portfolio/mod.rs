//! The portfolio learner, which learns across all the assets and holds many at once.
//!
//! One regression forecasts every asset's return per unit of its risk, a factor model gives their correlations, and an
//! optimiser weighs both against the costs. `docs/portfolio-method.md` has the equations.

mod allocation;
mod asset;
mod beliefs;
mod cholesky;
mod constants;
mod correlation;
mod factors;
mod features;
mod inputs;
mod model_portfolio;
mod optimiser;
mod outlook;
mod own_effect;
mod pooled;
mod volatility;

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

pub use allocation::{Limit, Mandate};
pub use beliefs::InputBelief;

use crate::forecast::Phase;
use crate::game::{Game, Observation, Scale};
use asset::Asset;
use cholesky::dot;
use constants::{ANCHOR_SHARE, LARGEST_LOG_RETURN, SMALLEST_MOVE, UNKNOWN_YEAR, USUAL_HORIZON};
use correlation::{Correlation, Surprise};
use features::{AssetFeature, SharedFeature};
use inputs::{Inputs, Prior};
use model_portfolio::ModelPortfolio;
use optimiser::{Candidate, optimise};
use pooled::PooledRegression;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PortfolioLearner {
    short: bool,
    rounds_per_year: f64,
    assets: Vec<Asset>,
    inputs: Inputs,
    pooled: PooledRegression,
    correlation: Correlation,
    model: ModelPortfolio,
    means: Vec<f64>,
    std_devs: Vec<f64>,
}

impl PortfolioLearner {
    /// Raise it whenever the saved state, or the arithmetic that makes it, changes.
    pub const STATE_VERSION: u32 = 1;

    pub fn heap_bytes(game: &Game) -> usize {
        let inputs = Inputs::count_for(game);
        let features = game.features * size_of::<SharedFeature>() + game.asset_features * size_of::<AssetFeature>();
        let shared = size_of::<Self>() + features + (inputs + 1) * (inputs + 6) * size_of::<f64>();
        let own = size_of::<Asset>() + Asset::heap_bytes(inputs, game.fill_delay) + 3 * size_of::<f64>();
        shared
            + game.context_dim
                * (own + Correlation::BYTES_PER_ASSET + game.asset_features * AssetFeature::BYTES_PER_ASSET)
    }

    /// The game's arms say whether shorts are allowed, which should agree with each mandate.
    pub fn new(game: &Game) -> Self {
        let inputs = Inputs::new(game);
        let mut learner = Self {
            short: game.arms.allows_shorts(),
            rounds_per_year: UNKNOWN_YEAR,
            assets: Vec::new(),
            pooled: PooledRegression::new(inputs.count()),
            inputs,
            correlation: Correlation::default(),
            model: ModelPortfolio::new(),
            means: Vec::new(),
            std_devs: Vec::new(),
        };
        learner.pooled.solve(&learner.priors());
        learner.grow(game);
        learner
    }

    /// Takes in the assets that were appended to the game, as if they had been missing so far.
    pub fn grow(&mut self, game: &Game) {
        let count = game.context_dim;
        self.assets.reserve_exact(count.saturating_sub(self.assets.len()));
        self.assets.resize(count, Asset::new(self.inputs.count(), game.fill_delay));
        self.inputs.asset_features.iter_mut().for_each(|feature| feature.grow(count));
        self.correlation.grow(count);
        for values in [&mut self.model.positions, &mut self.means, &mut self.std_devs] {
            values.resize(count, 0.0);
        }
    }

    /// Forecasts the open round again with these features. No round closes, and the context means nothing.
    pub fn open(&mut self, observation: &Observation) {
        self.note_year(observation);
        self.forecast(observation, false);
    }

    /// Closes the open round.
    pub fn learn(&mut self, observation: &Observation) {
        self.note_year(observation);
        self.inputs.close_round();
        self.learn_returns(observation);
        self.forecast(observation, true);
    }

    /// It is `Explore` while no asset is known well enough to be held.
    pub fn phase(&self) -> Phase {
        if self.assets.iter().any(|asset| asset.volatility.may_be_held()) { Phase::Exploit } else { Phase::Explore }
    }

    /// Returns each asset's expected return in the first of its bars that a new order would be held through. Of
    /// prices it is the simple return, which is what a weight earns.
    pub fn means(&self) -> &[f64] {
        &self.means
    }

    /// Returns the standard deviations of those returns. One is zero until its asset has moved.
    pub fn std_devs(&self) -> &[f64] {
        &self.std_devs
    }

    /// Counts the assets in play, and is at least 1.
    fn breadth(&self) -> f64 {
        self.assets.iter().filter(|asset| asset.volatility.is_known()).count().max(1) as f64
    }

    fn priors(&self) -> Vec<Prior> {
        self.inputs.priors(self.rounds_per_year)
    }

    fn note_year(&mut self, observation: &Observation) {
        let known = observation.bars_per_year.filter(|bars| (SMALLEST_MOVE..1.0 / SMALLEST_MOVE).contains(bars));
        self.rounds_per_year = known.unwrap_or(self.rounds_per_year);
    }

    fn learn_returns(&mut self, observation: &Observation) {
        let (count, width, breadth) = (self.assets.len(), self.inputs.count(), self.breadth());
        let (mut loadings, mut surprises) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut rows, mut earned) = (vec![0.0; count * (width + 1)], 0.0);
        for (index, asset) in self.assets.iter_mut().enumerate() {
            let value = (!observation.is_missing(index)).then(|| simple_return(observation, index));
            let error = asset.volatility.observe(value).zip(value).map(|(standardized, value)| {
                let row = &mut rows[loadings.len() * (width + 1)..][..=width];
                asset.recall(row);
                earned += value * core::mem::replace(&mut row[width], standardized);
                loadings.push(&self.correlation.loadings[index]);
                asset.learn(standardized, &row[..width], &self.pooled.coefficients, &self.inputs.persistence, breadth)
            });
            if asset.volatility.is_known() {
                surprises.push(Surprise::new(index, error, asset.volatility.returns));
            }
        }
        self.pooled.learn(&loadings, &rows);
        self.correlation.learn(&mut surprises);
        self.model.learn(earned);
    }

    fn forecast(&mut self, observation: &Observation, has_new_bars: bool) {
        self.pooled.solve(&self.priors());
        self.inputs.see_shared_features(observation);
        let drifts = self.drift_inputs();
        for (index, asset) in self.assets.iter_mut().enumerate() {
            // A missing asset keeps its inputs, or catching up with the others would pass for something to earn.
            if asset.volatility.is_known() && !observation.is_missing(index) {
                self.inputs.see_asset_features(observation, index, asset.volatility.std_dev);
                if asset.volatility.may_be_held() {
                    let drift = drifts[index] * asset.calendar_factor();
                    self.inputs.write(index, drift, &asset.averages, has_new_bars, &mut asset.inputs);
                }
            }
            asset.set_coefficients(&self.pooled.coefficients);
            (self.means[index], self.std_devs[index]) = (asset.mean(), asset.std_dev());
        }
        self.choose_model_portfolio(observation);
    }

    /// Returns each asset's share of the drift, which averages 1. Drifts in proportion to C 1 would make equal risk the
    /// best portfolio (Black and Litterman, 1992), and equal ones would make it the most diversified.
    fn drift_inputs(&self) -> Vec<f64> {
        let loadings = &self.correlation.loadings;
        let equal_risk: Vec<f64> = self.assets.iter().map(|asset| f64::from(asset.volatility.may_be_held())).collect();
        let exposures = factors::exposures(loadings, equal_risk.iter().copied());
        let mut drifts: Vec<f64> = loadings.iter().map(|row| dot(&row.common, &exposures) + row.specific).collect();
        let scale = ANCHOR_SHARE * equal_risk.iter().sum::<f64>() / dot(&drifts, &equal_risk).max(SMALLEST_MOVE);
        drifts.iter_mut().for_each(|drift| *drift = 1.0 - ANCHOR_SHARE + scale * *drift);
        drifts
    }

    fn choose_model_portfolio(&mut self, observation: &Observation) {
        let candidate = |asset: &Asset| {
            if !asset.volatility.may_be_held() {
                return Candidate::default();
            }
            let aim = asset.outlook(&self.inputs.persistence).over(USUAL_HORIZON).0 / asset.calendar_factor();
            let lowest = if self.short { f64::NEG_INFINITY } else { 0.0 };
            Candidate {
                aim,
                lowest,
                highest: f64::INFINITY,
                capital: 1.0 / asset.std_dev_per_round(),
                ..Candidate::default()
            }
        };
        let candidates: Vec<_> = self.assets.iter().map(candidate).collect();
        let positions = optimise(&self.correlation.loadings, &candidates, f64::INFINITY, &self.model.positions);
        let scale = self.model.hold(positions, &candidates, &self.correlation);
        for (index, asset) in self.assets.iter_mut().enumerate().filter(|(index, _)| !observation.is_missing(*index)) {
            asset.model_weight = scale * self.model.positions[index] * candidates[index].capital;
        }
    }
}

fn simple_return(observation: &Observation, asset: usize) -> f64 {
    match observation.scale {
        Scale::Prices => libm::expm1(observation.context[asset].min(LARGEST_LOG_RETURN)),
        Scale::Abstract => observation.context[asset],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::Arms;

    #[test]
    fn the_stated_memory_is_what_is_used() {
        let game = |assets, short| Game::plain(Arms::trading(assets, short), assets);
        for game in [
            game(1, false),
            game(1_000, false),
            Game { features: 9, asset_features: 4, fill_delay: 100, ..game(50, true) },
        ] {
            let mut learner = None;
            let used =
                allocation_counter::measure(|| learner = Some(Box::new(PortfolioLearner::new(&game)))).bytes_current;
            let ratio = used as f64 / PortfolioLearner::heap_bytes(&game) as f64;
            assert!((0.9..1.1).contains(&ratio), "{ratio} in {game:?}");
        }
    }
}
