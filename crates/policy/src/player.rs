//! One policy playing one game. Live sessions and backtests both run this.

use alloc::sync::Arc;

use sbetc_base::input::{Invalid, require};
use sbetc_base::prelude::*;
use sbetc_market::Market;

use crate::decision::{
    Conditions, Decision, Explanation, Holding, Order, Played, PositionKeeper, Start, Target, Terms, Totals,
};
use crate::forecast::Basis;
use crate::game::{Game, Observation};
use crate::learners::{AnyLearner, Model, PolicyKind};

/// A state version is the keeper's times this, plus the learner's.
const LEARNER_VERSIONS: u32 = 1_000;
/// A saved state needs about this much room for all but the learner's model.
const KEEPER_BYTES: usize = 512;

/// A session takes a round through `score`, `learn` and `decide`, with its account's holdings. `close_round` does all
/// three for a player of single positions that has no account.
#[derive(Clone, Debug)]
pub struct Player {
    kind: PolicyKind,
    game: Game,
    learner: AnyLearner,
    keeper: PositionKeeper,
}

/// This is what a new player needs in order to go on keeping another's books, without what that one had learned.
#[derive(Clone, Debug, PartialEq)]
pub struct Handover {
    pub terms: Terms,
    pub totals: Totals,
    pub last_played: Option<usize>,
    /// This says which assets had no last bar, and is empty if all had one.
    pub missing: Vec<bool>,
}

impl Player {
    pub fn new(kind: PolicyKind, game: &Game, terms: Terms, market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        terms.check_for(kind)?;
        let learner = AnyLearner::new(kind, game, market)?;
        let keeper = PositionKeeper::new(game.arms, terms, &learner.forecast());
        Ok(Self { kind, game: *game, learner, keeper })
    }

    pub fn game(&self) -> &Game {
        &self.game
    }

    /// Returns the decision for the open round.
    pub fn decision(&self) -> Decision {
        self.keeper.decision
    }

    /// Returns each arm's expected reward in the open round, before costs.
    #[inline]
    pub fn predictions(&self) -> Option<&[f64]> {
        self.learner.forecast().means
    }

    /// Returns the standard deviation of each arm's reward in the open round.
    #[inline]
    pub fn std_devs(&self) -> Option<&[f64]> {
        self.learner.forecast().std_devs
    }

    pub fn totals(&self) -> Totals {
        self.keeper.totals
    }

    /// Returns the arm played last. There is none before the first round and after a warm-up.
    pub fn last_played(&self) -> Option<usize> {
        self.keeper.played
    }

    /// Returns the terms on which the open round was advised.
    pub fn terms(&self) -> &Terms {
        &self.keeper.terms
    }

    pub fn conditions(&self) -> &Conditions {
        &self.keeper.conditions
    }

    /// Returns the size at which an arm would be entered now.
    pub fn size_of(&self, arm: usize) -> f64 {
        self.keeper.size_of(arm)
    }

    /// Returns the arm that the learner would try if trading were free.
    pub fn free_choice(&self) -> usize {
        self.keeper.free_choice(&self.learner.forecast())
    }

