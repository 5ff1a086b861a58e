//! Pins the forecasts themselves, which must outlive any change to how a state is saved.

use super::*;
use crate::forecast::Forecast;

fn checksum(kind: PolicyKind, game: &Game) -> u32 {
    let (mut learner, mut draw, mut hasher) = (learner(kind, game), gaussians(1), crc32fast::Hasher::new());
    let (mut context, is_trading) = (vec![0.0; game.context_dim], game.arms.abstain().is_some());
    let mut was_missing = is_trading;
    for round in 0..500 {
        // The first asset has gaps, and the second a halt.
        let missing = [is_trading && round % 23 < 2];
        context.iter_mut().for_each(|value| *value = 0.5 * *value + draw());
        context[0] *= f64::from(!missing[0]);
        context[1] *= f64::from(!(200..230).contains(&round));
        let features = vec![Some(context[1] + draw()); game.features];
        let observation = Observation { missing: &missing, features: &features, ..Observation::of(&context) };
        if round == 0 {
            learner.open(&observation);
        }
        let is_closed = |arm| was_missing && game.arms.exposure(arm).is_some_and(|(asset, _)| asset == 0);
        let arm = Some(advised(&learner, &observation)).filter(|&arm| !is_closed(arm)).or(game.arms.abstain()).unwrap();
        was_missing = missing[0];
        let reward = if is_trading { game.arms.earnings(arm, &context) } else { context[arm % 2] };
        learner.learn(&observation, arm, Some(reward));
        let Forecast { phase, means, std_devs, basis } = learner.forecast();
        let basis = Some(basis).filter(|basis| !matches!(basis, Basis::Forced(_)));
        hasher.update(format!("{:?}", (arm, phase, means, std_devs, basis)).as_bytes());
    }
    hasher.finalize()
}

#[test]
fn a_game_that_never_changes_gets_the_released_forecasts() {
    let games = [
        Game::plain(Arms::trading(2, false), 2),
        Game { features: 1, standardize: true, ..Game::plain(Arms::trading(5, true), 5) },
        Game { features: 1, ..Game::plain(Arms::General { count: 3 }, 2) },
    ];
    let released = [
        [0xa39e_60ef, 0x0c81_f46e, 0x92fe_8e24],
        [0xfd4d_22a1, 0x80b0_e3a5, 0xa99a_2827],
        [0x418e_ea09, 0xaab9_4208, 0xc261_c1e3],
    ];
    assert_eq!(LEARNING.map(|kind| games.map(|game| checksum(kind, &game))), released);
}
