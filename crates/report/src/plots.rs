//! The numbers behind a price report's charts, thinned so that a report stays small whatever its series.

use sbetc_backtest::{Fill, PriceResult, PriceScore};
use sbetc_base::time::{NANOS_PER_MILLI, Time};
use serde_json::{Value, json};

use super::calendar::Grid;
use super::risk::{rolling_sharpe, sharpe_window, under_water};

/// Over all of the lines.
const MOST_VALUES: usize = 80_000;
const MOST_POINTS: usize = 8_000;
/// Of each policy; the latest are kept.
pub const MOST_TRADES: usize = 2_000;

/// Seven significant digits; `None` for what JSON cannot hold.
fn rounded(value: f64) -> Option<f64> {
    format!("{value:.6e}").parse().ok().filter(|value: &f64| value.is_finite())
}

fn millis(time: Time) -> i64 {
    time.0.div_euclid(NANOS_PER_MILLI)
}

/// The bars from one plotted point to the next.
pub fn stride(result: &PriceResult) -> usize {
    let lines = 4 + result.assets.len() + 3 * result.policies.len();
    result.rounds.div_ceil((MOST_VALUES / lines).min(MOST_POINTS))
}

pub fn plots(result: &PriceResult) -> Value {
    let bars: Vec<usize> = (0..result.rounds).step_by(stride(result)).chain([result.rounds]).collect();
    let sampled = |values: &[f64]| bars.iter().map(|&bar| rounded(values[bar])).collect::<Vec<_>>();
    // The bars since the point before.
    let spans = || bars.iter().scan(0, |start, &bar| Some(std::mem::replace(start, bar + 1)..=bar));
    let yearly = |log_equity: &[f64]| -> Vec<_> {
        let rows = Grid::of(&result.times).rows(log_equity, &result.times);
        rows.into_iter().map(|row| (row.name, row.total.and_then(rounded))).collect()
    };
    let policy = |(name, score): &(String, PriceScore)| {
        let (log_equity, per_year) = (&score.ledger.log_equity, result.bars_per_year);
        let depths = under_water(log_equity);
        let deepest: Vec<_> = spans().map(|span| rounded(depths[span].iter().copied().fold(0.0, f64::min))).collect();
        let sharpe = sharpe_window(result.rounds, per_year).map(|window| {
            let ratios = rolling_sharpe(log_equity, window, per_year);
            bars.iter().map(|&bar| ratios[bar].and_then(rounded)).collect::<Vec<_>>()
        });
        json!({
            "name": name,
            "log_equity": sampled(log_equity),
            "drawdown": deepest,
            "rolling_sharpe": sharpe,
            "yearly": yearly(log_equity),
            "equity_by_cost": score.equity_by_cost,
            "trades": trades(result, score),
        })
    };
    let asset = |(asset, name): (usize, &String)| {
        let close = |bar: usize| result.closes[bar * result.assets.len() + asset];
        let closes: Vec<_> = spans().map(|span| span.rev().find_map(close).and_then(rounded)).collect();
        json!({"name": name, "first_close": (0..=result.rounds).find_map(close), "closes": closes})
    };
    let basket = &result.equal_weights_log_equity;
    json!({
        "times": bars.iter().map(|&bar| millis(result.times[bar])).collect::<Vec<_>>(),
        "cost": result.cost,
        "policies": result.policies.iter().map(policy).collect::<Vec<_>>(),
        "assets": result.assets.iter().enumerate().map(asset).collect::<Vec<_>>(),
        "equal_weights": {"log_equity": sampled(basket), "yearly": yearly(basket)},
        "rivals": [
            {"name": "equal risk", "log_equity": sampled(&result.equal_risk_log_equity)},
            {"name": "trend rule", "log_equity": sampled(&result.trend_log_equity)},
        ],
        "is_portfolio": result.portfolio,
    })
}

/// Each is its asset, whether it is a short, its entry, its exit unless it is open, its bars and its return.
fn trades(result: &PriceResult, score: &PriceScore) -> Vec<Value> {
    let (all, log_equity) = (&score.ledger.trades, &score.ledger.log_equity);
    let close_by =
        |asset: usize, bar: usize| (0..=bar).rev().find_map(|bar| result.closes[bar * result.assets.len() + asset]);
    // The time and the price of an order that was placed at the close of `bar`.
    let fill = |asset: usize, bar: usize, fill: Fill| match fill {
        Fill::Close => (millis(result.times[bar]), close_by(asset, bar).and_then(rounded)),
        Fill::NextOpen => {
            let to_open = result.moves.row(bar)[asset].to_first_trade.unwrap_or(0.0);
            (millis(result.times[bar + 1]), close_by(asset, bar).and_then(|close| rounded(close * libm::exp(to_open))))
        }
    };
    let latest = all[all.len().saturating_sub(MOST_TRADES)..].iter().map(|trade| {
        let (asset, last) = (trade.asset, trade.last_round);
        let exit = match log_equity[last] {
            f64::NEG_INFINITY => Some(fill(asset, last, Fill::Close)),
            _ => (last < result.rounds).then(|| fill(asset, last, result.fill)),
        };
        let (entry, bars) = (fill(asset, trade.first_round - 1, result.fill), last + 1 - trade.first_round);
        json!([asset, trade.is_short, entry, exit, bars, rounded(trade.simple_return)])
    });
    latest.collect()
}
