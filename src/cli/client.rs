//! An HTTP client for the service, which retries what is safe to retry.

use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use axum::body::Bytes;
use reqwest::{Method, RequestBuilder, Response, StatusCode, Url, header};
use sbetc_service::random_hex;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::terminal::printable;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(15);
/// For a whole history, which the server must read or learn again.
const TRANSFER_TIMEOUT: Duration = Duration::from_secs(3_600);
const IDEMPOTENCY_KEY: &str = "Idempotency-Key";
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct ServerArgs {
    /// The server
    #[arg(long, global = true, env = "SBETC_URL", default_value = "http://127.0.0.1:8080")]
    url: String,
    /// The server's key, if it needs one
    #[arg(long, global = true, env = "SBETC_API_KEY", hide_env_values = true, value_name = "KEY")]
    api_key: Option<String>,
}

impl ServerArgs {
    pub fn client(self, retry_seconds: u64) -> anyhow::Result<Client> {
        ensure!(
            !self.api_key.iter().any(|key| key.contains(char::is_control)),
            "--api-key has a control character, such as a line break"
        );
        Client::new(&self.url, self.api_key, Duration::from_secs(retry_seconds))
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{message}")]
    Refused { code: String, message: String },
    /// The server has not acted on the request.
    #[error("{0}")]
    NotTaken(String),
    /// It may have.
    #[error("{0}")]
    Unanswered(String),
}

impl Failure {
    pub fn is_unanswered(error: &anyhow::Error) -> bool {
        matches!(error.downcast_ref(), Some(Self::Unanswered(_)))
    }

    pub fn is_no_session(error: &anyhow::Error) -> bool {
        matches!(error.downcast_ref(), Some(Self::Refused { code, .. }) if code == "session_not_found")
    }

    async fn of_answer(response: Response) -> Self {
        let status = response.status();
        let problem: serde_json::Value = response.json().await.unwrap_or_default();
        let message = match status {
            StatusCode::UNAUTHORIZED => "the server needs a valid key: give --api-key".to_owned(),
            _ => printable(&format!(
                "the server answered {status}: {}",
                problem["detail"].as_str().unwrap_or("no detail")
            )),
        };
        match status.as_u16() {
            408 | 429 => Self::NotTaken(message),
            502..=504 => Self::Unanswered(message),
            _ => Self::Refused { code: problem["code"].as_str().unwrap_or_default().to_owned(), message },
        }
    }
}

impl From<reqwest::Error> for Failure {
    fn from(error: reqwest::Error) -> Self {
        let (is_malformed, is_unsent, error) = (error.is_builder(), error.is_connect(), anyhow::Error::from(error));
        if is_malformed {
            Self::Refused { code: String::new(), message: format!("{error:#}") }
        } else if is_unsent {
            Self::NotTaken(format!("cannot connect ({}): is `sbetc serve` running there?", error.root_cause()))
        } else {
            Self::Unanswered(format!("{error:#}"))
        }
    }
}

pub struct Client {
    http: reqwest::Client,
    base: String,
    key: Option<String>,
    patience: Duration,
}

impl Client {
    pub fn new(url: &str, key: Option<String>, patience: Duration) -> anyhow::Result<Self> {
        let parsed = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let parsed = parsed.context("--url must look like http://127.0.0.1:8080")?;
        #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds quickly")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let builder = reqwest::Client::builder().timeout(REQUEST_TIMEOUT);
        // Plain HTTP must also work on a system with no certificates.
        let builder = if parsed.scheme() == "http" { builder.tls_certs_only([]) } else { builder };
        // A proxy would take these for its own machine.
        let is_local = matches!(parsed.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
        let builder = if is_local { builder.no_proxy() } else { builder };
        Ok(Self { http: builder.build()?, base: url.trim_end_matches('/').to_owned(), key, patience })
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        self.repeat(|| self.request(Method::GET, path)).await
    }

    /// A server of an earlier release ignores the key, so this is only for requests that it too takes at most once, such as
    /// a create with an id, or a numbered step.
    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> anyhow::Result<T> {
        let request = self.write(Method::POST, path)?;
        self.repeat(|| request().json(body)).await
    }

    /// Leaves the body for the caller to stream.
    pub async fn download(&self, path: &str) -> anyhow::Result<Response> {
        self.retry(true, async || send(self.request(Method::GET, path).timeout(TRANSFER_TIMEOUT)).await).await
    }

    /// Never sent again once the server may have acted on it.
    pub async fn upload<T: DeserializeOwned>(&self, path: &str, json: Vec<u8>) -> anyhow::Result<T> {
        let (json, write) = (Bytes::from(json), self.write(Method::POST, path)?);
        let request = || write().header(header::CONTENT_TYPE, "application/json");
        parse(&self.retry(false, async || answer(request().timeout(TRANSFER_TIMEOUT).body(json.clone())).await).await?)
    }

    /// Never sent again once the server may have acted on it.
    pub async fn delete(&self, path: &str) -> anyhow::Result<()> {
        let request = self.write(Method::DELETE, path)?;
        self.retry(false, async || send(request()).await).await.map(drop)
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.key.iter().fold(self.http.request(method, format!("{}{path}", self.base)), RequestBuilder::bearer_auth)
    }

    /// Returns a function that makes each attempt at one write, all with the same key.
    fn write(&self, method: Method, path: &str) -> anyhow::Result<impl Fn() -> RequestBuilder> {
        let key = random_hex::<16>()?;
        Ok(move || self.request(method.clone(), path).header(IDEMPOTENCY_KEY, &key))
    }

    async fn repeat<T: DeserializeOwned>(&self, request: impl Fn() -> RequestBuilder) -> anyhow::Result<T> {
        parse(&self.retry(true, async || answer(request()).await).await?)
    }

    async fn retry<T>(&self, is_repeatable: bool, attempt: impl AsyncFn() -> Result<T, Failure>) -> anyhow::Result<T> {
        let (started, mut pause, mut told) = (Instant::now(), Duration::from_millis(50), String::new());
        loop {
            let cause = match attempt().await {
                Ok(answer) => return Ok(answer),
                Err(Failure::NotTaken(cause)) => cause,
                Err(Failure::Unanswered(cause)) if is_repeatable => cause,
                Err(failure) => return Err(failure.into()),
            };
            if started.elapsed() >= self.patience {
                bail!("gave up after {} s: {cause}", self.patience.as_secs());
            }
            if cause != told {
                super::tell(format_args!("retrying: {cause}"));
                told = cause;
            }
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }

    pub async fn check_health(&self) -> reqwest::Result<()> {
        self.http.get(format!("{}/healthz", self.base)).send().await?.error_for_status().map(drop)
    }
}

async fn send(request: RequestBuilder) -> Result<Response, Failure> {
    let response = request.send().await?;
    if response.status().is_success() { Ok(response) } else { Err(Failure::of_answer(response).await) }
}

async fn answer(request: RequestBuilder) -> Result<Bytes, Failure> {
    Ok(send(request).await?.bytes().await?)
}

fn parse<T: DeserializeOwned>(answer: &[u8]) -> anyhow::Result<T> {
    serde_json::from_slice(answer).context("the answer is not from an sbetc server of this release")
}

pub fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}
