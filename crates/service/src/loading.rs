//! Brings a session in memory up to date with the store.

use std::sync::Arc;
use std::time::Instant;

use sbetc_format as format;
use sbetc_session::{LogOffset, Session, Snapshot};
use sbetc_store::{Sealed, SessionRow, StoreError};

use super::cache::{Lease, Locked};
use super::checkpoints::Checkpoints;
use super::loaded::{Committed, Loaded};
use super::log::{Stored, damaged, snapshot_interval};
use super::{Error, MOST_ATTEMPTS, Pace, Result, Service, without_stalling};

/// After this many reads that found nothing new, a write may go ahead unread and let the store check it.
const QUIET_READS: u32 = 3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freshness {
    Checked,
    /// Another replica may have written since.
    Presumed,
}

impl Service {
    pub async fn open(self: &Arc<Self>, id: &str) -> Result<Lease> {
        Ok(self.lease(id, Freshness::Checked).await?.0)
    }

    /// Gives at least the freshness that is asked for, and says which it gave.
    pub(super) async fn lease(self: &Arc<Self>, id: &str, least: Freshness) -> Result<(Lease, Freshness)> {
        let mut locked = self.cache.lock(id).await;
        let freshness = match locked.loaded.as_ref() {
            Some(_) if !self.store.is_shared() => Freshness::Checked,
            Some(loaded) if least == Freshness::Presumed && loaded.quiet_reads >= QUIET_READS => Freshness::Presumed,
            _ => {
                locked = Box::pin(self.refresh(id, locked)).await?;
                Freshness::Checked
            }
        };
        let mut lease = Lease(locked);
        lease.last_used = Instant::now();
        Ok((lease, freshness))
    }

    async fn refresh(self: &Arc<Self>, id: &str, mut locked: Locked) -> Result<Locked> {
        let row = self.find_row(id).await?;
        let is_current = |loaded: &&mut Loaded| (loaded.key, loaded.committed.revision) == (row.key, row.revision);
        if let Some(loaded) = locked.loaded.as_deref_mut().filter(is_current) {
            (loaded.running_interval_ms, loaded.quiet_reads) =
                (row.running_interval_ms, loaded.quiet_reads.saturating_add(1));
            return Ok(locked);
        }
        // A long load goes on if its client hangs up, so that the next try finds it done.
        let service = Arc::clone(self);
        let load = async move {
            locked.loaded = Some(service.load_latest(row, locked.loaded.take()).await?);
            Ok(locked)
        };
        tokio::spawn(load).await.map_err(Error::internal)?
    }

    /// Starts again if another replica changes what is being read.
    async fn load_latest(&self, row: SessionRow, mut cached: Option<Box<Loaded>>) -> Result<Box<Loaded>> {
        let mut stored = Stored::new(row)?;
        for _ in 0..MOST_ATTEMPTS {
            let loaded = self.load(&stored, cached.take()).await;
            let is_vouched = loaded.as_ref().is_ok_and(|(_, last)| *last);
            if is_vouched || !self.store.is_shared() {
                return Ok(loaded?.0);
            }
            let now = self.stored(&stored.row.id).await?;
            if now.row.revision == stored.row.revision || (now.has_same_log(&stored) && loaded.is_ok()) {
                return Ok(loaded?.0);
            }
            stored = now;
        }
        Err(StoreError::Conflict.into())
    }

    /// Also says whether it read nothing but the row, so that no rewind can have mixed in.
    async fn load(&self, stored: &Stored, cached: Option<Box<Loaded>>) -> Result<(Box<Loaded>, bool)> {
        let row = &stored.row;
        let (mut loaded, is_vouched) = match cached {
            Some(cached) if self.can_catch_up(&cached, stored).await? => {
                let is_at_end = cached.committed.offset == row.offset;
                (cached, is_at_end)
            }
            _ => {
                metrics::counter!("sbetc_session_loads_total").increment(1);
                let session = self.restore(stored, row.offset).await?;
                (self.cache.admit(session, row.key, Committed::default(), None), false)
            }
        };
        if row.offset.rounds() - loaded.session.rounds() > snapshot_interval(&loaded.session) {
            loaded.unsaved = Some(Box::new(Checkpoints::new(row.key, Some(loaded.session.offset()))));
        }
        self.replay(&mut loaded.session, stored, row.offset, loaded.unsaved.as_deref_mut()).await?;
        if loaded.session.offset() != row.offset {
            return Err(damaged("the log is shorter than the store says"));
        }
        loaded.session.resume(stored.pending.clone());
        loaded.committed =
            Committed { revision: row.revision, offset: row.offset, tail: row.tail, edits: loaded.session.edits() };
        (loaded.running_interval_ms, loaded.quiet_reads) = (row.running_interval_ms, 0);
        Ok((loaded, is_vouched))
    }

