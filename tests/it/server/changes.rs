//! Correcting a running session: what it holds, which assets or arms it has, and a pause.

use serde_json::{Value, json};

use super::harness::Server;

const SESSION: &str = "/v1/sessions/s";

fn created(settings: Value) -> Server {
    let (server, mut all) = (Server::memory(&[]), json!({"id": "s"}));
    all.as_object_mut().unwrap().extend(settings.as_object().unwrap().clone());
    server.ok("POST /v1/sessions", all);
    server
}

fn time(day: u64) -> u64 {
    1_600_000_000 + 86_400 * day
}

impl Server {
    fn on(&self, method: &str, part: &str, body: Value) -> Value {
        self.ok(&format!("{method} {SESSION}{part}"), body)
    }

    #[track_caller]
    fn refuses(&self, method: &str, part: &str, body: Value, cause: &str) {
        let before = self.whole("s");
        let (status, answer) = self.call(&format!("{method} {SESSION}{part}"), body);
        assert!([409, 422].contains(&status) && answer["detail"].as_str().unwrap().contains(cause), "{answer}");
        assert!(self.whole("s") == before);
    }

    /// Sends a day's closes, and the request's other fields.
    fn day(&self, day: u64, closes: Value, mut request: Value) -> Value {
        let bar = |(asset, close): (&String, &Value)| json!({"asset": asset, "time": time(day), "close": close});
        request["bars"] = closes.as_object().unwrap().iter().map(bar).collect();
        request["complete"] = true.into();
        self.on("POST", "/bars", request)
    }

    /// The first asset rises by about 1% a day, and the second goes nowhere.
    fn rising(&self, days: std::ops::Range<u64>) -> Value {
        let closes = |day: u64| json!({"a": (0.01 * day as f64 + 0.002 * (day % 3) as f64).exp(), "b": 1.0 + 0.001 * (day % 2) as f64});
        days.fold(Value::Null, |_, day| self.day(day, closes(day), json!({})))
    }

    fn equity(&self) -> f64 {
        self.get(SESSION)["account"]["equity"].as_f64().unwrap()
    }
}

fn holding_a() -> Server {
    let server = created(json!({"assets": ["a", "b"], "policy": "adaptive"}));
    assert_eq!(server.rising(0..60)["signal"]["weights"], json!({"a": 1.0}));
    server
}

fn codes(answer: &Value) -> Vec<&str> {
    answer["alerts"].as_array().unwrap().iter().map(|alert| alert["code"].as_str().unwrap()).collect()
}

#[track_caller]
fn assert_near(actual: f64, expected: f64) {
    assert!((actual - expected).abs() < 1e-12, "{actual} is not {expected}");
}

#[test]
fn a_rejected_order_is_no_profit_wherever_played_is_given() {
    for (on_request, in_bar) in [(json!({"played": "abstain"}), json!(null)), (json!({}), json!(2))] {
        let server = created(json!({"assets": ["a", "b"]}));
        assert_eq!(
            server.day(0, json!({"a": 1, "b": 1}), json!({}))["signal"]["orders"],
            json!([{"asset": "a", "from": 0.0, "to": 1.0}])
        );
        let mut first = on_request;
        first["bars"] = json!([{"asset": "a", "time": time(1), "close": 2, "played": in_bar}]);
        server.on("POST", "/bars", first);
        server.on("POST", "/bars", json!({"asset": "b", "time": time(1), "close": 1}));
        assert_eq!(server.equity(), 1.0);
        let too_late = json!({"asset": "b", "time": time(1), "close": 1, "played": "buy a"});
        assert_eq!(codes(&server.on("POST", "/bars", too_late)), ["revised_bar"]);
        server.refuses("POST", "/bars", json!({"complete": true, "played": "a"}), "no round is waiting");
        server.refuses("POST", "/bars", json!({"complete": true, "played": "short a"}), "no arm");
    }
}

