//! The bytes in a store. Each version's types are frozen: they name no working struct's fields, so that the core
//! can change freely, and a golden-byte test holds each in place. To store something new, add a version.

mod archive;
mod curve;
mod pending;
mod record_v1;
mod record_v2;
mod record_v3;
mod record_v4;
mod reply;
mod segment;
mod settings;
mod shared_v2;
mod shared_v3;
mod snapshot;
#[cfg(test)]
mod tests;
mod webhook;

pub use archive::{decode_archive, encode_archive};
pub use curve::{decode_curve, encode_curve};
pub use pending::{decode_pending, encode_pending};
pub use reply::{ReplyV1, decode_reply, encode_reply};
pub use segment::{Entry, SegmentEncoder, decode_segment};
pub use settings::{decode_settings, encode_settings};
pub use snapshot::{decode_snapshot, encode_snapshot};
pub use webhook::{DeliveryV1, FailureV1, TargetV1, WebhookV1, decode_webhook, encode_webhook};

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error(transparent)]
    Binary(#[from] postcard::Error),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error("its {0} are in a format that this sbetc does not know")]
    UnknownVersion(&'static str),
}
