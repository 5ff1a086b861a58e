//! Tells a new step from a retry, changing nothing.

use sbetc_base::input::{Invalid, require};
use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_policy::Terms;

use super::{Claim, LogOffset, Mode, Quotes, Record, Session, Step};

#[derive(Debug, PartialEq)]
pub enum Admission {
    New,
    /// The step must match the record found here.
    Recorded(Lookup),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lookup {
    Offset(LogOffset),
    Time(Time),
}

/// A conflict is a request that is well formed but does not fit the session's history.
#[derive(Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Conflict {
    pub detail: String,
    pub expected_round: u64,
}

impl Session {
    pub fn admit(&self, step: &Step) -> Result<Admission, Conflict> {
        let open_round = self.rounds() + 1;
        let recorded = |lookup| Ok(Admission::Recorded(lookup));
        let has_prices = step.quotes.closes().is_some();
        let sets_base = self.sets_base(&step.quotes);
        match (step.claim, step.time.filter(|&time| self.has_closed(time))) {
            (Some(Claim::Round(round)), _) if round > open_round => {
                Err(self.conflict(format!("round {round} is in the future: the open round is {open_round}")))
            }
            (Some(Claim::Round(round)), _) if round < open_round => recorded(Lookup::Offset(LogOffset::of_round(round))),
            (_, Some(time)) => recorded(Lookup::Time(time)),
            (Some(Claim::BasePrices), None) if !sets_base => match self.books.base_offset.filter(|_| has_prices) {
                Some(offset) => recorded(Lookup::Offset(offset)),
                None => {
                    Err(self.conflict(format!("round 0 is only for the first prices: the open round is {open_round}")))
                }
            },
            (Some(Claim::Round(_)), None) if sets_base => Err(Conflict {
                detail: "the first prices only set the base and close no round: send them with round 0".into(),
                expected_round: 0,
            }),
            _ => match &self.pending().waiting {
                Some(waiting) => Err(self.conflict(format!(
                    "bars at {} are waiting for the other assets: send those, or {{\"complete\": true}}, to the bars route first",
                    waiting.time
                ))),
                None => self.check_mode(step.mode).map(|()| Admission::New),
            },
        }
    }

    /// Refuses a bot's step that has no time when the terms need one. An export's steps are not held to this, because
    /// they were accepted once, perhaps under terms that never came into force.
    pub fn check_time(&self, step: &Step) -> Result<(), Invalid> {
        let Terms { sizing, borrow_fee, .. } = self.terms();
        let needs_time = *borrow_fee > 0.0 || sizing.is_some_and(|sizing| sizing.bars_per_year.is_none());
        require!(
            step.time.is_some() || !needs_time,
            "`time` is missing: `borrow_fee`, and `sizing` with no `sizing.bars_per_year`, need the length of a bar"
        );
        Ok(())
    }

    /// Refuses a request that was meant for another round, if it says which.
    pub fn check_open_round(&self, claimed: Option<u64>) -> Result<(), Conflict> {
        let open_round = self.rounds() + 1;
        match claimed.filter(|&round| round != open_round) {
            Some(round) => Err(self.conflict(format!("round is {round}, but the open round is {open_round}"))),
            None => Ok(()),
        }
    }

    /// A warm-up stays flat, so it cannot follow a round that left a position open.
    pub fn check_mode(&self, mode: Mode) -> Result<(), Conflict> {
        let holds_a_position = || {
            let mut broker = self.books.broker.clone();
            self.adjust(&mut broker, &self.pending.amendments.adjustments, &mut Vec::new());
            !broker.account.positions().is_empty()
        };
        if mode == Mode::WarmUp && holds_a_position() {
            let detail = "warm_up is for history, but the session holds a position through these bars: send them without it, and with missed if the bot was away";
            return Err(self.conflict(detail.into()));
        }
        Ok(())
    }

    /// Accepts `step` as a retry of what its lookup `found`, or says how it differs.
    pub fn confirm_retry(&self, step: &Step, found: Option<Record>) -> Result<Record, Conflict> {
        let Some(record) = found else {
            let [time, latest] =
                [step.time, self.latest_time()].map(|time| time.map(|time| time.to_string()).unwrap_or_default());
            return Err(self
                .conflict(format!("time must increase: {time} is not after {latest}, and matches no recorded step")));
        };
        let Some(field) = self.difference(step, &record) else { return Ok(record) };
        let time = record.time.map(|time| format!(" (time {time})")).unwrap_or_default();
        let interval = self.schedule().bar_interval.map(|interval| format!(", in the next bar_interval of {interval}"));
        Err(self.conflict(format!(
            "round {}{time} is already recorded with different {field}: a retry must repeat it exactly, \
             and a new step needs the open round and a later time{}",
            record.number().unwrap_or(0),
            interval.unwrap_or_default()
        )))
    }

    /// Returns the first field in which `step` is not a retry of `record`.
    fn difference(&self, step: &Step, record: &Record) -> Option<&'static str> {
        let (same_quotes, quotes_field) = match &step.quotes {
            Quotes::Closes(_) => (step.quotes == record.quotes, "prices"),
            Quotes::Context(context) => {
                (record.round.as_ref().is_some_and(|round| round.context == *context), "context")
            }
        };
        let (same_arm, same_reward) = record.round.as_ref().map_or((true, true), |round| {
            let earned = self.earnings(round.played, &record.held(self.settings.game.arms), &round.context);
            let may_be_left_out = !round.is_overridden || record.mode == Mode::WarmUp;
            let same_arm = step.played.map_or(may_be_left_out, |played| self.settings.is_recorded_as(played, round));
            (same_arm, self.reward_of(step.reward, record.mode, earned) == round.reward)
        });
        let claim = record.number().map_or(Claim::BasePrices, Claim::Round);
        let checks = [
            (step.claim.is_none_or(|claimed| claimed == claim), "round"),
            (step.time.is_none() || step.time == record.time, "time"),
            (same_quotes, quotes_field),
            (step.features == record.features, "features"),
            (same_arm, "played"),
            (step.unavailable == record.unavailable, "unavailable"),
            (same_reward, "reward"),
        ];
        checks.into_iter().find(|(is_same, _)| !is_same).map(|(_, field)| field)
    }

    pub fn conflict(&self, detail: String) -> Conflict {
        Conflict { detail, expected_round: self.rounds() + 1 }
    }
}
