//! A session, and the one way through a round: observation, forecast, decision, account.

use std::sync::Arc;

use super::books::Books;
use super::feed::{BASELINES, Feed};
use super::rewards::AwaitedRound;
use super::{
    Alert, Edge, LateReward, LogOffset, Mode, Pending, Quotes, Record, RewardStatus, Round, Settings, Signal, Step,
};
use crate::account::{Account, Holding};
use crate::game::{Decision, Observation, Player, Scale, Terms};
use crate::input::limits::MAX_TIME_AHEAD_NANOS;
use crate::input::{Invalid, require};
use crate::market::Market;
use crate::time::Time;

/// After an error from a method that takes `&mut self`, a session whose `edits` have grown must be loaded again.
#[derive(Clone, Debug)]
pub struct Session {
    settings: Arc<Settings>,
    pub(super) player: Player,
    pub(super) feed: Option<Box<Feed>>,
    pub(super) books: Books,
    pending: Pending,
    edits: u64,
}

fn signal_of(player: &Player, round: u64, time: Option<Time>) -> Signal {
    let [predictions, std_devs] = [player.predictions(), player.std_devs()].map(|values| values.map(<[f64]>::to_vec));
    Signal { round, time, decision: player.decision(), predictions, std_devs }
}

/// What a session is.
impl Session {
    /// `market` is the feed's.
    pub fn new(settings: Settings, market: Option<Arc<Market>>) -> Result<Self, Invalid> {
        let Settings { policy, game, terms, .. } = &settings;
        let player = Player::new(*policy, game, terms.clone(), market.as_ref())?;
        let feed = market.zip(settings.feed.as_ref()).map(|(market, feed)| Feed::new(market, feed.seed, game, terms));
        Ok(Self {
            books: Books::new(settings.assets().len(), signal_of(&player, 1, None)),
            feed: feed.transpose()?.map(Box::new),
            settings: Arc::new(settings),
            player,
            pending: Pending::default(),
            edits: 0,
        })
    }

    pub fn settings(&self) -> &Arc<Settings> {
        &self.settings
    }

    /// The latest that were asked for.
    pub fn terms(&self) -> &Terms {
        self.pending.terms.as_ref().unwrap_or(&self.settings.terms)
    }

    pub fn offset(&self) -> LogOffset {
        self.books.offset
    }

    pub fn rounds(&self) -> u64 {
        self.books.offset.rounds()
    }

    /// Grows with every change, so that a caller can tell whether there is anything to store.
    pub fn edits(&self) -> u64 {
        self.edits
    }

    pub fn latest_time(&self) -> Option<Time> {
        self.books.tape.latest_time()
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
        &self.books.signal
    }

    pub fn account(&self) -> Option<&Account> {
        self.books.account.as_ref()
    }

    pub fn edge(&self) -> Edge {
        self.books.evidence.edge()
    }

    pub fn evidence(&self) -> String {
        self.books.evidence.summary()
    }

    /// The latest alert of each kind and asset, with its round, until it expires.
    pub fn recent_alerts(&self) -> &[(u64, Alert)] {
        self.books.watch.recent()
    }

    pub fn awaited_rewards(&self) -> impl Iterator<Item = u64> {
        self.books.awaited.rounds()
    }

    pub fn warnings(&self) -> Vec<String> {
        let ruin = self
            .account()
            .filter(|account| account.is_ruined())
            .map(|_| "Following these signals has lost the whole capital: the account is ruined.".to_owned());
        let assets = self.settings.assets();
        let alerts =
            self.recent_alerts().iter().map(|(round, alert)| format!("Round {round}: {}", alert.detail(assets)));
        self.player.warnings().into_iter().chain(ruin).chain(alerts).collect()
    }

    /// The total reward of each of `benchmark_names`.
    fn benchmarks(&self) -> Vec<f64> {
        self.feed.as_ref().map_or_else(|| self.books.buy_and_hold.clone(), |feed| feed.baseline_rewards())
    }

    pub fn benchmark_names(settings: &Settings) -> Vec<String> {
        match settings.feed {
            Some(_) => BASELINES.iter().map(|kind| kind.name().to_owned()).collect(),
            None => settings.assets().iter().map(|asset| format!("buy and hold {asset}")).collect(),
        }
    }

    /// An estimate, for the cache's budget.
    pub fn heap_bytes(&self) -> usize {
        const BOOKKEEPING: usize = 2_000;
        const FOR_EACH_ASSET: usize = 200;
        let (game, feed) = (&self.settings.game, self.feed.as_ref().map_or(0, |feed| feed.heap_bytes()));
        let awaited = game.reward_wait * size_of::<AwaitedRound>();
        BOOKKEEPING + FOR_EACH_ASSET * game.context_dim + awaited + game.model_bytes(self.settings.policy) + feed
    }
}

/// What changes it.
impl Session {
    pub(super) fn edit_pending(&mut self) -> &mut Pending {
        self.edits += 1;
        &mut self.pending
    }

