//! Creating, importing, listing and deleting sessions.

use std::sync::Arc;

use super::log::{LogWriter, Stored};
use super::{Error, Lease, RACES, Result, Service, random_hex, uninterrupted};
use crate::session::{Export, Position, Session, Settings};
use crate::store::{LogWrite, NewSession, Sealed, StoreError};

impl Service {
    /// Returns the session and whether it is new; the same settings again give the live one.
    pub async fn create(self: Arc<Self>, mut settings: Settings) -> Result<(Lease, bool)> {
        settings.id = Some(settings.id.take().map_or_else(random_hex::<8>, Ok)?);
        uninterrupted(async move {
            let session = match settings.feed {
                Some(_) => tokio::task::block_in_place(|| Session::new(settings)),
                None => Session::new(settings),
            }?;
            let settings = Arc::clone(session.settings());
            let interval_ms = settings.feed.as_ref().and_then(|feed| feed.interval_ms);
            let mut fresh = Some(session);
            for _ in 0..RACES {
                match self.open(settings.id()).await {
                    Ok(live) => {
                        let differences = live.session.settings().differences(&settings);
                        let same = differences.is_empty().then_some((live, false));
                        return same.ok_or_else(|| Error::OtherSettings(differences.join(", ")));
                    }
                    Err(Error::NoSession) => {}
                    Err(error) => return Err(error),
                }
                let session = fresh.take().map_or_else(|| Session::new((*settings).clone()), Ok)?;
                match self.insert(session, interval_ms, LogWrite::default()).await {
                    Err(Error::SessionExists) => {}
                    inserted => return inserted.map(|lease| (lease, true)),
                }
            }
            Err(StoreError::Busy.into())
        })
        .await
    }

    pub async fn import(self: Arc<Self>, mut export: Export, id: Option<String>) -> Result<Lease> {
        export.settings.id = Some(id.or(export.settings.id.take()).map_or_else(random_hex::<8>, Ok)?);
        uninterrupted(async move {
            let (interval_ms, mut log) = (export.running_interval_ms, LogWriter::new(Position::default()));
            let session = tokio::task::block_in_place(|| export.replay(|record, session| log.push(record, session)))?;
            let log = log.finish(&session)?;
            self.insert(session, interval_ms, log).await
        })
        .await
    }

    async fn insert(&self, session: Session, running_interval_ms: Option<u64>, log: LogWrite) -> Result<Lease> {
        if running_interval_ms.is_some() {
            self.check_room_for_feed().await?;
        }
        let id = session.settings().id().to_owned();
        let settings = serde_json::to_vec(session.settings()).map_err(|error| Error::Internal(error.to_string()))?;
        let mut locked = self.cache.lock(&id).await;
        let created =
            self.store.create(NewSession { id, settings: Sealed::new(settings), running_interval_ms, log }).await;
        let key =
            created.map_err(|error| if error == StoreError::Conflict { Error::SessionExists } else { error.into() })?;
        *locked.loaded = Some(self.cache.admit(session, key, running_interval_ms));
        if running_interval_ms.is_some() {
            self.feeds_changed.notify_one();
        }
        Ok(Lease(locked))
    }

    pub async fn list(&self, after: &str, limit: usize) -> Result<Vec<Stored>> {
        self.store.list(after, limit).await?.into_iter().map(Stored::new).collect()
    }

    pub async fn delete(self: Arc<Self>, id: String) -> Result<()> {
        crate::session::check_id(&id).map_err(|_| Error::NoSession)?;
        uninterrupted(async move {
            let mut locked = self.cache.lock(&id).await;
            *locked.loaded = None;
            let existed = self.store.delete(&id).await?;
            locked.changed.notify_waiters();
            existed.then_some(()).ok_or(Error::NoSession)
        })
        .await
    }
}
