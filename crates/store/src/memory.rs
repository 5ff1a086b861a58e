//! A store that lasts as long as the process.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ops::Bound;

use async_trait::async_trait;
use parking_lot::Mutex;
use sbetc_base::LogOffset;

use super::purge::SEGMENTS_PER_PURGE;
use super::receipts::RECEIPTS_PER_PURGE;
use super::{
    ArchiveRow, Change, Checkpoint, Deadlines, JobRow, KEPT_JOBS, LogWrite, NewSession, Receipt, ReceiptKey,
    ReceiptStore, Revision, Sealed, Segment, SessionKey, SessionRow, StateStore, Store, StoreError, StoreOptions,
    StoreResult, WebhookRow, WebhookStore,
};

pub struct MemoryStore {
    max_sessions: u64,
    sessions: Mutex<Sessions>,
    deleted_logs: Mutex<Vec<Vec<Segment>>>,
    /// Newest first.
    jobs: Mutex<VecDeque<Job>>,
}

#[derive(Default)]
struct Sessions {
    last_key: i64,
    keys: BTreeMap<String, SessionKey>,
    by_key: HashMap<SessionKey, Entry>,
    webhooks: HashMap<SessionKey, WebhookRow>,
    close_at_ms: HashMap<SessionKey, i64>,
    receipts: HashMap<ReceiptKey, Sealed>,
    /// Each receipt's key is here, after the time at which it expires.
    expiries: BTreeSet<(i64, ReceiptKey)>,
    upgrade_progress: Option<String>,
}

impl Sessions {
    /// Call it last before a write, once nothing else can refuse that.
    fn keep(&mut self, receipt: Option<Receipt>) -> StoreResult<()> {
        let Some(Receipt { key, expires_ms, content }) = receipt else { return Ok(()) };
        if self.receipts.contains_key(&key) {
            return Err(StoreError::Repeated);
        }
        self.receipts.insert(key, content);
        self.expiries.insert((expires_ms, key));
        Ok(())
    }

    fn note_closing(&mut self, key: SessionKey, deadlines: Deadlines) {
        match deadlines.close_at_ms {
            Some(at_ms) => self.close_at_ms.insert(key, at_ms),
            None => self.close_at_ms.remove(&key),
        };
    }
}

struct Entry {
    row: SessionRow,
    log: LogWrite,
}

impl Entry {
    fn note_end_of_log(&mut self) {
        self.row.offset = self.log.segments.last().map(|segment| segment.last).unwrap_or_default();
        self.row.tail = self.log.tail();
    }

    fn apply(&mut self, change: Change) {
        let LogWrite { segments, snapshot, archive, checkpoints } = &mut self.log;
        if let Some(cut) = change.cut_after {
            segments.truncate(segments.partition_point(|segment| segment.last <= cut));
            *snapshot = None;
        }
        if let Some(end) = change.drop_checkpoints_after {
            checkpoints.truncate(checkpoints.partition_point(|checkpoint| checkpoint.offset <= end));
        }
        segments.extend(change.log.segments);
        checkpoints.extend(change.log.checkpoints);
        *snapshot = change.log.snapshot.or(snapshot.take());
        *archive = change.log.archive.or(archive.take());
        (self.row.revision, self.row.pending) = (change.revision, change.pending);
        self.row.silent_at_ms = change.deadlines.silent_at_ms;
        self.note_end_of_log();
    }

    fn take_expired(&mut self) -> (Vec<Segment>, Vec<Checkpoint>) {
        let LogWrite { segments, archive, checkpoints, .. } = &mut self.log;
        let floor = archive.as_ref().map(|archive| archive.floor).unwrap_or_default();
        let expired = segments.drain(..segments.partition_point(|segment| segment.last <= floor)).collect();
        (expired, checkpoints.extract_if(.., |checkpoint| checkpoint.offset <= floor).collect())
    }
}

struct Job {
    id: String,
    row: JobRow,
    report: Option<String>,
}

impl MemoryStore {
    pub fn new(options: StoreOptions) -> Self {
        Self {
            max_sessions: options.max_sessions,
            sessions: Mutex::default(),
            deleted_logs: Mutex::default(),
            jobs: Mutex::default(),
        }
    }

    fn with_entry<T>(&self, key: SessionKey, action: impl FnOnce(&mut Entry) -> T) -> Option<T> {
        self.sessions.lock().by_key.get_mut(&key).map(action)
    }

    fn with_job<T>(&self, id: &str, action: impl FnOnce(&mut Job) -> T) -> Option<T> {
        self.jobs.lock().iter_mut().find(|job| job.id == id).map(action)
    }
}

#[async_trait]
impl Store for MemoryStore {
    async fn check_ready(&self) -> StoreResult<()> {
        Ok(())
    }

