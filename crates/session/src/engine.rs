//! The one way through a round: orders, observation, account, forecast, decision.
//!
//! Every new step comes in by `apply`, whether it is from a bot, a simulated feed, an export or a backtest. `replay`
//! takes a stored step along the same path, and differs only in keeping the signal that was given for it.

use sbetc_base::input::{Invalid, require};
use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_policy::{Decision, Holding, Observation, Phase, Scale, Target, Terms};

use super::execution::Executed;
use super::rewards::AwaitedRound;
use super::tape::years_between;
use super::{Adjustment, Alert, Booking, Changes, LogOffset, Mode, Quotes, Record, Round, Session, Signal, Step};

/// A step comes to this, whoever then gives the next signal.
struct Learned {
    /// There is none if the step only set base prices.
    round: Option<Round>,
    alerts: Vec<Alert>,
    target: Target,
}

/// A round opened with this, before its bar was seen.
struct Opening {
    arm: usize,
    is_overridden: bool,
    booking: Booking,
}

impl Session {
    /// Learns a new step, and gives the next signal.
    pub fn apply(&mut self, step: Step) -> Result<Record, Invalid> {
        let (terms, mut changes) = (self.terms_coming_into_force(&step.quotes), self.take_changes());
        for report in changes.iter_mut().flat_map(|changes| &mut changes.adjustments) {
            self.price_late_report(report, step.quotes.closes().unwrap_or_default());
        }
        let suspect_time = self.suspect_time(&step);
        let Learned { round, mut alerts, target } = self.learn(&step, terms.as_ref(), changes.as_deref())?;
        self.pending.amendments.signal = None;
        self.expire_notices();
        alerts.extend(suspect_time);
        self.check_schedule(&mut alerts);
        alerts.extend(step.is_late.then_some(Alert::LateSignal));
        self.books.monitor.remember(self.rounds(), &alerts);
        self.books.signal = Signal::of(&self.player, target, self.rounds() + 1, step.time);
        Ok(Record {
            late_rewards: core::mem::take(&mut self.pending.late_rewards),
            terms,
            changes,
            mode: self.books.last_mode,
            is_late: step.is_late,
            time: step.time,
            quotes: step.quotes,
            features: step.features,
            unavailable: step.unavailable,
            round,
            alerts,
            net_reward: self.player.totals().net_reward,
            benchmarks: self.benchmarks(),
            equity: self.account().map(|account| account.equity()),
            next: self.books.signal.clone(),
        })
    }

    /// Learns a stored record again. Its signals and alerts stand as they were given.
    pub fn replay(&mut self, record: Record) -> Result<(), Invalid> {
        record.late_rewards.iter().for_each(|&late| _ = self.learn_reward(late));
        let (game, mode, extremes) = (self.settings.game, record.mode, self.books.broker.account.extremes());
        let (played, reward) = (record.named_arm(game.arms), record.round.as_ref().and_then(|round| round.reward));
        record.round.iter().for_each(|round| self.impose(round.advised));
        let booking = played.and(record.round.as_ref()).and_then(|round| round.booking.as_ref());
        let played_size = booking.and_then(|booking| Holding::largest(&booking.held)).map(|held| held.weight.abs());
        let plain = Step { played_size, ..Step::new(record.time, record.quotes, record.features) };
        let step = Step { mode, is_late: record.is_late, played, reward, unavailable: record.unavailable, ..plain };
        let Learned { target, .. } = self.learn(&step, record.terms.as_ref(), record.changes.as_deref())?;
        self.books.monitor.remember(self.rounds(), &record.alerts);
        if let Some((Round { booking: None, .. }, equity)) = record.round.zip(record.equity) {
            // An older record does not say at what size `played` was booked, but the equity that it gave still stands.
            self.books.broker.account.restate(equity, extremes);
        }
        // A single position's orders follow from its decision, and older records have none.
        self.books.signal = if game.portfolio { record.next } else { Signal { target, ..record.next } };
        self.impose(self.books.signal.decision);
        Ok(())
    }

    /// Makes a single position's open signal the one that the bot was given, which a later learner might not repeat.
    pub fn impose(&mut self, decision: Decision) {
        if decision != self.player.decision() && !self.settings.game.portfolio {
            self.books.signal.target = self.player.impose(&self.books.broker.start(), decision);
            self.books.signal.decision = self.player.decision();
        }
    }

    /// Does the same for a portfolio, given the weight that each of its orders led to.
    pub fn impose_orders(&mut self, goals: Vec<Holding>) {
        let start = self.books.broker.start();
        self.books.signal.target = self.player.adopt(&start, Holding::changed(&start.holdings, goals));
        self.books.signal.decision = self.player.decision();
    }

