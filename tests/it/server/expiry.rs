//! `keep_rounds`, against a twin session that keeps everything.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::harness::{Server, closes, eventually, price_steps};
use crate::support::succeeds;

pub fn await_floor(server: &Server, id: &str, first_kept_round: u64) {
    eventually(|| server.get(&format!("/v1/sessions/{id}"))["first_kept_round"] == first_kept_round);
}

pub fn number(store: &Path, sql: &str) -> i64 {
    let flags = rusqlite::OpenFlags::SQLITE_OPEN_READ_ONLY;
    rusqlite::Connection::open_with_flags(store, flags).unwrap().query_row(sql, [], |row| row.get(0)).unwrap()
}

fn batch(server: &Server, steps: &[Value]) -> Value {
    server.ok("POST /v1/sessions/s/batch", json!({"steps": steps}))
}

/// All that expiry must leave as it is.
fn state(server: &Server) -> [Value; 3] {
    let [mut session, model, explanation] =
        ["", "/model", "/explanation"].map(|part| server.get(&format!("/v1/sessions/s{part}")));
    session.as_object_mut().unwrap().retain(|field, _| !["keep_rounds", "first_kept_round"].contains(&field.as_str()));
    [session, model, explanation]
}

#[test]
fn every_kind_of_session_goes_on_bit_for_bit_through_expiry_a_restart_a_rewind_and_an_export() {
    let steps = price_steps(3, 901);
    for mut settings in [
        json!({"policy": "sb-etc", "standardize": true, "reward_wait": 5}),
        json!({"policy": "adaptive", "cost": 1e-4, "short": true, "sizing": {"annual_volatility": 0.1}, "fill_delay": 2}),
        json!({"portfolio": {}, "cost": 1e-4}),
    ] {
        settings["id"] = json!("s");
        let folder = tempfile::tempdir().unwrap();
        let store = folder.path().join("store.db");
        let (mut bounded, whole) = (Server::start(&store, &["--keep-rounds=100"]), Server::memory(&[]));
        for server in [&bounded, &whole] {
            server.ok("POST /v1/sessions", &settings);
            server.ok("POST /v1/sessions/s/batch", json!({"steps": steps[..201], "warm_up": true}));
            server.ok("PATCH /v1/sessions/s", json!({"cost": 2e-4, "rename_assets": {"stock1": "first"}}));
            batch(server, &steps[201..701]);
        }
        await_floor(&bounded, "s", 600);
        bounded.kill_and_restart(&store);
        let moved = bounded.moved("s");
        for server in [&bounded, &moved] {
            assert_eq!(state(server), state(&whole), "{settings}");
            assert_eq!(server.get("/v1/sessions/s/steps"), whole.get("/v1/sessions/s/steps?after=599"));
            assert_eq!(server.get("/v1/sessions/s/recent?rounds=5000"), whole.get("/v1/sessions/s/recent?rounds=100"));
        }
        let [expected, answers @ ..] = [&whole, &bounded, &moved].map(|server| {
            server.ok("POST /v1/sessions/s/rewind", json!({"to_round": 600}));
            (batch(server, &steps[601..]), state(server))
        });
        assert!(answers.iter().all(|answer| *answer == expected), "{settings}");
    }
}

#[test]
fn the_whole_life_keeps_a_coarser_curve() {
    let (bounded, whole) = (Server::memory(&[]), Server::memory(&[]));
    for (server, keep_rounds) in [(&bounded, json!(500)), (&whole, json!(null))] {
        server.ok("POST /v1/sessions", json!({"id": "s", "feed": {}, "keep_rounds": keep_rounds}));
        (0..8).for_each(|_| drop(server.ok("POST /v1/sessions/s/advance", json!({"rounds": 1_000}))));
    }
    await_floor(&bounded, "s", 7_500);
    let curve = bounded.get("/v1/sessions/s/curve?points=1000");
    assert_eq!(bounded.moved("s").get("/v1/sessions/s/curve?points=1000"), curve);
    let rounds: Vec<u64> = serde_json::from_value(curve["rounds"].clone()).unwrap();
    assert!(
        rounds[0] == 16
            && rounds.ends_with(&[8_000])
            && rounds.windows(2).all(|pair| (1..=16).contains(&(pair[1] - pair[0])))
    );
    let history = whole.get("/v1/sessions/s/steps?limit=8000");
    for (place, round) in rounds.into_iter().enumerate() {
        assert_eq!(curve["net_reward"][place], history["steps"][round as usize - 1]["net_reward"]);
    }
    let [one, other] = [&bounded.moved("s"), &whole].map(|server| {
        server.ok("POST /v1/sessions/s/advance", json!({"rounds": 10}));
        server.get("/v1/sessions/s/curve?after=8000")
    });
    assert_eq!(one, other);
}

