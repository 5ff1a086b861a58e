//! What every store must do. The PostgreSQL run needs `SBETC_TEST_POSTGRES` and `--ignored`.

use std::sync::Arc;

use futures_util::future::join_all;
use rand::{RngExt, SeedableRng};

use super::postgres::tests::Scratch;
use super::*;

pub const OPTIONS: StoreOptions =
    StoreOptions { max_sessions: 5, max_queued_writes: 64, check_on_open: true, pool_size: None };

macro_rules! for_every_store {
    ($($check:ident),+ $(,)?) => {$(
        mod $check {
            use super::*;

            #[tokio::test]
            async fn memory() {
                super::$check(open("memory", OPTIONS).await.unwrap()).await;
            }

            #[tokio::test]
            async fn sqlite() {
                let folder = tempfile::tempdir().unwrap();
                super::$check(open(folder.path().join("store.db").to_str().unwrap(), OPTIONS).await.unwrap()).await;
            }

            #[tokio::test]
            #[ignore = "needs PostgreSQL"]
            async fn postgres() {
                let [store, _] = Scratch::new(stringify!($check)).await.replicas(OPTIONS).await;
                super::$check(store).await;
            }
        }
    )+};
}

for_every_store!(
    sessions_are_found_listed_and_limited,
    the_log_reads_back_from_any_offset,
    one_of_many_rivals_writes_a_round,
    a_stale_write_changes_nothing,
    pending_bytes_are_replaced_by_each_write,
    a_cut_takes_the_end_of_the_log_and_the_snapshot,
    logs_written_and_cut_in_turn_read_back,
    checkpoints_are_found_and_replaced,
    a_purge_takes_only_what_the_archive_stands_for,
    the_progress_of_an_upgrade_is_kept,
    a_deleted_session_leaves_nothing_behind,
    a_long_log_is_purged_in_batches,
    running_feeds_follow_their_interval,
    one_replica_at_a_time_changes_a_webhook,
    deadlines_are_replaced_by_each_write,
    a_receipt_is_kept_only_with_its_write_and_refuses_another,
    one_of_many_rivals_keeps_a_receipt,
    only_open_jobs_change,
    old_finished_jobs_are_forgotten,
);

fn sealed(text: &str) -> Sealed {
    Sealed::new(text.into())
}

pub fn new_session(id: &str) -> NewSession {
    NewSession {
        id: id.into(),
        settings: sealed(id),
        running_interval_ms: None,
        revision: Revision(0),
        log: LogWrite::default(),
        pending: None,
        deadlines: Deadlines::default(),
        receipt: None,
    }
}

pub fn change(expected: u64, revision: u64, log: LogWrite) -> Change {
    Change { expected: Revision(expected), revision: Revision(revision), log, ..Change::default() }
}

/// All that the store says of a session.
pub async fn whole(store: &Arc<dyn Store>, id: &str) -> (SessionRow, Vec<Segment>, Option<Sealed>) {
    let row = store.find(id).await.unwrap().unwrap();
    let segments = store.segments(row.key, LogOffset(0), usize::MAX).await.unwrap();
    let snapshot = store.snapshot(row.key).await.unwrap();
    (row, segments, snapshot)
}

/// Segments between consecutive `bounds`, and a snapshot, all holding `text`.
pub fn log(bounds: &[u64], text: &str) -> LogWrite {
    let segment = |pair: &[u64]| Segment { after: LogOffset(pair[0]), last: LogOffset(pair[1]), records: sealed(text) };
    LogWrite { segments: bounds.windows(2).map(segment).collect(), snapshot: Some(sealed(text)), ..LogWrite::default() }
}

