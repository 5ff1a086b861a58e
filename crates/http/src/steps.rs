//! The routes a bot trades with.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use sbetc_service::{BarSource, BarsOutcome, Loaded, Reply, without_stalling};
use sbetc_session::{Record, Settings};
use sbetc_wire::{BarList, BarRequest, BarsRequest, Batch, RewardRequest, StepRequest};
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::{HeldBody, Id, JsonBody, parse, parse_with, receive};
use super::idempotency::Key;
use super::streaming::{around_items, results_body};
use super::views::{AlertView, JSON, SignalView, StepResult, json, reply};
use super::{Answer, App, Problem};

/// An answer with more results than this is streamed.
const RESULTS_SENT_WHOLE: usize = 64;
/// This is about the length of a small session's result.
const RESULT_BYTES: usize = 300;

/// Read the signal for the open round
#[utoipa::path(get, path = "/v1/sessions/{id}/signal", tag = "trading", params(("id" = String, Path)),
    responses((status = 200, description = "The signal; reading it changes nothing", body = SignalView)))]
pub async fn get_signal(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    let session = &app.service.open(&id).await?.session;
    Ok(json(StatusCode::OK, &SignalView::new(session.settings(), session.signal())))
}

/// Close the open round and get the next signal
///
/// Sending a recorded step again returns the first answer and learns nothing.
#[utoipa::path(post, path = "/v1/sessions/{id}/steps", tag = "trading", params(("id" = String, Path)), request_body = StepRequest,
    responses((status = 200, description = "The round is durable", body = StepResult)))]
pub async fn post_step(
    State(app): State<Arc<App>>,
    Id(id): Id,
    key: Key,
    JsonBody(step, _held): JsonBody<StepRequest>,
) -> Answer {
    let (settings, record) = app.service.step(&id, &step, key.answered_by(&step_reply)).await?;
    Ok(json(StatusCode::OK, &StepResult::new(&settings, &record)))
}

#[derive(Serialize, ToSchema)]
struct BatchResult<'a> {
    results: Vec<StepResult<'a>>,
}

/// The records whose results go in the answer itself; none if they are to be streamed.
fn if_few(records: &[Record]) -> &[Record] {
    if records.len() > RESULTS_SENT_WHOLE { &[] } else { records }
}

fn results<'a>(settings: &'a Settings, records: &'a [Record]) -> Vec<StepResult<'a>> {
    records.iter().map(|record| StepResult::new(settings, record)).collect()
}

fn streamed(settings: Arc<Settings>, records: Vec<Record>, around: (Vec<u8>, Vec<u8>), held: HeldBody) -> Answer {
    Ok(([(header::CONTENT_TYPE, JSON)], results_body(settings, records, around, held)).into_response())
}

/// Send many steps, all or nothing
#[utoipa::path(post, path = "/v1/sessions/{id}/batch", tag = "trading", params(("id" = String, Path)), request_body = Batch,
    responses((status = 200, description = "One result per step", body = BatchResult)))]
