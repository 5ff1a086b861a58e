//! A whole market's bar in one request.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use futures_util::future::join_all;
use sbetc_base::input::json::list_up_to;
use sbetc_service::{Answered, BarSource, Error, KeyedRequest, Reply, without_stalling};
use sbetc_wire::{Entry, StepRequest, check_id};
use serde::Deserialize;
use serde_json::value::RawValue;
use tokio::task::JoinSet;
use utoipa::ToSchema;

use super::extract::{parse, receive};
use super::idempotency::{Key, PartlyDone, attempt_of};
use super::steps::{BarsBody, BarsResult, bars_reply, step_reply};
use super::views::{StepResult, reply, respond};
use super::{Answer, App, Problem};

const MAX_ENTRIES: usize = 10_000;
/// Keeps each answer small, since all are held until the last is ready.
const MAX_BARS_PER_ENTRY: usize = 256;
const MAX_BARS: usize = 10 * MAX_ENTRIES;
/// Few enough that a task's turn is short, and that the runtime does not cut it off halfway.
const SESSIONS_PER_TASK: usize = 64;
/// Enough to fill the store's commits, and well under its queue.
const TASKS_AT_ONCE: usize = 16;

/// An entry's answer, after the place of the entry in the request.
type Written = (usize, Reply);

/// What a request has for one session, in order, each after its place in the request.
struct Errand {
    id: String,
    entries: Vec<(usize, Entry)>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"steps": [{"session": "mine", "time": "2026-01-05T16:00:00Z", "prices": [101.5, 48.2]}]})))]
pub struct SessionSteps {
    /// Each is a step or bars, with its `session`. Those of one session are taken in order.
    #[serde(deserialize_with = "list_up_to::<MAX_ENTRIES, _, _>")]
    #[schema(value_type = Vec<SessionStep>)]
    steps: Vec<Box<RawValue>>,
}

#[derive(ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "`Entry` reads both forms; this only describes them")]
enum SessionStep {
    Step(StepRequest),
    Bars(BarsBody),
}

#[derive(ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "each result is its own route's answer; this only describes them")]
enum EntryResult<'a> {
    Step(StepResult<'a>),
    Bars(BarsResult<'a>),
    Refused { error: Problem },
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "each result is written as it is ready; this only describes them")]
struct EntryResults<'a> {
    results: Vec<EntryResult<'a>>,
}

fn refused(problem: impl Into<Problem>) -> Reply {
    problem.into().into_reply()
}

/// Returns what the entry's own route would answer.
async fn take(app: &App, id: &str, entry: &Entry, part: Option<&KeyedRequest>) -> Result<Reply, Error> {
    check_id(id).map_err(|_| Error::NoSession)?;
    Ok(match entry {
        Entry::Step(step) => {
            let (settings, record) = app.service.step(id, step, part.map(|part| (part, &step_reply as _))).await?;
            reply(StatusCode::OK, &StepResult::new(&settings, &record))
        }
        Entry::Bars(bars) if bars.count() > MAX_BARS_PER_ENTRY => {
            return Err(Error::TooLarge(format!(
                "bars has over {MAX_BARS_PER_ENTRY} entries: send history to the session's own route"
            )));
        }
        Entry::Bars(bars) => {
            let outcome =
                app.service.take_bars(id, bars, BarSource::Bot, part.map(|part| (part, &bars_reply as _))).await?;
            reply(StatusCode::OK, &BarsResult::new(&outcome, &outcome.closed))
        }
    })
}

/// Each entry of a keyed request has a receipt of its own, since the server may stop between two.
async fn take_once(app: &App, id: &str, entry: &Entry, part: KeyedRequest) -> Result<Reply, Error> {
    let attempt = async { attempt_of(take(app, id, entry, Some(&part)).await.unwrap_or_else(refused)) };
    app.service.once(&part, attempt).await.map(Answered::into_reply)
}

/// It holds one session's lock at a time, so overlapping requests cannot deadlock.
async fn run(app: &App, Errand { id, entries }: Errand, key: &Key) -> Vec<Written> {
    let mut results = Vec::with_capacity(entries.len());
    for (index, entry) in &entries {
        let taken = match key.request() {
            Some(request) => Box::pin(take_once(app, &id, entry, request.part(*index))).await,
            None => take(app, &id, entry, None).await,
        };
        results.push((*index, taken.unwrap_or_else(refused)));
    }
    results
}

