//! Portfolio sessions, and their agreement with backtests.

use std::fmt::Write;
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::harness::Server;
use crate::support::{fails, json_of, succeeds};

const ASSETS: [&str; 5] = ["corn", "gold", "oil", "bond", "euro"];
const DAYS: usize = 500;

/// Each asset's carry predicts its return. It writes `prices.csv` and `carry.csv`, and returns each day's bars.
fn market(folder: &Path) -> Vec<Vec<Value>> {
    let (mut rng, mut state) = (ChaCha8Rng::seed_from_u64(1), [(100.0, 0.0); ASSETS.len()]);
    let mut files = [(); 2].map(|()| format!("time,{}", ASSETS.join(",")));
    let day = |day: usize| {
        let (time, mut bars) = (1_600_000_000 + 86_400 * day, Vec::new());
        files.iter_mut().for_each(|file| write!(file, "\n{time}").unwrap());
        for (asset, (price, carry)) in state.iter_mut().enumerate() {
            *price *= f64::exp(0.005 * (1 + asset) as f64 * (*carry + rng.random_range(-1.0..1.0)));
            *carry = 0.95 * *carry + rng.random_range(-0.1..0.1);
            let is_halted = asset == 1 && (400..420).contains(&day);
            let has_bar = asset == 0 || (day >= 20 * asset && rng.random_bool(0.95) && !is_halted);
            let values = [has_bar.then_some(*price), (has_bar && !day.is_multiple_of(3)).then_some(*carry)];
            for (file, value) in files.iter_mut().zip(values) {
                write!(file, ",{}", value.map(|value| value.to_string()).unwrap_or_default()).unwrap();
            }
            bars.extend(has_bar.then(
                || json!({"asset": ASSETS[asset], "time": time, "close": price, "features": {"carry": values[1]}}),
            ));
        }
        bars
    };
    let bars = (0..DAYS).map(day).collect();
    ["prices.csv", "carry.csv"]
        .iter()
        .zip(files)
        .for_each(|(name, text)| std::fs::write(folder.join(name), text).unwrap());
    bars
}

fn settings() -> Value {
    json!({
        "id": "s", "assets": ASSETS, "portfolio": {"max_weight": 0.6}, "short": true, "cost": 0.0005, "fill_delay": 1,
        "asset_features": ["carry"], "sizing": {"annual_volatility": 0.15, "max_leverage": 1.5},
    })
}

fn flags(folder: &Path) -> Vec<String> {
    let files = format!("--prices {0}/prices.csv --asset-feature carry={0}/carry.csv", folder.display());
    let options = "--join any --portfolio --max-weight 0.6 --short --cost 0.0005 --fill-delay 1 --max-leverage 1.5";
    format!("{files} {options}").split(' ').map(String::from).collect()
}

fn with<'a>(command: &[&'a str], flags: &'a [String]) -> Vec<&'a str> {
    command.iter().copied().chain(flags.iter().map(String::as_str)).collect()
}

#[test]
fn bars_through_a_restart_give_the_backtests_weights_and_equity() {
    let folder = tempfile::tempdir().unwrap();
    let (bars, store, weights) =
        (market(folder.path()), folder.path().join("store.db"), folder.path().join("weights.csv"));
    let flags = flags(folder.path());
    let result = json_of(&with(&["backtest", "--json", "--weights", weights.to_str().unwrap()], &flags));
    let mut server = Server::start(&store, &[]);
    server.ok("POST /v1/sessions", settings());
    let weights = std::fs::read_to_string(weights).unwrap();
    for (day, (bars, row)) in bars.iter().zip(weights.lines().skip(1)).enumerate() {
        if day == 333 {
            server.kill_and_restart(&store);
        }
        let signal = server.ok("POST /v1/sessions/s/bars", json!({"bars": bars, "complete": true}))["signal"].take();
        let live = ASSETS.map(|asset| signal["weights"][asset].as_f64().unwrap_or(0.0));
        assert!(row.split(',').skip(1).map(|cell| cell.parse::<f64>().unwrap()).eq(live), "day {day}");
        assert_eq!(signal["size"], live.iter().fold(0.0, |largest, weight| weight.abs().max(largest)));
        assert_eq!(signal["changed"], signal["orders"] != json!([]));
        assert!(signal["orders"].as_array().unwrap().iter().all(|order| order["to"].as_f64().unwrap().abs() <= 0.6));
    }
    let (session, score) = (server.get("/v1/sessions/s"), &result["policies"]["adaptive"]);
    assert!(
        session["account"]["equity"] == score["equity"]
            && score["sharpe"].as_f64() > result["equal_risk"]["sharpe"].as_f64()
    );
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));

    succeeds(&with(&["feed", "--url", &server.url, "--session", "fed"], &flags));
    assert_eq!(server.get("/v1/sessions/fed")["signal"], session["signal"]);

    let model = server.get("/v1/sessions/s/model");
    assert!(model["beliefs"][0]["summary"].as_str().unwrap().contains("carry"), "{model}");
    assert!(model["feature_beliefs"][0]["weight"].as_f64() > Some(0.9), "{model}");
    let explanation = server.get("/v1/sessions/s/explanation");
    for (asset, reason) in ASSETS.iter().zip(explanation["assets"].as_array().unwrap()) {
        assert_eq!(reason["weight"], session["signal"]["weights"][asset].as_f64().unwrap_or(0.0));
        assert!(
            reason["asset"] == *asset
                && reason["volatility"].as_f64() > Some(0.0)
                && reason["ideal_weight"].is_number()
        );
    }
    assert!(explanation["summary"].as_str().unwrap().contains("against a target of 15.0%"), "{explanation}");
}

