//! A session, driven by requests as users write them but with no server.

use sbetc_base::time::Time;
use sbetc_market::{Market, MarketSpec, Simulator};
use sbetc_policy::{Decision, Holding, Target, Totals};
use sbetc_session::{Admission, Alert, Input, Part, Record, Session, Step};
use sbetc_wire::{BarsRequest, SettingsRequest, StepRequest};
use serde_json::{Value, json};

fn session(settings: Value) -> Session {
    let (settings, market) = serde_json::from_value::<SettingsRequest>(settings).unwrap().check(String::new).unwrap();
    Session::new(settings, market).unwrap()
}

fn checked(session: &Session, step: Value) -> Step {
    serde_json::from_value::<StepRequest>(step).unwrap().check(session.settings()).unwrap()
}

fn step(session: &mut Session, step: Value) -> Record {
    let step = checked(session, step);
    assert_eq!(session.admit(&step).unwrap(), Admission::New);
    session.apply(step).unwrap()
}

fn advance(session: &mut Session) -> Record {
    let step = session.simulated_step(None).unwrap();
    session.apply(step).unwrap()
}

fn paper_path(seed: u64, rounds: usize) -> Vec<Vec<f64>> {
    let market = Market::new(MarketSpec::default()).unwrap();
    let mut simulator = Simulator::new(&market, seed, 0);
    let next = || {
        simulator.advance(&market);
        simulator.context().to_vec()
    };
    core::iter::repeat_with(next).take(rounds).collect()
}

fn passes_vector(file: &str) {
    let vector: Value = serde_json::from_str(file).unwrap();
    let rows = vector["rounds"].as_array().unwrap();
    let numbers = |value: &Value| serde_json::from_value::<Option<Vec<f64>>>(value.clone()).unwrap();
    let contexts: Vec<f64> = rows.iter().flat_map(|row| numbers(&row["context"]).unwrap()).collect();
    let root_mean_square = (contexts.iter().map(|value| value * value).sum::<f64>() / contexts.len() as f64).sqrt();
    let mut session = session(vector["session"].clone());
    for row in rows {
        let (signal, expected) = (session.signal().clone(), numbers(&row["predictions"]));
        assert_eq!(json!([signal.round, signal.decision.arm]), json!([row["round"], row["arm"]]));
        assert_eq!(signal.predictions.as_ref().map(Vec::len), expected.as_ref().map(Vec::len));
        let scale = expected.iter().flatten().fold(root_mean_square, |scale, value| scale.max(value.abs()));
        for (actual, expected) in signal.predictions.iter().flatten().zip(expected.iter().flatten()) {
            assert!((actual - expected).abs() <= 1e-7 * scale, "round {}: {actual} is not {expected}", signal.round);
        }
        step(&mut session, json!({"context": row["context"], "reward": row["reward"]}));
    }
}

#[test]
fn passes_the_paper_vector() {
    passes_vector(include_str!("../vectors/paper.json"));
}

#[test]
fn passes_the_general_vector() {
    passes_vector(include_str!("../vectors/general.json"));
}

#[test]
fn passes_the_ill_conditioned_vector() {
    passes_vector(include_str!("../vectors/ill-conditioned.json"));
}

#[test]
fn costs_follow_the_arms_really_played() {
    let mut session = session(json!({"cost": 0.25, "short": true}));
    let outcomes = [0, 0, 3, 4, 4].map(|played| {
        let record = step(&mut session, json!({"context": [1.0, 2.0], "played": played}));
        record.round.map(|round| (round.reward.unwrap(), round.cost)).unwrap()
    });
    assert_eq!(outcomes, [(1.0, 0.25), (1.0, 0.0), (-2.0, 0.5), (0.0, 0.25), (0.0, 0.0)]);
    assert_eq!(session.player().totals(), Totals { gross_reward: 0.0, net_reward: -1.0, costs: 1.0, sides_traded: 4 });
}

#[test]
fn only_the_arm_really_played_learns() {
    let mut session = session(json!({"window": 1}));
    step(&mut session, json!({"context": [1.0, 1.0]}));
    let record = step(&mut session, json!({"context": [1.0, 1.0], "played": 0}));
    let predictions = record.next.predictions.unwrap();
    assert_eq!((record.round.unwrap().advised.arm, predictions[1]), (1, 0.0));
    assert!((predictions[0] - 3.0 / 3.1).abs() < 1e-12);
}

