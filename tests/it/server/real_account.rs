//! A bot trades a made-up market at a broker that shares no code with the server, which must keep the same account.

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::harness::Server;

const SESSION: &str = "/v1/sessions/s";
const DAYS: u64 = 220;
const COST: f64 = 0.002;
const BORROW_FEE: f64 = 0.05;

type ByAsset = BTreeMap<String, f64>;

/// It keeps cash and units, where the server keeps weights.
#[derive(Default)]
struct Broker {
    cash: f64,
    units: ByAsset,
    /// These are the latest prices at which anything was traded or closed.
    prices: ByAsset,
    /// An asset with no bar is valued at its last close.
    closes: ByAsset,
    /// These are the prices on which the day's borrowing and funding are charged.
    charged_at: ByAsset,
}

impl Broker {
    fn value_of(&self, asset: &str) -> f64 {
        self.units.get(asset).map_or(0.0, |units| units * self.prices[asset])
    }

    fn equity(&self) -> f64 {
        self.cash + self.units.keys().map(|asset| self.value_of(asset)).sum::<f64>()
    }

    fn weights(&self) -> ByAsset {
        self.units.keys().map(|asset| (asset.clone(), self.value_of(asset) / self.equity())).collect()
    }

    /// Each weight is of the equity that the fees leave.
    fn trade_to(&mut self, goals: &ByAsset) {
        let mut after_fees = self.equity();
        for _ in 0..50 {
            let traded: f64 = goals.iter().map(|(asset, goal)| (goal * after_fees - self.value_of(asset)).abs()).sum();
            after_fees = self.equity() - COST * traded;
        }
        for (asset, goal) in goals {
            let bought = goal * after_fees - self.value_of(asset);
            self.cash -= bought + COST * bought.abs();
            self.units.insert(asset.clone(), goal * after_fees / self.prices[asset]);
        }
        self.units.retain(|_, units| *units != 0.0);
    }

    fn close_day(&mut self, asset: &str, bar: Option<&Value>) {
        let value = self.units.get(asset).map_or(0.0, |units| units * self.charged_at[asset]);
        self.cash += value.min(0.0) * BORROW_FEE / 365.25;
        let Some(bar) = bar else {
            return self.prices.extend(self.closes.get(asset).map(|&close| (asset.into(), close)));
        };
        self.cash -= value * bar["funding"].as_f64().unwrap_or(0.0);
        self.units.entry(asset.into()).and_modify(|units| *units *= bar["split"].as_f64().unwrap_or(1.0));
        self.closes.insert(asset.into(), bar["close"].as_f64().unwrap());
        self.prices.insert(asset.into(), self.closes[asset]);
    }
}

#[derive(Debug, Default)]
struct Events {
    orders: u32,
    rejected: u32,
    partial: u32,
    settled: u32,
    missed: u32,
    most_held: usize,
}

struct Bot {
    rng: ChaCha8Rng,
    server: Server,
    store: PathBuf,
    broker: Broker,
    /// Each listed asset has a price and a drift.
    market: BTreeMap<String, (f64, f64)>,
    had_bar: Vec<String>,
    is_portfolio: bool,
    /// The front is due next.
    delayed: VecDeque<ByAsset>,
    due: ByAsset,
    events: Events,
}

impl Bot {
    fn send(&self, method: &str, part: &str, body: Value) -> Value {
        self.server.ok(&format!("{method} {SESSION}{part}"), body)
    }

    fn any_asset(&mut self) -> String {
        self.market.keys().nth(self.rng.random_range(0..self.market.len())).unwrap().clone()
    }

    /// Returns the goals that can be filled at the last close.
    fn take_due(&mut self, signal: Option<&Value>) -> ByAsset {
        let goal = |order: &Value| (order["asset"].as_str().unwrap().to_owned(), order["to"].as_f64().unwrap());
        self.delayed
            .push_back(signal.iter().flat_map(|signal| signal["orders"].as_array().unwrap()).map(goal).collect());
        self.due.extend(self.delayed.pop_front().unwrap());
        self.due.retain(|asset, goal| *goal != 0.0 || self.broker.units.contains_key(asset));
        let must_wait = !self.is_portfolio
            && !self.delayed.is_empty()
            && self.due.keys().any(|asset| !self.had_bar.contains(asset));
        self.due.extract_if(.., |asset, _| !must_wait && self.had_bar.contains(asset)).collect()
    }

