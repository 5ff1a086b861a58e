//! An order is booked only at a price that its bot could still have had.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::bars::{BARS, bar, closed, codes, create, with_session};
use super::harness::{Server, eventually};

/// Each move is mostly undone by the next, so a signal is worth much on time and less than nothing a bar later.
fn mean_reverting(bars: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let next = |(price, change): &mut (f64, f64), _| {
        *change = -0.6 * *change + rng.random_range(-0.01..0.01);
        *price *= change.exp();
        Some(*price)
    };
    (0..bars).scan((100.0, 0.0), next).collect()
}

/// It trades `a` to each signal's weight at the latest price that it has seen, with no costs.
#[derive(Default)]
struct Follower {
    profit: f64,
    units: f64,
    price: f64,
}

impl Follower {
    fn follow(&mut self, price: f64, signal: &Value) {
        self.profit += self.units * (price - std::mem::replace(&mut self.price, price));
        if signal["changed"] == true {
            self.units = signal["weights"]["a"].as_f64().unwrap_or(0.0) * (1.0 + self.profit) / price;
        }
    }
}

fn equity(server: &Server) -> f64 {
    server.get("/v1/sessions/s")["account"]["equity"].as_f64().unwrap()
}

#[test]
fn once_an_assets_bars_stop_the_account_is_still_its_followers() {
    let prices = mean_reverting(500);
    let kinds = [
        json!({"policy": "adaptive"}),
        json!({"lambda": 1e-6, "window": 2}),
        json!({"portfolio": {}}),
        json!({"policy": "adaptive", "fill_delay": 1}),
    ];
    for mut settings in kinds {
        settings["short"] = json!(true);
        let (folder, mut bot) = (tempfile::tempdir().unwrap(), Follower::default());
        let store = folder.path().join("store.db");
        let mut server = Server::start(&store, &[]);
        create(&server, settings.clone());
        for (minute, &price) in (0..).zip(&prices) {
            let answer = server.ok(BARS, bar("a", minute, price));
            assert_eq!(codes(&answer).contains(&"late_signal"), minute > 0);
            bot.follow(price, if minute > 0 { &answer["signal"] } else { &Value::Null });
            if minute == 333 {
                server.kill_and_restart(&store);
            }
        }
        server.ok(BARS, json!({"complete": true}));
        assert!(
            (equity(&server) - (1.0 + bot.profit)).abs() < 1e-9,
            "{settings}: {} for {}",
            equity(&server),
            1.0 + bot.profit
        );
        assert_ne!(bot.profit, 0.0, "{settings}");
        let session = server.get("/v1/sessions/s");
        assert!(session["edge"]["is_significant"] == false || settings["fill_delay"] == 1, "{settings}");
        assert_eq!(server.moved("s").whole("s"), server.whole("s"), "{settings}");
    }
}

#[test]
fn a_list_of_history_is_on_time_even_in_parts() {
    let bars: Vec<Value> = (0..).zip(mean_reverting(300)).map(|(minute, price)| bar("a", minute, price)).collect();
    let [whole, in_parts] = [300, 50].map(|length| {
        let server = with_session(json!({"policy": "adaptive", "short": true}));
        for part in bars.chunks(length) {
            assert!(!codes(&server.ok(BARS, json!({"bars": part}))).contains(&"late_signal"));
        }
        server
    });
    assert_eq!(in_parts.whole("s"), whole.whole("s"));
    assert!(equity(&whole) > 1.3);
}

/// `sb-etc` opens by advising `a`. The base prices lack `b`, so `a`'s next bar, at 110, makes that advice late.
fn told_late_to_buy() -> Server {
    let server = with_session(json!({}));
    server.ok(BARS, bar("a", 0, 100.0));
    assert_eq!(server.ok(BARS, bar("a", 1, 110.0))["signal"]["asset"], "a");
    server
}

