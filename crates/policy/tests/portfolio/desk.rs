//! Seeded returns, and an account that trades them.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sbetc_policy::{Arms, Game, Limit, Mandate, Observation, PortfolioLearner, Terms};

pub const YEAR: f64 = 252.0;

pub fn gaussians(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move || rng.sample(StandardNormal)
}

pub fn game(assets: usize, short: bool) -> Game {
    Game::plain(Arms::trading(assets, short), assets)
}

/// Returns rounds of assets that share a market, and differ in volatility. Each has a hidden trend of size `trend`.
pub fn stocks(assets: usize, drift: f64, trend: f64, seed: u64) -> impl FnMut() -> Vec<f64> {
    let (mut draw, mut trends) = (gaussians(seed), vec![0.0; assets]);
    move || {
        let market = draw();
        let next = |(asset, hidden): (usize, &mut f64)| {
            *hidden = 0.98 * *hidden + 0.2 * trend * draw();
            0.005 * (1 + asset % 4) as f64 * (drift + *hidden + 0.6 * market + 0.8 * draw())
        };
        trends.iter_mut().enumerate().map(next).collect()
    }
}

pub fn mean_and_std_dev(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

pub fn gross(weights: &[f64]) -> f64 {
    weights.iter().map(|weight| weight.abs()).sum()
}

/// Orders fill at once, and weights do not drift.
#[derive(Clone)]
pub struct Desk {
    pub learner: PortfolioLearner,
    pub terms: Terms,
    pub short: bool,
    pub max_weight: Option<f64>,
    pub max_leverage: f64,
    pub bars_per_year: Option<f64>,
    pub weights: Vec<f64>,
    pub profits: Vec<f64>,
    pub turnover: f64,
}

impl Desk {
    pub fn new(game: &Game, cost: f64) -> Self {
        Self {
            learner: PortfolioLearner::new(game),
            terms: Terms::with_cost(cost),
            short: game.arms.allows_shorts(),
            max_weight: None,
            max_leverage: 100.0,
            bars_per_year: Some(YEAR),
            weights: vec![0.0; game.context_dim],
            profits: Vec::new(),
            turnover: 0.0,
        }
    }

    pub fn mandate(&self) -> Mandate<'_> {
        let Self { short, max_weight, max_leverage, bars_per_year, .. } = *self;
        Mandate { terms: &self.terms, short, max_weight, annual_volatility: 0.15, max_leverage, bars_per_year }
    }

    pub fn play(&mut self, observation: &Observation) {
        let earned: f64 = self.weights.iter().zip(observation.context).map(|(weight, value)| weight * value).sum();
        self.learner.learn(&Observation { bars_per_year: self.bars_per_year, ..*observation });
        let limits: Vec<_> =
            observation.missing.iter().map(|&missing| if missing { Limit::Fixed } else { Limit::Free }).collect();
        let weights = self.learner.allocate(&self.mandate(), &self.weights, &limits);
        let traded: f64 = weights.iter().zip(&self.weights).map(|(new, old)| (new - old).abs()).sum();
        self.profits.push(earned - self.terms.cost * traded);
        (self.weights, self.turnover) = (weights, self.turnover + traded);
    }

    pub fn run(mut self, rounds: usize, mut returns: impl FnMut() -> Vec<f64>) -> Self {
        (0..rounds).for_each(|_| self.play(&Observation::of(&returns())));
        self
    }

    pub fn volatility(&self) -> f64 {
        mean_and_std_dev(&self.profits).1 * self.bars_per_year.unwrap().sqrt()
    }

    /// It is per round.
    pub fn sharpe_ratio(&self) -> f64 {
        let (mean, std_dev) = mean_and_std_dev(&self.profits);
        mean / std_dev
    }
}
