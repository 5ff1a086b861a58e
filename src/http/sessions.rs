//! Routes on a session as a whole.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::extract::{Id, JsonBody, Query, page_size, receive};
use super::views::{SignalView, json};
use super::{Answer, App, Problem};
use crate::policy::PolicyKind;
use crate::service::{Lease, sized};
use crate::session::{Export, FeedSettings, Settings, Totals};

#[derive(Serialize, ToSchema)]
struct SessionSummary<'a> {
    id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    assets: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arms: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    context_dim: Option<usize>,
    policy: PolicyKind,
    window: usize,
    lambda: f64,
    cost: f64,
    short: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    feed: Option<&'a FeedSettings>,
    /// The feed's pace while it runs by itself.
    running_interval_ms: Option<u64>,
    /// Rounds completed.
    rounds: u64,
}

impl<'a> SessionSummary<'a> {
    fn new(settings: &'a Settings, running_interval_ms: Option<u64>, rounds: u64) -> Self {
        let Settings { context_dim, policy, window, lambda, cost, short, .. } = *settings;
        let (id, assets, arms) = (settings.id(), settings.assets.as_deref(), settings.arms.as_deref());
        let feed = settings.feed.as_ref();
        Self { id, assets, arms, context_dim, policy, window, lambda, cost, short, feed, running_interval_ms, rounds }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Session)]
struct SessionView<'a> {
    #[serde(flatten)]
    summary: SessionSummary<'a>,
    signal: SignalView<'a>,
    totals: Totals,
    /// Whether the profit so far could be luck, in plain words.
    evidence: String,
    warnings: Vec<String>,
}

fn show(status: StatusCode, lease: &Lease) -> Answer {
    let (session, signal) = (&lease.session, lease.session.signal());
    let view = SessionView {
        summary: SessionSummary::new(session.settings(), lease.running_interval_ms, session.rounds()),
        signal: SignalView::new(session.settings(), &signal),
        totals: session.player().totals(),
        evidence: session.evidence(),
        warnings: session.warnings(),
    };
    let location =
        (status == StatusCode::CREATED).then(|| [(header::LOCATION, format!("/v1/sessions/{}", view.summary.id))]);
    Ok((location, json(status, &view)).into_response())
}

/// Create a session
///
/// The same `id` and settings again give the live session, so a restarted bot just carries on.
#[utoipa::path(post, path = "/v1/sessions", tag = "sessions", request_body = Settings, responses(
    (status = 201, description = "The new session", body = SessionView),
    (status = 200, description = "The session that already has this id and these settings", body = SessionView),
))]
pub async fn create_session(State(app): State<Arc<App>>, JsonBody(settings): JsonBody<Settings>) -> Answer {
    let (lease, is_new) = app.service().create(settings).await?;
    show(if is_new { StatusCode::CREATED } else { StatusCode::OK }, &lease)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct SessionPaging {
    /// The `next` of the page before.
    after: Option<String>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<usize>,
}

#[derive(Serialize, ToSchema)]
struct SessionPage<'a> {
    sessions: Vec<SessionSummary<'a>>,
    /// Pass as `after` for the next page; null on the last.
    next: Option<&'a str>,
}

/// List sessions, by id
#[utoipa::path(get, path = "/v1/sessions", tag = "sessions", params(SessionPaging),
    responses((status = 200, description = "One page", body = SessionPage)))]
pub async fn list_sessions(State(app): State<Arc<App>>, Query(paging): Query<SessionPaging>) -> Answer {
    let (after, limit) = (paging.after.unwrap_or_default(), page_size("limit", paging.limit, 100, 1_000)?);
    if after.contains(char::is_control) {
        return Err(Problem::invalid("after must be a session id"));
    }
    let stored = app.service.list(&after, limit + 1).await?;
    let summaries = stored.iter().take(limit);
    let sessions =
        summaries.map(|one| SessionSummary::new(&one.settings, one.row.running_interval_ms, one.row.position.rounds()));
    let next = (stored.len() > limit).then(|| stored[limit - 1].settings.id());
    Ok(json(StatusCode::OK, &SessionPage { sessions: sessions.collect(), next }))
}

/// Read a session's settings, signal, totals and warnings
#[utoipa::path(get, path = "/v1/sessions/{id}", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The session", body = SessionView)))]
pub async fn get_session(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    show(StatusCode::OK, &app.service.open(&id).await?)
}

/// Delete a session and its history
#[utoipa::path(delete, path = "/v1/sessions/{id}", tag = "sessions", params(("id" = String, Path)),
    responses((status = 204, description = "Deleted")))]
pub async fn delete_session(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    app.service().delete(id).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ImportOptions {
    /// Imports under this id instead of the export's own.
    id: Option<String>,
}

/// Continue an exported session here
#[utoipa::path(post, path = "/v1/sessions/import", tag = "sessions", params(ImportOptions), request_body = Export,
    responses((status = 201, description = "The imported session", body = SessionView)))]
pub async fn import_session(
    State(app): State<Arc<App>>,
    Query(options): Query<ImportOptions>,
    request: Request,
) -> Answer {
    let body = receive(&app, request.into_body(), app.limits.upload_bytes).await?;
    let export = sized(body.bytes.len(), || Export::parse(&body.bytes))?;
    show(StatusCode::CREATED, &app.service().import(export, options.id).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Advance {
    #[schema(minimum = 1, maximum = 1_000_000)]
    rounds: u64,
    /// Plays only if this is the open round, which makes a retry safe.
    round: Option<u64>,
}

impl Default for Advance {
    fn default() -> Self {
        Self { rounds: 1, round: None }
    }
}

/// Play rounds of the session's simulated feed
#[utoipa::path(post, path = "/v1/sessions/{id}/advance", tag = "feeds", params(("id" = String, Path)), request_body = Advance,
    responses((status = 200, description = "The session after those rounds", body = SessionView)))]
pub async fn advance_feed(State(app): State<Arc<App>>, Id(id): Id, JsonBody(advance): JsonBody<Advance>) -> Answer {
    show(StatusCode::OK, &app.service().advance(id, advance.rounds, advance.round).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FeedPace {
    /// Null pauses the feed.
    #[schema(minimum = 1, maximum = 86_400_000)]
    interval_ms: Option<u64>,
}

/// Run or pause the session's simulated feed
#[utoipa::path(put, path = "/v1/sessions/{id}/feed", tag = "feeds", params(("id" = String, Path)), request_body = FeedPace,
    responses((status = 200, description = "The session", body = SessionView)))]
pub async fn set_feed_pace(State(app): State<Arc<App>>, Id(id): Id, JsonBody(pace): JsonBody<FeedPace>) -> Answer {
    show(StatusCode::OK, &app.service().set_feed_interval(id, pace.interval_ms).await?)
}
