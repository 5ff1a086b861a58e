use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::harness::{Server, closes, price_steps};
use crate::support::{json_of, succeeds};

pub const BARS: &str = "POST /v1/sessions/s/bars";
const ASSETS: [&str; 2] = ["a", "b"];

pub fn with_session(settings: Value) -> Server {
    let server = Server::memory(&[]);
    create(&server, settings);
    server
}

pub fn create(server: &Server, mut settings: Value) {
    (settings["id"], settings["assets"]) = (json!("s"), json!(ASSETS));
    server.ok("POST /v1/sessions", settings);
}

pub fn bar(asset: &str, minute: u64, close: f64) -> Value {
    json!({"asset": asset, "time": 1_700_000_040 + 60 * minute, "close": close})
}

pub fn codes(answer: &Value) -> Vec<&str> {
    answer["alerts"].as_array().unwrap().iter().map(|alert| alert["code"].as_str().unwrap()).collect()
}

pub fn closed(answer: &Value) -> Vec<u64> {
    answer["closed"].as_array().unwrap().iter().map(|result| result["round"].as_u64().unwrap()).collect()
}

/// The bars of each time, some of them missing.
fn clean_feed(seed: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<Value>> {
    let bars_at = |(time, prices): (String, [f64; 2])| {
        let absent = rng.random_range(0..20);
        (0..2)
            .filter(|&asset| asset != absent)
            .map(|asset| json!({"asset": ASSETS[asset], "time": time, "close": prices[asset]}))
            .collect()
    };
    closes(seed, 120).into_iter().map(bars_at).collect()
}

/// One time's bars as a market might send them, ending with the right close for each.
fn mangle(bars: &[Value], earlier: &[Vec<Value>], rng: &mut ChaCha8Rng) -> Vec<Value> {
    let with = |bar: &Value, field: &str, value: Value| {
        let mut bar = bar.clone();
        bar[field] = value;
        bar
    };
    let (mut bars, mut sent) = (bars.to_vec(), Vec::new());
    bars.shuffle(rng);
    for (index, bar) in bars.iter().enumerate() {
        let wrong = with(bar, "close", json!(1));
        match rng.random_range(0..6) {
            0 => sent.push(with(&wrong, "closed", json!(false))),
            // Only while the round stays open can a bar be put right.
            1 if index == 0 => sent.push(wrong),
            _ => {}
        }
        sent.push(match rng.random_range(0..3) {
            0 => json!({"ticker": bar["asset"], "time": bar["time"], "price": bar["close"].to_string()}),
            1 => {
                json!({"symbol": bar["asset"], "time": bar["time"], "open": "1", "close": bar["close"], "volume": null})
            }
            _ => bar.clone(),
        });
        if let Some(old) = earlier.get(rng.random_range(0..3 * earlier.len() + 1)) {
            let other = with(&old[0], "asset", json!(ASSETS[rng.random_range(0..2)]));
            sent.push(if rng.random() { old[0].clone() } else { with(&other, "close", json!(2)) });
        }
        if rng.random_bool(0.2) {
            sent.push(bar.clone());
        }
    }
    sent
}

#[test]
fn a_mangled_feed_with_kills_ends_where_the_clean_one_does() {
    for seed in 0..6 {
        let (mut rng, folder) = (ChaCha8Rng::seed_from_u64(seed as u64), tempfile::tempdir().unwrap());
        let settings =
            json!({"policy": (["adaptive", "sb-etc"][seed % 2]), "cost": 0.0002, "short": true, "window": 2});
        let (feed, store) = (clean_feed(seed, &mut rng), folder.path().join("store.db"));
        let (clean, mut server) = (with_session(settings.clone()), Server::start(&store, &[]));
        clean.ok(BARS, json!({"bars": feed.concat(), "complete": true}));
        create(&server, settings);
        for (index, bars) in feed.iter().enumerate() {
            let mangled = mangle(bars, &feed[..index], &mut rng);
            if rng.random_bool(0.2) {
                let answer = server.ok(BARS, json!({"bars": ([vec![bar("other", 0, 1.0)], bars.clone()].concat())}));
                assert!(codes(&answer).contains(&"unknown_asset"));
            } else {
                for bar in mangled {
                    server.ok(BARS, bar);
                    if rng.random_bool(0.02) {
                        server.kill_and_restart(&store);
                    }
                }
            }
            server.ok(BARS, json!({"complete": true}));
        }
        assert_eq!(server.whole("s"), clean.whole("s"), "seed {seed}");
    }
}

#[test]
fn bars_give_the_signals_and_the_account_of_a_backtest_that_joins_on_any_time() {
    let (mut rng, folder) = (ChaCha8Rng::seed_from_u64(1), tempfile::tempdir().unwrap());
    let mut feed = clean_feed(1, &mut rng);
    feed[..25].iter_mut().for_each(|bars| bars.retain(|bar| bar["asset"] == "a"));
    let line = |bar: &Value| {
        format!("{},{},{}\n", bar["time"].as_str().unwrap(), bar["asset"].as_str().unwrap(), bar["close"])
    };
    let [prices, signals] = ["prices.csv", "signals.csv"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&prices, "time,symbol,close\n".to_owned() + &feed.concat().iter().map(line).collect::<String>())
        .unwrap();
    for policy in ["adaptive", "sb-etc"] {
        let server = with_session(
            json!({"policy": policy, "cost": 0.0002, "short": true, "sizing": {"annual_volatility": 0.5}}),
        );
        for bars in &feed {
            bars.iter().for_each(|bar| drop(server.ok(BARS, bar)));
            server.ok(BARS, json!({"complete": true}));
        }
        let flags = [
            "backtest",
            "--prices",
            &prices,
            "--join",
            "any",
            "--policy",
            policy,
            "--cost",
            "0.0002",
            "--short",
            "--volatility",
            "0.5",
        ];
        succeeds(&[&flags[..], &["--signals", &signals]].concat());
        let csv = std::fs::read_to_string(&signals).unwrap();
        let [session, _, history] = server.whole("s");
        let live = history["steps"].as_array().unwrap().iter().map(|round| round["arm"].to_string());
        assert!(live.eq(csv.lines().skip(1).map(|line| line.split(',').nth(3).unwrap())), "{policy}");
        assert_eq!(
            session["account"]["equity"],
            json_of(&[&flags[..], &["--json"]].concat())["policies"][policy]["equity"]
        );
        assert_ne!(session["account"]["equity"], 1.0);
    }
}

#[test]
fn each_answer_says_what_happened_to_the_bars() {
    let server = with_session(json!({}));
    let first = server.ok(BARS, bar("a", 0, 100.0));
    assert_eq!((closed(&first), &first["waiting_for"]), (vec![], &json!(["b"])));
    assert_eq!(server.call("POST /v1/sessions/s/steps", json!({"context": [1, 2]})).0, 409);
    assert_eq!(closed(&server.ok(BARS, bar("b", 0, 50.0))), [0]);
    server.ok(BARS, bar("a", 1, 101.0));
    let later = server.ok(BARS, bar("a", 2, 102.0));
    assert_eq!(
        (closed(&later), codes(&later), &later["alerts"][1]["asset"]),
        (vec![1], vec!["late_signal", "missing_price"], &json!("b"))
    );
    assert_eq!(later["signal"]["time"], "2023-11-14T22:15:00Z");
    let before = server.whole("s");
    for (bar, expected) in
        [(bar("a", 1, 101.0), vec![]), (bar("a", 1, 99.0), vec!["revised_bar"]), (bar("b", 1, 51.0), vec!["late_bar"])]
    {
        assert_eq!(codes(&server.ok(BARS, json!({"bars": [bar], "complete": true}))), expected);
    }
    for (body, cause) in [
        (bar("other", 2, 1.0), "the assets are"),
        (bar("b", 40_000_000, 1.0), "far ahead"),
        (json!({"time": 1_700_000_160, "close": 1}), "asset is missing"),
        (json!({"asset": "b", "time": 1_700_000_160}), "close is missing"),
        (json!({"asset": "b", "time": 1_700_000_160, "close": 1, "funding": 2}), "funding"),
        (json!({"bars": [bar("b", 2, 50.0)], "warmup": true}), "warmup"),
    ] {
        let (status, problem) = server.call(BARS, body);
        assert!(status == 422 && problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert_eq!(server.whole("s"), before);
    let moved = server.moved("s");
    assert_eq!(moved.ok(BARS, bar("b", 2, 55.0)), server.ok(BARS, bar("b", 2, 55.0)));
    assert_eq!(server.whole("s")[2]["steps"][1]["context"][1], 1.1_f64.ln());
    let ahead = server.ok("POST /v1/sessions/s/steps", json!({"time": "2200-01-01", "prices": [102, 55]}));
    assert!(codes(&ahead).contains(&"suspect_time"));
}

#[test]
fn splits_and_dividends_are_no_losses() {
    let server = with_session(json!({}));
    let [mut split, mut dividend] = [bar("a", 1, 25.0), bar("b", 1, 49.0)];
    (split["split"], dividend["dividend"]) = (json!(4), json!("1"));
    let bars = [bar("a", 2, 25.0), bar("b", 2, 49.0), split, dividend, bar("a", 0, 100.0), bar("b", 0, 50.0)];
    let answer = server.ok(BARS, json!({"bars": bars}));
    assert_eq!((closed(&answer), codes(&answer)), (vec![0, 1, 2], vec![]));
    let history = server.whole("s")[2]["steps"].take();
    assert_eq!([&history[0]["context"], &history[1]["context"]], [&json!([0.0, 0.0]); 2]);
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));
}

#[test]
fn a_warm_up_learns_but_starts_flat() {
    for policy in ["adaptive", "sb-etc"] {
        let (server, steps) =
            (with_session(json!({"policy": policy, "cost": 0.0005, "lambda": 1e-6})), price_steps(1, 500));
        let warm_up = json!({"steps": steps[..300], "warm_up": true});
        let answers = server.ok("POST /v1/sessions/s/batch", &warm_up);
        assert_eq!(server.ok("POST /v1/sessions/s/batch", &warm_up), answers);
        let warm = server.get("/v1/sessions/s");
        assert_eq!(warm["totals"], json!({"gross_reward": 0.0, "net_reward": 0.0, "costs": 0.0, "sides_traded": 0}));
        assert_eq!(
            json!([warm["account"]["equity"], warm["edge"]["e_value"], warm["signal"]["phase"]]),
            json!([1.0, 1.0, "exploit"])
        );
        assert_eq!(warm["signal"]["changed"], warm["signal"]["action"] != "abstain");
        server.ok("POST /v1/sessions/s/batch", json!({"steps": steps[300..498]}));
        assert!(server.get("/v1/sessions/s")["account"]["equity"].as_f64().unwrap() > 1.0, "{policy}");
        assert_eq!(server.moved("s").whole("s"), server.whole("s"));
        let mut holding = steps[498].clone();
        holding["played"] = json!(0);
        server.ok("POST /v1/sessions/s/steps", holding);
        assert_eq!(server.call("POST /v1/sessions/s/batch", json!({"steps": [steps[499]], "warm_up": true})).0, 409);
    }
}

#[test]
fn a_round_that_a_warm_up_leaves_waiting_closes_live_and_orders_once() {
    let server = with_session(json!({"policy": "adaptive"}));
    let rising = |minute: u64| bar("a", minute, 1.01_f64.powi(minute as i32) * (1.0 + 0.004 * (minute % 2) as f64));
    let mut bars: Vec<Value> = (0..100).flat_map(|minute| [rising(minute), bar("b", minute, 1.0)]).collect();
    let last = bars.pop().unwrap();
    let order = |answer: Value| ["asset", "changed"].map(|field| answer["signal"][field].clone());
    assert_eq!(order(server.ok(BARS, json!({"bars": bars, "warm_up": true}))), [json!("a"), json!(true)]);
    assert_eq!(order(server.ok(BARS, last)), [json!("a"), json!(false)]);
}

#[test]
fn a_closed_bar_with_other_features_is_revised() {
    let server = with_session(json!({"features": ["f"]}));
    let round = |value: f64| {
        let mut first = bar("a", 0, 1.0);
        first["features"] = json!([value]);
        server.ok(BARS, json!({"bars": [first, bar("b", 0, 1.0)]}))
    };
    assert_eq!([round(1.0), round(1.0), round(2.0)].each_ref().map(codes), [vec![], vec![], vec!["revised_bar"]]);
}
