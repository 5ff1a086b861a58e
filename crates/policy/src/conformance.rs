//! What every learner must satisfy.

use alloc::sync::Arc;

use sbetc_base::input::limits::MAX_MAGNITUDE;
use sbetc_market::{Market, Simulator};
use serde_json::json;

use super::*;

/// A case is a learner in a game, on a market that lets the oracle play too.
struct Case {
    name: String,
    kind: PolicyKind,
    game: Game,
    market: Arc<Market>,
}

/// A round is a context and the payoffs that came with it.
type Round = (Vec<f64>, Vec<f64>);

fn trading(kind: PolicyKind) -> Case {
    let market = Market::new(Default::default()).unwrap();
    Case { name: kind.name().into(), kind, game: Game::plain(Arms::of(&market, true), 2), market }
}

fn general(kind: PolicyKind) -> Case {
    let spec = json!({
        "gamma": [[0.9, 0.1], [0.0, 0.5]], "q": [[1.0, 0.0], [0.0, 1.0]], "c": [[1.0, 0.0], [1.0, 1.0]], "sigma_eta": 0.25,
        "arms": [{"name": "a", "c": [1.0, 0.0]}, {"name": "b", "c": [-1.0, 1.0]}, {"name": "c", "c": [0.0, 0.0], "mu": 0.2}]
    });
    let market = Market::new(serde_json::from_value(spec).unwrap()).unwrap();
    Case { name: format!("general {}", kind.name()), kind, game: Game::plain(Arms::of(&market, false), 2), market }
}

fn every_case() -> impl Iterator<Item = Case> {
    PolicyKind::ALL.into_iter().flat_map(|kind| [trading(kind), general(kind)])
}

impl Case {
    fn player(&self, cost: f64) -> Player {
        Player::new(self.kind, &self.game, Terms::with_cost(cost), Some(&self.market)).unwrap()
    }

    fn restored(&self, player: &Player) -> Player {
        Player::restore(self.kind, &self.game, Some(&self.market), &player.save().unwrap()).unwrap()
    }

    fn path(&self, seed: u64, rounds: usize) -> Vec<Round> {
        let mut simulator = Simulator::new(&self.market, seed, 0);
        let next = |_| {
            simulator.advance(&self.market);
            (simulator.context().to_vec(), simulator.payoffs().to_vec())
        };
        (0..rounds).map(next).collect()
    }
}

type Signal = (Decision, Option<Vec<f64>>, Option<Vec<f64>>);

fn signal(player: &Player) -> Signal {
    (player.decision(), player.predictions().map(<[f64]>::to_vec), player.std_devs().map(<[f64]>::to_vec))
}

fn follow(player: &mut Player, (context, payoffs): &Round) -> Played {
    player.follow(&Observation::of(context), payoffs)
}

/// Returns the signal given before each round.
fn play(player: &mut Player, path: &[Round]) -> Vec<Signal> {
    let one_round = |round| {
        let signal = signal(player);
        follow(player, round);
        signal
    };
    path.iter().map(one_round).collect()
}

/// A player is handed one round at a time, so it cannot look ahead. The backtester's tests check what hands them over.
#[test]
fn the_first_bar_changes_the_signals_after_it() {
    for case in every_case() {
        let mut path = case.path(1, 200);
        let original = play(&mut case.player(0.01), &path);
        path[0].0 = vec![25.0, -25.0];
        path[0].1[..2].copy_from_slice(&[25.0, -25.0]);
        assert_ne!(play(&mut case.player(0.01), &path), original, "{}", case.name);
    }
}

#[test]
fn a_restored_player_continues_bit_for_bit() {
    for case in every_case() {
        let (mut uninterrupted, mut restarted) = (case.player(0.01), case.player(0.01));
        for (number, round) in case.path(2, 600).iter().enumerate() {
            if number < 20 || number % 37 == 0 {
                restarted = case.restored(&restarted);
            }
            assert_eq!(signal(&restarted), signal(&uninterrupted), "{}", case.name);
            assert_eq!(follow(&mut restarted, round), follow(&mut uninterrupted, round), "{}", case.name);
        }
        assert_eq!(restarted.save(), uninterrupted.save(), "{}", case.name);
    }
}

#[test]
fn a_state_of_another_version_or_game_is_refused() {
    let case = trading(PolicyKind::SbEtc);
    let saved = case.player(0.0).save().unwrap();
    let refusal = |game: &Game, bytes: &[u8]| Player::restore(case.kind, game, None, bytes).unwrap_err().to_string();
    assert!(refusal(&Game { window: 3, ..case.game }, &saved).contains("another policy or game"));
    assert!(refusal(&case.game, &[&[7], &saved[2..]].concat()).contains("version 7"));
    assert!(refusal(&case.game, &saved[..saved.len() / 2]).contains("saved state"));
}