async fn sessions_are_found_listed_and_limited(store: Arc<dyn Store>) {
    store.check_ready().await.unwrap();
    store.confirm().await.unwrap();
    for id in ["b", "a", "B", "a-1", "c"] {
        store.create(new_session(id)).await.unwrap();
    }
    assert_eq!(store.create(new_session("a")).await, Err(StoreError::Conflict));
    assert_eq!(store.create(new_session("d")).await, Err(StoreError::TooManySessions(5)));
    assert_eq!(store.find("d").await, Ok(None));
    assert_eq!((store.find("a\0").await, store.delete("a\0", None).await), (Ok(None), Ok(false)));
    assert_eq!(store.find("B").await.unwrap().unwrap().settings, sealed("B"));
    let ids = |rows: Vec<SessionRow>| rows.into_iter().map(|row| row.id).collect::<Vec<_>>();
    assert_eq!(ids(store.list("", 3).await.unwrap()), ["B", "a", "a-1"]);
    assert_eq!(ids(store.list("a\0", 1).await.unwrap()), ["a-1"]);
    assert_eq!(ids(store.list("a-1", 3).await.unwrap()), ["b", "c"]);
    assert_eq!((store.delete("c", None).await, store.delete("c", None).await), (Ok(true), Ok(false)));
    store.create(new_session("d")).await.unwrap();
    assert_eq!(store.create(new_session("e")).await, Err(StoreError::TooManySessions(5)));
}

async fn the_log_reads_back_from_any_offset(store: Arc<dyn Store>) {
    let key = store.create(NewSession { log: log(&[0, 1, 8], "imported"), ..new_session("a") }).await.unwrap();
    store.write(key, change(0, 1, LogWrite { snapshot: None, ..log(&[8, 10], "step") })).await.unwrap();
    assert_eq!(store.snapshot(key).await, Ok(Some(sealed("imported"))));
    store.write(key, change(1, 2, log(&[10, 20, 30], "batch"))).await.unwrap();
    assert_eq!(store.snapshot(key).await, Ok(Some(sealed("batch"))));
    let row = store.find("a").await.unwrap().unwrap();
    assert_eq!((row.offset, row.tail), (LogOffset(30), sealed("batch").checksum()));
    for (from, ends) in
        [(0, &[1, 8][..]), (1, &[1, 8]), (2, &[8, 10]), (8, &[8, 10]), (21, &[30]), (31, &[]), (u64::MAX, &[])]
    {
        let segments = store.segments(key, LogOffset(from), 2).await.unwrap();
        assert_eq!(segments.iter().map(|segment| segment.last.0).collect::<Vec<_>>(), ends, "from {from}");
    }
    assert_eq!(store.segments(key, LogOffset(9), 1).await.unwrap(), log(&[8, 10], "step").segments);
}

async fn one_of_many_rivals_writes_a_round(store: Arc<dyn Store>) {
    let key = store.create(new_session("a")).await.unwrap();
    let rival = |number: u64| log(&[0, 2 + 2 * number, 100 + 2 * number], &number.to_string());
    let results = join_all((0..20).map(|number| store.write(key, change(0, number + 1, rival(number))))).await;
    let winner = results.iter().position(Result::is_ok).unwrap() as u64;
    assert_eq!(results.iter().filter(|result| **result == Err(StoreError::Conflict)).count(), 19);
    assert_eq!(store.segments(key, LogOffset(0), 99).await.unwrap(), rival(winner).segments);
    assert_eq!(store.snapshot(key).await.unwrap(), rival(winner).snapshot);
}

async fn a_stale_write_changes_nothing(store: Arc<dyn Store>) {
    let session = NewSession { revision: Revision(u64::MAX), log: log(&[0, 2, 4], "kept"), ..new_session("a") };
    let key = store.create(session).await.unwrap();
    let before = whole(&store, "a").await;
    assert_eq!(before.0.revision, Revision(u64::MAX));
    for (cut_after, bounds) in [(None, &[4, 6][..]), (None, &[]), (Some(LogOffset(2)), &[2, 3])] {
        let stale = Change { cut_after, pending: Some(sealed("lost")), ..change(7, 8, log(bounds, "lost")) };
        assert_eq!(store.write(key, stale).await, Err(StoreError::Conflict));
        assert_eq!(whole(&store, "a").await, before);
    }
    store.set_running_interval(key, Some(5)).await.unwrap();
    store.write(key, change(u64::MAX, 8, log(&[4, 6], "next"))).await.unwrap();
    let row = store.find("a").await.unwrap().unwrap();
    assert_eq!((row.revision, row.offset, row.running_interval_ms), (Revision(8), LogOffset(6), Some(5)));
}

