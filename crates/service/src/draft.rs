//! A change to a session: made in memory, committed whole or not at all, and made again if another replica came first.

use std::sync::Arc;

use sbetc_base::time::Time;
use sbetc_session::{LogOffset, Lookup, Record, Session, Settings, Step};
use sbetc_store::{ArchiveRow, Change, LogWrite, Store, StoreError};

use super::checkpoints::Checkpoints;
use super::deadlines::deadlines_of;
use super::idempotency::with_receipt;
use super::loaded::Committed;
use super::loading::Freshness;
use super::log::{LogReader, LogWriter, is_snapshot_due, sealed_pending};
use super::{Error, Keyed, Lease, MOST_ATTEMPTS, Pace, Result, Service, new_revision};

/// Bounds rounds × (context values + arms) in one request: a million rounds of the default session.
const MAX_VALUES_PER_REQUEST: usize = 5_000_000;
/// Bounds the estimated time for which a request holds its session, though any may have `ALWAYS_ALLOWED` rounds.
const MAX_SECONDS_PER_REQUEST: f64 = 20.0;
const ALWAYS_ALLOWED: usize = 10_000;

pub(super) fn max_rounds_per_request(Settings { game, policy, .. }: &Settings) -> usize {
    let by_size = MAX_VALUES_PER_REQUEST / (game.context_dim + game.feature_values() + game.arms.count());
    let by_time = (MAX_SECONDS_PER_REQUEST / game.seconds_per_round(*policy)) as usize;
    by_size.min(by_time.max(ALWAYS_ALLOWED)).min(1_000_000)
}

pub(super) trait Operation: Sync {
    type Output: Send + Sync;
    /// `Presumed` spares a read when the operation ends in a write, which the store then checks.
    const NEEDS: Freshness = Freshness::Checked;
    /// Whether its answer vouches for what it found already done.
    const ACKNOWLEDGES: bool = true;

    fn run(&self, draft: &mut Draft) -> impl Future<Output = Result<Self::Output>> + Send;
}

pub(super) struct Draft {
    pub lease: Lease,
    /// This was the clock when the draft began.
    pub now: Time,
    /// The open signal had been revised this often by then.
    revisions: u64,
    store: Arc<dyn Store>,
    log: LogWriter,
    /// Set by a rewind: the stored log is dropped past here.
    cut_after: Option<LogOffset>,
    checkpoints: Checkpoints,
    /// It is to replace the stored one.
    pub archive: Option<Box<ArchiveRow>>,
    reader: Option<Box<LogReader>>,
    pace: Pace,
}

impl Draft {
    pub fn session(&self) -> &Session {
        &self.lease.session
    }

    /// Learns a new step, and logs its record.
    pub async fn apply(&mut self, step: Step) -> Result<Record> {
        let record = self.lease.session.apply(step)?;
        self.log.push(&record, self.lease.session.latest_time());
        self.checkpoints.take_if_due(&self.lease.session)?;
        self.pace.after_round(self.lease.session.heap_bytes()).await;
        Ok(record)
    }

    /// Does the same for a step that was gathered from bars, and so has not been admitted.
    pub async fn apply_gathered(&mut self, step: Step) -> Result<Record> {
        self.session().check_mode(step.mode)?;
        self.apply(step).await
    }

    /// Sets the first prices anew, in place of `base`, which is the only record.
    pub async fn replace_base_prices(&mut self, base: &Record, step: Step) -> Result<Record> {
        let (start, session) = (LogOffset::default(), self.session().before_base_prices(base)?);
        self.cut(start, LogWriter::new(start, Some(self.now)), session, Checkpoints::new(self.lease.key, None));
        self.apply(step).await
    }

    /// Reads the committed records after `after`.
    pub fn reader(&self, after: LogOffset) -> LogReader {
        let (arms, floor) = (self.session().settings().game.arms, self.session().pending().floor);
        LogReader::new(Arc::clone(&self.store), self.lease.key, arms, floor, after..self.lease.committed.offset)
    }

    /// Among the committed records.
    pub async fn find(&mut self, lookup: Lookup) -> Result<Option<Record>> {
        let reader =
            self.reader.take().unwrap_or_else(|| Box::new(self.reader(self.session().pending().floor.offset())));
        Box::pin(self.reader.insert(reader).find(lookup)).await
    }

    /// Puts `session` and `log` in place of everything after `cut_after`. `checkpoints` are those of its replay.
    pub fn cut(&mut self, cut_after: LogOffset, log: LogWriter, session: Session, checkpoints: Checkpoints) {
        (self.cut_after, self.log, self.reader) = (Some(cut_after), log, None);
        (self.lease.session, self.lease.unsaved) = (session, Some(Box::new(checkpoints)));
        self.force_commit();
    }

