use serde_json::json;
use tempfile::TempDir;

use super::harness::{Server, closes, eventually};
use crate::support::{fails, succeeds};

#[test]
fn the_demo_runs_by_itself_until_paused() {
    let server = Server::memory(&["--demo"]);
    server.ok("PUT /v1/sessions/demo/feed", json!({"interval_ms": 5}));
    eventually(|| server.get("/v1/sessions/demo")["signal"]["phase"] == "exploit");
    let paused = server.ok("PUT /v1/sessions/demo/feed", json!({"interval_ms": null}))["rounds"].as_u64().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(100));
    let advance = json!({"rounds": 3, "round": paused + 1});
    assert_eq!(server.ok("POST /v1/sessions/demo/advance", &advance)["rounds"], paused + 3);
    assert_eq!(server.call("POST /v1/sessions/demo/advance", &advance).1["expected_round"], paused + 4);
}

#[test]
fn the_feed_client_plays_the_same_game_as_a_built_in_feed() {
    let server = Server::memory(&[]);
    for rounds in ["50", "120"] {
        succeeds(&[
            "feed",
            "--url",
            &server.url,
            "--market",
            "sde",
            "--seed",
            "7",
            "--rounds",
            rounds,
            "--session",
            "bot",
        ]);
    }
    assert!(
        fails(&["feed", "--url", &server.url, "--market", "paper", "--session", "bot"]).contains("different context")
    );
    server.ok("POST /v1/sessions", json!({"id": "own", "feed": {"market": "sde", "seed": 7}}));
    server.ok("POST /v1/sessions/own/advance", json!({"rounds": 120}));
    assert_eq!(server.whole("bot")[1..], server.whole("own")[1..]);
}

/// A server, and a folder for the price files that it is fed.
struct Bench {
    server: Server,
    folder: TempDir,
}

type Row = (String, [f64; 2]);

