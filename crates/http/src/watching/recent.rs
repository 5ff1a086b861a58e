//! A session's latest rounds, as prices, trades and holdings.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use sbetc_base::input::Invalid;
use sbetc_base::text::quoted;
use sbetc_base::time::Time;
use sbetc_service::{Error, Service, Stored};
use sbetc_session::{LogOffset, Lookup};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::holdings::{RecentHoldings, RecentWeights};
use super::trades::{RecentTrades, Trade};
use crate::extract::{Id, Query, page_size};
use crate::views::json;
use crate::{Answer, App};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct RecentWindow {
    /// How many of the latest rounds to read, as far as they are kept.
    #[param(minimum = 1, maximum = 5000, default = 200)]
    rounds: Option<usize>,
    /// Whose prices to give. Left out, it is the signal's asset, or else the first.
    asset: Option<String>,
}

/// Its lists have an entry for each step, from the one before the rounds asked for.
#[derive(Default, Serialize, ToSchema)]
struct Recent<'a> {
    /// Null in a general bandit.
    asset: Option<&'a str>,
    rounds: Vec<u64>,
    #[schema(value_type = Vec<Option<String>>)]
    times: Vec<Option<Time>>,
    /// The asset's; null where it had no bar, or the step gave a context.
    closes: Vec<Option<f64>>,
    /// The asset's log returns; 0 for base prices, and in a general bandit.
    returns: Vec<f64>,
    /// In all assets, oldest first.
    trades: Vec<Trade<'a>>,
    weights: RecentWeights,
    /// What each asset made in these rounds after its fees, as a fraction of the equity before them. It needs prices.
    profit_by_asset: BTreeMap<&'a str, f64>,
    /// The rounds at the session's start that were learned as history.
    warm_up_rounds: u64,
}

/// Read the latest trades and weights, and one asset's prices
#[utoipa::path(get, path = "/v1/sessions/{id}/recent", tag = "history", params(("id" = String, Path), RecentWindow),
    responses((status = 200, description = "The latest rounds", body = Recent)))]
pub async fn get_recent(State(app): State<Arc<App>>, Id(id): Id, Query(window): Query<RecentWindow>) -> Answer {
    let rounds = page_size("rounds", window.rounds, 200, 5_000)? as u64;
    let stored = app.service.stored(&id).await?;
    let find = |name: String| {
        let unknown = || Invalid::new(format!("`asset` is {}, which the session does not trade", quoted(&name)));
        stored.settings.roster.place_of(&name).filter(|_| stored.settings.is_trading()).ok_or_else(unknown)
    };
    let recent = read(&app.service, &stored, rounds, window.asset.map(find).transpose()?).await;
    Ok(json(StatusCode::OK, &app.service.vouch_for(&stored, recent).await?))
}

async fn read<'a>(
    service: &Service,
    stored: &'a Stored,
    rounds: u64,
    asset: Option<usize>,
) -> Result<Recent<'a>, Error> {
    let (arms, last) =
        (stored.settings.game.arms, service.whole_reader(stored).find(Lookup::Offset(stored.row.offset)).await?);
    let advised = last.and_then(|record| arms.exposure(stored.open_signal(&record.next).decision.arm));
    let asset = asset.or(advised.map(|(asset, _)| asset)).or(stored.settings.roster.present().next()).unwrap_or(0);
    let name = stored.settings.assets().get(asset).map(String::as_str);
    let start =
        LogOffset::of_round(stored.rounds().saturating_sub(rounds).max(stored.floor().first_kept_round().unwrap_or(0)));
    let mut reader = service.reader(stored, LogOffset(start.0.saturating_sub(1)));
    let (mut recent, mut trades) = (Recent::default(), RecentTrades::new(stored));
    let mut holdings = RecentHoldings::new(&stored.settings, (stored.rounds() - start.rounds()) as usize);
    while let Some(record) = reader.next().await? {
        if record.offset() == start {
            trades.pass_over(&record);
            holdings.pass_over(&record);
        } else {
            trades.book(&record);
            holdings.book(&record);
        }
        recent.rounds.push(record.offset().rounds());
        recent.times.push(record.time);
        recent.closes.push(record.quotes.closes().and_then(|closes| *closes.get(asset)?).map(|close| close.price));
        recent.returns.push(name.and(record.round).and_then(|round| round.context.get(asset).copied()).unwrap_or(0.0));
    }
    Ok(Recent {
        asset: name,
        trades: trades.finish(),
        weights: holdings.weights(),
        profit_by_asset: holdings.profit_by_asset(),
        warm_up_rounds: service.warm_up_rounds(stored).await?,
        ..recent
    })
}