#[test]
fn prices_after_a_context_set_a_new_base() {
    let mut session = session(json!({"assets": ["a"]}));
    let rounds = [json!({"prices": [1]}), json!({"prices": [2]}), json!({"context": [0.5]}), json!({"prices": [8]})]
        .map(|content| step(&mut session, content).number());
    assert_eq!(rounds, [None, Some(1), Some(2), None]);
    assert_eq!(step(&mut session, json!({"prices": {"a": 16}})).round.unwrap().context, [core::f64::consts::LN_2]);
}

#[test]
fn the_first_prices_cannot_claim_a_round() {
    let session = session(json!({}));
    assert_eq!(session.admit(&checked(&session, json!({"round": 1, "prices": [1, 1]}))).unwrap_err().expected_round, 0);
}

#[test]
fn warns_only_when_lambda_swamps_the_data() {
    let warnings = |scale: f64, lambda: f64| {
        let mut session = session(json!({"lambda": lambda}));
        for context in paper_path(1, 100) {
            step(&mut session, json!({"context": [context[0] * scale, context[1] * scale]}));
        }
        session.warnings()
    };
    assert!(warnings(1.0, 0.1).is_empty());
    let warning = warnings(1e-4, 0.1).remove(0);
    let suggested = warning.split("Try lambda ").nth(1).unwrap().split(',').next().unwrap();
    assert!(warnings(1e-4, suggested.parse().unwrap()).is_empty(), "{warning}");
}

#[test]
fn reports_a_gap_wherever_it_falls() {
    for (clocks, gaps) in
        [(["10:00", "10:01", "14:00"], 1), (["10:00", "14:00", "14:01"], 1), (["10:00", "10:01", "10:02"], 0)]
    {
        let mut session = session(json!({}));
        for clock in clocks {
            step(&mut session, json!({"time": format!("2026-01-05T{clock}:00Z"), "prices": [1, 1]}));
        }
        assert_eq!(session.warnings().iter().filter(|warning| warning.contains("a gap")).count(), gaps, "{clocks:?}");
    }
}

#[test]
fn weekends_are_no_gaps_in_daily_bars() {
    let warnings = |skipped: fn(&u64) -> bool| {
        let mut session = session(json!({}));
        for day in (0..60).filter(|day| !skipped(day)) {
            step(&mut session, json!({"time": 1_704_067_200 + 86_400 * day, "prices": [1, 1]}));
        }
        session.warnings().len()
    };
    assert_eq!(
        [warnings(|day| day % 7 > 4), warnings(|day| *day == 30), warnings(|day| (26..28).contains(day))],
        [0, 1, 1]
    );
}

#[test]
fn warns_of_prices_sent_as_returns_and_of_splits() {
    let warning = |field: &str, last: f64| {
        let mut session = session(json!({"policy": "adaptive", "assets": ["a"]}));
        [100.0; 60].into_iter().chain([last]).for_each(|price| drop(step(&mut session, json!({field: [price]}))));
        session.warnings().concat()
    };
    assert!(warning("context", 101.0).contains("send them as prices"));
    assert!(warning("prices", 10.0).contains("split"));
    assert_eq!(warning("prices", 101.0), "");
}

fn codes(record: &Record) -> Vec<&'static str> {
    record.alerts.iter().map(Alert::code).collect()
}

#[test]
fn a_jump_is_judged_against_the_assets_own_moves_and_expires() {
    let path = paper_path(1, 300);
    for (scale, last, expected) in
        [(0.01, 0.8_f64.ln(), vec!["suspect_jump"]), (0.1, 0.8_f64.ln(), vec![]), (1.0, 1e12, vec!["suspect_jump"])]
    {
        let mut session = session(json!({"assets": ["a"], "policy": "adaptive"}));
        let mut send = |value: f64| codes(&step(&mut session, json!({"context": [value]})));
        assert!(path[..150].iter().all(|context| send(scale * context[1]).is_empty()));
        assert_eq!(send(last), expected);
        assert!(path[150..].iter().all(|context| send(scale * context[1]).is_empty()));
        assert_eq!((session.recent_alerts(), session.warnings()), (&[][..], vec![]));
    }
}

#[test]
fn prices_sent_as_context_are_noticed_while_exploring() {
    let mut session = session(json!({}));
    let last = (0..10).map(|day| step(&mut session, json!({"context": [100 + day % 3, 50 - day % 2]}))).last().unwrap();
    assert_eq!(codes(&last), ["prices_as_context"]);
}