#[test]
fn the_next_decision_starts_from_the_real_holdings() {
    let server = holding_a();
    server.on("PUT", "/holdings", json!({"weights": {"a": 0.3, "b": 0.2}, "round": 60}));
    let signal = server.rising(60..61)["signal"].take();
    let orders: Vec<_> =
        signal["orders"].as_array().unwrap().iter().map(|order| json!([order["asset"], order["to"]])).collect();
    assert_eq!((orders, &signal["changed"]), (vec![json!(["b", 0.0]), json!(["a", 1.0])], &json!(true)));
    assert_eq!(server.get(&format!("{SESSION}/steps?after=59"))["steps"][0]["weights"], json!({"a": 0.3, "b": 0.2}));
    server.on("PUT", "/holdings", json!({"weights": {"a": 0.995}}));
    assert_eq!(server.rising(61..62)["signal"]["changed"], false);

    server.refuses("PUT", "/holdings", json!({"weights": {}, "round": 60}), "the open round is 62");
    server.refuses("PUT", "/holdings", json!({"weights": {"c": 1}}), "the assets are");
    server.refuses("PUT", "/holdings", json!({"weights": {"a": -1}}), "without short");
    server.refuses("PUT", "/holdings", json!({"weights": {"a": 1}, "fill_prices": {"a": 0}}), "must be positive");
}

#[test]
fn the_evidence_pays_the_fees_that_the_account_does() {
    let is_significant = |max_leverage: f64, cost: f64| {
        let server = created(
            json!({"assets": ["a"], "cost": cost, "sizing": {"annual_volatility": 10, "max_leverage": max_leverage}}),
        );
        // The bot holds the asset on the days when it rises, by 1% against falls of 1%.
        let step =
            |day: u64| json!({"time": time(day), "prices": [1.0 + 0.01 * (day % 2) as f64], "played": 1 - day % 2});
        server.on("POST", "/batch", json!({"steps": (0..1_500).map(step).collect::<Vec<_>>()}));
        (server.get(SESSION)["edge"]["is_significant"] == true, server.equity() > 1.0)
    };
    assert_eq!([is_significant(5.0, 0.007), is_significant(0.1, 0.002)], [(false, false), (true, true)]);
}

#[test]
fn a_trade_is_listed_with_the_size_that_the_account_entered_at() {
    let server = created(json!({"assets": ["a", "b"], "cost": 0.01, "sizing": {"annual_volatility": 0.1}}));
    server.day(0, json!({"a": 1, "b": 10}), json!({}));
    server.day(1, json!({"a": 1, "b": 11}), json!({"played": "b"}));
    server.on("PUT", "/holdings", json!({"weights": {"b": 0.5}}));
    server.day(2, json!({"a": 1, "b": 12}), json!({}));
    server.on("PUT", "/holdings", json!({"weights": {}, "fill_prices": {"b": 15}}));
    server.day(3, json!({"a": 1, "b": 12}), json!({}));
    let trade = server.get(&format!("{SESSION}/recent"))["trades"][0].take();
    assert_eq!(
        json!([trade["size"], trade["last_size"], trade["entry"]["price"], trade["exit"]["price"]]),
        json!([0.1, 0.5, 10.0, 15.0])
    );
    assert_near(trade["return"].as_f64().unwrap(), 0.5);
    let csv = server.request(&format!("GET {SESSION}/steps?format=csv")).send().unwrap().text().unwrap();
    let lines: Vec<&str> = csv.lines().collect();
    assert!(
        lines[0].ends_with(",a,b,equity,weight_a,weight_b,price_a,price_b") && lines[2].ends_with(",0.0,0.5,1.0,12.0"),
        "{csv}"
    );
}

#[test]
fn holdings_stay_through_missed_bars() {
    let server = created(json!({"assets": ["a", "b"]}));
    server.day(0, json!({"a": 1, "b": 1}), json!({}));
    (1..8).for_each(|day| _ = server.day(day, json!({"a": 1 + day, "b": 1}), json!({"missed": true})));
    assert_near(server.equity(), 8.0);
    assert_eq!(server.get(SESSION)["totals"]["sides_traded"], 1);
    server.refuses("POST", "/bars", json!({"bars": [], "missed": true, "warm_up": true}), "does not go with");
}

