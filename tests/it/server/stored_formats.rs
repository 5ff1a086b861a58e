//! Each format must open and continue for good: never regenerate these fixtures.

use serde_json::{Value, json};

use super::harness::{Server, send};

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
    assert_eq!(signal["round"], recorded["round"], "{id}");
    assert!(signal["arm"] == recorded["arm"] || export["settings"]["policy"] == "adaptive", "{id}");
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
        let (_folder, path) = copy_of(store);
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

fn copy_of(store: &[u8]) -> (tempfile::TempDir, std::path::PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.db");
    std::fs::write(&path, store).unwrap();
    (folder, path)
}

/// Every kind of session, with what the release answered before and after ten more rounds.
fn released_sessions() -> Vec<Value> {
    serde_json::from_str(include_str!("../../fixtures/released/sessions.json")).unwrap()
}

/// Every value of `old` is in `new`, bit for bit; `new` may have more fields.
#[track_caller]
fn assert_keeps(new: &Value, old: &Value, path: &str) {
    match (new, old) {
        (Value::Object(_), Value::Object(old)) => {
            old.iter().for_each(|(field, old)| assert_keeps(&new[field], old, &format!("{path}.{field}")))
        }
        (Value::Array(new), Value::Array(old)) if new.len() == old.len() => {
            new.iter().zip(old).for_each(|(new, old)| assert_keeps(new, old, path))
        }
        _ => assert_eq!(new, old, "{path}"),
    }
}

fn is_as_released(server: &Server, fixture: &Value) {
    let (id, rounds) = (fixture["session"]["id"].as_str().unwrap(), fixture["session"]["rounds"].as_u64().unwrap());
    let get = |part: &str| server.get(&format!("/v1/sessions/{id}{part}"));
    let (mut session, mut released) = (get(""), fixture["session"].clone());
    // Whether a feed is silent depends on today's date, and not on what was stored.
    for session in
        [&mut session, &mut released].into_iter().filter(|session| session["alerts"][0]["code"] == "silent_feed")
    {
        ["alerts", "warnings"].iter().for_each(|list| drop(session[list].as_array_mut().unwrap().remove(0)));
    }
    if released["account"].is_object() && released["edge"].is_object() {
        // The evidence now reads the account's own fees and simple returns, which moves it a little.
        let [now, then] = [&session, &released].map(|session| session["edge"]["e_value"].as_f64().unwrap());
        assert!((now.ln() - then.ln()).abs() <= 0.01 * (1.0 + then.ln().abs()), "{id}: {now} for {then}");
        (released["edge"]["e_value"], released["evidence"]) = (now.into(), session["evidence"].clone());
    }
    assert_keeps(&session, &released, id);
    assert_keeps(&get("/export")["steps"], &fixture["export"]["steps"], id);
    assert_keeps(&get(&format!("/steps?after={}", rounds.saturating_sub(5)))["steps"], &fixture["last_rounds"], id);
    server.ok(
        &format!("POST /v1/sessions/{id}/{}", fixture["next"]["route"].as_str().unwrap()),
        &fixture["next"]["body"],
    );
    // Of `adaptive`, which may be tuned, only the round that it had already advised is kept.
    let kept = fixture["next_rounds"].as_array().unwrap().len();
    assert_keeps(&get(&format!("/steps?after={rounds}&limit={kept}"))["steps"], &fixture["next_rounds"], id);
    assert_keeps(&get("/model"), &fixture["next_model"], id);
}

#[test]
fn the_released_store_continues_bit_for_bit_in_a_log_of_mixed_versions() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/released/store-v2.sqlite"));
    let mut server = Server::start(&path, &[]);
    let everything = |server: &Server| -> Vec<_> {
        released_sessions().iter().map(|fixture| server.whole(fixture["session"]["id"].as_str().unwrap())).collect()
    };
    released_sessions().iter().for_each(|fixture| is_as_released(&server, fixture));
    let before = everything(&server);
    server.kill_and_restart(&path);
    assert!(everything(&server) == before);
    for fixture in released_sessions().iter().filter(|fixture| fixture["session"]["rounds"] != 0) {
        let rewind = json!({"to_round": fixture["session"]["rounds"]});
        server.ok(&format!("POST /v1/sessions/{}/rewind", fixture["session"]["id"].as_str().unwrap()), rewind);
        is_as_released(&server, fixture);
    }
}

#[test]
fn a_released_session_gets_the_account_of_the_arms_that_it_played() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/released/store-v2.sqlite"));
    let (server, fresh) = (Server::start(&path, &[]), Server::memory(&[]));
    for id in ["prices", "adaptive-prices"] {
        let export = server.get(&format!("/v1/sessions/{id}/export"));
        let step = |step: &Value| json!({"time": step["time"], "prices": step["prices"], "played": step["arm"]});
        fresh.ok("POST /v1/sessions", &export["settings"]);
        fresh.ok(
            &format!("POST /v1/sessions/{id}/batch"),
            json!({"steps": export["steps"].as_array().unwrap().iter().map(step).collect::<Vec<_>>()}),
        );
        let [upgraded, replayed] =
            [&server, &fresh].map(|server| server.get(&format!("/v1/sessions/{id}"))["account"].take());
        assert!(upgraded == replayed && upgraded["equity"] != 1.0, "{upgraded} {replayed}");
    }
}