    /// Takes up what was stored beside the log, once the log has been replayed.
    pub fn resume(&mut self, pending: Pending) {
        // A snapshot may hold some of them already; those are no longer awaited.
        pending.late_rewards.iter().for_each(|&late| _ = self.teach(late));
        *self.edit_pending() = pending;
    }

    /// The open round keeps the terms that it was advised on.
    pub fn change_terms(&mut self, terms: Terms) {
        if terms != *self.terms() {
            self.edit_pending().terms = Some(terms);
        }
    }

    pub fn set_inbox_hash(&mut self, hash: Option<[u8; 32]>) {
        if hash != self.pending.inbox_hash {
            self.edit_pending().inbox_hash = hash;
        }
    }

    pub fn take_reward(&mut self, late: LateReward) -> RewardStatus {
        let status = self.teach(late);
        if status == RewardStatus::Learned {
            self.edit_pending().late_rewards.push(late);
        }
        status
    }

    fn teach(&mut self, LateReward { round, reward }: LateReward) -> RewardStatus {
        let Some(awaited) = self.books.awaited.take(round) else { return RewardStatus::NotAwaited };
        self.player.learn_late((self.rounds() - round) as usize, awaited.arm, reward);
        RewardStatus::Learned
    }

    /// Makes the open round's signal the one that the bot was given, which a later learner might not repeat.
    pub fn impose(&mut self, decision: Decision) {
        // Older records and exports do not say whether an order was due, and only a new size adds one to a new arm's.
        let is_new_arm = Some(decision.arm) != self.player.held().or(self.settings.game.arms.abstain());
        let may_resize = self.player.terms().sizing.is_some() || decision.size != self.player.held_size();
        let decision = Decision { changed: is_new_arm || (decision.changed && may_resize), ..decision };
        self.player.impose(decision);
        self.books.signal.decision = decision;
    }

    /// Learns a stored record again. Its signals and alerts stand as they were given.
    pub fn replay(&mut self, record: Record) -> Result<(), Invalid> {
        record.late_rewards.iter().for_each(|&late| _ = self.teach(late));
        let mut step = Step::new(record.time, record.quotes, record.features);
        if let Some(round) = record.round {
            self.impose(round.advised);
            (step.mode, step.played, step.reward) = (round.mode, Some(round.played), round.reward);
        }
        if let Some(feed) = &mut self.feed {
            feed.advance(record.terms.as_ref());
        }
        self.learn(&step, record.terms.as_ref())?;
        self.books.watch.remember(self.rounds(), &record.alerts);
        self.books.signal = record.next;
        self.impose(self.books.signal.decision);
        Ok(())
    }

    /// Learns a new step.
    pub fn apply(&mut self, step: Step) -> Result<Record, Invalid> {
        let Terms { sizing, borrow_fee, .. } = self.terms();
        let needs_time = *borrow_fee > 0.0 || sizing.is_some_and(|sizing| sizing.bars_per_year.is_none());
        require!(
            step.time.is_some() || !needs_time,
            "`time` is missing: `borrow_fee`, and `sizing` with no `sizing.bars_per_year`, need the length of a bar"
        );
        self.apply_exported(step)
    }

    /// Learns a step that was accepted once, perhaps under terms that never came into force.
    pub fn apply_exported(&mut self, step: Step) -> Result<Record, Invalid> {
        let terms = self.new_terms(&step.quotes);
        // A feed's session only gets here from its export; the simulator must keep up.
        if let Some(feed) = &mut self.feed {
            feed.advance(terms.as_ref());
        }
        self.record(step, terms)
    }

    /// Plays one round of the simulated feed.
    pub fn advance(&mut self, time: Option<Time>) -> Result<Record, Invalid> {
        let terms = self.new_terms(&Quotes::Context(Vec::new()));
        let feed = self.feed.as_mut().ok_or_else(|| Invalid::new("the session has no feed"))?;
        let simulator = feed.advance(terms.as_ref());
        let reward = Some(self.settings.game.arms.payoff(self.player.decision().arm, simulator.payoffs()));
        let features = simulator.features().to_vec();
        let step = Step { reward, ..Step::new(time, Quotes::Context(simulator.context().to_vec()), features) };
        self.record(step, terms)
    }

    pub(super) fn sets_base(&self, quotes: &Quotes) -> bool {
        quotes.closes().is_some() && !self.has_base_prices()
    }

    /// Changed terms come into force with the next round to close.
    fn new_terms(&self, quotes: &Quotes) -> Option<Terms> {
        self.pending.terms.as_ref().filter(|&terms| terms != self.player.terms() && !self.sets_base(quotes)).cloned()
    }

