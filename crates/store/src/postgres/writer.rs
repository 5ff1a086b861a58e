//! Commits whatever writes have queued up as a group, so that they share a round trip and a sync.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::time::{Instant, sleep, timeout};

use super::changes::{WriteStatus, bytes_of, commit, deletes_rows};
use super::pool::{LONGEST_WAIT_FOR_TURN, Pool};
use crate::{Change, SessionKey, StoreError, StoreResult};

/// One group can run while another waits for its sync. More would only make the groups smaller.
const GROUPS_AT_ONCE: usize = 2;
/// Most of what a small group costs the server is the planning of its statement.
const SMALL_GROUP: usize = 64;
/// How long a small group waits for the one before it to end, and grows meanwhile.
const PATIENCE: Duration = Duration::from_millis(3);
const LARGEST_GROUP: usize = 1_024;
const LARGEST_GROUP_BYTES: usize = 2 << 20;
/// A larger write goes alone, so that small ones do not wait behind it.
const LARGEST_MEMBER_BYTES: usize = 256 << 10;
const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);

struct Queued {
    key: SessionKey,
    change: Arc<Change>,
    give_up: Instant,
    reply: oneshot::Sender<StoreResult<WriteStatus>>,
}

pub struct Writer {
    pool: Arc<Pool>,
    queue: mpsc::Sender<Queued>,
}

impl Writer {
    pub fn start(pool: Arc<Pool>, max_queued: usize) -> Self {
        let (queue, queued) = mpsc::channel(max_queued);
        tokio::spawn(dispatch(Arc::clone(&pool), queued));
        Self { pool, queue }
    }

    pub async fn write(&self, key: SessionKey, change: Change) -> StoreResult<()> {
        let mut goes_alone = deletes_rows(&change) || bytes_of(&change) > LARGEST_MEMBER_BYTES;
        let (change, give_up, mut pause) = (Arc::new(change), Instant::now() + LONGEST_WAIT_FOR_TURN, FIRST_PAUSE);
        loop {
            let status = match goes_alone {
                true => commit(&self.pool, &[(key, &change)]).await?.remove(0),
                false => self.join_group(key, Arc::clone(&change), give_up).await?,
            };
            match status {
                WriteStatus::Written => return Ok(()),
                WriteStatus::Stale => return Err(StoreError::Conflict),
                WriteStatus::Refused(failure) if goes_alone && failure.is_repeat() => return Err(StoreError::Repeated),
                WriteStatus::Refused(failure) if goes_alone => return Err(StoreError::Damaged(failure.cause)),
                WriteStatus::Refused(_) => goes_alone = true,
                WriteStatus::Contended if Instant::now() + 2 * pause >= give_up => {
                    return Err(StoreError::Unavailable("another transaction holds the session".into()));
                }
                WriteStatus::Contended => {
                    sleep(pause).await;
                    pause = (2 * pause).min(LONGEST_PAUSE);
                }
            }
        }
    }

    async fn join_group(&self, key: SessionKey, change: Arc<Change>, give_up: Instant) -> StoreResult<WriteStatus> {
        let (reply, status) = oneshot::channel();
        self.queue.try_send(Queued { key, change, give_up, reply }).map_err(|_| StoreError::Busy)?;
        status.await.unwrap_or_else(|_| Err(StoreError::Unavailable("the server is stopping".into())))
    }
}

async fn dispatch(pool: Arc<Pool>, mut queue: mpsc::Receiver<Queued>) {
    let lanes = Arc::new(Semaphore::new(GROUPS_AT_ONCE));
    while let Some(first) = queue.recv().await {
        if queue.len() < SMALL_GROUP {
            timeout(PATIENCE, lanes.acquire_many(GROUPS_AT_ONCE as u32)).await.ok();
        }
        let Ok(lane) = Arc::clone(&lanes).acquire_owned().await else { return };
        let group = gather(std::iter::once(first).chain(std::iter::from_fn(|| queue.try_recv().ok())));
        if group.is_empty() {
            continue;
        }
        let pool = Arc::clone(&pool);
        tokio::spawn(async move {
            let changes: Vec<_> = group.iter().map(|write| (write.key, &*write.change)).collect();
            let statuses = commit(&pool, &changes).await;
            drop(lane);
            for (index, write) in group.into_iter().enumerate() {
                write.reply.send(statuses.as_ref().map(|statuses| statuses[index].clone()).map_err(Clone::clone)).ok();
            }
        });
    }
}

/// Takes writes until the group is full, and turns away those that cannot join it.
fn gather(waiting: impl Iterator<Item = Queued>) -> Vec<Queued> {
    let (mut group, mut keys, mut bytes, now) = (Vec::new(), HashSet::new(), 0, Instant::now());
    for write in waiting {
        if write.give_up < now {
            write.reply.send(Err(StoreError::Busy)).ok();
        } else if !keys.insert(write.key) {
            write.reply.send(Ok(WriteStatus::Contended)).ok();
        } else {
            bytes += bytes_of(&write.change);
            group.push(write);
            if group.len() == LARGEST_GROUP || bytes >= LARGEST_GROUP_BYTES {
                break;
            }
        }
    }
    group
}
