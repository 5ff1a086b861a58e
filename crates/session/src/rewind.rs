//! What a rewind keeps, and the first prices, which only a rewind to round 0 opens to correction.

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;

use super::{Bar, Claim, LateReward, LogOffset, Pending, Record, Session, Stamps, Step, Waiting};

/// Event streams that resume from further back than this many rewinds are not told of the older ones.
const REMEMBERED_REWINDS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rewind {
    /// A session's rewinds are numbered from 1.
    pub number: u64,
    pub from_round: u64,
    pub to_round: u64,
}

impl Pending {
    fn note_rewind(&mut self, from_round: u64, to_round: u64) {
        self.rewinds.push(Rewind { number: self.rewind_count() + 1, from_round, to_round });
        self.rewinds.drain(..self.rewinds.len().saturating_sub(REMEMBERED_REWINDS));
    }
}

impl Session {
    /// Takes up what was pending when `from_round` rounds had closed, in a session that has been replayed up to an
    /// earlier one. `undone_rewards` are those that the undone records held.
    pub fn resume_after_rewind(&mut self, mut pending: Pending, from_round: u64, undone_rewards: Vec<LateReward>) {
        let to_round = self.rounds();
        pending.note_rewind(from_round, to_round);
        pending.late_rewards.splice(..0, undone_rewards);
        pending.late_rewards.retain(|late| late.round <= to_round);
        pending.amendments.signal = None;
        self.resume(pending);
        self.expire_notices();
        self.undo_open_round();
    }

    /// Drops the bars that are waiting, and the changes to the assets and the holdings since the last step.
    pub fn undo_open_round(&mut self) {
        if self.pending.waiting.is_some() || self.pending.stamps != Stamps::default() {
            let pending = self.edit_pending();
            (pending.waiting, pending.stamps) = (None, Stamps::default());
        }
        if self.has_only_base_prices() && !self.may_replace_base_prices() {
            self.edit_pending().note_rewind(0, 0);
        }
        self.undo_amendments();
    }

    fn has_only_base_prices(&self) -> bool {
        self.offset() == LogOffset::default().next()
    }

    /// The first prices stay through a rewind to round 0, but other prices may then take their place.
    pub fn may_replace_base_prices(&self) -> bool {
        self.has_only_base_prices() && self.pending.rewinds.last().is_some_and(|rewind| rewind.to_round == 0)
    }

    /// Returns whether a step that is no new round may take the place of the first prices.
    pub fn takes_as_base_prices(&self, step: &Step) -> bool {
        self.may_replace_base_prices() && step.quotes.closes().is_some() && !matches!(step.claim, Some(Claim::Round(_)))
    }

    /// Returns the session as it was before `base`, its only record, with everything that has been asked of it since.
    pub fn before_base_prices(&self, base: &Record) -> Result<Self, Invalid> {
        let (mut session, mut pending) = (Self::new((*self.first_settings).clone(), None)?, self.pending.clone());
        pending.note_rewind(0, 0);
        let earlier = base.changes.iter().flat_map(|changes| changes.adjustments.iter().cloned());
        pending.amendments.adjustments.splice(..0, earlier);
        session.resume(pending);
        Ok(session)
    }

    /// Returns the step of `base`, with these bars in place of its own.
    pub fn corrected_base_prices(&self, base: &Record, bars: &[Bar]) -> Option<Step> {
        let Record { time, mode, features, unavailable, .. } = base.clone();
        let closes = base.quotes.closes()?.to_vec();
        let recorded = Waiting { time: time?, closes, features, mode, played: None, unavailable, opened: None };
        let mut round = recorded.fitted_to(&self.settings)?;
        bars.iter().for_each(|bar| round.add(bar, &self.settings.game));
        Some(round.into_step())
    }
}
