//! Routes on a session as a whole.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use sbetc_base::input::require;
use sbetc_wire::{Export, HoldingsRequest, SessionChange, SettingsRequest, check_interval};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::extract::{Id, JsonBody, Query, page_size, parse_with, receive};
use super::idempotency::Key;
use super::session_view::{SessionSummary, SessionView, as_changed, as_created, show};
use super::views::json;
use super::{Answer, App};

/// Create a session
///
/// The same `id` and settings again give the live session, so a restarted bot just carries on.
#[utoipa::path(post, path = "/v1/sessions", tag = "sessions", request_body = SettingsRequest, responses(
    (status = 201, description = "The new session", body = SessionView),
    (status = 200, description = "The session that already has this id and these settings", body = SessionView),
))]
pub async fn create_session(
    State(app): State<Arc<App>>,
    key: Key,
    JsonBody(settings, _held): JsonBody<SettingsRequest>,
) -> Answer {
    let (lease, is_new) = app.service.create(settings, key.answered_by(&as_created)).await?;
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
    require!(!after.contains(char::is_control), "`after` must be a session id");
    let stored = app.service.list(&after, limit + 1).await?;
    let summaries = stored.iter().take(limit);
    let sessions = summaries.map(|one| {
        SessionSummary::new(
            &one.settings,
            &one.pending,
            one.row.running_interval_ms,
            app.service.default_keep_rounds(),
            one.rounds(),
        )
    });
    let next = (stored.len() > limit).then(|| stored[limit - 1].settings.id.as_str());
    Ok(json(StatusCode::OK, &SessionPage { sessions: sessions.collect(), next }))
}

/// Read a session's settings, signal, totals and warnings
#[utoipa::path(get, path = "/v1/sessions/{id}", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The session", body = SessionView)))]
pub async fn get_session(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    show(StatusCode::OK, &app.service.open(&id).await?)
}

/// Change the costs, the sizing, the timing of rounds, or the assets or arms, or pause
///
/// The open round has been advised already, and keeps its costs and sizing, as the past does. A pause or a removal
/// changes its signal at once.
#[utoipa::path(patch, path = "/v1/sessions/{id}", tag = "sessions", params(("id" = String, Path)), request_body = SessionChange,
    responses((status = 200, description = "The session", body = SessionView)))]
pub async fn change_session(
    State(app): State<Arc<App>>,
    Id(id): Id,
    key: Key,
    JsonBody(change, _held): JsonBody<SessionChange>,
) -> Answer {
    show(StatusCode::OK, &app.service.change(&id, &change, key.answered_by(&as_changed)).await?)
}

/// Say what is really held
///
/// The account trades to these weights in place of the open round's orders, and the next decision starts from them.
#[utoipa::path(put, path = "/v1/sessions/{id}/holdings", tag = "trading", params(("id" = String, Path)), request_body = HoldingsRequest,
    responses((status = 200, description = "The session", body = SessionView)))]
pub async fn set_holdings(
    State(app): State<Arc<App>>,
    Id(id): Id,
    key: Key,
    JsonBody(holdings, _held): JsonBody<HoldingsRequest>,
) -> Answer {
    show(StatusCode::OK, &app.service.set_holdings(&id, &holdings, key.answered_by(&as_changed)).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"to_round": 119, "from_round": 120})))]
pub struct Rewind {
    /// The last round to keep.
    to_round: u64,
    /// Rewinds only if this many rounds are closed. Only an `Idempotency-Key` keeps a late retry from undoing the corrected rounds.
    from_round: Option<u64>,
}

/// Undo the last rounds
///
/// The session continues as if they had never come. Bars that were waiting are dropped too, and so are later changes to
/// the assets and the holdings. After a rewind to round 0, corrected first prices replace the old ones.
#[utoipa::path(post, path = "/v1/sessions/{id}/rewind", tag = "sessions", params(("id" = String, Path)), request_body = Rewind,
    responses((status = 200, description = "The session as it stood after `to_round`", body = SessionView)))]
pub async fn rewind_session(
    State(app): State<Arc<App>>,
    Id(id): Id,
    key: Key,
    JsonBody(rewind, _held): JsonBody<Rewind>,
) -> Answer {
    show(
        StatusCode::OK,
        &app.service.rewind(&id, rewind.to_round, rewind.from_round, key.answered_by(&as_changed)).await?,
    )
}

/// Delete a session and its history
#[utoipa::path(delete, path = "/v1/sessions/{id}", tag = "sessions", params(("id" = String, Path)),
    responses((status = 204, description = "Deleted")))]
pub async fn delete_session(State(app): State<Arc<App>>, Id(id): Id, key: Key) -> Answer {
    app.service.delete(&id, key.request()).await?;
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
    key: Key,
    request: Request,
) -> Answer {
    let (bytes, _held) = receive(&app, request, app.limits.upload_bytes).await?;
    let export = parse_with(bytes, Export::parse)?;
    show(StatusCode::CREATED, &app.service.import(export, options.id, key.answered_by(&as_created)).await?)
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
pub async fn advance_feed(
    State(app): State<Arc<App>>,
    Id(id): Id,
    key: Key,
    JsonBody(advance, _held): JsonBody<Advance>,
) -> Answer {
    show(StatusCode::OK, &app.service.advance(&id, advance.rounds, advance.round, key.answered_by(&as_changed)).await?)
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
pub async fn set_feed_pace(
    State(app): State<Arc<App>>,
    Id(id): Id,
    JsonBody(pace, _held): JsonBody<FeedPace>,
) -> Answer {
    check_interval("interval_ms", pace.interval_ms)?;
    show(StatusCode::OK, &app.service.set_feed_interval(&id, pace.interval_ms).await?)
}