    /// Returns the learner's warnings, and any about the open round's decision.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.learner.warnings();
        warnings.extend(self.keeper.warnings(&self.learner.forecast()));
        warnings
    }

    /// Returns the warnings that still matter once a backtest is over.
    pub fn learner_warnings(&self) -> Vec<String> {
        self.learner.warnings()
    }

    pub fn model(&self, context_names: &[String], feature_names: &[String]) -> Model {
        self.learner.model(context_names, feature_names)
    }

    /// Says why the open round's decision went from `start` to `target`. `names` are the assets', or a general bandit's arms'.
    pub fn explain(&self, start: &Start, target: &Target, names: &[String]) -> Explanation {
        self.keeper.explain(&self.learner.forecast(), &start.holdings, target, names)
    }

    /// Returns the paper's Ĝ for an arm, if the learner has one.
    pub fn lag_weights(&self, arm: usize) -> Option<Vec<f64>> {
        self.learner.lag_weights(arm)
    }

    /// Takes up the assets or arms that have been added, and keeps what was learned of the others.
    pub fn grow(&mut self, game: &Game) {
        if *game != self.game {
            self.game = *game;
            self.learner.grow(game);
            self.keeper.grow(game.arms);
        }
    }

    /// Base prices close no round, but they show the features and what cannot be traded.
    pub fn open(&mut self, observation: &Observation) {
        let has_restrictions = observation.missing.contains(&true) || observation.unavailable.contains(&true);
        let has_features = self.game.features + self.game.asset_features > 0;
        if has_features || has_restrictions || !self.keeper.conditions.allow_every_arm() {
            self.learner.open(observation);
            self.keeper.conditions.note(observation);
        }
    }

    /// Adds the open round to the totals, and returns its cost. A reward that will come late counts as 0 until then.
    #[inline]
    pub fn score(&mut self, played: usize, reward: Option<f64>) -> f64 {
        self.keeper.score(played, reward.unwrap_or(0.0))
    }

    /// Adds a portfolio's round to the totals.
    pub fn score_portfolio(&mut self, reward: f64, fees: f64, fills: usize) {
        self.keeper.totals.add(reward, fees, fills as u64);
    }

    /// Closes the open round, in which `arm` earned `reward`.
    #[inline(always)]
    pub fn learn(&mut self, observation: &Observation, arm: usize, reward: Option<f64>) {
        self.learner.learn(observation, arm, reward);
        self.keeper.observe(observation);
    }

    /// Learns a round but stays flat, with no costs or totals, and says what was taught.
    ///
    /// If it is left out, `played` is what the learner would try at no cost, and in trading `reward` is read off the context.
    pub fn warm_up(&mut self, observation: &Observation, played: Option<usize>, reward: Option<f64>) -> Played {
        let (arms, arm) = (self.game.arms, played.unwrap_or_else(|| self.free_choice()));
        let reward = reward.or_else(|| arms.abstain().map(|_| arms.earnings(arm, observation.context)));
        self.keeper.played = None;
        self.learn(observation, arm, reward);
        Played { arm, reward: reward.unwrap_or(0.0), cost: 0.0 }
    }

    /// Decides the open round.
    pub fn decide(&mut self, start: &Start) -> Target {
        let forecast = self.learner.forecast();
        if let Basis::Portfolio(learner) = forecast.basis {
            return self.adopt(start, self.keeper.allocate(learner, &start.holdings));
        }
        self.keeper.start_from(start);
        self.keeper.decide(&forecast);
        let target = self.keeper.target(&start.holdings);
        // A purchase waits while another holding has no bar, since only selling that would pay for it.
        let is_purchase = |order: &Order| order.to.abs() > order.from.abs() || order.to * order.from < 0.0;
        if target.weights.len() > 1 && target.orders.iter().any(is_purchase) {
            return self.adopt(start, start.holdings.clone());
        }
        target
    }

    /// Makes these weights the open round's decision.
    pub fn adopt(&mut self, start: &Start, weights: Vec<Holding>) -> Target {
        let target = Target::reached_from(&start.holdings, weights);
        self.keeper.start_from(start);
        self.keeper.decision = Decision::of(&target, self.game.arms, self.learner.forecast().phase);
        target
    }

    /// Replaces the open decision with the one that a bot was given, perhaps by an earlier release.
    pub fn impose(&mut self, start: &Start, decision: Decision) -> Target {
        self.keeper.impose(decision);
        self.keeper.target(&start.holdings)
    }

    #[inline]
    pub fn close_round(&mut self, observation: &Observation, played: usize, reward: Option<f64>) -> Played {
        let cost = self.score(played, reward);
        self.keeper.start_from_arm(played);
        self.learn(observation, played, reward);
        self.keeper.decide(&self.learner.forecast());
        Played { arm: played, reward: reward.unwrap_or(0.0), cost }
    }

    /// Closes the open round by playing the decision; see `Arms::payoff` for `payoffs`.
    pub fn follow(&mut self, observation: &Observation, payoffs: &[f64]) -> Played {
        let arm = self.keeper.decision.arm;
        self.close_round(observation, arm, Some(self.game.arms.payoff(arm, payoffs)))
    }

    /// Learns a reward that its round closed without; `rounds_ago` is 0 for the round just closed.
    /// Each must come at most once, and within `reward_wait`. The open decision stands.
    pub fn learn_late(&mut self, rounds_ago: usize, arm: usize, reward: f64) {
        self.score_late(reward);
        self.learner.learn_late(rounds_ago, arm, reward);
    }

    pub fn score_late(&mut self, reward: f64) {
        self.keeper.totals.add(reward, 0.0, 0);
    }

    pub fn handover(&self) -> Handover {
        let (terms, missing) = (self.terms().clone(), self.conditions().missing().to_vec());
        Handover { terms, totals: self.totals(), last_played: self.last_played(), missing }
    }

    pub fn take_over(&mut self, Handover { terms, totals, last_played, missing }: Handover) {
        (self.keeper.terms, self.keeper.totals, self.keeper.played) = (terms, totals, last_played);
        self.keeper.conditions.note(&Observation { missing: &missing, ..Observation::of(&[]) });
    }

    /// The open round keeps the terms that it was advised on; the next decision uses these.
    pub fn set_terms(&mut self, terms: Terms) {
        self.keeper.next_terms = Some(terms);
    }

    /// Returns the version of what `save` writes. Each learner has its own.
    pub fn state_version(&self) -> u32 {
        Self::state_version_of(self.kind, &self.game)
    }

    pub fn state_version_of(kind: PolicyKind, game: &Game) -> u32 {
        PositionKeeper::STATE_VERSION * LEARNER_VERSIONS + AnyLearner::state_version(kind, game)
    }

    /// Returns the versions of all that any player saves.
    pub fn state_versions() -> impl Iterator<Item = u32> {
        [PositionKeeper::STATE_VERSION].into_iter().chain(AnyLearner::STATE_VERSIONS)
    }

    pub fn save(&self) -> postcard::Result<Vec<u8>> {
        let bytes = Vec::with_capacity(KEEPER_BYTES + self.game.model_bytes(self.kind));
        let bytes = postcard::to_extend(&(self.state_version(), self.kind, self.game), bytes)?;
        self.learner.save(postcard::to_extend(&self.keeper, bytes)?)
    }

    /// Refuses a state of another version, policy or game.
    pub fn restore(kind: PolicyKind, game: &Game, market: Option<&Arc<Market>>, bytes: &[u8]) -> Result<Self, Invalid> {
        let unreadable = |cause| Invalid::new(format!("the player's saved state: {cause}"));
        let (version, bytes): (u32, _) = postcard::take_from_bytes(bytes).map_err(unreadable)?;
        let current = Self::state_version_of(kind, game);
        require!(version == current, "the player's saved state has version {version}, not {current}");
        let (saved, bytes): ((PolicyKind, Game), _) = postcard::take_from_bytes(bytes).map_err(unreadable)?;
        require!(saved == (kind, *game), "the player's saved state is of another policy or game");
        let (keeper, bytes) = postcard::take_from_bytes(bytes).map_err(unreadable)?;
        Ok(Self { kind, game: *game, learner: AnyLearner::restore(kind, game, market, bytes)?, keeper })
    }
}
