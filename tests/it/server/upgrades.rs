//! What spares a session from replaying its whole log: checkpoints, and the upgrade in the background.

use std::path::Path;

use serde_json::json;

use super::expiry::number;
use super::harness::{Server, eventually, price_steps};

fn execute(store: &Path, sql: &str) {
    rusqlite::Connection::open(store).unwrap().execute_batch(sql).unwrap();
}

fn metric(server: &Server, name: &str) -> Option<String> {
    let metrics = server.request("GET /metrics").send().unwrap().text().unwrap();
    metrics.lines().find_map(|line| Some(line.strip_prefix(name)?.trim().to_owned()))
}

/// With its early records unreadable, a session can only be rewound from a checkpoint after them.
fn rewinds_without_its_start(store: &Path, id: &str, to_round: u64, twin: &Server) {
    execute(store, "UPDATE segments SET records = x'00' WHERE last < 2000");
    let server = Server::start(store, &["--skip-store-check"]);
    let [rewound, expected] = [&server, twin]
        .map(|server| server.ok(&format!("POST /v1/sessions/{id}/rewind"), json!({"to_round": to_round})));
    assert_eq!(rewound, expected);
    assert_eq!(
        server.call(&format!("POST /v1/sessions/{id}/rewind"), json!({"to_round": 900})).1["code"],
        "store_damaged"
    );
}

#[test]
fn a_rewind_replays_only_from_a_checkpoint_even_within_one_batch_or_an_import() {
    for is_imported in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let store = folder.path().join("store.db");
        let (server, twin) = (Server::start(&store, &[]), Server::memory(&[]));
        for server in [&twin, &server].into_iter().take(if is_imported { 1 } else { 2 }) {
            server.ok("POST /v1/sessions", json!({"id": "s", "policy": "adaptive", "cost": 1e-4}));
            server.ok("POST /v1/sessions/s/batch", json!({"steps": price_steps(1, 5_001)}));
        }
        if is_imported {
            server.ok("POST /v1/sessions/import", twin.get("/v1/sessions/s/export"));
        }
        server.terminate();
        rewinds_without_its_start(&store, "s", 3_456, &twin);
    }
}

#[test]
fn sessions_of_another_release_are_brought_up_to_date_before_any_request() {
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("store.db");
    let (server, twin) = (Server::start(&store, &[]), Server::memory(&[]));
    for (server, id, bars) in [(&server, "a", 4_001), (&server, "b", 401), (&server, "young", 11), (&twin, "a", 4_001)]
    {
        server.ok("POST /v1/sessions", json!({"id": id, "policy": "adaptive"}));
        server.ok(&format!("POST /v1/sessions/{id}/batch"), json!({"steps": price_steps(1, bars)}));
    }
    let before = ["a", "b", "young"].map(|id| server.whole(id));
    server.terminate();
    let unreadable: String =
        sbetc_store::Sealed::new(b"snapshot 2:".into()).bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    execute(
        &store,
        &format!(
            "UPDATE snapshots SET state = x'{unreadable}'; UPDATE checkpoints SET state = x'{unreadable}', at = at + 2;
             UPDATE census SET upgrade_progress = '1.1 after a'"
        ),
    );

    let server = Server::start(&store, &[]);
    eventually(|| metric(&server, "sbetc_upgrading").as_deref() == Some("0"));
    assert_eq!(metric(&server, "sbetc_sessions_upgraded_total").as_deref(), Some("2"));
    let stale = format!(
        "SELECT count(*) FROM (SELECT state FROM checkpoints UNION ALL SELECT state FROM snapshots WHERE session < 3) WHERE state = x'{unreadable}'"
    );
    assert_eq!(number(&store, &stale), 0);
    assert!(["a", "b", "young"].map(|id| server.whole(id)) == before);
    server.terminate();
    rewinds_without_its_start(&store, "a", 3_000, &twin);
}
