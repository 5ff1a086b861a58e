//! A write with an `Idempotency-Key` is carried out once.

use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};

use super::bars::bar;
use super::harness::{Api, Server, send, steps};

#[derive(Debug, PartialEq)]
struct Answer {
    status: u16,
    location: Option<String>,
    body: String,
}

/// Also returns whether the answer says that it is a replay.
fn keyed(api: &Api, key: &str, route: &str, body: &Value) -> (Answer, bool) {
    let response = api.request(route).header("Idempotency-Key", key).body(body.to_string()).send().unwrap();
    let header = |name| response.headers().get(name).map(|value| value.to_str().unwrap().to_owned());
    let (status, location, is_replayed) =
        (response.status().as_u16(), header("location"), header("idempotent-replayed").is_some());
    (Answer { status, location, body: response.text().unwrap() }, is_replayed)
}

#[test]
fn every_write_gives_its_first_answer_after_later_writes_and_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let (store, allowed) = (folder.path().join("store.db"), ["--webhook-allow", "127.0.0.1:9"]);
    let mut server = Server::start(&store, &allowed);
    server.ok("POST /v1/sessions", json!({"id": "fed", "feed": {}}));
    let inbox = "POST /v1/sessions/s/inbox";
    let writes = [
        ("POST /v1/sessions", json!({}), 201),
        ("POST /v1/sessions/import?id=copy", server.get("/v1/sessions/fed/export"), 201),
        ("DELETE /v1/sessions/copy", json!({}), 204),
        ("POST /v1/sessions", json!({"id": "copy"}), 201),
        ("DELETE /v1/sessions/s", json!({}), 404),
        ("POST /v1/sessions", json!({"id": "s", "assets": ["a", "b"], "reward_wait": 5}), 201),
        ("POST /v1/sessions/s/rewind", json!({"to_round": 0}), 200),
        ("POST /v1/sessions/s/rewind", json!({"to_round": 1, "from_round": 303}), 409),
        ("POST /v1/sessions/s/batch", json!({"steps": steps(1, 300)}), 200),
        ("POST /v1/sessions/s/steps", json!({"context": [1, 2]}), 200),
        ("POST /v1/sessions/s/rewind", json!({"to_round": 300, "from_round": 301}), 200),
        ("POST /v1/sessions/s/steps", json!({"context": [1, 3]}), 200),
        (
            "POST /v1/steps",
            json!({"steps": [{"session": "s", "context": [1, 1]}, {"session": "none", "context": [1]}]}),
            200,
        ),
        ("POST /v1/sessions/s/rewards", json!({"round": 302, "reward": 1}), 200),
        ("PATCH /v1/sessions/s", json!({"paused": true}), 200),
        ("PATCH /v1/sessions/s", json!({"paused": false}), 200),
        ("PUT /v1/sessions/s/holdings", json!({"weights": {"a": 0.5}}), 200),
        ("POST /v1/sessions/s/steps", json!({"context": [2, 2]}), 200),
        ("POST /v1/sessions/s/bars", bar("a", 0, 1.0), 200),
        ("POST /v1/sessions/s/bars", json!({"complete": true}), 200),
        ("POST /v1/sessions/s/bars", bar("a", 1, 1.0), 200),
        ("DELETE /v1/sessions/s/inbox", json!({}), 204),
        (inbox, json!({}), 201),
        ("PUT /v1/sessions/s/webhook", json!({"url": "http://127.0.0.1:9/old", "format": "text"}), 200),
        ("DELETE /v1/sessions/s/webhook", json!({}), 204),
        ("POST /v1/sessions/fed/advance", json!({"rounds": 3}), 200),
        ("PUT /v1/sessions/fed/feed", json!({"interval_ms": 86_400_000}), 200),
        ("PUT /v1/sessions/fed/feed", json!({"interval_ms": null}), 200),
        ("POST /v1/backtests", json!({"runs": 1, "rounds": 10}), 202),
    ];
    let send_all = |api: &Api| -> Vec<_> {
        (0..).zip(&writes).map(|(key, (route, body, _))| keyed(api, &key.to_string(), route, body)).collect()
    };
    let first = send_all(&server);
    let everything = |server: &Server| (server.get("/v1/sessions"), ["s", "fed", "copy"].map(|id| server.whole(id)));
    let before = everything(&server);
    server.kill_and_restart(&store);
    for (((route, _, status), first), again) in writes.iter().zip(&first).zip(send_all(&server)) {
        assert_eq!((first.0.status, first.1, again.1), (*status, false, true), "{route}: {first:?}");
        assert_eq!(again.0, first.0, "{route}");
    }
    assert!(everything(&server) == before);
    assert_eq!(server.call("GET /v1/sessions/s/webhook", "").0, 404);

    let (opened, _) = &first[writes.iter().position(|(route, ..)| *route == inbox).unwrap()];
    let path = serde_json::from_str::<Value>(&opened.body).unwrap()["path"].as_str().unwrap().to_owned();
    let posted = [(); 2].map(|()| keyed(&server, "k", &format!("POST {path}"), &bar("b", 1, 1.0)));
    assert_eq!((&posted[0].0, posted[0].0.status, posted[1].1), (&posted[1].0, 200, true));
    let on_disk = ["store.db", "store.db-wal"].map(|name| std::fs::read(folder.path().join(name)).unwrap()).concat();
    assert!(!String::from_utf8_lossy(&on_disk).contains(&path[4..52]));
}