/// Sessions with bars, features, sizing, changed terms, late rewards, a rewind and a round half closed.
#[test]
fn store_version_3_and_export_version_2_continue_bit_for_bit() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/version-3/store-v3.sqlite"));
    let (stored, imported) = (Server::start(&path, &[]), Server::memory(&[]));
    assert_eq!(stored.get("/v1/sessions/bars/webhook")["url"], "http://127.0.0.1:18432/hook");
    for mut fixture in
        serde_json::from_str::<Vec<Value>>(include_str!("../../fixtures/version-3/sessions.json")).unwrap()
    {
        is_as_released(&stored, &fixture);
        let session = imported.ok("POST /v1/sessions/import", &fixture["export"]);
        assert_keeps(&session["account"], &fixture["session"]["account"], "account");
        if session["policy"] != "adaptive" {
            fixture["session"]["has_inbox"] = json!(false);
            is_as_released(&imported, &fixture);
        }
    }
}

/// Sessions that took single steps in turn, with a rewind, and one that was deleted but is not yet purged.
#[test]
fn store_version_4_continues_bit_for_bit() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/version-4/store-v4.sqlite"));
    let server = Server::start(&path, &[]);
    let fixtures: Vec<Value> = serde_json::from_str(include_str!("../../fixtures/version-4/sessions.json")).unwrap();
    assert_eq!(server.get("/v1/sessions")["sessions"].as_array().unwrap().len(), fixtures.len());
    fixtures.iter().for_each(|fixture| is_as_released(&server, fixture));
}

/// Its bot overrode the signal with an asset that misses bars, which would now be given another size.
#[test]
fn an_overridden_session_keeps_the_account_that_it_was_stored_with() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/version-4/overridden-sizes.sqlite"));
    let account = Server::start(&path, &[]).get("/v1/sessions/s")["account"].take();
    for (figure, stored) in [("equity", 0.926_490_185_000_035_5), ("max_drawdown", 0.085_962_879_790_775_49)] {
        assert!((account[figure].as_f64().unwrap() - stored).abs() < 1e-10, "{account}");
    }
}

/// Sessions with changed assets and arms, reported holdings, missed bars, a pause, a delay and a portfolio.
#[test]
fn store_version_5_and_export_version_3_continue_bit_for_bit() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/version-5/store-v5.sqlite"));
    let (stored, imported) = (Server::start(&path, &[]), Server::memory(&[]));
    let fixtures: Vec<Value> = serde_json::from_str(include_str!("../../fixtures/version-5/sessions.json")).unwrap();
    assert_eq!([stored.get("/v1/sessions")["sessions"].as_array().unwrap().len(), fixtures.len()], [4, 4]);
    for fixture in fixtures {
        is_as_released(&stored, &fixture);
        let session = imported.ok("POST /v1/sessions/import", &fixture["export"]);
        ["account", "holdings"].iter().for_each(|part| assert_keeps(&session[part], &fixture["session"][part], part));
        if session["policy"] != "adaptive" {
            is_as_released(&imported, &fixture);
        }
    }
}

/// Sessions with late signals, an interval, a deadline, and a keyed rewind whose receipt was made never to expire.
#[test]
fn store_version_6_and_export_version_4_continue_bit_for_bit() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/version-6/store-v6.sqlite"));
    let (stored, imported) = (Server::start(&path, &[]), Server::memory(&[]));
    let fixtures: Vec<Value> = serde_json::from_str(include_str!("../../fixtures/version-6/sessions.json")).unwrap();
    for mut fixture in fixtures {
        is_as_released(&stored, &fixture);
        let session = imported.ok("POST /v1/sessions/import", &fixture["export"]);
        // An export leaves out the alerts about bars that no round took.
        ["alerts", "warnings"].iter().for_each(|list| fixture["session"][list] = session[list].clone());
        is_as_released(&imported, &fixture);
    }
    let repeat = stored.request("POST /v1/sessions/late/rewind").header("Idempotency-Key", "undo");
    assert_eq!(send(repeat.body(r#"{"to_round": 27}"#)).1["rounds"], 27);
    assert_eq!(stored.get("/v1/sessions/late")["rounds"], 32);
    assert_eq!(stored.get("/v1/sessions/timed/webhook")["latest_only"], true);
}

/// A portfolio, a feed and both kinds of single position, each with an archive in place of its first 279 rounds.
#[test]
fn store_version_7_and_export_version_5_continue_bit_for_bit() {
    let (_folder, path) = copy_of(include_bytes!("../../fixtures/version-7/store-v7.sqlite"));
    let (stored, imported) = (Server::start(&path, &[]), Server::memory(&[]));
    let fixtures: Vec<Value> = serde_json::from_str(include_str!("../../fixtures/version-7/sessions.json")).unwrap();
    assert_eq!(fixtures.len(), 4);
    for fixture in fixtures {
        imported.ok("POST /v1/sessions/import", &fixture["export"]);
        let id = fixture["session"]["id"].as_str().unwrap();
        for server in [&stored, &imported] {
            assert_keeps(&server.get(&format!("/v1/sessions/{id}/curve?points=20")), &fixture["curve"], id);
            is_as_released(server, &fixture);
        }
    }
}

#[test]
fn released_exports_continue_bit_for_bit() {
    let server = Server::memory(&[]);
    for fixture in released_sessions() {
        let imported = server.ok("POST /v1/sessions/import", &fixture["export"]);
        // An export of version 1 has neither the open signal nor any predictions, so `adaptive` makes those anew.
        if imported["policy"] == "adaptive" {
            assert_keeps(&imported["totals"], &fixture["session"]["totals"], "totals");
            let export = server.get(&format!("/v1/sessions/{}/export", imported["id"].as_str().unwrap()));
            assert_keeps(&export["steps"], &fixture["export"]["steps"], "steps");
        } else {
            is_as_released(&server, &fixture);
        }
    }
}
