//! Backtests on markets, and the calibration of the verdict.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sbetc::internals::{
    Market, MarketSpec, Options, Panel, Policy, PolicyKind, PriceBacktest, Progress, SbEtc, Simulator, Switching, Time,
    true_weights,
};

use crate::support::{fails, json_of, sbetc};

#[test]
fn reproduces_the_reference_table() {
    // Regret of the oracle, sb-etc and UCB, and sb-etc's excess, from an independent implementation's 1,000 runs.
    for (market, reference) in [("paper", [2406.0, 2679.0, 15825.0, 273.0]), ("sde", [2962.0, 3331.0, 44434.0, 370.0])]
    {
        let scores = &json_of(&["backtest", "--market", market, "--runs", "100", "--json"])["policies"];
        let cells = [("oracle", "regret"), ("sb-etc", "regret"), ("ucb", "regret"), ("sb-etc", "excess_regret")];
        for ((policy, figure), expected) in cells.into_iter().zip(reference) {
            let [mean, error] = ["mean", "std_error"].map(|field| scores[policy][figure][field].as_f64().unwrap());
            assert!((mean - expected).abs() < 4.0 * error, "{market} {policy} {figure}: {mean} ± {error}");
        }
    }
}

#[test]
fn threads_change_no_bit() {
    let run = |threads| {
        sbetc()
            .env("RAYON_NUM_THREADS", threads)
            .args(["backtest", "--runs", "150", "--rounds", "99", "--json"])
            .output()
            .unwrap()
    };
    assert!(run("1").status.success() && run("1") == run("3"));
}

#[test]
fn bad_flags_name_the_cause() {
    assert!(fails(&["backtest", "--lambda", "0"]).contains("above 0"));
    assert!(fails(&["backtest", "--market", r#"{"gamma": [[2]], "q": [[1]], "c": [[1]]}"#]).contains("unstable"));
}

#[test]
fn a_wrong_arm_costs_no_more_than_theorem_1_allows() {
    let market = Market::new(MarketSpec::default()).unwrap();
    let truth = true_weights(&market, 10).remove(0).insert_row(2, 0.0);
    let (mut learner, mut simulator, arms) =
        (SbEtc::new(3, 2, 10, 0.1), Simulator::new(&market, 1, 0), market.arms(false));
    let (mut lagged, mut wrong_arms) = (vec![0.0; 20], 0);
    for round in 1..2_000 {
        let arm = learner.choose(&Switching { arms, held: None, cost_per_side: 0.0 }).arm;
        let features = nalgebra::DVector::from_iterator(21, lagged.iter().copied().chain([1.0]));
        let expected = &truth * &features;
        let error = |arm: usize| {
            (truth.row(arm) - nalgebra::RowDVector::from_row_slice(learner.models()[arm].weights())).norm()
        };
        if round > 30 && arm != expected.imax() {
            wrong_arms += 1;
            assert!(expected.max() - expected[arm] <= (error(arm) + error(expected.imax())) * features.norm());
        }
        simulator.advance(&market);
        learner.learn(simulator.context(), arm, arms.earnings(arm, simulator.context()));
        lagged = [&lagged[2..], simulator.context()].concat();
    }
    assert!(wrong_arms > 0);
}

/// Of 60 seeds, those in which each policy gets `edge`. `next` gives a log return and a pricing error, in percent.
fn edges(next: impl Fn(&mut ChaCha8Rng, &mut f64) -> (f64, f64)) -> [usize; 2] {
    let mut edges = [0; 2];
    for seed in 0..60 {
        let (mut rng, mut memory, mut levels) = (ChaCha8Rng::seed_from_u64(seed), [0.0; 2], [0.0; 2]);
        let close = |cell: usize| {
            let (change, error) = next(&mut rng, &mut memory[cell % 2]);
            levels[cell % 2] += change;
            (0.01 * (levels[cell % 2] + error)).exp()
        };
        let closes = (0..6_000).map(close).collect();
        let panel = Panel {
            assets: vec!["a".into(), "b".into()],
            times: (0..3_000).map(Time).collect(),
            closes,
            notes: Vec::new(),
        };
        let policies = vec![PolicyKind::SbEtc, PolicyKind::Adaptive];
        let options = Options { policies, window: 10, lambda: 1e-4, cost: 0.0, short: false, seed: 1 };
        let result = PriceBacktest::new(panel, options).unwrap().run(&Progress::default()).unwrap();
        for (count, (_, score)) in edges.iter_mut().zip(&result.policies) {
            *count += usize::from(score.judgement.verdict.to_string() == "edge");
        }
    }
    edges
}

fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}

fn one_asset_follows_the_other() -> impl Fn(&mut ChaCha8Rng, &mut f64) -> (f64, f64) {
    let (cell, leader) = (std::cell::Cell::new(0), std::cell::Cell::new(0.0));
    move |rng, _| match cell.replace(cell.get() + 1) % 2 {
        0 => (0.4 * leader.get() + normal(rng), 0.0),
        _ => {
            leader.set(normal(rng));
            (leader.get(), 0.0)
        }
    }
}

#[test]
fn random_walks_and_artefacts_get_no_edge() {
    for (kind, edges) in [
        ("walk", edges(|rng, _| (normal(rng), 0.0))),
        ("drift", edges(|rng, _| (normal(rng) + 0.1, 0.0))),
        ("bounce", edges(|rng, _| (normal(rng), if rng.random() { 0.7 } else { -0.7 }))),
        ("a market that closes first", edges(one_asset_follows_the_other())),
        ("bad prints", edges(|rng, _| (normal(rng), if rng.random_bool(0.01) { 15.0 * normal(rng) } else { 0.0 }))),
    ] {
        assert!(edges.iter().all(|&count| count <= 3), "{kind}: {edges:?}");
    }
}

#[test]
fn planted_signals_get_edge() {
    let momentum = edges(|rng, last| {
        *last = 0.25 * *last + normal(rng);
        (*last, 0.0)
    });
    let trend = edges(|rng, mean| {
        *mean = 0.95 * *mean + 0.13 * normal(rng);
        (*mean + normal(rng), 0.0)
    });
    assert!(momentum.iter().chain(&trend).all(|&count| count >= 54), "{momentum:?} {trend:?}");
}
