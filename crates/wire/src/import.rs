//! Rebuilds a session from its export.
//!
//! The steps are learned again, rather than a learner's state trusted, so no file can plant a model that its own
//! history would not produce. Only expired rounds, which have no steps, are taken on trust.

use sbetc_base::input::limits::MAX_WEIGHT;
use sbetc_base::input::{Invalid, require};
use sbetc_policy::{Decision, Holding, Phase};
use sbetc_session::{Admission, Archive, Close, Mode, Quotes, Record, RewardStatus, Session, Settings, Step};

use super::bars::check_close;
use super::export::{Advice, ExportedClose, ExportedOrder, MAX_STEPS, OpenRound};
use super::export_changes::ExportedChanges;
use super::numbers::{check_length, check_price};
use super::step::{check_context, mode_of};
use super::terms::within;
use super::{Export, ExportedStep, RewardRequest, StepRequest, TermsChange, check_interval};

/// Of estimated CPU time.
const MAX_REPLAY_SECONDS: f64 = 600.0;

impl Export {
    /// Hands `keep` each record, and the session as that record leaves it. `id` is for when the export has none.
    /// `archive` is what `expired` holds.
    pub fn replay(
        self,
        id: impl FnOnce() -> String,
        archive: Option<Archive>,
        mut keep: impl FnMut(&Record, &Session),
    ) -> Result<Session, Invalid> {
        check_interval("running_interval_ms", self.running_interval_ms)?;
        let (settings, market) = self.settings.check(id).map_err(|cause| cause.within("settings"))?;
        require!(market.is_some() || self.running_interval_ms.is_none(), "`running_interval_ms` needs `settings.feed`");
        let most = MAX_STEPS.min((MAX_REPLAY_SECONDS / settings.game.seconds_per_round(settings.policy)) as usize);
        require!(self.steps.len() <= most, "`steps` has too many entries: the limit for these settings is {most}");
        let mut session = match archive {
            Some(archive) => Session::from_archive(settings, archive).map_err(|cause| cause.within("expired"))?,
            None => Session::new(settings, market)?,
        };
        session.resume_as_recorded();
        // The steps are in their rounds already. The schedule only bears on their alerts, of which the latest matter most.
        if let Some(change) = self.open.as_ref().and_then(|open| open.schedule) {
            let schedule = change.check(session.schedule(), session.settings());
            session.change_schedule(schedule.map_err(|cause| cause.within("open.schedule"))?);
        }
        // A record is kept only once the next step has said which signal it was answered with.
        let mut last: Option<Record> = None;
        let mut keep_last = |last: Option<Record>, session: &Session| {
            if let Some(record) = last {
                keep(&Record { next: session.signal().clone(), ..record }, session);
            }
        };
        for (index, mut step) in self.steps.into_iter().enumerate() {
            let replay = || {
                if step.context.is_some() || session.has_base_prices() {
                    let orders = std::mem::take(&mut step.orders);
                    let ExportedStep { arm, size, resized, exploring, .. } = step;
                    Advice { arm, size, changed: resized, exploring, orders }.impose_on(&mut session)?;
                }
                keep_last(last.take(), &session);
                step.replay(&mut session)
            };
            last = Some({ replay }().map_err(|cause| cause.within(format_args!("steps[{index}]")))?);
        }
        let (claimed, closed) = (self.rounds, session.rounds());
        require!(claimed == closed, "`rounds` is {claimed}, but `steps` closes {closed}: the export is incomplete");
        let mut open = self.open.filter(|open| open.round == closed + 1);
        if let Some(signal) = open.as_mut().and_then(|open| open.signal.take()) {
            signal.impose_on(&mut session).map_err(|cause| cause.within("open"))?;
        }
        keep_last(last, &session);
        open.map(|open| open.resume(&mut session)).transpose().map_err(|cause| cause.within("open"))?;
        Ok(session)
    }
}

impl Advice {
    fn impose_on(self, session: &mut Session) -> Result<(), Invalid> {
        let phase = if self.exploring { Phase::Explore } else { Phase::Exploit };
        if session.settings().game.portfolio {
            self.impose_orders_on(session)?
        } else {
            self.impose_arm_on(session)?
        }
        if session.relearned_after().is_some() {
            session.impose_phase(phase);
        }
        Ok(())
    }

    fn impose_arm_on(self, session: &mut Session) -> Result<(), Invalid> {
        let (&Self { arm, .. }, own, arms) = (&self, session.signal().decision, session.settings().game.arms);
        require!(arm < arms.count(), "`arm` is {arm}, but the arms are 0 to {}", arms.count() - 1);
        let is_removed = |(asset, _)| session.settings().roster.is_removed(asset);
        require!(!arms.exposure(arm).is_some_and(is_removed), "`arm` is {arm}, whose asset had been removed");
        require!(
            arm == own.arm || !session.settings().policy.is_published() || session.relearned_after().is_some(),
            "`arm` is {arm}, but the steps before it lead to {}: the export was edited, or another release rounded a near tie the other way",
            own.arm
        );
        let size =
            if Some(arm) == arms.abstain() { 0.0 } else { within("size", self.size.unwrap_or(1.0), 0.0..=MAX_WEIGHT)? };
        session.impose(Decision { arm, phase: own.phase, size, changed: self.changed });
        Ok(())
    }

