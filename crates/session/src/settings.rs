//! A session's checked settings. Only its terms, its schedule, and its assets or arms, can change later.

use alloc::sync::Arc;

use sbetc_base::input::limits::MAX_TURNOVER_OF_NAMES;
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::prelude::*;
use sbetc_market::{Market, MarketSpec};
use sbetc_policy::{Game, PolicyKind, Terms};

use super::{Roster, Round, Schedule};

#[derive(Clone, Debug)]
pub struct Settings {
    pub id: String,
    /// A trading session names its assets, and a general bandit its arms.
    pub roster: Roster,
    pub feature_names: Vec<String>,
    pub asset_feature_names: Vec<String>,
    pub policy: PolicyKind,
    pub game: Game,
    /// The session was created with these two.
    pub terms: Terms,
    pub schedule: Schedule,
    pub feed: Option<FeedSettings>,
}

/// A feed is a simulated market that supplies the session's rounds.
#[derive(Clone, Debug, PartialEq)]
pub struct FeedSettings {
    pub market: MarketSpec,
    pub seed: u64,
    /// It started running by itself at this pace.
    pub interval_ms: Option<u64>,
}

impl Settings {
    pub fn is_trading(&self) -> bool {
        self.game.arms.abstain().is_some()
    }

    pub fn check_takes_bars(&self) -> Result<(), Invalid> {
        require!(self.is_trading(), "bars need a session with assets: send a general bandit steps");
        Ok(())
    }

    /// Returns every asset that the session has had, each in its place. A general bandit has none.
    pub fn assets(&self) -> &[String] {
        if self.is_trading() { self.roster.names() } else { &[] }
    }

    pub fn arm_names(&self) -> Option<&[String]> {
        (!self.is_trading()).then(|| self.roster.names())
    }

    /// Returns what the roster's names are of, as a request calls them.
    pub fn roster_field(&self) -> &'static str {
        if self.is_trading() { "assets" } else { "arms" }
    }

    /// Returns the assets' names, or numbered ones in a general bandit.
    pub fn context_names(&self) -> Vec<String> {
        if self.is_trading() {
            return self.assets().to_vec();
        }
        (1..=self.game.context_dim).map(|number| format!("context{number}")).collect()
    }

    /// Returns the names of the shared features, and then of those that each asset has its own value of.
    pub fn all_feature_names(&self) -> impl Iterator<Item = &String> {
        self.feature_names.iter().chain(&self.asset_feature_names)
    }

    /// Says whether an arm that a retry names is the one recorded. One whose asset was removed is recorded as abstaining,
    /// and a late signal's as what was held until it could be followed.
    pub fn is_recorded_as(&self, named: usize, round: &Round) -> bool {
        let is_removed = self.game.arms.exposure(named).is_some_and(|(asset, _)| self.roster.is_removed(asset));
        named == round.played
            || (is_removed && Some(round.played) == self.game.arms.abstain())
            || (round.was_advised_late && !round.is_overridden && named == round.advised.arm)
    }

    pub fn with_roster(&self, roster: Roster) -> Self {
        Self { game: self.game.grown_to(roster.len()), roster, ..self.clone() }
    }

    /// Refuses a roster that cannot follow the one `before` it.
    pub(super) fn check_roster(&self, before: &Roster) -> Result<(), Invalid> {
        let (field, most, present) = (self.roster_field(), self.game.most_names(), self.roster.present_count());
        require!(self.feed.is_none(), "a simulated feed's {field} cannot change");
        require!(self.roster.len() >= before.len(), "the {field} must keep every name that the session has had");
        require!((1..=most).contains(&present), "that would leave {present} {field}: a session needs 1 to {most}");
        let in_all = MAX_TURNOVER_OF_NAMES * most;
        require!(
            self.roster.len() <= in_all,
            "a session can have {in_all} {field} over its life, counting those that were removed: start a new one"
        );
        check_names(field, self.roster.names(), in_all)?;
        self.game.check(self.policy, false)
    }

    /// Builds the feed's market, which takes a while if it is large.
    pub fn market(&self) -> Result<Option<Arc<Market>>, Invalid> {
        self.feed.as_ref().map(|feed| Market::new(feed.market.clone())).transpose()
    }
}
