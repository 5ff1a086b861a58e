//! Trading with costs.

use sbetc_policy::{Observation, PolicyKind, Terms};
use serde_json::json;

use super::markets::{FAINT, FAST, SLOW, STRONG, Trial, adaptive, noise, path, trending};

#[test]
fn keeps_most_of_the_attainable_profit() {
    for (trends, cost, target) in
        [(STRONG, 0.5, 0.95), (SLOW, 0.3, 0.88), (SLOW, 1.0, 0.85), (FAINT, 0.1, 0.5), (FAST, 0.3, 0.85)]
    {
        let share = Trial::at_cost(cost).share(trending(&trends));
        assert!((target..1.0).contains(&share), "{trends:?} at {cost}: {share}");
    }
}

#[test]
fn keeps_it_where_assets_drive_each_other_and_swing() {
    for draw in 201..=204 {
        let share = Trial { runs: 1, ..Trial::at_cost(3.0) }.share(json!({"kind": "random", "draw": draw}));
        assert!(share > 0.9, "draw {draw}: {share}");
    }
}

/// The references are from value iteration on a grid of both forecasts. A rule that weighs one round falls far short.
#[test]
fn the_planner_earns_what_dynamic_programming_does() {
    for (trends, cost, short, best, shortsighted) in
        [(STRONG, 0.5, true, 3_148.0, 0.78), (SLOW, 1.0, false, 533.0, 0.0)]
    {
        let result =
            Trial { policy: PolicyKind::Oracle, short, runs: 32, ..Trial::at_cost(cost) }.on(trending(&trends));
        let (attainable, share) =
            (result.attainable_profit.unwrap(), result.policies[0].1.share_of_attainable.unwrap());
        assert!(
            (attainable.mean - best).abs() < 0.01 * best + 3.0 * attainable.std_error.unwrap(),
            "{}",
            attainable.mean
        );
        assert!((share - shortsighted).abs() < 0.03, "{share}");
    }
}

#[test]
fn at_no_cost_the_oracle_is_the_planner_and_noise_has_no_share() {
    let trial = |cost| Trial { policy: PolicyKind::Oracle, runs: 1, rounds: 500, ..Trial::at_cost(cost) };
    assert_eq!(trial(0.0).share(json!("paper")), 1.0);
    assert_eq!(trial(0.1).on(json!("noise")).policies[0].1.share_of_attainable, None);
}

#[test]
fn goes_flat_when_its_view_has_died() {
    for (trends, cost) in [(STRONG, 0.5), (FAST, 0.3), (STRONG, 2.0)] {
        let (mut before, mut after) = (0, 0);
        for seed in 0..3 {
            let mut player = adaptive(2, 0, Terms::with_cost(cost));
            for (round, context) in
                path(trending(&trends), seed, 2_000).iter().chain(&noise(2, seed + 10, 8_000)).enumerate()
            {
                let is_invested = player.decision().size > 0.0;
                player.follow(&Observation::of(context), context);
                before += u32::from(is_invested && (1_000..2_000).contains(&round));
                after += u32::from(is_invested && round >= 4_000);
            }
        }
        assert!(before > 1_500 && after <= 1_800, "{trends:?} at {cost}: {before} of 3,000, then {after} of 18,000");
    }
}

#[test]
fn avoids_the_asset_that_is_dear_to_trade() {
    let rounds_in_each = |costs: [f64; 2]| {
        let asset_costs = costs.map(Some).into();
        let (mut player, mut rounds) = (adaptive(2, 0, Terms { asset_costs, ..Terms::default() }), [0; 5]);
        for context in &path(trending(&[FAST[0]; 2]), 1, 3_000) {
            rounds[player.follow(&Observation::of(context), context).arm] += 1;
        }
        [rounds[0] + rounds[2], rounds[1] + rounds[3]]
    };
    let ([cheap, dear], [now_dear, now_cheap]) = (rounds_in_each([0.05, 3.0]), rounds_in_each([3.0, 0.05]));
    assert!(cheap > 10 * dear && now_cheap > 10 * now_dear, "{cheap} {dear} {now_dear} {now_cheap}");
}

/// A twentieth of each move against the market is given back the next day, which no one stock could show in time.
#[test]
fn many_assets_pool_a_faint_effect() {
    let (mut player, mut previous, mut expected) = (adaptive(24, 0, Terms::default()), vec![0.0; 24], [0.0; 2]);
    for shocks in noise(24, 2, 1_000) {
        let means: Vec<f64> = previous.iter().map(|value| -0.05 * value).collect();
        previous = shocks.iter().zip(&means).map(|(shock, mean)| shock + mean).collect();
        expected[0] += player.follow(&Observation::of(&previous), &means).reward;
        expected[1] += means.iter().fold(0.0, |best, mean| mean.abs().max(best));
    }
    assert!(expected[0] > 0.6 * expected[1], "{expected:?}");
    let names: Vec<String> = (0..24).map(|asset| asset.to_string()).collect();
    assert!(player.model(&names, &[]).beliefs.unwrap()[0].summary.contains("Across all assets"));
}
