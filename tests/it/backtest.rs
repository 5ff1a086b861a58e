//! Backtests on markets.

use sbetc_market::{Market, MarketSpec, Simulator, true_weights};
use sbetc_policy::{Arms, Game, Observation, Player, PolicyKind, Terms};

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
    assert!(fails(&["backtest", "--lambda", "0"]).contains("--lambda is 0: it must be above 0"));
    assert!(fails(&["backtest", "--market", r#"{"gamma": [[2]], "q": [[1]], "c": [[1]]}"#]).contains("unstable"));
}

#[test]
fn a_wrong_arm_costs_no_more_than_theorem_1_allows() {
    let market = Market::new(MarketSpec::default()).unwrap();
    let truth = true_weights(&market, 10).remove(0).insert_row(2, 0.0);
    let game = Game::plain(Arms::of(&market, false), 2);
    let (mut learner, mut simulator) =
        (Player::new(PolicyKind::SbEtc, &game, Terms::default(), None).unwrap(), Simulator::new(&market, 1, 0));
    let (mut lagged, mut wrong_arms) = (vec![0.0; 20], 0);
    for round in 1..2_000 {
        let arm = learner.decision().arm;
        let features = nalgebra::DVector::from_iterator(21, lagged.iter().copied().chain([1.0]));
        let expected = &truth * &features;
        let error = |arm: usize| {
            (truth.row(arm) - nalgebra::RowDVector::from_row_slice(&learner.lag_weights(arm).unwrap())).norm()
        };
        if round > 30 && arm != expected.imax() {
            wrong_arms += 1;
            assert!(expected.max() - expected[arm] <= (error(arm) + error(expected.imax())) * features.norm());
        }
        simulator.advance(&market);
        learner.follow(&Observation::of(simulator.context()), simulator.context());
        lagged = [&lagged[2..], simulator.context()].concat();
    }
    assert!(wrong_arms > 0);
}

#[test]
fn a_holding_whose_prices_end_is_settled_and_the_backtest_goes_on() {
    let (folder, file) =
        (tempfile::tempdir().unwrap(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/prices/delisted.csv"));
    let path = folder.path().join("weights.csv");
    let flags =
        ["--join", "any", "--policy", "adaptive", "--cost", "0.001", "--json", "--weights", path.to_str().unwrap()];
    let warnings = json_of(&[&["backtest", "--prices", file], &flags[..]].concat())["warnings"].to_string();
    assert!(
        warnings.contains("A was held when its prices ended at 2025-07-19") && warnings.contains("on 2025-08-18"),
        "{warnings}"
    );
    let weights = std::fs::read_to_string(path).unwrap();
    let last_held = weights.lines().rfind(|row| row.split(',').nth(1) == Some("1.0"));
    assert!(last_held.unwrap().starts_with("2025-08-18"));
}

#[test]
fn a_cost_may_name_an_asset_of_the_files_that_is_not_used() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/prices/delisted.csv");
    let with = |flags: &[&'static str]| [&["backtest", "--json", "--prices", file, "--asset-cost"], flags].concat();
    for flags in [&["A=0.1,B=0.002", "--join", "any", "--from", "2025-09"][..], &["A=0.1,B=0.002", "--assets", "B"]] {
        assert_eq!(json_of(&with(flags))["assets"], serde_json::json!(["B"]));
    }
    assert!(fails(&with(&["C=0.1", "--assets", "B"])).contains("names \"C\""));
}
