//! Errors, as RFC 9457 problem details.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use sbetc_base::input::Invalid;
use sbetc_base::input::json::JsonError;
use sbetc_service::{Error, Reply};
use sbetc_store::StoreError;
use serde::Serialize;
use utoipa::ToSchema;

use super::views::{respond, to_json};

pub const MEDIA_TYPE: &str = "application/problem+json";

/// A refused request. It changed nothing, unless it is a 503: then retry with the same `round`, `time` or `Idempotency-Key`.
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    r#type: &'static str,
    title: &'static str,
    status: u16,
    /// Stable, for programs.
    code: &'static str,
    /// Names the field and the fix.
    #[schema(value_type = String)]
    detail: Box<str>,
    /// The path of the field at fault, such as `steps[2].context[0]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    field: Option<Box<str>>,
    /// With a step's 409: the round to send next.
    #[serde(skip_serializing_if = "Option::is_none")]
    expected_round: Option<u64>,
    /// With `history_expired`: the oldest round that is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    first_kept_round: Option<u64>,
}

impl Problem {
    pub fn new(status: StatusCode, code: &'static str, detail: impl ToString) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self {
            r#type: "about:blank",
            title,
            status: status.as_u16(),
            code,
            detail: detail.to_string().into(),
            field: None,
            expected_round: None,
            first_kept_round: None,
        }
    }

    pub fn invalid(detail: impl ToString) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, "invalid_content", detail)
    }

    pub fn busy(detail: impl ToString) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "busy", detail)
    }

    /// Returns what is wrong with the request, unless the fault is the server's.
    pub fn fault_of_request(&self) -> Option<&str> {
        (self.status < 500).then_some(&self.detail)
    }

    pub fn into_reply(self) -> Reply {
        if self.status >= 500 {
            tracing::warn!(code = self.code, detail = &*self.detail, "request failed");
        }
        Reply { status: self.status, location: None, body: to_json(&self).unwrap_or_default() }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        respond(self.into_reply())
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let (status, code) = match &error {
            Error::Invalid(cause) => return cause.clone().into(),
            Error::NoSession => (StatusCode::NOT_FOUND, "session_not_found"),
            Error::NoJob => (StatusCode::NOT_FOUND, "backtest_not_found"),
            Error::NoInbox => (StatusCode::NOT_FOUND, "inbox_not_found"),
            Error::NoWebhook => (StatusCode::NOT_FOUND, "webhook_not_found"),
            Error::NoReport => (StatusCode::CONFLICT, "backtest_not_done"),
            Error::OtherSettings(_) => (StatusCode::CONFLICT, "settings_conflict"),
            Error::SessionExists => (StatusCode::CONFLICT, "session_exists"),
            Error::Step(_) => (StatusCode::CONFLICT, "step_conflict"),
            Error::Expired { .. } => (StatusCode::GONE, "history_expired"),
            Error::Reward(_) => (StatusCode::CONFLICT, "reward_conflict"),
            Error::HasFeed => (StatusCode::CONFLICT, "session_has_feed"),
            Error::NoFeed => (StatusCode::CONFLICT, "session_has_no_feed"),
            Error::KeyReused => (StatusCode::UNPROCESSABLE_ENTITY, "idempotency_key_reused"),
            Error::TooLarge(_) => (StatusCode::PAYLOAD_TOO_LARGE, "too_large"),
            Error::TooMany(_) | Error::Store(StoreError::TooManySessions(_)) => {
                (StatusCode::TOO_MANY_REQUESTS, "too_many")
            }
            Error::Store(StoreError::Busy | StoreError::Conflict | StoreError::Repeated) => return Self::busy(error),
            Error::Store(StoreError::Unavailable(_)) => (StatusCode::SERVICE_UNAVAILABLE, "store_unavailable"),
            Error::Store(StoreError::Damaged(_)) => (StatusCode::INTERNAL_SERVER_ERROR, "store_damaged"),
            Error::Internal(_) => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
        };
        let expected_round = if let Error::Step(conflict) = &error { Some(conflict.expected_round) } else { None };
        let first_kept_round =
            if let Error::Expired { first_kept_round, .. } = error { Some(first_kept_round) } else { None };
        Self { expected_round, first_kept_round, ..Self::new(status, code, error) }
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        Error::from(error).into()
    }
}

impl From<Invalid> for Problem {
    fn from(cause: Invalid) -> Self {
        Self { field: cause.field().map(Box::from), ..Self::invalid(cause) }
    }
}

impl From<JsonError> for Problem {
    fn from(error: JsonError) -> Self {
        match error {
            JsonError::Malformed(_) => Self::new(StatusCode::BAD_REQUEST, "malformed_json", error),
            JsonError::Content(cause) => cause.into(),
        }
    }
}