async fn pending_bytes_are_replaced_by_each_write(store: Arc<dyn Store>) {
    let session = NewSession { log: log(&[0, 2], "kept"), pending: Some(sealed("first")), ..new_session("a") };
    let key = store.create(session).await.unwrap();
    let (row, segments, snapshot) = whole(&store, "a").await;
    assert_eq!(row.pending, Some(sealed("first")));
    for (number, pending) in (0..).zip([Some(sealed(&"large".repeat(200_000))), Some(sealed("small")), None]) {
        let only_pending = Change { pending: pending.clone(), ..change(number, number + 1, LogWrite::default()) };
        store.write(key, only_pending).await.unwrap();
        let row = SessionRow { revision: Revision(number + 1), pending, ..row.clone() };
        assert_eq!(store.list("", 1).await.unwrap(), std::slice::from_ref(&row));
        assert_eq!(whole(&store, "a").await, (row, segments.clone(), snapshot.clone()));
    }
}

async fn a_cut_takes_the_end_of_the_log_and_the_snapshot(store: Arc<dyn Store>) {
    let long = |id| NewSession { log: log(&[0, 4, 10, 12, 20], "old"), ..new_session(id) };
    let (key, _) = (store.create(long("a")).await.unwrap(), store.create(long("bystander")).await.unwrap());
    let bystander = whole(&store, "bystander").await;
    let cut = async |revision, offset, log| {
        let cut = Change { cut_after: Some(LogOffset(offset)), ..change(revision, revision + 1, log) };
        store.write(key, cut).await.unwrap();
        let (row, segments, snapshot) = whole(&store, "a").await;
        (row.offset.0, row.tail, segments, snapshot)
    };
    let old = |bounds| log(bounds, "old").segments;
    assert_eq!(cut(0, 12, LogWrite::default()).await, (12, sealed("old").checksum(), old(&[0, 4, 10, 12]), None));
    let split = [old(&[0, 4]), log(&[4, 6], "new").segments].concat();
    assert_eq!(cut(1, 6, log(&[4, 6], "new")).await, (6, sealed("new").checksum(), split, Some(sealed("new"))));
    assert_eq!(cut(2, 0, LogWrite::default()).await, (0, None, Vec::new(), None));
    assert_eq!(whole(&store, "bystander").await, bystander);
}

async fn logs_written_and_cut_in_turn_read_back(store: Arc<dyn Store>) {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut sessions = Vec::new();
    for id in ["a", "b", "c"] {
        sessions.push((id, store.create(new_session(id)).await.unwrap(), Vec::<Segment>::new()));
    }
    for (revision, session) in (0..150).flat_map(|revision| (0..3).map(move |session| (revision, session))) {
        let (id, key, expected) = &mut sessions[session];
        let end = |segments: &[Segment]| segments.last().map_or(0, |segment| segment.last.0);
        let cut_after = rng.random_bool(0.1).then(|| LogOffset(end(expected).saturating_sub(rng.random_range(0..50))));
        expected.retain(|segment| cut_after.is_none_or(|cut| segment.last <= cut));
        let mut bounds = vec![end(expected)];
        for _ in 0..rng.random_range(0..4) {
            bounds.push(bounds[bounds.len() - 1] + [1, 2, 2, 2, 2, 2, 7, 40][rng.random_range(0..8)]);
        }
        let added = log(&bounds, &format!("{id} {revision}"));
        expected.extend(added.segments.clone());
        store.write(*key, Change { cut_after, ..change(revision, revision + 1, added) }).await.unwrap();

        let (row, segments, _) = whole(&store, id).await;
        let tail = expected.last().and_then(|segment| segment.records.checksum());
        assert_eq!((row.offset.0, row.tail, &segments), (end(expected), tail, &*expected));
        let (from, limit) = (LogOffset(rng.random_range(0..end(expected) + 3)), rng.random_range(1..40));
        let page: Vec<_> = segments.into_iter().filter(|segment| segment.last >= from).take(limit).collect();
        assert_eq!(store.segments(*key, from, limit).await.unwrap(), page, "{limit} from {from:?}");
    }
}

pub fn long_session(id: &str, segments: usize) -> NewSession {
    NewSession { log: log(&(0..=segments as u64).collect::<Vec<_>>(), id), ..new_session(id) }
}

async fn a_long_log_is_purged_in_batches(store: Arc<dyn Store>) {
    store.create(long_session("long", 21 * purge::SEGMENTS_PER_PURGE)).await.unwrap();
    store.create(long_session("kept", 3)).await.unwrap();
    let kept = whole(&store, "kept").await;
    assert_eq!(store.purge().await, Ok(false));
    store.delete("long", None).await.unwrap();
    let mut batches = 0;
    while store.purge().await.unwrap() {
        batches += 1;
        assert!(batches <= 22);
    }
    assert!(batches > 1);
    assert_eq!(whole(&store, "kept").await, kept);
}

