//! Snapshots that are kept along a log, so that a rewind replays a bounded number of rounds however long the log is.

use std::collections::VecDeque;

use sbetc_session::{LogOffset, Session};
use sbetc_store::{Checkpoint, SessionKey};

use super::Result;
use super::log::{SHORTEST_SNAPSHOT_INTERVAL, sealed_snapshot};

/// The log between two checkpoints is about this many times as large as one of them.
const LOG_BYTES_PER_BYTE: usize = 8;
const LONGEST_INTERVAL: u64 = 100_000;
/// One commit takes only the latest that fit. A rewind past them replays further, and takes those that were left out.
const MOST_BYTES: usize = 64 << 20;

fn checkpoint_interval(session: &Session) -> u64 {
    let game = &session.settings().game;
    let record_bytes = 80 + 40 * game.context_dim + 9 * game.feature_values();
    let rounds = (LOG_BYTES_PER_BYTE * session.heap_bytes() / record_bytes) as u64;
    rounds.clamp(1, LONGEST_INTERVAL).next_multiple_of(SHORTEST_SNAPSHOT_INTERVAL)
}

/// These have been taken since the last commit.
#[derive(Default)]
pub(super) struct Checkpoints {
    key: SessionKey,
    /// They come from a replay that began here, and take the place of any that the store has after it.
    pub replayed_from: Option<LogOffset>,
    taken: VecDeque<Checkpoint>,
    bytes: usize,
}

impl Checkpoints {
    pub fn new(key: SessionKey, replayed_from: Option<LogOffset>) -> Self {
        Self { key, replayed_from, ..Self::default() }
    }

    /// Call it after each record, before anything else changes the session.
    pub fn take_if_due(&mut self, session: &Session) -> Result<()> {
        let (rounds, offset) = (session.rounds(), session.offset());
        let has_turn = |interval| self.key.has_turn_between(rounds - 1, rounds, interval);
        // The first turn is a divisor of the second, and much quicker to work out.
        let has_closed_a_round = rounds > 0 && offset == LogOffset::of_round(rounds);
        if has_closed_a_round && has_turn(SHORTEST_SNAPSHOT_INTERVAL) && has_turn(checkpoint_interval(session)) {
            self.push(Checkpoint { offset, state: sealed_snapshot(session)? });
        }
        Ok(())
    }

    fn push(&mut self, checkpoint: Checkpoint) {
        self.bytes += checkpoint.state.bytes().len();
        while self.bytes > MOST_BYTES
            && let Some(oldest) = self.taken.pop_front()
        {
            self.bytes -= oldest.state.bytes().len();
        }
        self.taken.push_back(checkpoint);
    }

    pub fn followed_by(mut self, later: Self) -> Self {
        later.taken.into_iter().for_each(|checkpoint| self.push(checkpoint));
        self
    }

    pub fn into_vec(self) -> Vec<Checkpoint> {
        self.taken.into()
    }
}
