//! Notices when what was learned has stopped being true.

use serde::{Deserialize, Serialize};

/// The odds over "nothing to predict" that prove a model; losing them again disproves it.
const PROOF: f64 = 1e6;
/// The challengers' weight that marks a new regime.
const TAKEOVER: f64 = 0.99;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RegimeWatch {
    /// Of one model over nothing, kept from 1 to `PROOF`, which makes this a CUSUM test.
    odds: f64,
    was_proven: bool,
    challengers_lead: bool,
}

impl RegimeWatch {
    pub fn new() -> Self {
        Self { odds: 1.0, was_proven: false, challengers_lead: false }
    }

    /// For when the watched model restarts.
    pub fn forget_proof(&mut self) {
        (self.odds, self.was_proven) = (1.0, false);
    }

    /// Whether the regime has just changed, given this round's odds for the watched model.
    pub fn observe(&mut self, odds: f64, challengers_weight: f64) -> bool {
        self.odds = (self.odds * odds).clamp(1.0, PROOF);
        self.was_proven |= self.odds == PROOF;
        let had_led = self.challengers_lead;
        self.challengers_lead = challengers_weight > if had_led { 1.0 - TAKEOVER } else { TAKEOVER };
        (self.was_proven && self.odds == 1.0) || (self.challengers_lead && !had_led)
    }
}
