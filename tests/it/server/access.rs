use super::harness::{Server, send};

#[test]
fn without_a_key_other_sites_are_refused() {
    let server = Server::memory(&[]);
    let status = |name, value: &str| send(server.request("POST /v1/sessions").header(name, value)).0;
    assert_eq!(status("origin", &server.url), 201);
    assert_eq!(
        [status("origin", "https://site.example"), status("origin", "null"), status("host", "site.example")],
        [403; 3]
    );
}

#[test]
fn keys_guard_the_data_but_not_the_probes() {
    let server = Server::memory(&["--api-key", "full", "--read-only-key", "reader"]);
    let statuses = |route| ["full", "reader", "wrong", ""].map(|key| send(server.request(route).bearer_auth(key)).0);
    assert_eq!(statuses("POST /v1/sessions"), [201, 403, 401, 401]);
    assert_eq!(statuses("GET /v1/sessions"), [200, 200, 401, 401]);
    assert_eq!(statuses("GET /metrics"), [200, 200, 401, 401]);
    assert_eq!(statuses("GET /readyz"), [200; 4]);
}

#[test]
fn keys_come_from_files_where_a_comment_is_no_key() {
    let folder = tempfile::tempdir().unwrap();
    let [full, reader] = ["full", "reader"].map(|key| {
        let file = folder.path().join(key);
        std::fs::write(&file, format!("# the bots\n#old\r\n{key}\r\n")).unwrap();
        file.display().to_string()
    });
    let server = Server::memory(&["--api-key-file", &full, "--read-only-key-file", &reader]);
    let status = |key| send(server.request("POST /v1/sessions").bearer_auth(key)).0;
    assert_eq!(["full", "reader", "#old"].map(status), [201, 403, 401]);
}

#[test]
fn no_auth_takes_any_host_but_no_other_site() {
    let server = Server::memory(&["--no-auth"]);
    let status = |name, value| send(server.request("GET /v1/sessions").header(name, value)).0;
    assert_eq!([status("host", "signals.example"), status("origin", "https://site.example")], [200, 403]);
}

#[test]
fn off_loopback_a_key_is_made_and_printed() {
    let server = Server::memory(&["--listen", "0.0.0.0:0"]);
    let link = server.log_line("#key=");
    assert_eq!(server.call("GET /v1/sessions", "").0, 401);
    assert_eq!(send(server.request("GET /v1/sessions").bearer_auth(link.split("#key=").nth(1).unwrap())).0, 200);
}

#[test]
fn requests_are_logged_and_counted_by_route_alone() {
    let server = Server::memory(&["--log-format", "json", "--log-level", "debug", "--api-key", "secret"]);
    send(server.request("GET /v1/sessions/secret?secret").bearer_auth("secret"));
    let line = server.log_line("\"request\"");
    assert!(line.contains("/v1/sessions/{id}") && !line.contains("secret"), "{line}");
    let metrics = server.request("GET /metrics").bearer_auth("secret").send().unwrap().text().unwrap();
    assert!(metrics.contains(r#"seconds_count{route="/v1/sessions/{id}",method="GET",status="404"} 1"#), "{metrics}");
}