#[test]
fn what_reaches_below_the_floor_gets_a_clear_answer_and_changes_nothing() {
    let (server, steps) = (Server::memory(&[]), price_steps(1, 303));
    server.ok("POST /v1/sessions", json!({"id": "s", "reward_wait": 2}));
    batch(&server, &steps[..301]);
    assert_eq!(server.ok("PATCH /v1/sessions/s", json!({"keep_rounds": 10}))["keep_rounds"], 10);
    await_floor(&server, "s", 290);
    let before = server.whole("s");
    for (route, body) in [
        ("POST /v1/sessions/s/steps", steps[289].clone()),
        ("POST /v1/sessions/s/steps", json!({"round": 5, "context": [0, 0]})),
        ("POST /v1/sessions/s/batch", json!({"steps": steps[280..]})),
        ("POST /v1/sessions/s/rewind", json!({"to_round": 289})),
        ("POST /v1/sessions/s/rewards", json!({"round": 289, "reward": 1})),
        ("GET /v1/sessions/s/steps?after=288", json!(null)),
    ] {
        let (status, problem) = server.call(route, body);
        assert_eq!(
            (status, &problem["code"], &problem["first_kept_round"]),
            (410, &json!("history_expired"), &json!(290))
        );
    }
    assert_eq!(server.ok("POST /v1/sessions/s/steps", &steps[290])["round"], 290);
    for keep_rounds in [json!(0), json!(-1), json!(1.5), json!(u64::MAX)] {
        assert_eq!(server.call("PATCH /v1/sessions/s", json!({"keep_rounds": keep_rounds})).1["field"], "keep_rounds");
    }
    assert_eq!(server.whole("s"), before);

    let stream = server.request("GET /v1/sessions/s/events").header("Last-Event-ID", "7").send().unwrap();
    let lines = BufReader::new(stream).lines().map(Result::unwrap).skip_while(|line| !line.starts_with("event"));
    let lines: Vec<String> = lines.filter(|line| !line.is_empty()).take(5).collect();
    let told =
        ["event: expired", "id: 289", r#"data: {"after_round":7,"first_kept_round":290}"#, "event: step", "id: 290"];
    assert_eq!(lines, told);

    let bar = |(time, prices): &(String, [f64; 2])| {
        [0, 1].map(|asset| json!({"asset": format!("stock{}", asset + 1), "time": time, "close": prices[asset]}))
    };
    let window: Vec<Value> = closes(1, 303).iter().flat_map(bar).collect();
    let answer = server.ok("POST /v1/sessions/s/bars", json!({"bars": window}));
    let codes: Vec<&Value> = answer["alerts"].as_array().unwrap().iter().map(|alert| &alert["code"]).collect();
    assert_eq!((codes, &answer["signal"]["round"]), (vec![&json!("expired_bars")], &json!(303)));
}

#[test]
fn the_store_levels_off_and_a_new_default_reaches_an_idle_session() {
    let folder = tempfile::tempdir().unwrap();
    let (store, steps) = (folder.path().join("store.db"), price_steps(1, 2_001));
    let rows = || number(&store, "SELECT (SELECT count(*) FROM segments) + (SELECT count(*) FROM linked_segments)");
    let server = Server::start(&store, &[]);
    for (id, keep_rounds) in [("s", json!(null)), ("own", json!(5_000))] {
        server.ok("POST /v1/sessions", json!({"id": id, "keep_rounds": keep_rounds}));
    }
    server.ok("POST /v1/sessions/own/batch", json!({"steps": steps[..100]}));
    steps[..1_301].iter().for_each(|step| drop(server.ok("POST /v1/sessions/s/steps", step)));
    assert!(rows() > 1_300 && number(&store, "SELECT count(*) FROM checkpoints WHERE session = 1") > 0);
    server.terminate();

    let server = Server::start(&store, &["--keep-rounds=20"]);
    await_floor(&server, "s", 1_280);
    eventually(|| rows() < 50);
    steps[1_301..].iter().for_each(|step| drop(server.ok("POST /v1/sessions/s/steps", step)));
    eventually(|| rows() < 100 && number(&store, "SELECT count(*) FROM checkpoints WHERE session = 1") <= 1);
    assert_eq!(server.get("/v1/sessions/own/steps")["steps"].as_array().unwrap().len(), 99);
    server.terminate();

    // Starting checks the whole store, whose log no longer begins at round 1.
    let server = Server::start(&store, &[]);
    ["s", "own"].iter().for_each(|id| drop(server.ok(&format!("DELETE /v1/sessions/{id}"), "")));
    eventually(|| {
        rows() + number(&store, "SELECT (SELECT count(*) FROM checkpoints) + (SELECT count(*) FROM archives)") == 0
    });
}

#[test]
fn expiry_waits_for_a_webhook_that_has_signals_to_send() {
    // It takes connections and never answers.
    let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, steps) = (receiver.local_addr().unwrap(), price_steps(1, 401));
    let server = Server::memory(&[&format!("--webhook-allow={address}"), "--keep-rounds=10"]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    batch(&server, &steps[..101]);
    await_floor(&server, "s", 90);
    server.ok("PUT /v1/sessions/s/webhook", json!({"url": format!("http://{address}/"), "format": "text"}));
    steps[101..].iter().for_each(|step| drop(server.ok("POST /v1/sessions/s/steps", step)));
    let twin = Server::memory(&[]);
    twin.ok("POST /v1/sessions", json!({"id": "s"}));
    batch(&twin, &steps);
    let history = twin.get("/v1/sessions/s/steps?after=100");
    let first_order =
        history["steps"].as_array().unwrap().iter().find(|step| step["signal"]["changed"] == true).unwrap();
    eventually(|| server.get("/v1/sessions/s")["first_kept_round"].as_u64() > Some(100));
    assert!(server.get("/v1/sessions/s")["first_kept_round"].as_u64() <= first_order["round"].as_u64());

    server.ok("DELETE /v1/sessions/s/webhook", "");
    server.ok("PATCH /v1/sessions/s", json!({}));
    await_floor(&server, "s", 390);
}

/// Edits the archive in an export, and gives it a right checksum.
pub fn with_archive(export: &Value, edit: impl FnOnce(&mut sbetc_session::Archive)) -> Value {
    let sealed = BASE64_STANDARD.decode(export["expired"]["archive"].as_str().unwrap()).unwrap();
    let mut archive = sbetc_format::decode_archive(&sealed[..sealed.len() - 4]).unwrap();
    edit(&mut archive);
    let (mut export, sealed) =
        (export.clone(), sbetc_store::Sealed::new(sbetc_format::encode_archive(archive).unwrap()));
    export["expired"]["archive"] = json!(BASE64_STANDARD.encode(sealed.bytes()));
    export
}

#[test]
fn a_later_learner_that_cannot_read_the_archive_keeps_the_books_and_warns() {
    let mut steps = price_steps(2, 701);
    for settings in [
        json!({"policy": "sb-etc", "standardize": true, "reward_wait": 20, "cost": 1e-4}),
        json!({"policy": "adaptive", "cost": 1e-4, "short": true, "sizing": {"annual_volatility": 0.1}}),
        json!({"portfolio": {}, "cost": 1e-4, "fill_delay": 1}),
    ] {
        steps.iter_mut().step_by(7).for_each(|step| step["unavailable"] = json!(["stock2"]));
        let (old, new) = (Server::memory(&["--keep-rounds=100"]), Server::memory(&[]));
        let id = old.ok("POST /v1/sessions", &settings)["id"].take();
        let path = format!("/v1/sessions/{}", id.as_str().unwrap());
        old.ok(&format!("POST {path}/batch"), json!({"steps": steps[..401]}));
        await_floor(&old, id.as_str().unwrap(), 300);
        let of_another_release =
            |archive: &mut sbetc_session::Archive| archive.snapshot.0.iter_mut().for_each(|part| part.version += 1);
        let relearned =
            new.ok("POST /v1/sessions/import", with_archive(&old.get(&format!("{path}/export")), of_another_release));
        for part in ["rounds", "totals", "account", "holdings", "edge"] {
            assert_eq!(relearned[part], old.get(&path)[part], "{part} of {settings}");
        }
        assert_eq!(relearned["signal"]["weights"], old.get(&path)["signal"]["weights"]);
        let warns = || new.get(&path)["warnings"].to_string().contains("learn again, from round 300 on");
        assert!(warns());
        new.ok(&format!("POST {path}/rewind"), json!({"to_round": 300}));
        new.ok(&format!("POST {path}/batch"), json!({"steps": steps[301..598]}));
        assert!(warns());
        new.ok(&format!("POST {path}/batch"), json!({"steps": steps[598..]}));
        assert!(!warns());
    }
}

#[test]
fn an_export_whose_archive_was_changed_is_refused() {
    let server = Server::memory(&["--keep-rounds=10"]);
    server.ok("POST /v1/sessions", json!({"id": "s", "policy": "adaptive"}));
    batch(&server, &price_steps(1, 101));
    await_floor(&server, "s", 90);
    let export = server.get("/v1/sessions/s/export");
    let edited = |pointer: &str, value: Value| {
        let mut export = export.clone();
        *export.pointer_mut(pointer).unwrap() = value;
        export
    };
    let mut only_expired = edited("/steps", json!([]));
    only_expired["rounds"] = json!(89);
    for (export, cause) in [
        (edited("/expired/archive", json!("AAAA")), "expired.archive is damaged"),
        (edited("/expired/curve", json!("?")), "expired.curve is damaged"),
        (edited("/expired/warm_up_rounds", json!(90)), "do not fit"),
        (edited("/settings/assets", json!(["a", "b", "c"])), "other settings"),
        (only_expired, "at least one round"),
        (with_archive(&export, |archive| archive.snapshot.0[1].bytes.truncate(99)), "saved state"),
        (
            with_archive(&export, |archive| {
                archive.balances.broker.due = vec![sbetc_policy::Holding { asset: 9, weight: 1.0 }]
            }),
            "expired",
        ),
    ] {
        let (status, problem) = server.call("POST /v1/sessions/import?id=copy", export);
        assert!(status == 422 && problem["detail"].as_str().unwrap().contains(cause), "{cause}: {problem}");
    }
}

#[test]
fn feed_resumes_a_session_that_keeps_one_round() {
    let (server, folder) = (Server::memory(&[]), tempfile::tempdir().unwrap());
    let file = folder.path().join("prices.csv");
    std::fs::write(&file, succeeds(&["simulate", "--as-prices", "--rounds", "200"]).0).unwrap();
    let feed = |rounds| {
        let flags = ["--session=s", "--keep-rounds=1", "--url", &server.url, "--rounds", rounds, "--prices"];
        succeeds(&[&["feed"], &flags[..], &[file.to_str().unwrap()]].concat())
    };
    feed("100");
    await_floor(&server, "s", 99);
    server.ok("POST /v1/sessions/s/rewind", json!({"to_round": 99}));
    let (printed, warned) = feed("200");
    assert!(printed.contains("200 rounds") && !warned.contains("expired"), "{printed} {warned}");
}

#[test]
fn the_demo_is_bounded() {
    assert_eq!(Server::memory(&["--demo"]).get("/v1/sessions/demo")["keep_rounds"], 20_000);
}

#[test]
fn a_feed_resumes_a_session_without_repeating_its_deadline_or_its_limit_on_history() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Server::memory(&[]));
    let file = folder.path().join("prices.csv");
    std::fs::write(&file, succeeds(&["simulate", "--as-prices", "--rounds", "200"]).0).unwrap();
    let settings = json!({"id": "s", "bar_interval": "1m", "close_after_seconds": 20, "keep_rounds": 30});
    server.ok("POST /v1/sessions", settings);
    succeeds(&["feed", file.to_str().unwrap(), "--url", &server.url, "--session", "s", "--bar-interval", "1m"]);
    await_floor(&server, "s", 170);
    let other_limit = json!({"id": "s", "bar_interval": "1m", "keep_rounds": 31});
    assert_eq!(server.call("POST /v1/sessions", other_limit).1["code"], "settings_conflict");
}