async fn run_all(app: &Arc<App>, errands: Vec<Errand>, key: &Key) -> Result<Vec<Written>, Error> {
    let (mut waiting, mut tasks, mut done) = (errands.into_iter(), JoinSet::new(), Vec::new());
    while waiting.len() > 0 {
        if tasks.len() == TASKS_AT_ONCE {
            done.extend(tasks.join_next().await);
        }
        let (app, key, some): (_, _, Vec<_>) =
            (Arc::clone(app), key.clone(), waiting.by_ref().take(SESSIONS_PER_TASK).collect());
        tasks.spawn(async move { join_all(some.into_iter().map(|errand| run(&app, errand, &key))).await });
        // Otherwise other requests would queue behind all of these.
        tokio::task::yield_now().await;
    }
    // Even if one has failed, since dropping the rest would stop their writes halfway.
    while let Some(ended) = tasks.join_next().await {
        done.push(ended);
    }
    let done: Vec<_> = done.into_iter().collect::<Result<_, _>>().map_err(Error::internal)?;
    Ok(done.into_iter().flatten().flatten().collect())
}

/// Groups the entries by session, and refuses those that cannot be read.
fn sort_out(app: &App, entries: Vec<Box<RawValue>>) -> (Vec<Errand>, Vec<Written>) {
    let (mut errands, mut places, mut refusals) = (Vec::new(), HashMap::with_capacity(entries.len()), Vec::new());
    for (index, text) in entries.into_iter().enumerate() {
        match Entry::parse(text.get().as_bytes()) {
            Ok((id, entry)) => {
                let place = *places.entry(id).or_insert_with_key(|id| {
                    errands.push(Errand { id: id.clone(), entries: Vec::with_capacity(1) });
                    errands.len() - 1
                });
                errands[place].entries.push((index, entry));
            }
            Err(cause) => refusals.push((index, refused(cause))),
        }
    }
    // Neighbours then share the pages of a commit.
    errands.sort_by_cached_key(|errand| app.service.place_in_store(&errand.id));
    (errands, refusals)
}

/// Send a step or bars to each of many sessions
///
/// Each entry succeeds or fails alone, and is as durable and as safe to retry as on its own route.
#[utoipa::path(post, path = "/v1/steps", tag = "trading", request_body = SessionSteps,
    responses((status = 200, description = "One result per entry, in order", body = EntryResults)))]
pub async fn step_sessions(State(app): State<Arc<App>>, key: Key, request: Request) -> Answer {
    let (bytes, _held) = receive(&app, request, app.limits.body_bytes).await?;
    let (size, SessionSteps { steps }) = (bytes.len(), parse(bytes)?);
    let (count, (errands, mut results)) = (steps.len(), without_stalling(size, || sort_out(&app, steps)));
    let bars: usize = errands.iter().flat_map(|errand| &errand.entries).map(|(_, entry)| entry.bars()).sum();
    if count > MAX_ENTRIES || bars > MAX_BARS {
        return Err(Error::TooLarge(format!(
            "steps is too long: send at most {MAX_ENTRIES} entries and {MAX_BARS} bars at a time"
        ))
        .into());
    }
    results.extend(run_all(&app, errands, &key).await?);
    results.sort_by_key(|(index, _)| *index);
    let mut body = br#"{"results":["#.to_vec();
    for (index, Reply { status, body: result, .. }) in &results {
        let (before, after): (&[u8], &[u8]) =
            if *status == StatusCode::OK { (b"", b"") } else { (br#"{"error":"#, b"}") };
        [if *index == 0 { b"" } else { &b","[..] }, before, result, after]
            .iter()
            .for_each(|piece| body.extend_from_slice(piece));
    }
    body.extend(b"]}");
    let mut response = respond(Reply { status: StatusCode::OK.as_u16(), location: None, body });
    if results.iter().any(|(_, result)| result.status >= 500) {
        response.extensions_mut().insert(PartlyDone);
    }
    Ok(response)
}