#[tokio::test]
async fn a_purge_goes_on_after_a_restart_and_leaves_no_row() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.db");
    let store = open(path.to_str().unwrap(), OPTIONS).await.unwrap();
    store.create(long_session("a", 2 * purge::SEGMENTS_PER_PURGE + 7)).await.unwrap();
    store.delete("a", None).await.unwrap();
    store.purge().await.unwrap();
    store.close().await;
    let rows = || -> i64 {
        let count = "SELECT count(*) FROM (SELECT session FROM segments UNION ALL SELECT session FROM snapshots
            UNION ALL SELECT session FROM linked_segments UNION ALL SELECT session FROM heads
            UNION ALL SELECT session FROM deleted)";
        rusqlite::Connection::open(&path).unwrap().query_row(count, [], |row| row.get(0)).unwrap()
    };
    assert!(rows() > 2);
    let store = open(path.to_str().unwrap(), OPTIONS).await.unwrap();
    while store.purge().await.unwrap() {}
    assert_eq!(rows(), 0);
}

fn checkpoints(offsets: impl IntoIterator<Item = u64>, text: &str) -> Vec<Checkpoint> {
    offsets.into_iter().map(|at| Checkpoint { offset: LogOffset(at), state: sealed(&format!("{text} {at}")) }).collect()
}

fn archive(floor: u64) -> Option<ArchiveRow> {
    Some(ArchiveRow { floor: LogOffset(floor), curve: sealed(&format!("curve {floor}")), state: sealed("state") })
}

async fn checkpoints_are_found_and_replaced(store: Arc<dyn Store>) {
    let with =
        |offsets: &[u64], text| LogWrite { checkpoints: checkpoints(offsets.to_vec(), text), ..LogWrite::default() };
    let create = async |id| store.create(NewSession { log: with(&[4, 8], id), ..new_session(id) }).await.unwrap();
    let (key, bystander) = (create("a").await, create("b").await);
    let found = async |key, end| store.checkpoint(key, LogOffset(end)).await.unwrap();
    store.write(key, change(0, 1, with(&[12], "a"))).await.unwrap();
    let replacing =
        |expected| Change { drop_checkpoints_after: Some(LogOffset(4)), ..change(expected, 2, with(&[8], "new")) };
    assert_eq!(store.write(key, replacing(7)).await, Err(StoreError::Conflict));
    for (end, expected) in [(3, None), (4, Some("a 4")), (11, Some("a 8")), (u64::MAX, Some("a 12"))] {
        assert_eq!(found(key, end).await, expected.map(sealed));
    }
    store.write(key, replacing(1)).await.unwrap();
    assert_eq!([found(key, 7).await, found(key, 99).await], ["a 4", "new 8"].map(|text| Some(sealed(text))));
    assert_eq!(found(bystander, 99).await, Some(sealed("b 8")));
}

async fn a_purge_takes_only_what_the_archive_stands_for(store: Arc<dyn Store>) {
    let bounds: Vec<u64> = (5..=1_500).map(|round| 2 * round).collect();
    let imported = |id| {
        let log = LogWrite {
            archive: archive(10),
            checkpoints: checkpoints((1..60).map(|n| 50 * n), id),
            ..log(&bounds, id)
        };
        NewSession { log, ..new_session(id) }
    };
    let (key, _) = (store.create(imported("a")).await.unwrap(), store.create(imported("b")).await.unwrap());
    let (before, bystander) = (whole(&store, "a").await.1, whole(&store, "b").await);
    let raise = |expected| change(expected, 1, LogWrite { archive: archive(2_901), ..LogWrite::default() });
    assert_eq!(store.write(key, raise(7)).await, Err(StoreError::Conflict));
    assert_eq!((store.purge_expired(key).await, store.archive(key).await), (Ok(false), Ok(archive(10))));
    assert_eq!(whole(&store, "a").await.1, before);

    store.write(key, raise(0)).await.unwrap();
    while store.purge_expired(key).await.unwrap() {}
    let (row, left, _) = whole(&store, "a").await;
    assert!(
        (50..70).contains(&left.len()) && before.ends_with(&left) && row.offset == LogOffset(3_000),
        "{}",
        left.len()
    );
    assert_eq!(store.archived_curve(key).await, Ok(Some(sealed("curve 2901"))));
    assert_eq!(store.checkpoint(key, LogOffset(2_949)).await, Ok(None));
    assert_eq!(store.checkpoint(key, LogOffset(2_950)).await, Ok(Some(sealed("a 2950"))));

    let cut = Change { cut_after: Some(LogOffset(2_900)), ..change(1, 2, log(&[2_900, 2_902], "rewound")) };
    store.write(key, cut).await.unwrap();
    assert_eq!(store.segments(key, LogOffset(2_902), 9).await.unwrap(), log(&[2_900, 2_902], "rewound").segments);
    store.delete("a", None).await.unwrap();
    assert_eq!((store.archive(key).await, store.archived_curve(key).await), (Ok(None), Ok(None)));
    while store.purge().await.unwrap() {}
    assert_eq!(whole(&store, "b").await, bystander);
}

