//! Costs and sizing: the settings that can change.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use sbetc_base::input::json::{not_null, null_or_object, optional_object};
use sbetc_base::input::{Invalid, check_magnitude, require};
use sbetc_base::text::{parse_fraction, quoted};
use sbetc_policy::{Game, Sizing, Terms};
use sbetc_session::Settings;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const VOLATILITY_RANGE: RangeInclusive<f64> = 1e-4..=10.0;
const LEVERAGE_RANGE: RangeInclusive<f64> = 0.01..=100.0;
/// From a bar a decade to a bar a millisecond.
const BARS_PER_YEAR_RANGE: RangeInclusive<f64> = 0.1..=4e10;
const MAX_WEIGHT_RANGE: RangeInclusive<f64> = 1e-4..=100.0;
const BORROW_FEE_RANGE: RangeInclusive<f64> = 0.0..=100.0;

/// Sizes each position for a volatility, and chooses the arm by forecast per unit of risk.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Sizing)]
pub struct SizingRequest {
    /// The target while invested: 0.15 is 15% a year.
    #[schema(minimum = 0.0001, maximum = 10)]
    pub annual_volatility: f64,
    /// The largest `size`.
    #[serde(default = "no_leverage")]
    #[schema(minimum = 0.01, maximum = 100, default = 1)]
    pub max_leverage: f64,
    /// Left out, it is counted from the bars' times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bars_per_year: Option<f64>,
}

fn no_leverage() -> f64 {
    1.0
}

/// Holds many assets at once. `sizing` then gives the whole portfolio's volatility and gross leverage, by default 0.15 and 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Portfolio)]
pub struct PortfolioRequest {
    /// The most that any one asset may be of the equity, long or short.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0.0001, maximum = 100)]
    pub max_weight: Option<f64>,
}

/// A field that is given replaces the old one whole. Null removes `asset_costs` or `sizing`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TermsChange {
    #[serde(deserialize_with = "not_null")]
    #[schema(minimum = 0, nullable = false)]
    pub cost: Option<f64>,
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<BTreeMap<String, f64>>)]
    pub asset_costs: Option<Option<BTreeMap<String, f64>>>,
    #[serde(deserialize_with = "not_null")]
    #[schema(minimum = 0, nullable = false)]
    pub borrow_fee: Option<f64>,
    #[serde(deserialize_with = "null_or_object")]
    #[schema(value_type = Option<SizingRequest>)]
    pub sizing: Option<Option<SizingRequest>>,
    #[serde(deserialize_with = "optional_object", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub portfolio: Option<PortfolioRequest>,
}

impl TermsChange {
    /// The change that gives `terms`, whatever came before.
    pub fn to(terms: &Terms, game: &Game, assets: &[String]) -> Self {
        let overrides = assets.iter().zip(&terms.asset_costs).filter_map(|(asset, &cost)| Some((asset.clone(), cost?)));
        let sizing = terms.sizing.map(|Sizing { annual_volatility, max_leverage, bars_per_year }| SizingRequest {
            annual_volatility,
            max_leverage,
            bars_per_year,
        });
        Self {
            cost: Some(terms.cost),
            asset_costs: Some(Some(overrides.collect())),
            borrow_fee: Some(terms.borrow_fee),
            sizing: Some(sizing),
            portfolio: game.portfolio.then_some(PortfolioRequest { max_weight: terms.max_weight }),
        }
    }

    pub fn applied_to(&self, old: &Terms, assets: &[String]) -> Result<Terms, Invalid> {
        let mut terms = old.clone();
        if let Some(cost) = self.cost {
            terms.cost = checked_cost("cost", cost)?;
        }
        if let Some(overrides) = &self.asset_costs {
            terms.asset_costs = asset_costs(overrides.as_ref().unwrap_or(&BTreeMap::new()), assets)?;
        }
        if let Some(fee) = self.borrow_fee {
            require!(fee == 0.0 || !assets.is_empty(), "`borrow_fee` needs assets: a general bandit holds nothing");
            terms.borrow_fee = within("borrow_fee", fee, BORROW_FEE_RANGE)?;
        }
        if let Some(sizing) = self.sizing {
            require!(sizing.is_none() || !assets.is_empty(), "`sizing` needs assets: a general bandit holds nothing");
            terms.sizing = sizing.map(SizingRequest::check).transpose()?;
        }
        if let Some(PortfolioRequest { max_weight }) = self.portfolio {
            terms.max_weight =
                max_weight.map(|most| within("portfolio.max_weight", most, MAX_WEIGHT_RANGE)).transpose()?;
        }
        Ok(terms)
    }

