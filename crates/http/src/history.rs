//! Routes that read a session's log: pages, the reward curve and the export.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use sbetc_base::time::Time;
use sbetc_service::{Error, Service, Stored};
use sbetc_session::{ExpiredCurve, LogOffset, Lookup, Record, Session, Settings, Signal};
use sbetc_wire::{Export, StepExporter};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::extract::{Id, Query, page_size};
use super::streaming::{JsonItems, around_items, log_body};
use super::views::{JSON, RoundView, json};
use super::{Answer, App, history_csv};

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Json,
    Csv,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct HistoryPaging {
    /// Starts after this round. Left out, it starts at the oldest round that is kept.
    after: Option<u64>,
    #[param(minimum = 1, maximum = 10_000, default = 1000)]
    limit: Option<usize>,
    /// `Accept: text/csv` also gives CSV.
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Serialize, ToSchema)]
struct HistoryPage<'a> {
    /// Every asset that the session has had, removed or not, in the order of each round's lists.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(required = false)]
    assets: &'a [String],
    steps: Vec<RoundView<'a>>,
    /// Pass as `after` for the next page; null on the last. The `Link` header has it too.
    next: Option<u64>,
}

/// Read the closed rounds, oldest first
#[utoipa::path(get, path = "/v1/sessions/{id}/steps", tag = "history", params(("id" = String, Path), HistoryPaging),
    responses((status = 200, description = "One page", content((HistoryPage = "application/json"), (String = "text/csv")))))]
pub async fn list_steps(
    State(app): State<Arc<App>>,
    Id(id): Id,
    Query(paging): Query<HistoryPaging>,
    headers: HeaderMap,
) -> Answer {
    let limit = page_size("limit", paging.limit, 1_000, 10_000)?;
    let stored = app.service.stored(&id).await?;
    let after = paging.after.unwrap_or(stored.floor().round);
    let last = after.saturating_add(limit as u64);
    let (reader, next) = (
        app.service.reader(&stored, LogOffset::of_round(after)).up_to(LogOffset::of_round(last)),
        (last < stored.rounds()).then_some(last),
    );
    let accepts_csv = headers.get(header::ACCEPT).is_some_and(|accept| accept.as_bytes().starts_with(b"text/csv"));
    let is_csv = paging.format.map_or(accepts_csv, |format| format == Format::Csv);
    let format = if is_csv { "csv" } else { "json" };
    let link = next.map(|next| {
        [(header::LINK, format!("</v1/sessions/{id}/steps?after={next}&limit={limit}&format={format}>; rel=\"next\""))]
    });
    if is_csv {
        let around = (history_csv::header(&stored.settings)?, Vec::new());
        let body = log_body(Arc::clone(&app.service), stored, reader, around, history_csv::row).await?;
        return Ok((link, [(header::CONTENT_TYPE, "text/csv; charset=utf-8")], body).into_response());
    }
    let page = HistoryPage { assets: stored.settings.assets(), steps: Vec::new(), next };
    let (around, mut items) = (around_items(&page, "steps")?, JsonItems::separated_by(b","));
    let write = move |record: Record, settings: &Settings, out: &mut Vec<u8>| {
        RoundView::new(settings, &record).map_or(Ok(()), |round| items.push(&round, out))
    };
    Ok((link, [(header::CONTENT_TYPE, JSON)], log_body(Arc::clone(&app.service), stored, reader, around, write).await?)
        .into_response())
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct CurveSize {
    /// Starts after this round.
    after: Option<u64>,
    #[param(minimum = 1, maximum = 1000, default = 200)]
    points: Option<usize>,
}

#[derive(Default, Serialize, ToSchema)]
struct Curve {
    rounds: Vec<u64>,
    #[schema(value_type = Vec<Option<String>>)]
    times: Vec<Option<Time>>,
    /// The account's; null with no prices, and for rounds that store versions before 3 recorded.
    equity: Vec<Option<f64>>,
    net_reward: Vec<f64>,
    /// The oracle and UCB on a simulated feed, else buy-and-hold of each asset.
    benchmarks: Vec<Benchmark>,
}

#[derive(Serialize, ToSchema)]
struct Benchmark {
    name: String,
    reward: Vec<f64>,
}

/// Read the total reward at evenly spaced rounds, beside its benchmarks
///
/// Of the rounds that have expired, it has a few hundred at most.
#[utoipa::path(get, path = "/v1/sessions/{id}/curve", tag = "history", params(("id" = String, Path), CurveSize),
    responses((status = 200, description = "The curve, at a cost that does not grow with the session", body = Curve)))]