    /// Commits even if the session's count of edits says that the store has it all.
    pub fn force_commit(&mut self) {
        self.lease.committed.edits = self.lease.session.edits().wrapping_sub(1);
    }

    async fn commit<T: Sync>(self, output: &T, keyed: Keyed<'_, T>, service: &Service) -> Result<Lease> {
        let Self { mut lease, store, log, cut_after, mut checkpoints, archive, now, revisions, .. } = self;
        lease.session.start_waiting(now);
        if lease.session.pending().revision_count() != revisions {
            lease.session.set_revised_at(now);
        }
        let (before, offset, unsaved) = (lease.committed, lease.session.offset(), lease.unsaved.take());
        let has_snapshot = unsaved.is_some() || is_snapshot_due(&lease.session, lease.key, before.offset);
        if let Some(earlier) = unsaved {
            checkpoints = earlier.followed_by(checkpoints);
        }
        let (drop_checkpoints_after, archive) = (checkpoints.replayed_from, archive.map(|archive| *archive));
        let log =
            LogWrite { archive, checkpoints: checkpoints.into_vec(), ..log.finish(&lease.session, has_snapshot)? };
        let (revision, tail) = (new_revision(), log.tail());
        let (pending, deadlines, key) = (sealed_pending(&lease.session)?, deadlines_of(&lease.session), lease.key);
        let expected = before.revision;
        let change = |receipt| Change {
            expected,
            revision,
            cut_after,
            drop_checkpoints_after,
            log,
            pending,
            deadlines,
            receipt,
        };
        let answer = keyed.map(|(request, reply)| (request, reply(&lease, output)));
        with_receipt(answer, now, |receipt| store.write(key, change(receipt))).await?;
        service.rounds_total.increment(offset.rounds().saturating_sub(before.offset.rounds()));
        let tail = if cut_after.is_some() { tail } else { tail.or(before.tail) };
        lease.committed = Committed { revision, offset, tail, edits: lease.session.edits() };
        service.expire_at_its_turn(&lease, before.offset.rounds());
        lease.0.changed.notify_waiters();
        Ok(lease)
    }

    /// Whether an error may only be from reading a log that another replica was changing.
    async fn was_overtaken(&self, error: &Error) -> Result<bool> {
        if !self.store.is_shared() || !matches!(error, Error::NoSession | Error::Store(StoreError::Damaged(_))) {
            return Ok(false);
        }
        let row = self.store.find(&self.session().settings().id).await?;
        Ok(row.is_some_and(|row| row.revision != self.lease.committed.revision))
    }
}

impl Service {
    /// Whether what the lease holds is as safe as an acknowledged write. If not, read it again.
    pub(super) async fn is_durable(&self, lease: &Lease) -> Result<bool> {
        if !self.store.is_shared() {
            return Ok(true);
        }
        self.store.confirm().await?;
        // A failover before the confirmation may have lost what was read.
        let row = self.store.find(&lease.session.settings().id).await?;
        Ok(row.is_some_and(|row| (row.key, row.revision) == (lease.key, lease.committed.revision)))
    }

    pub(super) async fn perform<O: Operation>(
        self: &Arc<Self>,
        id: &str,
        operation: &O,
        keyed: Keyed<'_, O::Output>,
    ) -> Result<(Lease, O::Output)> {
        let mut least = O::NEEDS;
        for _ in 0..MOST_ATTEMPTS {
            let (lease, freshness) = self.lease(id, std::mem::replace(&mut least, Freshness::Checked)).await?;
            let (now, revisions) = (self.now(), lease.session.pending().revision_count());
            let (store, log) = (Arc::clone(&self.store), LogWriter::new(lease.committed.offset, Some(now)));
            let (checkpoints, pace) = (Checkpoints::new(lease.key, None), Pace::default());
            let mut draft = Draft {
                lease,
                now,
                revisions,
                store,
                log,
                cut_after: None,
                checkpoints,
                archive: None,
                reader: None,
                pace,
            };
            match operation.run(&mut draft).await {
                Ok(output) if draft.lease.is_ahead_of_store() => match draft.commit(&output, keyed, self).await {
                    Err(Error::Store(StoreError::Conflict)) => {}
                    committed => {
                        self.committed.notify_one();
                        return committed.map(|lease| (lease, output));
                    }
                },
                // No write will check what was presumed.
                _ if freshness == Freshness::Presumed => {}
                Ok(output) if !O::ACKNOWLEDGES || self.is_durable(&draft.lease).await? => {
                    return Ok((draft.lease, output));
                }
                Ok(_) => {}
                Err(error) if Box::pin(draft.was_overtaken(&error)).await? => {}
                Err(error) => return Err(error),
            }
        }
        Err(StoreError::Conflict.into())
    }
}
