//! Assets that are missing for good, and arms that are unavailable.

use sbetc_base::input::limits::LAMBDA_RANGE;

use super::*;

#[test]
fn an_unavailable_arm_holds_up_nothing_and_is_explored_when_it_is_back() {
    for (kind, game) in LEARNING.into_iter().flat_map(|kind| [(kind, trading(2)), (kind, general(3))]) {
        let (mut learner, mut draw, mut context) = (learner(kind, &game), gaussians(1), [0.0; 2]);
        let (mut unavailable, mut tries) = (vec![false; game.arms.count()], 0);
        unavailable[0] = true;
        learner.open(&Observation { unavailable: &unavailable, ..Observation::of(&context) });
        for round in 0..150 {
            let arm = advised(&learner, &Observation { unavailable: &unavailable, ..Observation::of(&context) });
            let is_forced = matches!(learner.forecast().basis, Basis::Forced(_));
            assert!(!(is_forced && unavailable[arm]), "{kind:?} forces an unavailable arm in round {round}");
            tries += usize::from(arm == 0 && is_forced);
            assert!(round != 99 || learner.forecast().phase == Phase::Exploit, "{kind:?}");
            unavailable[0] = round < 100;
            step(&mut context, 0.7, &mut draw);
            let observation = Observation { unavailable: &unavailable, ..Observation::of(&context) };
            learner.learn(&observation, arm, Some(reward(&game, arm, &context)));
        }
        let least = match (kind, game.arms) {
            (PolicyKind::SbEtc, _) => game.window,
            (PolicyKind::Adaptive, Arms::Trading { .. }) => 0,
            _ => 1,
        };
        assert!(tries >= least && learner.forecast().phase == Phase::Exploit, "{kind:?}: {tries} tries");
    }
}

#[test]
fn a_game_with_no_available_arm_goes_on() {
    for (kind, game) in LEARNING.into_iter().flat_map(|kind| [(kind, trading(2)), (kind, general(5))]) {
        let (mut learner, mut draw) = (learner(kind, &game), gaussians(2));
        for _ in 0..60 {
            let context = [draw(), draw()];
            learner.learn(&Observation { unavailable: &[true; 5], ..Observation::of(&context) }, 4, Some(draw()));
        }
        assert_eq!(learner.forecast().phase, Phase::Exploit, "{kind:?}");
        assert!(means(&learner).into_iter().all(f64::is_finite), "{kind:?}");
    }
}

/// The returns are just large enough for λ, so the zeros of the missing assets would bring a warning if they counted.
#[test]
fn assets_that_are_gone_bring_no_warning_and_leave_the_rest_their_skill() {
    for (kind, gone_from) in LEARNING.into_iter().flat_map(|kind| [(kind, 3), (kind, 500)]) {
        let game = Game { window: 2, ..trading(5) };
        let (mut learner, mut draw, mut context) = (learner(kind, &game), gaussians(3), [0.0; 5]);
        let (mut missing, mut error) = ([false; 5], 0.0);
        for round in 0..3_000 {
            let arm = advised(&learner, &Observation::of(&context));
            let is_closed = game.arms.exposure(arm).is_some_and(|(asset, _)| missing[asset]);
            assert!(!(is_closed && matches!(learner.forecast().basis, Basis::Forced(_))), "{kind:?}");
            missing[1..].fill(round >= gone_from);
            step(&mut context, 0.7, &mut || 0.1 * draw());
            context.iter_mut().zip(missing).for_each(|(value, is_missing)| *value *= f64::from(!is_missing));
            let arm = if is_closed { 0 } else { arm };
            let observation = Observation { missing: &missing, ..Observation::of(&context) };
            learner.learn(&observation, arm, Some(reward(&game, arm, &context)));
            if round >= 1_000 {
                error += (means(&learner)[0] - 0.7 * context[0]).powi(2) / 0.01 / 2_000.0;
            }
        }
        assert_eq!((learner.forecast().phase, learner.warnings()), (Phase::Exploit, vec![]), "{kind:?}");
        assert!(kind == PolicyKind::Ucb || error < 0.05, "{kind:?}: {error}");
    }
}

/// Both assets show one trend, and the one that goes showed it far more clearly.
#[test]
fn an_asset_is_soon_forecast_as_if_its_removed_twin_had_never_been() {
    for kind in [PolicyKind::SbEtc, PolicyKind::Adaptive] {
        let (mut pair, mut alone) = (learner(kind, &trading(2)), learner(kind, &trading(1)));
        let (mut draw, mut trend, mut errors) = (gaussians(4), [0.0], [0.0; 2]);
        for round in 0..3_000 {
            step(&mut trend, 0.9, &mut draw);
            let is_gone = round >= 2_000;
            let context = [trend[0] + 2.0 * draw(), (trend[0] + 0.5 * draw()) * f64::from(!is_gone)];
            let (missing, unavailable) = ([false, is_gone], [false, is_gone, false, is_gone, false]);
            let observation = Observation { missing: &missing, unavailable: &unavailable, ..Observation::of(&context) };
            pair.learn(&observation, 0, Some(context[0]));
            alone.learn(&Observation::of(&context[..1]), 0, Some(context[0]));
            for (error, learner) in errors.iter_mut().zip([&pair, &alone]).filter(|_| round >= 2_200) {
                *error += (means(learner)[0] - 0.9 * trend[0]).powi(2);
            }
        }
        let tolerance = if kind == PolicyKind::SbEtc { 1e-9 } else { 0.1 };
        assert!((errors[0] / errors[1] - 1.0).abs() < tolerance, "{kind:?}: {errors:?}");
    }
}

#[test]
fn sb_etc_stays_finite_when_assets_of_any_size_come_and_go() {
    for (size, lambda) in
        [1e-300, 1e-9, 1e11].into_iter().flat_map(|size| [(size, *LAMBDA_RANGE.start()), (size, *LAMBDA_RANGE.end())])
    {
        let game = Game { window: 3, lambda, ..trading(2) };
        let (mut learner, mut draw) = (learner(PolicyKind::SbEtc, &game), gaussians(5));
        for round in 0..600 {
            let (value, is_gone) = (size * draw(), round % 20 >= 12);
            let (context, gone) = ([value, value * f64::from(!is_gone)], [false, is_gone]);
            let observation = Observation { missing: &gone, unavailable: &gone, ..Observation::of(&context) };
            learner.learn(&observation, round % 3, Some(value));
            assert!(means(&learner).into_iter().all(f64::is_finite), "size {size}, λ {lambda}, round {round}");
        }
    }
}
