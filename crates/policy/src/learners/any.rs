//! The one place that lists the learners.

use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_market::Market;
use serde::{Deserialize, Serialize};

use super::adaptive::Adaptive;
use super::bandit::Bandit;
use super::oracle::Oracle;
use super::portfolio::Portfolio;
use super::sb_etc::SbEtc;
use super::ucb::Ucb;
use super::{Learner, Model};
use crate::forecast::Forecast;
use crate::game::{Arms, Game, Observation};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PolicyKind {
    #[default]
    SbEtc,
    Adaptive,
    Ucb,
    Oracle,
}

impl PolicyKind {
    pub const ALL: [Self; 4] = [Self::SbEtc, Self::Adaptive, Self::Ucb, Self::Oracle];

    pub fn name(self) -> &'static str {
        match self {
            Self::SbEtc => "sb-etc",
            Self::Adaptive => "adaptive",
            Self::Ucb => "ucb",
            Self::Oracle => "oracle",
        }
    }

    /// Returns whether it is one of the paper's, which every release plays alike.
    pub fn is_published(self) -> bool {
        self != Self::Adaptive
    }

    /// Returns whether it chooses by forecast returns, which can be set against risk.
    pub fn forecasts_returns(self) -> bool {
        self != Self::Ucb
    }
}

#[derive(Clone, Debug)]
pub enum AnyLearner {
    SbEtc(Box<SbEtc>),
    Adaptive(Box<Adaptive>),
    Portfolio(Box<Portfolio>),
    Bandit(Box<Bandit>),
    Ucb(Ucb),
    Oracle(Box<Oracle>),
}

/// Evaluates `$body` with `$Chosen` as the type that plays `$kind` in `$game`, and `$wrap` as its variant.
macro_rules! for_kind {
    ($kind:expr, $game:expr, $Chosen:ident, $wrap:pat => $body:expr) => {
        match ($kind, $game.arms) {
            (PolicyKind::SbEtc, _) => for_kind!(@ SbEtc, $Chosen, $wrap => $body),
            (PolicyKind::Adaptive, _) if $game.portfolio => for_kind!(@ Portfolio, $Chosen, $wrap => $body),
            (PolicyKind::Adaptive, Arms::Trading { .. }) => for_kind!(@ Adaptive, $Chosen, $wrap => $body),
            (PolicyKind::Adaptive, Arms::General { .. }) => for_kind!(@ Bandit, $Chosen, $wrap => $body),
            (PolicyKind::Ucb, _) => for_kind!(@ Ucb, $Chosen, $wrap => $body),
            (PolicyKind::Oracle, _) => for_kind!(@ Oracle, $Chosen, $wrap => $body),
        }
    };
    (@ $Learner:ident, $Chosen:ident, $wrap:pat => $body:expr) => {{
        type $Chosen = $Learner;
        let $wrap = |learner: $Learner| AnyLearner::$Learner(learner.into());
        $body
    }};
}

macro_rules! delegate {
    ($any:expr, $learner:ident => $call:expr) => {
        match $any {
            AnyLearner::SbEtc($learner) => $call,
            AnyLearner::Adaptive($learner) => $call,
            AnyLearner::Portfolio($learner) => $call,
            AnyLearner::Bandit($learner) => $call,
            AnyLearner::Ucb($learner) => $call,
            AnyLearner::Oracle($learner) => $call,
        }
    };
}

/// See `Learner` for what each of these does.
impl AnyLearner {
    pub fn state_version(kind: PolicyKind, game: &Game) -> u32 {
        for_kind!(kind, game, Chosen, _ => Chosen::STATE_VERSION)
    }

    pub const STATE_VERSIONS: [u32; 6] = [
        SbEtc::STATE_VERSION,
        Adaptive::STATE_VERSION,
        Portfolio::STATE_VERSION,
        Bandit::STATE_VERSION,
        Ucb::STATE_VERSION,
        Oracle::STATE_VERSION,
    ];

    pub fn check(kind: PolicyKind, game: &Game, market_is_known: bool) -> Result<(), Invalid> {
        for_kind!(kind, game, Chosen, _ => Chosen::check(game, market_is_known))
    }

    pub fn heap_bytes(kind: PolicyKind, game: &Game) -> usize {
        for_kind!(kind, game, Chosen, _ => Chosen::heap_bytes(game))
    }

    pub fn bytes_per_round(kind: PolicyKind, game: &Game) -> usize {
        for_kind!(kind, game, Chosen, _ => Chosen::bytes_per_round(game))
    }

    pub fn new(kind: PolicyKind, game: &Game, market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        game.check(kind, market.is_some())?;
        for_kind!(kind, game, Chosen, wrap => Chosen::new(game, market).map(wrap))
    }

    pub fn restore(kind: PolicyKind, game: &Game, market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid> {
        for_kind!(kind, game, Chosen, wrap => Chosen::restore(game, market, state).map(wrap))
    }

    /// Adds the state to the end of `bytes`.
    pub fn save(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        delegate!(self, learner => postcard::to_extend(learner, bytes))
    }

    #[inline(always)]
    pub fn forecast(&self) -> Forecast<'_> {
        delegate!(self, learner => learner.forecast())
    }

    pub fn grow(&mut self, game: &Game) {
        delegate!(self, learner => learner.grow(game));
    }

    pub fn open(&mut self, observation: &Observation) {
        delegate!(self, learner => learner.open(observation));
    }

    #[inline]
    pub fn learn(&mut self, observation: &Observation, played: usize, reward: Option<f64>) {
        delegate!(self, learner => learner.learn(observation, played, reward));
    }

    pub fn learn_late(&mut self, rounds_ago: usize, arm: usize, reward: f64) {
        delegate!(self, learner => learner.learn_late(rounds_ago, arm, reward));
    }

    pub fn warnings(&self) -> Vec<String> {
        delegate!(self, learner => learner.warnings())
    }

    pub fn model(&self, context_names: &[String], feature_names: &[String]) -> Model {
        delegate!(self, learner => learner.model(context_names, feature_names))
    }

    pub fn lag_weights(&self, arm: usize) -> Option<Vec<f64>> {
        delegate!(self, learner => learner.lag_weights(arm))
    }
}