async fn the_progress_of_an_upgrade_is_kept(store: Arc<dyn Store>) {
    assert_eq!(store.upgrade_progress().await, Ok(None));
    for progress in ["1 a", "1"] {
        store.set_upgrade_progress(progress.into()).await.unwrap();
        assert_eq!(store.upgrade_progress().await, Ok(Some(progress.into())));
    }
}

async fn a_deleted_session_leaves_nothing_behind(store: Arc<dyn Store>) {
    let old = store.create(NewSession { log: log(&[0, 2], "old"), ..new_session("a") }).await.unwrap();
    store.delete("a", None).await.unwrap();
    let new = store.create(new_session("a")).await.unwrap();
    assert_ne!(old, new);
    assert_eq!(store.write(old, change(0, 1, log(&[2, 4], "late"))).await, Err(StoreError::Conflict));
    assert_eq!(store.set_running_interval(old, Some(1)).await, Err(StoreError::Conflict));
    for key in [old, new] {
        assert_eq!(store.segments(key, LogOffset(0), 9).await, Ok(Vec::new()));
        assert_eq!(store.snapshot(key).await, Ok(None));
    }
}

async fn running_feeds_follow_their_interval(store: Arc<dyn Store>) {
    let first = store.create(NewSession { running_interval_ms: Some(250), ..new_session("a") }).await.unwrap();
    let second = store.create(new_session("b")).await.unwrap();
    assert_eq!(store.running_feeds().await.unwrap(), [("a".to_owned(), 250)]);
    store.set_running_interval(first, None).await.unwrap();
    store.set_running_interval(second, Some(9)).await.unwrap();
    assert_eq!(store.running_feeds().await.unwrap(), [("b".to_owned(), 9)]);
    assert_eq!(store.find("b").await.unwrap().unwrap().running_interval_ms, Some(9));
    store.delete("b", None).await.unwrap();
    assert_eq!(store.running_feeds().await.unwrap(), []);
}

async fn one_replica_at_a_time_changes_a_webhook(store: Arc<dyn Store>) {
    let key = store.create(new_session("a")).await.unwrap();
    let current = Some(store.find("a").await.unwrap().unwrap().revision);
    let row = |revision, caught_up_to, not_before_ms| WebhookRow {
        revision: Revision(revision),
        caught_up_to,
        not_before_ms,
        wake_at_ms: None,
        state: sealed("hook"),
    };
    for (expected, row, is_swapped, due_at_50) in [
        (Some(1), row(1, None, 0), false, 0),
        (None, row(1, None, 50), true, 1),
        (None, row(2, current, 0), false, 1),
        (Some(1), row(2, None, 51), true, 0),
        (Some(1), row(3, None, 0), false, 0),
        (Some(2), row(3, current, 0), true, 0),
        (Some(3), WebhookRow { wake_at_ms: Some(51), ..row(4, current, 0) }, true, 0),
        (Some(4), WebhookRow { wake_at_ms: Some(50), ..row(3, current, 0) }, true, 1),
        (Some(3), row(u64::MAX, Some(Revision(99)), 0), true, 1),
    ] {
        assert_eq!(store.swap_webhook(key, expected.map(Revision), row.clone()).await, Ok(is_swapped));
        assert_eq!(store.webhook(key).await.unwrap() == Some(row), is_swapped);
        assert_eq!(store.due_webhooks(50).await.unwrap(), vec!["a"; due_at_50]);
    }
    assert_eq!(store.webhook_count().await, Ok(1));
    store.delete("a", None).await.unwrap();
    assert_eq!((store.webhook_count().await, store.delete_webhook(key, None).await), (Ok(0), Ok(false)));
    assert_eq!(store.swap_webhook(key, None, row(1, None, 0)).await, Ok(false));
}

