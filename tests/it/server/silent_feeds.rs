//! A feed that has stopped, or whose posts are refused, shows wherever its session does.

use serde_json::{Value, json};

use super::bars::{BARS, bar, codes, with_session};
use super::harness::{Server, eventually};

/// Returns whether the session, the overview and the metrics each say so.
fn is_silent(server: &Server) -> [bool; 3] {
    let metrics = server.request("GET /metrics").send().unwrap().text().unwrap();
    let count = metrics.lines().find_map(|line| line.strip_prefix("sbetc_silent_feeds ")).unwrap();
    let [session, glance] = [server.get("/v1/sessions/s"), server.get("/v1/overview?prefix=s")["sessions"][0].take()];
    [codes(&session).contains(&"silent_feed"), codes(&glance).contains(&"silent_feed"), count == "1"]
}

#[test]
fn a_feed_is_silent_from_when_its_next_bar_is_overdue_until_that_comes() {
    let (server, now) = (with_session(json!({"bar_interval": "1h"})), jiff::Timestamp::now().as_second());
    server.ok("POST /v1/sessions", json!({"id": "counted"}));
    server.ok("POST /v1/sessions/counted/steps", json!({"time": 1, "context": [0, 0]}));
    assert_eq!(is_silent(&server), [false; 3]);
    for (hours_ago, expected) in [(446 * 24, true), (4, true), (1, false)] {
        server.ok(BARS, json!({"asset": "a", "time": now - 3_600 * hours_ago, "close": 1}));
        eventually(|| is_silent(&server) == [expected; 3]);
        assert_eq!(server.get("/v1/sessions/s")["warnings"][0].as_str().unwrap().contains("silent"), expected);
    }
}

#[test]
fn what_an_inbox_refuses_or_skips_is_listed_on_its_session() {
    let server = with_session(json!({}));
    let inbox = format!("POST {}", server.ok("POST /v1/sessions/s/inbox", "")["path"].as_str().unwrap());
    let listed = |answer: Value| -> Vec<String> {
        let alerts = answer["alerts"].as_array().unwrap().iter();
        alerts
            .map(|alert| format!("{} {}", alert["code"].as_str().unwrap(), alert["detail"].as_str().unwrap()))
            .collect()
    };
    assert_eq!(server.call(&inbox, r#"{"ticker": "a", "close": {{close}}}"#).0, 400);
    assert_eq!(server.call(&inbox, bar("NASDAQ:a", 0, 1.0)).0, 422);
    server.ok(&inbox, bar("a", 0, 0.0));
    let alerts = listed(server.get("/v1/sessions/s"));
    assert!(
        matches!(&alerts[..], [refused, skipped] if refused.starts_with("refused_post") && refused.contains("NASDAQ:a") && skipped.starts_with("bad_price")),
        "{alerts:?}"
    );
    assert_eq!(listed(server.get("/v1/overview")["sessions"][0].take()), alerts);
    let bars: Vec<Value> = (0..=100).flat_map(|minute| ["a", "b"].map(|asset| bar(asset, minute, 1.0))).collect();
    server.ok(&inbox, json!({"bars": bars}));
    assert_eq!(codes(&server.get("/v1/sessions/s")), ["silent_feed"]);
}
