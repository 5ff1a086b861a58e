//! What stands for a session's expired rounds, since they can no longer be replayed.

use alloc::sync::Arc;

use sbetc_base::input::{Invalid, require};
use sbetc_base::prelude::*;
use sbetc_market::Market;
use sbetc_policy::{Game, Handover, Player, PolicyKind};

use super::books::Books;
use super::broker::Broker;
use super::feed::{BASELINES, Feed};
use super::rewards::Awaited;
use super::snapshot::decode;
use super::{AwaitedRound, Evidence, LogOffset, Mode, Roster, Session, Settings, Signal, Snapshot, Tape};

/// Every later release reads the balances. It reads each part of the snapshot only while that part's version lasts.
#[derive(Debug)]
pub struct Archive {
    pub balances: Balances,
    pub snapshot: Snapshot,
}

/// These are the books at the close of a round, without the running statistics that only raise alerts.
#[derive(Clone, Debug)]
pub struct Balances {
    pub round: u64,
    pub base_offset: Option<LogOffset>,
    pub signal: Signal,
    pub last_mode: Mode,
    pub is_signal_late: bool,
    pub roster: Option<Roster>,
    pub is_paused: bool,
    pub tape: Tape,
    pub broker: Broker,
    pub buy_and_hold: Vec<f64>,
    pub evidence: Evidence,
    pub awaited: Vec<AwaitedRound>,
    pub relearned_after: Option<u64>,
    pub player: Handover,
    /// A feed has one for each of its baselines.
    pub baselines: Vec<Handover>,
}

impl Session {
    /// A round must just have closed, with nothing pending.
    pub fn archive(&self) -> postcard::Result<Archive> {
        let Books {
            offset,
            base_offset,
            signal,
            last_mode,
            is_signal_late,
            roster,
            is_paused,
            tape,
            broker,
            buy_and_hold,
            evidence,
            awaited,
            relearned_after,
            monitor: _,
            absences: _,
            features: _,
        } = self.books.clone();
        let balances = Balances {
            round: offset.rounds(),
            base_offset,
            signal,
            last_mode,
            is_signal_late,
            roster,
            is_paused,
            tape,
            broker,
            buy_and_hold,
            evidence,
            awaited: awaited.0.into(),
            relearned_after,
            player: self.player.handover(),
            baselines: self.feed.iter().flat_map(|feed| &feed.baselines).map(Player::handover).collect(),
        };
        Ok(Archive { balances, snapshot: self.snapshot()? })
    }

    /// `archive` must come from a session that was created with these settings. If its learner has another version, a
    /// new one takes over the books.
    pub fn from_archive(settings: Settings, Archive { balances, snapshot }: Archive) -> Result<Self, Invalid> {
        let market = settings.market()?;
        let mut session = Self::new(settings, market.clone())?;
        let first = Arc::clone(&session.first_settings);
        balances.check(&first)?;
        let part = |place| snapshot.part(place, &first);
        if let Some(books) = part(Snapshot::BOOKS) {
            session.books = decode(books)?;
        }
        let (player, baselines) = session.books.bring_forward(balances);
        session.show_latest_roster();
        let Settings { policy, game, .. } = *session.settings;
        session.books.grow(game.arms.assets());
        let saved = part(Snapshot::PLAYER);
        restore_player(&mut session.player, (policy, &game, market.as_ref()), saved, player)?;
        if saved.is_none() {
            session.books.relearned_after = Some(session.rounds());
            let start = session.books.broker.start();
            session.player.adopt(&start, session.books.signal.target.weights.clone());
            session.player.impose(&start, session.books.signal.decision);
        }
        let rounds = session.rounds();
        if let Some(feed) = &mut session.feed {
            feed.simulator = decode(part(Snapshot::SIMULATOR).unwrap_or_default())?;
            require!(feed.simulator.rounds() == rounds, "its simulated market is at another round");
            let game = Feed::baseline_game(&game);
            for (place, (baseline, handover)) in feed.baselines.iter_mut().zip(baselines).enumerate() {
                let saved = part(Snapshot::FIRST_BASELINE + place);
                restore_player(baseline, (BASELINES[place], &game, market.as_ref()), saved, handover)?;
            }
        }
        Ok(session)
    }

    /// Takes the terms, the assets and the pause that are in force as the latest asked for, which an import's steps then change.
    pub fn resume_as_recorded(&mut self) {
        self.change_terms(self.player.terms().clone());
        let amendments = &mut self.pending.amendments;
        (amendments.roster, amendments.is_paused) = (self.books.roster.clone(), self.books.is_paused);
    }

    /// Returns the round after which the learner had to begin afresh, if it ever did.
    pub fn relearned_after(&self) -> Option<u64> {
        self.books.relearned_after
    }

    /// It lasts until the learner has seen as many rounds as it lost.
    pub(super) fn relearning_warning(&self) -> Option<String> {
        let lost = self.books.relearned_after.filter(|&lost| self.rounds() / 2 < lost)?;
        Some(format!(
            "The learner has had to learn again, from round {} on. The rounds before had expired under keep_rounds, and \
             this release cannot read what an earlier one had learned from them. The account, the totals and the \
             evidence are whole, but the advice rests on fewer rounds.",
            lost + 1
        ))
    }
}

/// `player` is a new one, which stays if there is no saved state that can be read.
fn restore_player(
    player: &mut Player,
    (kind, game, market): (PolicyKind, &Game, Option<&Arc<Market>>),
    saved: Option<&[u8]>,
    handover: Handover,
) -> Result<(), Invalid> {
    match saved {
        Some(bytes) => *player = Player::restore(kind, game, market, bytes)?,
        None => {
            player.grow(game);
            player.take_over(handover);
        }
    }
    Ok(())
}

impl Balances {
    /// Refuses balances that are not of a session with these settings.
    fn check(&self, first: &Settings) -> Result<(), Invalid> {
        let settings = self.roster.clone().map_or_else(|| first.clone(), |roster| first.with_roster(roster));
        if self.roster.is_some() {
            settings.check_roster(&first.roster)?;
        }
        let (assets, baselines) = (settings.assets().len(), first.feed.as_ref().map_or(0, |_| BASELINES.len()));
        require!(
            self.buy_and_hold.len() == assets
                && self.baselines.len() == baselines
                && self.signal.decision.arm < settings.game.arms.count()
                && self.signal.round.checked_sub(1) == Some(self.round),
            "its balances are of a session with other settings"
        );
        Ok(())
    }
}

impl Books {
    /// Takes up all that the balances have of the books, and returns what they have of the players.
    fn bring_forward(&mut self, balances: Balances) -> (Handover, Vec<Handover>) {
        let (awaited, player, baselines, round);
        Balances {
            round,
            base_offset: self.base_offset,
            signal: self.signal,
            last_mode: self.last_mode,
            is_signal_late: self.is_signal_late,
            roster: self.roster,
            is_paused: self.is_paused,
            tape: self.tape,
            broker: self.broker,
            buy_and_hold: self.buy_and_hold,
            evidence: self.evidence,
            awaited,
            relearned_after: self.relearned_after,
            player,
            baselines,
        } = balances;
        (self.offset, self.awaited) = (LogOffset::of_round(round), Awaited(awaited.into()));
        (player, baselines)
    }
}