#[test]
fn a_pause_shows_at_once_but_saves_no_loss_that_had_happened() {
    let server = holding_a();
    let before = server.equity();
    let signal = server.on("PATCH", "", json!({"paused": true}))["signal"].take();
    assert_eq!(json!([signal["weights"], signal["orders"]]), json!([{}, [{"asset": "a", "from": 1.0, "to": 0.0}]]));
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));
    assert_eq!(server.rising(60..61)["signal"]["orders"], signal["orders"]);
    let sold_at = server.equity();
    assert!(sold_at != before && server.rising(61..70)["signal"]["action"] == "abstain" && server.equity() == sold_at);
    assert_eq!(server.on("POST", "/rewind", json!({"to_round": 50}))["signal"]["weights"], json!({}));
    server.on("PATCH", "", json!({"paused": false}));
    assert_eq!(server.get(&format!("{SESSION}/signal"))["weights"], json!({"a": 1.0}));
}

#[test]
fn a_paused_session_goes_on_learning() {
    let [paused, warmed] = [(); 2].map(|()| created(json!({"assets": ["a", "b"], "window": 2})));
    let steps: Vec<_> = (0..40).map(|round| json!({"context": [round % 3, -(round % 5)]})).collect();
    paused.on("PATCH", "", json!({"paused": true}));
    paused.on("POST", "/batch", json!({"steps": steps}));
    warmed.on("POST", "/batch", json!({"steps": steps, "warm_up": true}));
    assert_eq!(paused.whole("s")[1], warmed.whole("s")[1]);
    assert_eq!(paused.get(SESSION)["totals"]["sides_traded"], 0);
}

#[test]
fn a_delisted_holding_is_noticed_and_can_be_settled() {
    let server = holding_a();
    let (before, alerts) =
        (server.equity(), |day| codes(&server.day(day, json!({"b": 1}), json!({}))).contains(&"stale_holding"));
    assert_eq!((60..75).filter(|&day| alerts(day)).min(), Some(69));
    let removal = json!({"remove_assets": ["a"], "settle_prices": {"a": 0.25 * f64::exp(0.59 + 0.004)}});
    let session = server.on("PATCH", "", removal.clone());
    assert_eq!(json!([session["assets"], session["removed"], session["signal"]["arm"]]), json!([["b"], ["a"], 2]));
    assert_near(server.equity(), 0.25 * before);
    assert_eq!(server.on("PATCH", "", removal), session);

    assert_eq!(codes(&server.on("POST", "/steps", json!({"time": time(75), "prices": [1]}))), [""; 0]);
    assert_eq!(codes(&server.day(76, json!({"a": 1, "b": 1}), json!({}))), ["unknown_asset"]);
    server.refuses("PATCH", "", json!({"remove_assets": ["b"]}), "leave 0 assets");
    server.refuses("PUT", "/holdings", json!({"weights": {"a": 1}}), "has been removed");
    assert_eq!(server.on("POST", "/rewind", json!({"to_round": 74}))["assets"], json!(["a", "b"]));
    assert_near(server.equity(), before);
    server.on("PATCH", "", json!({"remove_assets": ["a"], "settle_prices": {"a": 0}}));
    assert_eq!(server.get(SESSION)["account"]["is_ruined"], true);
}

#[test]
fn removing_the_asset_that_a_round_waits_for_closes_it() {
    let server = holding_a();
    server.on("POST", "/bars", json!({"asset": "a", "time": time(60), "close": 1.83}));
    assert_eq!(server.on("PATCH", "", json!({"remove_assets": ["b"]}))["rounds"], 60);
}