/// Each learner pins its own state. If this fails, raise `PositionKeeper::STATE_VERSION` before recording the new checksum.
#[test]
fn the_position_keepers_saved_bytes_change_only_with_its_version() {
    let case = trading(PolicyKind::Oracle);
    let sizing = Some(Sizing { annual_volatility: 0.2, max_leverage: 2.0, bars_per_year: Some(252.0) });
    let terms = Terms { cost: 0.01, asset_costs: vec![None, Some(0.02)], borrow_fee: 0.03, sizing, max_weight: None };
    let mut player = Player::new(case.kind, &case.game, terms, Some(&case.market)).unwrap();
    play(&mut player, &case.path(6, 300));
    assert_eq!((player.state_version(), crc32fast::hash(&player.save().unwrap())), (3_001, 0x17d1_4992));
}

#[test]
fn outputs_stay_finite_at_the_limits() {
    let sizes = [1.0, MAX_MAGNITUDE, 1e-300, 0.0, -MAX_MAGNITUDE, 1e-9];
    for case in every_case() {
        let mut path = case.path(3, 3_000);
        for (round, (context, payoffs)) in path.iter_mut().enumerate() {
            let size = sizes[(round / 200 + usize::from(round % 97 == 0)) % sizes.len()];
            context
                .iter_mut()
                .chain(payoffs)
                .for_each(|value| *value = (*value * size).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE));
        }
        for (_, means, std_devs) in play(&mut case.player(0.01), &path) {
            assert!(means.iter().chain(&std_devs).flatten().all(|value| value.is_finite()), "{}", case.name);
        }
    }
}

#[test]
fn learning_resumes_after_100_000_flat_rounds() {
    // UCB ignores the context. With a cost, sb-etc would never leave abstain, and so never learn.
    for case in [PolicyKind::SbEtc, PolicyKind::Adaptive, PolicyKind::Oracle].map(trading) {
        let (mut player, path, flat) = (case.player(0.0), case.path(4, 4_000), (vec![0.0; 2], vec![0.0; 2]));
        (0..100_000).for_each(|_| _ = follow(&mut player, &flat));
        let earned: f64 = path.iter().map(|round| follow(&mut player, round).reward).sum();
        let best_possible: f64 = path.iter().map(|(context, _)| context[0].abs().max(context[1].abs())).sum();
        assert!(earned > 0.3 * best_possible, "{} earned {earned} of {best_possible}", case.name);
    }
}

#[test]
fn the_size_charged_for_a_model_is_its_real_size() {
    use PolicyKind::{Adaptive, SbEtc};
    for (kind, assets) in [(SbEtc, 2), (SbEtc, 10), (Adaptive, 2), (Adaptive, 50)] {
        let game = Game::plain(Arms::trading(assets, false), assets);
        let player = Player::new(kind, &game, Terms::default(), None).unwrap();
        let real = allocation_counter::measure(|| drop(player.clone())).bytes_total as f64;
        let charged = game.model_bytes(kind) as f64;
        assert!((0.9..1.1).contains(&(charged / real)), "{kind:?}, {assets} assets: {charged} for {real}");
    }
}

#[test]
fn a_round_allocates_nothing() {
    for case in every_case() {
        let (mut player, path) = (case.player(0.01), case.path(5, 1_000));
        // The oracle's covariance allocates until it has settled.
        let (settling, measured) = path.split_at(if case.kind == PolicyKind::Oracle { 100 } else { 0 });
        play(&mut player, settling);
        let allocations =
            allocation_counter::measure(|| measured.iter().for_each(|round| _ = follow(&mut player, round)));
        assert_eq!(allocations.count_total, 0, "{}", case.name);
    }
}

#[test]
fn a_warm_up_teaches_what_free_play_would_and_stays_flat() {
    for case in PolicyKind::ALL.map(trading) {
        let (mut warmed, mut free) = (case.player(0.5), case.player(0.0));
        for round in &case.path(7, 200) {
            let (taught, played) = (warmed.warm_up(&Observation::of(&round.0), None, None), follow(&mut free, round));
            warmed.decide(&Start::default());
            assert_eq!(taught, played, "{}", case.name);
        }
        assert_eq!((warmed.last_played(), warmed.totals()), (None, Totals::default()), "{}", case.name);
        assert_eq!(warmed.predictions(), free.predictions(), "{}", case.name);
    }
}

