use serde_json::{Value, json};

use super::*;
use crate::market::{Market, MarketSpec, Simulator};

pub fn session(settings: Value) -> Session {
    Session::new(serde_json::from_value(settings).unwrap()).unwrap()
}

fn checked(session: &Session, step: Value) -> CheckedStep {
    serde_json::from_value::<Step>(step).unwrap().check(session.settings()).unwrap()
}

pub fn step(session: &mut Session, step: Value) -> Record {
    let step = checked(session, step);
    assert_eq!(session.admit(&step).unwrap(), Admission::New);
    session.apply(step).unwrap()
}

pub fn paper_path(seed: u64, rounds: usize) -> Vec<Vec<f64>> {
    let market = Market::new(MarketSpec::default()).unwrap();
    let mut simulator = Simulator::new(&market, seed, 0);
    let next = || {
        simulator.advance(&market);
        simulator.context().to_vec()
    };
    std::iter::repeat_with(next).take(rounds).collect()
}

fn passes_vector(file: &str) {
    let vector: Value = serde_json::from_str(file).unwrap();
    let rows = vector["rounds"].as_array().unwrap();
    let numbers = |value: &Value| serde_json::from_value::<Option<Vec<f64>>>(value.clone()).unwrap();
    let contexts: Vec<f64> = rows.iter().flat_map(|row| numbers(&row["context"]).unwrap()).collect();
    let root_mean_square = (contexts.iter().map(|value| value * value).sum::<f64>() / contexts.len() as f64).sqrt();
    let mut session = session(vector["session"].clone());
    for row in rows {
        let (signal, expected) = (session.signal(), numbers(&row["predictions"]));
        assert_eq!(json!([signal.round, signal.choice.arm]), json!([row["round"], row["arm"]]));
        assert_eq!(signal.predictions.as_ref().map(Vec::len), expected.as_ref().map(Vec::len));
        let scale = expected.iter().flatten().fold(root_mean_square, |scale, value| scale.max(value.abs()));
        for (actual, expected) in signal.predictions.iter().flatten().zip(expected.iter().flatten()) {
            assert!((actual - expected).abs() <= 1e-7 * scale, "round {}: {actual} is not {expected}", signal.round);
        }
        step(&mut session, json!({"context": row["context"], "reward": row["reward"]}));
    }
}

#[test]
fn passes_the_paper_vector() {
    passes_vector(include_str!("../../tests/vectors/paper.json"));
}

#[test]
fn passes_the_general_vector() {
    passes_vector(include_str!("../../tests/vectors/general.json"));
}

#[test]
fn passes_the_ill_conditioned_vector() {
    passes_vector(include_str!("../../tests/vectors/ill-conditioned.json"));
}

#[test]
fn costs_follow_the_arms_really_played() {
    let mut session = session(json!({"cost": 0.25, "short": true}));
    let outcomes = [0, 0, 3, 4, 4].map(|played| {
        let record = step(&mut session, json!({"context": [1.0, 2.0], "played": played}));
        (record.reward, record.cost)
    });
    assert_eq!(outcomes, [(1.0, 0.25), (1.0, 0.0), (-2.0, 0.5), (0.0, 0.25), (0.0, 0.0)]);
    assert_eq!(session.player().totals(), Totals { gross_reward: 0.0, net_reward: -1.0, costs: 1.0, sides_traded: 4 });
}

#[test]
fn only_the_arm_really_played_learns() {
    let mut session = session(json!({"window": 1}));
    step(&mut session, json!({"context": [1.0, 1.0]}));
    let record = step(&mut session, json!({"context": [1.0, 1.0], "played": 0}));
    let predictions = record.next.predictions.unwrap();
    assert_eq!((record.advised.arm, predictions[1]), (1, 0.0));
    assert!((predictions[0] - 3.0 / 3.1).abs() < 1e-12);
}

