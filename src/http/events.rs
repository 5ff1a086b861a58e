//! Server-sent events. They are read from the store, so any replica can resume any stream.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use utoipa::IntoParams;

use super::extract::{Id, Query};
use super::history::read_rounds;
use super::views::RoundView;
use super::{Answer, App, Problem};
use crate::service::{Error, Stored};
use crate::session::Position;
use crate::store::SessionKey;

/// How soon a round written by another replica is seen.
const SHARED_POLL: Duration = Duration::from_millis(200);
const ROUNDS_PER_READ: usize = 500;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct StreamStart {
    /// Starts after this round rather than now. `Last-Event-ID` takes precedence.
    after: Option<u64>,
}

struct Follower {
    app: Arc<App>,
    id: String,
    key: SessionKey,
    last_round: u64,
}

impl Follower {
    async fn next_events(&mut self) -> Result<Vec<Event>, Error> {
        let service = &self.app.service;
        let changes = service.changes(&self.id);
        loop {
            let changed = changes.notified();
            let turn = self.app.event_reads.acquire().await;
            let Stored { row, settings } = service.stored(&self.id).await?;
            if row.key != self.key {
                return Err(Error::NoSession);
            }
            let records =
                read_rounds(service.reader(&row, Position::of_round(self.last_round)), ROUNDS_PER_READ).await?;
            drop(turn);
            if let Some(last) = records.last() {
                self.last_round = last.round;
                let events = records.iter().map(|record| {
                    Event::default()
                        .event("step")
                        .id(record.round.to_string())
                        .json_data(RoundView::new(&settings, record))
                });
                return events.collect::<Result<_, _>>().map_err(Error::internal);
            }
            if service.store().is_shared() {
                tokio::time::timeout(SHARED_POLL, changed).await.ok();
            } else {
                changed.await;
            }
        }
    }
}

/// Follow a session's rounds
///
/// Each `step` event has the round as its id and a `Round` as its data. A `deleted` event ends the stream.
#[utoipa::path(get, path = "/v1/sessions/{id}/events", tag = "history",
    params(("id" = String, Path), StreamStart, ("Last-Event-ID" = Option<u64>, Header, nullable = false, description = "Resumes after this round")),
    responses((status = 200, description = "Server-sent events", body = String, content_type = "text/event-stream")))]
pub async fn follow_events(
    State(app): State<Arc<App>>,
    Id(id): Id,
    Query(start): Query<StreamStart>,
    headers: HeaderMap,
) -> Answer {
    let resumed = headers.get("last-event-id").map(|value| {
        value
            .to_str()
            .ok()
            .and_then(|text| text.parse().ok())
            .ok_or_else(|| Problem::invalid("Last-Event-ID must be a round number"))
    });
    let row = app.service.stored(&id).await?.row;
    let last_round = resumed.transpose()?.or(start.after).unwrap_or(u64::MAX).min(row.position.rounds());
    let stopping = app.stopping.clone().cancelled_owned();
    let batches = stream::unfold(Some(Follower { app, id, key: row.key, last_round }), async |follower| {
        let mut follower = follower?;
        match follower.next_events().await {
            Ok(events) => Some((events, Some(follower))),
            Err(Error::NoSession) => Some((vec![Event::default().event("deleted").data("{}")], None)),
            // The client resumes from its last id.
            Err(_) => None,
        }
    });
    let events = stream::iter([Event::default().comment("connected")]).chain(batches.flat_map(stream::iter));
    let events = events.take_until(stopping).map(Ok::<_, Infallible>);
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response())
}
