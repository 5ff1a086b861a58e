//! The `Idempotency-Key` header, which every write takes.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::Route;
use http_body_util::BodyExt;
use percent_encoding::percent_decode_str;
use sbetc_service::{Answered, Attempt, Error, Keyed, KeyedRequest, Loaded, Reply, sha256, without_stalling};
use tower::Service;

use super::extract::receive;
use super::views::respond;
use super::{Answer, App, Problem, inbox};

pub const HEADER: HeaderName = HeaderName::from_static("idempotency-key");
const REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");
pub const LONGEST_KEY: usize = 255;
/// It only reads the files that are posted to it.
pub const NOT_A_WRITE: &str = "/v1/prices";

/// A handler passes this on to its write.
#[derive(Clone)]
pub struct Key(Option<Arc<KeyedRequest>>);

impl<S: Send + Sync> FromRequestParts<S> for Key {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _state: &S) -> Result<Self, Infallible> {
        Ok(Self(parts.extensions.get().cloned()))
    }
}

impl Key {
    pub fn request(&self) -> Option<&KeyedRequest> {
        self.0.as_deref()
    }

    /// `reply` must make the answer that the handler gives for the same outcome.
    pub fn answered_by<'a, Outcome>(
        &'a self,
        reply: &'a (dyn Fn(&Loaded, &Outcome) -> Reply + Sync),
    ) -> Keyed<'a, Outcome> {
        self.request().map(|request| (request, reply))
    }
}

/// A handler puts this among the extensions of a 200 whose request is only partly done.
#[derive(Clone)]
pub struct PartlyDone;

pub fn applies_to(request: &Request) -> bool {
    !request.method().is_safe() && request.headers().contains_key(HEADER) && request.uri().path() != NOT_A_WRITE
}

/// A refusal is remembered if it depends on the session's state, which could let a late repeat through.
pub fn attempt_of(reply: Reply) -> Attempt {
    if matches!(reply.status, 200..300 | 404 | 409 | 410 | 422) {
        Attempt::Settled(reply)
    } else {
        Attempt::Unsettled(reply)
    }
}

/// The header's draft standard puts the key in quotes, and most clients do not.
fn key_of(parts: &Parts) -> Result<&[u8], Problem> {
    let mut values = parts.headers.get_all(HEADER).iter().map(HeaderValue::as_bytes);
    let key = values.next().filter(|_| values.next().is_none()).unwrap_or_default();
    let key = key.strip_prefix(b"\"").and_then(|key| key.strip_suffix(b"\"")).unwrap_or(key);
    let detail = format!("send one Idempotency-Key of 1 to {LONGEST_KEY} characters, such as a random UUID");
    let refusal = || Problem::new(StatusCode::BAD_REQUEST, "malformed_request", detail);
    Some(key).filter(|key| (1..=LONGEST_KEY).contains(&key.len())).ok_or_else(refusal)
}

/// All of a session's routes share their keys, and every other route has its own.
fn scope_of(path: &str) -> String {
    let segments = if path.starts_with("/v1/sessions/") { 4 } else { usize::MAX };
    percent_decode_str(&path.split('/').take(segments).collect::<Vec<_>>().join("/")).decode_utf8_lossy().into()
}

/// A client may draw a form's boundary afresh for each attempt, so that is left out.
fn fingerprint(parts: &Parts, body: &[u8]) -> [u8; 32] {
    let kind = parts.headers.get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).unwrap_or_default();
    let boundary =
        kind.split_once("boundary=").map(|(_, rest)| rest.split(';').next().unwrap_or(rest).trim_matches('"'));
    let target =
        percent_decode_str(parts.uri.path_and_query().map_or("", |target| target.as_str())).collect::<Vec<u8>>();
    let (mut pieces, mut start) = (vec![parts.method.as_str().as_bytes(), &target, b"\n"], 0);
    // A short boundary is no random one, and leaving it out could make two bodies alike.
    if let Some(boundary) = boundary.filter(|boundary| boundary.len() >= 16) {
        for at in memchr::memmem::find_iter(body, boundary) {
            pieces.push(&body[start..at]);
            start = at + boundary.len();
        }
    }
    pieces.push(&body[start..]);
    without_stalling(body.len(), || sha256(pieces))
}

async fn largest_body(app: &App, path: &str) -> Result<usize, Problem> {
    Ok(match path.strip_prefix(inbox::PREFIX) {
        // Strangers must neither fill the budget for bodies nor have receipts kept.
        Some(token) => app.service.inbox_session(token).await.map(|_| inbox::MAX_BODY_BYTES)?,
        None if matches!(path, "/v1/sessions/import" | "/v1/backtests") => app.limits.upload_bytes,
        None => app.limits.body_bytes,
    })
}

async fn reply_of(response: Response) -> Reply {
    let (parts, body) = response.into_parts();
    let location = parts.headers.get(header::LOCATION).and_then(|location| location.to_str().ok()).map(Into::into);
    match body.collect().await {
        Ok(body) => Reply { status: parts.status.as_u16(), location, body: body.to_bytes().into() },
        Err(error) => Problem::from(Error::internal(error)).into_reply(),
    }
}

pub async fn answer_once(app: &App, mut route: Route, request: Request) -> Answer {
    let (mut parts, body) = request.into_parts();
    let (key, limit) = (key_of(&parts)?, largest_body(app, parts.uri.path()).await?);
    let (bytes, held) = receive(app, Request::from_parts(parts.clone(), body), limit).await?;
    let keyed = Arc::new(KeyedRequest::new(&scope_of(parts.uri.path()), key, fingerprint(&parts, &bytes)));
    parts.extensions.insert(Arc::clone(&keyed));
    let attempt = async {
        // The handler counts the body against the budget itself.
        drop(held);
        let Ok(response) = route.call(Request::from_parts(parts, Body::from(bytes))).await;
        match (keyed.committed(), response.extensions().get()) {
            (Some(reply), _) => Attempt::Settled(reply.clone()),
            (None, Some(PartlyDone)) => Attempt::Unsettled(reply_of(response).await),
            (None, None) => attempt_of(reply_of(response).await),
        }
    };
    let answered = app.service.once(&keyed, attempt).await?;
    let replayed = matches!(answered, Answered::Repeated(_)).then_some([(REPLAYED, "true")]);
    Ok((replayed, [(header::CACHE_CONTROL, "no-store")], respond(answered.into_reply())).into_response())
}
