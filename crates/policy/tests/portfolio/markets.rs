//! The portfolio against the single position, on the simulated markets of `docs/costs.md` and on the paper's.

use sbetc_market::{Market, Simulator};
use sbetc_policy::{Observation, Player, PolicyKind};
use serde_json::{Value, json};

use crate::desk::{Desk, game, mean_and_std_dev};

/// Each stock's trend has a persistence and a standard deviation.
fn trending(trends: [(f64, f64); 2]) -> Value {
    let steps = trends.map(|(persistence, size)| size * size * (1.0 - persistence * persistence));
    let (gamma, identity) = ([[trends[0].0, 0.0], [0.0, trends[1].0]], [[1, 0], [0, 1]]);
    json!({"gamma": gamma, "q": [[steps[0], 0.0], [0.0, steps[1]]], "c": identity, "r": identity})
}

/// A fainter edge needs more runs to measure.
fn assert_no_worse(market: Value, cost: f64, runs: u64) {
    let market = Market::new(serde_json::from_value(market).unwrap()).unwrap();
    for short in [false, true] {
        let (game, mut sums) = (game(2, short), [0.0; 2]);
        for run in 0..runs {
            let mut desk = Desk { bars_per_year: None, max_leverage: 1.0, ..Desk::new(&game, cost) };
            let mut player = Player::new(PolicyKind::Adaptive, &game, desk.terms.clone(), None).unwrap();
            let (mut simulator, mut profits) = (Simulator::new(&market, 1, run), Vec::new());
            for _ in 0..10_000 {
                simulator.advance(&market);
                desk.play(&Observation::simulated(&simulator));
                let played = player.follow(&Observation::simulated(&simulator), simulator.payoffs());
                profits.push(played.reward - played.cost);
            }
            let (mean, std_dev) = mean_and_std_dev(&profits);
            sums = [sums[0] + desk.sharpe_ratio(), sums[1] + mean / std_dev];
        }
        assert!(sums[0] >= sums[1], "{sums:?} with short = {short}");
    }
}

#[test]
fn paper() {
    assert_no_worse(json!("paper"), 0.0, 2);
}

#[test]
fn strong() {
    assert_no_worse(trending([(0.95, 0.6), (0.8, 0.5)]), 0.5, 2);
}

#[test]
fn slow() {
    assert_no_worse(trending([(0.99, 0.15), (0.98, 0.2)]), 0.3, 4);
}

#[test]
fn slow_and_dear() {
    assert_no_worse(trending([(0.99, 0.15), (0.98, 0.2)]), 1.0, 8);
}

#[test]
fn faint() {
    assert_no_worse(trending([(0.995, 0.07), (0.99, 0.08)]), 0.1, 12);
}

#[test]
fn fast() {
    assert_no_worse(trending([(0.6, 0.7), (0.5, 0.6)]), 0.3, 12);
}
