//! A page of sessions at a glance, from each one's last record alone.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, future, stream};
use sbetc_base::input::require;
use sbetc_base::time::Time;
use sbetc_policy::{Phase, PolicyKind};
use sbetc_service::{Error, Stored};
use sbetc_session::{Alert, Record, Signal};
use sbetc_store::{Revision, StoreError};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::extract::{Query, page_size};
use crate::views::{AlertView, ArmView, json};
use crate::{Answer, App, Problem};

/// How soon a stream sees a new session, or a write by another replica.
const LOOK_AGAIN: Duration = Duration::from_secs(1);
/// A stream rests after each event, and longer after a long page, which bounds what busy sessions make it read.
const REST: Duration = Duration::from_millis(200);
const REST_PER_SESSION: Duration = Duration::from_millis(10);

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct OverviewPaging {
    /// Only the sessions whose id starts with this.
    prefix: Option<String>,
    /// The `next` of the page before.
    after: Option<String>,
    #[param(minimum = 1, maximum = 200, default = 50)]
    limit: Option<usize>,
}

#[derive(Serialize, ToSchema)]
struct Overview<'a> {
    sessions: Vec<Glance<'a>>,
    /// Pass as `after` for the next page; null on the last.
    next: Option<&'a str>,
}

#[derive(Serialize, ToSchema)]
struct Glance<'a> {
    id: &'a str,
    #[schema(value_type = sbetc_wire::schemas::PolicyKind)]
    policy: PolicyKind,
    is_simulated: bool,
    is_paused: bool,
    is_portfolio: bool,
    rounds: u64,
    /// Those of the session that no round raised, such as `silent_feed` and `refused_post`.
    alerts: Vec<AlertView<'a>>,
    /// Null before the first step, and with `error`.
    last: Option<LastStep<'a>>,
    /// Why the last step could not be read.
    error: Option<&'a str>,
}

#[derive(Serialize, ToSchema)]
struct LastStep<'a> {
    #[schema(value_type = Option<String>, format = DateTime)]
    time: Option<Time>,
    /// What it advised holding next.
    signal: ArmView<'a>,
    size: f64,
    /// How many assets it advised holding, of which `signal` is the largest.
    positions: usize,
    #[schema(value_type = sbetc_wire::schemas::Phase)]
    phase: Phase,
    /// The account's, where there are prices.
    equity: Option<f64>,
    net_reward: f64,
    /// Those that this step raised.
    alerts: Vec<AlertView<'a>>,
}

struct Selection {
    prefix: String,
    after: String,
    limit: usize,
}

struct Page {
    sessions: Vec<Stored>,
    has_more: bool,
    /// It was read at this time on the clock.
    now: Time,
}

impl Selection {
    fn new(paging: OverviewPaging) -> Result<Self, Problem> {
        let (prefix, after) = (paging.prefix.unwrap_or_default(), paging.after.unwrap_or_default());
        for (field, text) in [("prefix", &prefix), ("after", &after)] {
            require!(text.bytes().all(|byte| byte.is_ascii_graphic()), "`{field}` must be all or part of a session id");
        }
        // No id holds a tilde, so none lies between this and the prefix itself.
        let just_before =
            prefix.bytes().last().map(|last| format!("{}{}~", &prefix[..prefix.len() - 1], char::from(last - 1)));
        let after = after.max(just_before.unwrap_or_default());
        Ok(Self { prefix, after, limit: page_size("limit", paging.limit, 50, 200)? })
    }

    async fn page(&self, app: &App) -> Result<Page, Error> {
        let mut sessions = app.service.list(&self.after, self.limit + 1).await?;
        sessions.retain(|stored| stored.row.id.starts_with(&self.prefix));
        let has_more = sessions.len() > self.limit;
        sessions.truncate(self.limit);
        Ok(Page { sessions, has_more, now: app.service.now() })
    }
}

struct Latest {
    record: Option<Record>,
    silence: Option<Alert>,
}

/// A damaged session says so in its own row, and leaves the others to be seen.
type LastRecord = Result<Latest, String>;

impl Page {
    async fn last_records(&self, app: &App) -> Result<Vec<LastRecord>, Error> {
        let mut records = Vec::new();
        for stored in &self.sessions {
            let mut reader = app.service.whole_reader(stored);
            records.push(match reader.entry_at(stored.row.offset).await {
                Ok(entry) => {
                    let silence = stored.silent_feed(entry.as_ref().and_then(|entry| entry.latest_time), self.now);
                    Ok(Latest { record: entry.map(|entry| entry.record), silence })
                }
                Err(Error::NoSession) => Err("it has just been rewound or deleted".into()),
                Err(Error::Store(damage @ StoreError::Damaged(_))) => Err(damage.to_string()),
                Err(error) => return Err(error),
            });
        }
        Ok(records)
    }

