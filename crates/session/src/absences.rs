//! How long each asset has gone without a bar, which tells a closed exchange from prices that have ended.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

/// An asset is stale once it has had no bar for this many rounds, and for twice as many as it has ever come back from.
pub const STALE_ROUNDS: u64 = 10;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Absence {
    rounds: u64,
    longest_before: u64,
}

/// It is empty until an asset first misses a bar.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Absences(Vec<Absence>);

impl Absences {
    /// `missing` is empty if every asset had a bar. An asset that has yet to list is not absent.
    pub fn observe(&mut self, missing: &[bool], is_listed: impl Fn(usize) -> bool) {
        self.0.resize(self.0.len().max(missing.len()), Absence::default());
        for (asset, absence) in self.0.iter_mut().enumerate() {
            if missing.get(asset) == Some(&true) && is_listed(asset) {
                absence.rounds += 1;
            } else if absence.rounds > 0 {
                // An asset that has been removed did not come back.
                let survived = if is_listed(asset) { absence.rounds } else { 0 };
                *absence = Absence { rounds: 0, longest_before: absence.longest_before.max(survived) };
            }
        }
    }

    /// Returns the rounds for which an asset has had no bar, if it is stale.
    pub fn stale_rounds(&self, asset: usize) -> Option<u64> {
        let Absence { rounds, longest_before } = *self.0.get(asset)?;
        (rounds >= STALE_ROUNDS && rounds > 2 * longest_before).then_some(rounds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nightly_close_is_stale_only_the_first_time() {
        let mut absences = Absences::default();
        let stale_hours = (0..24 * 10).filter(|hour| {
            absences.observe(&[hour % 24 >= 6 || *hour >= 24 * 8], |_| true);
            absences.stale_rounds(0).is_some()
        });
        assert!(stale_hours.eq((15..24).chain(24 * 8 + 18..24 * 10)));
    }
}
