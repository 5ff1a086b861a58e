//! Tokens that let a sender with no key give one session its bars.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sbetc_session::Alert;
use sbetc_wire::check_id;
use subtle::ConstantTimeEq;

use super::draft::{Draft, Operation};
use super::{Error, Keyed, Result, Service, random_hex, sha256};

/// A token is this many random bytes in hex, then the session's id in base64, which saves an index.
const SECRET_BYTES: usize = 24;

struct OpenInbox(String);
struct CloseInbox;
struct NoteRefusal(Alert);

impl Operation for OpenInbox {
    type Output = String;

    async fn run(&self, draft: &mut Draft) -> Result<String> {
        draft.settings_for("bars", 0)?.check_takes_bars()?;
        draft.lease.session.set_inbox_hash(Some(hash_of(&self.0)));
        Ok(self.0.clone())
    }
}

impl Operation for CloseInbox {
    type Output = ();

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        draft.lease.session.set_inbox_hash(None);
        Ok(())
    }
}

impl Operation for NoteRefusal {
    type Output = ();
    const ACKNOWLEDGES: bool = false;

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        draft.lease.session.keep_notice(&self.0);
        Ok(())
    }
}

fn hash_of(token: &str) -> [u8; 32] {
    sha256([token.as_bytes()])
}

impl Service {
    /// Returns the token, which replaces any other and is not kept.
    pub async fn open_inbox(self: &Arc<Self>, id: &str, keyed: Keyed<'_, String>) -> Result<String> {
        let token = random_hex::<SECRET_BYTES>()? + &URL_SAFE_NO_PAD.encode(id);
        Ok(self.perform(id, &OpenInbox(token), keyed).await?.1)
    }

    pub async fn close_inbox(self: &Arc<Self>, id: &str, keyed: Keyed<'_, ()>) -> Result<()> {
        self.perform(id, &CloseInbox, keyed).await.map(drop)
    }

    /// Shows on the session why a post to its inbox was refused, since TradingView tells nobody.
    pub async fn note_refused_post(self: &Arc<Self>, id: &str, cause: String) -> Result<()> {
        self.perform(id, &NoteRefusal(Alert::RefusedPost { cause }), None).await.map(drop)
    }

    /// The id of the session whose inbox this is. A wrong token loads nothing, and learns nothing of which ids exist.
    pub async fn inbox_session(&self, token: &str) -> Result<String> {
        let id = token.get(2 * SECRET_BYTES..).and_then(|id| String::from_utf8(URL_SAFE_NO_PAD.decode(id).ok()?).ok());
        let id = id.filter(|id| check_id(id).is_ok()).ok_or(Error::NoInbox)?;
        let hash = match self.stored(&id).await {
            Err(Error::NoSession) => None,
            stored => stored?.pending.inbox_hash,
        };
        hash.filter(|hash| hash.ct_eq(&hash_of(token)).into()).map(|_| id).ok_or(Error::NoInbox)
    }
}