impl Bench {
    fn new() -> Self {
        Self { server: Server::memory(&[]), folder: tempfile::tempdir().unwrap() }
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    /// NaN gives a blank cell.
    fn write(&self, name: &str, header: &str, rows: &[Row]) -> String {
        let lines: String = rows.iter().map(|(time, [a, b])| format!("{time},{a},{b}\n").replace("NaN", "")).collect();
        std::fs::write(self.path(name), format!("time,{header}\n{lines}")).unwrap();
        self.path(name)
    }

    fn feed<T>(&self, run: fn(&[&str]) -> T, session: &str, rows: &[Row], flags: &[&str]) -> T {
        let prices = self.write("prices.csv", "A,B", rows);
        run(&[&["feed", "--url", &self.server.url, "--session", session, "--prices", &prices], flags].concat())
    }

    /// The model and the history.
    fn learned(&self, session: &str) -> Vec<serde_json::Value> {
        self.server.whole(session)[1..].to_vec()
    }

    fn rounds(&self, session: &str) -> u64 {
        self.server.get(&format!("/v1/sessions/{session}"))["rounds"].as_u64().unwrap()
    }
}

#[test]
fn the_feed_client_plays_the_arms_of_a_price_backtest() {
    let (bench, whole) = (Bench::new(), closes(1, 301));
    let mut ragged = whole.clone();
    (0..40).chain(150..153).for_each(|row| ragged[row].1[0] = f64::NAN);
    ragged[300].1[1] = f64::NAN;
    let sparse: Vec<Row> = closes(2, 301).into_iter().skip(5).step_by(3).collect();
    let (features, signals) = (bench.write("features.csv", "x,y", &sparse), bench.path("signals.csv"));
    let arms = |csv: String| {
        let column = csv.split(',').position(|name| name == "arm").unwrap();
        csv.lines().skip(1).map(|line| line.split(',').nth(column).unwrap().to_owned()).collect::<Vec<_>>()
    };
    for policy in ["sb-etc", "adaptive"] {
        for (rows, joining) in [(&whole, &[][..]), (&ragged, &["--join", "any", "--features", &features])] {
            let id = format!("{policy}-{}", joining.len());
            let game = [&["--policy", policy, "--cost", "0.0001", "--short", "--lambda", "1e-6"], joining].concat();
            let (_, warnings) = bench.feed(succeeds, &id, rows, &game);
            succeeds(
                &[&["backtest", "--signals", &signals, "--prices", &bench.path("prices.csv")], &game[..]].concat(),
            );
            let history = bench.server.request(&format!("GET /v1/sessions/{id}/steps?format=csv"));
            let live = arms(history.send().unwrap().text().unwrap());
            assert_eq!((live.len(), live), (300, arms(std::fs::read_to_string(&signals).unwrap())));
            if !joining.is_empty() {
                assert!(warnings.contains("[missing_price, the last of 43]"), "{warnings}");
                assert_eq!(warnings.matches("B had no bar").count(), 1, "{warnings}");
                let round = &bench.server.get(&format!("/v1/sessions/{id}/steps?after=5&limit=1"))["steps"][0];
                assert_eq!(round["features"], json!(sparse[0].1));
            }
        }
    }
}

#[test]
fn overlapping_files_continue_a_session() {
    let (bench, rows) = (Bench::new(), closes(1, 700));
    bench.feed(succeeds, "whole", &rows, &[]);
    let parts =
        [(0..100, "0", 0), (0..100, "60", 60), (30..120, "999", 119), (120..700, "650", 650), (600..700, "999", 699)];
    for (part, last_round, rounds) in parts {
        let (_, warnings) = bench.feed(succeeds, "parts", &rows[part], &["--rounds", last_round]);
        assert!(!warnings.contains("_bar"), "{warnings}");
        assert_eq!(bench.rounds("parts"), rounds);
    }
    assert!(bench.feed(succeeds, "parts", &rows[..50], &[]).1.contains("0 later rows"));
    assert_eq!(bench.learned("parts"), bench.learned("whole"));
}

#[test]
fn a_revised_close_is_reported_and_restated_prices_are_refused() {
    let (bench, mut rows) = (Bench::new(), closes(1, 60));
    bench.feed(succeeds, "live", &rows[..40], &[]);
    let after_a_split: Vec<Row> = rows.iter().map(|(time, [a, b])| (time.clone(), [*a, b / 1.1])).collect();
    assert!(bench.feed(fails, "live", &after_a_split, &[]).contains(r#"different prices for "B""#));
    assert_eq!(bench.rounds("live"), 39);

    rows[38].1[0] *= 1.001;
    rows[39].1[0] *= 2.0;
    let (_, warnings) = bench.feed(succeeds, "live", &rows, &[]);
    assert!(warnings.contains("round 39") && warnings.contains("[revised_bar, the last of 2]"), "{warnings}");
    assert_eq!(bench.rounds("live"), 59);
}

#[test]
fn prices_that_the_reader_rescales_teach_no_false_return() {
    let (bench, prices) = (Bench::new(), closes(1, 61));
    let change = |pair: &[Row]| (pair[1].0.clone(), [0, 1].map(|asset| pair[1].1[asset] / pair[0].1[asset] - 1.0));
    let (returns, flags) = (prices.windows(2).map(change).collect::<Vec<_>>(), ["--returns", "simple"]);
    bench.feed(succeeds, "live", &returns[..40], &flags);
    assert!(bench.feed(fails, "live", &returns[45..], &flags).contains("must include its last bar"));
    bench.feed(succeeds, "live", &returns[30..], &flags);
    let steps = bench.server.get("/v1/sessions/live/steps?limit=100")["steps"].clone();
    for (round, (_, expected)) in returns[1..].iter().enumerate() {
        assert!((steps[round]["context"][0].as_f64().unwrap() - expected[0].ln_1p()).abs() < 1e-12, "{round}");
    }
}

#[test]
fn a_warm_up_learns_but_earns_nothing() {
    let (bench, rows) = (Bench::new(), closes(1, 300));
    let (live, warm) = (["--policy", "adaptive"], ["--policy", "adaptive", "--warm-up"]);
    let (report, _) = bench.feed(succeeds, "live", &rows[..200], &warm);
    assert!(report.contains("199 rounds, gross reward 0.000000, net reward 0.000000, 0 sides"), "{report}");
    assert!(report.contains("in round 200 (exploit)"), "{report}");

    let holds_after = |last: &usize| {
        bench.feed(succeeds, "live", &rows[..=*last], &live);
        bench.server.get(&format!("/v1/sessions/live/steps?after={}", last - 1))["steps"][0]["action"] == "buy"
    };
    let last = (200..299).find(holds_after).unwrap();
    assert!(bench.feed(fails, "live", &rows, &warm).contains("holds a position"));
    assert_eq!(bench.rounds("live"), last as u64);
    assert!(fails(&["feed", "--url", &bench.server.url, "--warm-up"]).contains("--prices"));
}

#[test]
fn made_up_prices_may_run_into_the_future() {
    let bench = Bench::new();
    let rows: Vec<Row> = (2200..).zip(closes(1, 20)).map(|(year, row)| (format!("{year}-01-01"), row.1)).collect();
    bench.feed(succeeds, "ahead", &rows[..10], &[]);
    assert!(bench.feed(succeeds, "ahead", &rows[5..], &[]).1.contains("[suspect_time, the last of 10]"));
    assert_eq!(bench.rounds("ahead"), 19);
}

#[test]
fn rounds_with_no_time_cannot_be_continued_by_prices() {
    let bench = Bench::new();
    bench.server.ok("POST /v1/sessions", json!({"id": "untimed", "assets": ["A", "B"]}));
    bench.server.ok("POST /v1/sessions/untimed/steps", json!({"context": [0.1, 0.2]}));
    assert!(bench.feed(fails, "untimed", &closes(1, 5), &[]).contains("has no time"));
}

#[test]
fn a_feed_shows_its_markets_features_and_moves_with_them() {
    let server = Server::memory(&[]);
    let market = json!({"kind": "paper", "features": [{"name": "hint", "c": [1, 0, 0, 0]}]});
    server.ok("POST /v1/sessions", json!({"id": "s", "policy": "adaptive", "feed": {"market": market}}));
    server.ok("POST /v1/sessions/s/advance", json!({"rounds": 50}));
    let export = server.get("/v1/sessions/s/export");
    assert_eq!(export["settings"]["features"], json!(["hint"]));
    assert!(export["steps"][49]["features"][0].is_f64());
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));
}
