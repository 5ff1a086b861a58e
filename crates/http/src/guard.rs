//! What surrounds every route: the check of access, idempotency keys, common headers, and the log and metrics.

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use axum::routing::Route;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Either};
use tower::Service;

use super::finishing::Finishing;
use super::request_metrics::RequestMetrics;
use super::{App, idempotency};

/// The router clones this for each request, so it holds only what is cheap to clone.
#[derive(Clone)]
pub struct Guarded(Arc<GuardedRoute>);

struct GuardedRoute {
    app: Arc<App>,
    route: Route,
    metrics: RequestMetrics,
}

impl Guarded {
    pub fn layer(app: &Arc<App>) -> impl Fn(Route) -> Self + Clone + use<> {
        let app = Arc::clone(app);
        move |route| Self(Arc::new(GuardedRoute { app: Arc::clone(&app), route, metrics: RequestMetrics::default() }))
    }
}

impl GuardedRoute {
    async fn answer(self: Arc<Self>, mut request: Request) -> Result<Response, Infallible> {
        let started = Instant::now();
        let method = request.method().clone();
        let pattern = request.extensions().get::<MatchedPath>().cloned();
        let is_for_any_site = self.app.access.lets_any_site_read(&request);
        let mut response = match self.app.access.check(&mut request) {
            Ok(()) if pattern.is_some() && idempotency::applies_to(&request) => {
                Box::pin(idempotency::answer_once(&self.app, self.route.clone(), request)).await.into_response()
            }
            Ok(()) => self.route.clone().call(request).await?,
            Err(problem) => problem.into_response(),
        };
        response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        if is_for_any_site {
            response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
        }
        self.metrics.observe(
            pattern.as_ref().map_or("unmatched", MatchedPath::as_str),
            &method,
            response.status(),
            started,
        );
        Ok(response)
    }
}

type Answering = BoxFuture<'static, Result<Response, Infallible>>;

impl Service<Request> for Guarded {
    type Response = Response;
    type Error = Infallible;
    type Future = Either<Answering, Finishing<Result<Response, Infallible>>>;

    fn poll_ready(&mut self, _context: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let is_read = request.method().is_safe();
        let answering = Arc::clone(&self.0).answer(request).boxed();
        if is_read { answering.left_future() } else { Finishing::new(answering).right_future() }
    }
}
