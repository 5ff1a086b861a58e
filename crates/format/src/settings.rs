//! A session's settings, as JSON. A field may be added if leaving it out means what earlier versions did.

use sbetc_base::time::BarInterval;
use sbetc_market::MarketSpec;
use sbetc_policy::{Arms, Game, PolicyKind, Terms};
use sbetc_session::{FeedSettings, Roster, Schedule, Settings};
use serde::{Deserialize, Serialize};

use super::FormatError;
use super::shared_v2::SizingV2;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSettings {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    assets: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arms: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    context_dim: Option<usize>,
    policy: String,
    window: usize,
    lambda: f64,
    cost: f64,
    short: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    feed: Option<StoredFeed>,
    // From store version 3.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    asset_costs: Vec<Option<f64>>,
    #[serde(default, skip_serializing_if = "is_default")]
    borrow_fee: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    sizing: Option<SizingV2>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    features: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    standardize: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    reward_wait: usize,
    // From store version 5.
    #[serde(default, skip_serializing_if = "is_default")]
    fill_delay: usize,
    #[serde(default, skip_serializing_if = "is_default")]
    portfolio: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_weight: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    asset_features: Vec<String>,
    // From store version 6.
    #[serde(skip_serializing_if = "Option::is_none")]
    bar_interval: Option<BarInterval>,
    #[serde(skip_serializing_if = "Option::is_none")]
    close_after_ms: Option<u32>,
    // From store version 7.
    #[serde(skip_serializing_if = "Option::is_none")]
    keep_rounds: Option<u64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredFeed {
    /// As users write it, which every later release must read anyway.
    market: MarketSpec,
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    interval_ms: Option<u64>,
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub fn encode_settings(settings: &Settings) -> Result<Vec<u8>, FormatError> {
    let Settings { id, roster, feature_names, asset_feature_names, policy, game, terms, schedule, feed } =
        settings.clone();
    let names = Some(roster.names().to_vec());
    let (assets, arms) = if settings.is_trading() { (names, None) } else { (None, names) };
    Ok(serde_json::to_vec(&StoredSettings {
        id,
        context_dim: arms.as_ref().map(|_| game.context_dim),
        assets,
        arms,
        policy: policy.name().into(),
        window: game.window,
        lambda: game.lambda,
        cost: terms.cost,
        short: game.arms.allows_shorts(),
        feed: feed.map(|FeedSettings { market, seed, interval_ms }| StoredFeed { market, seed, interval_ms }),
        asset_costs: terms.asset_costs.clone(),
        borrow_fee: terms.borrow_fee,
        sizing: terms.sizing.map(Into::into),
        features: feature_names,
        standardize: game.standardize,
        reward_wait: game.reward_wait,
        fill_delay: game.fill_delay,
        portfolio: game.portfolio,
        max_weight: terms.max_weight,
        asset_features: asset_feature_names,
        bar_interval: schedule.bar_interval,
        close_after_ms: schedule.close_after_ms,
        keep_rounds: schedule.keep_rounds,
    })?)
}

pub fn decode_settings(bytes: &[u8]) -> Result<Settings, FormatError> {
    let stored: StoredSettings = serde_json::from_slice(bytes)?;
    let StoredSettings { window, lambda, cost, short, borrow_fee, standardize, reward_wait, .. } = stored;
    let (arms, context_dim, names) = match (stored.assets, stored.arms, stored.context_dim) {
        (Some(assets), None, None) => (Arms::trading(assets.len(), short), assets.len(), assets),
        (None, Some(arms), Some(context_dim)) => (Arms::General { count: arms.len() }, context_dim, arms),
        _ => return Err(FormatError::UnknownVersion("settings")),
    };
    let policy = PolicyKind::ALL.into_iter().find(|kind| kind.name() == stored.policy);
    let StoredSettings { fill_delay, portfolio, max_weight, .. } = stored;
    let (features, asset_features) = (stored.features.len(), stored.asset_features.len());
    Ok(Settings {
        id: stored.id,
        roster: Roster::of(names),
        policy: policy.ok_or(FormatError::UnknownVersion("settings"))?,
        game: Game {
            arms,
            context_dim,
            features,
            asset_features,
            window,
            lambda,
            standardize,
            reward_wait,
            fill_delay,
            portfolio,
        },
        feature_names: stored.features,
        asset_feature_names: stored.asset_features,
        terms: Terms {
            cost,
            asset_costs: stored.asset_costs,
            borrow_fee,
            sizing: stored.sizing.map(Into::into),
            max_weight,
        },
        schedule: Schedule {
            bar_interval: stored.bar_interval,
            close_after_ms: stored.close_after_ms,
            keep_rounds: stored.keep_rounds,
        },
        feed: stored.feed.map(|StoredFeed { market, seed, interval_ms }| FeedSettings { market, seed, interval_ms }),
    })
}
