//! Assets and arms that are added to a running game.

use super::*;

fn size(game: &Game) -> usize {
    if game.arms.abstain().is_some() { game.context_dim } else { game.arms.count() }
}

/// Plays the advice for some rounds, and returns each round's arm and reward.
fn play(learner: &mut AnyLearner, game: &Game, seed: u64, rounds: usize) -> Vec<(usize, f64)> {
    let (mut context, mut draw) = (vec![0.0; game.context_dim], gaussians(seed));
    let round = |_| {
        step(&mut context, 0.7, &mut draw);
        let observation = Observation::of(&context);
        let arm = advised(learner, &observation);
        learner.learn(&observation, arm, Some(reward(game, arm, &context)));
        (arm, reward(game, arm, &context))
    };
    (0..rounds).map(round).collect()
}

/// Returns the mean squared difference between the forecasts of the arms that both have.
fn squared_distance(grown: &AnyLearner, plain: &AnyLearner) -> f64 {
    let (grown, plain) = (means(grown), means(plain));
    grown.iter().zip(&plain).map(|(one, other)| (one - other).powi(2) / plain.len() as f64).sum()
}

#[track_caller]
fn assert_well_formed(learner: &AnyLearner, game: &Game) {
    let (forecast, arms) = (learner.forecast(), game.arms.count());
    let is_sound = |values: &[f64]| values.len() == arms && values.iter().all(|value| value.is_finite());
    assert!(forecast.means.is_none_or(is_sound) && forecast.std_devs.is_none_or(is_sound));
    match forecast.basis {
        Basis::Forced(arm) => assert!(arm < arms),
        Basis::Portfolio(learner) => assert_eq!(learner.means().len(), game.context_dim),
        Basis::Scores(scores) => assert!(is_sound(scores)),
        Basis::Assets(assets) => {
            assert_eq!(assets.len(), game.context_dim);
            assert!(assets.iter().flat_map(|asset| asset.discounted_return).all(f64::is_finite));
        }
    }
}

/// The sizes pass every threshold, with every option set and rewards still to come.
#[test]
fn growing_at_any_time_keeps_the_open_forecast_and_restores_bit_for_bit() {
    let names: Vec<String> = (0..50).map(|asset| asset.to_string()).collect();
    let games = [trading(1), Game { fill_delay: 3, ..trading(1) }, general(1)];
    for (kind, first) in LEARNING.into_iter().flat_map(|kind| games.map(|game| (kind, game))) {
        let mut game = Game { features: 1, standardize: true, reward_wait: 2, window: 2, ..first };
        let (mut learner, mut draw, mut late) = (learner(kind, &game), gaussians(2), None);
        let (mut restarted, mut context) = (learner.clone(), vec![0.0; 40]);
        for round in 0..260 {
            let sizes = [(0, 2), (3, 3), (60, 4), (61, 4), (90, 8), (120, 9), (150, 20), (200, 40)];
            if let Some(&(_, count)) = sizes.iter().find(|(at, _)| *at == round) {
                let before = means(&learner);
                game = game.grown_to(count);
                learner.grow(&game);
                assert_eq!(means(&learner)[..before.len()], before, "{kind:?}");
                assert_well_formed(&learner, &game);
                restarted.grow(&game);
                restarted = AnyLearner::restore(kind, &game, None, &saved(&restarted)).unwrap();
                let model = learner.model(&names, &names[..1]);
                assert_eq!(model.arms.len(), game.arms.count());
                assert_eq!(model.inputs.map(|inputs| inputs.len()), model.arms[0].weights.as_ref().map(Vec::len));
            }
            step(&mut context, 0.7, &mut draw);
            let features = [Some(draw())];
            let observation = Observation { features: &features, ..Observation::of(&context[..game.context_dim]) };
            // The user may play an arm in the very round in which it is added.
            let arm = if round % 30 == 0 { game.arms.count() - 1 } else { advised(&learner, &observation) };
            for learner in [&mut learner, &mut restarted] {
                if round % 4 == 0 {
                    learner.open(&observation);
                }
                learner.learn(&observation, arm, None);
                late.into_iter().for_each(|(arm, reward)| learner.learn_late(1, arm, reward));
            }
            late = Some((arm, reward(&game, arm, &context)));
            assert_well_formed(&learner, &game);
        }
        assert!(saved(&learner) == saved(&restarted), "{kind:?}");
    }
}

#[test]
fn assets_that_have_yet_to_trade_change_no_other_forecast() {
    let options = Game { features: 1, standardize: true, ..trading(2) };
    let cases = [(PolicyKind::SbEtc, trading(2), 5, 1e-9), (PolicyKind::SbEtc, options, 5, 1e-9)];
    let adaptive =
        [(3, 1e-5), (6, 0.02), (40, 0.05)].map(|(assets, near)| (PolicyKind::Adaptive, trading(2), assets, near));
    let delayed =
        [PolicyKind::SbEtc, PolicyKind::Adaptive].map(|kind| (kind, Game { fill_delay: 2, ..options }, 3, 0.01));
    for (kind, game, assets, tolerance) in cases.into_iter().chain(adaptive).chain(delayed) {
        let (mut plain, mut draw, mut context) = (learner(kind, &game), gaussians(3), vec![0.0; assets]);
        let (mut grown, missing) = (plain.clone(), (0..assets).map(|asset| asset >= 2).collect::<Vec<_>>());
        let mut squares = 0.0;
        for round in 0..700 {
            // The first asset leads the second.
            (context[0], context[1]) = (0.5 * context[0] + draw(), 0.7 * context[0] + draw());
            let (features, arm) = (vec![Some(draw()); game.features], round % 5);
            let narrow = Observation { features: &features, ..Observation::of(&context[..2]) };
            let wide = Observation { context: &context, missing: &missing, ..narrow };
            if round == 600 {
                grown.grow(&game.grown_to(assets));
            }
            plain.learn(&narrow, arm, Some(reward(&game, arm, &context)));
            grown.learn(if round < 600 { &narrow } else { &wide }, arm, Some(reward(&game, arm, &context)));
            squares += squared_distance(&grown, &plain);
        }
        let distance = (squares / 100.0).sqrt();
        assert!(distance < tolerance, "{kind:?}, {assets} assets: {distance}");
    }
}