async fn deadlines_are_replaced_by_each_write(store: Arc<dyn Store>) {
    let at = |close_at_ms, silent_at_ms| Deadlines { close_at_ms, silent_at_ms };
    let first = store.create(NewSession { deadlines: at(Some(30), Some(70)), ..new_session("a") }).await.unwrap();
    let second = store.create(new_session("b")).await.unwrap();
    store
        .write(second, Change { deadlines: at(Some(20), Some(90)), ..change(0, 1, LogWrite::default()) })
        .await
        .unwrap();
    let both = [("b".to_owned(), 20), ("a".to_owned(), 30)];
    for (by_ms, limit, count) in [(19, 9, 0), (20, 9, 1), (30, 9, 2), (30, 1, 1)] {
        assert_eq!(store.closing_rounds(by_ms, limit).await.unwrap(), both[..count]);
    }
    assert_eq!(join_all([69, 70, 90].map(|now_ms| store.silent_feed_count(now_ms))).await, [Ok(0), Ok(1), Ok(2)]);
    assert_eq!(store.find("b").await.unwrap().unwrap().silent_at_ms, Some(90));
    store.write(first, change(0, 1, LogWrite::default())).await.unwrap();
    store.delete("b", None).await.unwrap();
    assert_eq!((store.closing_rounds(99, 9).await, store.silent_feed_count(99).await), (Ok(Vec::new()), Ok(0)));
}

/// It expires at its number.
fn receipt(number: u8) -> Option<Receipt> {
    Some(Receipt { key: [number; 32], expires_ms: number.into(), content: sealed(&number.to_string()) })
}

async fn a_receipt_is_kept_only_with_its_write_and_refuses_another(store: Arc<dyn Store>) {
    let create = |id, number| store.create(NewSession { receipt: receipt(number), ..new_session(id) });
    let key = create("a", 1).await.unwrap();
    let write = |expected, number| {
        store.write(
            key,
            Change {
                receipt: receipt(number),
                ..change(expected, expected + 1, log(&[expected, expected + 1], "step"))
            },
        )
    };
    write(0, 2).await.unwrap();
    store.create_job("j", String::new(), receipt(3)).await.unwrap();
    store.keep_receipt(receipt(4).unwrap()).await.unwrap();
    assert_eq!(store.delete_webhook(key, receipt(9)).await, Ok(false));
    let webhook = WebhookRow {
        revision: Revision(1),
        caught_up_to: None,
        not_before_ms: 0,
        wake_at_ms: None,
        state: sealed("hook"),
    };
    store.swap_webhook(key, None, webhook).await.unwrap();
    let before = whole(&store, "a").await;

    let refused = (create("a", 9).await.err(), write(0, 9).await.err(), store.delete("b", receipt(9)).await);
    assert_eq!(refused, (Some(StoreError::Conflict), Some(StoreError::Conflict), Ok(false)));
    let repeats = [
        create("b", 4).await.map(drop),
        write(1, 3).await,
        store.create_job("k", String::new(), receipt(2)).await,
        store.keep_receipt(receipt(1).unwrap()).await,
        store.delete("a", receipt(1)).await.map(drop),
        store.delete_job("j", receipt(1)).await,
        store.delete_webhook(key, receipt(1)).await.map(drop),
    ];
    assert_eq!(repeats, [const { Err(StoreError::Repeated) }; 7]);
    assert_eq!((whole(&store, "a").await, store.find("b").await, store.job("k").await), (before, Ok(None), Ok(None)));

    assert_eq!(
        (store.delete_webhook(key, receipt(6)).await, store.delete_job("j", receipt(7)).await),
        (Ok(true), Ok(()))
    );
    assert_eq!(store.delete("a", receipt(5)).await, Ok(true));
    assert_eq!([store.purge_receipts(0).await, store.purge_receipts(1).await], [Ok(false), Ok(true)]);
    for (number, is_kept) in [(1, false), (2, true), (3, true), (4, true), (5, true), (6, true), (7, true), (9, false)]
    {
        assert_eq!(store.receipt([number; 32]).await, Ok(is_kept.then(|| sealed(&number.to_string()))), "{number}");
    }
}

