//! Looks for signs that a bot is sending something other than clean bars.

use sbetc_base::input::limits::SUSPECT_JUMP;
use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use serde::{Deserialize, Serialize};

use super::Alert;
use super::spacing::Spacing;

/// An alert leaves the session's list this many rounds after it was last raised.
pub const ALERT_ROUNDS: u64 = 100;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DataMonitor {
    moves: Vec<MoveSizes>,
    levels: Levels,
    spacing: Spacing,
    turns: Turns,
    /// The latest alert of each kind is kept, with its round.
    recent: Vec<(u64, Alert)>,
}

impl DataMonitor {
    pub fn grow(&mut self, assets: usize) {
        self.moves.resize(assets, MoveSizes::default());
    }

    pub fn inspect(
        &mut self,
        context: &[f64],
        is_from_prices: bool,
        span: Option<(Time, Time)>,
        alerts: &mut Vec<Alert>,
    ) {
        alerts.extend(span.and_then(|span| self.spacing.observe(span)));
        if self.moves.is_empty() {
            return;
        }
        let allowance = span.map_or(1.0, |span| self.spacing.allowance(span));
        for (asset, (moves, &value)) in self.moves.iter_mut().zip(context).enumerate() {
            let usual = moves.usual();
            if moves.observe(value, allowance, is_from_prices) {
                alerts.push(Alert::SuspectJump { asset, value, usual });
            }
        }
        if !is_from_prices && self.levels.observe(context) {
            alerts.push(Alert::PricesAsContext);
        }
    }

    /// `missing` is empty if every asset had a bar.
    pub fn note_missing(&mut self, missing: &[bool]) {
        self.turns.observe(missing);
    }

    /// Says whether the last two steps had no asset in common.
    pub fn has_assets_apart(&self) -> bool {
        self.turns.apart > 0
    }

    /// Says whether that has gone on for too long to be chance, or since the first of these `rounds`.
    pub fn has_mixed_stamps(&self, rounds: u64) -> bool {
        self.turns.apart > Turns::BY_CHANCE || self.turns.apart >= rounds.max(2)
    }

    pub fn spacing(&self) -> &Spacing {
        &self.spacing
    }

    pub fn remember(&mut self, round: u64, alerts: &[Alert]) {
        let mut topics: Vec<_> = alerts.iter().map(Alert::topic).collect();
        topics.sort_unstable();
        self.recent
            .retain(|(raised, old)| round - raised < ALERT_ROUNDS && topics.binary_search(&old.topic()).is_err());
        self.recent.extend(alerts.iter().map(|alert| (round, alert.clone())));
    }

    pub fn recent(&self) -> &[(u64, Alert)] {
        &self.recent
    }
}

/// This tracks the usual size of one asset's moves. Zeros are left out, so that a stale price does not shrink it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct MoveSizes {
    count: f64,
    /// There is one for each of `REMEMBERED_MOVES`.
    mean_sizes: [f64; 2],
}

impl MoveSizes {
    /// A jump is this many mean absolute moves, which is about 8 standard deviations.
    const JUMP: f64 = 10.0;
    /// The limit is doubled when this many moves are known, and is far wider before.
    const SETTLING_MOVES: f64 = 10.0;
    /// The larger mean counts, so that neither a lull nor a storm that builds up raises alerts.
    const REMEMBERED_MOVES: [f64; 2] = [20.0, 500.0];
    /// No return is this large in any units that are in use.
    const ABSURD: f64 = 1e9;

    fn usual(&self) -> Option<f64> {
        (self.count > 0.0).then_some(self.mean_sizes[0].max(self.mean_sizes[1]))
    }

    /// Returns whether the move is a jump.
    fn observe(&mut self, value: f64, allowance: f64, is_from_prices: bool) -> bool {
        if value == 0.0 {
            return false;
        }
        let mut limit = self.usual().map_or(Self::ABSURD, |usual| {
            usual * Self::JUMP * allowance * (1.0 + (Self::SETTLING_MOVES / self.count).powi(2))
        });
        if is_from_prices && self.count < 2.0 * Self::SETTLING_MOVES {
            limit = limit.min(SUSPECT_JUMP);
        }
        self.count += 1.0;
        for (mean, remembered) in self.mean_sizes.iter_mut().zip(Self::REMEMBERED_MOVES) {
            *mean += (value.abs().min(limit) - *mean) / self.count.min(remembered);
        }
        value.abs() > limit
    }
}

/// This notices prices that are sent as contexts.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Levels {
    previous: Vec<f64>,
    rounds: u64,
    positive_rounds: u64,
    steady_rounds: u64,
}

impl Levels {
    /// Returns are all but never positive this many times in a row.
    const POSITIVE_ROUNDS: u64 = 50;
    /// Nor do they stay within `STEADY` of the one before for this long.
    const STEADY_ROUNDS: u64 = 7;
    const STEADY: f64 = 0.1;

    fn observe(&mut self, context: &[f64]) -> bool {
        let is_positive = context.iter().all(|value| *value > 0.0);
        let is_near = |(now, before): (&f64, &f64)| (now - before).abs() <= Self::STEADY * before;
        let is_steady = is_positive && self.rounds > 0 && context.iter().zip(&self.previous).all(is_near);
        self.rounds += 1;
        self.positive_rounds += u64::from(is_positive);
        self.steady_rounds = if is_steady { self.steady_rounds + 1 } else { 0 };
        context.clone_into(&mut self.previous);
        // A persistent return can be steady for a while, once it has shown that it is one by being negative.
        let steady_enough =
            if self.positive_rounds == self.rounds { Self::STEADY_ROUNDS } else { 3 * Self::STEADY_ROUNDS };
        self.steady_rounds >= steady_enough
            || (self.rounds >= Self::POSITIVE_ROUNDS && self.positive_rounds == self.rounds)
    }
}

/// This notices assets whose bars never meet in a round, because they are stamped differently.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Turns {
    /// These assets had no bar in the last step. It is empty if all had one.
    missing: Vec<bool>,
    /// This many steps in a row have had none of the assets of the step before.
    apart: u64,
}

impl Turns {
    /// Two exchanges' holidays can follow each other, and so can two thinly traded assets' bars.
    const BY_CHANCE: u64 = 3;

    fn observe(&mut self, missing: &[bool]) {
        let is_apart = !missing.is_empty()
            && !self.missing.is_empty()
            && missing.iter().zip(&self.missing).all(|(now, before)| *now || *before);
        self.apart = if is_apart { self.apart + 1 } else { 0 };
        missing.clone_into(&mut self.missing);
    }
}
