//! Bytes with a checksum, so that damage is refused rather than learned from.

use super::{StoreError, StoreResult};

/// The content, then its CRC-32 in little-endian order.
#[derive(Clone, Debug, PartialEq)]
pub struct Sealed(pub(super) Vec<u8>);

pub type Checksum = [u8; 4];

impl Sealed {
    pub fn new(mut content: Vec<u8>) -> Self {
        let checksum = crc32fast::hash(&content);
        content.extend(checksum.to_le_bytes());
        Self(content)
    }

    /// Takes what `bytes` gave, which is checked when its content is read.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn checksum(&self) -> Option<Checksum> {
        self.0.last_chunk().copied()
    }

    pub fn content(&self) -> StoreResult<&[u8]> {
        unseal(&self.0).ok_or_else(|| StoreError::Damaged("a checksum does not match".into()))
    }
}

pub(super) fn unseal(bytes: &[u8]) -> Option<&[u8]> {
    let (content, checksum) = bytes.split_last_chunk()?;
    (!content.is_empty() && crc32fast::hash(content) == u32::from_le_bytes(*checksum)).then_some(content)
}
