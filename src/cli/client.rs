//! An HTTP client for the service, which retries what is safe to retry.

use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use reqwest::{StatusCode, Url};
use serde::Serialize;
use serde::de::DeserializeOwned;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(15);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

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
        #[expect(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but sqlx uses it too and it builds quickly"
        )]
        rustls::crypto::ring::default_provider().install_default().ok();
        let builder = reqwest::Client::builder().timeout(REQUEST_TIMEOUT);
        // Plain HTTP must also work on a system with no certificates.
        let builder = if parsed.scheme() == "http" { builder.tls_certs_only([]) } else { builder };
        // A proxy would take these for its own machine.
        let is_local = matches!(parsed.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
        let builder = if is_local { builder.no_proxy() } else { builder };
        Ok(Self { http: builder.build()?, base: url.trim_end_matches('/').to_owned(), key, patience })
    }

    /// Only for requests that the server takes at most once: a create with an id, or a numbered step.
    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> anyhow::Result<T> {
        let (started, mut pause, mut told) = (Instant::now(), Duration::from_millis(50), String::new());
        loop {
            let cause = match self.send(path, body).await {
                Ok((status, answer)) if status.is_success() => {
                    return serde_json::from_slice(&answer).context("the answer is not from an sbetc server");
                }
                Ok((status, answer)) => {
                    let problem: serde_json::Value = serde_json::from_slice(&answer).unwrap_or_default();
                    let cause =
                        format!("the server answered {status}: {}", problem["detail"].as_str().unwrap_or("no detail"));
                    ensure!(status != StatusCode::UNAUTHORIZED, "the server needs a valid key: give --api-key");
                    ensure!(matches!(status.as_u16(), 408 | 429 | 502..=504), cause);
                    cause
                }
                Err(error) if error.is_builder() => return Err(error.into()),
                Err(error) if error.is_connect() => {
                    format!(
                        "cannot connect ({}): is `sbetc serve` running there?",
                        anyhow::Error::from(error).root_cause()
                    )
                }
                Err(error) => format!("{:#}", anyhow::Error::from(error)),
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

    async fn send(&self, path: &str, body: &impl Serialize) -> reqwest::Result<(StatusCode, Vec<u8>)> {
        let request = self.http.post(format!("{}{path}", self.base)).json(body);
        let response = self.key.iter().fold(request, reqwest::RequestBuilder::bearer_auth).send().await?;
        Ok((response.status(), response.bytes().await?.into()))
    }

    pub async fn check_health(&self) -> reqwest::Result<()> {
        self.http.get(format!("{}/healthz", self.base)).send().await?.error_for_status().map(drop)
    }
}

pub fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}