#[test]
fn a_missing_asset_is_neither_entered_nor_left() {
    for case in PolicyKind::ALL.map(trading) {
        let (mut player, mut stuck) = (case.player(0.01), 0);
        let holds_first = |arm| case.game.arms.exposure(arm).is_some_and(|(asset, _)| asset == 0);
        for (number, (context, _)) in case.path(8, 600).iter().enumerate() {
            let missing = [number % 7 >= 5, false];
            let context = [if missing[0] { 0.0 } else { context[0] }, context[1]];
            let played = player.follow(&Observation { missing: &missing, ..Observation::of(&context) }, &context);
            let next = player.decision();
            if missing[0] && (holds_first(played.arm) || holds_first(next.arm)) {
                assert_eq!((next.arm, next.changed), (played.arm, false), "{}", case.name);
                stuck += 1;
            }
        }
        assert!(stuck > 0, "{}", case.name);
    }
}

#[test]
fn a_late_reward_is_counted_and_leaves_the_open_signal() {
    for mut case in every_case() {
        case.game.reward_wait = 3;
        let (mut player, mut earned) = (case.player(0.01), 0.0);
        for (context, payoffs) in &case.path(9, 200) {
            let arm = player.decision().arm;
            assert_eq!(player.close_round(&Observation::of(context), arm, None).reward, 0.0);
            let (before, reward) = (signal(&player), case.game.arms.payoff(arm, payoffs));
            player.learn_late(0, arm, reward);
            earned += reward;
            assert_eq!(signal(&case.restored(&player)), before, "{}", case.name);
        }
        assert_eq!(player.totals().gross_reward, earned, "{}", case.name);
    }
}

#[test]
fn new_terms_start_with_the_next_decision() {
    let case = trading(PolicyKind::SbEtc);
    let (mut player, path) = (case.player(0.25), case.path(10, 2));
    player.set_terms(Terms { asset_costs: vec![Some(1.0), Some(2.0)], ..Terms::default() });
    assert_eq!([follow(&mut player, &path[0]).cost, follow(&mut player, &path[1]).cost], [0.25, 3.0]);
}

/// The game has five assets, features, gaps, sizing and every cost at once, with values from the smallest to the largest.
#[test]
fn a_full_game_stays_finite_allocates_nothing_and_restores() {
    const SIZES: [f64; 7] = [0.01, MAX_MAGNITUDE, 1e-300, 1e-99, 0.0, -MAX_MAGNITUDE, 1.0];
    let market =
        json!({"kind": "random", "assets": ["a", "b", "c", "d", "e"], "features": [{"name": "x"}, {"name": "y"}]});
    let market = Market::new(serde_json::from_value(market).unwrap()).unwrap();
    let game = Game { features: 2, ..Game::plain(Arms::of(&market, true), 5) };
    let sizing = Some(Sizing { annual_volatility: 0.2, max_leverage: 3.0, bars_per_year: None });
    let terms = Terms {
        cost: 0.0,
        asset_costs: [0.0, 1e-300, 0.001, 0.01, MAX_MAGNITUDE].map(Some).into(),
        borrow_fee: 0.05,
        sizing,
        max_weight: None,
    };
    let mut player = Player::new(PolicyKind::Adaptive, &game, terms, None).unwrap();
    let (mut simulator, mut invested) = (Simulator::new(&market, 11, 0), 0);
    for round in 0..6_000 {
        simulator.advance(&market);
        let stretch = |value: f64, column: usize| {
            let size = SIZES[(round / (150 + 70 * column) + usize::from(round % 97 == column)) % SIZES.len()];
            (value * size).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)
        };
        let missing: [bool; 5] = core::array::from_fn(|asset| round / (1 + 9 * asset) % 7 == 3);
        let context: [f64; 5] =
            core::array::from_fn(|asset| if missing[asset] { 0.0 } else { stretch(simulator.context()[asset], asset) });
        let features = [0, 1]
            .map(|index| simulator.features()[index].map(|value| stretch(value, index + 1)).filter(|_| round % 11 > 0));
        let observation = Observation {
            missing: &missing,
            features: &features,
            scale: Scale::Prices,
            bars_per_year: Some(252.0),
            ..Observation::of(&context)
        };
        let mut restored = (round % 101 == 0)
            .then(|| Player::restore(PolicyKind::Adaptive, &game, None, &player.save().unwrap()).unwrap());
        assert_eq!(allocation_counter::measure(|| _ = player.follow(&observation, &context)).count_total, 0);
        if let Some(restored) = &mut restored {
            restored.follow(&observation, &context);
            assert!(restored.save() == player.save(), "round {round}");
        }
        let (decision, means, std_devs) = signal(&player);
        assert!(means.iter().chain(&std_devs).flatten().all(|value| value.is_finite()), "round {round}");
        assert!(
            (0.0..=3.0).contains(&decision.size) && (decision.size == 0.0) == (decision.arm == 10),
            "round {round}"
        );
        invested += u32::from(decision.size > 0.0);
    }
    assert!(invested > 1_000, "{invested}");
}
