//! The game, which is the bandit problem that a policy faces: its arms, and what is seen of each round.

mod arms;
mod observation;

use serde::{Deserialize, Serialize};

pub use arms::{Action, Arms};
pub use observation::{Observation, Scale};

use sbetc_base::input::limits::{
    LAMBDA_RANGE, MAX_ARMS, MAX_ASSETS, MAX_FILL_DELAY, MAX_LAGGED_VALUES, MAX_MODEL_BYTES, MAX_PORTFOLIO_ASSETS,
};
use sbetc_base::input::{Invalid, require};

use crate::learners::{AnyLearner, PolicyKind};

pub const DEFAULT_WINDOW: usize = 10;
pub const DEFAULT_LAMBDA: f64 = 0.1;
/// Any round takes about this long.
const SECONDS_PER_ROUND: f64 = 1e-7;
/// Each byte of the model that a round touches adds about this.
const SECONDS_PER_BYTE: f64 = 1e-10;

/// While a game is played, only its assets or arms change, and they only grow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Game {
    pub arms: Arms,
    /// In trading this is the number of assets. A general bandit may have 0.
    pub context_dim: usize,
    /// This is the number of side inputs.
    pub features: usize,
    /// Each asset has its own value of this many more.
    pub asset_features: usize,
    pub window: usize,
    pub lambda: f64,
    pub standardize: bool,
    /// A reward may arrive up to this many rounds late.
    pub reward_wait: usize,
    /// An order fills this many closes after the one that gave its signal.
    pub fill_delay: usize,
    /// A portfolio holds many assets at once, rather than one arm.
    pub portfolio: bool,
}

impl Game {
    /// A plain game has no features, and the default of every option.
    pub fn plain(arms: Arms, context_dim: usize) -> Self {
        let (window, lambda) = (DEFAULT_WINDOW, DEFAULT_LAMBDA);
        Self {
            arms,
            context_dim,
            features: 0,
            asset_features: 0,
            window,
            lambda,
            standardize: false,
            reward_wait: 0,
            fill_delay: 0,
            portfolio: false,
        }
    }

    /// Returns the game with `count` assets, or with that many arms if it is a general bandit.
    pub fn grown_to(&self, count: usize) -> Self {
        match self.arms {
            Arms::Trading { first_assets, short, .. } => {
                Self { arms: Arms::Trading { assets: count, first_assets, short }, context_dim: count, ..*self }
            }
            Arms::General { .. } => Self { arms: Arms::General { count }, ..*self },
        }
    }

    /// Checks that `policy` can play this game, without building it.
    pub fn check(&self, policy: PolicyKind, market_is_known: bool) -> Result<(), Invalid> {
        self.check_shape(policy)?;
        self.check_options(policy)?;
        self.check_lambda()?;
        AnyLearner::check(policy, self, market_is_known)?;
        let bytes = self.model_bytes(policy);
        require!(
            bytes <= MAX_MODEL_BYTES,
            "the {} model would take {} MiB, over the limit of {} MiB: use fewer assets or arms, or a shorter `window`",
            policy.name(),
            bytes >> 20,
            MAX_MODEL_BYTES >> 20
        );
        Ok(())
    }

    /// Returns how many assets, or arms of a general bandit, may be in play at once.
    pub fn most_names(&self) -> usize {
        match self.arms {
            Arms::Trading { .. } if self.portfolio => MAX_PORTFOLIO_ASSETS,
            Arms::Trading { .. } => MAX_ASSETS,
            Arms::General { .. } => MAX_ARMS,
        }
    }

    /// Counts the side inputs of one round: the shared ones, and then each asset's own.
    pub fn feature_values(&self) -> usize {
        self.features + self.asset_features * self.arms.assets()
    }

    fn check_options(&self, policy: PolicyKind) -> Result<(), Invalid> {
        let (is_trading, delay) = (self.arms.abstain().is_some(), self.fill_delay);
        require!(delay <= MAX_FILL_DELAY, "`fill_delay` is {delay}: give 0 to {MAX_FILL_DELAY}");
        require!(delay == 0 || is_trading, "`fill_delay` needs assets: a general bandit places no orders");
        if !self.portfolio {
            require!(
                self.asset_features == 0,
                "`asset_features` need `portfolio`: for a single position, use `features`"
            );
            return Ok(());
        }
        require!(is_trading, "`portfolio` needs assets: a general bandit holds nothing");
        require!(
            policy == PolicyKind::Adaptive,
            "`portfolio` needs `policy` adaptive: {} plays one arm",
            policy.name()
        );
        require!(self.reward_wait == 0, "`reward_wait` does not go with `portfolio`, which learns from prices alone");
        Ok(())
    }

    fn check_shape(&self, policy: PolicyKind) -> Result<(), Invalid> {
        let Self { mut context_dim, window, .. } = *self;
        match self.arms {
            Arms::Trading { assets, first_assets, .. } => {
                let most = self.most_names();
                require!(assets == context_dim, "`assets` has {assets} names for {context_dim} context values");
                require!(
                    (1..=most).contains(&first_assets),
                    "`assets` has {first_assets} names: give 1 to {MAX_ASSETS}, or up to {MAX_PORTFOLIO_ASSETS} with `portfolio`"
                );
                // Only the paper's regression grows with the window.
                if policy != PolicyKind::SbEtc {
                    context_dim = if self.portfolio { 1 } else { first_assets };
                }
            }
            Arms::General { count } => {
                require!(count >= 1, "`arms` is empty: give at least 1");
                require!(context_dim <= MAX_ASSETS, "`context_dim` is {context_dim}: give 0 to {MAX_ASSETS}");
            }
        }
        require!(window >= 1, "`window` is 0: give at least 1");
        require!(
            context_dim.max(1).saturating_mul(window) <= MAX_LAGGED_VALUES,
            "`window` is too long: assets × window is {context_dim} × {window}, over the limit of {MAX_LAGGED_VALUES}"
        );
        Ok(())
    }

    fn check_lambda(&self) -> Result<(), Invalid> {
        let lambda = self.lambda;
        require!(
            lambda > 0.0,
            "`lambda` is {lambda}: it must be above 0, because exploration leaves each arm fewer samples than weights"
        );
        require!(
            LAMBDA_RANGE.contains(&lambda),
            "`lambda` is {lambda:e}: give {:e} to {:e}",
            LAMBDA_RANGE.start(),
            LAMBDA_RANGE.end()
        );
        Ok(())
    }

    /// The figure is rough, and is only for refusing oversized requests.
    pub fn seconds_per_round(&self, policy: PolicyKind) -> f64 {
        SECONDS_PER_ROUND + AnyLearner::bytes_per_round(policy, self) as f64 * SECONDS_PER_BYTE
    }

    pub fn model_bytes(&self, policy: PolicyKind) -> usize {
        AnyLearner::heap_bytes(policy, self)
    }
}