#[test]
fn an_arms_number_never_changes_its_meaning() {
    let server = created(json!({"assets": ["a", "b"], "short": true, "window": 1, "asset_costs": {"a": 0.1}}));
    let step = |played: &str, assets: usize| {
        server.on("POST", "/steps", json!({"context": vec![0.1; assets], "played": played}));
        server.whole("s")[2]["steps"].as_array().unwrap().last().unwrap()["arm"].as_u64().unwrap()
    };
    assert_eq!(step("abstain", 2), 4);
    let session = server.on("PATCH", "", json!({"add_assets": ["c"], "rename_assets": {"a": "meta"}}));
    assert_eq!(json!([session["assets"], session["asset_costs"]]), json!([["meta", "b", "c"], {"meta": 0.1}]));
    assert_eq!(["short meta", "abstain", "c", "short c"].map(|played| step(played, 3)), [2, 4, 5, 6]);
    for (assets, costs) in [(json!(["a", "b"]), json!({"a": 0.1})), (json!(["meta", "b", "c"]), json!({"meta": 0.1}))] {
        server.ok(
            "POST /v1/sessions",
            json!({"id": "s", "assets": assets, "short": true, "window": 1, "asset_costs": costs}),
        );
    }
    server.refuses("PATCH", "", json!({"rename_assets": {"b": "c"}}), "would give two");
    server.refuses("PATCH", "", json!({"add_arms": ["x"]}), "use add_assets");
    server.refuses("PATCH", "", json!({"add_assets": ["d"], "cost": -1}), "must not be negative");

    server.on("POST", "/rewind", json!({"to_round": 1}));
    server.on("PATCH", "", json!({"add_assets": ["d"]}));
    assert_eq!(step("d", 3), 7);
    server.on("PATCH", "", json!({"add_assets": ["c"]}));
    assert_eq!(step("c", 4), 5);
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));
}

#[test]
fn a_general_bandit_tries_new_arms_and_keeps_off_removed_and_unavailable_ones() {
    for policy in ["sb-etc", "adaptive", "ucb"] {
        let server = created(json!({"arms": ["north", "south"], "context_dim": 1, "policy": policy, "window": 3}));
        let play = |rounds: u32, unavailable: Value| -> Vec<String> {
            let mut arm = server.get(SESSION)["signal"]["name"].as_str().unwrap().to_owned();
            let step = |round: u32| {
                let reward =
                    [("north", 5.0), ("south", 0.0), ("east", 9.0)].into_iter().find(|pair| pair.0 == arm).unwrap().1;
                let step = json!({"context": [round % 2], "reward": reward + 0.1 * f64::from(round % 3), "unavailable": unavailable});
                arm = server.on("POST", "/steps", step)["signal"]["name"].as_str().unwrap().to_owned();
                arm.clone()
            };
            (0..rounds).map(step).collect()
        };
        assert_eq!(play(40, json!([]))[39], "north", "{policy}");
        assert_eq!(play(3, json!(["north"])), ["south"; 3], "{policy}");
        server.on("PATCH", "", json!({"add_arms": ["east"]}));
        assert_eq!(play(40, json!([]))[39], "east", "{policy}");
        assert_eq!(server.on("PATCH", "", json!({"remove_arms": ["east"]}))["signal"]["name"], "north", "{policy}");
        assert!(play(20, json!([])).iter().all(|arm| arm != "east"), "{policy}");
        assert_eq!(server.moved("s").whole("s"), server.whole("s"), "{policy}");
        server.refuses(
            "POST",
            "/steps",
            json!({"context": [0], "reward": 0, "unavailable": ["north", "south"]}),
            "every arm",
        );
        server.refuses("PATCH", "", json!({"paused": true}), "needs assets");
    }
}

#[test]
fn an_unavailable_asset_is_kept_but_not_entered() {
    let (server, closes) = (holding_a(), |day: u64| json!({"a": (0.01 * day as f64).exp(), "b": 1}));
    assert_eq!(server.day(60, closes(60), json!({"unavailable": ["a"]}))["signal"]["asset"], "a");
    server.on("PUT", "/holdings", json!({"weights": {}}));
    assert_ne!(server.day(61, closes(61), json!({"unavailable": ["a"]}))["signal"]["asset"], "a");
    assert_eq!(server.day(62, closes(62), json!({}))["signal"]["asset"], "a");
}

#[test]
fn a_bad_close_skips_only_its_own_bar() {
    let server = holding_a();
    for (day, close) in (60..).zip([json!(0), json!("n/a"), json!(null), json!(-1), json!("NaN"), json!([])]) {
        let answer = server.day(day, json!({"a": 1.82, "b": close}), json!({}));
        assert_eq!((codes(&answer), &answer["closed"][0]["round"]), (vec!["bad_price", "missing_price"], &json!(day)));
    }
}

