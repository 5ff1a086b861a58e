//! Adding assets, which may take the game past the sizes at which its shared models change.

use sbetc_base::prelude::*;

use super::Adaptive;
use super::experts::CrossAssetModels;
use super::features::Transforms;
use super::forecaster::{CleanedReturn, Forecaster};
use super::lstd::Lstd;
use super::pooled::PooledRegression;
use crate::forecast::AssetForecast;
use crate::game::Game;
use crate::learners::learner::lengthen;

impl Adaptive {
    /// A new asset counts as one that has been missing from the start.
    pub(super) fn add_assets(&mut self, game: &Game) {
        let (assets, features) = (game.context_dim, Self::feature_count(game));
        self.regroup_lstds(assets);
        self.grow_forecasters(assets, features, game.fill_delay);
        if PooledRegression::is_worthwhile(assets) {
            self.pooled.get_or_insert_with(|| PooledRegression::new(assets, game.fill_delay)).grow(assets);
        }
        lengthen(&mut self.features, features, Transforms::default());
        // Each round writes all of these before it reads any.
        self.newest = vec![0.0; 2 * assets];
        self.returns = vec![CleanedReturn::default(); assets];
        lengthen(&mut self.asset_forecasts, assets, AssetForecast::default());
        lengthen(&mut self.arm_means, game.arms.count(), 0.0);
        lengthen(&mut self.arm_std_devs, game.arms.count(), 0.0);
        self.arms = game.arms;
    }

    fn grow_forecasters(&mut self, assets: usize, features: usize, delay: usize) {
        let models = CrossAssetModels::affordable(assets);
        lengthen(&mut self.units, assets, 0.0);
        self.cross_asset_inputs.truncate(models.len());
        let families = self.cross_asset_inputs.iter_mut().zip(&models);
        let widenings: Vec<_> = families.map(|(inputs, &models)| inputs.grow(models, &self.units)).collect();
        self.forecasters.iter_mut().for_each(|forecaster| forecaster.grow(&widenings, assets, features));
        lengthen(&mut self.forecasters, assets, Forecaster::new(&models, assets, features, delay));
    }

    fn regroup_lstds(&mut self, assets: usize) {
        let old = self.forecasters.len();
        if Lstd::group_size(assets) == assets {
            self.lstds[0] = self.lstds[0].regrouped(0..assets);
            return;
        }
        if Lstd::group_size(old) > 1 {
            self.lstds = (0..old).map(|asset| self.lstds[0].regrouped(asset..asset + 1)).collect();
        }
        lengthen(&mut self.lstds, assets, Lstd::new(1));
    }
}
