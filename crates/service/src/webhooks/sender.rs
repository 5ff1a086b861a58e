//! One signed POST, as Standard Webhooks specifies it.

use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use reqwest::{StatusCode, Url, header, redirect};
use ring::hmac;
use sbetc_base::input::{Invalid, require};
use sbetc_format::TargetV1;

use super::AllowedHost;
use super::retries::{Failure, read_retry_after};

pub const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_URL_BYTES: usize = 2_048;
const KEY_BYTES: std::ops::RangeInclusive<usize> = 24..=64;

impl Failure {
    fn temporary(detail: impl ToString) -> Self {
        Self::Temporary { detail: detail.to_string(), retry_after: None }
    }
}

pub struct Sender {
    allowed: Vec<AllowedHost>,
    /// `None` if no host is allowed.
    client: Option<reqwest::Client>,
}

/// The key in a secret of the form `whsec_` and base64.
pub fn read_secret(secret: &str) -> Result<Vec<u8>, Invalid> {
    let key = secret.strip_prefix("whsec_").and_then(|key| STANDARD_NO_PAD.decode(key.trim_end_matches('=')).ok());
    key.filter(|key| KEY_BYTES.contains(&key.len())).ok_or_else(|| {
        Invalid::new("`secret` must be whsec_ and the base64 of 24 to 64 random bytes, as from: echo whsec_$(openssl rand -base64 32)")
    })
}

/// Says whether a webhook goes to a chat service, even if it was set as JSON by mistake.
pub fn is_chat(target: &TargetV1, url: &Url) -> bool {
    let is_at = |chat: &str| {
        url.host_str()
            .and_then(|host| host.strip_suffix(chat))
            .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    };
    target.is_text || ["slack.com", "discord.com", "discordapp.com"].into_iter().any(is_at)
}

impl Sender {
    pub fn new(allowed: Vec<AllowedHost>) -> anyhow::Result<Self> {
        #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds quickly")]
        rustls::crypto::ring::default_provider().install_default().ok();
        // A redirect or a proxy would take a request to a host that nobody allowed.
        let builder = || {
            let agent = concat!("sbetc/", env!("CARGO_PKG_VERSION"));
            reqwest::Client::builder().redirect(redirect::Policy::none()).no_proxy().timeout(TIMEOUT).user_agent(agent)
        };
        // Plain HTTP must also work on a system with no certificates.
        let build = || builder().build().or_else(|_| builder().tls_certs_only([]).build());
        Ok(Self { client: (!allowed.is_empty()).then(build).transpose()?, allowed })
    }

    pub fn allows_any(&self) -> bool {
        !self.allowed.is_empty()
    }

    /// No message repeats more than the host, since the rest of a URL may be a secret.
    pub fn check(&self, url: &str) -> Result<(&reqwest::Client, Url), Invalid> {
        require!(url.len() <= MAX_URL_BYTES, "`url` is over the limit of {MAX_URL_BYTES} bytes");
        let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let (host, url) = url
            .as_ref()
            .and_then(AllowedHost::of)
            .zip(url)
            .ok_or_else(|| Invalid::new("`url` must start with https:// or http://"))?;
        require!(
            url.username().is_empty() && url.password().is_none(),
            "`url` must hold no user or password: check the signature instead"
        );
        let refused = || {
            Invalid::new(format!(
                "`url` is at {host}, which this server may not call: start it with --webhook-allow {host}"
            ))
        };
        Ok((self.client.as_ref().filter(|_| self.allowed.contains(&host)).ok_or_else(refused)?, url))
    }

    pub async fn send(&self, target: &TargetV1, id: &str, body: String) -> Result<(), Failure> {
        // The operator's list may have changed since the webhook was set.
        let (client, url) = self.check(&target.url).map_err(Failure::temporary)?;
        let timestamp = jiff::Timestamp::now().as_second();
        let is_chat = is_chat(target, &url);
        let mut request = client
            .post(url)
            .header(header::CONTENT_TYPE, "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", timestamp);
        if let Some(key) = &target.key {
            let tag =
                hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), format!("{id}.{timestamp}.{body}").as_bytes());
            request = request.header("webhook-signature", format!("v1,{}", STANDARD.encode(tag)));
        }
        let response = request.body(body).send().await.map_err(|error| match error.is_timeout() {
            true => Failure::temporary(format_args!("the receiver did not answer within {} s", TIMEOUT.as_secs())),
            false => Failure::temporary(format_args!(
                "cannot reach the receiver: {}",
                anyhow::Error::from(error.without_url()).root_cause()
            )),
        })?;
        let retry_after = response
            .headers()
            .get(header::RETRY_AFTER)
            .and_then(|value| read_retry_after(value.to_str().ok()?, SystemTime::now()));
        match response.status() {
            status if status.is_success() => Ok(()),
            // A chat's webhook that has been deleted answers 404, and Discord bans those who go on calling it.
            status if status == StatusCode::GONE || (is_chat && status == StatusCode::NOT_FOUND) => {
                Err(Failure::Gone(status.to_string()))
            }
            status => {
                let hint = if status.is_redirection() { ", and redirects are not followed" } else { "" };
                Err(Failure::Temporary { detail: format!("the receiver answered {status}{hint}"), retry_after })
            }
        }
    }
}
