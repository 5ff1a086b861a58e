//! Orders that fill some rounds after their signal.

use alloc::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use super::*;
use crate::forecast::DISCOUNTS;
use crate::testing::assert_close;

const FORECASTING: [PolicyKind; 2] = [PolicyKind::SbEtc, PolicyKind::Adaptive];
const ROUNDS: usize = 8_000;

/// A round has each asset's return, and then any features.
type Path = Vec<Vec<f64>>;

/// `round` makes each round from standard normal noise, which is indexed by its lag and then by its series.
fn path(series: usize, mut round: impl FnMut(&[Vec<f64>]) -> Vec<f64>) -> Path {
    let mut draw = gaussians(21);
    let noise: Path = (0..ROUNDS + 4).map(|_| (0..series).map(|_| draw()).collect()).collect();
    noise.windows(5).rev().map(&mut round).collect()
}

/// These are means over the later three quarters of a path.
#[derive(Debug, Default)]
struct Outcome {
    profit: f64,
    /// This is the square of the last asset's forecast.
    squared_forecast: f64,
    /// This is the share of rounds in which any forecast is above a tenth of the noise.
    tempted: f64,
}

fn run(kind: PolicyKind, assets: usize, fill_delay: usize, path: &Path) -> Outcome {
    let game = Game { fill_delay, window: 10, features: path[0].len() - assets, ..trading(assets) };
    let (mut learner, mut outcome) = (learner(kind, &game), Outcome::default());
    let mut orders = VecDeque::from(vec![2 * assets; fill_delay]);
    for (round, values) in path.iter().enumerate() {
        let features: Vec<_> = values[assets..].iter().copied().map(Some).collect();
        let observation = Observation { features: &features, ..Observation::of(&values[..assets]) };
        orders.push_back(advised(&learner, &observation));
        let held = orders.pop_front().unwrap();
        learner.learn(&observation, held, Some(reward(&game, held, values)));
        if round >= ROUNDS / 4 {
            let (share, means) = (4.0 / (3 * ROUNDS) as f64, means(&learner));
            outcome.profit += share * reward(&game, held, values);
            outcome.squared_forecast += share * means[assets - 1].powi(2);
            outcome.tempted += share * f64::from(means.iter().any(|&mean| mean > 0.1));
        }
    }
    outcome
}