    /// Returns what the day's bars must say was played, if anything.
    fn trade(&mut self, mut goals: ByAsset, is_present: bool) -> Option<String> {
        self.events.orders += goals.len() as u32;
        let luck = if goals.is_empty() || !is_present { 0 } else { self.rng.random_range(0..8) };
        let side_of =
            |weights: ByAsset| weights.into_iter().map(|(asset, weight)| (asset, weight < 0.0)).collect::<Vec<_>>();
        let (held, wanted) =
            (side_of(self.broker.weights()), side_of(goals.clone().into_iter().filter(|goal| goal.1 != 0.0).collect()));
        if luck == 7 && !self.is_portfolio && held.len() <= 1 && held != wanted {
            self.events.rejected += 1;
            self.due.clear();
            return Some(held.first().map_or("abstain".into(), |(asset, is_short)| {
                format!("{} {asset}", ["buy", "short"][usize::from(*is_short)])
            }));
        }
        let mut fill_prices = ByAsset::new();
        if luck >= 5 {
            self.events.partial += 1;
            let held = self.broker.weights();
            goals.retain(|_, _| self.rng.random_bool(0.8));
            for (asset, goal) in &mut goals {
                *goal += self.rng.random_range(0.0..0.7) * (held.get(asset).unwrap_or(&0.0) - *goal);
                fill_prices.insert(asset.clone(), self.broker.prices[asset] * self.rng.random_range(0.99..1.01));
            }
            self.broker.prices.extend(fill_prices.clone());
        }
        self.broker.trade_to(&goals);
        if luck >= 5 {
            self.due.clear();
            let session =
                self.send("PUT", "/holdings", json!({"weights": self.broker.weights(), "fill_prices": fill_prices}));
            self.check(&session);
        }
        None
    }

    fn change_assets(&mut self, day: u64) {
        match self.rng.random_range(0..25) {
            0 => {
                self.market.insert(format!("new{day}"), (50.0, 0.01));
                self.send("PATCH", "", json!({"add_assets": [format!("new{day}")]}));
            }
            1 if self.market.len() > 2 => {
                let asset = self.broker.units.keys().next().cloned().unwrap_or_else(|| self.any_asset());
                let price = self.broker.prices.get(&asset).map(|price| price * self.rng.random_range(0.7..1.1));
                let settle_prices: ByAsset = price.map(|price| (asset.clone(), price)).into_iter().collect();
                self.events.settled += u32::from(self.broker.units.contains_key(&asset));
                self.broker.prices.extend(settle_prices.clone());
                self.broker.trade_to(&settle_prices.keys().map(|asset| (asset.clone(), 0.0)).collect());
                self.delayed.iter_mut().chain([&mut self.due]).for_each(|goals| _ = goals.remove(&asset));
                self.market.remove(&asset);
                self.send("PATCH", "", json!({"remove_assets": [asset], "settle_prices": settle_prices}));
            }
            2 if self.rng.random_bool(0.5) => self.server.kill_and_restart(&self.store),
            _ => {}
        }
    }

    fn next_bars(&mut self, day: u64) -> Vec<Value> {
        let sure_to_trade = self.any_asset();
        self.broker.charged_at = self.broker.prices.clone();
        let mut bars = Vec::new();
        for (asset, (price, drift)) in &mut self.market {
            *drift = 0.9 * *drift + self.rng.random_range(-0.004..0.004);
            *price *= f64::exp(*drift + self.rng.random_range(-0.01..0.01));
            let bar = (*asset == sure_to_trade || day == 0 || self.rng.random_bool(0.93)).then(|| {
                let split = if self.rng.random_bool(0.02) { 2.0 } else { 1.0 };
                *price /= split;
                let funding = self.rng.random_range(-0.001..0.001);
                json!({"asset": asset, "time": 1_600_000_000 + 86_400 * day, "close": *price, "split": split, "funding": funding})
            });
            self.broker.close_day(asset, bar.as_ref());
            bars.extend(bar);
        }
        self.had_bar = bars.iter().map(|bar| bar["asset"].as_str().unwrap().to_owned()).collect();
        bars
    }

