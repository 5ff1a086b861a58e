//! Sizes, shorts and missing bars.

use sbetc_policy::{Holding, Observation, Played, Player, Scale, Sizing, Start, Terms};

use super::markets::{STRONG, adaptive, noise, path, trending};

const DAYS: f64 = 252.0;

fn sized(annual_volatility: f64, max_leverage: f64) -> Terms {
    Terms { sizing: Some(Sizing { annual_volatility, max_leverage, bars_per_year: None }), ..Terms::default() }
}

fn day(player: &mut Player, returns: &[f64], missing: &[bool]) -> Played {
    let observation =
        Observation { missing, scale: Scale::Prices, bars_per_year: Some(DAYS), ..Observation::of(returns) };
    player.follow(&observation, returns)
}

#[test]
fn realized_volatility_is_near_the_target_with_few_resizings() {
    let mut spec = trending(&STRONG);
    spec["student_t"] = 4.into();
    let mut player = adaptive(2, 0, Terms { cost: 0.002, ..sized(0.15, 100.0) });
    let (mut squares, mut invested, mut resizings, mut last) = (0.0, 0.0, 0.0, (4, 0.0));
    for (round, shocks) in path(spec, 1, 6_000).iter().enumerate() {
        let order = player.decision();
        let played = day(&mut player, &[shocks[0] * [0.005, 0.03][round / 1_000 % 2], shocks[1] * 0.01], &[]);
        assert!(order.changed || (order.arm, order.size) == last);
        squares += (order.size * played.reward).powi(2);
        invested += f64::from(order.size > 0.0);
        resizings += f64::from(order.changed && order.arm == last.0);
        last = (order.arm, order.size);
    }
    let volatility = (squares / invested * DAYS).sqrt();
    assert!((0.13..0.17).contains(&volatility) && invested > 5_000.0, "{volatility} over {invested} rounds");
    assert!((1.0..0.1 * invested).contains(&resizings), "{resizings}");
}

#[test]
fn sizing_prefers_the_better_return_per_unit_of_risk_and_minds_the_cap() {
    let last_decision = |terms| {
        let mut player = adaptive(2, 0, terms);
        for shocks in noise(2, 2, 3_000) {
            day(&mut player, &[0.05 * (0.2 + shocks[0]), 0.002 * (0.6 + shocks[1])], &[]);
        }
        (player.decision().arm, player.decision().size)
    };
    assert_eq!([last_decision(Terms::default()), last_decision(sized(0.3, 1.5))], [(0, 1.0), (1, 1.5)]);
}

#[test]
fn a_short_that_has_grown_is_cut_back_to_its_size() {
    let mut player = adaptive(1, 0, sized(100.0, 1.0));
    noise(1, 3, 500).iter().for_each(|shock| _ = day(&mut player, &[0.01 * shock[0] - 0.01], &[]));
    // After a rise of 30% the short is 1.3 / 0.7 of the capital.
    day(&mut player, &[1.3_f64.ln()], &[]);
    player.decide(&Start { holdings: vec![Holding { asset: 0, weight: -1.3 / 0.7 }], ordered_size: 1.0 });
    let decision = player.decision();
    assert_eq!((decision.arm, decision.size, decision.changed), (1, 1.0, true));
}

#[test]
fn a_short_must_pay_for_its_volatility_drag_and_its_fee() {
    let rounds_short = |std_dev: f64, scale: Scale, borrow_fee: f64| {
        let mut player = adaptive(1, 0, Terms { borrow_fee, ..Terms::default() });
        let is_short = |shock: &Vec<f64>| {
            let returns = [std_dev * (shock[0] - 0.2)];
            player.follow(&Observation { scale, bars_per_year: Some(DAYS), ..Observation::of(&returns) }, &returns).arm
                == 1
        };
        noise(1, 4, 3_000).iter().map(is_short).skip(1_000).filter(|&is_short| is_short).count()
    };
    // A fall of 0.2σ a round pays for a drag of σ² only while σ is below 0.2.
    assert_eq!([rounds_short(0.01, Scale::Prices, 0.0), rounds_short(0.5, Scale::Abstract, 0.0)], [2_000; 2]);
    assert_eq!([rounds_short(0.5, Scale::Prices, 0.0), rounds_short(0.01, Scale::Prices, 1.5)], [0; 2]);
}

#[test]
fn an_asset_that_lists_late_is_learned_as_if_it_had_just_begun() {
    let (mut late, mut fresh) = (adaptive(1, 0, Terms::default()), adaptive(1, 0, Terms::default()));
    (0..300).for_each(|_| assert_eq!(day(&mut late, &[0.0], &[true]).arm, 2));
    day(&mut late, &[0.0], &[]);
    for returns in path(trending(&STRONG[..1]), 5, 300) {
        day(&mut late, &returns, &[]);
        day(&mut fresh, &returns, &[]);
        assert_eq!((late.predictions(), late.std_devs()), (fresh.predictions(), fresh.std_devs()));
    }
    assert_ne!(late.predictions().unwrap()[0], 0.0);
}

/// Taken at face value, a stale price that catches up with its twin is easy to predict, and impossible to trade.
#[test]
fn a_move_that_catches_up_after_missing_bars_teaches_nothing_false() {
    let (mut player, mut owed, mut squares) = (adaptive(2, 0, Terms::default()), 0.0, [0.0; 2]);
    for (round, shocks) in noise(3, 6, 4_000).iter().enumerate() {
        let is_missing = shocks[2] > 0.3;
        owed += shocks[0] + 0.2 * shocks[1];
        let second = if is_missing { 0.0 } else { std::mem::take(&mut owed) };
        day(&mut player, &[shocks[0], second], &[false, is_missing]);
        if round >= 1_000 {
            squares[0] += player.predictions().unwrap()[1].powi(2) / 3_000.0;
            squares[1] += player.std_devs().unwrap()[1].powi(2) / 3_000.0;
        }
    }
    assert!(squares[0] < 1e-3 && (0.9..1.2).contains(&squares[1]), "{squares:?}");
}