pub async fn get_curve(State(app): State<Arc<App>>, Id(id): Id, Query(size): Query<CurveSize>) -> Answer {
    let points = page_size("points", size.points, 200, 1_000)? as u64;
    let stored = app.service.stored(&id).await?;
    let curve = read_curve(&app.service, &stored, size.after.unwrap_or(0), points).await;
    Ok(json(StatusCode::OK, &app.service.vouch_for(&stored, curve).await?))
}

async fn read_curve(service: &Service, stored: &Stored, after: u64, points: u64) -> Result<Curve, Error> {
    let benchmarks =
        Session::benchmark_names(&stored.settings).into_iter().map(|name| Benchmark { name, reward: Vec::new() });
    let mut curve = Curve { benchmarks: benchmarks.collect(), ..Curve::default() };
    let (rounds, mut reader) = (stored.rounds().saturating_sub(after), service.whole_reader(stored));
    let (points, floor) = (points.min(rounds), stored.floor().round);
    let expired = if after < floor { service.expired_curve(stored).await? } else { ExpiredCurve::default() };
    for round in (1..=points).map(|point| after + point * rounds / points) {
        let point = if round <= floor { expired.at(round).cloned() } else { Some(reader.round(round).await?.into()) };
        let Some(point) = point.filter(|point| point.round > *curve.rounds.last().unwrap_or(&after)) else { continue };
        curve.rounds.push(point.round);
        curve.times.push(point.time);
        curve.equity.push(point.equity);
        curve.net_reward.push(point.net_reward);
        // An asset has earned nothing before it was added.
        let rewards = point.benchmarks.into_iter().chain(std::iter::repeat(0.0));
        curve.benchmarks.iter_mut().zip(rewards).for_each(|(benchmark, reward)| benchmark.reward.push(reward));
    }
    Ok(curve)
}

/// Export everything needed to continue elsewhere
#[utoipa::path(get, path = "/v1/sessions/{id}/export", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The body to send to the import route", body = Export)))]
pub async fn export_session(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    let stored = app.service.stored(&id).await?;
    let signal = open_signal(&app.service, &stored).await;
    let signal = app.service.vouch_for(&stored, signal).await?;
    let settings = [stored.first_settings(), &stored.settings];
    let mut export = Export::new(settings, stored.row.running_interval_ms, signal.as_ref(), &stored.pending);
    let mut exporter = StepExporter::new(stored.first_settings().clone());
    let archive = app.service.exported_archive(&stored).await;
    if let Some((expired, balances)) = app.service.vouch_for(&stored, archive).await? {
        (export.expired, exporter) = (Some(expired), exporter.after(&balances));
    }
    let (mut opening, closing) = around_items(&export, "steps")?;
    opening.push(b'\n');
    let (reader, mut items) = (app.service.whole_reader(&stored), JsonItems::separated_by(b",\n"));
    let write = move |record, _: &Settings, out: &mut Vec<u8>| items.push(&exporter.step(record), out);
    let body = log_body(Arc::clone(&app.service), stored, reader, (opening, closing), write).await?;
    Ok(([(header::CONTENT_TYPE, JSON)], body).into_response())
}

/// The last record's; `None` before the first.
async fn open_signal(service: &Service, stored: &Stored) -> Result<Option<Signal>, Error> {
    let mut reader = service.whole_reader(stored);
    Ok(reader.find(Lookup::Offset(stored.row.offset)).await?.map(|record| record.next))
}
