//! Carries a request out once, however often its `Idempotency-Key` comes.
//!
//! The first answer is kept in a receipt, which is committed with the request's own write. A request that wrote
//! nothing, or that only set a webhook, started a feed or cancelled a backtest, commits its receipt before it is
//! answered.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::digest::{Context, SHA256};
use sbetc_base::time::Time;
use sbetc_format::{self as format, ReplyV1};
use sbetc_store::{Receipt, ReceiptKey, Sealed, StoreError};

use super::loaded::Loaded;
use super::log::damaged;
use super::{Error, Result, Service, without_stalling};

pub const KEY_LIFETIME_HOURS: i64 = 24;
/// A shorter answer would gain too little from compression.
const COMPRESSED_FROM_BYTES: usize = 4 << 10;
const FASTEST_COMPRESSION: i32 = 1;

/// This is an HTTP answer, as far as it is remembered.
#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    pub status: u16,
    pub location: Option<String>,
    pub body: Vec<u8>,
}

impl Reply {
    pub const NO_CONTENT: Self = Self { status: 204, location: None, body: Vec::new() };
}

/// This is what came of running a keyed request's handler.
pub enum Attempt {
    /// The request was done or refused, and a repeat is to get this answer.
    Settled(Reply),
    /// A repeat is to try again, as after a 503.
    Unsettled(Reply),
}

/// An answer is `Repeated` if it is the one that an earlier request got.
#[derive(Debug, PartialEq)]
pub enum Answered {
    First(Reply),
    Repeated(Reply),
}

impl Answered {
    pub fn into_reply(self) -> Reply {
        let (Self::First(reply) | Self::Repeated(reply)) = self;
        reply
    }
}

pub fn sha256<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> [u8; 32] {
    let (mut context, mut hash) = (Context::new(&SHA256), [0; 32]);
    parts.into_iter().for_each(|part| context.update(part));
    hash.copy_from_slice(context.finish().as_ref());
    hash
}

pub struct KeyedRequest {
    /// The store never sees this. An answer is encrypted with it, since that may hold an inbox's token.
    secret: [u8; 32],
    fingerprint: [u8; 32],
    /// It was committed with the request's write.
    committed: OnceLock<Reply>,
}

/// A write that is given one commits the answer that the function makes of its outcome.
pub type Keyed<'a, Outcome> = Option<(&'a KeyedRequest, &'a (dyn Fn(&Loaded, &Outcome) -> Reply + Sync))>;

impl KeyedRequest {
    /// Requests in different scopes may use the same key. `fingerprint` is a hash of the whole request.
    pub fn new(scope: &str, key: &[u8], fingerprint: [u8; 32]) -> Self {
        Self { secret: sha256([scope.as_bytes(), b"\0", key]), fingerprint, committed: OnceLock::new() }
    }

    /// Returns the request of one of the parts that this one commits separately.
    pub fn part(&self, index: usize) -> Self {
        let secret = sha256([&self.secret[..], &(index as u64).to_le_bytes()]);
        Self { secret, fingerprint: self.fingerprint, committed: OnceLock::new() }
    }

    pub fn committed(&self) -> Option<&Reply> {
        self.committed.get()
    }

    fn receipt_key(&self) -> ReceiptKey {
        sha256([&self.secret[..]])
    }

    fn cipher(&self) -> Result<LessSafeKey> {
        UnboundKey::new(&CHACHA20_POLY1305, &self.secret).map(LessSafeKey::new).map_err(Error::internal)
    }

    fn receipt(&self, Reply { status, location, body }: &Reply, now: Time) -> Result<Receipt> {
        let compress = || zstd::encode_all(&body[..], FASTEST_COMPRESSION).map_err(Error::internal);
        let compressed =
            (body.len() >= COMPRESSED_FROM_BYTES).then(|| without_stalling(body.len(), compress)).transpose()?;
        let stored = ReplyV1 {
            fingerprint: self.fingerprint,
            status: *status,
            location: location.as_deref(),
            is_compressed: compressed.is_some(),
            body: compressed.as_ref().unwrap_or(body),
        };
        let (mut content, mut nonce) = (format::encode_reply(&stored).map_err(Error::internal)?, [0; NONCE_LEN]);
        getrandom::fill(&mut nonce).map_err(Error::internal)?;
        let sealed =
            self.cipher()?.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut content);
        sealed.map_err(Error::internal)?;
        content.extend(nonce);
        let expires_ms = now.millis() + KEY_LIFETIME_HOURS * 3_600_000;
        Ok(Receipt { key: self.receipt_key(), expires_ms, content: Sealed::new(content) })
    }

    fn read(&self, content: &Sealed) -> Result<Reply> {
        let unreadable = || damaged("a remembered answer cannot be decrypted");
        let (encrypted, &nonce) = content.content()?.split_last_chunk::<NONCE_LEN>().ok_or_else(unreadable)?;
        let mut bytes = encrypted.to_vec();
        let opened = self.cipher()?.open_in_place(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut bytes);
        let ReplyV1 { fingerprint, status, location, is_compressed, body } =
            format::decode_reply(opened.map_err(|_| unreadable())?)?;
        if fingerprint != self.fingerprint {
            return Err(Error::KeyReused);
        }
        let body = if is_compressed {
            without_stalling(body.len(), || zstd::decode_all(body)).map_err(damaged)?
        } else {
            body.to_vec()
        };
        Ok(Reply { status, location: location.map(Into::into), body })
    }
}

