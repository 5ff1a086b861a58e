//! Price files read for a client that has no reader of its own, such as a browser.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use sbetc_backtest::Backtest;
use sbetc_base::input::{Invalid, unmarked};
use sbetc_base::time::Time;
use sbetc_prices::Panel;
use sbetc_wire::BacktestRequest;
use serde::Serialize;
use utoipa::ToSchema;

use crate::backtests::read_backtest;
use crate::views::json;
use crate::{Answer, App};

/// Closes and features together, which bounds the answer to a few megabytes.
const MOST_VALUES: usize = 250_000;

#[derive(Serialize, ToSchema)]
struct JoinedPrices<'a> {
    assets: &'a [String],
    feature_names: &'a [String],
    asset_feature_names: &'a [String],
    /// Oldest first.
    bars: Vec<JoinedBar<'a>>,
    /// Dropped rows, duplicates, gaps and suspect jumps, in plain words.
    notes: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct JoinedBar<'a> {
    #[schema(value_type = String, format = DateTime)]
    time: Time,
    /// In the order of `assets`; null for one with no bar.
    closes: &'a [Option<f64>],
    /// In the order of `feature_names`.
    features: &'a [Option<f64>],
    /// Each asset's values in turn, in the order of `asset_feature_names`.
    asset_features: &'a [Option<f64>],
}

/// Read price files into bars
///
/// Takes a price backtest's JSON or form, and answers with the bars that it would play, for a session's warm-up. It
/// stores nothing. Only the latest 250,000 values are given.
#[utoipa::path(post, path = "/v1/prices", tag = "backtests", request_body = BacktestRequest,
    responses((status = 200, description = "The joined bars", body = JoinedPrices)))]
pub async fn read_price_files(State(app): State<Arc<App>>, request: Request) -> Answer {
    let _place = app.jobs.reserve()?;
    let (prepared, _held) = read_backtest(&app, request).await?;
    let Backtest::Prices(backtest) = prepared.backtest else {
        return Err(Invalid::new("`prices` is missing: upload at least one file").into());
    };
    let panel = backtest.panel();
    let (Panel { assets, times, closes, feature_names, asset_feature_names, .. }, mut notes) =
        (panel, panel.notes.iter().map(|note| unmarked(note)).collect::<Vec<_>>());
    let first = times.len().saturating_sub(MOST_VALUES / panel.values_per_bar());
    if first > 0 {
        notes.push(format!("Only the latest {} of the {} bars are kept.", times.len() - first, times.len()));
    }
    let bar = |bar: usize| JoinedBar {
        time: times[bar],
        closes: &closes[bar * assets.len()..][..assets.len()],
        features: panel.features_at(bar),
        asset_features: panel.asset_features_at(bar),
    };
    let bars = (first..times.len()).map(bar).collect();
    let joined = JoinedPrices { assets, feature_names, asset_feature_names, bars, notes };
    Ok(tokio::task::block_in_place(|| json(StatusCode::OK, &joined)))
}
