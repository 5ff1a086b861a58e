//! The options of `sb-etc`. `tests/vectors` pins it without them.

use std::sync::Arc;

use sbetc_market::Market;
use sbetc_policy::{Arms, Game, Phase, Player, PolicyKind, Terms};

use super::paths::*;

fn paper() -> Arc<Market> {
    Market::new(Default::default()).unwrap()
}

fn trading() -> Game {
    Game::plain(Arms::trading(2, false), 2)
}

fn standardized(game: Game) -> Player {
    player(PolicyKind::SbEtc, &Game { standardize: true, ..game })
}

fn excess_regret(path: &[Round], arms: &[usize]) -> f64 {
    let mut oracle = Player::new(PolicyKind::Oracle, &trading(), Terms::default(), Some(&paper())).unwrap();
    let one_round = |(round, &arm): (&Round, &usize)| {
        let regret = oracle.predictions().map_or(0.0, |means| means[oracle.decision().arm] - means[arm]);
        oracle.follow(&round.observation(), &round.payoffs);
        regret
    };
    path.iter().zip(arms).map(one_round).sum()
}

fn weights(player: &Player, arm: usize) -> Vec<f64> {
    player.model(&[], &[]).arms.swap_remove(arm).weights.unwrap()
}

fn hide_first_asset(round: &mut Round) {
    round.missing = vec![true, false];
    (round.context[0], round.payoffs[0]) = (0.0, 0.0);
}

#[test]
fn standardized_regret_is_near_the_published_at_any_scale() {
    let (market, mut published, mut ours) = (paper(), 0.0, 0.0);
    for seed in 1..=30 {
        let path = simulate(&market, seed, 4_000);
        published += excess_regret(&path, &follow(&mut player(PolicyKind::SbEtc, &trading()), &path));
        let arms = follow(&mut standardized(trading()), &path);
        ours += excess_regret(&path, &arms);
        for scale in [1e-6, 1e6] {
            assert!(follow(&mut standardized(trading()), &in_other_units(&path, scale, 0.0)) == arms);
        }
    }
    assert!(ours <= 1.25 * published, "{ours} against {published}");
}

#[test]
fn a_standardized_general_bandit_ignores_offsets_too() {
    let path = random_path(1, 1_000);
    let arms = follow(&mut standardized(game_of(&path)), &path);
    assert_eq!(follow(&mut standardized(game_of(&path)), &in_other_units(&path, 1e-3, 50.0)), arms);
}

#[test]
fn standardizing_outlasts_flat_or_missing_first_rounds() {
    let path = simulate(&paper(), 2, 4_000);
    let small = in_other_units(&path, 1e-5, 0.0);
    let flat = in_other_units(&path[..25], 0.0, 0.0);
    let mut unlisted = small[..100].to_vec();
    unlisted.iter_mut().for_each(hide_first_asset);
    for start in [flat, unlisted] {
        let mut player = standardized(trading());
        follow(&mut player, &start);
        let regret = excess_regret(&path, &follow(&mut player, &small));
        // Learning nothing costs over 5,000.
        assert!(regret < 600.0, "{regret}");
    }
}

#[test]
fn standardized_weights_give_the_predictions_in_the_users_units() {
    let mut path = in_other_units(&random_path(3, 300), 1e-3, 2.0);
    path.iter_mut().for_each(|round| round.features = vec![Some(1e6 * round.payoffs[0])]);
    let mut player = standardized(Game { window: 2, ..game_of(&path) });
    follow(&mut player, &path);
    let inputs = [&path[298].context[..], &path[299].context, &[path[299].features[0].unwrap(), 1.0]].concat();
    for (arm, prediction) in player.predictions().unwrap().iter().enumerate() {
        let product: f64 = weights(&player, arm).iter().zip(&inputs).map(|(weight, input)| weight * input).sum();
        assert!((product - prediction).abs() < 1e-9, "{product} is not {prediction}");
    }
    let named = player.model(&names("c", 2), &names("f", 1)).inputs.unwrap();
    assert_eq!(named, ["c0[t-2]", "c1[t-2]", "c0[t-1]", "c1[t-1]", "f0", "intercept"]);
}

