//! The inbox: a URL that takes one session's bars from a sender that cannot set a header, such as TradingView.

use std::sync::Arc;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use sbetc_service::{BarSource, BarsOutcome, Reply};
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::{Id, receive};
use super::idempotency::Key;
use super::steps::{BarsBody, parse_bars};
use super::views::{AlertView, reply, respond};
use super::{Answer, App};

pub const PREFIX: &str = "/in/";
pub const MAX_BODY_BYTES: usize = 1 << 20;

#[derive(Serialize, ToSchema)]
struct Inbox {
    /// Shown only now. Whoever has it can send this session bars.
    path: String,
}

/// Make the session's inbox URL, in place of any other
#[utoipa::path(post, path = "/v1/sessions/{id}/inbox", tag = "connections", params(("id" = String, Path)),
    responses((status = 201, description = "The new inbox", body = Inbox)))]
pub async fn open_inbox(State(app): State<Arc<App>>, Id(id): Id, key: Key) -> Answer {
    let created = |token: &String| reply(StatusCode::CREATED, &Inbox { path: format!("{PREFIX}{token}") });
    let token = app.service.open_inbox(&id, key.answered_by(&|_, token| created(token))).await?;
    Ok(([(header::CACHE_CONTROL, "no-store")], respond(created(&token))).into_response())
}

/// Revoke the session's inbox URL
#[utoipa::path(delete, path = "/v1/sessions/{id}/inbox", tag = "connections", params(("id" = String, Path)),
    responses((status = 204, description = "The session has no inbox now")))]
pub async fn close_inbox(State(app): State<Arc<App>>, Id(id): Id, key: Key) -> Answer {
    app.service.close_inbox(&id, key.answered_by(&|_, ()| Reply::NO_CONTENT)).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

/// It has no signal, since an inbox may not read the session.
#[derive(Serialize, ToSchema)]
struct Receipt<'a> {
    /// Rounds completed.
    rounds: u64,
    waiting_for: Vec<&'a str>,
    alerts: Vec<AlertView<'a>>,
}

fn receipt(BarsOutcome { settings, waiting_for, signal, alerts, .. }: &BarsOutcome) -> Reply {
    let waiting_for = waiting_for.iter().map(|&asset| settings.assets()[asset].as_str()).collect();
    reply(StatusCode::OK, &Receipt { rounds: signal.round - 1, waiting_for, alerts: AlertView::all(settings, alerts) })
}

/// Send bars to an inbox, with no key
///
/// A post that is refused, and a bar that is skipped, are also listed among the session's alerts.
#[utoipa::path(post, path = "/in/{token}", tag = "connections", security(()), params(("token" = String, Path)), request_body = BarsBody,
    responses((status = 200, description = "The bars are durable", body = Receipt)))]
pub async fn post_to_inbox(
    State(app): State<Arc<App>>,
    token: Result<Path<String>, PathRejection>,
    key: Key,
    request: Request,
) -> Answer {
    let token = token.map(|path| path.0).unwrap_or_default();
    // Before the body, so that strangers cannot fill the budget, and after it, so that a slow one cannot outlast its token.
    app.service.inbox_session(&token).await?;
    let received = receive(&app, request, MAX_BODY_BYTES).await;
    let id = app.service.inbox_session(&token).await?;
    let taken: Answer = async {
        let (bytes, _held) = received?;
        let (bars, answer) = (parse_bars(bytes)?, |_: &_, outcome: &_| receipt(outcome));
        Ok(respond(receipt(&app.service.take_bars(&id, &bars, BarSource::Inbox, key.answered_by(&answer)).await?)))
    }
    .await;
    if let Some(cause) = taken.as_ref().err().and_then(|problem| problem.fault_of_request()) {
        app.service.note_refused_post(&id, cause.into()).await?;
    }
    taken
}
