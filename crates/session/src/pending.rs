//! What a session has accepted that no record holds yet. It is stored with every write.

use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_policy::Terms;

use super::{Amendments, LateReward, LogOffset, Notice, Rewind, Schedule, Session, Settings, Stamps, Waiting};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pending {
    /// These are the latest terms asked for, if they have ever been changed. They outlive a rewind.
    pub terms: Option<Terms>,
    pub waiting: Option<Waiting>,
    /// These have been learned already, in this order.
    pub late_rewards: Vec<LateReward>,
    /// The oldest comes first.
    pub rewinds: Vec<Rewind>,
    /// This is the SHA-256 of the token that may send bars.
    pub inbox_hash: Option<[u8; 32]>,
    pub amendments: Amendments,
    /// This is the latest schedule asked for, if it has ever been changed. It outlives a rewind.
    pub schedule: Option<Schedule>,
    pub stamps: Stamps,
    /// The oldest comes first.
    pub notices: Vec<Notice>,
    /// A rewind, a pause or a removal last changed the open signal at this time on the clock.
    pub revised_at: Option<Time>,
    pub floor: Floor,
}

/// The rounds up to and including the floor have expired, and an archive stands for them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Floor {
    /// It is 0 if none has expired.
    pub round: u64,
    /// This was the session's latest time by then.
    pub time: Option<Time>,
    /// The session began with this many rounds of warm-up, as far as the expired ones go.
    pub warm_up_rounds: u64,
}

impl Floor {
    pub fn offset(self) -> LogOffset {
        LogOffset::of_round(self.round)
    }

    /// Returns the oldest round that is kept, if any has expired.
    pub fn first_kept_round(self) -> Option<u64> {
        (self.round > 0).then(|| self.round + 1)
    }
}

impl Pending {
    /// While this stays the same, the log only grows.
    pub fn rewind_count(&self) -> u64 {
        self.rewinds.last().map_or(0, |rewind| rewind.number)
    }

    /// Returns the latest schedule of a session that has these settings.
    pub fn schedule_of(&self, settings: &Settings) -> Schedule {
        self.schedule.unwrap_or(settings.schedule)
    }

    /// This grows whenever anything but a step changes the open signal.
    pub fn revision_count(&self) -> u64 {
        self.rewind_count() + self.amendments.revisions
    }
}

impl Session {
    pub(super) fn edit_pending(&mut self) -> &mut Pending {
        self.edits += 1;
        &mut self.pending
    }

    /// Takes up what was stored beside the log, once the log has been replayed.
    pub fn resume(&mut self, pending: Pending) {
        // A snapshot may hold some of the rewards already, and those are no longer awaited.
        pending.late_rewards.iter().for_each(|&late| _ = self.learn_reward(late));
        *self.edit_pending() = pending;
        self.show_latest_roster();
    }

    /// The open round keeps the terms that it was advised on.
    pub fn change_terms(&mut self, terms: Terms) {
        if terms != *self.terms() {
            self.edit_pending().terms = Some(terms);
        }
    }

    pub fn raise_floor(&mut self, floor: Floor) {
        self.edit_pending().floor = floor;
    }

    pub fn set_revised_at(&mut self, now: Time) {
        self.edit_pending().revised_at = Some(now);
    }

    pub fn set_inbox_hash(&mut self, hash: Option<[u8; 32]>) {
        if hash != self.pending.inbox_hash {
            self.edit_pending().inbox_hash = hash;
        }
    }
}
