//! A webhook and how far its deliveries have got, as JSON. A field may be added if it has a default.

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::settings::is_default;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WebhookV1 {
    pub target: TargetV1,
    /// Makes its message ids differ from every other webhook's.
    pub nonce: String,
    /// The log's offset up to which everything has been sent or passed over.
    pub cursor: u64,
    pub rewinds_seen: u64,
    /// The round whose signal a rewind has brought back, until that is sent.
    pub correction: Option<u64>,
    /// The arm and size that the receiver last heard of.
    pub announced: (usize, f64),
    pub delivered: u64,
    /// Of the message that is being tried.
    pub first_attempt_ms: Option<i64>,
    pub failures: u32,
    pub last_delivery: Option<DeliveryV1>,
    pub last_error: Option<FailureV1>,
    /// The signals that pauses and removals have revised, as far as the receiver has heard.
    #[serde(default, skip_serializing_if = "is_default")]
    pub revisions_seen: u64,
    /// These are each asset's place and weight, as the receiver of a portfolio last heard of them.
    #[serde(default, skip_serializing_if = "is_default")]
    pub announced_weights: Vec<(usize, f64)>,
    /// The webhook had been disabled, and has yet to send the signal that stands.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_resuming: bool,
    /// The receiver has been told of the silence that began at this time.
    #[serde(default, skip_serializing_if = "is_default")]
    pub silence_told_ms: Option<i64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TargetV1 {
    pub url: String,
    /// The signing key; a text webhook may have none.
    pub key: Option<Vec<u8>>,
    pub is_text: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub latest_only: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub tells_of_silence: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeliveryV1 {
    pub id: String,
    pub round: u64,
    pub at_ms: i64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FailureV1 {
    pub detail: String,
    pub at_ms: i64,
}

pub fn encode_webhook(webhook: &WebhookV1) -> Result<Vec<u8>, FormatError> {
    Ok(serde_json::to_vec(webhook)?)
}

pub fn decode_webhook(bytes: &[u8]) -> Result<WebhookV1, FormatError> {
    // serde's message could quote the key.
    serde_json::from_slice(bytes).map_err(|_| FormatError::UnknownVersion("webhook settings"))
}