#[test]
fn a_misspelt_field_and_a_feature_that_never_comes_raise_alerts() {
    let server = created(json!({"assets": ["a"], "policy": "adaptive", "features": ["rsi"]}));
    let bar = |day: u64| json!({"time": time(day), "close": 100 + day, "open": 1, "vwap": 1, "feature": {"rsi": 1}});
    let answers: Vec<Value> = (0..6).map(|day| server.on("POST", "/bars", bar(day))).collect();
    assert_eq!(
        [codes(&answers[4]), codes(&answers[5])],
        [vec!["unknown_field"], vec!["unknown_field", "missing_feature"]]
    );
    assert!(answers[0]["alerts"][0]["detail"].as_str().unwrap().contains("did you mean \"features\""));
    assert!(server.whole("s")[1]["feature_beliefs"][0]["summary"].as_str().unwrap().contains("never had a value"));
    let misplaced = json!({"bars": [{"time": time(9), "close": 109, "missed": true, "features": [1]}]});
    assert!(codes(&server.on("POST", "/bars", misplaced)).contains(&"unknown_field"));
}

#[test]
fn a_wrong_first_price_can_be_rewound() {
    let sound = holding_a();
    let corrections = [
        ("/bars", json!({"asset": "a", "time": time(0), "close": 1})),
        ("/steps", json!({"time": time(0), "prices": [1, 1]})),
    ];
    for (route, correction) in corrections {
        for rounds in [0, 5] {
            let server = created(json!({"assets": ["a", "b"], "policy": "adaptive"}));
            assert_eq!(server.day(0, json!({"a": 100, "b": 1}), json!({}))["closed"][0]["round"], 0);
            (1..=rounds).for_each(|day| _ = server.rising(day..day + 1));
            assert_eq!(codes(&server.rising(0..1)), ["revised_bar"]);
            server.on("POST", "/rewind", json!({"to_round": 0}));
            server.on("POST", route, correction.clone());
            server.rising(0..60);
            assert!(server.whole("s") == sound.whole("s"));
        }
    }
}

#[test]
fn an_edited_arm_is_refused_with_sizing_too() {
    let server = created(json!({"assets": ["a", "b"], "sizing": {"annual_volatility": 0.1}}));
    server.rising(0..50);
    let mut export = server.get(&format!("{SESSION}/export"));
    export["steps"][45]["arm"] = ((export["steps"][45]["arm"].as_u64().unwrap() + 1) % 3).into();
    let (status, answer) = server.call("POST /v1/sessions/import?id=t", export);
    assert!(status == 422 && answer["detail"].as_str().unwrap().contains("edited"), "{answer}");
}

#[test]
fn a_removal_settles_at_the_bar_that_was_waiting() {
    let last_close = f64::exp(0.59 + 0.004);
    let cases = [
        (json!({"close": 0.5 * last_close}), json!({}), 0.5),
        (json!({"close": 0.25 * last_close, "split": 4}), json!({"a": 0.2 * last_close}), 0.8),
        (json!({"close": 0.5 * last_close, "played": "abstain"}), json!({}), 1.0),
    ];
    for (mut bar, settle_prices, share_left) in cases {
        let server = holding_a();
        let before = server.equity();
        (bar["asset"], bar["time"]) = (json!("a"), json!(time(60)));
        server.on("POST", "/bars", bar);
        server.on("PATCH", "", json!({"remove_assets": ["a"], "settle_prices": settle_prices}));
        assert_eq!(server.moved("s").whole("s"), server.whole("s"));
        server.day(60, json!({"b": 1}), json!({}));
        assert_near(server.equity(), share_left * before);
    }
}

#[test]
fn a_refused_order_for_an_asset_that_is_then_removed_costs_nothing() {
    for says_played in [true, false] {
        let server = created(json!({"assets": ["a", "b"], "cost": 0.01}));
        assert_eq!(server.day(0, json!({"a": 1, "b": 1}), json!({}))["signal"]["asset"], "a");
        server.on("PATCH", "", json!({"remove_assets": ["a"], "settle_prices": {"a": 0}}));
        if !says_played {
            server.on("PUT", "/holdings", json!({"weights": {}}));
        }
        server.day(1, json!({"b": 1}), if says_played { json!({"played": "abstain"}) } else { json!({}) });
        assert_eq!(server.equity(), 1.0);
        assert_eq!(server.moved("s").whole("s"), server.whole("s"));
    }
}

