//! Server-sent events. They are read from the store, so any replica can resume any stream.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use sbetc_service::{Error, Stored};
use sbetc_session::{LogOffset, Rewind};
use sbetc_store::{SessionKey, StoreError};
use serde::Deserialize;
use serde_json::json;
use utoipa::IntoParams;

use super::extract::{Id, Query};
use super::views::{RoundView, SignalView};
use super::{Answer, App, Problem};

/// How soon a round written by another replica is seen.
const SHARED_POLL: Duration = Duration::from_millis(200);
/// Bounds what one stream holds in memory.
const BYTES_PER_READ: usize = 256 << 10;
const LAST_EVENT_ID: &str = "last-event-id";

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct StreamStart {
    /// Starts after this round rather than now. `Last-Event-ID` takes precedence.
    after: Option<u64>,
    /// A key, for a browser's `EventSource`, which cannot send a header. Prefer one that may only read.
    #[expect(dead_code, reason = "`access` has checked it")]
    access_token: Option<String>,
}

struct Follower {
    app: Arc<App>,
    id: String,
    key: SessionKey,
    last_round: u64,
    rewinds_told: u64,
    /// There is none after a reconnection, when the client may have missed the latest.
    revisions_told: Option<u64>,
}

impl Follower {
    async fn next_events(&mut self) -> Result<Vec<Event>, Error> {
        let app = Arc::clone(&self.app);
        let changes = app.service.changes(&self.id);
        loop {
            let changed = changes.notified();
            let turn = app.event_reads.acquire().await;
            let events = match self.read().await {
                // It was rewound, or its rounds expired, while it was read.
                Err(Error::Store(StoreError::Conflict)) => continue,
                read => read?,
            };
            drop(turn);
            if !events.is_empty() {
                return Ok(events);
            }
            if app.service.store().is_shared() {
                tokio::time::timeout(SHARED_POLL, changed).await.ok();
            } else {
                changed.await;
            }
        }
    }

    async fn read(&mut self) -> Result<Vec<Event>, Error> {
        let stored = self.app.service.stored(&self.id).await?;
        if stored.row.key != self.key {
            return Err(Error::NoSession);
        }
        let untold = stored.pending.rewinds.iter().filter(|rewind| rewind.number > self.rewinds_told);
        let to_round = untold.map(|rewind| rewind.to_round).fold(stored.rounds(), u64::min);
        self.rewinds_told = stored.pending.rewind_count();
        if to_round < self.last_round {
            let data = json!({"to_round": to_round, "from_round": std::mem::replace(&mut self.last_round, to_round)});
            return Ok(vec![Event::default().event("rewind").id(to_round.to_string()).data(data.to_string())]);
        }
        if let Some(first_kept_round) = stored.floor().first_kept_round().filter(|&first| first > self.last_round + 1) {
            let data = json!({"after_round": self.last_round, "first_kept_round": first_kept_round});
            self.last_round = stored.floor().round;
            return Ok(vec![Event::default().event("expired").id(self.last_round.to_string()).data(data.to_string())]);
        }
        if stored.rounds() == self.last_round {
            return self.revised_signal(&stored);
        }
        let events = self.app.service.vouch_for(&stored, self.rounds(&stored).await).await?;
        self.last_round += events.len() as u64;
        Ok(events)
    }

    /// The event has no id, since it closes no round.
    fn revised_signal(&mut self, stored: &Stored) -> Result<Vec<Event>, Error> {
        let amendments = &stored.pending.amendments;
        let is_untold = self.revisions_told.replace(amendments.revisions) != Some(amendments.revisions);
        let Some(signal) = amendments.signal.as_ref().filter(|_| is_untold) else { return Ok(Vec::new()) };
        let data = serde_json::to_string(&SignalView::new(&stored.settings, signal)).map_err(Error::internal)?;
        Ok(vec![Event::default().event("signal").data(data)])
    }

