//! What a backtest on prices finds.

use std::sync::Arc;

use sbetc_base::time::Time;
use sbetc_policy::Explanation;
use sbetc_prices::Panel;
use sbetc_session::Settings;
use serde::Serialize;

use super::alpha::AlphaAndBeta;
use super::{Advice, HeldBenchmark, PlayedRound};
use crate::figures::Figures;
use crate::fills::{Fill, Moves};
use crate::ledger::{Ledger, Trade};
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
    /// Alpha and beta are against this, or else against `equal_weights`.
    pub benchmark: Option<HeldBenchmark>,
    /// The bars that repeat the close before, or have no volume.
    #[serde(serialize_with = "by_name")]
    pub stale_bars: Vec<(String, usize)>,
    #[serde(serialize_with = "as_plain_text")]
    pub notes: Vec<String>,
    #[serde(serialize_with = "as_plain_text")]
    pub warnings: Vec<String>,
    /// These are the first policy's session's.
    #[serde(skip)]
    pub settings: Settings,
    #[serde(skip)]
    pub panel: Arc<Panel>,
    #[serde(skip)]
    pub moves: Moves,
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
    #[serde(flatten)]
    pub against_benchmark: AlphaAndBeta,
    /// These are after fees, as fractions of the opening capital, and add up to the account's return.
    #[serde(serialize_with = "by_name")]
    pub profit_by_asset: Vec<(String, f64)>,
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
    /// This is of the signal at the last close.
    #[serde(skip)]
    pub explanation: Explanation,
}

#[derive(Serialize)]
pub struct EquityAtCost {
    pub cost: f64,
    pub equity: f64,
}

/// This is when a trade was entered or left, and at what price.
#[derive(Clone, Copy)]
pub struct TradeFill {
    pub time: Time,
    pub price: Option<f64>,
}

impl PriceResult {
    pub fn close(&self, bar: usize, asset: usize) -> Option<f64> {
        self.panel.closes[bar * self.assets.len() + asset]
    }

    /// Returns a trade's entry, and its exit unless it is still open.
    pub fn fills_of(&self, score: &PriceScore, trade: &Trade) -> (TradeFill, Option<TradeFill>) {
        let (asset, last) = (trade.asset, trade.last_round);
        let exit = match score.ledger.log_equity[last] {
            f64::NEG_INFINITY => Some(self.fill_after(last, asset, Fill::Close)),
            _ => (last < self.rounds).then(|| self.fill_after(last, asset, self.fill)),
        };
        (self.fill_after(trade.first_round - 1, asset, self.fill), exit)
    }

    /// The order was due at the close of `bar`.
    fn fill_after(&self, bar: usize, asset: usize, fill: Fill) -> TradeFill {
        let close = (0..=bar).rev().find_map(|bar| self.close(bar, asset));
        match fill {
            Fill::Close => TradeFill { time: self.panel.times[bar], price: close },
            Fill::NextOpen => {
                let to_open = self.moves.row(bar)[asset].to_first_trade.unwrap_or(0.0);
                TradeFill { time: self.panel.times[bar + 1], price: close.map(|close| close * libm::exp(to_open)) }
            }
        }
    }
}