#[test]
fn the_lambda_warning_points_to_standardize_which_ends_it() {
    let path = in_other_units(&simulate(&paper(), 4, 50), 1e-4, 0.0);
    let [plain, cured] = [player(PolicyKind::SbEtc, &trading()), standardized(trading())].map(|mut player| {
        follow(&mut player, &path);
        player.warnings()
    });
    assert!(plain[0].contains("`standardize`") && cured.is_empty());
}

#[test]
fn an_unused_reward_wait_changes_no_bit() {
    let path = simulate(&paper(), 5, 500);
    let [published, waiting] = [0, 7].map(|reward_wait| {
        let mut player = player(PolicyKind::SbEtc, &Game { reward_wait, ..trading() });
        (follow(&mut player, &path), player.predictions().unwrap().to_vec())
    });
    assert_eq!(published, waiting);
}

#[test]
fn late_rewards_in_any_order_give_the_weights_of_prompt_ones() {
    let mut path = random_path(6, 400);
    let game = Game { reward_wait: 20, ..game_of(&path) };
    let (mut prompt, mut late) = (player(PolicyKind::SbEtc, &game), player(PolicyKind::SbEtc, &game));
    path.truncate(21 * 19);
    for batch in path.chunks(21) {
        let arms = follow(&mut prompt, batch);
        batch.iter().zip(&arms).for_each(|(round, &arm)| _ = late.close_round(&round.observation(), arm, None));
        for index in (0..21).map(|step| step * 8 % 21) {
            late.learn_late(20 - index, arms[index], batch[index].payoffs[arms[index]]);
        }
    }
    assert_eq!(samples(&late), samples(&prompt));
    for arm in 0..4 {
        assert!(
            weights(&late, arm).iter().zip(weights(&prompt, arm)).all(|(late, prompt)| (late - prompt).abs() < 1e-8)
        );
    }
}

#[test]
fn an_asset_that_lists_late_gets_its_trials_then() {
    let mut path = simulate(&paper(), 7, 1_000);
    path[..200].iter_mut().for_each(hide_first_asset);
    let mut player = player(PolicyKind::SbEtc, &trading());
    player.open(&path[0].observation());
    player.decide(&sbetc_policy::Start::default());
    follow(&mut player, &path[..30]);
    assert_eq!(player.decision().phase, Phase::Exploit);
    follow(&mut player, &path[30..201]);
    assert_eq!((samples(&player)[0], player.decision().phase), (0, Phase::Explore));
    assert_eq!(follow(&mut player, &path[201..211]), [0; 10]);
    assert_eq!((samples(&player)[0], player.decision().phase), (10, Phase::Exploit));
}

#[test]
fn exploration_ends_though_an_asset_misses_every_other_bar() {
    let mut path = simulate(&paper(), 8, 200);
    path.iter_mut().step_by(2).for_each(hide_first_asset);
    for is_followed in [true, false] {
        let mut player = player(PolicyKind::SbEtc, &trading());
        for (number, round) in path.iter().enumerate() {
            assert!(number < 100 || player.decision().phase == Phase::Exploit, "round {number}");
            let arm = if is_followed { player.decision().arm } else { 2 };
            player.close_round(&round.observation(), arm, Some(trading().arms.payoff(arm, &round.payoffs)));
        }
    }
}

#[test]
fn a_round_with_no_bar_is_not_learned_even_late() {
    let mut path = simulate(&paper(), 9, 14);
    path[11..13].iter_mut().for_each(hide_first_asset);
    let mut player = player(PolicyKind::SbEtc, &Game { reward_wait: 3, ..trading() });
    for (number, round) in path.iter().enumerate() {
        player.close_round(&round.observation(), 0, (number < 12).then_some(round.payoffs[0]));
    }
    player.learn_late(1, 0, 0.0);
    assert_eq!(samples(&player)[0], 1);
    player.learn_late(0, 0, path[13].payoffs[0]);
    assert_eq!(samples(&player)[0], 2);
}

#[test]
fn with_no_context_it_commits_to_the_best_mean() {
    let path = vec![Round::paying(vec![1.0, 3.0, 2.0]); 100];
    let mut player = player(PolicyKind::SbEtc, &game_of(&path));
    assert_eq!(follow(&mut player, &path)[30..], [1; 70]);
    assert!(player.warnings().is_empty());
}
