//! What only PostgreSQL can get wrong. Like the conformance suite, these need `SBETC_TEST_POSTGRES` and `--ignored`.

use futures_util::future::join_all;
use tokio_postgres::{Client, NoTls};

use crate::conformance::{OPTIONS, change, log, long_session, new_session, whole};
use crate::*;

/// An empty database, made beside the one in `SBETC_TEST_POSTGRES`, which may be behind a pooler.
pub struct Scratch {
    url: String,
}

impl Scratch {
    pub async fn new(name: &str) -> Self {
        let url = std::env::var("SBETC_TEST_POSTGRES").expect("set SBETC_TEST_POSTGRES to a scratch server's URL");
        let server = Self { url };
        let client = server.client().await;
        client.batch_execute(&format!("DROP DATABASE IF EXISTS sbetc_{name} WITH (FORCE)")).await.unwrap();
        client.batch_execute(&format!("CREATE DATABASE sbetc_{name}")).await.unwrap();
        Self { url: format!("{}{}dbname=sbetc_{name}", server.url, if server.url.contains('?') { '&' } else { '?' }) }
    }

    /// Two, which start at the same moment.
    pub async fn replicas(&self, options: StoreOptions) -> [Arc<dyn Store>; 2] {
        let (first, second) = tokio::join!(open(&self.url, options), open(&self.url, options));
        [first.unwrap(), second.unwrap()]
    }

    async fn client(&self) -> Client {
        let (client, driver) = tokio_postgres::connect(&self.url, NoTls).await.unwrap();
        tokio::spawn(driver);
        client
    }

    async fn number(&self, sql: &str) -> i64 {
        self.client().await.query_typed_one(sql, &[]).await.unwrap().get(0)
    }
}

async fn sessions(store: &Arc<dyn Store>, count: usize) -> Vec<SessionKey> {
    let mut keys = Vec::new();
    for number in 0..count {
        keys.push(store.create(new_session(&number.to_string())).await.unwrap());
    }
    keys
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn replicas_commit_overlapping_groups_in_opposite_orders() {
    let scratch = Scratch::new("groups").await;
    let [a, b] = scratch.replicas(StoreOptions { max_sessions: 50, ..OPTIONS }).await;
    let keys = sessions(&a, 50).await;
    for round in 0..10 {
        let next = |text| change(round, round + 1, log(&[round, round + 1], text));
        let (by_a, mut by_b) = tokio::join!(
            join_all(keys.iter().map(|&key| a.write(key, next("a")))),
            join_all(keys.iter().rev().map(|&key| b.write(key, next("b")))),
        );
        by_b.reverse();
        for (&key, results) in keys.iter().zip(by_a.into_iter().zip(by_b)) {
            let winner = match results {
                (Ok(()), Err(StoreError::Conflict)) => "a",
                (Err(StoreError::Conflict), Ok(())) => "b",
                other => panic!("{other:?}"),
            };
            assert_eq!(a.segments(key, LogOffset(round + 1), 9).await.unwrap(), next(winner).log.segments);
        }
    }
    assert!(scratch.number("SELECT count(DISTINCT xmin::text) FROM sbetc_segments").await < 250);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn each_write_of_a_group_succeeds_or_fails_alone() {
    let scratch = Scratch::new("alone").await;
    let [store, _] = scratch.replicas(OPTIONS).await;
    let [good, stale, damaged, locked] = sessions(&store, 4).await[..] else { unreachable!() };
    let other = scratch.client().await;
    other
        .batch_execute(&format!("INSERT INTO sbetc_segments VALUES ({}, 0, 2, 'in the way')", damaged.0))
        .await
        .unwrap();
    other
        .batch_execute(&format!("BEGIN; SELECT FROM sbetc_heads WHERE session = {} FOR UPDATE", locked.0))
        .await
        .unwrap();
    let write = |key, expected| store.write(key, change(expected, 1, log(&[0, 2], "new")));
    let (late, others) = tokio::join!(write(locked, 0), async {
        let others = tokio::join!(write(good, 0), write(stale, 7), write(damaged, 0));
        other.batch_execute("ROLLBACK").await.unwrap();
        others
    });
    assert!(matches!(others, (Ok(()), Err(StoreError::Conflict), Err(StoreError::Damaged(_)))), "{others:?}");
    assert_eq!(late, Ok(()));
    for (id, revision) in [("0", 1), ("1", 0), ("2", 0), ("3", 1)] {
        let (row, _, snapshot) = whole(&store, id).await;
        assert_eq!((row.revision, snapshot.is_some()), (Revision(revision), revision == 1), "{id}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn replicas_share_a_purge_and_leave_no_row() {
    let scratch = Scratch::new("purge").await;
    let replicas = scratch.replicas(OPTIONS).await;
    for id in ["a", "b", "c"] {
        replicas[0].create(long_session(id, 2 * purge::SEGMENTS_PER_PURGE)).await.unwrap();
        replicas[0].delete(id, None).await.unwrap();
    }
    let rows = "SELECT count(*) FROM (SELECT session FROM sbetc_segments UNION ALL SELECT session FROM sbetc_snapshots
        UNION ALL SELECT session FROM sbetc_checkpoints UNION ALL SELECT session FROM sbetc_archives
        UNION ALL SELECT session FROM sbetc_heads UNION ALL SELECT session FROM sbetc_deleted) AS left_behind";
    assert!(scratch.number(rows).await > 0);
    join_all(replicas.iter().map(async |store| while store.purge().await.unwrap() {})).await;
    assert_eq!(scratch.number(rows).await, 0);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_publication_of_all_tables_stops_no_write() {
    let scratch = Scratch::new("published").await;
    scratch.client().await.batch_execute("CREATE PUBLICATION everything FOR ALL TABLES").await.unwrap();
    let [store, _] = scratch.replicas(OPTIONS).await;
    store.create(long_session("a", 2)).await.unwrap();
    assert_eq!(
        (store.delete("a", None).await, store.purge().await, store.check_ready().await),
        (Ok(true), Ok(true), Ok(()))
    );
    let keyless = "SELECT count(*) FROM pg_class WHERE relname LIKE 'sbetc%' AND relkind = 'r'
        AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = oid AND indisprimary)";
    assert_eq!(scratch.number(keyless).await, 0);
}