    /// Does the same for the phase, which says whether the open round counts as evidence.
    pub fn impose_phase(&mut self, phase: Phase) {
        self.books.signal.decision.phase = phase;
    }

    pub(super) fn sets_base(&self, quotes: &Quotes) -> bool {
        quotes.closes().is_some() && !self.has_base_prices()
    }

    /// Changed terms come into force with the next round to close.
    fn terms_coming_into_force(&self, quotes: &Quotes) -> Option<Terms> {
        self.pending.terms.as_ref().filter(|&terms| terms != self.player.terms() && !self.sets_base(quotes)).cloned()
    }

    fn learn(&mut self, step: &Step, new_terms: Option<&Terms>, changes: Option<&Changes>) -> Result<Learned, Invalid> {
        self.edits += 1;
        let sets_base = self.sets_base(&step.quotes);
        let opening = self.open_round(step, sets_base, changes);
        self.books.last_mode = if sets_base && step.mode == Mode::WarmUp { Mode::Live } else { step.mode };
        let was_advised_late = core::mem::replace(&mut self.books.is_signal_late, step.is_late);

        let game = *self.player.game();
        let removed = self.books.roster.as_ref().map_or(&[][..], |roster| roster.removed());
        let (missing, unavailable) = (step.missing(&game, removed), step.unavailable_arms(&game, removed));
        let is_awaited = |asset: &usize| missing[*asset] && removed.binary_search(asset).is_err();
        let mut alerts: Vec<_> =
            (0..missing.len()).filter(is_awaited).map(|asset| Alert::MissingPrice { asset }).collect();
        self.books.tape.forget(removed);
        self.books.absences.observe(&missing, |asset| self.books.tape.last_price(asset).is_some());
        self.books.monitor.note_missing(if step.quotes.closes().is_some() { &missing } else { &[] });
        let span = self.books.tape.tick(step.time);
        let returns = self.books.tape.returns_of(&step.quotes);
        let after_funding = step.quotes.after_funding(&returns);
        // A portfolio's learner needs the year too, since its prior is a yearly Sharpe ratio.
        let sizing = new_terms.unwrap_or(self.player.terms()).sizing;
        let given_year = sizing.and_then(|sizing| sizing.bars_per_year).filter(|_| game.portfolio);
        let observation = Observation {
            context: after_funding.as_ref().unwrap_or(&returns),
            missing: &missing,
            features: &step.features[..game.features.min(step.features.len())],
            asset_features: &self.books.features.observe(&step.features, &game, &missing),
            unavailable: &unavailable,
            scale: if step.quotes.closes().is_some() { Scale::Prices } else { Scale::Abstract },
            bars_per_year: given_year.or(self.books.tape.bars_per_year()),
        };
        if sets_base {
            self.set_base(&observation);
            return Ok(Learned { round: None, alerts, target: self.decide() });
        }

        let (number, advised) = (self.rounds() + 1, self.books.signal.decision);
        if step.mode != Mode::WarmUp {
            let years = span.map_or(0.0, |(from, to)| years_between(from, to));
            let (account, funding_of) = (&mut self.books.broker.account, |asset| step.quotes.funding_of(asset));
            account.close_round(|asset| returns[asset], funding_of, years, self.player.terms());
        }
        let (played, reward, cost) = self.close_round(step, &opening, &observation, new_terms);
        self.inspect(&observation, span, new_terms, &mut alerts);
        let outputs = self.player.predictions().into_iter().chain(self.player.std_devs()).flatten();
        require!(
            outputs.chain(observation.context).all(|value| value.is_finite()),
            "round {number} would overflow the model: rescale the context, or use a larger `lambda`"
        );
        let Opening { is_overridden, booking, .. } = opening;
        let (context, booking) = (after_funding.unwrap_or(returns), game.arms.abstain().map(|_| booking));
        let round = Round { context, advised, was_advised_late, played, is_overridden, reward, cost, booking };
        Ok(Learned { round: Some(round), alerts, target: self.decide() })
    }

