//! Constraints, costs and the volatility target.

use sbetc_policy::{Limit, Observation, Phase};

use crate::desk::{Desk, YEAR, game, gaussians, gross, stocks};

#[test]
fn it_holds_nothing_at_first_and_then_starts_near_equal_risk() {
    let mut returns = stocks(12, 0.03, 0.0, 1);
    let desk = Desk::new(&game(12, false), 0.0005).run(19, &mut returns);
    assert_eq!((desk.learner.phase(), desk.turnover), (Phase::Explore, 0.0));
    let desk = desk.run(1, &mut returns);
    assert_eq!(desk.learner.phase(), Phase::Exploit);
    let risks: Vec<f64> =
        desk.weights.iter().zip(desk.learner.std_devs()).map(|(weight, risk)| weight * risk).collect();
    let usual = gross(&risks) / 12.0;
    assert!(risks.iter().all(|risk| (0.5..2.0).contains(&(risk / usual))), "{risks:?}");
}

#[test]
fn every_bound_holds_in_every_round_and_each_is_reached() {
    for short in [false, true] {
        let mut desk = Desk { max_weight: Some(0.1), max_leverage: 0.4, ..Desk::new(&game(10, short), 0.0005) };
        let (mut returns, mut reached) = (stocks(10, 0.02, 0.15, 2), [false; 3]);
        for _ in 0..1_000 {
            desk.play(&Observation::of(&returns()));
            assert!(gross(&desk.weights) <= 0.4 + 1e-12 && desk.weights.iter().all(|weight| weight.abs() <= 0.1));
            reached[0] |= gross(&desk.weights) > 0.4 - 1e-6;
            reached[1] |= desk.weights.iter().any(|&weight| weight > 0.1 - 1e-12);
            reached[2] |= desk.weights.iter().any(|&weight| weight < 0.0);
        }
        assert_eq!(reached, [true, true, short]);
    }
}

#[test]
fn at_the_cap_the_purchases_leave_the_cash_for_the_fees() {
    let mut desk = Desk { max_leverage: 0.3, ..Desk::new(&game(10, false), 0.002) };
    let (mut returns, mut purchases_at_the_cap) = (stocks(10, 0.05, 0.15, 2), 0);
    for _ in 0..1_000 {
        let (held, traded_before) = (desk.weights.clone(), desk.turnover);
        desk.play(&Observation::of(&returns()));
        let left = 1.0 - 0.002 * (desk.turnover - traded_before);
        let pairs = || desk.weights.iter().zip(&held);
        let after_fees: f64 = pairs().map(|(new, old)| if new == old { old / left } else { *new }).sum();
        if pairs().any(|(new, old)| new > old) {
            assert!(after_fees <= 0.3 + 1e-12, "{after_fees}");
            purchases_at_the_cap += usize::from(after_fees > 0.3 - 1e-6);
        }
    }
    assert!(purchases_at_the_cap > 20, "{purchases_at_the_cap}");
}

#[test]
fn fixed_assets_stay_and_those_that_may_only_be_reduced_never_grow() {
    let desk = Desk::new(&game(6, true), 0.0005).run(500, stocks(6, 0.05, 0.15, 3));
    let mut draw = gaussians(3);
    for _ in 0..100 {
        let held = [draw(), 0.0, 0.1 * draw(), 0.1 * draw(), 0.0, draw()];
        let limits = [Limit::Fixed, Limit::Fixed, Limit::ReduceOnly, Limit::ReduceOnly, Limit::ReduceOnly, Limit::Free];
        let weights = desk.learner.allocate(&desk.mandate(), &held, &limits);
        assert_eq!(weights[..2], held[..2]);
        assert!((2..5).all(|asset| weights[asset] * held[asset] >= 0.0 && weights[asset].abs() <= held[asset].abs()));
    }
}

#[test]
fn small_differences_are_left_exactly_as_they_are() {
    let desk = Desk::new(&game(8, true), 0.001).run(800, stocks(8, 0.05, 0.1, 4));
    let reasons = desk.learner.explain(&desk.mandate(), &desk.weights, &[]);
    let near: Vec<f64> = reasons.iter().map(|reason| 1.01 * reason.ideal_weight).collect();
    assert_eq!(desk.learner.allocate(&desk.mandate(), &near, &[]), near);
    let far: Vec<f64> = near.iter().map(|weight| -3.0 * weight).collect();
    assert_ne!(desk.learner.allocate(&desk.mandate(), &far, &[]), far);
    assert!(reasons.iter().all(|reason| (reason.cost_per_round * reason.holding_rounds - 0.001).abs() < 1e-12));
}

#[test]
fn higher_costs_mean_less_trading() {
    let turnovers =
        [0.0, 0.001, 0.01].map(|cost| Desk::new(&game(6, true), cost).run(1_500, stocks(6, 0.02, 0.1, 5)).turnover);
    assert!(turnovers[0] > 2.0 * turnovers[1] && turnovers[1] > 2.0 * turnovers[2], "{turnovers:?}");
}

