//! A session's settings, as users write them.

use std::collections::BTreeSet;
use std::sync::Arc;

use sbetc_base::input::json::{not_null, optional_object};
use sbetc_base::input::limits::{
    MAX_ARMS, MAX_ASSET_FEATURES, MAX_FEATURES, MAX_NAME_CHARS, MAX_PORTFOLIO_ASSETS, MAX_REWARD_WAIT,
};
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::time::BarInterval;
use sbetc_market::{Market, MarketSpec};
use sbetc_policy::{Arms, Game, PolicyKind, Terms};
use sbetc_session::{FeedSettings, Roster, Schedule, Settings};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::schedule::{ScheduleChange, Seconds};
use super::terms::check_fit;
use super::{GameOptions, with_game_options};

const LONGEST_INTERVAL_MS: u64 = 86_400_000;

with_game_options! {
    nullable = false,
    /// Every field is optional; `{}` gives the paper's session.
    #[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
    #[serde(default, deny_unknown_fields)]
    #[schema(as = Settings, examples(json!({"id": "mine", "assets": ["AAPL", "XOM"], "policy": "adaptive", "cost": 0.0005})))]
    pub struct SettingsRequest {
        /// Letters, digits, `.`, `_`, `:` and `-`. Left out, the server makes one.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(pattern = "^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$")]
        pub id: Option<String>,
        /// The assets to trade; `stock1` and `stock2` if left out.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub assets: Option<Vec<String>>,
        /// Instead of `assets`: the arms of a general bandit, whose steps must give `reward`.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub arms: Option<Vec<String>>,
        /// With `arms`: the number of values in each context, which may be 0.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub context_dim: Option<usize>,
        /// The names of side inputs, which steps and bars then carry.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        pub features: Vec<String>,
        /// With `portfolio`: the names of inputs that each asset has its own value of, such as its carry.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        pub asset_features: Vec<String>,
        /// The rounds for which a reward that a step leaves out may still arrive.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(maximum = 1000)]
        pub reward_wait: Option<usize>,
        /// The length of a bar, such as `5m` or `1d`. Bars are then put in rounds by it, and not by their exact stamps.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(value_type = Option<String>)]
        pub bar_interval: Option<BarInterval>,
        /// A round closes this long after its first bar has come, without the assets that have not.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(value_type = Option<f64>, minimum = 0.1, maximum = 604_800)]
        pub close_after_seconds: Option<Seconds>,
        /// Only the latest so many rounds keep their history. Left out, it is the server's default, or else all.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(minimum = 1, maximum = 1_000_000_000_000_u64)]
        pub keep_rounds: Option<u64>,
        /// `sb-etc` if left out, or `adaptive` with `portfolio`.
        #[serde(deserialize_with = "not_null", skip_serializing_if = "Option::is_none")]
        #[schema(value_type = crate::schemas::PolicyKind)]
        pub policy: Option<PolicyKind>,
        #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "optional_object")]
        pub feed: Option<FeedRequest>,
    }
}

/// A simulated market that supplies the session's rounds.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = FeedSettings)]
pub struct FeedRequest {
    #[schema(value_type = crate::schemas::MarketSpec)]
    pub market: MarketSpec,
    pub seed: u64,
    /// Makes the feed run by itself, one round per interval.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 86_400_000)]
    pub interval_ms: Option<u64>,
}

impl Default for FeedRequest {
    fn default() -> Self {
        Self { market: MarketSpec::default(), seed: 1, interval_ms: None }
    }
}

impl FeedRequest {
    pub fn of(feed: &FeedSettings) -> Self {
        Self { market: feed.market.clone(), seed: feed.seed, interval_ms: feed.interval_ms }
    }

    fn market(&self) -> Result<Arc<Market>, Invalid> {
        check_interval("feed.interval_ms", self.interval_ms)?;
        Market::new(self.market.clone()).map_err(|cause| cause.within("feed.market"))
    }
}

