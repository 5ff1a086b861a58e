//! A trading policy that learns from every asset's return, whichever arm was played.

mod audit;
mod belief;
mod experts;
mod forecaster;
mod history;
mod mixture;
mod noise;
mod regime;
mod singles;

use fearless_simd::{Level, Simd, dispatch};
use serde::{Deserialize, Serialize};

use super::{Arms, Choice, Phase, Policy, Switching};
pub use belief::Belief;
use experts::Experts;
use forecaster::Forecaster;
use history::{History, Ladder};

/// Until then the phase is `explore`, since the assets' scales and noise are barely known.
const WARM_UP_ROUNDS: u64 = 30;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adaptive {
    arms: Arms,
    rounds: u64,
    forecasters: Vec<Forecaster>,
    histories: Vec<History>,
    /// Each asset's last return, then what had been forecast for each.
    newest: Vec<f64>,
    units: Vec<f64>,
    predictions: Vec<f64>,
    std_devs: Vec<f64>,
}

impl Adaptive {
    pub fn new(arms: Arms, assets: usize) -> Self {
        let ladders = Ladder::all(assets);
        Self {
            arms,
            rounds: 0,
            forecasters: vec![Forecaster::new(&ladders); assets],
            histories: ladders.into_iter().map(History::new).collect(),
            newest: vec![0.0; 2 * assets],
            units: vec![0.0; assets],
            predictions: vec![0.0; arms.count()],
            std_devs: vec![0.0; arms.count()],
        }
    }

    pub fn heap_bytes(assets: usize) -> usize {
        let ladders = Ladder::all(assets);
        let histories: usize = ladders.iter().map(History::heap_bytes).sum();
        size_of::<Self>() + histories + assets * (size_of::<Forecaster>() + Experts::heap_bytes(&ladders))
    }

    pub fn beliefs(&self, assets: &[String]) -> Vec<Belief> {
        let belief = |(asset, forecaster): (&String, &Forecaster)| {
            Belief::new(asset, Experts::descriptions(&self.histories), forecaster.mixture.weights())
        };
        assets.iter().zip(&self.forecasters).map(belief).collect()
    }

    #[inline(always)]
    fn learn_and_forecast<S: Simd>(&mut self, simd: S, context: &[f64]) {
        let (mut units_changed, mut regime_changed) = (false, false);
        for (asset, forecaster) in self.forecasters.iter_mut().enumerate() {
            self.newest[context.len() + asset] = forecaster.mean;
            let learned = forecaster.learn(simd, context[asset]);
            self.newest[asset] = learned.cleaned;
            regime_changed |= learned.regime_changed;
            units_changed |= std::mem::replace(&mut self.units[asset], forecaster.unit) != forecaster.unit;
        }
        if regime_changed {
            self.forecasters.iter_mut().for_each(Forecaster::restart_coupled);
        }
        for history in &mut self.histories {
            if units_changed {
                history.set_units(&self.units);
            }
            history.push(simd, &self.newest);
        }
        for (forecaster, &newest) in self.forecasters.iter_mut().zip(&self.newest) {
            forecaster.predict(simd, newest, &self.histories);
        }
    }
}

impl Policy for Adaptive {
    fn choose(&self, switching: &Switching) -> Choice {
        let (best, abstain) = (switching.best(self.predictions.iter().copied()), self.arms.count() - 1);
        let is_worth_it = self.predictions[best] - switching.cost(best) > -switching.cost(abstain);
        Choice {
            arm: if is_worth_it { best } else { abstain },
            phase: if self.rounds < WARM_UP_ROUNDS { Phase::Explore } else { Phase::Exploit },
        }
    }

    fn predictions(&self) -> Option<&[f64]> {
        (self.rounds > 0).then_some(&self.predictions)
    }

    fn std_devs(&self) -> Option<&[f64]> {
        (self.rounds > 0).then_some(&self.std_devs)
    }

    fn learn(&mut self, context: &[f64], _played: usize, _reward: f64) {
        dispatch!(Level::new(), simd => self.learn_and_forecast(simd, context));
        for arm in 0..self.arms.count() {
            if let Some((asset, sign)) = self.arms.exposure(arm) {
                self.predictions[arm] = sign * self.forecasters[asset].audited_mean();
                self.std_devs[arm] = self.forecasters[asset].std_dev();
            }
        }
        self.rounds += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::lanes::every_level;
    use crate::market::{Market, Simulator};

    #[test]
    fn vector_instructions_change_no_bit() {
        let market = r#"{"kind": "random", "student_t": 3, "regimes": [{"round": 500, "flip": true}]}"#;
        let market = Market::new(serde_json::from_str(market).unwrap()).unwrap();
        let state_with = |level: Level| {
            let (mut policy, mut simulator) = (Adaptive::new(market.arms(false), 3), Simulator::new(&market, 1, 0));
            for _ in 0..1_000 {
                simulator.advance(&market);
                dispatch!(level, simd => policy.learn_and_forecast(simd, simulator.context()));
            }
            postcard::to_stdvec(&policy).unwrap()
        };
        let states: Vec<_> = every_level().into_iter().map(state_with).collect();
        assert!(states.iter().all(|state| *state == states[0]));
    }
}
