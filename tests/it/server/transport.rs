//! Clients that hang up, half-close or compress, and answers too long to hold.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use serde_json::json;

use super::harness::{Server, eventually, send, steps};

fn post(server: &Server, path: &str, body: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    // A refusal can close the connection before the body is sent.
    write!(stream, "POST {path} HTTP/1.1\r\nhost: localhost\r\ncontent-length: {}\r\n\r\n{body}", body.len()).ok();
    stream
}

#[test]
fn a_client_that_half_closes_gets_its_answer() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::start(&folder.path().join("store.db"), &[]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    let (mut stream, mut answer) = (post(&server, "/v1/sessions/s/steps", r#"{"context": [1, 2]}"#), String::new());
    stream.shutdown(Shutdown::Write).unwrap();
    stream.read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 200") && answer.contains("signal"), "{answer}");
}

#[test]
fn a_body_stays_counted_after_its_client_hangs_up() {
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("store.db");
    let server = Server::start(&store, &["--max-body-mb", "1", "--max-upload-mb", "1"]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    let blocker = rusqlite::Connection::open(&store).unwrap();
    blocker.execute_batch("BEGIN IMMEDIATE").unwrap();
    let padding = " ".repeat(1_000_000);
    let batch = json!({"steps": [{"context": [1, 2]}]}).to_string() + &padding;
    // Two such bodies fill the budget, for as long as the store is locked.
    let is_refused = || {
        server
            .request("POST /v1/sessions/none/batch")
            .body(batch.clone())
            .send()
            .map_or(true, |answer| answer.status() == 503)
    };
    eventually(|| {
        drop(post(&server, "/v1/sessions/s/batch", &batch));
        std::thread::sleep(std::time::Duration::from_millis(200));
        is_refused()
    });
    drop(blocker);
    eventually(|| !is_refused());
}

#[test]
fn a_compressed_body_is_named_as_such() {
    let server = Server::memory(&[]);
    let gzip = || server.request("POST /v1/sessions").body(vec![0x1f, 0x8b, 8, 0]);
    for request in [gzip(), gzip().header("content-encoding", "gzip")] {
        let (status, problem) = send(request);
        assert_eq!((status, problem["code"].as_str().unwrap()), (415, "unsupported_encoding"));
    }
}

#[test]
fn long_answers_are_streamed_whole() {
    let server = Server::memory(&[]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    let results = server.ok("POST /v1/sessions/s/batch", json!({"steps": steps(1, 3_000)}))["results"].take();
    let page = server.request("GET /v1/sessions/s/steps?after=10&limit=2500").send().unwrap();
    assert_eq!(page.headers()["transfer-encoding"], "chunked");
    let page: serde_json::Value = page.json().unwrap();
    assert_eq!((page["steps"].as_array().unwrap().len(), &page["next"]), (2_500, &json!(2_510)));
    assert_eq!(page["steps"][2_499]["signal"], results[2_509]["signal"]);
    let csv = server.request("GET /v1/sessions/s/steps?limit=10000&format=csv").send().unwrap().text().unwrap();
    assert_eq!(csv.lines().count(), 3_001);
}

#[test]
fn refusals_at_the_connection_limit_are_counted() {
    let server = Server::memory(&["--max-connections", "1"]);
    server.get("/healthz");
    let mut answer = String::new();
    post(&server, "/v1/sessions", "").read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 503"));
    assert!(
        server.request("GET /metrics").send().unwrap().text().unwrap().contains(r#"method="POST",status="503"} 1"#)
    );
}

#[test]
fn steps_and_bars_are_treated_alike_however_the_id_is_spelled() {
    let treatment = |id: &str, route: &str, good: &'static str| {
        let server = Server::memory(&[]);
        server.ok("POST /v1/sessions", json!({"id": "a:b"}));
        let send = |(origin, body): (Option<&str>, &'static str)| {
            let request = server.request(&format!("POST /v1/sessions/{id}/{route}")).body(body);
            let request = origin.into_iter().fold(request, |request, origin| request.header("origin", origin));
            let mut response = request.send().unwrap();
            response.headers_mut().remove("date");
            (response.status().as_u16(), response.headers().clone(), response.text().unwrap())
        };
        let answers =
            [(None, good), (None, "{"), (None, r#"{"what": 1}"#), (Some("http://other.example"), good)].map(send);
        let metrics = server.request("GET /metrics").send().unwrap().text().unwrap();
        (answers, metrics.matches(&format!(r#"_count{{route="/v1/sessions/{{id}}/{route}""#)).count())
    };
    for (route, good) in
        [("steps", r#"{"context": [1, 2]}"#), ("bars", r#"{"asset": "stock1", "time": 60, "close": 1}"#)]
    {
        let (answers, counted) = treatment("a:b", route, good);
        assert_eq!((answers.each_ref().map(|answer| answer.0), counted), ([200, 400, 422, 403], 4));
        assert_eq!((answers, counted), treatment("a%3Ab", route, good));
    }
}