#[test]
fn saying_that_a_late_signal_was_followed_does_not_bring_the_old_price_back() {
    let (played, reported) = (told_late_to_buy(), told_late_to_buy());
    let closing = json!({"bars": [bar("b", 1, 50.0)], "played": "buy a"});
    assert_eq!(closed(&played.ok(BARS, &closing)), [1]);
    assert_eq!(played.ok(BARS, &closing)["alerts"], json!([]));
    reported.ok("PUT /v1/sessions/s/holdings", json!({"weights": {"a": 1}}));
    reported.ok(BARS, bar("b", 1, 50.0));
    for server in [&played, &reported] {
        assert!((equity(server) - 1.0).abs() < 1e-12);
        assert_eq!(server.moved("s").whole("s"), server.whole("s"));
    }
    assert_eq!(reported.whole("s")[2]["steps"][0]["fills"][0]["price"], 110.0);
}

#[test]
fn a_report_after_a_late_signal_waits_for_the_price_of_an_asset_whose_bar_has_not_come() {
    let server = with_session(json!({}));
    server.ok(BARS, bar("a", 0, 100.0));
    server.ok(BARS, bar("b", 1, 50.0));
    server.ok("PUT /v1/sessions/s/holdings", json!({"weights": {"a": 1}}));
    server.ok(BARS, bar("a", 1, 110.0));
    assert!((equity(&server) - 1.0).abs() < 1e-12);
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));
}

#[test]
fn bars_that_end_half_an_hour_apart_give_late_signals() {
    for (minutes_apart, is_late) in [(30, true), (2, false)] {
        let server = with_session(json!({"bar_interval": "1h"}));
        server.ok(BARS, bar("a", 46, 100.0));
        let answer = server.ok(BARS, bar("b", 46 + minutes_apart, 50.0));
        assert_eq!((closed(&answer), codes(&answer) == ["late_signal"]), (vec![0], is_late));
    }
}

#[test]
fn a_signal_that_came_only_with_the_missed_bars_was_never_followed() {
    let server = with_session(json!({}));
    server.ok(BARS, bar("a", 0, 100.0));
    server.ok(
        BARS,
        json!({"bars": [bar("a", 1, 110.0), bar("a", 2, 120.0), bar("a", 3, 130.0)], "missed": true, "complete": true}),
    );
    assert_eq!(equity(&server), 1.0);
}

#[test]
fn a_round_closes_at_its_deadline_once_and_through_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let (store, prompt) = (folder.path().join("store.db"), with_session(json!({})));
    let mut server = Server::start(&store, &[]);
    create(&server, json!({"close_after_seconds": 1}));
    let first = json!({"bars": [bar("a", 0, 100.0), bar("b", 0, 50.0)]});
    [&server, &prompt].into_iter().for_each(|server| drop(server.ok(BARS, &first)));
    for minute in 1..=2 {
        assert_eq!(server.ok(BARS, bar("a", minute, 101.0))["waiting_for"], json!(["b"]));
        prompt.ok(BARS, json!({"bars": [bar("a", minute, 101.0)], "complete": true}));
        if minute == 2 {
            server.kill_and_restart(&store);
        }
        // The list reads the store, so nothing but the deadline loads the session.
        eventually(|| server.get("/v1/sessions")["sessions"][0]["rounds"] == minute);
    }
    assert_eq!(codes(&server.ok(BARS, bar("b", 2, 51.0))), ["late_bar"]);
    assert_eq!(server.whole("s")[1..], prompt.whole("s")[1..]);

    prompt.ok(BARS, bar("a", 3, 102.0));
    assert_eq!(prompt.ok("PATCH /v1/sessions/s", json!({"close_after_seconds": 0.5}))["close_after_seconds"], 0.5);
    let moved = prompt.moved("s");
    eventually(|| [&prompt, &moved].iter().all(|server| server.get("/v1/sessions/s")["rounds"] == 3));
}
