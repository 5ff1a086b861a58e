//! Each released format must open and continue for good: never regenerate these fixtures.

use serde_json::{Value, json};

use super::harness::Server;

/// Each session's export, and its answer to `next_round`, as format 1 gave them.
fn fixtures() -> Vec<Value> {
    serde_json::from_str(include_str!("../../fixtures/exports-v1.json")).unwrap()
}

fn continues_as_recorded(server: &Server, fixture: &Value) {
    let id = fixture["export"]["settings"]["id"].as_str().unwrap();
    assert_eq!(server.get(&format!("/v1/sessions/{id}/export"))["steps"], fixture["export"]["steps"]);
    let route = format!("POST /v1/sessions/{id}/{}", fixture["next_round"]["route"].as_str().unwrap());
    assert_eq!(server.ok(&route, &fixture["next_round"]["body"])["signal"], fixture["signal"], "{id}");
}

#[test]
fn a_version_1_store_opens_and_continues() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("store.db"), include_bytes!("../../fixtures/store-v1.sqlite")).unwrap();
    let server = Server::start(&folder.path().join("store.db"), &[]);
    assert_eq!(json!(server.get("/v1/sessions")["sessions"].as_array().unwrap().len()), fixtures().len());
    fixtures().iter().for_each(|fixture| continues_as_recorded(&server, fixture));
}

#[test]
fn version_1_exports_import_and_continue() {
    let server = Server::memory(&[]);
    for fixture in fixtures() {
        server.ok("POST /v1/sessions/import", &fixture["export"]);
        continues_as_recorded(&server, &fixture);
    }
}
