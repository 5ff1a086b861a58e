//! Backtests of a general bandit.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::backtests::result_of;
use super::harness::Server;

const ROUNDS: usize = 600;

/// Returns two arms' rewards, and a hint that comes a round before the part of them that it tells of.
fn table(seed: u64, strength: impl Fn(usize) -> f64, noise: f64) -> (Vec<[f64; 2]>, Vec<f64>) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let hints: Vec<f64> = (0..=ROUNDS).map(|_| rng.random_range(-1.0..1.0)).collect();
    let mut row = |round: usize| {
        [1.0, -1.0].map(|sign| sign * strength(round) * hints[round] + noise * rng.random_range(-1.0..1.0))
    };
    ((0..ROUNDS).map(&mut row).collect(), hints[1..].to_vec())
}

fn backtest(server: &Server, (rewards, hints): &(Vec<[f64; 2]>, Vec<f64>), policy: &str, cost: f64) -> Value {
    let rewards: String = rewards.iter().map(|[north, south]| format!("{north},{south}\n")).collect();
    let hints: String = hints.iter().map(|hint| format!("{hint}\n")).collect();
    let request = json!({
        "rewards": [{"name": "rewards.csv", "content": format!("north,south\n{rewards}")}],
        "features": [{"name": "hints.csv", "content": format!("hint\n{hints}")}],
        "policy": policy, "cost": cost, "series": "plain",
    });
    result_of(server, &server.ok("POST /v1/backtests", request))
}

#[test]
fn it_plays_the_arms_that_a_live_session_does() {
    let (server, data) = (Server::memory(&[]), table(1, |_| 1.0, 0.5));
    for policy in ["adaptive", "sb-etc", "ucb"] {
        let result = backtest(&server, &data, policy, 0.05);
        let mut settings = result["series"]["settings"].clone();
        (settings["id"], settings["policy"]) = (json!(policy), json!(policy));
        let mut arm = server.ok("POST /v1/sessions", settings)["signal"]["arm"].as_u64().unwrap() as usize;
        for (round, (rewards, hint)) in data.0.iter().zip(&data.1).enumerate() {
            assert_eq!(result["series"]["policies"][policy]["arm"][round], ["north", "south"][arm], "{policy} {round}");
            let step = json!({"reward": rewards[arm], "features": [hint]});
            arm = server.ok(&format!("POST /v1/sessions/{policy}/steps"), step)["signal"]["arm"].as_u64().unwrap()
                as usize;
        }
        let live = server.get(&format!("/v1/sessions/{policy}"))["totals"]["net_reward"].as_f64().unwrap();
        assert!((live - result["policies"][policy]["total_reward"].as_f64().unwrap()).abs() < 1e-9);
    }
}

#[test]
fn the_verdict_tells_a_forecast_from_luck_a_copy_and_an_effect_that_has_ended() {
    let server = Server::memory(&[]);
    let judged = |data| {
        let score = &backtest(&server, &data, "adaptive", 0.0)["policies"]["adaptive"];
        (score["verdict"].as_str().unwrap().to_owned(), score["reasons"][0].as_str().unwrap().to_owned())
    };
    assert_eq!(judged(table(2, |_| 1.0, 0.5)).0, "edge");
    assert!((0..20).all(|seed| judged(table(seed, |_| 0.0, 0.5)).0 == "no-edge"));
    let (verdict, reason) = judged(table(3, |_| 1.0, 0.0));
    assert!(verdict == "suspect" && reason.contains("hint looks like a copy"), "{reason}");
    let (verdict, reason) = judged(table(4, |round| f64::from(round < ROUNDS / 2), 0.5));
    assert!(verdict == "no-edge" && reason.contains("ended around round"), "{reason}");
}