/// Returns markets in which nothing predicts a return but what happened `lag` rounds before, with their assets.
fn lagged_effects(lag: usize) -> [(&'static str, usize, Path); 4] {
    [
        ("bounce", 1, path(1, |noise| vec![noise[0][0] - 0.5 * noise[lag][0]])),
        ("leader", 2, path(2, |noise| vec![noise[0][0], noise[0][1] + 0.6 * noise[lag][0]])),
        ("feature", 1, path(2, |noise| vec![noise[0][0] + 0.6 * noise[lag][1], noise[0][1]])),
        ("reversal", 5, path(5, |noise| (0..5).map(|asset| noise[0][asset] - 0.4 * noise[lag][asset]).collect())),
    ]
}

fn slow_trend(step: f64, bounce: f64) -> Path {
    let mut trend = 0.0;
    path(2, |noise| {
        trend = 0.99 * trend + step * noise[0][1];
        vec![trend + noise[0][0] - bounce * noise[1][0]]
    })
}

#[test]
fn an_effect_that_is_over_before_the_fill_is_not_found() {
    for (kind, (name, assets, path)) in
        FORECASTING.into_iter().flat_map(|kind| lagged_effects(1).map(|case| (kind, case)))
    {
        let [at_once, delayed] = [0, 1].map(|delay| run(kind, assets, delay, &path));
        assert!(at_once.profit > 0.2 && delayed.profit.abs() < 0.04, "{kind:?}, {name}: {at_once:?}, {delayed:?}");
        if kind == PolicyKind::Adaptive {
            assert!(delayed.squared_forecast < 1e-3 && delayed.tempted < 0.01, "{name}: {delayed:?}");
        }
    }
}

#[test]
fn an_effect_that_comes_just_after_the_fill_is_earned() {
    for (kind, (name, assets, path)) in
        FORECASTING.into_iter().flat_map(|kind| lagged_effects(3).map(|case| (kind, case)))
    {
        let [in_time, late] = [2, 3].map(|delay| run(kind, assets, delay, &path).profit);
        assert!(in_time > 0.2 && late.abs() < 0.04, "{kind:?}, {name}: {in_time}, {late}");
    }
}

#[test]
fn a_slow_trend_keeps_its_profit_even_behind_a_bounce() {
    // sb-etc needs a plainer trend to earn steadily, with or without a delay.
    for (kind, step) in [(PolicyKind::SbEtc, 0.1), (PolicyKind::Adaptive, 0.04)] {
        let [at_once, delayed, long] = [0, 1, 5].map(|delay| run(kind, 1, delay, &slow_trend(step, 0.0)).profit);
        let behind_a_bounce = run(kind, 1, 1, &slow_trend(step, 0.5)).profit;
        assert!(at_once > 0.1 && delayed.min(behind_a_bounce) > 0.9 * at_once && long > 0.8 * at_once, "{kind:?}");
    }
}

#[test]
fn adaptive_forecasts_an_autoregression_from_the_fill_onward() {
    const RHO: f64 = 0.8;
    let (mut learner, mut draw) = (learner(PolicyKind::Adaptive, &Game { fill_delay: 2, ..trading(1) }), gaussians(22));
    let (mut context, mut products, mut squares, mut std_devs) = ([0.0], [0.0; 8], 0.0, 0.0);
    for round in 0..ROUNDS {
        step(&mut context, RHO, &mut draw);
        learner.learn(&Observation::of(&context), 2, None);
        if let (4_000.., Basis::Assets([asset])) = (round, learner.forecast().basis) {
            products.iter_mut().zip(asset.discounted_return).for_each(|(sum, total)| *sum += total * context[0]);
            squares += context[0] * context[0];
            std_devs += asset.std_dev / 4_000.0;
        }
    }
    assert_close(std_devs, (1.0 + RHO.powi(2) + RHO.powi(4)).sqrt(), 0.05);
    // At the two longest horizons, the least belief in a drift outweighs the autoregression.
    for (product, discount) in products.into_iter().zip(DISCOUNTS).take(6) {
        assert_close(product / squares / (RHO.powi(3) / (1.0 - discount * RHO)), 1.0, 0.15);
    }
}

/// The second asset is closed for two rounds in four, and then catches up with what the first did meanwhile.
#[test]
fn adaptive_learns_nothing_from_a_move_that_catches_up() {
    let (mut learner, mut draw) = (learner(PolicyKind::Adaptive, &Game { fill_delay: 1, ..trading(2) }), gaussians(23));
    let (mut unseen, mut squares) = (0.0, 0.0);
    for round in 0..4_000 {
        let (common, missing) = (draw(), [false, round % 4 >= 2]);
        unseen += common + 0.3 * draw();
        let context = [common, if missing[1] { 0.0 } else { core::mem::take(&mut unseen) }];
        learner.learn(&Observation { missing: &missing, ..Observation::of(&context) }, 4, None);
        squares += means(&learner)[1].powi(2) / 4_000.0;
    }
    assert!(squares < 1e-3, "{squares}");
}

#[test]
fn sb_etc_is_the_ridge_regression_on_the_inputs_known_at_the_signal() {
    const DELAY: usize = 3;
    let game = Game { fill_delay: DELAY, window: 2, reward_wait: 1, ..trading(1) };
    let returns: Vec<f64> = core::iter::repeat_with(gaussians(24)).take(60).collect();
    let mut learner = learner(PolicyKind::SbEtc, &game);
    let (mut gram, mut moment) = (DMatrix::identity(3, 3) * game.lambda, DVector::zeros(3));
    let known_after = |rounds: usize| DVector::from_vec(vec![returns[rounds - 2], returns[rounds - 1], 1.0]);
    for (round, &value) in returns.iter().enumerate() {
        let is_late = round % 5 == 0;
        learner.learn(&Observation::of(&[value]), 0, Some(value).filter(|_| !is_late));
        if is_late {
            learner.learn_late(0, 0, value);
        }
        if round >= game.window + DELAY {
            gram += known_after(round - DELAY) * known_after(round - DELAY).transpose();
            moment += known_after(round - DELAY) * value;
        }
    }
    assert_close(means(&learner)[0], gram.cholesky().unwrap().solve(&moment).dot(&known_after(60)), 1e-10);
}

#[test]
fn exploration_ends_and_every_arm_gets_its_samples() {
    for (kind, delay) in [PolicyKind::SbEtc, PolicyKind::Ucb].into_iter().flat_map(|kind| [(kind, 1), (kind, 100)]) {
        let mut game = Game { fill_delay: delay, ..trading(2) };
        let (mut learner, mut draw, mut orders) = (learner(kind, &game), gaussians(25), VecDeque::from(vec![4; delay]));
        for round in 0..130 + 2 * delay {
            if round == 20 {
                game = game.grown_to(3);
                learner.grow(&game);
            }
            // The first asset lists late.
            let (context, missing) = ([draw() * f64::from(round >= 30), draw(), draw()], [round < 30]);
            let observation = Observation { missing: &missing, ..Observation::of(&context[..game.context_dim]) };
            orders.push_back(advised(&learner, &observation));
            let held = orders.pop_front().unwrap();
            learner.learn(&observation, held, Some(reward(&game, held, &context)));
        }
        let samples: Vec<u64> = learner.model(&[], &[]).arms.iter().map(|arm| arm.samples).collect();
        let least = if kind == PolicyKind::Ucb { 1 } else { 8 };
        assert!(samples.iter().all(|&samples| samples >= least), "{kind:?}, {delay}: {samples:?}");
        assert_eq!(learner.forecast().phase, Phase::Exploit, "{kind:?}, {delay}");
    }
}

#[test]
fn adaptive_stays_finite_through_gaps_halts_and_extremes() {
    const SIZES: [f64; 6] = [0.01, 1e11, 1e-300, 1e-99, 0.0, 1.0];
    for fill_delay in [1, 100] {
        let game = Game { fill_delay, features: 1, ..trading(5) };
        let (mut learner, mut draw, mut hidden) = (learner(PolicyKind::Adaptive, &game), gaussians(26), [0.0; 5]);
        for round in 0..6_000 {
            step(&mut hidden, 0.9, &mut draw);
            let size =
                |asset: usize| SIZES[(round / (150 + 70 * asset) + usize::from(round % 97 == asset)) % SIZES.len()];
            let missing: [bool; 5] = core::array::from_fn(|asset| round / (1 + 9 * asset) % 7 == 3);
            let context: [f64; 5] =
                core::array::from_fn(|asset| hidden[asset] * size(asset) * f64::from(!missing[asset]));
            let features = [Some(hidden[0] * size(1))];
            learner.learn(
                &Observation { missing: &missing, features: &features, ..Observation::of(&context) },
                0,
                None,
            );
            let Basis::Assets(assets) = learner.forecast().basis else { panic!("it forecasts assets") };
            let mut values =
                assets.iter().flat_map(|asset| asset.discounted_return.iter().chain(&asset.innovation_variance));
            assert!(values.all(|value| value.is_finite()), "delay {fill_delay}, round {round}");
        }
    }
}

#[test]
fn a_delay_that_cannot_be_played_is_refused() {
    let refusal = |kind, game, fill_delay| Game { fill_delay, ..game }.check(kind, true).unwrap_err().to_string();
    assert!(refusal(PolicyKind::Adaptive, trading(2), usize::MAX).contains("give 0 to 100"));
    assert!(refusal(PolicyKind::Oracle, trading(2), 1).contains("only the next round"));
    assert!(LEARNING.into_iter().all(|kind| refusal(kind, general(2), 1).contains("needs assets")));
}