impl SettingsRequest {
    /// The request that gives these settings, with `terms` and `schedule`.
    pub fn of(settings: &Settings, terms: &Terms, schedule: Schedule) -> Self {
        let own = Self {
            id: Some(settings.id.clone()),
            assets: settings.is_trading().then(|| settings.roster.present_names()),
            arms: (!settings.is_trading()).then(|| settings.roster.present_names()),
            context_dim: (!settings.is_trading()).then_some(settings.game.context_dim),
            features: settings.feature_names.clone(),
            asset_features: settings.asset_feature_names.clone(),
            reward_wait: (settings.game.reward_wait > 0).then_some(settings.game.reward_wait),
            bar_interval: schedule.bar_interval,
            close_after_seconds: Seconds::of_deadline(schedule),
            keep_rounds: schedule.keep_rounds,
            policy: Some(settings.policy),
            feed: settings.feed.as_ref().map(FeedRequest::of),
            ..Self::default()
        };
        own.with(GameOptions::of(settings, terms))
    }

    /// Whether checking it may take long.
    pub fn describes_a_market(&self) -> bool {
        self.feed.as_ref().is_some_and(|feed| matches!(feed.market, MarketSpec::Described(_)))
    }

    /// The settings, and their feed's market. `id` is for when the request has none.
    pub fn check(self, id: impl FnOnce() -> String) -> Result<(Settings, Option<Arc<Market>>), Invalid> {
        self.id.as_deref().map(check_id).transpose()?;
        let market = self.feed.as_ref().map(FeedRequest::market).transpose()?;
        let (names, arms, context_dim) = self.names(market.as_deref())?;
        let feature_names = self.feature_names(market.as_deref())?;
        let reward_wait = self.reward_wait.unwrap_or(0);
        require!(reward_wait <= MAX_REWARD_WAIT, "`reward_wait` is {reward_wait}: give at most {MAX_REWARD_WAIT}");
        require!(
            reward_wait == 0 || market.is_none(),
            "`reward_wait` does not go with a feed, whose rewards are never late"
        );
        self.check_asset_features(market.is_some())?;
        let game = Game {
            arms,
            context_dim,
            features: feature_names.len(),
            asset_features: self.asset_features.len(),
            window: self.window.0,
            lambda: self.lambda.0,
            standardize: self.standardize,
            reward_wait,
            fill_delay: self.fill_delay.unwrap_or(0),
            portfolio: self.portfolio.is_some(),
        };
        let policy = self.policy.unwrap_or(if game.portfolio { PolicyKind::Adaptive } else { PolicyKind::default() });
        game.check(policy, market.is_some())?;
        let schedule = ScheduleChange {
            bar_interval: Some(self.bar_interval),
            close_after_seconds: Some(self.close_after_seconds),
            keep_rounds: Some(self.keep_rounds),
        };
        let mut settings = Settings {
            schedule: Schedule::default(),
            terms: self.game_options().terms(if arms.abstain().is_some() { &names } else { &[] })?,
            id: self.id.unwrap_or_else(id),
            roster: Roster::of(names),
            feature_names,
            asset_feature_names: self.asset_features,
            policy,
            game,
            feed: self.feed.map(|FeedRequest { market, seed, interval_ms }| FeedSettings { market, seed, interval_ms }),
        };
        check_fit(&settings.terms, &settings)?;
        settings.schedule = schedule.check(settings.schedule, &settings)?;
        Ok((settings, market))
    }

    fn feature_names(&self, market: Option<&Market>) -> Result<Vec<String>, Invalid> {
        let names = market.map_or(&self.features[..], Market::feature_names);
        if !self.features.is_empty() {
            check_names("features", &self.features, MAX_FEATURES)?;
            require!(self.features == names, "`features` must come from the feed's market: leave them out");
        }
        Ok(names.to_vec())
    }

