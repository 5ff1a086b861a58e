use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;

use serde_json::json;

use super::harness::{Server, eventually, steps};

fn connect(server: &Server) -> TcpStream {
    TcpStream::connect(server.url.trim_start_matches("http://")).unwrap()
}

fn exchange(server: &Server, request: &str) -> String {
    let (mut stream, mut answer) = (connect(server), String::new());
    stream.write_all(request.as_bytes()).unwrap();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn large_bodies_and_slow_clients_are_refused() {
    let server = Server::memory(&["--client-timeout-seconds", "1"]);
    let head =
        |length: usize| format!("POST /v1/sessions HTTP/1.1\r\nhost: localhost\r\ncontent-length: {length}\r\n\r\n");
    assert!(exchange(&server, &head(1 << 30)).starts_with("HTTP/1.1 413"));
    assert!(exchange(&server, &head(2)).starts_with("HTTP/1.1 408"));
    assert!(!exchange(&server, "GET /healthz HT").contains("200"));
}

#[test]
fn connections_sessions_and_batches_are_limited() {
    let server = Server::memory(&["--max-connections", "1", "--max-sessions", "1"]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    assert!(exchange(&server, "GET /v1/sessions HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 503"));
    assert!(exchange(&server, "GET /healthz HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 200"));
    assert_eq!(server.call("POST /v1/sessions", "").0, 429);
    assert_eq!(server.call("POST /v1/sessions/s/batch", json!({"steps": vec![json!({}); 100_001]})).0, 413);
}

#[test]
fn uploads_and_the_bodies_held_at_once_are_limited() {
    let server = Server::memory(&["--max-body-mb", "1", "--max-upload-mb", "1"]);
    let head = |bytes: usize| {
        format!("POST /v1/sessions/import HTTP/1.1\r\nhost: localhost\r\ncontent-length: {bytes}\r\n\r\n")
    };
    assert!(exchange(&server, &head(2 << 20)).starts_with("HTTP/1.1 413"));
    let almost_whole = " ".repeat((1 << 20) - 1);
    // Two such bodies fit at once. A refusal can close the connection before its answer is read.
    let unfinished = [(); 3].map(|()| {
        let mut stream = connect(&server);
        stream.write_all((head(1 << 20) + &almost_whole).as_bytes()).ok();
        stream.set_nonblocking(true).unwrap();
        stream
    });
    eventually(|| {
        unfinished.iter().any(|stream| {
            let mut start = [0; 12];
            let seen = stream.peek(&mut start);
            start == *b"HTTP/1.1 503" || seen.is_err_and(|error| error.kind() == ErrorKind::ConnectionReset)
        })
    });
    drop(unfinished);
    let create = || server.request("POST /v1/sessions").body(almost_whole.clone()).send();
    eventually(|| create().is_ok_and(|answer| answer.status() == 201));
}

#[test]
fn one_request_cannot_hold_a_large_model_for_long() {
    let server = Server::memory(&[]);
    server.ok("POST /v1/sessions", json!({"id": "s", "window": 640, "feed": {}}));
    assert_eq!(server.call("POST /v1/sessions/s/advance", json!({"rounds": 1_000_000})).0, 422);
}

#[test]
fn running_feeds_are_limited() {
    let server = Server::memory(&[]);
    let create = || server.call("POST /v1/sessions", json!({"policy": "ucb", "feed": {"interval_ms": 86_400_000}})).0;
    assert!((0..1_000).all(|_| create() == 201));
    assert_eq!(create(), 429);
}

#[test]
fn large_sessions_push_enough_others_out_of_the_cache() {
    let server = Server::memory(&["--cache-mb", "1"]);
    for (number, window) in [10; 40].into_iter().chain([100; 2]).enumerate() {
        server.ok("POST /v1/sessions", json!({"id": format!("s{number}"), "window": window}));
    }
    server.get("/v1/sessions/s39");
    let metrics = server.request("GET /metrics").send().unwrap().text().unwrap();
    assert!(metrics.contains("sbetc_session_loads_total 1"), "{metrics}");
}

#[test]
fn sessions_that_fit_only_when_packed_stay_in_memory_and_play_the_same() {
    let (tight, roomy) = (Server::memory(&["--cache-mb", "1"]), Server::memory(&[]));
    let history = steps(1, 60);
    let [packed, ready] = [&tight, &roomy].map(|server| {
        let settings = |id| json!({"id": format!("s{id}"), "policy": "adaptive", "cost": 0.01});
        (0..75).for_each(|id| drop(server.ok("POST /v1/sessions", settings(id))));
        let send = |id, steps| server.ok(&format!("POST /v1/sessions/s{id}/batch"), json!({"steps": steps}));
        history.chunks(20).flat_map(|steps| (0..75).map(move |id| send(id, steps))).collect::<Vec<_>>()
    });
    assert!(packed == ready);
    let metrics = tight.request("GET /metrics").send().unwrap().text().unwrap();
    assert!(!metrics.contains("sbetc_session_loads_total"), "{metrics}");
}

#[test]
fn idle_sessions_leave_memory_and_come_back_the_same() {
    let server = Server::memory(&["--idle-seconds", "1"]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    server.ok("POST /v1/sessions/s/batch", json!({"steps": steps(1, 300)}));
    let before = server.whole("s");
    eventually(|| {
        std::thread::sleep(std::time::Duration::from_secs(3));
        assert_eq!(server.whole("s"), before);
        server.request("GET /metrics").send().unwrap().text().unwrap().contains("sbetc_session_loads_total")
    });
}