#[test]
fn the_explanation_names_the_cost_that_keeps_a_worse_looking_position() {
    let server = Server::memory(&[]);
    server.ok("POST /v1/sessions", json!({"id": "s", "policy": "adaptive", "cost": 1, "feed": {}}));
    let is_outranked = |_: &u32| {
        let signal = server.ok("POST /v1/sessions/s/advance", "{}")["signal"].take();
        let predictions: Vec<f64> = serde_json::from_value(signal["predictions"].clone()).unwrap();
        signal["arm"] == 0 && signal["changed"] == false && predictions[1] > predictions[0].max(0.0)
    };
    assert!((0..2_000).find(is_outranked).is_some());
    let explanation = server.get("/v1/sessions/s/explanation");
    let rival = &explanation["assets"][1];
    assert!(rival["switch_cost"] == 2.0 && rival["switch_gain"].as_f64() < Some(2.0), "{explanation}");
    assert!(explanation["summary"].as_str().unwrap().starts_with("It stays with stock1"), "{explanation}");
    server.ok("PATCH /v1/sessions/s", json!({"paused": true}));
    assert!(server.get("/v1/sessions/s/explanation")["summary"].as_str().unwrap().contains("paused"));
}

#[test]
fn a_thousand_assets_fit_and_can_still_change() {
    let (server, names) = (Server::memory(&[]), |range: std::ops::Range<usize>| {
        range.map(|asset| format!("s{asset}")).collect::<Vec<_>>()
    });
    assert_eq!(server.call("POST /v1/sessions", json!({"assets": names(0..1_001), "portfolio": {}})).0, 422);
    server.ok("POST /v1/sessions", json!({"id": "s", "assets": names(0..1_000), "portfolio": {}}));
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut signal_after = |rounds: usize| {
        let step = |_| json!({"context": (0..1_000).map(|_| rng.random_range(-0.02..0.02)).collect::<Vec<f64>>()});
        server.ok("POST /v1/sessions/s/batch", json!({"steps": (0..rounds).map(step).collect::<Vec<_>>()}));
        server.get("/v1/sessions/s/signal")
    };
    assert!(signal_after(40)["weights"].as_object().unwrap().len() > 500);
    assert_eq!(server.call("PATCH /v1/sessions/s", json!({"add_assets": ["more"]})).0, 422);
    server.ok("PATCH /v1/sessions/s", json!({"remove_assets": names(0..500), "add_assets": names(1_000..1_500)}));
    let weights = signal_after(40)["weights"].take();
    let held_among = |range| names(range).iter().filter(|&name| !weights[name].is_null()).count();
    assert!(held_among(0..500) == 0 && held_among(1_000..1_500) > 100);
}

#[test]
fn settings_that_do_not_fit_a_portfolio_are_named() {
    let server = Server::memory(&[]);
    for (settings, cause) in [
        (json!({"portfolio": {}, "policy": "sb-etc"}), "needs policy adaptive"),
        (json!({"portfolio": {"max_weight": 0}}), "max_weight"),
        (json!({"portfolio": true}), "object"),
        (json!({"portfolio": {}, "arms": ["a"], "context_dim": 0}), "needs assets"),
        (json!({"asset_features": ["carry"]}), "need portfolio"),
        (json!({"portfolio": {}, "asset_features": ["x"], "features": ["x"]}), "tell them apart"),
        (json!({"fill_delay": 101}), "0 to 100"),
    ] {
        let (status, problem) = server.call("POST /v1/sessions", settings);
        assert!(status == 422 && problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert!(fails(&["backtest", "--portfolio"]).contains("--portfolio needs --prices"));
}