#[test]
fn adaptive_keeps_its_skill_while_it_learns_new_assets() {
    for assets in [3, 10, 40] {
        let (game, mut draw, mut context) = (trading(2), gaussians(4), vec![0.0; assets]);
        let (mut learner, mut errors) = (learner(PolicyKind::Adaptive, &game), [0.0; 2]);
        play(&mut learner, &game, 5, 1_000);
        let game = game.grown_to(assets);
        learner.grow(&game);
        for round in 0..400 {
            step(&mut context, 0.7, &mut draw);
            learner.learn(&Observation::of(&context), 0, None);
            let error = |asset: usize| {
                (means(&learner)[game.arms.holding(asset, false).unwrap()] - 0.7 * context[asset]).powi(2)
            };
            errors[0] += if round < 100 { error(0) / 100.0 } else { 0.0 };
            errors[1] += if round >= 300 { error(assets - 1) / 100.0 } else { 0.0 };
        }
        // The best forecast has a variance of 0.96.
        assert!(errors[0] < 0.06 && errors[1] < 0.03, "{assets} assets: {errors:?}");
    }
}

#[test]
fn each_new_arm_is_tried_and_then_earns_its_share() {
    let games = [(trading(1), 3), (general(2), 4), (general(7), 10), (general(9), 11)];
    for (kind, (game, count)) in LEARNING.into_iter().flat_map(|kind| games.map(|game| (kind, game))) {
        let (mut grown, larger) = (learner(kind, &game), game.grown_to(count));
        let new_arms = game.arms.count()..larger.arms.count();
        play(&mut grown, &game, 6, 500);
        grown.grow(&larger);
        let rounds = play(&mut grown, &larger, 7, 3_000);
        let case = format!("{kind:?} from {} to {count}", size(&game));
        if kind == PolicyKind::SbEtc {
            let first = &rounds[..=new_arms.len() * game.window];
            let tries = |arm| first.iter().filter(|round| round.0 == arm).count();
            assert!(new_arms.clone().all(|arm| tries(arm) >= game.window), "{case}");
        }
        assert!(new_arms.clone().all(|arm| rounds[..100].iter().any(|round| round.0 == arm)), "{case}");
        assert_eq!(grown.forecast().phase, Phase::Exploit, "{case}");
        if kind != PolicyKind::Ucb {
            let earned = |rounds: &[(usize, f64)]| rounds[1_000..].iter().map(|round| round.1).sum::<f64>();
            let from_the_start = earned(&play(&mut learner(kind, &larger), &larger, 7, 3_000));
            assert!(earned(&rounds) > 0.9 * from_the_start, "{case}: {} of {from_the_start}", earned(&rounds));
        }
    }
}

#[test]
fn the_general_bandit_keeps_its_forecasts_at_any_offset() {
    for (arms, offset) in [(4, 0.0), (4, 1e6), (12, 1e6)] {
        let (game, mut draw, mut context) = (general(3), gaussians(8), [0.0; 2]);
        let mut plain = learner(PolicyKind::Adaptive, &game);
        let (mut grown, mut squares) = (plain.clone(), 0.0);
        for round in 0..700 {
            if round == 600 {
                grown.grow(&game.grown_to(arms));
            }
            step(&mut context, 0.7, &mut draw);
            let reward = offset + reward(&game, round % 3, &context) + 0.3 * draw();
            plain.learn(&Observation::of(&context), round % 3, Some(reward));
            grown.learn(&Observation::of(&context), round % 3, Some(reward));
            squares += squared_distance(&grown, &plain);
        }
        // The forecasts have a standard deviation of 1.
        let distance = (squares / 100.0).sqrt();
        assert!(distance < if arms > 8 { 0.15 } else { 0.05 }, "{arms} arms: {distance}");
    }
}

#[test]
fn a_grown_learner_takes_the_memory_of_a_new_one_and_allocates_nothing_in_a_round() {
    let cases = [
        (PolicyKind::Adaptive, trading(1), 128),
        (PolicyKind::Adaptive, general(1), 30),
        (PolicyKind::SbEtc, trading(2), 12),
        (PolicyKind::Adaptive, Game { fill_delay: 20, features: 2, ..trading(1) }, 12),
        (PolicyKind::SbEtc, Game { fill_delay: 100, ..trading(1) }, 3),
    ];
    for (kind, first, count) in cases {
        let (game, mut kept) = (first.grown_to(count), None);
        let real = allocation_counter::measure(|| {
            let grown = kept.insert(learner(kind, &first));
            (size(&first) + 1..=count).for_each(|count| grown.grow(&first.grown_to(count)));
        });
        let ratio = real.bytes_current as f64 / AnyLearner::heap_bytes(kind, &game) as f64;
        assert!((0.9..1.1).contains(&ratio), "{kind:?}: {ratio}");
        let (mut grown, context) = (kept.unwrap(), vec![1.0; game.context_dim]);
        assert_eq!(
            allocation_counter::measure(|| grown.learn(&Observation::of(&context), 0, Some(1.0))).count_total,
            0
        );
    }
}
