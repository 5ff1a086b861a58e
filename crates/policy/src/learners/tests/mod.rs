//! Tests that drive the learners alone, with no decision rule.

mod advice;
mod fill_delay;
mod growth;
mod removal;

use super::{AnyLearner, PolicyKind};
use crate::forecast::{Basis, Phase};
use crate::game::{Arms, Game, Observation};
use crate::testing::gaussians;

const LEARNING: [PolicyKind; 3] = [PolicyKind::SbEtc, PolicyKind::Adaptive, PolicyKind::Ucb];

fn learner(kind: PolicyKind, game: &Game) -> AnyLearner {
    AnyLearner::new(kind, game, None).unwrap()
}

fn trading(assets: usize) -> Game {
    Game::plain(Arms::trading(assets, true), assets)
}

fn general(arms: usize) -> Game {
    Game::plain(Arms::General { count: arms }, 2)
}

fn saved(learner: &AnyLearner) -> Vec<u8> {
    learner.save(Vec::new()).unwrap()
}

fn means(learner: &AnyLearner) -> Vec<f64> {
    learner.forecast().means.unwrap_or_default().to_vec()
}

/// Moves each value on as an AR(1) process of its own.
fn step(values: &mut [f64], persistence: f64, draw: &mut impl FnMut() -> f64) {
    values.iter_mut().for_each(|value| *value = persistence * *value + draw());
}

/// In a general bandit, the arms follow the context's two values by turns, and each pays a little more than the last.
fn reward(game: &Game, arm: usize, context: &[f64]) -> f64 {
    match game.arms {
        Arms::Trading { .. } => game.arms.earnings(arm, context),
        Arms::General { .. } => 0.1 * arm as f64 + context[arm % 2],
    }
}

/// Returns the arm that the learner would play at no cost, after it has seen `last`.
fn advised(learner: &AnyLearner, last: &Observation) -> usize {
    let forecast = learner.forecast();
    let scores = match forecast.basis {
        Basis::Forced(arm) => return arm,
        Basis::Scores(scores) => scores,
        Basis::Assets(_) | Basis::Portfolio(_) => forecast.means.unwrap_or(&[]),
    };
    let available = (0..scores.len()).filter(|&arm| !last.is_unavailable(arm));
    available.rev().max_by(|&one, &other| scores[one].total_cmp(&scores[other])).unwrap_or(0)
}