#[test]
fn a_pause_that_ends_in_its_own_round_orders_the_position_back() {
    let server = holding_a();
    server.on("PATCH", "", json!({"paused": true}));
    let signal = server.on("PATCH", "", json!({"paused": false}))["signal"].take();
    assert_eq!(json!([signal["changed"], signal["orders"]]), json!([true, [{"asset": "a", "from": 0.0, "to": 1.0}]]));
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));
    server.on("PUT", "/holdings", json!({"weights": {}}));
    assert_eq!(server.get(&format!("{SESSION}/signal"))["weights"], json!({}));
    assert_eq!(server.rising(60..61)["signal"]["orders"], signal["orders"]);
}

#[test]
fn a_pause_cancels_the_orders_that_wait_for_their_delay() {
    let server = created(json!({"assets": ["a", "b"], "fill_delay": 2}));
    assert_eq!(server.rising(0..1)["signal"]["weights"], json!({"a": 1.0}));
    server.on("PATCH", "", json!({"paused": true}));
    assert!((1..6).all(|day| server.rising(day..day + 1)["signal"]["orders"] == json!([])));
    assert_eq!(server.equity(), 1.0);
}

#[test]
fn requests_can_be_retried_across_a_change_of_assets() {
    let (server, step) = (holding_a(), json!({"time": time(60), "prices": {"a": 1.83, "b": 1}}));
    let round = server.on("POST", "/steps", step.clone())["round"].take();
    let change = json!({"rename_assets": {"a": "old a"}, "add_assets": ["a"]});
    assert_eq!(server.on("PATCH", "", change.clone()), server.on("PATCH", "", change));
    assert_eq!(server.on("POST", "/steps", step)["round"], round);
    server.refuses("POST", "/steps", json!({"time": time(61), "prices": {"a": 1.83, "b": 1}}), "old a");
}

#[test]
fn played_on_a_request_is_for_the_round_that_it_closes() {
    let server = holding_a();
    let before = server.equity();
    server.on("POST", "/bars", json!({"asset": "a", "time": time(60), "close": 2}));
    let request = json!({"played": "abstain", "bars": [{"asset": "a", "time": time(61), "close": 2.2}]});
    (0..2).for_each(|_| _ = server.on("POST", "/bars", request.clone()));
    assert_eq!(server.equity(), before);
    // The signal that buys it back came with the bar at 2.2, so that is its price.
    server.on("POST", "/bars", json!({"complete": true}));
    server.on("POST", "/bars", json!({"asset": "a", "time": time(62), "close": 2.42, "complete": true}));
    assert_near(server.equity(), 1.1 * before);
}

#[test]
fn a_purchase_waits_until_another_holding_can_be_sold() {
    let server = holding_a();
    server.on("PUT", "/holdings", json!({"weights": {"a": 0.6, "b": 0.4}}));
    assert_eq!(server.day(60, json!({"a": 1.83}), json!({}))["signal"]["orders"], json!([]));
    assert_eq!(server.moved("s").whole("s"), server.whole("s"));
    assert_eq!(server.rising(61..62)["signal"]["weights"], json!({"a": 1.0}));
}

#[test]
fn a_removed_arm_gives_way_to_one_that_is_available() {
    let server = created(json!({"arms": ["north", "south", "east"], "context_dim": 0, "policy": "ucb"}));
    let advised = server.on("POST", "/steps", json!({"reward": 1, "unavailable": ["north"]}))["signal"]["name"].take();
    let signal = server.on("PATCH", "", json!({"remove_arms": [advised]}))["signal"].take();
    assert!(signal["name"] != "north" && signal["name"] != advised, "{signal}");
}

#[test]
fn a_bot_may_say_that_it_played_an_asset_that_has_just_been_removed() {
    let server = created(json!({"assets": ["a", "b"]}));
    server.day(0, json!({"a": 1, "b": 1}), json!({}));
    server.on("PATCH", "", json!({"remove_assets": ["a"], "settle_prices": {"a": 0.5}}));
    let step = json!({"time": time(1), "prices": [1], "played": "buy a"});
    assert_eq!(server.on("POST", "/steps", step.clone()), server.on("POST", "/steps", step));
    assert_near(server.equity(), 0.5);
}