    fn record(&mut self, step: Step, terms: Option<Terms>) -> Result<Record, Invalid> {
        let (round, mut alerts) = self.learn(&step, terms.as_ref())?;
        let is_ahead = |&(time, now): &(Time, Time)| time.0.saturating_sub(now.0) > MAX_TIME_AHEAD_NANOS;
        alerts.extend(step.time.zip(step.received).filter(is_ahead).map(|(time, _)| Alert::SuspectTime { time }));
        self.books.watch.remember(self.rounds(), &alerts);
        self.books.signal = signal_of(&self.player, self.rounds() + 1, step.time);
        Ok(Record {
            late_rewards: std::mem::take(&mut self.pending.late_rewards),
            terms,
            time: step.time,
            quotes: step.quotes,
            features: step.features,
            round,
            alerts,
            net_reward: self.player.totals().net_reward,
            benchmarks: self.benchmarks(),
            equity: self.account().map(Account::equity),
            next: self.books.signal.clone(),
        })
    }

    fn learn(&mut self, step: &Step, new_terms: Option<&Terms>) -> Result<(Option<Round>, Vec<Alert>), Invalid> {
        self.edits += 1;
        let (sets_base, closes) = (self.sets_base(&step.quotes), step.quotes.closes());
        let span = self.books.tape.tick(step.time);
        let context = match &step.quotes {
            Quotes::Closes(closes) => self.books.tape.returns(closes),
            Quotes::Context(context) => {
                self.books.tape.forget_prices();
                context.clone()
            }
        };
        let missing: Vec<bool> = match closes {
            Some(closes) if closes.contains(&None) => closes.iter().map(Option::is_none).collect(),
            _ => Vec::new(),
        };
        let mut alerts: Vec<Alert> =
            (0..missing.len()).filter(|&asset| missing[asset]).map(|asset| Alert::MissingPrice { asset }).collect();
        let observation = Observation {
            context: &context,
            missing: &missing,
            features: &step.features,
            scale: if closes.is_some() { Scale::Prices } else { Scale::Abstract },
            bars_per_year: self.books.tape.bars_per_year(),
        };
        if sets_base {
            self.player.open(&observation);
            self.books.offset = self.books.offset.next();
            self.books.base_offset = Some(self.books.offset);
            let holding =
                self.player.exposure().map(|(asset, sign)| Holding { asset, weight: sign * self.player.held_size() });
            self.books.account.get_or_insert_with(|| Account::opened_with(holding));
            return Ok((None, alerts));
        }
        // A feed's data are clean, and its times are only when it happened to run.
        if self.feed.is_none() {
            self.books.watch.look(&context, closes.is_some(), span, &mut alerts);
        }
        let round = self.close_round(step, &observation, span, new_terms);
        let outputs = self.player.predictions().into_iter().chain(self.player.std_devs()).flatten();
        require!(
            outputs.chain(&context).all(|value| value.is_finite()),
            "round {} would overflow the model: rescale the context, or use a larger `lambda`",
            self.rounds()
        );
        Ok((Some(Round { context, ..round }), alerts))
    }

    /// Leaves the result's context for the caller to move in.
    fn close_round(
        &mut self,
        step: &Step,
        seen: &Observation,
        span: Option<(Time, Time)>,
        new_terms: Option<&Terms>,
    ) -> Round {
        let (advised, arms, number) = (self.player.decision(), self.settings.game.arms, self.rounds() + 1);
        self.stop_waiting_for(number.saturating_sub(self.settings.game.reward_wait as u64 + 1));
        let old_terms = new_terms.map(|terms| {
            let old = self.player.terms().clone();
            self.player.set_terms(terms.clone());
            old
        });
        self.books.offset = LogOffset::of_round(number);
        let (mode, context) = (step.mode, Vec::new());
        if mode == Mode::WarmUp {
            let taught = self.player.warm_up(seen, step.played, step.reward);
            return Round { mode, context, advised, played: taught.arm, reward: Some(taught.reward), cost: 0.0 };
        }
        let arm = step.played.unwrap_or(advised.arm);
        let reward = self.reward_of(step.reward, mode, arm, seen.context);
        if reward.is_none() {
            let derived = self.settings.is_trading().then(|| arms.earnings(arm, seen.context));
            self.books.awaited.push(AwaitedRound { round: number, arm, derived });
        }
        let played = self.player.close_round(seen, arm, reward);
        self.books.book(&played, arms, old_terms.as_ref().unwrap_or(self.player.terms()), seen, span);
        Round { mode, context, advised, played: arm, reward, cost: played.cost }
    }

    /// A reward that is left out comes late if the session waits for rewards, and else from the context.
    pub(super) fn reward_of(&self, given: Option<f64>, mode: Mode, arm: usize, context: &[f64]) -> Option<f64> {
        let waits = self.settings.game.reward_wait > 0 && mode == Mode::Live;
        given.or_else(|| (!waits).then(|| self.settings.game.arms.earnings(arm, context)))
    }

    fn stop_waiting_for(&mut self, round: u64) {
        if let Some(AwaitedRound { arm, derived: Some(reward), .. }) = self.books.awaited.take(round) {
            self.player.learn_late((self.rounds() - round) as usize, arm, reward);
        }
    }
}
