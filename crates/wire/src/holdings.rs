//! What a bot really holds, and weights by the names of their assets.

use std::collections::BTreeMap;

use sbetc_base::input::json::not_null;
use sbetc_base::input::limits::MAX_WEIGHT;
use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;
use sbetc_policy::Holding;
use sbetc_session::{Adjustment, AdjustmentKind, Settings};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

use super::names::{find_any, find_present};
use super::numbers::check_price;

/// What is really held through the open round. It replaces the signal's orders, and any report before it.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Holdings, examples(json!({"weights": {}})))]
pub struct HoldingsRequest {
    /// Each holding's value as a fraction of the equity after fees, and negative for a short. `{}` is flat.
    weights: BTreeMap<String, f64>,
    /// The prices at which assets were bought or sold. The others count at their last close.
    #[serde(default)]
    fill_prices: BTreeMap<String, f64>,
    /// Takes the holdings only if this is the open round, which makes a retry safe.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(nullable = false)]
    pub round: Option<u64>,
}

impl HoldingsRequest {
    pub fn check(&self, settings: &Settings) -> Result<Adjustment, Invalid> {
        require!(settings.is_trading(), "holdings need a session with assets: give a general bandit's step `played`");
        for (name, _) in self.weights.iter().filter(|&(_, &weight)| weight != 0.0) {
            find_present("weights", name, settings)?;
        }
        let weights = Holding::changed(&[], checked_weights("weights", &self.weights, settings)?);
        let prices = checked_prices("fill_prices", &self.fill_prices, settings, false)?;
        Ok(Adjustment { kind: AdjustmentKind::Holdings(weights), prices })
    }
}

/// Keeps the weights of 0.
pub fn checked_weights(
    field: &str,
    weights: &BTreeMap<String, f64>,
    settings: &Settings,
) -> Result<Vec<Holding>, Invalid> {
    let checked = |(name, &weight): (&String, &f64)| {
        let (asset, name) = (find_any(field, name, settings)?, quoted(name));
        require!(
            weight.abs() <= MAX_WEIGHT,
            "`{field}` has {weight:?} for {name}: give a fraction of the equity, such as 0.3, and at most {MAX_WEIGHT}"
        );
        require!(
            weight >= 0.0 || settings.game.arms.allows_shorts(),
            "`{field}` has a short in {name}, but the session was created without `short`"
        );
        Ok(Holding { asset, weight })
    };
    weights.iter().map(checked).collect()
}

/// The prices are in the order of their assets.
pub fn checked_prices(
    field: &str,
    prices: &BTreeMap<String, f64>,
    settings: &Settings,
    may_be_zero: bool,
) -> Result<Vec<(usize, f64)>, Invalid> {
    let checked = |(name, &price): (&String, &f64)| {
        let asset = find_any(field, name, settings)?;
        require!(!may_be_zero || price >= 0.0, "`{field}` has {price:?} for {}: give 0 or more", quoted(name));
        Ok((
            asset,
            if may_be_zero && price == 0.0 {
                0.0
            } else {
                check_price(field, price).map_err(|cause| cause.at(name))?
            },
        ))
    };
    let mut prices = prices.iter().map(checked).collect::<Result<Vec<_>, Invalid>>()?;
    prices.sort_by_key(|&(asset, _)| asset);
    Ok(prices)
}

pub fn by_name(values: impl IntoIterator<Item = (usize, f64)>, assets: &[String]) -> BTreeMap<String, f64> {
    values.into_iter().map(|(asset, value)| (assets[asset].clone(), value)).collect()
}

/// This is written as an object of weights, keyed by asset.
pub struct Weights<'a, List = &'a [Holding]> {
    pub assets: &'a [String],
    pub holdings: List,
}

impl<List: AsRef<[Holding]>> Serialize for Weights<'_, List> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.holdings.as_ref().iter().map(|held| (&self.assets[held.asset], held.weight)))
    }
}