async fn one_of_many_rivals_keeps_a_receipt(store: Arc<dyn Store>) {
    let keys = join_all(["a", "b", "c", "d"].map(|id| store.create(new_session(id)))).await;
    let write = |(key, number): (StoreResult<SessionKey>, u8)| {
        store.write(key.unwrap(), Change { receipt: receipt(number), ..change(0, 1, log(&[0, 2], "step")) })
    };
    let results = join_all(keys.into_iter().zip([1, 1, 1, 2]).map(write)).await;
    assert_eq!(results.iter().filter(|result| **result == Err(StoreError::Repeated)).count(), 2);
    let written = store.list("", 9).await.unwrap().into_iter().map(|row| row.offset == LogOffset(2));
    assert!(written.eq(results.iter().map(Result::is_ok)) && results[3].is_ok(), "{results:?}");
}

fn job(is_open: bool, status: &str) -> JobRow {
    JobRow { is_open, status: status.into() }
}

async fn only_open_jobs_change(store: Arc<dyn Store>) {
    store.create_job("j", "queued".into(), None).await.unwrap();
    assert_eq!(store.job_report("j").await, Ok(None));
    assert_eq!(store.update_job("j", job(false, "done"), Some("report".into())).await, Ok(true));
    assert_eq!(store.update_job("j", job(true, "running"), None).await, Ok(false));
    assert_eq!(store.job("j").await, Ok(Some("done".into())));
    assert_eq!(store.job_report("j").await, Ok(Some("report".into())));
    store.delete_job("j", None).await.unwrap();
    assert_eq!(store.job("j").await, Ok(None));
}

async fn old_finished_jobs_are_forgotten(store: Arc<dyn Store>) {
    for number in 0..KEPT_JOBS + 2 {
        store.create_job(&number.to_string(), String::new(), None).await.unwrap();
        store.update_job(&number.to_string(), job(number == 0, ""), None).await.unwrap();
    }
    let kept = join_all(["0", "1", "2"].map(|id| store.job(id))).await;
    assert_eq!(kept, [Ok(Some(String::new())), Ok(None), Ok(Some(String::new()))]);
}

#[tokio::test]
async fn a_full_write_queue_refuses_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.db");
    let store = open(path.to_str().unwrap(), StoreOptions { max_queued_writes: 1, ..OPTIONS }).await.unwrap();
    let blocker = rusqlite::Connection::open(&path).unwrap();
    blocker.execute_batch("BEGIN IMMEDIATE").unwrap();
    // With the writer stalled, one write is in hand and one in the queue at most.
    let writes = join_all(["a", "b", "c"].map(|id| store.create(new_session(id))));
    let (results, ()) = tokio::join!(biased; writes, async { drop(blocker) });
    assert!(results[0].is_ok() && results.contains(&Err(StoreError::Busy)), "{results:?}");
}

#[tokio::test]
async fn a_file_store_and_its_backup_are_closed_to_other_users() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let mode = |name: &str| std::fs::metadata(path(name)).unwrap().permissions().mode() & 0o777;
    for (given, expected) in [(None, 0o600), (Some(0o644), 0o600), (Some(0o640), 0o640)] {
        given
            .into_iter()
            .for_each(|given| std::fs::set_permissions(path("store.db"), PermissionsExt::from_mode(given)).unwrap());
        let store = open(path("store.db").to_str().unwrap(), OPTIONS).await.unwrap();
        store.create(new_session(&format!("{given:?}"))).await.unwrap();
        assert_eq!(["store.db", "store.db-wal", "store.db-shm"].map(mode), [expected; 3]);
        store.close().await;
    }
    backup(&path("store.db"), &path("copy.db")).unwrap();
    assert_eq!(mode("copy.db"), 0o600);
}

#[test]
fn sessions_created_together_each_get_one_turn_of_their_own() {
    for round in 0..10 {
        let turns = (1..=50).filter(|&key| SessionKey(key).has_turn_between(round, round + 1, 10));
        assert_eq!(turns.count(), 5);
    }
    assert_eq!((0..30).filter(|&round| SessionKey(7).has_turn_between(round, round + 1, 10)).count(), 3);
}