#[test]
fn a_replay_keeps_the_signal_that_was_given() {
    let settings = json!({"policy": "adaptive", "cost": 0.5});
    let (mut earlier_release, mut upgraded) = (session(settings.clone()), session(settings));
    let mut record = step(&mut earlier_release, json!({"context": [0, 0]}));
    assert_eq!(record.next.decision.arm, 2);
    record.next.decision = Decision { arm: 1, size: 1.0, changed: true, ..record.next.decision };
    record.next.target = Target::reached_from(&[], vec![Holding { asset: 1, weight: 1.0 }]);
    upgraded.replay(record.clone()).unwrap();
    assert_eq!(upgraded.signal(), &record.next);
    let round = step(&mut upgraded, json!({"context": [1, 3]})).round.unwrap();
    assert_eq!((round.played, round.reward, round.cost), (1, Some(3.0), 0.5));
}

#[test]
fn a_snapshot_is_used_only_if_every_part_is_current() {
    let mut original = session(json!({"feed": {}, "cost": 0.1}));
    (0..50).for_each(|_| drop(advance(&mut original)));
    let restore = |snapshot| Session::restore((**original.settings()).clone(), Some(snapshot)).unwrap();
    assert_eq!(advance(&mut restore(original.snapshot().unwrap())), advance(&mut original.clone()));
    let mut outdated = original.snapshot().unwrap();
    outdated.0[1].version += 1;
    assert_eq!(restore(outdated).rounds(), 0);
}

#[test]
fn drift_is_no_edge() {
    let mut session = session(json!({"policy": "adaptive"}));
    let mut noise = self::session(json!({"feed": {"market": "noise"}}));
    for _ in 0..5_000 {
        let context = advance(&mut noise).round.unwrap().context;
        step(&mut session, json!({"context": [context[0] + 0.3, context[1] + 0.3]}));
        assert!(!session.edge().is_significant);
    }
    assert!(session.player().totals().net_reward > 1_000.0);
}

#[test]
fn says_when_there_is_no_edge() {
    let evidence = |market| {
        let mut session = session(json!({"feed": {"market": market}, "cost": 0.05}));
        (0..2_000).for_each(|_| drop(advance(&mut session)));
        session.evidence()
    };
    assert!(evidence("noise").starts_with("No edge"));
    assert!(evidence("paper").contains("unlikely to be luck"));
}

#[test]
fn a_feed_keeps_its_path_across_releases() {
    let golden =
        [-1.173_953_512_519_726_7, 0.197_220_726_297_970_6, -1.985_091_674_186_212_8, -0.576_876_644_288_990_5];
    assert_eq!(paper_path(1, 2).concat(), golden);
}

/// Each learner has a test like this of its own part.
#[test]
fn the_books_and_the_simulator_change_only_with_their_versions() {
    let mut traded = session(json!({"policy": "ucb", "cost": 0.01, "short": true, "reward_wait": 2}));
    for minute in (0..40).chain(50..60) {
        step(
            &mut traded,
            json!({"time": 60 * minute, "prices": [100 + minute % 7, 50 + minute % 3 + 900 * (minute / 59)]}),
        );
    }
    let mut fed = session(json!({"feed": {}}));
    advance(&mut fed);
    let fingerprint = |part: &Part| (part.version, part.bytes.len(), crc32fast::hash(&part.bytes));
    assert_eq!(
        [&traded.snapshot().unwrap().0[0], &fed.snapshot().unwrap().0[2]].map(fingerprint),
        [(4, 485, 0xfb4e_d9bc), (1, 120, 1793665525)]
    );
}

#[test]
fn a_round_that_waited_for_over_half_a_bar_is_late_however_it_closes() {
    let at = |seconds: i64| Time::from_millis(1_000 * (1_700_000_040 + seconds));
    let request = |session: &Session, bars: Value| {
        let mut bars = BarsRequest::parse(bars.to_string().as_bytes()).unwrap().check(session.settings()).unwrap();
        session.place_in_rounds(&mut bars);
        bars
    };
    let mut waiting = session(json!({"bar_interval": "1m", "close_after_seconds": 20}));
    let first = request(&waiting, json!({"asset": "stock1", "time": at(0), "close": 1}));
    assert_eq!(waiting.gather(&first.bars, &first).count(), 0);
    waiting.start_waiting(at(60));
    for (now, is_late) in [(at(89), false), (at(91), true)] {
        let (mut closing, straggler) =
            (waiting.clone(), request(&waiting, json!({"asset": "stock2", "time": at(0), "close": 1})));
        let (lateness, step) =
            (closing.lateness_of(&straggler, now), closing.gather(&straggler.bars, &straggler).next().unwrap());
        assert_eq!(
            [closing.timed(step, lateness).is_late, waiting.clone().take_overdue_round(now).unwrap().is_late],
            [is_late; 2]
        );
    }
}