/// Runs a write with the receipt of its answer, if the request has a key.
pub(super) async fn with_receipt<T, Failure: Into<Error>, Write: Future<Output = Result<T, Failure>>>(
    answer: Option<(&KeyedRequest, Reply)>,
    now: Time,
    write: impl FnOnce(Option<Receipt>) -> Write,
) -> Result<T> {
    let written = write(answer.as_ref().map(|(request, reply)| request.receipt(reply, now)).transpose()?)
        .await
        .map_err(Into::into)?;
    answer.into_iter().for_each(|(request, reply)| _ = request.committed.set(reply));
    Ok(written)
}

/// Does the same for a write that is answered with 204.
pub(super) async fn with_empty_receipt<Failure: Into<Error>, Write: Future<Output = Result<(), Failure>>>(
    request: Option<&KeyedRequest>,
    write: impl FnOnce(Option<Receipt>) -> Write,
) -> Result<()> {
    with_receipt(request.map(|request| (request, Reply::NO_CONTENT)), sbetc_wire::now(), write).await
}

/// A repeat waits for the request that this replica is still working on, and so does none of its work again.
#[derive(Default)]
pub(super) struct KeysInUse(Mutex<HashMap<ReceiptKey, Weak<tokio::sync::Mutex<()>>>>);

impl KeysInUse {
    fn turn_of(&self, key: ReceiptKey) -> Arc<tokio::sync::Mutex<()>> {
        let mut keys = self.0.lock();
        if keys.len() == keys.capacity() {
            keys.retain(|_, turn| turn.strong_count() > 0);
        }
        keys.get(&key).and_then(Weak::upgrade).unwrap_or_else(|| {
            let turn = Arc::default();
            keys.insert(key, Arc::downgrade(&turn));
            turn
        })
    }
}

impl Service {
    /// Gives the first answer to a repeat. Otherwise it runs the `attempt`, which must pass `request` to its write.
    pub async fn once(&self, request: &KeyedRequest, attempt: impl Future<Output = Attempt>) -> Result<Answered> {
        let _turn = self.keys_in_use.turn_of(request.receipt_key()).lock_owned().await;
        if let Some(reply) = self.first_reply(request).await? {
            return Ok(Answered::Repeated(reply));
        }
        let unsettled = match attempt.await {
            Attempt::Settled(reply) if request.committed().is_some() => return Ok(Answered::First(reply)),
            Attempt::Settled(reply) => match self.store.keep_receipt(request.receipt(&reply, self.now())?).await {
                Err(StoreError::Repeated) => Err(StoreError::Repeated.into()),
                kept => return Ok(kept.map(|()| Answered::First(reply))?),
            },
            Attempt::Unsettled(reply) => Ok(Answered::First(reply)),
        };
        // Another replica may have taken the same request meanwhile.
        self.first_reply(request).await?.map_or(unsettled, |reply| Ok(Answered::Repeated(reply)))
    }

    async fn first_reply(&self, request: &KeyedRequest) -> Result<Option<Reply>> {
        let Some(content) = self.store.receipt(request.receipt_key()).await? else { return Ok(None) };
        if self.store.is_shared() {
            self.store.confirm().await?;
            // A failover before the confirmation may have lost what was read.
            if self.store.receipt(request.receipt_key()).await?.as_ref() != Some(&content) {
                return Err(StoreError::Conflict.into());
            }
        }
        metrics::counter!("sbetc_repeated_requests_total").increment(1);
        request.read(&content).map(Some)
    }
}
