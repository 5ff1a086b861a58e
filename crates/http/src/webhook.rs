//! Routes that set a session's webhook and show how it fares.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use reqwest::Url;
use sbetc_base::input::require;
use sbetc_base::time::Time;
use sbetc_format::{DeliveryV1, FailureV1, TargetV1, WebhookV1};
use sbetc_service::webhooks::{Status, is_chat, read_secret};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::access::ReadOnly;
use super::extract::{Id, JsonBody};
use super::idempotency::Key;
use super::views::json;
use super::{Answer, App};

/// `json` is the `signal.changed` event, and `text` a sentence for Slack or Discord.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum WebhookFormat {
    #[default]
    Json,
    Text,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WebhookRequest {
    /// The server must have been started with `--webhook-allow` for its host and port.
    url: String,
    /// `whsec_` and the base64 of 24 to 64 bytes. Only `text` may leave it out.
    #[schema(write_only)]
    secret: Option<String>,
    #[serde(default)]
    format: WebhookFormat,
    /// Sends the signal that stands in place of any that later ones have replaced, as after an outage.
    #[serde(default)]
    latest_only: bool,
    /// Also sends a `feed.silent` message when the session's feed goes silent.
    #[serde(default)]
    alerts: bool,
}

#[derive(Serialize, ToSchema)]
struct Webhook {
    /// Without its query, or for `text` and for a read-only key its path, since those may be secrets.
    url: String,
    format: WebhookFormat,
    latest_only: bool,
    alerts: bool,
    /// After a 410, a chat's 404, or three days of failures. Set the webhook again to have the open signal sent.
    is_disabled: bool,
    last_delivery: Option<Delivery>,
    last_error: Option<DeliveryError>,
    /// While deliveries are failing.
    #[schema(value_type = Option<String>, format = DateTime)]
    next_attempt: Option<Time>,
}

#[derive(Serialize, ToSchema)]
struct Delivery {
    /// Its `webhook-id`.
    id: String,
    /// Of the signal.
    round: u64,
    #[schema(value_type = String, format = DateTime)]
    time: Time,
}

#[derive(Serialize, ToSchema)]
struct DeliveryError {
    detail: String,
    #[schema(value_type = String, format = DateTime)]
    time: Time,
}

fn without_secrets(target: &TargetV1, is_read_only: bool) -> String {
    let Ok(url) = Url::parse(&target.url) else { return String::new() };
    // A chat service's path is its secret, and any other receiver's may be.
    let is_hidden = is_read_only || is_chat(target, &url);
    let (path, query) =
        (if is_hidden { "/…" } else { url.path() }, if url.query().is_some() && !is_hidden { "?…" } else { "" });
    format!("{}{path}{query}", url.origin().ascii_serialization())
}

fn show(Status { webhook, is_disabled, next_attempt_ms }: Status, is_read_only: bool) -> Answer {
    let (WebhookV1 { target, last_delivery, last_error, .. }, time) = (webhook, Time::from_millis);
    let view = Webhook {
        url: without_secrets(&target, is_read_only),
        format: if target.is_text { WebhookFormat::Text } else { WebhookFormat::Json },
        latest_only: target.latest_only,
        alerts: target.tells_of_silence,
        is_disabled,
        last_delivery: last_delivery.map(|DeliveryV1 { id, round, at_ms }| Delivery { id, round, time: time(at_ms) }),
        last_error: last_error.map(|FailureV1 { detail, at_ms }| DeliveryError { detail, time: time(at_ms) }),
        next_attempt: next_attempt_ms.map(time),
    };
    Ok(json(StatusCode::OK, &view))
}

/// Have each change of position sent to a URL, signed as Standard Webhooks specifies
#[utoipa::path(put, path = "/v1/sessions/{id}/webhook", tag = "connections", params(("id" = String, Path)), request_body = WebhookRequest,
    responses((status = 200, description = "The webhook", body = Webhook)))]
pub async fn set_webhook(
    State(app): State<Arc<App>>,
    Id(id): Id,
    JsonBody(request, _held): JsonBody<WebhookRequest>,
) -> Answer {
    let (is_text, key) =
        (request.format == WebhookFormat::Text, request.secret.as_deref().map(read_secret).transpose()?);
    require!(
        key.is_some() || is_text,
        "`secret` is missing: without a signature, anyone could send your receiver a signal"
    );
    let WebhookRequest { url, latest_only, alerts, .. } = request;
    show(app.webhooks.set(&id, TargetV1 { url, key, is_text, latest_only, tells_of_silence: alerts }).await?, false)
}

/// Read the webhook, its last delivery and its last error
#[utoipa::path(get, path = "/v1/sessions/{id}/webhook", tag = "connections", params(("id" = String, Path)),
    responses((status = 200, description = "The webhook", body = Webhook)))]
pub async fn get_webhook(State(app): State<Arc<App>>, Id(id): Id, read_only: Option<Extension<ReadOnly>>) -> Answer {
    show(app.webhooks.status(&id).await?, read_only.is_some())
}

/// Remove the webhook, and drop what it has not sent
#[utoipa::path(delete, path = "/v1/sessions/{id}/webhook", tag = "connections", params(("id" = String, Path)),
    responses((status = 204, description = "Removed")))]
pub async fn delete_webhook(State(app): State<Arc<App>>, Id(id): Id, key: Key) -> Answer {
    app.webhooks.delete(&id, key.request()).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}
