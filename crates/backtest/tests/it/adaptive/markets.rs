//! The markets and players that the tests share.

use std::sync::Arc;

use sbetc_backtest::{MarketBacktest, MarketResult, Options, Progress};
use sbetc_market::{Market, Simulator};
use sbetc_policy::{Arms, DEFAULT_LAMBDA, DEFAULT_WINDOW, Game, Player, PolicyKind, Terms};
use serde_json::{Value, json};

/// The persistence and standard deviation of a stock's hidden trend.
pub type Trend = (f64, f64);

pub const STRONG: [Trend; 2] = [(0.95, 0.6), (0.8, 0.5)];
pub const SLOW: [Trend; 2] = [(0.99, 0.15), (0.98, 0.2)];
pub const FAINT: [Trend; 2] = [(0.995, 0.07), (0.99, 0.08)];
pub const FAST: [Trend; 2] = [(0.6, 0.7), (0.5, 0.6)];

pub fn market(spec: Value) -> Arc<Market> {
    Market::new(serde_json::from_value(spec).unwrap()).unwrap()
}

/// Independent stocks, each a trend plus noise of variance 1.
pub fn trending(trends: &[Trend]) -> Value {
    let diagonal = |value: fn(Trend) -> f64| -> Vec<Vec<f64>> {
        let row = |row| (0..trends.len()).map(|column| if row == column { value(trends[row]) } else { 0.0 }).collect();
        (0..trends.len()).map(row).collect()
    };
    let q = diagonal(|(persistence, size)| size * size * (1.0 - persistence * persistence));
    json!({"gamma": diagonal(|(persistence, _)| persistence), "q": q, "c": diagonal(|_| 1.0), "r": diagonal(|_| 1.0)})
}

/// With shorts.
pub fn adaptive(assets: usize, features: usize, terms: Terms) -> Player {
    let game = Game { features, ..Game::plain(Arms::trading(assets, true), assets) };
    Player::new(PolicyKind::Adaptive, &game, terms, None).unwrap()
}

pub fn path(spec: Value, seed: u64, rounds: usize) -> Vec<Vec<f64>> {
    let market = market(spec);
    let mut simulator = Simulator::new(&market, seed, 0);
    let next = |_| {
        simulator.advance(&market);
        simulator.context().to_vec()
    };
    (0..rounds).map(next).collect()
}

/// Independent standard Gaussian returns.
pub fn noise(assets: usize, seed: u64, rounds: usize) -> Vec<Vec<f64>> {
    path(trending(&vec![(0.0, 0.0); assets]), seed, rounds)
}

pub struct Trial {
    pub policy: PolicyKind,
    pub cost: f64,
    pub short: bool,
    pub runs: u64,
    pub rounds: u64,
}

impl Trial {
    pub fn at_cost(cost: f64) -> Self {
        Self { policy: PolicyKind::Adaptive, cost, short: true, runs: 4, rounds: 10_000 }
    }

    pub fn on(&self, spec: Value) -> MarketResult {
        let (policies, terms, short) = (vec![self.policy], Terms::with_cost(self.cost), self.short);
        let options = Options {
            policies,
            window: DEFAULT_WINDOW,
            lambda: DEFAULT_LAMBDA,
            standardize: false,
            short,
            portfolio: false,
            fill_delay: 0,
            terms,
            seed: 31,
        };
        MarketBacktest::new(market(spec), self.runs, self.rounds, options).unwrap().run(&Progress::default()).unwrap()
    }

    pub fn share(&self, spec: Value) -> f64 {
        self.on(spec).policies[0].1.share_of_attainable.unwrap()
    }
}