    /// The terms of a session that has had `old` until now.
    pub fn check(&self, old: &Terms, settings: &Settings) -> Result<Terms, Invalid> {
        require!(
            self.portfolio.is_none() || settings.game.portfolio,
            "`portfolio` cannot be turned on in a running session: create a new one with it"
        );
        let terms = self.applied_to(old, settings.assets())?;
        check_fit(&terms, settings)?;
        Ok(terms)
    }
}

pub fn check_fit(terms: &Terms, settings: &Settings) -> Result<(), Invalid> {
    terms.check_for(settings.policy)?;
    if settings.feed.is_some() {
        require!(terms.borrow_fee == 0.0, "`borrow_fee` needs real times, which a simulated feed does not have");
        require!(
            terms.sizing.is_none_or(|sizing| sizing.bars_per_year.is_some()),
            "`sizing.bars_per_year` is missing: a simulated feed has no times to count them from"
        );
    }
    Ok(())
}

impl SizingRequest {
    fn check(self) -> Result<Sizing, Invalid> {
        let bars_per_year = self.bars_per_year.map(|bars| within("sizing.bars_per_year", bars, BARS_PER_YEAR_RANGE));
        Ok(Sizing {
            annual_volatility: within("sizing.annual_volatility", self.annual_volatility, VOLATILITY_RANGE)
                .map_err(|cause| cause.with_advice("as a fraction, so that 0.15 is 15% a year"))?,
            max_leverage: within("sizing.max_leverage", self.max_leverage, LEVERAGE_RANGE)?,
            bars_per_year: bars_per_year.transpose()?,
        })
    }
}

pub fn within(field: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, Invalid> {
    require!(range.contains(&value), "`{field}` is {value:?}: give {:?} to {:?}", range.start(), range.end());
    Ok(value)
}

/// Reads a flag's or a form's share of something.
pub fn fraction(text: &str) -> Result<f64, Invalid> {
    let fraction = parse_fraction(text).filter(|value| value.is_finite());
    fraction.ok_or_else(|| Invalid::new(format!("{} is not a number such as 0.001, 0.1% or 10bp", quoted(text))))
}

/// Reads a flag's `ASSET=COST`.
pub fn asset_cost(text: &str) -> Result<(String, f64), Invalid> {
    let pair = text.rsplit_once('=').and_then(|(asset, cost)| Some((asset.trim().to_owned(), parse_fraction(cost)?)));
    pair.ok_or_else(|| {
        Invalid::new(format!("{} is not an asset and its cost, such as AAPL=0.001 or AAPL=10bp", quoted(text)))
            .about("asset_costs")
    })
}

fn checked_cost(field: &str, cost: f64) -> Result<f64, Invalid> {
    require!(cost >= 0.0, "`{field}` is {cost}: it must not be negative");
    check_magnitude(field, cost).map(|()| cost)
}

fn asset_costs(overrides: &BTreeMap<String, f64>, assets: &[String]) -> Result<Vec<Option<f64>>, Invalid> {
    if overrides.is_empty() {
        return Ok(Vec::new());
    }
    require!(!assets.is_empty(), "`asset_costs` needs assets: a general bandit has only `cost`");
    for (name, &cost) in overrides {
        require!(assets.contains(name), "`asset_costs` names {}, but the assets are {assets:?}", quoted(name));
        checked_cost("asset_costs", cost).map_err(|cause| cause.at(name))?;
    }
    Ok(assets.iter().map(|asset| overrides.get(asset).copied()).collect())
}