    /// Takes up the changes, and books the trades, that came before the step's bar.
    fn open_round(&mut self, step: &Step, sets_base: bool, changes: Option<&Changes>) -> Opening {
        let adjustments: &[Adjustment] = changes.map_or(&[], |changes| self.take_up(changes));
        let (arms, advised) = (self.player.game().arms, self.signal().decision.arm);
        if arms.abstain().is_none() {
            let arm = step.played.unwrap_or(advised);
            return Opening { arm, is_overridden: arm != advised, booking: Booking::default() };
        }
        let mut broker = core::mem::take(&mut self.books.broker);
        let Executed { broker, fills, is_overridden } = if sets_base || step.mode == Mode::WarmUp {
            // No round is traded, and a new signal takes the place of the open one.
            let mut fills = Vec::new();
            self.adjust(&mut broker, adjustments, &mut fills);
            if !sets_base {
                broker.cancel_orders();
            }
            Executed { broker, fills, is_overridden: false }
        } else {
            let orders = self.placed_orders(step.mode, self.books.is_paused);
            self.execute(broker, orders, adjustments, step.played, step.played_size)
        };
        let held = broker.account.holdings();
        self.books.broker = broker;
        if changes.is_some_and(|changes| changes.is_paused == Some(true)) {
            self.books.broker.cancel_orders();
        }
        Opening { arm: Holding::arm_of(&held, arms), is_overridden, booking: Booking { fills, held } }
    }

    /// Returns the adjustments, which are still to be booked.
    fn take_up<'a>(&mut self, changes: &'a Changes) -> &'a [Adjustment] {
        self.books.is_paused = changes.is_paused.unwrap_or(self.books.is_paused);
        if let Some(roster) = &changes.roster {
            self.player.grow(&self.first_settings.game.grown_to(roster.len()));
            self.books.grow(self.player.game().arms.assets());
            self.books.roster = Some(roster.clone());
        }
        &changes.adjustments
    }

    /// The first prices close no round, but they give the account an equity.
    fn set_base(&mut self, observation: &Observation) {
        self.player.open(observation);
        self.books.offset = self.books.offset.next();
        self.books.base_offset = Some(self.books.offset);
        self.books.broker.account.start_compounding();
    }

    /// Scores and learns the round. Returns the arm that the record is to show, its reward and its cost.
    fn close_round(
        &mut self,
        step: &Step,
        Opening { arm, booking, .. }: &Opening,
        seen: &Observation,
        new_terms: Option<&Terms>,
    ) -> (usize, Option<f64>, f64) {
        let (game, number) = (*self.player.game(), self.rounds() + 1);
        self.stop_waiting_for_reward(number.saturating_sub(game.reward_wait as u64 + 1));
        new_terms.into_iter().for_each(|terms| self.player.set_terms(terms.clone()));
        self.books.offset = LogOffset::of_round(number);
        if step.mode == Mode::WarmUp {
            let taught = self.player.warm_up(seen, step.played, step.reward);
            return (taught.arm, Some(taught.reward), 0.0);
        }
        let earned = self.earnings(*arm, &booking.held, seen.context);
        let reward = self.reward_of(step.reward, step.mode, earned);
        if reward.is_none() {
            let derived = game.arms.abstain().map(|_| earned);
            self.books.awaited.push(AwaitedRound { round: number, arm: *arm, derived });
        }
        let cost = if game.portfolio {
            let fees = booking.fills.iter().map(|fill| fill.fee).fold(0.0, |sum, fee| sum + fee);
            self.player.score_portfolio(reward.unwrap_or(0.0), fees, booking.fills.len());
            fees
        } else {
            self.player.score(*arm, reward)
        };
        if self.books.is_paused && booking.held.is_empty() && reward.is_some() {
            // The paper's learners learn only from the arm that is played, so they are taught as in a warm-up.
            let taught = self.player.free_choice();
            self.player.learn(seen, taught, Some(game.arms.earnings(taught, seen.context)));
        } else {
            self.player.learn(seen, *arm, reward);
        }
        self.books.weigh(booking, seen);
        (*arm, reward, cost)
    }

    /// Looks at the data of the round that has just closed.
    fn inspect(
        &mut self,
        seen: &Observation,
        span: Option<(Time, Time)>,
        new_terms: Option<&Terms>,
        alerts: &mut Vec<Alert>,
    ) {
        let rounds = self.rounds();
        if let Some(feed) = &mut self.feed {
            // A simulated feed's data are clean, and its times are only when it happened to run.
            return feed.close_round(rounds, new_terms);
        }
        self.books.monitor.inspect(seen.context, seen.scale == Scale::Prices, span, alerts);
        let stale = |asset| Some(Alert::StaleHolding { asset, rounds: self.books.absences.stale_rounds(asset)? });
        alerts.extend(self.books.broker.account.positions().iter().filter_map(|position| stale(position.asset)));
        alerts.extend(self.books.features.overdue(rounds).map(|feature| Alert::MissingFeature { feature }));
    }

    fn decide(&mut self) -> Target {
        let start = self.books.broker.start();
        if self.books.is_paused { self.player.adopt(&start, Vec::new()) } else { self.player.decide(&start) }
    }
}
