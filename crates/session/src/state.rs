//! A session, and what can be read of it. `engine` changes it.

use alloc::borrow::Cow;
use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_market::Market;
use sbetc_policy::{Explanation, Model, Player, Start, Terms};

use super::account::Account;
use super::books::Books;
use super::feed::{BASELINES, Feed};
use super::rewards::AwaitedRound;
use super::{Alert, Edge, LogOffset, Pending, Settings, Signal};

/// After an error from a method that takes `&mut self`, a session whose `edits` have grown must be loaded again.
#[derive(Clone, Debug)]
pub struct Session {
    /// The session was created with these.
    pub(super) first_settings: Arc<Settings>,
    /// These have the latest assets or arms, which may not be in force yet.
    pub(super) settings: Arc<Settings>,
    pub(super) player: Player,
    pub(super) feed: Option<Box<Feed>>,
    pub(super) books: Books,
    pub(super) pending: Pending,
    pub(super) edits: u64,
}

impl Session {
    /// `market` is the feed's.
    pub fn new(settings: Settings, market: Option<Arc<Market>>) -> Result<Self, Invalid> {
        let Settings { policy, game, terms, .. } = &settings;
        let mut player = Player::new(*policy, game, terms.clone(), market.as_ref())?;
        let feed = market.zip(settings.feed.as_ref()).map(|(market, feed)| Feed::new(market, feed.seed, game, terms));
        let (feed, target) = (feed.transpose()?.map(Box::new), player.decide(&Start::default()));
        let settings = Arc::new(settings);
        Ok(Self {
            books: Books::new(settings.assets().len(), Signal::of(&player, target, 1, None)),
            feed,
            first_settings: Arc::clone(&settings),
            settings,
            player,
            pending: Pending::default(),
            edits: 0,
        })
    }

    pub fn settings(&self) -> &Arc<Settings> {
        &self.settings
    }

    pub fn first_settings(&self) -> &Settings {
        &self.first_settings
    }

    /// Returns the latest terms that were asked for.
    pub fn terms(&self) -> &Terms {
        self.pending.terms.as_ref().unwrap_or(&self.settings.terms)
    }

    pub fn offset(&self) -> LogOffset {
        self.books.offset
    }

    pub fn rounds(&self) -> u64 {
        self.books.offset.rounds()
    }

    /// The count grows with every change, so that a caller can tell whether there is anything to store.
    pub fn edits(&self) -> u64 {
        self.edits
    }

    pub fn latest_time(&self) -> Option<Time> {
        self.books.tape.latest_time
    }

    pub fn has_base_prices(&self) -> bool {
        self.books.tape.has_base()
    }

    pub fn player(&self) -> &Player {
        &self.player
    }

    pub fn pending(&self) -> &Pending {
        &self.pending
    }

    pub fn signal(&self) -> &Signal {
        self.pending.amendments.signal.as_ref().unwrap_or(&self.books.signal)
    }

    /// Returns the account as it stood at the last close, or after the holdings and removals that have come since.
    pub fn present_account(&self) -> Cow<'_, Account> {
        if self.pending.amendments.adjustments.is_empty() {
            return Cow::Borrowed(&self.books.broker.account);
        }
        Cow::Owned(self.broker_in_open_round().account)
    }

    /// Returns the same, if there are prices to give it an equity.
    pub fn account(&self) -> Option<Cow<'_, Account>> {
        Some(self.present_account()).filter(|account| account.has_prices())
    }

    pub fn explanation(&self) -> Explanation {
        let (signal, names) = (self.signal(), self.settings.roster.names());
        let explained = self.player.explain(&self.books.broker.start(), &signal.target, names);
        let summary = if self.is_paused() {
            "It advises holding nothing because it is paused."
        } else if self.books.is_paused {
            "It was paused when the last bar closed, and advises again from the next."
        } else if self.pending.amendments.is_resumed {
            "It has been paused and resumed since the last bar, and decides afresh at the next."
        } else if *signal != self.books.signal {
            "Something that it had advised has been removed, and it decides afresh at the next bar."
        } else {
            return explained;
        };
        Explanation { summary: summary.into(), ..explained }
    }

    /// A feature that has never come has not been doubted, and its belief says so.
    pub fn model(&self) -> Model {
        let features: Vec<String> = self.settings.all_feature_names().cloned().collect();
        let mut model = self.player.model(&self.settings.context_names(), &features);
        for (feature, belief) in model.feature_beliefs.iter_mut().enumerate() {
            if !self.books.features.has_arrived(feature) {
                belief.summary = "It has never had a value, so nothing is known of it.".into();
            }
        }
        model
    }

    pub fn edge(&self) -> Edge {
        self.books.evidence.edge()
    }

    pub fn evidence(&self) -> String {
        self.books.evidence.summary()
    }

    /// Returns the latest alert of each kind and asset, with its round, until it expires.
    pub fn recent_alerts(&self) -> &[(u64, Alert)] {
        self.books.monitor.recent()
    }

    pub fn awaited_rewards(&self) -> impl Iterator<Item = u64> {
        self.books.awaited.rounds()
    }

    /// They leave out a silent feed, which only a caller with a clock can know of.
    pub fn warnings(&self) -> Vec<String> {
        let ruin = self
            .account()
            .filter(|account| account.is_ruined())
            .map(|_| "Following these signals has lost the whole capital: the account is ruined.".to_owned());
        let pause =
            self.is_paused().then(|| "The session is paused: it learns, but advises holding nothing.".to_owned());
        let alerts = self
            .recent_alerts()
            .iter()
            .map(|(round, alert)| format!("Round {round}: {}", alert.detail(&self.settings)));
        let notices =
            self.pending.notices.iter().map(|notice| format!("After round {}: {}", notice.round, notice.detail));
        let of_the_learner = self.relearning_warning().into_iter().chain(self.player.warnings());
        pause.into_iter().chain(notices).chain(of_the_learner).chain(ruin).chain(alerts).collect()
    }

    /// Returns the total reward of each of `benchmark_names`.
    pub(super) fn benchmarks(&self) -> Vec<f64> {
        self.feed.as_ref().map_or_else(|| self.books.buy_and_hold.clone(), |feed| feed.baseline_rewards())
    }

    pub fn benchmark_names(settings: &Settings) -> Vec<String> {
        match settings.feed {
            Some(_) => BASELINES.iter().map(|kind| kind.name().to_owned()).collect(),
            None => settings.assets().iter().map(|asset| format!("buy and hold {asset}")).collect(),
        }
    }

    /// The figure is an estimate, for the cache's budget.
    pub fn heap_bytes(&self) -> usize {
        const BOOKKEEPING: usize = 2_000;
        const FOR_EACH_ASSET: usize = 300;
        let (game, feed) = (&self.settings.game, self.feed.as_ref().map_or(0, |feed| feed.heap_bytes()));
        let awaited = game.reward_wait * size_of::<AwaitedRound>();
        BOOKKEEPING + FOR_EACH_ASSET * game.context_dim + awaited + game.model_bytes(self.settings.policy) + feed
    }
}
