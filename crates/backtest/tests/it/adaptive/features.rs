//! A trader's own indicators.

use sbetc_market::Simulator;
use sbetc_policy::{Observation, Player, Terms};
use serde_json::{Value, json};

use super::markets::{SLOW, STRONG, Trial, adaptive, market, noise, trending};

fn useless(count: usize) -> impl Iterator<Item = Value> {
    (1..=count).map(|number| json!({"name": format!("useless{number}")}))
}

/// One stock, whose next return has a correlation of 0.24 with the first of ten features.
fn one_useful_feature(persistence: f64) -> Value {
    let features: Vec<Value> = [json!({"name": "useful", "c": [1, 0], "r": 0})].into_iter().chain(useless(9)).collect();
    json!({
        "gamma": [[persistence, 0], [1, 0]], "q": [[1.0 - persistence * persistence, 0], [0, 0]],
        "c": [[0, 0.24]], "r": [[1.0 - 0.24 * 0.24]], "features": features
    })
}

/// The player after 6,000 rounds in which `edit` changes the features, and its share of what knowing the useful one earns.
fn play(persistence: f64, edit: impl Fn(usize, f64) -> Option<f64>) -> (Player, f64) {
    let market = market(one_useful_feature(persistence));
    let (mut player, mut simulator) = (adaptive(1, 10, Terms::default()), Simulator::new(&market, 1, 0));
    let (mut expected, mut earned, mut possible) = (0.0, 0.0, 0.0);
    for round in 0..6_000 {
        simulator.advance(&market);
        let features: Vec<_> = simulator.features().iter().map(|value| edit(round, value.unwrap())).collect();
        earned += player
            .follow(&Observation { features: &features, ..Observation::of(simulator.context()) }, &[expected])
            .reward;
        possible += f64::abs(expected);
        expected = 0.24 * simulator.features()[0].unwrap();
    }
    (player, earned / possible)
}

#[test]
fn finds_one_useful_feature_among_ten_and_trades_on_how_long_it_lasts() {
    for (persistence, cost) in [(0.0, 0.0), (0.9, 0.3)] {
        let share = Trial { rounds: 6_000, ..Trial::at_cost(cost) }.share(one_useful_feature(persistence));
        assert!(share >= 0.85, "{persistence} at {cost}: {share}");
    }
}

#[test]
fn twenty_useless_features_cost_little() {
    for (trends, cost) in [(STRONG, 0.5), (SLOW, 0.3)] {
        let (trial, mut spec) = (Trial { runs: 2, ..Trial::at_cost(cost) }, trending(&trends));
        let without = trial.share(spec.clone());
        spec["features"] = useless(20).collect();
        let with = trial.share(spec);
        assert!(with >= 0.9 * without, "{trends:?}: {with} for {without}");
    }
}

#[test]
fn needs_no_scaling_or_centring() {
    let share = |scale: f64, offset: f64| play(0.0, |_, value| Some(offset + scale * value)).1;
    let plain = share(1.0, 0.0);
    assert!(plain > 0.85 && [share(1e-9, 0.0), share(-1e3, 1e9)].iter().all(|share| (share - plain).abs() < 1e-3));
}

#[test]
fn stands_missing_values_and_outliers() {
    let spoiled = |round: usize, value: f64| match round % 20 {
        1 => Some(1e12),
        7 => None,
        _ => Some(value),
    };
    // A tenth of the values are lost.
    let share = play(0.0, spoiled).1;
    assert!(share > 0.8, "{share}");
}

#[test]
fn says_which_feature_it_believes_and_for_how_long() {
    let names: Vec<String> = (0..10).map(|index| index.to_string()).collect();
    for (persistence, sign, summary) in [
        (0.0, 1.0, "Believed: a high value is followed by a rise in A for about 1 round."),
        (0.75, -1.0, "Believed: a high value is followed by a fall in A for about 4 rounds."),
    ] {
        let beliefs = play(persistence, |_, value| Some(sign * value)).0.model(&["A".into()], &names).feature_beliefs;
        assert_eq!(beliefs[0].summary, summary);
        assert!(beliefs[1..].iter().all(|belief| belief.weight < 0.5 && belief.summary.starts_with("Not believed")));
    }
}

#[test]
fn reads_a_level_by_its_changes() {
    let (mut player, mut level, mut expected) = (adaptive(1, 1, Terms::default()), 5_000.0, 0.0);
    let (mut earned, mut possible) = (0.0, 0.0);
    for shocks in noise(2, 2, 4_000) {
        level += shocks[1];
        let observation =
            Observation { features: &[Some(level)], context: &[expected + shocks[0]], ..Observation::of(&[]) };
        earned += player.follow(&observation, &[expected]).reward;
        possible += f64::abs(expected);
        expected = 0.25 * shocks[1];
    }
    assert!(earned > 0.85 * possible, "{earned} of {possible}");
}

#[test]
fn base_prices_replace_the_open_rounds_features() {
    let (mut player, _) = play(0.0, |_, value| Some(value));
    let mut arm_given = |value: f64| {
        player.open(&Observation { features: &[&[Some(value)], &[None; 9][..]].concat(), ..Observation::of(&[0.0]) });
        player.decide(&sbetc_policy::Start::default());
        (player.decision().arm, player.save().unwrap())
    };
    let (high, low) = (arm_given(2.0), arm_given(-2.0));
    assert_eq!((high.0, low.0), (0, 1));
    assert!(arm_given(2.0) == high);
}