#[test]
fn a_dear_borrow_fee_ends_the_shorts() {
    let mut desk = Desk::new(&game(4, true), 0.0).run(1_000, stocks(4, -0.15, 0.0, 6));
    assert!(desk.weights.iter().sum::<f64>() < 0.0);
    desk.terms.borrow_fee = 5.0;
    assert!(desk.learner.allocate(&desk.mandate(), &desk.weights, &[]).iter().all(|&weight| weight >= 0.0));
}

#[test]
fn realized_volatility_is_within_a_fifth_of_the_target() {
    for (assets, short, drift, trend) in
        [(1, true, 0.0, 0.3), (5, false, 0.1, 0.0), (20, false, 0.05, 0.1), (20, true, 0.0, 0.1), (100, true, 0.0, 0.1)]
    {
        let volatility =
            Desk::new(&game(assets, short), 0.0005).run(2_000, stocks(assets, drift, trend, 7)).volatility();
        assert!((0.12..=0.18).contains(&volatility), "{assets} assets have {volatility}");
    }
}

#[test]
fn high_costs_do_not_keep_it_short_of_the_target() {
    for cost in [0.002, 0.01] {
        let volatility = Desk::new(&game(4, true), cost).run(4_000, stocks(4, 0.0, 0.3, 10)).volatility();
        assert!((0.12..=0.18).contains(&volatility), "a cost of {cost} gives {volatility}");
    }
}

#[test]
fn an_asset_that_trades_six_hours_a_day_gets_its_share_of_the_risk() {
    let mut desk = Desk { bars_per_year: Some(24.0 * 365.0), ..Desk::new(&game(2, false), 0.0) };
    let (mut draw, mut squares) = (gaussians(8), [0.0; 2]);
    for round in 0..12_000 {
        // Both have the same volatility and the same Sharpe ratio a year.
        let is_closed = round % 24 >= 6;
        let returns = [0.005 * (0.1 + draw()), if is_closed { 0.0 } else { 0.01 * (0.2 + draw()) }];
        (0..2).for_each(|asset| squares[asset] += (desk.weights[asset] * returns[asset]).powi(2));
        desk.play(&Observation { missing: &[false, is_closed], ..Observation::of(&returns) });
    }
    assert!((0.7..1.4).contains(&(squares[0] / squares[1]).sqrt()), "{squares:?}");
    assert!((0.12..=0.18).contains(&desk.volatility()), "{}", desk.volatility());
}

#[test]
fn late_removed_and_constant_assets_need_no_help() {
    let (mut desk, mut returns) = (Desk::new(&game(5, false), 0.0005), stocks(5, 0.1, 0.0, 9));
    for round in 0..1_500 {
        let (mut values, missing) = (returns(), [round % 20 == 0, round < 500, round >= 700, false, false]);
        for (asset, is_still) in [missing[0], missing[1], missing[2], true, round >= 900].into_iter().enumerate() {
            values[asset] *= f64::from(!is_still);
        }
        if round == 700 {
            desk.weights[2] = 0.0;
        }
        desk.play(&Observation { missing: &missing, ..Observation::of(&values) });
        assert!(
            desk.weights[3] == 0.0
                && (round >= 519 || desk.weights[1] == 0.0)
                && (round < 920 || desk.weights[4] == 0.0)
        );
    }
    let expected = desk.learner.volatility(&desk.weights) * YEAR.sqrt();
    assert!(desk.weights[1] > 0.0 && (0.1..0.2).contains(&expected), "{:?} have {expected}", desk.weights);
}

#[test]
fn on_noise_it_takes_little_risk_beyond_the_drift_and_trades_little() {
    let [noise, trends] = [0.0, 0.1].map(|trend| {
        let (mut tilt, mut turnover) = (0.0, 0.0);
        for seed in 0..4 {
            let (mut desk, mut returns) = (Desk::new(&game(10, true), 0.0005), stocks(10, 0.0, trend, seed));
            for _ in 0..100 {
                desk = desk.run(30, &mut returns);
                let assets = || desk.weights.iter().zip(desk.learner.std_devs());
                let mean_risk = assets().map(|(weight, std_dev)| weight * std_dev).sum::<f64>() / 10.0;
                let beyond: Vec<f64> = assets().map(|(weight, std_dev)| weight - mean_risk / std_dev).collect();
                tilt += desk.learner.volatility(&beyond) * YEAR.sqrt() / 400.0;
            }
            turnover += desk.turnover;
        }
        (tilt, turnover)
    });
    assert!(noise.0 < 0.15 / 4.0 && noise.1 < 0.2 * trends.1, "{noise:?} against {trends:?}");
}