#[test]
fn a_key_is_for_one_request_to_one_session() {
    let server = Server::memory(&[]);
    ["s", "t"].iter().for_each(|id| drop(server.ok("POST /v1/sessions", json!({"id": id}))));
    let (step, long) = (json!({"context": [1, 2]}), "k".repeat(256));
    for (key, route, body, status) in [
        ("k", "POST /v1/sessions/s/steps", &step, 200),
        ("\"k\"", "POST /v1/sessions/s/steps", &step, 200),
        ("k", "POST /v1/sessions/s/steps", &json!({"context": [1, 3]}), 422),
        ("k", "DELETE /v1/sessions/s", &step, 422),
        ("k", "POST /v1/sessions/t/steps", &step, 200),
        ("", "POST /v1/sessions/t/steps", &step, 400),
        (&long, "POST /v1/sessions/t/steps", &step, 400),
        ("k", "POST /in/unknown", &step, 404),
    ] {
        let (answered, problem) = send(server.request(route).header("Idempotency-Key", key).body(body.to_string()));
        assert_eq!((answered, problem["code"] == "idempotency_key_reused"), (status, status == 422), "{key} {route}");
    }
    assert_eq!(["s", "t"].map(|id| server.get(&format!("/v1/sessions/{id}"))["rounds"].take()), [1, 1]);
}

#[test]
fn rivals_with_one_key_write_once_and_a_form_may_change_its_boundary() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::start(&folder.path().join("store.db"), &[]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    let (api, step) = (&server.api, json!({"context": [1, 2]}));
    let answers = std::thread::scope(|threads| {
        [(); 8]
            .map(|()| threads.spawn(|| keyed(api, "k", "POST /v1/sessions/s/steps", &step)))
            .map(|thread| thread.join().unwrap())
    });
    assert!(answers.iter().all(|(answer, _)| *answer == answers[0].0));
    assert_eq!(server.get("/v1/sessions/s")["rounds"], 1);

    let prices: String = (10..30).map(|day| format!("2026-01-{day},{day}\n")).collect();
    let jobs = [(); 2].map(|()| {
        let form = Form::new().part("prices", Part::text(format!("time,a\n{prices}")).file_name("a.csv"));
        send(server.request("POST /v1/backtests").header("Idempotency-Key", "k").multipart(form))
    });
    assert_eq!((jobs[0].0, &jobs[0]), (202, &jobs[1]));
}