    async fn create(&self, session: NewSession) -> StoreResult<SessionKey> {
        let NewSession { id, settings, running_interval_ms, revision, log, pending, deadlines, receipt } = session;
        let mut sessions = self.sessions.lock();
        if sessions.keys.contains_key(&id) {
            return Err(StoreError::Conflict);
        }
        if sessions.keys.len() as u64 >= self.max_sessions {
            return Err(StoreError::TooManySessions(self.max_sessions));
        }
        sessions.keep(receipt)?;
        sessions.last_key += 1;
        let key = SessionKey(sessions.last_key);
        sessions.keys.insert(id.clone(), key);
        sessions.note_closing(key, deadlines);
        let ((offset, tail), silent_at_ms) = (Default::default(), deadlines.silent_at_ms);
        let row = SessionRow { key, id, settings, running_interval_ms, offset, tail, revision, pending, silent_at_ms };
        sessions.by_key.entry(key).or_insert(Entry { row, log }).note_end_of_log();
        Ok(key)
    }

    async fn find(&self, id: &str) -> StoreResult<Option<SessionRow>> {
        let sessions = self.sessions.lock();
        Ok(sessions.keys.get(id).map(|key| sessions.by_key[key].row.clone()))
    }

    async fn list(&self, after: &str, limit: usize) -> StoreResult<Vec<SessionRow>> {
        let sessions = self.sessions.lock();
        let keys = sessions.keys.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        Ok(keys.take(limit).map(|(_, key)| sessions.by_key[key].row.clone()).collect())
    }

