//! The numbers behind a price report's charts, thinned so that a report stays small whatever its series.

use sbetc_backtest::{PriceResult, PriceScore, TradeFill};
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
        let rows = Grid::of(&result.panel.times).rows(log_equity, &result.panel.times);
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
        let close = |bar: usize| result.close(bar, asset);
        let closes: Vec<_> = spans().map(|span| span.rev().find_map(close).and_then(rounded)).collect();
        json!({"name": name, "first_close": (0..=result.rounds).find_map(close), "closes": closes})
    };
    let basket = &result.equal_weights_log_equity;
    json!({
        "times": bars.iter().map(|&bar| millis(result.panel.times[bar])).collect::<Vec<_>>(),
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
    let (all, point) = (&score.ledger.trades, |fill: TradeFill| (millis(fill.time), fill.price.and_then(rounded)));
    let latest = all[all.len().saturating_sub(MOST_TRADES)..].iter().map(|trade| {
        let (entry, exit) = result.fills_of(score, trade);
        json!([trade.asset, trade.is_short, point(entry), exit.map(point), trade.bars(), rounded(trade.simple_return)])
    });
    latest.collect()
}