    fn impose_orders_on(self, session: &mut Session) -> Result<(), Invalid> {
        let (roster, arms) = (&session.settings().roster, session.settings().game.arms);
        let least = if arms.allows_shorts() { -MAX_WEIGHT } else { 0.0 };
        let goal = |ExportedOrder { asset, to }| {
            require!(
                asset < roster.len() && !roster.is_removed(asset),
                "`orders` has {asset}, which is the place of no asset"
            );
            Ok(Holding { asset, weight: within("orders", to, least..=MAX_WEIGHT)? })
        };
        session.impose_orders(self.orders.into_iter().map(goal).collect::<Result<_, Invalid>>()?);
        Ok(())
    }
}

fn take_rewards(rewards: &[RewardRequest], session: &mut Session) -> Result<(), Invalid> {
    for reward in rewards {
        let status = session.take_reward(reward.check().map_err(|cause| cause.within("late_rewards"))?);
        require!(status == RewardStatus::Learned, "`late_rewards` has round {}, which awaits no reward", reward.round);
    }
    Ok(())
}

fn change_session(
    changes: Option<ExportedChanges>,
    terms: Option<&TermsChange>,
    session: &mut Session,
) -> Result<(), Invalid> {
    if let Some(changes) = changes {
        changes.apply_to(session).map_err(|cause| cause.within("changes"))?;
    }
    if let Some(terms) = terms {
        session.change_terms(terms.check(session.terms(), session.settings()).map_err(|cause| cause.within("terms"))?);
    }
    Ok(())
}

impl ExportedStep {
    fn quotes(&mut self, settings: &Settings) -> Result<Quotes, Invalid> {
        let (places, roster) = (settings.game.context_dim, &settings.roster);
        let closes: Vec<Option<Close>> = match (self.context.take(), self.prices.take(), self.closes.take()) {
            (context, None, None) => {
                require!(context.is_some() || places == 0, "`context` is missing: give it, or the round's `prices`");
                let context = context.unwrap_or_default();
                check_length("context", context.len(), places)?;
                return check_context(context);
            }
            (None, Some(prices), None) => {
                check_length("prices", prices.len(), places)?;
                let close = |price| check_price("prices", price).map(|price| Some(Close::at(price)));
                prices.into_iter().map(close).collect::<Result<_, _>>()?
            }
            (None, None, Some(closes)) => {
                let fits = closes.len() == places && closes.iter().any(Option::is_some);
                require!(fits, "`closes` must have one entry for each asset, and not all null");
                let check =
                    |ExportedClose { close, split, dividend, funding }| check_close(close, split, dividend, funding);
                closes.into_iter().map(|close| close.map(check).transpose()).collect::<Result<_, _>>()?
            }
            _ => return Err(Invalid::new("give only one of `context`, `prices` and `closes`")),
        };
        require!(settings.is_trading(), "`prices` need a session with assets: give `context` instead");
        require!(settings.feed.is_none(), "a session with a feed has no prices");
        require!(
            roster.removed().iter().all(|&asset| closes[asset].is_none()),
            "an asset that was removed has a price"
        );
        Ok(Quotes::Closes(closes))
    }

    fn replay(mut self, session: &mut Session) -> Result<Record, Invalid> {
        take_rewards(&self.late_rewards, session)?;
        change_session(self.changes.take().map(|changes| *changes), self.terms.as_deref(), session)?;
        let (settings, mode) = (session.settings(), mode_of(self.warm_up, self.missed)?);
        let quotes = self.quotes(settings)?;
        let (is_named, arms) = (mode == Mode::WarmUp || !settings.is_trading(), settings.game.arms.count());
        let played = self.played.or(is_named.then_some(self.arm));
        if let Some(arm) = played.filter(|&arm| arm >= arms) {
            return Err(Invalid::new(format!("`played` is {arm}, but the arms are 0 to {}", arms - 1)));
        }
        require!(played.is_none() || is_named || !settings.game.portfolio, "`played` does not go with a portfolio");
        require!(!self.late_signal || quotes.closes().is_some(), "`late_signal` needs `prices` or `closes`");
        let request = StepRequest {
            time: self.time,
            features: self.features,
            asset_features: self.asset_features,
            reward: self.reward,
            unavailable: self.unavailable,
            ..StepRequest::default()
        };
        let step = Step { played, is_late: self.late_signal, ..request.check_with(quotes, settings, mode, None)? };
        match session.admit(&step) {
            Ok(Admission::New) => session.apply(step),
            Ok(Admission::Recorded(_)) => Err(Invalid::new("`time` must increase")),
            Err(conflict) => Err(Invalid::new(conflict.detail)),
        }
    }
}

impl OpenRound {
    fn resume(self, session: &mut Session) -> Result<(), Invalid> {
        take_rewards(&self.late_rewards, session)?;
        change_session(self.changes, self.terms.as_ref(), session)?;
        let Some(waiting) = self.waiting.filter(|waiting| !waiting.bars.is_empty()) else { return Ok(()) };
        let checked = waiting.check(session.settings(), None, true).map_err(|cause| cause.within("waiting"))?;
        let bars = &checked.bars;
        let is_one_open_round = bars
            .first()
            .is_some_and(|first| !session.has_closed(first.time) && bars.iter().all(|bar| bar.time == first.time));
        require!(
            session.settings().feed.is_none() && is_one_open_round && session.gather(bars, &checked).next().is_none(),
            "`waiting` must hold some assets' bars, not all, at one time after the last step's"
        );
        Ok(())
    }
}