    async fn rounds(&self, stored: &Stored) -> Result<Vec<Event>, Error> {
        let mut reader = self.app.service.reader(stored, LogOffset::of_round(self.last_round));
        let (mut events, mut bytes) = (Vec::new(), 0);
        while bytes < BYTES_PER_READ
            && let Some(record) = reader.next().await?
        {
            if let Some(view) = RoundView::new(&stored.settings, &record) {
                let data = serde_json::to_string(&view).map_err(Error::internal)?;
                bytes += data.len();
                events.push(Event::default().event("step").id(record.offset().rounds().to_string()).data(data));
            }
        }
        Ok(events)
    }
}

/// An `EventSource` stops for good at any status but 200, so it gets an empty stream, after which it tries again.
pub fn ask_to_reconnect(headers: &HeaderMap) -> Option<Response> {
    let accepts_events =
        headers.get(header::ACCEPT).is_some_and(|accept| accept.as_bytes().starts_with(b"text/event-stream"));
    let answer_headers = [
        (header::CONTENT_TYPE, "text/event-stream"),
        (header::CACHE_CONTROL, "no-store"),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
    ];
    (accepts_events || headers.contains_key(LAST_EVENT_ID))
        .then(|| (answer_headers, ": unavailable\nretry: 1000\n\n").into_response())
}

/// Follow a session's rounds
///
/// Each `step` event has the round as its id and a `Round` as its data. A `rewind` event says that the rounds after its
/// `to_round` are undone. A `signal` event has the open `Signal`, once a pause or a removal has changed it. An `expired`
/// event says that the rounds between its `after_round` and its `first_kept_round` can no longer be sent. A `deleted` event
/// ends the stream.
#[utoipa::path(get, path = "/v1/sessions/{id}/events", tag = "history",
    params(("id" = String, Path), StreamStart, ("Last-Event-ID" = Option<u64>, Header, nullable = false, description = "Resumes after this round")),
    responses((status = 200, description = "Server-sent events", body = String, content_type = "text/event-stream")))]
pub async fn follow_events(
    State(app): State<Arc<App>>,
    Id(id): Id,
    Query(start): Query<StreamStart>,
    headers: HeaderMap,
) -> Answer {
    let resumed = headers.get(LAST_EVENT_ID).map(|value| {
        let round = value.to_str().ok().and_then(|text| text.parse::<u64>().ok());
        round.ok_or_else(|| Problem::invalid("Last-Event-ID must be a round number"))
    });
    let resumed = resumed.transpose()?;
    let Stored { row, pending, .. } = match app.service.stored(&id).await {
        Err(error @ Error::Store(StoreError::Busy | StoreError::Unavailable(_))) => {
            return ask_to_reconnect(&headers).ok_or(error.into());
        }
        stored => stored?,
    };
    // An id that a rewind undid may be from before it or after, so the client is told again.
    let undoes_last_seen =
        |rewind: &&Rewind| resumed.is_some_and(|round| rewind.to_round < round && round <= rewind.from_round);
    let (last_round, rewinds_told) = match resumed.zip(pending.rewinds.iter().find(undoes_last_seen)) {
        Some((round, rewind)) => (round, rewind.number - 1),
        None => (resumed.or(start.after).unwrap_or(u64::MAX).min(row.offset.rounds()), pending.rewind_count()),
    };
    let revisions_told = resumed.or(start.after).is_none().then_some(pending.amendments.revisions);
    let stopping = app.stopping.clone().cancelled_owned();
    let batches = stream::unfold(
        Some(Follower { app, id, key: row.key, last_round, rewinds_told, revisions_told }),
        async |follower| {
            let mut follower = follower?;
            match follower.next_events().await {
                Ok(events) => Some((events, Some(follower))),
                Err(Error::NoSession) => Some((vec![Event::default().event("deleted").data("{}")], None)),
                // The client resumes from its last id.
                Err(_) => None,
            }
        },
    );
    // With an id, so that a client which is cut off before its first event resumes from here.
    let opening = Event::default().comment("connected").id(last_round.to_string());
    let events = stream::iter([opening]).chain(batches.flat_map(stream::iter));
    let events = events.take_until(stopping).map(Ok::<_, Infallible>);
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response())
}
