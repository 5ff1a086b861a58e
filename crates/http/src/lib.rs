//! The HTTP API. Routes and their OpenAPI description are registered together.

mod access;
mod backtests;
mod dashboard;
mod events;
mod explanation;
mod explorer;
mod extract;
mod finishing;
mod guard;
mod history;
mod history_csv;
mod idempotency;
mod inbox;
mod many_sessions;
mod model;
mod operations;
mod problem;
mod repolling;
mod request_metrics;
mod server;
mod session_view;
mod sessions;
mod specification;
mod steps;
mod streaming;
mod views;
mod watching;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use axum::response::Response;
use metrics_exporter_prometheus::PrometheusHandle;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tower::layer::layer_fn;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use access::Access;
use problem::Problem;
pub use server::serve;

use sbetc_service::webhooks::Webhooks;
use sbetc_service::{Jobs, Service};

type Answer = Result<Response, Problem>;

pub struct Limits {
    pub body_bytes: usize,
    /// For imports and backtests, which carry whole histories.
    pub upload_bytes: usize,
    pub connections: usize,
    pub client_timeout: Duration,
}

pub struct App {
    pub service: Arc<Service>,
    pub jobs: Arc<Jobs>,
    pub webhooks: Arc<Webhooks>,
    pub access: Access,
    pub limits: Limits,
    /// Bytes of large request bodies that may be held at once.
    pub body_budget: Arc<Semaphore>,
    /// Keeps event streams from taking every database connection from live steps.
    pub event_reads: Semaphore,
    pub metrics: PrometheusHandle,
    pub stopping: CancellationToken,
    /// These are the licences of what the program is built from.
    pub third_party_notices: &'static str,
}

fn router(app: &Arc<App>) -> anyhow::Result<Router> {
    let (api, description) = OpenApiRouter::with_openapi(specification::base())
        .routes(routes!(sessions::create_session, sessions::list_sessions))
        .routes(routes!(sessions::get_session, sessions::change_session, sessions::delete_session))
        .routes(routes!(sessions::set_holdings))
        .routes(routes!(sessions::rewind_session))
        .routes(routes!(sessions::import_session))
        .routes(routes!(sessions::advance_feed))
        .routes(routes!(sessions::set_feed_pace))
        .routes(routes!(steps::get_signal))
        .routes(routes!(explanation::get_explanation))
        .routes(routes!(steps::post_step, history::list_steps))
        .routes(routes!(steps::post_batch))
        .routes(routes!(steps::post_bars))
        .routes(routes!(steps::post_reward))
        .routes(routes!(many_sessions::step_sessions))
        .routes(routes!(inbox::open_inbox, inbox::close_inbox))
        .routes(routes!(inbox::post_to_inbox))
        .routes(routes!(webhook::set_webhook, webhook::get_webhook, webhook::delete_webhook))
        .routes(routes!(model::get_model))
        .routes(routes!(history::get_curve))
        .routes(routes!(history::export_session))
        .routes(routes!(events::follow_events))
        .merge(watching::routes())
        .routes(routes!(backtests::start_backtest))
        .routes(routes!(backtests::get_backtest, backtests::cancel_backtest))
        .routes(routes!(backtests::get_backtest_report))
        .routes(routes!(operations::get_health))
        .routes(routes!(operations::get_readiness))
        .routes(routes!(operations::get_metrics))
        .split_for_parts();
    Ok(api
        .merge(specification::routes(description)?)
        .merge(explorer::routes())
        .merge(dashboard::routes(app.third_party_notices))
        .fallback(async || Problem::new(StatusCode::NOT_FOUND, "route_not_found", "there is no such route: see /docs"))
        .method_not_allowed_fallback(async || {
            Problem::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "method_not_allowed",
                "this route does not take this method: the Allow header lists those it takes",
            )
        })
        .layer(layer_fn(guard::Guarded::layer(app)))
        .with_state(Arc::clone(app)))
}
