use std::path::Path;

use serde_json::json;

use super::harness::{Server, eventually, steps};
use crate::support::fails;

const MARKER: f64 = 1.577_777_777_777_000_1;

/// A server whose session has `MARKER` in the first of its 20 rounds.
fn server_with_rounds(store: &Path) -> Server {
    let server = Server::start(store, &[]);
    server.ok("POST /v1/sessions", json!({"id": "the-session"}));
    server.ok("POST /v1/sessions/the-session/steps", json!({"context": [MARKER, 0]}));
    steps(1, 20)[1..].iter().for_each(|step| drop(server.ok("POST /v1/sessions/the-session/steps", step)));
    server
}

fn flipped(bytes: &[u8], at: usize) -> Vec<u8> {
    [&bytes[..at], &[bytes[at] ^ 4], &bytes[at + 1..]].concat()
}

fn find_last(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).rposition(|window| window == part).unwrap()
}

#[track_caller]
fn is_refused_untouched(store: &Path, file: &Path, bytes: &[u8], cause: &str) {
    std::fs::write(file, bytes).unwrap();
    let refusal = fails(&["serve", "--listen", "127.0.0.1:0", "--store", store.to_str().unwrap()]);
    assert!(refusal.contains(cause), "{refusal}");
    assert!(std::fs::read(file).unwrap() == bytes);
}

#[test]
fn a_damaged_or_newer_store_is_refused_and_left_untouched() {
    const USER_VERSION_BYTE: usize = 62;
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("store.db");
    server_with_rounds(&store).terminate();
    let good = std::fs::read(&store).unwrap();
    for (bytes, cause) in [
        (flipped(&good, find_last(&good, &MARKER.to_le_bytes())), "checksum"),
        (flipped(&good, find_last(&good, b"the-session")), "index"),
        (flipped(&good, USER_VERSION_BYTE), "newer sbetc"),
        (good[..good.len() / 2].to_vec(), "damaged"),
        (b"not a database".repeat(99), "not a SQLite database"),
    ] {
        is_refused_untouched(&store, &store, &bytes, cause);
    }
}

#[test]
fn a_damaged_write_ahead_log_is_refused_but_a_torn_one_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let [store, log] = ["store.db", "store.db-wal"].map(|name| folder.path().join(name));
    drop(server_with_rounds(&store));
    let [good_store, good] = [&store, &log].map(|file| std::fs::read(file).unwrap());
    is_refused_untouched(&store, &log, &flipped(&good, good.len() / 2), "write-ahead log");
    is_refused_untouched(&store, &log, &flipped(&good, 17), "write-ahead log");
    std::fs::write(&log, &good[..good.len() - 100]).unwrap();
    is_refused_untouched(&store, &store, &[], "it is empty");
    std::fs::write(&store, good_store).unwrap();
    assert_eq!(Server::start(&store, &[]).get("/v1/sessions/the-session")["rounds"], 19);
}

#[test]
fn a_log_with_wrong_positions_gives_no_signal() {
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("store.db");
    server_with_rounds(&store).terminate();
    let edit = |sql| rusqlite::Connection::open(&store).unwrap().execute_batch(sql).unwrap();
    edit("UPDATE linked_segments SET last = 44 WHERE last = 40");
    let server = Server::start(&store, &[]);
    assert_eq!(server.call("GET /v1/sessions/the-session/signal", "").1["code"], "store_damaged");
    server.terminate();
    edit("DELETE FROM linked_segments WHERE last = 10");
    is_refused_untouched(&store, &store, &std::fs::read(&store).unwrap(), "has a gap");
}

#[test]
fn a_broken_log_gives_no_signal_even_unchecked_and_can_be_deleted_whole() {
    for damage in [
        "UPDATE linked_segments SET previous = id",
        "DELETE FROM linked_segments WHERE last = 40",
        "DELETE FROM linked_segments WHERE last = 36",
        "DELETE FROM segments",
    ] {
        let folder = tempfile::tempdir().unwrap();
        let store = folder.path().join("store.db");
        server_with_rounds(&store).terminate();
        assert!(rusqlite::Connection::open(&store).unwrap().execute(damage, []).unwrap() > 0);
        let server = Server::start(&store, &["--skip-store-check"]);
        assert_eq!(server.call("GET /v1/sessions/the-session/signal", "").1["code"], "store_damaged", "{damage}");
        server.ok("DELETE /v1/sessions/the-session", "");
        let left = "SELECT count(*) FROM (SELECT session FROM segments UNION ALL SELECT session FROM linked_segments)";
        eventually(|| rusqlite::Connection::open(&store).unwrap().query_row(left, [], |row| row.get(0)) == Ok(0));
    }
}

#[test]
fn a_rewind_past_damage_mends_the_log() {
    for damage in ["DELETE FROM linked_segments WHERE last = 36", "DELETE FROM segments WHERE last = 64"] {
        let folder = tempfile::tempdir().unwrap();
        let store = folder.path().join("store.db");
        let mut server = server_with_rounds(&store);
        let send =
            |steps: &[_]| steps.iter().for_each(|step| drop(server.ok("POST /v1/sessions/the-session/steps", step)));
        send(&steps(1, 40)[20..]);
        assert_eq!(rusqlite::Connection::open(&store).unwrap().execute(damage, []), Ok(1));
        server.ok("POST /v1/sessions/the-session/rewind", json!({"to_round": 5}));
        send(&steps(2, 30)[5..]);
        let before = server.whole("the-session");
        server.kill_and_restart(&store);
        assert_eq!(server.whole("the-session"), before);
    }
}

#[test]
fn damage_to_what_joins_the_log_or_stands_beside_it_is_refused() {
    for (damage, cause) in [
        ("UPDATE heads SET pending = x'0102030405'", "checksum"),
        ("UPDATE segments SET records = x'0102030405'", "checksum"),
        ("DELETE FROM heads", "no revision"),
        ("DELETE FROM segments", "has a gap"),
        ("UPDATE segments SET previous = NULL", "has a gap"),
        ("UPDATE linked_segments SET previous = id WHERE last = 10", "has a gap"),
        ("UPDATE linked_segments SET session = 9 WHERE last = 40", "has a gap"),
        ("UPDATE heads SET newest = NULL", "has a gap"),
        ("UPDATE heads SET newest = newest - 1", "has a gap"),
        ("UPDATE heads SET newest = newest + 1", "has a gap"),
        ("UPDATE heads SET newest = 1", "has a gap"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let store = folder.path().join("store.db");
        server_with_rounds(&store).terminate();
        rusqlite::Connection::open(&store).unwrap().execute_batch(damage).unwrap();
        is_refused_untouched(&store, &store, &std::fs::read(&store).unwrap(), cause);
    }
}