    fn check_asset_features(&self, has_feed: bool) -> Result<(), Invalid> {
        if self.asset_features.is_empty() {
            return Ok(());
        }
        require!(!has_feed, "`asset_features` do not go with a feed, whose market has none");
        let shared = self.asset_features.iter().find(|name| self.features.contains(name));
        require!(
            shared.is_none(),
            "`asset_features` has a name that `features` has too: a bar could not tell them apart"
        );
        check_names("asset_features", &self.asset_features, MAX_ASSET_FEATURES)
    }

    /// The names, the arms and the length of a context.
    fn names(&self, market: Option<&Market>) -> Result<(Vec<String>, Arms, usize), Invalid> {
        let (names, is_trading) =
            match (&self.assets, &self.arms, market.map(|market| (market.arm_names(), market.assets()))) {
                (Some(_), Some(_), _) => {
                    return Err(
                        Invalid::new("give `assets` (trading) or `arms` (a general bandit), not both").about("arms")
                    );
                }
                (Some(assets), None, _) => (assets.clone(), true),
                (None, Some(arms), _) => (arms.clone(), false),
                (None, None, Some((Some(arms), _))) => (arms.to_vec(), false),
                (None, None, Some((None, assets))) => (assets.to_vec(), true),
                (None, None, None) => (vec!["stock1".into(), "stock2".into()], true),
            };
        let (arms, context_dim) = if is_trading {
            require!(
                self.context_dim.is_none(),
                "`context_dim` goes with `arms`: with `assets`, the context has one value each"
            );
            check_names("assets", &names, MAX_PORTFOLIO_ASSETS)?;
            (Arms::trading(names.len(), self.short), names.len())
        } else {
            require!(!self.short, "`short` needs assets: a general bandit has only the arms you name");
            check_names("arms", &names, MAX_ARMS)?;
            let missing =
                || Invalid::new("`context_dim` is missing: with `arms`, say how many values a context has, or 0");
            (
                Arms::General { count: names.len() },
                self.context_dim.or(market.map(|market| market.assets().len())).ok_or_else(missing)?,
            )
        };
        if let Some(market) = market {
            let (values, own_arms) = (market.assets().len(), market.arm_names().map_or(0, <[String]>::len));
            require!(
                values == context_dim && Arms::of(market, self.short) == arms,
                "`feed.market` has {values} context values and {own_arms} arms of its own, which the session does not \
                 match: leave `assets`, `arms` and `context_dim` out"
            );
        }
        Ok((names, arms, context_dim))
    }

    /// How two requests from `of` differ, as in `cost 0.0, not 0.1`.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let [own, other] = [self, other].map(|settings| serde_json::to_value(settings).unwrap_or_default());
        let fields: BTreeSet<&String> =
            [&own, &other].into_iter().flat_map(Value::as_object).flat_map(Map::keys).collect();
        let shown = |value: &Value| format!("{:.200}", value.to_string());
        let differing = fields.into_iter().filter(|&field| own[field] != other[field]);
        differing.map(|field| format!("{field} {}, not {}", shown(&own[field]), shown(&other[field]))).collect()
    }
}

pub fn check_interval(field: &str, interval_ms: Option<u64>) -> Result<(), Invalid> {
    require!(
        interval_ms.is_none_or(|interval| (1..=LONGEST_INTERVAL_MS).contains(&interval)),
        "`{field}` must be 1 to {LONGEST_INTERVAL_MS}"
    );
    Ok(())
}

/// Ids go into URLs, logs and file names unescaped.
pub fn check_id(id: &str) -> Result<(), Invalid> {
    require!(
        id.len() <= MAX_NAME_CHARS
            && id.starts_with(|first: char| first.is_ascii_alphanumeric())
            && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._:-".contains(&byte)),
        "`id` must be 1 to {MAX_NAME_CHARS} letters, digits, '.', '_', ':' or '-', starting with a letter or digit"
    );
    require!(id != "import", "`id` \"import\" is the name of a route: choose another");
    Ok(())
}