    fn view<'a>(&'a self, records: &'a [LastRecord]) -> Overview<'a> {
        let glance = |(stored, record): (&'a Stored, &'a LastRecord)| Glance {
            id: &stored.row.id,
            policy: stored.settings.policy,
            is_simulated: stored.settings.feed.is_some(),
            rounds: stored.rounds(),
            is_paused: stored.pending.amendments.is_paused,
            is_portfolio: stored.settings.game.portfolio,
            alerts: (record.iter().flat_map(|latest| &latest.silence))
                .map(|alert| AlertView::new(&stored.settings, alert, Some(stored.rounds())))
                .chain(stored.pending.notices.iter().map(AlertView::of_notice))
                .collect(),
            last: record.as_ref().ok().and_then(|latest| latest.record.as_ref()).map(|record| {
                let Signal { decision, target, .. } = stored.open_signal(&record.next);
                LastStep {
                    time: record.time,
                    signal: ArmView::new(&stored.settings, decision.arm),
                    size: decision.size,
                    positions: target.weights.len(),
                    phase: decision.phase,
                    equity: record.equity,
                    net_reward: record.net_reward,
                    alerts: AlertView::all(&stored.settings, &record.alerts),
                }
            }),
            error: record.as_ref().err().map(String::as_str),
        };
        let next = self.sessions.last().filter(|_| self.has_more).map(|stored| stored.row.id.as_str());
        Overview { sessions: self.sessions.iter().zip(records).map(glance).collect(), next }
    }

    /// Differs once anything about the page's sessions does.
    fn version(&self) -> Version {
        let version = |Stored { row, .. }: &Stored| {
            let is_silent = row.silent_at_ms.is_some_and(|at_ms| at_ms <= self.now.millis());
            (row.id.clone(), row.revision, row.running_interval_ms, is_silent)
        };
        (self.sessions.iter().map(version).collect(), self.has_more)
    }
}

type Version = (Vec<(String, Revision, Option<u64>, bool)>, bool);

/// Read each session's signal, last bar, return and alerts, by id
#[utoipa::path(get, path = "/v1/overview", tag = "sessions", params(OverviewPaging),
    responses((status = 200, description = "One page, at a cost that does not grow with the sessions", body = Overview)))]
pub async fn get_overview(State(app): State<Arc<App>>, Query(paging): Query<OverviewPaging>) -> Answer {
    let page = Selection::new(paging)?.page(&app).await?;
    Ok(json(StatusCode::OK, &page.view(&page.last_records(&app).await?)))
}

struct Follower {
    app: Arc<App>,
    selection: Selection,
    told: Option<Version>,
}

impl Follower {
    async fn next_event(&mut self) -> Result<Event, Error> {
        let shown = self.told.iter().flat_map(|(sessions, _)| sessions);
        let changes: Vec<_> = shown.map(|(id, ..)| self.app.service.changes(id)).collect();
        if self.told.is_some() {
            tokio::time::sleep(REST + REST_PER_SESSION * changes.len() as u32).await;
        }
        loop {
            let changed: Vec<_> = changes.iter().map(|change| Box::pin(change.notified())).collect();
            let turn = self.app.event_reads.acquire().await;
            let page = self.selection.page(&self.app).await?;
            if self.told.replace(page.version()) != self.told {
                let records = page.last_records(&self.app).await?;
                return Event::default().event("overview").json_data(page.view(&records)).map_err(Error::internal);
            }
            drop(turn);
            if changed.is_empty() {
                tokio::time::sleep(LOOK_AGAIN).await;
            } else {
                tokio::time::timeout(LOOK_AGAIN, future::select_all(changed)).await.ok();
            }
        }
    }
}

/// Follow a page of the overview
///
/// An `overview` event holds the page at once, and again after its sessions change. Quick changes share an event.
#[utoipa::path(get, path = "/v1/overview/events", tag = "sessions", params(OverviewPaging),
    responses((status = 200, description = "Server-sent events", body = String, content_type = "text/event-stream")))]
pub async fn follow_overview(State(app): State<Arc<App>>, Query(paging): Query<OverviewPaging>) -> Answer {
    let stopping = app.stopping.clone().cancelled_owned();
    let mut follower = Follower { app, selection: Selection::new(paging)?, told: None };
    let first = follower.next_event().await?;
    // An error ends the stream, and the client that asks again is told it.
    let later = stream::unfold(follower, async |mut follower| Some((follower.next_event().await.ok()?, follower)));
    let events = stream::iter([first]).chain(later).take_until(stopping).map(Ok::<_, Infallible>);
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())).into_response())
}
