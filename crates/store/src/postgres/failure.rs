//! Why a call to PostgreSQL failed.

use std::error::Error;
use std::time::Duration;

use tokio_postgres::error::SqlState;

use crate::StoreError;

const OLD_CERTIFICATE: &str = "the server's certificate is X.509 version 1, and only version 3 is supported: sign it again \
    with an extension, as by adding -extfile <(echo subjectAltName=DNS:YOUR-HOST) to openssl x509 -req";

#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Failure {
    /// If the server gave one.
    pub code: Option<SqlState>,
    pub cause: String,
}

impl Failure {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { code: None, cause: cause.into() }
    }

    pub fn silence(waited: Duration) -> Self {
        Self::new(format!("PostgreSQL did not answer within {} s", waited.as_secs()))
    }

    pub fn is(&self, code: &SqlState) -> bool {
        self.code.as_ref() == Some(code)
    }

    /// Whether a receipt's key was taken. The message names the constraint in every language.
    pub fn is_repeat(&self) -> bool {
        self.is(&SqlState::UNIQUE_VIOLATION) && self.cause.contains("sbetc_receipts_pkey")
    }

    /// Whether the server refused the statement's data (SQLSTATE classes 22 and 23) and rolled it back.
    pub fn is_about_data(&self) -> bool {
        self.code.as_ref().is_some_and(|code| ["22", "23"].iter().any(|class| code.code().starts_with(class)))
    }
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        // A server's detail is left out, since it can quote whole rows.
        let cause = match (error.as_db_error(), error.source()) {
            (Some(reported), _) => reported.message().to_owned(),
            (None, Some(source)) if source.to_string().contains("UnsupportedCertVersion") => OLD_CERTIFICATE.into(),
            (None, Some(source)) => format!("{error}: {source}"),
            (None, None) => error.to_string(),
        };
        Self { code: error.code().cloned(), cause }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(error.to_string())
    }
}

impl From<Failure> for StoreError {
    fn from(failure: Failure) -> Self {
        if failure.is_repeat() { Self::Repeated } else { Self::Unavailable(failure.cause) }
    }
}
