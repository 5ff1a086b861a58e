//! A shared store whose commits fail, lose their answer, or land late, and whose calls interleave, all by a seed.

use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sbetc_session::LogOffset;
use sbetc_store::{
    ArchiveRow, Change, JobRow, NewSession, Receipt, ReceiptKey, ReceiptStore, Revision, Sealed, Segment, SessionKey,
    SessionRow, StateStore, Store, StoreError, StoreResult, WebhookRow, WebhookStore,
};

pub struct FaultyStore {
    sound: Arc<dyn Store>,
    state: Mutex<State>,
}

struct State {
    rng: ChaCha8Rng,
    /// Commits whose callers have been told that the store is unavailable.
    delayed: Vec<(SessionKey, Change)>,
    faults: usize,
}

impl FaultyStore {
    pub fn new(sound: Arc<dyn Store>, seed: u64) -> Arc<Self> {
        Arc::new(Self {
            sound,
            state: Mutex::new(State { rng: ChaCha8Rng::seed_from_u64(!seed), delayed: Vec::new(), faults: 0 }),
        })
    }

    pub fn faults(&self) -> usize {
        self.state.lock().faults
    }

    fn draw(&self, outcomes: u32) -> u32 {
        self.state.lock().rng.random_range(0..outcomes)
    }

    fn fail(&self) -> StoreResult<()> {
        self.state.lock().faults += 1;
        Err(StoreError::Unavailable("a simulated fault".into()))
    }

    /// Lets other calls, and perhaps a late commit, come first.
    async fn after_a_while(&self) -> &dyn Store {
        for _ in 0..self.draw(4) {
            tokio::task::yield_now().await;
        }
        let late = if self.draw(3) == 0 { self.state.lock().delayed.pop() } else { None };
        if let Some((key, change)) = late {
            self.sound.write(key, change).await.ok();
        }
        &*self.sound
    }
}

#[async_trait]
impl Store for FaultyStore {
    fn is_shared(&self) -> bool {
        true
    }

    async fn write(&self, key: SessionKey, change: Change) -> StoreResult<()> {
        let store = self.after_a_while().await;
        match self.draw(20) {
            0 => {}
            1 => drop(store.write(key, change).await),
            2 => self.state.lock().delayed.push((key, change)),
            _ => return store.write(key, change).await,
        }
        self.fail()
    }

    async fn find(&self, id: &str) -> StoreResult<Option<SessionRow>> {
        self.after_a_while().await.find(id).await
    }

    async fn segments(&self, key: SessionKey, from: LogOffset, limit: usize) -> StoreResult<Vec<Segment>> {
        self.after_a_while().await.segments(key, from, limit).await
    }

    async fn check_ready(&self) -> StoreResult<()> {
        self.sound.check_ready().await
    }

    async fn create(&self, session: NewSession) -> StoreResult<SessionKey> {
        self.sound.create(session).await
    }

    async fn list(&self, after: &str, limit: usize) -> StoreResult<Vec<SessionRow>> {
        self.sound.list(after, limit).await
    }

    async fn delete(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<bool> {
        self.sound.delete(id, receipt).await
    }

    async fn purge(&self) -> StoreResult<bool> {
        self.sound.purge().await
    }

    async fn set_running_interval(&self, key: SessionKey, interval_ms: Option<u64>) -> StoreResult<()> {
        self.sound.set_running_interval(key, interval_ms).await
    }

    async fn running_feeds(&self) -> StoreResult<Vec<(String, u64)>> {
        self.sound.running_feeds().await
    }

    async fn create_job(&self, id: &str, status: String, receipt: Option<Receipt>) -> StoreResult<()> {
        self.sound.create_job(id, status, receipt).await
    }

    async fn closing_rounds(&self, by_ms: i64, limit: usize) -> StoreResult<Vec<(String, i64)>> {
        self.after_a_while().await.closing_rounds(by_ms, limit).await
    }

    async fn silent_feed_count(&self, now_ms: i64) -> StoreResult<u64> {
        self.sound.silent_feed_count(now_ms).await
    }

    async fn update_job(&self, id: &str, job: JobRow, report: Option<String>) -> StoreResult<bool> {
        self.sound.update_job(id, job, report).await
    }

    async fn job(&self, id: &str) -> StoreResult<Option<String>> {
        self.sound.job(id).await
    }

    async fn job_report(&self, id: &str) -> StoreResult<Option<String>> {
        self.sound.job_report(id).await
    }

    async fn delete_job(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<()> {
        self.sound.delete_job(id, receipt).await
    }
}

#[async_trait]
impl StateStore for FaultyStore {
    async fn snapshot(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        self.after_a_while().await.snapshot(key).await
    }

    async fn checkpoint(&self, key: SessionKey, end: LogOffset) -> StoreResult<Option<Sealed>> {
        self.after_a_while().await.checkpoint(key, end).await
    }

    async fn archive(&self, key: SessionKey) -> StoreResult<Option<ArchiveRow>> {
        self.after_a_while().await.archive(key).await
    }

    async fn archived_curve(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        self.after_a_while().await.archived_curve(key).await
    }

    async fn purge_expired(&self, key: SessionKey) -> StoreResult<bool> {
        let store = self.after_a_while().await;
        if self.draw(20) == 0 { self.fail().map(|()| true) } else { store.purge_expired(key).await }
    }

    async fn upgrade_progress(&self) -> StoreResult<Option<String>> {
        self.sound.upgrade_progress().await
    }

    async fn set_upgrade_progress(&self, progress: String) -> StoreResult<()> {
        self.sound.set_upgrade_progress(progress).await
    }
}

#[async_trait]
impl WebhookStore for FaultyStore {
    async fn webhook(&self, key: SessionKey) -> StoreResult<Option<WebhookRow>> {
        self.sound.webhook(key).await
    }

    async fn swap_webhook(&self, key: SessionKey, expected: Option<Revision>, row: WebhookRow) -> StoreResult<bool> {
        self.sound.swap_webhook(key, expected, row).await
    }

    async fn delete_webhook(&self, key: SessionKey, receipt: Option<Receipt>) -> StoreResult<bool> {
        self.sound.delete_webhook(key, receipt).await
    }

    async fn webhook_count(&self) -> StoreResult<u64> {
        self.sound.webhook_count().await
    }

    async fn due_webhooks(&self, now_ms: i64) -> StoreResult<Vec<String>> {
        self.sound.due_webhooks(now_ms).await
    }
}

#[async_trait]
impl ReceiptStore for FaultyStore {
    async fn receipt(&self, key: ReceiptKey) -> StoreResult<Option<Sealed>> {
        self.after_a_while().await.receipt(key).await
    }

    async fn keep_receipt(&self, receipt: Receipt) -> StoreResult<()> {
        let store = self.after_a_while().await;
        match self.draw(20) {
            0 => {}
            1 => drop(store.keep_receipt(receipt).await),
            _ => return store.keep_receipt(receipt).await,
        }
        self.fail()
    }

    async fn purge_receipts(&self, now_ms: i64) -> StoreResult<bool> {
        self.sound.purge_receipts(now_ms).await
    }
}
