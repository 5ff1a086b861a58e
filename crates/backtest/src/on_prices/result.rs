//! What a backtest on prices finds.

use sbetc_base::time::Time;
use sbetc_policy::Arms;
use serde::Serialize;

use super::{Advice, PlayedRound};
use crate::figures::Figures;
use crate::fills::{Fill, Moves};
use crate::ledger::Ledger;
use crate::verdict::Judgement;
use crate::{as_plain_text, by_name};

#[derive(Serialize)]
pub struct PriceResult {
    pub rounds: usize,
    pub assets: Vec<String>,
    pub features: Vec<String>,
    pub asset_features: Vec<String>,
    pub cost: f64,
    /// These are the lowest and the highest cost of any asset.
    #[serde(skip)]
    pub cost_range: [f64; 2],
    pub bars_per_year: f64,
    pub portfolio: bool,
    pub fill: Fill,
    pub fill_delay: usize,
    pub fill_assumption: String,
    #[serde(serialize_with = "by_name")]
    pub policies: Vec<(String, PriceScore)>,
    #[serde(serialize_with = "by_name")]
    pub buy_and_hold: Vec<(String, Figures)>,
    /// Equal parts of every asset that has begun to trade, rebalanced each bar at no cost.
    pub equal_weights: Figures,
    /// These two plain rules have the policies' account, costs and fills.
    pub equal_risk: Figures,
    pub trend: Figures,
    /// The bars that repeat the close before, or have no volume.
    #[serde(serialize_with = "by_name")]
    pub stale_bars: Vec<(String, usize)>,
    #[serde(serialize_with = "as_plain_text")]
    pub notes: Vec<String>,
    #[serde(serialize_with = "as_plain_text")]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub arms: Arms,
    #[serde(skip)]
    pub times: Vec<Time>,
    #[serde(skip)]
    pub moves: Moves,
    /// One row of assets for each of `times`.
    #[serde(skip)]
    pub closes: Vec<Option<f64>>,
    #[serde(skip)]
    pub equal_weights_log_equity: Vec<f64>,
    #[serde(skip)]
    pub equal_risk_log_equity: Vec<f64>,
    #[serde(skip)]
    pub trend_log_equity: Vec<f64>,
}

#[derive(Serialize)]
pub struct PriceScore {
    pub gross_reward: f64,
    #[serde(flatten)]
    pub figures: Figures,
    pub costs: f64,
    pub sides_traded: u64,
    /// Unbroken holdings of one position.
    pub trades: usize,
    pub win_rate: Option<f64>,
    pub profit_factor: Option<f64>,
    /// The share of rounds with a position.
    pub exposure: f64,
    /// The value bought and sold in a year, as a multiple of the equity.
    pub turnover: f64,
    /// Annualised, over the rounds with a position.
    pub volatility_while_invested: Option<f64>,
    /// Each asset's squared forecast error over that of forecasting zero.
    pub forecast_error_ratio: Vec<Option<f64>>,
    /// What the same signals would have ended with, had every asset had another cost.
    pub equity_by_cost: Vec<EquityAtCost>,
    #[serde(flatten)]
    pub judgement: Judgement,
    #[serde(skip)]
    pub played: Vec<PlayedRound>,
    #[serde(skip)]
    pub advice: Advice,
    #[serde(skip)]
    pub ledger: Ledger,
}

#[derive(Serialize)]
pub struct EquityAtCost {
    pub cost: f64,
    pub equity: f64,
}
