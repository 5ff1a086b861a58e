//! What every store must do. The PostgreSQL run needs `SBETC_TEST_POSTGRES` and `--ignored`.

use std::sync::Arc;

use futures_util::future::join_all;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::*;

const OPTIONS: StoreOptions = StoreOptions { max_sessions: 5, max_queued_writes: 64, check_on_open: true };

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
                super::$check(empty_postgres(stringify!($check)).await).await;
            }
        }
    )+};
}

for_every_store!(
    sessions_are_found_listed_and_limited,
    the_log_reads_back_from_any_position,
    one_of_many_rivals_writes_a_round,
    a_deleted_session_leaves_nothing_behind,
    running_feeds_follow_their_interval,
    only_open_jobs_change,
    old_finished_jobs_are_forgotten,
);

async fn empty_postgres(schema: &str) -> Arc<dyn Store> {
    let url = std::env::var("SBETC_TEST_POSTGRES").expect("set SBETC_TEST_POSTGRES to a scratch database's URL");
    let reset = format!("DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema}");
    sqlx::raw_sql(AssertSqlSafe(reset)).execute(&mut PgConnection::connect(&url).await.unwrap()).await.unwrap();
    let url = format!("{url}{}options[search_path]={schema}", if url.contains('?') { '&' } else { '?' });
    // Replicas may start at the same moment.
    let (first, second) = tokio::join!(open(&url, OPTIONS), open(&url, OPTIONS));
    second.unwrap();
    first.unwrap()
}

fn sealed(text: &str) -> Sealed {
    Sealed::new(text.into())
}

fn new_session(id: &str) -> NewSession {
    NewSession { id: id.into(), settings: sealed(id), running_interval_ms: None, log: LogWrite::default() }
}

/// Segments between consecutive `bounds`, and a snapshot, all holding `text`.
fn log(bounds: &[u64], text: &str) -> LogWrite {
    let segment = |pair: &[u64]| Segment { after: Position(pair[0]), last: Position(pair[1]), records: sealed(text) };
    LogWrite { segments: bounds.windows(2).map(segment).collect(), snapshot: Some(sealed(text)) }
}

async fn sessions_are_found_listed_and_limited(store: Arc<dyn Store>) {
    store.check_ready().await.unwrap();
    for id in ["b", "a", "B", "a-1", "c"] {
        store.create(new_session(id)).await.unwrap();
    }
    assert_eq!(store.create(new_session("a")).await, Err(StoreError::Conflict));
    assert_eq!(store.create(new_session("d")).await, Err(StoreError::TooManySessions(5)));
    assert_eq!(store.find("d").await, Ok(None));
    assert_eq!(store.find("B").await.unwrap().unwrap().settings, sealed("B"));
    let ids = |rows: Vec<SessionRow>| rows.into_iter().map(|row| row.id).collect::<Vec<_>>();
    assert_eq!(ids(store.list("", 3).await.unwrap()), ["B", "a", "a-1"]);
    assert_eq!(ids(store.list("a-1", 3).await.unwrap()), ["b", "c"]);
    assert_eq!((store.delete("c").await, store.delete("c").await), (Ok(true), Ok(false)));
    store.create(new_session("d")).await.unwrap();
    assert_eq!(store.create(new_session("e")).await, Err(StoreError::TooManySessions(5)));
}

async fn the_log_reads_back_from_any_position(store: Arc<dyn Store>) {
    let key = store.create(NewSession { log: log(&[0, 1, 8], "imported"), ..new_session("a") }).await.unwrap();
    store.append(key, LogWrite { snapshot: None, ..log(&[8, 10], "step") }).await.unwrap();
    assert_eq!(store.snapshot(key).await, Ok(Some(sealed("imported"))));
    store.append(key, log(&[10, 20, 30], "batch")).await.unwrap();
    assert_eq!(store.snapshot(key).await, Ok(Some(sealed("batch"))));
    let row = store.find("a").await.unwrap().unwrap();
    assert_eq!((row.position, row.tail), (Position(30), sealed("batch").checksum()));
    for (from, ends) in
        [(0, &[1, 8][..]), (1, &[1, 8]), (2, &[8, 10]), (8, &[8, 10]), (21, &[30]), (31, &[]), (u64::MAX, &[])]
    {
        let segments = store.segments(key, Position(from), 2).await.unwrap();
        assert_eq!(segments.iter().map(|segment| segment.last.0).collect::<Vec<_>>(), ends, "from {from}");
    }
    assert_eq!(store.segments(key, Position(9), 1).await.unwrap(), log(&[8, 10], "step").segments);
}

async fn one_of_many_rivals_writes_a_round(store: Arc<dyn Store>) {
    let key = store.create(new_session("a")).await.unwrap();
    let rival = |number: u64| log(&[0, 2 + 2 * number, 100 + 2 * number], &number.to_string());
    let results = join_all((0..20).map(|number| store.append(key, rival(number)))).await;
    let winner = results.iter().position(Result::is_ok).unwrap() as u64;
    assert_eq!(results.iter().filter(|result| **result == Err(StoreError::Conflict)).count(), 19);
    assert_eq!(store.segments(key, Position(0), 99).await.unwrap(), rival(winner).segments);
    assert_eq!(store.snapshot(key).await.unwrap(), rival(winner).snapshot);
}

async fn a_deleted_session_leaves_nothing_behind(store: Arc<dyn Store>) {
    let old = store.create(NewSession { log: log(&[0, 2], "old"), ..new_session("a") }).await.unwrap();
    store.delete("a").await.unwrap();
    let new = store.create(new_session("a")).await.unwrap();
    assert_ne!(old, new);
    assert_eq!(store.append(old, log(&[2, 4], "late")).await, Err(StoreError::Conflict));
    assert_eq!(store.set_running_interval(old, Some(1)).await, Err(StoreError::Conflict));
    for key in [old, new] {
        assert_eq!(store.segments(key, Position(0), 9).await, Ok(Vec::new()));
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
    store.delete("b").await.unwrap();
    assert_eq!(store.running_feeds().await.unwrap(), []);
}

fn job(is_open: bool, status: &str) -> JobRow {
    JobRow { is_open, status: status.into() }
}

async fn only_open_jobs_change(store: Arc<dyn Store>) {
    store.create_job("j", "queued".into()).await.unwrap();
    assert_eq!(store.job_report("j").await, Ok(None));
    assert_eq!(store.update_job("j", job(false, "done"), Some("report".into())).await, Ok(true));
    assert_eq!(store.update_job("j", job(true, "running"), None).await, Ok(false));
    assert_eq!(store.job("j").await, Ok(Some("done".into())));
    assert_eq!(store.job_report("j").await, Ok(Some("report".into())));
    store.delete_job("j").await.unwrap();
    assert_eq!(store.job("j").await, Ok(None));
}

async fn old_finished_jobs_are_forgotten(store: Arc<dyn Store>) {
    for number in 0..KEPT_JOBS + 2 {
        store.create_job(&number.to_string(), String::new()).await.unwrap();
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
