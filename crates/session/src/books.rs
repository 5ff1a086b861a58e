//! Everything that a session's rounds have changed, apart from its players.

use sbetc_base::prelude::*;
use sbetc_policy::{Observation, Phase};
use serde::{Deserialize, Serialize};

use super::absences::Absences;
use super::broker::Broker;
use super::evidence::Evidence;
use super::features::FeatureLog;
use super::monitor::DataMonitor;
use super::rewards::Awaited;
use super::tape::Tape;
use super::{Booking, LogOffset, Mode, Roster, Signal};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Books {
    pub offset: LogOffset,
    /// Base prices were last set here.
    pub base_offset: Option<LogOffset>,
    /// It is as the bot was given it, whatever the learner would say now.
    pub signal: Signal,
    /// This was the mode of the step that gave the signal.
    pub last_mode: Mode,
    /// The signal came too late for the last closes.
    pub is_signal_late: bool,
    /// These were in force at the last step, if they had ever been changed.
    pub roster: Option<Roster>,
    pub is_paused: bool,
    pub tape: Tape,
    pub broker: Broker,
    /// These are the sums of each asset's returns.
    pub buy_and_hold: Vec<f64>,
    pub evidence: Evidence,
    pub monitor: DataMonitor,
    pub absences: Absences,
    pub features: FeatureLog,
    pub awaited: Awaited,
    /// The learner began afresh after this round, because what it had learned from the expired ones could not be read.
    pub relearned_after: Option<u64>,
}

impl Books {
    /// Raise it whenever a field changes, here or within. A snapshot of another version is passed over.
    pub const VERSION: u32 = 4;

    pub fn new(assets: usize, signal: Signal) -> Self {
        let mut books = Self {
            offset: LogOffset::default(),
            base_offset: None,
            signal,
            last_mode: Mode::Live,
            is_signal_late: false,
            roster: None,
            is_paused: false,
            tape: Tape::default(),
            broker: Broker::default(),
            buy_and_hold: Vec::new(),
            evidence: Evidence::default(),
            monitor: DataMonitor::default(),
            absences: Absences::default(),
            features: FeatureLog::default(),
            awaited: Awaited::default(),
            relearned_after: None,
        };
        books.grow(assets);
        books
    }

    pub fn grow(&mut self, assets: usize) {
        self.buy_and_hold.resize(assets, 0.0);
        self.evidence.grow(assets);
        self.monitor.grow(assets);
    }

    /// Adds a live round, which was advised by `self.signal`, to the benchmarks and the evidence.
    pub fn weigh(&mut self, booking: &Booking, seen: &Observation) {
        self.buy_and_hold.iter_mut().zip(seen.context).for_each(|(sum, value)| *sum += value);
        if self.signal.decision.phase == Phase::Exploit {
            self.evidence.observe(seen, &booking.held, booking.fills.iter().map(|fill| fill.fee + fill.slippage).sum());
        }
    }
}