    #[track_caller]
    fn check(&mut self, session: &Value) {
        let (equity, own) = (session["account"]["equity"].as_f64().unwrap(), self.broker.equity());
        assert!((equity / own - 1.0).abs() < 1e-9, "{equity} is not {own}: {session}");
        let (holdings, own): (ByAsset, _) =
            (serde_json::from_value(session["holdings"].clone()).unwrap(), self.broker.weights());
        assert!(
            holdings.keys().eq(own.keys()) && own.iter().all(|(asset, weight)| (holdings[asset] - weight).abs() < 1e-9)
        );
        self.events.most_held = self.events.most_held.max(own.len());
    }

    fn run(&mut self) {
        let (mut signal, mut away) = (None, 0..0);
        for day in 0..DAYS {
            let goals = self.take_due(signal.take().as_ref());
            let is_present = !away.contains(&day);
            let played = self.trade(goals, is_present);
            if day > 0 {
                self.change_assets(day);
            }
            if day > away.end && self.rng.random_bool(0.03) {
                away = day..day + 4;
            }
            self.events.missed += u32::from(away.contains(&day));
            let mut request = json!({"bars": self.next_bars(day), "complete": true, "missed": away.contains(&day)});
            played.into_iter().for_each(|played| request["bars"][0]["played"] = played.into());
            let answer = self.send("POST", "/bars", request);
            // The bot is back in time to follow the signal of the last bar that it missed.
            signal = (!away.contains(&(day + 1))).then(|| answer["signal"].clone());
            self.check(&self.server.get(SESSION));
        }
    }
}

/// Returns what the bot met.
fn trades_as_the_broker_does(seed: u64, options: &Value) -> Events {
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("store.db");
    let market: BTreeMap<_, _> = ["a", "b", "c", "d"].map(|asset| (asset.to_owned(), (100.0, 0.0))).into();
    let mut settings = json!({"id": "s", "assets": market.keys().collect::<Vec<_>>(), "short": true, "cost": COST, "borrow_fee": BORROW_FEE});
    settings.as_object_mut().unwrap().extend(options.as_object().unwrap().clone());
    let mut bot = Bot {
        rng: ChaCha8Rng::seed_from_u64(seed),
        server: Server::start(&store, &[]),
        store,
        broker: Broker { cash: 1.0, ..Broker::default() },
        market,
        had_bar: Vec::new(),
        is_portfolio: options["portfolio"].is_object(),
        delayed: vec![ByAsset::new(); options["fill_delay"].as_u64().unwrap_or(0) as usize].into(),
        due: ByAsset::new(),
        events: Events::default(),
    };
    bot.server.ok("POST /v1/sessions", settings);
    bot.run();
    let whole = bot.server.whole("s");
    assert!(bot.server.moved("s").whole("s") == whole, "seed {seed}: the import differs");
    bot.server.kill_and_restart(&bot.store);
    assert!(bot.server.whole("s") == whole, "seed {seed}: the replay differs");
    bot.events
}

fn meets_everything(options: &[Value]) {
    let runs: Vec<Events> =
        options.iter().zip(0..).map(|(options, seed)| trades_as_the_broker_does(seed, options)).collect();
    assert!(runs.iter().all(|events| events.orders > 10 && events.partial > 0 && events.most_held > 0), "{runs:?}");
    assert!(runs.iter().any(|events| events.settled > 0 && events.missed > 0 && events.most_held > 1), "{runs:?}");
    assert!(runs.iter().any(|events| events.rejected > 0) || options[0]["portfolio"].is_object(), "{runs:?}");
}

#[test]
fn a_single_position_follows_a_real_account() {
    let sizing = json!({"annual_volatility": 0.3, "max_leverage": 3});
    meets_everything(&[
        json!({"policy": "sb-etc", "window": 2, "standardize": true}),
        json!({"policy": "adaptive"}),
        json!({"policy": "ucb"}),
        json!({"policy": "adaptive", "sizing": sizing}),
        json!({"policy": "sb-etc", "window": 2, "standardize": true, "sizing": sizing, "fill_delay": 2}),
        json!({"policy": "adaptive", "fill_delay": 1}),
    ]);
}

#[test]
fn a_portfolio_follows_a_real_account() {
    meets_everything(&[
        json!({"portfolio": {}}),
        json!({"portfolio": {"max_weight": 0.5}, "sizing": {"annual_volatility": 0.3, "max_leverage": 3}}),
        json!({"portfolio": {}, "fill_delay": 1}),
    ]);
}
