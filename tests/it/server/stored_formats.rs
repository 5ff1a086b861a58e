//! Each format must open and continue for good: never regenerate these fixtures.

use serde_json::{Value, json};

use super::harness::Server;

/// Each session's export, and its answer to `next_round`, as the first format gave them.
fn fixtures() -> Vec<Value> {
    serde_json::from_str(include_str!("../../fixtures/exports-v1.json")).unwrap()
}

fn continues_as_recorded(server: &Server, fixture: &Value) {
    let (export, recorded) = (&fixture["export"], &fixture["signal"]);
    let id = export["settings"]["id"].as_str().unwrap();
    let played = |export: &Value| {
        let mut steps = export["steps"].as_array().unwrap().clone();
        for step in steps.iter_mut().map(|step| step.as_object_mut().unwrap()) {
            let advised = step.remove("arm").unwrap();
            step.entry("played").or_insert(advised);
        }
        steps
    };
    assert_eq!(played(&server.get(&format!("/v1/sessions/{id}/export"))), played(export), "{id}");
    let route = format!("POST /v1/sessions/{id}/{}", fixture["next_round"]["route"].as_str().unwrap());
    let signal = &server.ok(&route, &fixture["next_round"]["body"])["signal"];
    assert_eq!(["round", "arm"].map(|field| &signal[field]), ["round", "arm"].map(|field| &recorded[field]), "{id}");
    // `adaptive` may be tuned, so it need only come within a fraction of its noise. The others differ by rounding.
    for (arm, expected) in recorded["predictions"].as_array().unwrap().iter().enumerate() {
        let tolerance = 1e-9 + 0.2 * recorded["std_devs"][arm].as_f64().unwrap_or(0.0);
        assert!((signal["predictions"][arm].as_f64().unwrap() - expected.as_f64().unwrap()).abs() < tolerance, "{id}");
    }
}

#[test]
fn every_store_version_opens_and_continues() {
    let stores: [&[u8]; 2] =
        [include_bytes!("../../fixtures/store-v1.sqlite"), include_bytes!("../../fixtures/store-v2.sqlite")];
    for store in stores {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store.db");
        std::fs::write(&path, store).unwrap();
        let server = Server::start(&path, &[]);
        assert_eq!(json!(server.get("/v1/sessions")["sessions"].as_array().unwrap().len()), fixtures().len());
        fixtures().iter().for_each(|fixture| continues_as_recorded(&server, fixture));
        let before = server.whole("adaptive-feed");
        server.terminate();
        assert_eq!(Server::start(&path, &[]).whole("adaptive-feed"), before);
    }
}

#[test]
fn version_1_exports_import_and_continue() {
    let server = Server::memory(&[]);
    for fixture in fixtures() {
        server.ok("POST /v1/sessions/import", &fixture["export"]);
        continues_as_recorded(&server, &fixture);
    }
}