    /// Whether the stored log continues the cached session, and by less than a snapshot would save.
    async fn can_catch_up(&self, cached: &Loaded, stored: &Stored) -> Result<bool> {
        let (Committed { offset, tail, .. }, row, pending) = (cached.committed, &stored.row, cached.session.pending());
        let behind = row.offset.0.checked_sub(offset.0).map(LogOffset);
        // A failover can hand out a key again, and lose rewards that the cached learner has had.
        let is_same_history = cached.key == row.key
            && pending.late_rewards.is_empty()
            && pending.rewind_count() == stored.pending.rewind_count()
            && offset >= stored.floor().offset()
            && cached.unsaved.is_none()
            && tail.is_some();
        if !is_same_history || behind.is_none_or(|behind| behind.rounds() > snapshot_interval(&cached.session)) {
            return Ok(false);
        }
        if offset == row.offset {
            return Ok(tail == row.tail);
        }
        let joint = self.store.segments(row.key, offset, 1).await?.pop();
        Ok(joint.is_some_and(|segment| (segment.last, segment.records.checksum()) == (offset, tail)))
    }

    /// The session at its latest saved state that can be read and is not past `end`, which must not have expired.
    pub(super) async fn restore(&self, stored: &Stored, end: LogOffset) -> Result<Session> {
        let key = stored.row.key;
        // A session that has no snapshot is too young to have any checkpoint.
        if let Some(snapshot) = self.store.snapshot(key).await? {
            if let Some(session) = restore_between(stored, &snapshot, end)? {
                return Ok(session);
            }
            if let Some(checkpoint) = self.store.checkpoint(key, end).await?
                && let Some(session) = restore_between(stored, &checkpoint, end)?
            {
                return Ok(session);
            }
        }
        let (settings, archive) = (stored.first_settings().clone(), self.archive(stored).await?);
        let size = archive.as_ref().map_or(stored.row.settings.bytes().len(), |archive| archive.state.bytes().len());
        without_stalling(size, || {
            match archive {
                Some(archive) => Session::from_archive(settings, format::decode_archive(archive.state.content()?)?),
                None => Session::restore(settings, None),
            }
            .map_err(damaged)
        })
    }

    /// Learns the records that `session` lacks, up to `end`.
    pub(super) async fn replay(
        &self,
        session: &mut Session,
        stored: &Stored,
        end: LogOffset,
        mut checkpoints: Option<&mut Checkpoints>,
    ) -> Result<()> {
        let mut reader = self.reader(stored, session.offset()).up_to(end);
        let (mut pace, model_bytes) = (Pace::default(), stored.settings.game.model_bytes(stored.settings.policy));
        while let Some(record) = reader.next().await?.filter(|record| record.offset() <= end) {
            let offset = record.offset();
            session.replay(record).map_err(damaged)?;
            if session.offset() != offset {
                return Err(damaged(format_args!("the log is out of order at round {}", offset.rounds())));
            }
            checkpoints.iter_mut().try_for_each(|checkpoints| checkpoints.take_if_due(session))?;
            pace.after_round(model_bytes).await;
        }
        Ok(())
    }
}

/// Returns a snapshot or a checkpoint if this release can read it.
pub(super) fn current_snapshot(stored: &Stored, saved: &Sealed) -> Result<Option<Snapshot>> {
    Ok(format::decode_snapshot(saved.content()?)?.filter(|snapshot| snapshot.is_current(stored.first_settings())))
}

/// Returns the session that was saved, if it can be read and lies between the floor and `end`.
fn restore_between(stored: &Stored, saved: &Sealed, end: LogOffset) -> Result<Option<Session>> {
    without_stalling(saved.bytes().len().max(stored.row.settings.bytes().len()), || {
        let Some(snapshot) = current_snapshot(stored, saved)? else { return Ok(None) };
        let session = Session::restore(stored.first_settings().clone(), Some(snapshot)).map_err(damaged)?;
        // A caller that stops short of the end may hold no lock, and so may meet the snapshot of a later round.
        if session.offset() > end && end == stored.row.offset {
            return Err(damaged("the log ends before its snapshot"));
        }
        Ok((stored.floor().offset()..=end).contains(&session.offset()).then_some(session))
    })
}
