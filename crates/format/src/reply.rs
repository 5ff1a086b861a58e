//! The first answer to a request that had an idempotency key: a version byte, then postcard.

use serde::{Deserialize, Serialize};

use super::FormatError;

const VERSION: u8 = 1;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct ReplyV1<'a> {
    /// This is the SHA-256 of the request that was answered.
    pub fingerprint: [u8; 32],
    pub status: u16,
    pub location: Option<&'a str>,
    /// This says whether the body is a Zstandard frame.
    pub is_compressed: bool,
    /// It follows the other fields as it is.
    #[serde(skip)]
    pub body: &'a [u8],
}

pub fn encode_reply(reply: &ReplyV1) -> Result<Vec<u8>, FormatError> {
    let mut bytes = postcard::to_extend(reply, vec![VERSION])?;
    bytes.extend(reply.body);
    Ok(bytes)
}

pub fn decode_reply(bytes: &[u8]) -> Result<ReplyV1<'_>, FormatError> {
    let [VERSION, rest @ ..] = bytes else { return Err(FormatError::UnknownVersion("remembered answers")) };
    let (reply, body) = postcard::take_from_bytes(rest)?;
    Ok(ReplyV1 { body, ..reply })
}
