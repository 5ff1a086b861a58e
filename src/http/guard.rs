//! What surrounds every route: the check of access, common headers, and the log and metrics.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use metrics::SharedString;

use super::App;
use super::finishing::Finishing;

pub async fn around_route(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>().map_or("unmatched", MatchedPath::as_str).to_owned();
    guard_and_observe(&app, route.into(), request, |request| next.run(request)).await
}

pub async fn guard_and_observe<F: Future<Output = Response> + Send + 'static>(
    app: &App,
    route: SharedString,
    request: Request,
    answer: impl FnOnce(Request) -> F,
) -> Response {
    let (started, method) = (Instant::now(), request.method().clone());
    let is_for_any_site = app.access.lets_any_site_read(&request);
    let mut response = match app.access.check(&request) {
        // Boxed as in `Finishing`, or every request would carry and copy room for a step's whole future.
        Ok(()) if method.is_safe() => Box::pin(answer(request)).await,
        Ok(()) => Finishing::new(answer(request)).await,
        Err(problem) => problem.into_response(),
    };
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if is_for_any_site {
        response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    }
    observe(route, &method, response.status(), started);
    response
}

/// Logs and counts by route pattern, so that no id, query or key reaches a log or a label.
pub fn observe(route: SharedString, method: &Method, status: StatusCode, started: Instant) {
    let method = ["GET", "POST", "PUT", "PATCH", "DELETE"].into_iter().find(|known| method == known).unwrap_or("other");
    let seconds = started.elapsed().as_secs_f64();
    tracing::debug!(method, route = &*route, status = status.as_u16(), seconds, "request");
    metrics::histogram!("sbetc_http_request_duration_seconds", "route" => route, "method" => method, "status" => status.as_str().to_owned())
        .record(seconds);
}
