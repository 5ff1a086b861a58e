//! Undoing a session's last rounds.

use std::sync::Arc;

use sbetc_base::input::require;
use sbetc_session::{LateReward, LogOffset, Rewind};
use sbetc_store::StoreError;

use super::checkpoints::Checkpoints;
use super::draft::{Draft, Operation};
use super::log::{LogWriter, Stored, decode};
use super::{Error, Keyed, Lease, Result, Service};

/// Deleting more in one commit would hold up other sessions.
const MAX_REWOUND_ROUNDS: u64 = 100_000;

struct Undo<'a> {
    service: &'a Service,
    to_round: u64,
    from_round: Option<u64>,
}

impl Service {
    /// With `from_round`, only if that many rounds are closed, or if this is a retry.
    pub async fn rewind(
        self: &Arc<Self>,
        id: &str,
        to_round: u64,
        from_round: Option<u64>,
        keyed: Keyed<'_, ()>,
    ) -> Result<Lease> {
        Ok(self.perform(id, &Undo { service: self, to_round, from_round }, keyed).await?.0)
    }
}

impl Operation for Undo<'_> {
    type Output = ();

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        let (session, to_round) = (draft.session(), self.to_round);
        let (rounds, from_round) = (session.rounds(), self.from_round.unwrap_or(session.rounds()));
        require!(to_round <= from_round, "`to_round` is {to_round}, but a rewind goes back: give at most {from_round}");
        let is_this = |rewind: &Rewind| (rewind.from_round, rewind.to_round) == (from_round, to_round);
        if rounds == to_round && session.pending().rewinds.last().is_some_and(is_this) && from_round != rounds {
            return Ok(());
        }
        if from_round != rounds {
            let closed = if rounds == 1 { "1 round is".into() } else { format!("{rounds} rounds are") };
            return Err(session.conflict(format!("from_round is {from_round}, but {closed} closed")).into());
        }
        let floor = session.pending().floor;
        if floor.first_kept_round() > Some(to_round) {
            return Err(Error::expired(format_args!("round {to_round}"), floor));
        }
        require!(
            rounds - to_round <= MAX_REWOUND_ROUNDS,
            "`to_round` is {to_round}, but one rewind undoes at most {MAX_REWOUND_ROUNDS} rounds: take several"
        );
        if rounds > to_round {
            return self.cut(draft).await;
        }
        draft.lease.session.undo_open_round();
        Ok(())
    }
}

impl Undo<'_> {
    async fn cut(&self, draft: &mut Draft) -> Result<()> {
        let service = self.service;
        let stored = service.stored(&draft.session().settings().id).await?;
        if (stored.row.key, stored.row.revision) != (draft.lease.key, draft.lease.committed.revision) {
            // The caller takes this for a log that another replica has changed, and tries again.
            return Err(if service.store.is_shared() { Error::NoSession } else { StoreError::Conflict.into() });
        }
        // Base prices belong to the round before them.
        let end = LogOffset::of_round(self.to_round).next();
        let mut session = service.restore(&stored, end).await?;
        let mut checkpoints = Checkpoints::new(stored.row.key, Some(session.offset()));
        service.replay(&mut session, &stored, end, Some(&mut checkpoints)).await?;
        let rewards = self.undone_rewards(&stored, end).await?;
        session.resume_after_rewind(stored.pending.clone(), stored.rounds(), rewards);
        // The last segment that stays is written again, since it may hold undone rounds too.
        let kept = session.offset();
        let last = service.store.segments(stored.row.key, kept, 1).await?.pop().ok_or(Error::NoSession)?;
        let entries = decode(&last, stored.settings.game.arms)?;
        let mut log = LogWriter::new(last.after, entries.first().and_then(|entry| entry.written_at));
        for entry in entries.iter().take_while(|entry| entry.record.offset() <= kept) {
            log.push(&entry.record, entry.latest_time);
        }
        draft.cut(last.after, log, session, checkpoints);
        Ok(())
    }

    /// Rewards for rounds that stay may have come during the undone ones, and must not be lost.
    async fn undone_rewards(&self, stored: &Stored, end: LogOffset) -> Result<Vec<LateReward>> {
        let last_chance = LogOffset::of_round(self.to_round + stored.settings.game.reward_wait as u64 + 1);
        let (mut reader, mut rewards) = (self.service.reader(stored, end).up_to(last_chance), Vec::new());
        while let Some(record) = reader.next().await? {
            rewards.extend(record.late_rewards);
        }
        Ok(rewards)
    }
}
