//! Creating, listing and deleting sessions.

use std::sync::Arc;

use sbetc_format as format;
use sbetc_session::{Schedule, Session, Settings};
use sbetc_store::{LogWrite, NewSession, Sealed, SessionKey, StoreError};
use sbetc_wire::SettingsRequest;

use super::deadlines::deadlines_of;
use super::idempotency::{with_empty_receipt, with_receipt};
use super::loaded::Committed;
use super::log::{Stored, sealed_pending};
use super::{
    Error, Keyed, KeyedRequest, Lease, MOST_ATTEMPTS, REST_AFTER_FAILURE, Result, Service, new_revision, random_hex,
    without_stalling,
};

const SESSIONS_PER_PAGE: usize = 250;

/// A bot that restarts may ask for the terms, the assets and the schedule that its session began with, or for those that
/// it has now. It may leave out the deadline and the limit on history, which do not change what its bars mean.
fn check_same(live: &Session, wanted: &Settings) -> Result<()> {
    let first = live.first_settings();
    let schedule = if wanted.schedule == first.schedule { first.schedule } else { live.schedule() };
    let wanted_schedule = Schedule {
        close_after_ms: wanted.schedule.close_after_ms.or(schedule.close_after_ms),
        keep_rounds: wanted.schedule.keep_rounds.or(schedule.keep_rounds),
        ..wanted.schedule
    };
    let wanted = SettingsRequest::of(wanted, &wanted.terms, wanted_schedule);
    let differences = |settings, terms| SettingsRequest::of(settings, terms, schedule).differences(&wanted);
    let earlier = [(first, live.terms()), (first, &first.terms), (live.settings(), &first.terms)];
    match differences(live.settings(), live.terms()) {
        now if now.is_empty()
            || earlier.into_iter().any(|(settings, terms)| differences(settings, terms).is_empty()) =>
        {
            Ok(())
        }
        now => Err(Error::OtherSettings(now.join("; "))),
    }
}

impl Service {
    /// Returns the session and whether it is new; the same settings again give the live one.
    pub async fn create(self: &Arc<Self>, request: SettingsRequest, keyed: Keyed<'_, ()>) -> Result<(Lease, bool)> {
        let (spare_id, work) = (random_hex::<8>()?, if request.describes_a_market() { usize::MAX } else { 0 });
        let (settings, market) = without_stalling(work, || request.check(|| spare_id))?;
        let interval_ms = settings.feed.as_ref().and_then(|feed| feed.interval_ms);
        for _ in 0..MOST_ATTEMPTS {
            match self.open(&settings.id).await {
                Ok(live) => {
                    check_same(&live.session, &settings)?;
                    if self.is_durable(&live).await? {
                        return Ok((live, false));
                    }
                    continue;
                }
                Err(Error::NoSession) => {}
                Err(error) => return Err(error),
            }
            let bytes =
                settings.game.model_bytes(settings.policy) + market.as_ref().map_or(0, |market| market.heap_bytes());
            let session = without_stalling(bytes, || Session::new(settings.clone(), market.clone()))?;
            match self.insert(session, interval_ms, LogWrite::default(), keyed).await {
                Err(Error::Store(StoreError::Conflict)) => {}
                inserted => return Ok((inserted?, true)),
            }
        }
        Err(StoreError::Conflict.into())
    }

    pub(super) async fn insert(
        &self,
        mut session: Session,
        running_interval_ms: Option<u64>,
        log: LogWrite,
        keyed: Keyed<'_, ()>,
    ) -> Result<Lease> {
        if running_interval_ms.is_some() {
            self.check_room_for_feed().await?;
        }
        session.start_waiting(self.now());
        let (id, pending, deadlines) =
            (session.settings().id.clone(), sealed_pending(&session)?, deadlines_of(&session));
        let settings = Sealed::new(format::encode_settings(session.first_settings()).map_err(Error::internal)?);
        let revision = new_revision();
        let committed = Committed { revision, offset: session.offset(), tail: log.tail(), edits: session.edits() };
        let mut locked = self.cache.lock(&id).await;
        let mut loaded = self.cache.admit(session, SessionKey::default(), committed, running_interval_ms);
        let new =
            |receipt| NewSession { id, settings, running_interval_ms, revision, log, pending, deadlines, receipt };
        let answer = keyed.map(|(request, reply)| (request, reply(&loaded, &())));
        loaded.key = with_receipt(answer, self.now(), |receipt| self.store.create(new(receipt))).await?;
        self.expire_soon(&loaded);
        locked.loaded = Some(loaded);
        if running_interval_ms.is_some() {
            self.feeds_changed.notify_one();
        }
        Ok(Lease(locked))
    }

    pub async fn list(&self, after: &str, limit: usize) -> Result<Vec<Stored>> {
        self.store.list(after, limit).await?.into_iter().map(Stored::new).collect()
    }

    /// Returns the sessions after `after`, and moves it past them. It is for work in the background, and so waits
    /// for a store that fails, and passes over a session that cannot be read.
    pub(super) async fn next_page(&self, after: &mut String) -> Option<Vec<Stored>> {
        loop {
            if let Ok(rows) = self.store.list(after, SESSIONS_PER_PAGE).await {
                after.clone_from(&rows.last()?.id);
                return Some(rows.into_iter().filter_map(|row| Stored::new(row).ok()).collect());
            }
            tokio::time::sleep(REST_AFTER_FAILURE).await;
        }
    }

    pub async fn delete(&self, id: &str, request: Option<&KeyedRequest>) -> Result<()> {
        let mut locked = self.cache.lock(id).await;
        locked.loaded = None;
        let delete = async |receipt| self.store.delete(id, receipt).await?.then_some(()).ok_or(Error::NoSession);
        let deleted = with_empty_receipt(request, delete).await;
        locked.changed.notify_waiters();
        deleted
    }
}
