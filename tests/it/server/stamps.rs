//! Bars whose stamps differ, come too often, or run ahead.

use serde_json::{Value, json};

use super::bars::{BARS, bar, closed, codes, with_session};
use super::harness::Server;

fn at(asset: &str, time: impl Into<Value>, close: f64) -> Value {
    json!({"asset": asset, "time": time.into(), "close": close})
}

/// A stock's and a future's bars of one January day, as TradingView stamps them.
fn daily(day: u32) -> [Value; 2] {
    let close = 100.0 + f64::from(day % 3);
    [at("a", format!("2026-01-{day:02}T14:30:00Z"), close), at("b", format!("2026-01-{:02}T23:00:00Z", day - 1), close)]
}

fn session_codes(server: &Server) -> Vec<String> {
    codes(&server.get("/v1/sessions/s")).into_iter().map(Into::into).collect()
}

#[test]
fn mixed_stamps_are_named_and_an_interval_cures_them() {
    let server = with_session(json!({}));
    let answers: Vec<Value> = (5..=9).flat_map(daily).map(|bar| server.ok(BARS, bar)).collect();
    let alerts = answers.last().unwrap()["alerts"].as_array().unwrap();
    let alert = alerts.iter().find(|alert| alert["code"] == "mixed_stamps").unwrap();
    assert!(alert["detail"].as_str().unwrap().contains("bar_interval"));
    assert!(answers.iter().all(|answer| !codes(answer).contains(&"suspect_time")));

    server.ok(BARS, json!({"complete": true}));
    assert_eq!(server.ok("PATCH /v1/sessions/s", json!({"bar_interval": "24h"}))["bar_interval"], "1d");
    for day in 12..=14 {
        let [waiting, closing] = daily(day).map(|bar| server.ok(BARS, bar));
        assert_eq!((&waiting["waiting_for"], closed(&closing).len()), (&json!(["b"]), 1));
        assert_eq!(closing["signal"]["time"], format!("2026-01-{day}T00:00:00Z"));
        assert!(day == 12 || closing["alerts"] == json!([]), "{closing}");
    }
    let moved = server.moved("s");
    assert_eq!(moved.get("/v1/sessions/s/export"), server.get("/v1/sessions/s/export"));
    assert_eq!(daily(15).map(|bar| moved.ok(BARS, bar)), daily(15).map(|bar| server.ok(BARS, bar)));
    for (interval, status) in [(json!(null), 200), (json!("1d"), 200), (json!("1h"), 409), (json!("1M"), 422)] {
        assert_eq!(
            server.call("POST /v1/sessions", json!({"id": "s", "assets": ["a", "b"], "bar_interval": interval})).0,
            status
        );
    }
}

#[test]
fn stamps_a_second_apart_give_the_session_of_exact_ones() {
    let [exact, apart] = [0, 1].map(|lag| {
        let server = with_session(json!({"bar_interval": "1m", "policy": "adaptive"}));
        for minute in 0..40 {
            let (second, close) = (1_700_000_040 + 60 * minute, 100.0 + f64::from(minute % 7));
            server.ok(BARS, at("a", second - lag, close));
            assert_eq!(server.ok(BARS, at("b", second + lag, close))["alerts"], json!([]));
        }
        let step = |second: i32| json!({"time": 1_700_002_440 + second, "prices": [100, 100 + second / 30]});
        assert_eq!(server.ok("POST /v1/sessions/s/steps", step(lag)), server.ok("POST /v1/sessions/s/steps", step(2)));
        assert!(
            server.call("POST /v1/sessions/s/steps", step(30)).1["detail"]
                .as_str()
                .unwrap()
                .contains("bar_interval of 1m")
        );
        server
    });
    assert_eq!(apart.whole("s"), exact.whole("s"));
}

