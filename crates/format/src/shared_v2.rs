//! The parts that version 2 records share with what is stored beside the log.

use sbetc_policy::{Sizing, Terms};
use sbetc_session::{Close, LateReward, Mode};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum CloseV2 {
    Missing,
    Plain { price: f64 },
    Adjusted { price: f64, split: f64, dividend: f64 },
    // From record version 3.
    Funded { price: f64, split: f64, dividend: f64, funding: f64 },
}

impl From<&Option<Close>> for CloseV2 {
    fn from(close: &Option<Close>) -> Self {
        match *close {
            None => Self::Missing,
            Some(close) if close.is_plain() => Self::Plain { price: close.price },
            Some(Close { price, split, dividend, funding: 0.0 }) => Self::Adjusted { price, split, dividend },
            Some(Close { price, split, dividend, funding }) => Self::Funded { price, split, dividend, funding },
        }
    }
}

impl From<CloseV2> for Option<Close> {
    fn from(close: CloseV2) -> Self {
        match close {
            CloseV2::Missing => None,
            CloseV2::Plain { price } => Some(Close::at(price)),
            CloseV2::Adjusted { price, split, dividend } => Some(Close { price, split, dividend, funding: 0.0 }),
            CloseV2::Funded { price, split, dividend, funding } => Some(Close { price, split, dividend, funding }),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum ModeV2 {
    Live,
    WarmUp,
}

impl From<Mode> for ModeV2 {
    fn from(mode: Mode) -> Self {
        match mode {
            // A field of its own says that a step was missed.
            Mode::Live | Mode::Missed => Self::Live,
            Mode::WarmUp => Self::WarmUp,
        }
    }
}

impl From<ModeV2> for Mode {
    fn from(mode: ModeV2) -> Self {
        match mode {
            ModeV2::Live => Self::Live,
            ModeV2::WarmUp => Self::WarmUp,
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct LateRewardV2 {
    round: u64,
    reward: f64,
}

impl From<&LateReward> for LateRewardV2 {
    fn from(&LateReward { round, reward }: &LateReward) -> Self {
        Self { round, reward }
    }
}

impl From<LateRewardV2> for LateReward {
    fn from(LateRewardV2 { round, reward }: LateRewardV2) -> Self {
        Self { round, reward }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct SizingV2 {
    annual_volatility: f64,
    max_leverage: f64,
    bars_per_year: Option<f64>,
}

impl From<Sizing> for SizingV2 {
    fn from(Sizing { annual_volatility, max_leverage, bars_per_year }: Sizing) -> Self {
        Self { annual_volatility, max_leverage, bars_per_year }
    }
}

impl From<SizingV2> for Sizing {
    fn from(SizingV2 { annual_volatility, max_leverage, bars_per_year }: SizingV2) -> Self {
        Self { annual_volatility, max_leverage, bars_per_year }
    }
}

#[derive(Serialize, Deserialize)]
pub struct TermsV2 {
    cost: f64,
    asset_costs: Vec<Option<f64>>,
    borrow_fee: f64,
    sizing: Option<SizingV2>,
}

impl From<&Terms> for TermsV2 {
    fn from(terms: &Terms) -> Self {
        let Terms { cost, borrow_fee, sizing, .. } = *terms;
        Self { cost, asset_costs: terms.asset_costs.clone(), borrow_fee, sizing: sizing.map(Into::into) }
    }
}

impl From<TermsV2> for Terms {
    fn from(TermsV2 { cost, asset_costs, borrow_fee, sizing }: TermsV2) -> Self {
        Self { cost, asset_costs, borrow_fee, sizing: sizing.map(Into::into), max_weight: None }
    }
}

pub fn converted<From, To: std::convert::From<From>>(items: impl IntoIterator<Item = From>) -> Vec<To> {
    items.into_iter().map(To::from).collect()
}
