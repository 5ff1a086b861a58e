//! The options that sessions and backtests share.

use sbetc_backtest::Options;
use sbetc_base::input::{Invalid, require};
use sbetc_market::Market;
use sbetc_policy::{DEFAULT_LAMBDA, DEFAULT_WINDOW, PolicyKind, Terms};
use sbetc_session::Settings;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::TermsChange;

/// Declares a struct with its own fields and a game's options. serde's `flatten` would lose the names in errors.
macro_rules! with_game_options {
    (nullable = $nullable:tt, $(#[$($meta:tt)*])* pub struct $name:ident { $($fields:tt)* }) => {
        $(#[$($meta)*])*
        pub struct $name {
            $($fields)*
            /// How many past contexts `sb-etc` uses.
            #[serde(deserialize_with = "crate::GameOptions::window_or_default")]
            #[schema(minimum = 1, nullable = $nullable, value_type = usize)]
            pub window: crate::Window,
            /// The ridge penalty of `sb-etc`, in squared context units.
            #[serde(deserialize_with = "crate::GameOptions::lambda_or_default")]
            #[schema(exclusive_minimum = 0, nullable = $nullable, value_type = f64)]
            pub lambda: crate::Lambda,
            /// `sb-etc` works in units taken from its first `window` rounds, so that `lambda` needs no tuning.
            #[serde(default, skip_serializing_if = "std::ops::Not::not")]
            pub standardize: bool,
            /// Charged per side, in return units, when the position changes.
            #[schema(minimum = 0)]
            pub cost: f64,
            /// Overrides `cost` for the assets that it names.
            #[serde(default, skip_serializing_if = "std::collections::BTreeMap::is_empty")]
            pub asset_costs: std::collections::BTreeMap<String, f64>,
            /// What a short pays each year, as a fraction of its value.
            #[serde(skip_serializing_if = "Option::is_none")]
            #[schema(minimum = 0)]
            pub borrow_fee: Option<f64>,
            #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "sbetc_base::input::json::nullable_object")]
            pub sizing: Option<crate::SizingRequest>,
            /// Adds an arm that shorts each asset.
            pub short: bool,
            #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "sbetc_base::input::json::nullable_object")]
            pub portfolio: Option<crate::PortfolioRequest>,
            /// Orders fill at the close this many bars after the one that gave the signal.
            #[serde(skip_serializing_if = "Option::is_none")]
            #[schema(maximum = 100)]
            pub fill_delay: Option<usize>,
        }

        #[allow(dead_code, reason = "not every struct goes both ways")]
        impl $name {
            pub fn game_options(&self) -> crate::GameOptions {
                let Self { window, lambda, standardize, cost, borrow_fee, sizing, short, portfolio, fill_delay, .. } = *self;
                let asset_costs = self.asset_costs.clone();
                crate::GameOptions { window, lambda, standardize, cost, asset_costs, borrow_fee, sizing, short, portfolio, fill_delay }
            }

            pub fn with(mut self, options: crate::GameOptions) -> Self {
                crate::GameOptions {
                    window: self.window,
                    lambda: self.lambda,
                    standardize: self.standardize,
                    cost: self.cost,
                    asset_costs: self.asset_costs,
                    borrow_fee: self.borrow_fee,
                    sizing: self.sizing,
                    short: self.short,
                    portfolio: self.portfolio,
                    fill_delay: self.fill_delay,
                } = options;
                self
            }
        }
    };
}
pub(crate) use with_game_options;

/// These two have types of their own so that every struct can derive their defaults.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Window(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Lambda(pub f64);

impl Default for Window {
    fn default() -> Self {
        Self(DEFAULT_WINDOW)
    }
}

impl Default for Lambda {
    fn default() -> Self {
        Self(DEFAULT_LAMBDA)
    }
}

with_game_options! {
    nullable = false,
    #[derive(Clone, Debug, Default, Serialize, ToSchema)]
    pub struct GameOptions {}
}

impl GameOptions {
    pub fn window_or_default<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Window, D::Error> {
        Ok(Option::deserialize(deserializer)?.map_or_else(Window::default, Window))
    }

    pub fn lambda_or_default<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Lambda, D::Error> {
        Ok(Option::deserialize(deserializer)?.map_or_else(Lambda::default, Lambda))
    }

    /// Leaves out the costs of assets that have been removed.
    pub fn of(settings: &Settings, terms: &Terms) -> Self {
        let game = &settings.game;
        let TermsChange { asset_costs, sizing, portfolio, .. } = TermsChange::to(terms, game, settings.assets());
        let mut asset_costs = asset_costs.flatten().unwrap_or_default();
        asset_costs.retain(|asset, _| settings.roster.find_present(asset).is_some());
        Self {
            window: Window(game.window),
            lambda: Lambda(game.lambda),
            standardize: game.standardize,
            cost: terms.cost,
            asset_costs,
            borrow_fee: (terms.borrow_fee > 0.0).then_some(terms.borrow_fee),
            sizing: sizing.flatten(),
            short: game.arms.allows_shorts(),
            portfolio,
            fill_delay: (game.fill_delay > 0).then_some(game.fill_delay),
        }
    }

    /// Leaves the policies to the backtest if there are none.
    pub fn for_backtest(&self, policies: Vec<PolicyKind>, seed: u64, assets: &[String]) -> Result<Options, Invalid> {
        let Self { window: Window(window), lambda: Lambda(lambda), standardize, short, .. } = *self;
        let (portfolio, fill_delay) = (self.portfolio.is_some(), self.fill_delay.unwrap_or(0));
        Ok(Options {
            policies,
            window,
            lambda,
            standardize,
            short,
            portfolio,
            fill_delay,
            terms: self.terms(assets)?,
            seed,
        })
    }

    /// A simulated market has no account and no times.
    pub fn for_market(&self, policies: Vec<PolicyKind>, seed: u64, market: &Market) -> Result<Options, Invalid> {
        require!(self.sizing.is_none(), "`sizing` needs `prices`: a simulated market's rewards are per unit");
        let cure = "to try it on a simulated market, make prices with sbetc simulate --as-prices";
        require!(self.portfolio.is_none(), "`portfolio` needs `prices`: {cure}");
        require!(self.fill_delay.unwrap_or(0) == 0, "`fill_delay` needs `prices`: {cure}");
        require!(self.borrow_fee.is_none(), "`borrow_fee` needs `prices`: a simulated market has no times");
        self.for_backtest(policies, seed, if market.arm_names().is_some() { &[] } else { market.assets() })
    }

    /// `assets` is empty in a general bandit.
    pub fn terms(&self, assets: &[String]) -> Result<Terms, Invalid> {
        let change = TermsChange {
            cost: Some(self.cost),
            asset_costs: Some(Some(self.asset_costs.clone())),
            borrow_fee: self.borrow_fee,
            sizing: Some(self.sizing),
            portfolio: self.portfolio,
        };
        change.applied_to(&Terms::default(), assets)
    }
}
