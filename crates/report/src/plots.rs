//! The numbers behind a price report's charts, thinned so that a report stays small whatever its series.

use std::ops::RangeInclusive;

use sbetc_backtest::{PriceResult, PriceScore, TradeFill};
use sbetc_base::time::{NANOS_PER_MILLI, Time};
use sbetc_policy::Holding;
use serde_json::{Value, json};

use super::calendar::Grid;
use super::risk::{histogram, rolling_sharpe, sharpe_window, under_water};
use super::weights::WeightHistory;

/// The accounts' lines have this many in all, and the assets' closes as many again.
const MOST_VALUES: usize = 60_000;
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

fn stride_for(lines: usize, result: &PriceResult) -> usize {
    result.rounds.div_ceil((MOST_VALUES / lines).min(MOST_POINTS))
}

/// The bars from one plotted point of an account to the next.
pub fn stride(result: &PriceResult) -> usize {
    stride_for(5 + 3 * result.policies.len(), result)
}

fn plotted_bars(result: &PriceResult, stride: usize) -> Vec<usize> {
    (0..result.rounds).step_by(stride).chain([result.rounds]).collect()
}

/// Returns the bars that each point stands for, which are those since the point before.
fn spans(bars: &[usize]) -> impl Iterator<Item = RangeInclusive<usize>> {
    bars.iter().scan(0, |start, &bar| Some(std::mem::replace(start, bar + 1)..=bar))
}

pub fn plots(result: &PriceResult) -> Value {
    let bars = plotted_bars(result, stride(result));
    let asset_bars = plotted_bars(result, stride_for(1 + result.assets.len(), result));
    let times = |bars: &[usize]| bars.iter().map(|&bar| millis(result.panel.times[bar])).collect::<Vec<_>>();
    let sampled = |values: &[f64]| bars.iter().map(|&bar| rounded(values[bar])).collect::<Vec<_>>();
    let yearly = |log_equity: &[f64]| -> Vec<_> {
        let rows = Grid::of(&result.panel.times).rows(log_equity, &result.panel.times);
        rows.into_iter().map(|row| (row.name, row.total.and_then(rounded))).collect()
    };
    let policy = |(name, score): &(String, PriceScore)| {
        let (log_equity, per_year) = (&score.ledger.log_equity, result.bars_per_year);
        let depths = under_water(log_equity);
        let deepest: Vec<_> =
            spans(&bars).map(|span| rounded(depths[span].iter().copied().fold(0.0, f64::min))).collect();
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
            "weights": weights(result, score),
            "holdings": holdings(result, score),
            "histogram": histogram(log_equity).map(|bins| json!({"width": bins.width, "first": bins.first, "counts": bins.counts})),
        })
    };
    let asset = |(asset, name): (usize, &String)| {
        let close = |bar: usize| result.close(bar, asset);
        let closes: Vec<_> = spans(&asset_bars).map(|span| span.rev().find_map(close).and_then(rounded)).collect();
        json!({"name": name, "first_close": (0..=result.rounds).find_map(close), "closes": closes})
    };
    let basket = &result.equal_weights_log_equity;
    let benchmark = result.benchmark.as_ref().map(|held| {
        let latest: Vec<_> =
            spans(&bars).map(|span| span.rev().find_map(|bar| held.log_equity[bar]).and_then(rounded)).collect();
        json!({"name": held.name, "log_equity": latest, "yearly": yearly(&held.carried_forward())})
    });
    json!({
        "times": times(&bars),
        "asset_times": times(&asset_bars),
        "benchmark": benchmark,
        "cost": result.cost,
        "policies": result.policies.iter().map(policy).collect::<Vec<_>>(),
        "assets": result.assets.iter().enumerate().map(asset).collect::<Vec<_>>(),
        "equal_weights": {"log_equity": sampled(basket), "yearly": yearly(basket)},
        "rivals": [
            {"name": "equal risk", "log_equity": sampled(&result.equal_risk_log_equity)},
            {"name": "trend rule", "log_equity": sampled(&result.trend_log_equity)},
        ],
    })
}

/// Each column has the time of the close at which its first round opened.
fn weights(result: &PriceResult, score: &PriceScore) -> Value {
    let mut history = WeightHistory::new(result.assets.len(), result.rounds);
    for round in 0..result.rounds {
        history.add_round(
            score.ledger.weights(round).iter().enumerate().map(|(asset, &weight)| Holding { asset, weight }),
        );
    }
    let starts = result.panel.times[..result.rounds].iter().step_by(history.rounds_per_column());
    let series = history.series(&result.assets).into_iter().map(|series| {
        let weights: Vec<_> = series.weights.into_iter().map(rounded).collect();
        json!({"name": series.name, "is_asset": series.is_asset, "weights": weights})
    });
    json!({
        "rounds_per_column": history.rounds_per_column(),
        "times": starts.copied().map(millis).collect::<Vec<_>>(),
        "series": series.collect::<Vec<_>>(),
    })
}

/// There is a row for each asset, as it stood at the last close.
fn holdings(result: &PriceResult, score: &PriceScore) -> Vec<Value> {
    let orders = score.advice.orders(result.rounds);
    let rows = score.profit_by_asset.iter().zip(&score.explanation.reasons).enumerate();
    let rows = rows.map(|(asset, ((name, profit), reason))| {
        let order = orders.iter().find(|order| order.asset == asset);
        json!({
            "asset": name,
            "held": rounded(reason.held),
            "weight": rounded(reason.weight),
            "order": order.map(|order| json!({"from": rounded(order.from), "to": rounded(order.to)})),
            "forecast": reason.forecast.and_then(rounded),
            "volatility": reason.volatility.and_then(rounded),
            "profit": rounded(*profit),
        })
    });
    rows.collect()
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
