use std::io::{BufRead, BufReader};

use reqwest::blocking::RequestBuilder;
use serde_json::json;

use super::harness::{Server, send};

const EVENTS: &str = "GET /v1/sessions/s/events";

fn with_rounds(rounds: u64) -> Server {
    let server = Server::memory(&[]);
    server.ok("POST /v1/sessions", json!({"id": "s", "feed": {}}));
    server.ok("POST /v1/sessions/s/advance", json!({"rounds": rounds}));
    server
}

/// Each event's name and id, such as `step 3`; the opening one is `open`.
fn follow(request: RequestBuilder) -> impl Iterator<Item = String> {
    let mut lines = BufReader::new(request.send().unwrap()).lines().map(Result::unwrap);
    std::iter::from_fn(move || {
        let fields: Vec<String> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
        let field = |name| fields.iter().find_map(|line| line.strip_prefix(name));
        (!fields.is_empty()).then(|| format!("{} {}", field("event: ").unwrap_or("open"), field("id: ").unwrap_or("-")))
    })
    .filter(|event| event != "open -")
}

#[test]
fn events_resume_follow_and_end_with_the_session() {
    let server = with_rounds(3);
    assert_eq!(follow(server.request(EVENTS)).next().unwrap(), "open 3");
    let mut events = follow(server.request(EVENTS).header("last-event-id", "2"));
    assert_eq!(events.by_ref().take(2).collect::<Vec<_>>(), ["open 2", "step 3"]);
    server.ok("POST /v1/sessions/s/advance", "");
    assert_eq!(events.next().unwrap(), "step 4");
    server.ok("DELETE /v1/sessions/s", "");
    assert_eq!(events.collect::<Vec<_>>(), ["deleted -"]);
}

#[test]
fn a_rewind_reaches_streams_that_are_open_and_those_that_resume() {
    let server = with_rounds(5);
    let mut open = follow(server.request(EVENTS));
    assert_eq!(open.next().unwrap(), "open 5");
    server.ok("POST /v1/sessions/s/rewind", json!({"to_round": 3}));
    server.ok("POST /v1/sessions/s/advance", json!({"rounds": 3}));
    let resumed = follow(server.request(EVENTS).header("last-event-id", "5")).skip(1);
    for events in [open.take(4).collect::<Vec<_>>(), resumed.take(4).collect()] {
        assert_eq!(events, ["rewind 3", "step 4", "step 5", "step 6"]);
    }
}

#[test]
fn an_open_stream_does_not_block_shutdown() {
    let server = Server::memory(&["--demo"]);
    let stream = server.request("GET /v1/sessions/demo/events").send().unwrap();
    server.terminate();
    assert!(stream.text().unwrap().starts_with(": connected"));
}

#[test]
fn only_events_take_a_key_in_the_query() {
    let server = Server::memory(&["--demo", "--api-key", "full", "--read-only-key", "reader"]);
    let stream = server.request("GET /v1/sessions/demo/events?access_token=reader").send().unwrap();
    assert_eq!(
        (stream.status().as_u16(), stream.headers()["access-control-allow-origin"].as_bytes()),
        (200, &b"*"[..])
    );
    for route in ["GET /v1/sessions/demo/events?access_token=wrong", "GET /v1/sessions/demo?access_token=full"] {
        assert_eq!(send(server.request(route)).0, 401);
    }
}

#[test]
fn a_pause_reaches_streams_that_are_open_and_those_that_resume() {
    let server = Server::memory(&[]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    server.ok("POST /v1/sessions/s/steps", json!({"context": [1, 2]}));
    let mut open = follow(server.request(EVENTS));
    assert_eq!(open.next().unwrap(), "open 1");
    server.ok("PATCH /v1/sessions/s", json!({"paused": true}));
    let mut resumed = follow(server.request(EVENTS).header("last-event-id", "1")).skip(1);
    assert_eq!([open.next().unwrap(), resumed.next().unwrap()], ["signal -"; 2]);
    server.ok("POST /v1/sessions/s/steps", json!({"context": [1, 2]}));
    assert_eq!([open.next().unwrap(), resumed.next().unwrap()], ["step 2"; 2]);
}