    async fn delete(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<bool> {
        let mut sessions = self.sessions.lock();
        if sessions.keys.contains_key(id) {
            sessions.keep(receipt)?;
        }
        let removed = sessions.keys.remove(id).and_then(|key| {
            sessions.webhooks.remove(&key);
            sessions.close_at_ms.remove(&key);
            sessions.by_key.remove(&key)
        });
        Ok(removed.map(|entry| self.deleted_logs.lock().push(entry.log.segments)).is_some())
    }

    async fn purge(&self) -> StoreResult<bool> {
        let mut logs = self.deleted_logs.lock();
        // Freeing is so much quicker than a database's delete that short logs go many at a time.
        let mut allowance = 20 * SEGMENTS_PER_PURGE;
        let had_work = !logs.is_empty();
        while let Some(log) = logs.pop_if(|log| log.len() < allowance) {
            allowance -= log.len() + 1;
        }
        if let Some(log) = logs.last_mut() {
            log.truncate(log.len() - allowance);
        }
        Ok(had_work)
    }

    async fn set_running_interval(&self, key: SessionKey, interval_ms: Option<u64>) -> StoreResult<()> {
        self.with_entry(key, |entry| entry.row.running_interval_ms = interval_ms).ok_or(StoreError::Conflict)
    }

    async fn running_feeds(&self) -> StoreResult<Vec<(String, u64)>> {
        let sessions = self.sessions.lock();
        let rows = sessions.by_key.values().map(|entry| &entry.row);
        Ok(rows.filter_map(|row| row.running_interval_ms.map(|interval| (row.id.clone(), interval))).collect())
    }

    async fn closing_rounds(&self, by_ms: i64, limit: usize) -> StoreResult<Vec<(String, i64)>> {
        let sessions = self.sessions.lock();
        let closing = sessions.close_at_ms.iter().filter(|&(_, &at_ms)| at_ms <= by_ms);
        let mut closing: Vec<_> = closing.map(|(key, &at_ms)| (sessions.by_key[key].row.id.clone(), at_ms)).collect();
        closing.sort_by_key(|&(_, at_ms)| at_ms);
        closing.truncate(limit);
        Ok(closing)
    }

    async fn silent_feed_count(&self, now_ms: i64) -> StoreResult<u64> {
        let is_silent = |entry: &&Entry| entry.row.silent_at_ms.is_some_and(|at_ms| at_ms <= now_ms);
        Ok(self.sessions.lock().by_key.values().filter(is_silent).count() as u64)
    }

    async fn write(&self, key: SessionKey, mut change: Change) -> StoreResult<()> {
        let mut sessions = self.sessions.lock();
        sessions.by_key.get(&key).filter(|entry| entry.row.revision == change.expected).ok_or(StoreError::Conflict)?;
        sessions.keep(change.receipt.take())?;
        sessions.note_closing(key, change.deadlines);
        sessions.by_key.entry(key).and_modify(|entry| entry.apply(change));
        Ok(())
    }

    async fn segments(&self, key: SessionKey, from: LogOffset, limit: usize) -> StoreResult<Vec<Segment>> {
        let page = self.with_entry(key, |entry| {
            let segments = &entry.log.segments;
            segments[segments.partition_point(|segment| segment.last < from)..].iter().take(limit).cloned().collect()
        });
        Ok(page.unwrap_or_default())
    }

    async fn create_job(&self, id: &str, status: String, receipt: Option<Receipt>) -> StoreResult<()> {
        self.sessions.lock().keep(receipt)?;
        let mut jobs = self.jobs.lock();
        jobs.push_front(Job { id: id.into(), row: JobRow { is_open: true, status }, report: None });
        let mut age = 0..;
        jobs.retain(|job| age.next() < Some(KEPT_JOBS) || job.row.is_open);
        Ok(())
    }

    async fn update_job(&self, id: &str, row: JobRow, report: Option<String>) -> StoreResult<bool> {
        Ok(self.with_job(id, |job| job.row.is_open.then(|| (job.row, job.report) = (row, report))).flatten().is_some())
    }

    async fn job(&self, id: &str) -> StoreResult<Option<String>> {
        Ok(self.with_job(id, |job| job.row.status.clone()))
    }

    async fn job_report(&self, id: &str) -> StoreResult<Option<String>> {
        Ok(self.with_job(id, |job| job.report.clone()).flatten())
    }

    async fn delete_job(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<()> {
        self.sessions.lock().keep(receipt)?;
        self.jobs.lock().retain(|job| job.id != id);
        Ok(())
    }
}

#[async_trait]
impl StateStore for MemoryStore {
    async fn snapshot(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        Ok(self.with_entry(key, |entry| entry.log.snapshot.clone()).flatten())
    }

    async fn checkpoint(&self, key: SessionKey, end: LogOffset) -> StoreResult<Option<Sealed>> {
        let latest =
            |entry: &mut Entry| Some(entry.log.checkpoints.iter().rfind(|one| one.offset <= end)?.state.clone());
        Ok(self.with_entry(key, latest).flatten())
    }

    async fn archive(&self, key: SessionKey) -> StoreResult<Option<ArchiveRow>> {
        Ok(self.with_entry(key, |entry| entry.log.archive.clone()).flatten())
    }

    async fn archived_curve(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        Ok(self.with_entry(key, |entry| Some(entry.log.archive.as_ref()?.curve.clone())).flatten())
    }

    async fn purge_expired(&self, key: SessionKey) -> StoreResult<bool> {
        // They are freed once the lock has been released.
        drop(self.with_entry(key, Entry::take_expired));
        Ok(false)
    }

    async fn upgrade_progress(&self) -> StoreResult<Option<String>> {
        Ok(self.sessions.lock().upgrade_progress.clone())
    }

    async fn set_upgrade_progress(&self, progress: String) -> StoreResult<()> {
        self.sessions.lock().upgrade_progress = Some(progress);
        Ok(())
    }
}

#[async_trait]
impl WebhookStore for MemoryStore {
    async fn webhook(&self, key: SessionKey) -> StoreResult<Option<WebhookRow>> {
        Ok(self.sessions.lock().webhooks.get(&key).cloned())
    }

    async fn swap_webhook(&self, key: SessionKey, expected: Option<Revision>, row: WebhookRow) -> StoreResult<bool> {
        let mut sessions = self.sessions.lock();
        let fits =
            sessions.by_key.contains_key(&key) && sessions.webhooks.get(&key).map(|old| old.revision) == expected;
        Ok(fits.then(|| sessions.webhooks.insert(key, row)).is_some())
    }

    async fn delete_webhook(&self, key: SessionKey, receipt: Option<Receipt>) -> StoreResult<bool> {
        let mut sessions = self.sessions.lock();
        if sessions.webhooks.contains_key(&key) {
            sessions.keep(receipt)?;
        }
        Ok(sessions.webhooks.remove(&key).is_some())
    }

    async fn webhook_count(&self) -> StoreResult<u64> {
        Ok(self.sessions.lock().webhooks.len() as u64)
    }

    async fn due_webhooks(&self, now_ms: i64) -> StoreResult<Vec<String>> {
        let sessions = self.sessions.lock();
        let rows = sessions.webhooks.iter().map(|(key, webhook)| (&sessions.by_key[key].row, webhook));
        let due = rows.filter(|(row, webhook)| {
            webhook.not_before_ms <= now_ms
                && (webhook.caught_up_to != Some(row.revision)
                    || webhook.wake_at_ms.is_some_and(|at_ms| at_ms <= now_ms))
        });
        Ok(due.map(|(row, _)| row.id.clone()).collect())
    }
}

#[async_trait]
impl ReceiptStore for MemoryStore {
    async fn receipt(&self, key: ReceiptKey) -> StoreResult<Option<Sealed>> {
        Ok(self.sessions.lock().receipts.get(&key).cloned())
    }

    async fn keep_receipt(&self, receipt: Receipt) -> StoreResult<()> {
        self.sessions.lock().keep(Some(receipt))
    }

    async fn purge_receipts(&self, now_ms: i64) -> StoreResult<bool> {
        let mut sessions = self.sessions.lock();
        let expired = sessions.expiries.iter().take_while(|(expires_ms, _)| *expires_ms <= now_ms);
        let expired: Vec<_> = expired.take(RECEIPTS_PER_PURGE).copied().collect();
        for expiry in &expired {
            sessions.expiries.remove(expiry);
            sessions.receipts.remove(&expiry.1);
        }
        Ok(!expired.is_empty())
    }
}