#[test]
fn prices_after_a_context_set_a_new_base() {
    let mut session = session(json!({"assets": ["a"]}));
    let rounds = [json!({"prices": [1]}), json!({"prices": [2]}), json!({"context": [0.5]}), json!({"prices": [8]})]
        .map(|content| step(&mut session, content).round);
    assert_eq!(rounds, [0, 1, 2, 0]);
    assert_eq!(step(&mut session, json!({"prices": {"a": 16}})).context, [std::f64::consts::LN_2]);
}

#[test]
fn the_first_prices_cannot_claim_a_round() {
    let session = session(json!({}));
    assert_eq!(session.admit(&checked(&session, json!({"round": 1, "prices": [1, 1]}))).unwrap_err().expected_round, 0);
}

#[test]
fn warns_only_when_lambda_swamps_the_data() {
    let warnings = |scale: f64, lambda: f64| {
        let mut session = session(json!({"lambda": lambda}));
        for context in paper_path(1, 100) {
            step(&mut session, json!({"context": [context[0] * scale, context[1] * scale]}));
        }
        session.warnings()
    };
    assert!(warnings(1.0, 0.1).is_empty());
    let warning = warnings(1e-4, 0.1).remove(0);
    let suggested = warning.split("Try lambda ").nth(1).unwrap().split(',').next().unwrap();
    assert!(warnings(1e-4, suggested.parse().unwrap()).is_empty(), "{warning}");
}

#[test]
fn reports_a_gap_wherever_it_falls() {
    for (clocks, gaps) in
        [(["10:00", "10:01", "14:00"], 1), (["10:00", "14:00", "14:01"], 1), (["10:00", "10:01", "10:02"], 0)]
    {
        let mut session = session(json!({}));
        for clock in clocks {
            step(&mut session, json!({"time": format!("2026-01-05T{clock}:00Z"), "prices": [1, 1]}));
        }
        assert_eq!(session.warnings().iter().filter(|warning| warning.contains("1 gap,")).count(), gaps, "{clocks:?}");
    }
}

#[test]
fn weekends_are_no_gaps_in_daily_bars() {
    let warnings = |skipped: fn(&u64) -> bool| {
        let mut session = session(json!({}));
        for day in (0..60).filter(|day| !skipped(day)) {
            step(&mut session, json!({"time": 1_704_067_200 + 86_400 * day, "prices": [1, 1]}));
        }
        session.warnings().len()
    };
    assert_eq!([warnings(|day| day % 7 > 4), warnings(|day| *day == 30)], [0, 1]);
}

#[test]
fn warns_of_prices_sent_as_returns_and_of_splits() {
    let warning = |field: &str, last: f64| {
        let mut session = session(json!({"policy": "adaptive", "assets": ["a"]}));
        [100.0; 60].into_iter().chain([last]).for_each(|price| drop(step(&mut session, json!({field: [price]}))));
        session.warnings().concat()
    };
    assert!(warning("context", 101.0).contains("send them as prices"));
    assert!(warning("prices", 10.0).contains("split"));
    assert_eq!(warning("prices", 101.0), "");
}

#[test]
fn warns_when_only_the_cost_keeps_a_position() {
    let mut session = session(json!({"policy": "adaptive", "assets": ["a"], "cost": 100}));
    for context in paper_path(1, 200) {
        let record = step(&mut session, json!({"context": [context[0]], "played": 0}));
        let holds_a_loser = record.round >= 30 && record.next.predictions.unwrap()[0] < 0.0;
        assert_eq!(session.warnings().concat().contains("predicted to lose"), holds_a_loser);
    }
}

#[test]
fn says_when_there_is_no_edge() {
    let evidence = |market| {
        let mut session = session(json!({"feed": {"market": market}, "cost": 0.05}));
        (0..2_000).for_each(|_| drop(session.advance(None).unwrap()));
        session.evidence()
    };
    assert!(evidence("noise").starts_with("No edge"));
    assert!(evidence("paper").contains("unlikely to be luck"));
}

#[test]
fn a_feed_keeps_its_path_across_releases() {
    let golden =
        [-1.173_953_512_519_726_7, 0.197_220_726_297_970_6, -1.985_091_674_186_212_8, -0.576_876_644_288_990_5];
    assert_eq!(paper_path(1, 2).concat(), golden);
}
