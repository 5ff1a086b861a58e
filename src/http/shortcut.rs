//! Takes the commonest request, a bot's step, straight to its handler, since routing it costs more than learning it.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{FromRequest, Request, State};
use axum::http::Method;
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use hyper::body::Incoming;
use tower::Service;

use super::App;
use super::extract::{Id, JsonBody};
use super::guard::guard_and_observe;
use super::steps::post_step;
use crate::wire::check_id;

const ROUTE: &str = "/v1/sessions/{id}/steps";

pub fn answer(
    app: &Arc<App>,
    router: &Router,
    request: Request<Incoming>,
) -> impl Future<Output = Result<Response, Infallible>> + use<> {
    match id_of_step(&request) {
        Some(id) => step(Arc::clone(app), id, request.map(Body::new)).map(Ok).left_future(),
        None => router.clone().call(request).right_future(),
    }
}

/// An id that is malformed or percent-encoded is left to the router.
fn id_of_step(request: &Request<Incoming>) -> Option<Id> {
    let id = request.uri().path().strip_prefix("/v1/sessions/")?.strip_suffix("/steps")?;
    (request.method() == Method::POST && check_id(id).is_ok()).then(|| Id(id.to_owned()))
}

async fn step(app: Arc<App>, id: Id, request: Request) -> Response {
    let state = Arc::clone(&app);
    let handle = async move |request| match JsonBody::from_request(request, &state).await {
        Ok(body) => post_step(State(state), id, body).await.into_response(),
        Err(problem) => problem.into_response(),
    };
    guard_and_observe(&app, ROUTE.into(), request, handle).await
}