pub async fn post_batch(State(app): State<Arc<App>>, Id(id): Id, key: Key, request: Request) -> Answer {
    let (bytes, held) = receive(&app, request, app.limits.body_bytes).await?;
    if bytes.trim_ascii_start().starts_with(b"[") {
        return Err(Problem::invalid(r#"the body must be an object: send {"steps": [...]}"#));
    }
    let batch: Batch = parse(bytes)?;
    let whole = |loaded: &Loaded, records: &Vec<Record>| {
        without_stalling(records.len() * RESULT_BYTES, || {
            reply(StatusCode::OK, &BatchResult { results: results(loaded.session.settings(), records) })
        })
    };
    let (settings, records) = app.service.batch(&id, &batch, batch.steps.len(), key.answered_by(&whole)).await?;
    let answer = BatchResult { results: results(&settings, if_few(&records)) };
    if answer.results.len() == records.len() {
        return Ok(json(StatusCode::OK, &answer));
    }
    let around = around_items(&answer, "results")?;
    streamed(settings, records, around, held)
}

#[derive(ToSchema)]
#[serde(untagged)]
#[schema(as = Bars)]
#[expect(dead_code, reason = "`BarsRequest` reads both forms; this only describes them")]
pub enum BarsBody {
    List(BarList),
    One(BarRequest),
}

#[derive(Serialize, ToSchema)]
pub struct BarsResult<'a> {
    /// The rounds that these bars closed; round 0 only set base prices.
    closed: Vec<StepResult<'a>>,
    /// The assets that the open round still lacks; empty if it has no bar yet.
    waiting_for: Vec<&'a str>,
    signal: SignalView<'a>,
    /// About the bars, and from the rounds that they closed.
    alerts: Vec<AlertView<'a>>,
}

impl<'a> BarsResult<'a> {
    pub fn new(outcome: &'a BarsOutcome, closed: &'a [Record]) -> Self {
        let BarsOutcome { settings, waiting_for, signal, alerts, .. } = outcome;
        Self {
            closed: results(settings, closed),
            waiting_for: waiting_for.iter().map(|&asset| settings.assets()[asset].as_str()).collect(),
            signal: SignalView::new(settings, signal),
            alerts: AlertView::all(settings, alerts),
        }
    }
}

pub fn step_reply(loaded: &Loaded, record: &Record) -> Reply {
    reply(StatusCode::OK, &StepResult::new(loaded.session.settings(), record))
}

pub fn bars_reply(_loaded: &Loaded, outcome: &BarsOutcome) -> Reply {
    without_stalling(outcome.closed.len() * RESULT_BYTES, || {
        reply(StatusCode::OK, &BarsResult::new(outcome, &outcome.closed))
    })
}

pub fn parse_bars(bytes: Vec<u8>) -> Result<BarsRequest, Problem> {
    if bytes.trim_ascii_start().starts_with(b"[") {
        return Err(Problem::invalid(r#"the body must be an object: send one bar, or {"bars": [...]}"#));
    }
    parse_with(bytes, BarsRequest::parse)
}

/// Send bars as the market gives them: one asset or many, repeated, revised, late or missing
///
/// A round closes when every asset has a bar for its time, when a later time arrives, on `complete`, or after the session's
/// `close_after_seconds`.
#[utoipa::path(post, path = "/v1/sessions/{id}/bars", tag = "trading", params(("id" = String, Path)), request_body = BarsBody,
    responses((status = 200, description = "The bars are durable", body = BarsResult)))]
pub async fn post_bars(State(app): State<Arc<App>>, Id(id): Id, key: Key, request: Request) -> Answer {
    let (bytes, held) = receive(&app, request, app.limits.body_bytes).await?;
    let bars = parse_bars(bytes)?;
    let outcome = app.service.take_bars(&id, &bars, BarSource::Bot, key.answered_by(&bars_reply)).await?;
    let answer = BarsResult::new(&outcome, if_few(&outcome.closed));
    if answer.closed.len() == outcome.closed.len() {
        return Ok(json(StatusCode::OK, &answer));
    }
    let around = around_items(&answer, "closed")?;
    streamed(outcome.settings, outcome.closed, around, held)
}

/// Give a closed round its reward
///
/// It is learned once, and leaves the open round's signal as it is. A retry is safe.
#[utoipa::path(post, path = "/v1/sessions/{id}/rewards", tag = "trading", params(("id" = String, Path)), request_body = RewardRequest,
    responses((status = 200, description = "The reward is durable", body = RewardRequest)))]
pub async fn post_reward(
    State(app): State<Arc<App>>,
    Id(id): Id,
    key: Key,
    JsonBody(reward, _held): JsonBody<RewardRequest>,
) -> Answer {
    app.service.take_reward(&id, reward.check()?, key.answered_by(&|_, ()| reply(StatusCode::OK, &reward))).await?;
    Ok(json(StatusCode::OK, &reward))
}
