//! Who may call what.

use std::net::IpAddr;

use axum::extract::{Query, Request};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use serde::Deserialize;
use subtle::{Choice, ConstantTimeEq};

use super::Problem;

pub enum Access {
    /// No key: only requests addressed to this machine, and none from another site's page.
    Loopback,
    /// No key and any host name, but still nothing from another site's page.
    Open,
    /// A page cannot send a key it does not have, so origins need no check.
    Keys { full: Vec<String>, read_only: Vec<String> },
}

/// This is among the extensions of a request whose key may only read.
#[derive(Clone)]
pub struct ReadOnly;

impl Access {
    pub fn check(&self, request: &mut Request) -> Result<(), Problem> {
        let (path, headers) = (request.uri().path(), request.headers());
        match self {
            _ if matches!(path, "/healthz" | "/readyz") => Ok(()),
            // Its token is its key.
            _ if path.starts_with(super::inbox::PREFIX) => Ok(()),
            Self::Loopback => check_host(headers).and_then(|()| check_origin(headers)),
            Self::Open => check_origin(headers),
            // The pages and the specification hold no data, and must load before a key can be typed.
            Self::Keys { .. } if !path.starts_with("/v1") && path != "/metrics" => Ok(()),
            Self::Keys { full, read_only } => check_key(request, full, read_only),
        }
    }

    /// Another site's page may follow events, since it needs a key to.
    pub fn lets_any_site_read(&self, request: &Request) -> bool {
        matches!(self, Self::Keys { .. }) && follows_events(request)
    }
}

fn follows_events(request: &Request) -> bool {
    let route = request.uri().path().strip_prefix("/v1/sessions/").and_then(|rest| rest.split_once('/'));
    request.method().is_safe() && route.is_some_and(|(_, route)| route == "events")
}

/// A browser's `EventSource` cannot send a header, so this one route takes the key in its query.
fn key_in_query(request: &Request) -> Option<String> {
    #[derive(Deserialize)]
    struct Token {
        access_token: String,
    }
    follows_events(request)
        .then(|| Query::<Token>::try_from_uri(request.uri()).ok())
        .flatten()
        .map(|query| query.0.access_token)
}

fn text(headers: &HeaderMap, name: header::HeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Stops DNS rebinding, in which another site's name resolves to this machine.
fn check_host(headers: &HeaderMap) -> Result<(), Problem> {
    let is_local = |authority: Authority| {
        let host = authority.host().trim_matches(['[', ']']);
        host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
    };
    let detail = "Host must be localhost or a loopback address while the server has no key: start it with --api-key";
    let allowed = text(headers, header::HOST).is_none_or(|host| host.parse().is_ok_and(is_local));
    allowed.then_some(()).ok_or_else(|| Problem::new(StatusCode::FORBIDDEN, "foreign_host", detail))
}

fn check_origin(headers: &HeaderMap) -> Result<(), Problem> {
    let is_own =
        |origin: &str| origin.split_once("://").is_some_and(|(_, host)| Some(host) == text(headers, header::HOST));
    let detail = "Origin is another site, whose pages may not use a server that has no key";
    text(headers, header::ORIGIN)
        .is_none_or(is_own)
        .then_some(())
        .ok_or_else(|| Problem::new(StatusCode::FORBIDDEN, "foreign_origin", detail))
}

fn check_key(request: &mut Request, full: &[String], read_only: &[String]) -> Result<(), Problem> {
    let credentials = text(request.headers(), header::AUTHORIZATION).and_then(|value| value.split_once(' '));
    let in_header = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, key)| key.trim());
    let in_query = in_header.is_none().then(|| key_in_query(request)).flatten();
    let given = in_header.or(in_query.as_deref()).unwrap_or_default();
    let among = |keys: &[String]| {
        bool::from(keys.iter().fold(Choice::from(0), |found, key| found | key.as_bytes().ct_eq(given.as_bytes())))
    };
    match (among(full), among(read_only)) {
        (true, _) => Ok(()),
        (_, true) if request.method().is_safe() => {
            request.extensions_mut().insert(ReadOnly);
            Ok(())
        }
        (_, true) => Err(Problem::new(StatusCode::FORBIDDEN, "read_only_key", "this key may only read")),
        _ => Err(Problem::new(
            StatusCode::UNAUTHORIZED,
            "unauthorized",
            "send a valid key as `Authorization: Bearer KEY`",
        )),
    }
}
