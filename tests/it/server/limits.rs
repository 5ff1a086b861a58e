use std::io::{Read, Write};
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
    assert!(exchange(&server, "GET /healthz HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 503"));
    assert_eq!(server.call("POST /v1/sessions", "").0, 429);
    assert_eq!(server.call("POST /v1/sessions/s/batch", json!({"steps": vec![json!({}); 100_001]})).0, 413);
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
