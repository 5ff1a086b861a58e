//! Health probes and metrics.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use sbetc_store::StoreError;
use serde::Serialize;
use utoipa::ToSchema;

use super::views::json;
use super::{Answer, App};

const LONGEST_COUNT: Duration = Duration::from_secs(1);

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
}

/// Check that the process answers
#[utoipa::path(get, path = "/healthz", tag = "operations", security(()),
    responses((status = 200, description = "Alive", body = Health)))]
pub async fn get_health() -> Answer {
    Ok(json(StatusCode::OK, &Health { status: "ok" }))
}

/// Check that the store can take writes
#[utoipa::path(get, path = "/readyz", tag = "operations", security(()),
    responses((status = 200, description = "Ready", body = Health)))]
pub async fn get_readiness(State(app): State<Arc<App>>) -> Answer {
    // This route needs no key, so the cause goes to the log alone.
    app.service.store().check_ready().await.map_err(|cause| {
        tracing::warn!(%cause, "not ready");
        StoreError::Unavailable("see the server's log".into())
    })?;
    get_health().await
}

/// Read Prometheus metrics
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "The text exposition format", body = String, content_type = "text/plain")))]
pub async fn get_metrics(State(app): State<Arc<App>>) -> Answer {
    // A store that stalls must not take the other metrics with it.
    let service = Arc::clone(&app.service);
    tokio::time::timeout(LONGEST_COUNT, tokio::spawn(async move { service.count_silent_feeds().await })).await.ok();
    Ok(app.metrics.render().into_response())
}
