//! Takes a bot's steps and bars straight to their handlers, since routing one costs more than learning it.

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

use super::extract::{Id, JsonBody};
use super::guard::guard_and_observe;
use super::steps::{post_bars, post_step};
use super::{Answer, App};
use crate::wire::check_id;

#[derive(Clone, Copy)]
enum Route {
    Steps,
    Bars,
}

pub fn answer(
    app: &Arc<App>,
    router: &Router,
    request: Request<Incoming>,
) -> impl Future<Output = Result<Response, Infallible>> + use<> {
    match Route::of(&request) {
        Some((route, id)) => route.guarded(Arc::clone(app), id, request.map(Body::new)).map(Ok).left_future(),
        None => router.clone().call(request).right_future(),
    }
}

impl Route {
    /// An id that is malformed or percent-encoded is left to the router.
    fn of(request: &Request<Incoming>) -> Option<(Self, Id)> {
        let path = request.uri().path().strip_prefix("/v1/sessions/").filter(|_| request.method() == Method::POST)?;
        let (route, id) = match path.rsplit_once('/')? {
            (id, "steps") => (Self::Steps, id),
            (id, "bars") => (Self::Bars, id),
            _ => return None,
        };
        check_id(id).is_ok().then(|| (route, Id(id.to_owned())))
    }

    fn pattern(self) -> &'static str {
        match self {
            Self::Steps => "/v1/sessions/{id}/steps",
            Self::Bars => "/v1/sessions/{id}/bars",
        }
    }

    async fn guarded(self, app: Arc<App>, id: Id, request: Request) -> Response {
        let handle = |request| self.handle(Arc::clone(&app), id, request).map(IntoResponse::into_response);
        guard_and_observe(&app, self.pattern().into(), request, handle).await
    }

    async fn handle(self, app: Arc<App>, id: Id, request: Request) -> Answer {
        match self {
            Self::Steps => {
                let body = JsonBody::from_request(request, &app).await?;
                post_step(State(app), id, body).await
            }
            Self::Bars => post_bars(State(app), id, request).await,
        }
    }
}