#[test]
fn bars_of_another_length_get_wrong_interval() {
    let server = with_session(json!({"bar_interval": "1d"}));
    for (bar, expected) in [
        (bar("a", 0, 100.0), vec![]),
        (bar("a", 1, 101.0), vec!["wrong_interval"]),
        (bar("b", 1, 50.0), vec![]),
        (bar("b", 1, 50.0), vec![]),
        (bar("b", 1, 51.0), vec!["revised_bar"]),
        (bar("b", 2, 50.0), vec!["wrong_interval"]),
    ] {
        assert_eq!(codes(&server.ok(BARS, &bar)), expected, "{bar}");
    }
    assert_eq!(session_codes(&server), ["silent_feed", "wrong_interval", "wrong_interval"]);
    assert_eq!(server.get("/v1/sessions/s/export")["steps"][0]["prices"], json!([100.0, 50.0]));

    let server = with_session(json!({"bar_interval": "1m"}));
    let hourly: Vec<Value> = (0..10).flat_map(|hour| ["a", "b"].map(|asset| bar(asset, 60 * hour, 1.0))).collect();
    assert_eq!(codes(&server.ok(BARS, json!({"bars": hourly}))), ["wrong_interval"]);
}

/// Returns a session that has had ten minutes of bars up to `last`, in seconds.
fn up_to(last: i64) -> Server {
    let server = with_session(json!({}));
    let bars: Vec<Value> = (0..10).flat_map(|ago| ["a", "b"].map(|asset| at(asset, last - 60 * ago, 1.0))).collect();
    server.ok(BARS, json!({"bars": bars}));
    server
}

const NINE_HOURS: i64 = 9 * 3_600;

#[test]
fn a_bar_that_jumps_ahead_of_the_clock_is_skipped() {
    let last = jiff::Timestamp::now().as_second() - 60;
    let server = up_to(last);
    let both = |second: i64| server.ok(BARS, json!({"bars": [at("a", second, 1.0), at("b", second, 1.0)]}));
    for resent_after in 0..3 {
        let answer = both(last + 60 + NINE_HOURS + resent_after);
        assert_eq!((closed(&answer), codes(&answer)), (vec![], vec!["suspect_time"; 2]));
    }
    assert_eq!(closed(&both(last + 60)), [10]);
    assert!(session_codes(&server).contains(&"suspect_time".into()));
    // Made-up bars may run on into the future, and so may those of a sender that keeps to its own clock.
    assert!((2..20).all(|minute| closed(&both(last + 60 * minute)).len() == 1));
    let ahead = up_to(last);
    let closings = [1, 2].map(|minute| {
        closed(&ahead.ok(BARS, json!({"bars": [at("a", last + NINE_HOURS + 60 * minute, 1.0)], "complete": true})))
    });
    assert_eq!(closings, [vec![], vec![10]]);
    let step = up_to(last).ok("POST /v1/sessions/s/steps", json!({"time": last + NINE_HOURS, "prices": [1, 1]}));
    assert!(codes(&step).contains(&"suspect_time"));
}

#[test]
fn the_true_bars_show_up_one_that_the_clock_could_not() {
    let last = 1_700_000_040;
    let server = up_to(last);
    server.ok(BARS, at("a", last + NINE_HOURS, 1.0));
    assert_eq!(codes(&server.ok(BARS, at("b", last + 60, 1.0))), ["suspect_time"]);
    assert_eq!(closed(&server.ok(BARS, at("a", last + 60, 1.0))), [10]);

    server.ok(BARS, json!({"bars": [at("a", last + NINE_HOURS, 1.0)], "complete": true}));
    let late = server.ok(BARS, at("a", last + 120, 1.0));
    assert_eq!(codes(&late), ["suspect_time", "late_bar"]);
    assert!(late["alerts"][0]["detail"].as_str().unwrap().contains("rewind to round 10"));
    assert!(!codes(&server.ok("POST /v1/sessions/s/rewind", json!({"to_round": 10}))).contains(&"suspect_time"));
}

#[test]
fn a_nightly_close_is_no_gap_but_a_lost_hour_is() {
    let (server, monday_open) = (with_session(json!({})), 1_767_623_400);
    let days = (0..12).filter(|day| day % 7 < 5);
    let bars = days
        .flat_map(|day| (0..26).map(move |bar| (day, bar)))
        .filter(|&(day, bar)| day != 9 || !(8..12).contains(&bar));
    let steps: Vec<Value> =
        bars.map(|(day, bar)| json!({"time": monday_open + 86_400 * day + 900 * bar, "prices": [1, 1]})).collect();
    let results = server.ok("POST /v1/sessions/s/batch", json!({"steps": steps}));
    let gaps = results["results"].as_array().unwrap().iter().filter(|result| codes(result) == ["gap"]);
    assert_eq!(gaps.map(|result| &result["signal"]["time"]).collect::<Vec<_>>(), ["2026-01-14T17:30:00Z"]);
}
