//! What every learner does.

use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_market::Market;
use serde::Serialize;

use super::Model;
use crate::forecast::Forecast;
use crate::game::{Game, Observation};

/// Only the methods that take `&mut self` see a round's data, and `forecast` changes nothing.
pub trait Learner: Serialize + Sized {
    /// Raise it whenever the saved state, or the arithmetic that makes it, changes.
    const STATE_VERSION: u32;

    /// Refuses a game that this learner cannot play.
    fn check(_game: &Game, _market_is_known: bool) -> Result<(), Invalid> {
        Ok(())
    }

    fn heap_bytes(game: &Game) -> usize;

    /// Returns the memory that one round works through, which is what its time goes by.
    fn bytes_per_round(game: &Game) -> usize {
        Self::heap_bytes(game)
    }

    /// `game` has passed `check`.
    fn new(game: &Game, market: Option<&Arc<Market>>) -> Result<Self, Invalid>;

    /// `state` is this learner in postcard, from the same game.
    fn restore(game: &Game, market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid>;

    /// Takes in the assets or arms that `game` adds to the one played so far, and keeps what it has learned of the rest.
    /// `game` has passed `check`. No new arm is forced before the next `learn` or `open`, which must have the new sizes.
    fn grow(&mut self, game: &Game);

    /// With a `fill_delay`, it is about the round that comes that many after the open one.
    fn forecast(&self) -> Forecast<'_>;

    /// Forecasts the open round again with these features. No round closes, and the context means nothing.
    fn open(&mut self, _observation: &Observation) {}

    /// Closes the open round. `reward` is what `played` earned before costs, or `None` if that is not known yet.
    /// With a `fill_delay`, `played` is what was held through the round, which was advised that many rounds before.
    fn learn(&mut self, observation: &Observation, played: usize, reward: Option<f64>);

    /// Learns a reward that `learn` went without, `rounds_ago` rounds before the last that closed.
    /// It must leave `forecast` as it is until the next `learn` or `open`.
    fn learn_late(&mut self, _rounds_ago: usize, _arm: usize, _reward: f64) {}

    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// There may be names for assets that it has yet to grow to.
    fn model(&self, context_names: &[String], feature_names: &[String]) -> Model;

    /// Returns the paper's Ĝ for an arm, if the learner has one. It holds the coefficients on the last `window`
    /// contexts, and then the intercept.
    fn lag_weights(&self, _arm: usize) -> Option<Vec<f64>> {
        None
    }
}

/// Unlike `resize`, it takes no more memory than `heap_bytes` charges for.
pub fn lengthen<T: Clone>(values: &mut Vec<T>, length: usize, value: T) {
    values.reserve_exact(length.saturating_sub(values.len()));
    values.resize(length, value);
}

pub fn decode<T: serde::de::DeserializeOwned>(state: &[u8]) -> Result<T, Invalid> {
    postcard::from_bytes(state).map_err(|cause| Invalid::new(format!("the learner's saved state: {cause}")))
}
