//! The small Bayesian regressions that compete to forecast an asset, in blocks of four.

use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use super::history::{History, Ladder};
use super::singles::{self, CHALLENGERS, Singles};
use crate::linalg::lanes::{LANES, Lanes, load};
use crate::linalg::nested::Nested;

/// After the singles come the models of the asset's own returns, then one block for each ladder.
const OWN: usize = singles::BLOCKS;
pub const FIRST_LADDER: usize = OWN + 1;
pub const BLOCKS: usize = FIRST_LADDER + 2;
/// The prior standard deviations of the weights on the last three returns, and of a drift.
const OWN_SPREADS: Lanes = [0.7, 0.35, 0.14, 0.3];

/// One value for each expert.
pub type PerExpert = [Lanes; BLOCKS];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Experts {
    pub forecasts: PerExpert,
    singles: Singles,
    own: Nested,
    /// Newest first.
    own_returns: Lanes,
    /// One for each `History`.
    coupled: Vec<Nested>,
}

impl Experts {
    pub fn new(ladders: &[Ladder]) -> Self {
        Self {
            forecasts: PerExpert::default(),
            singles: Singles::new(),
            own: Nested::new(LANES),
            own_returns: Lanes::default(),
            coupled: ladders.iter().map(|ladder| Nested::new(ladder.widest())).collect(),
        }
    }

    pub fn heap_bytes(ladders: &[Ladder]) -> usize {
        let coupled = ladders.iter().map(|ladder| size_of::<Nested>() + Nested::heap_bytes(ladder.widest()));
        Nested::heap_bytes(LANES) + coupled.sum::<usize>()
    }

    /// They sum to 1. The block of a ladder that is left out gets none.
    pub fn priors(&self) -> PerExpert {
        let mut priors = PerExpert::default();
        priors[..OWN].copy_from_slice(&singles::PRIORS);
        priors[OWN..FIRST_LADDER + self.coupled.len()].fill([0.5; LANES]);
        let total: f64 = priors.as_flattened().iter().sum();
        priors.map(|block| block.map(|prior| prior / total))
    }

    pub fn forget_returns(&mut self) {
        self.singles.forget_returns();
        self.own_returns = Lanes::default();
    }

    pub fn restart_challenger(&mut self, challenger: usize) {
        self.singles.restart(CHALLENGERS * LANES + challenger);
    }

    /// Restarts the models of the asset's own returns, except the challengers.
    pub fn restart_own(&mut self) {
        (0..CHALLENGERS * LANES).for_each(|expert| self.singles.restart(expert));
        self.own.restart();
    }

    pub fn restart_coupled(&mut self) {
        self.coupled.iter_mut().for_each(Nested::restart);
    }

    /// The regressions work in multiples of `unit`, the asset's typical size.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, value: f64, noise_variance: f64, unit: f64) {
        self.singles.learn(simd, value, noise_variance);
        let (value, noise_variance) = (value / unit, noise_variance / (unit * unit));
        self.own.learn(simd, value, noise_variance);
        for regression in &mut self.coupled {
            regression.learn(simd, value, noise_variance);
        }
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, newest: f64, unit: f64, histories: &[History]) {
        self.singles.predict(simd, newest, unit, &mut self.forecasts);
        let mut returns = load(simd, &self.own_returns).shift_elements_right::<1>(newest);
        returns.store_array(&mut self.own_returns);
        returns[LANES - 1] = unit;
        self.own.predict(simd, &[(returns * (load(simd, &OWN_SPREADS) / unit)).to_array()]);
        self.forecasts[OWN] = [1, 2, 3, 4].map(|width| unit * self.own.forecast(width));
        let ladders = self.coupled.iter_mut().zip(histories);
        for ((regression, history), forecasts) in ladders.zip(&mut self.forecasts[FIRST_LADDER..]) {
            regression.predict(simd, history.features());
            *forecasts = history.ladder.widths.map(|width| unit * regression.forecast(width));
        }
    }

    /// What each expert believes, in order.
    pub fn descriptions(histories: &[History]) -> impl Iterator<Item = String> {
        let own = ["its own last return or two", "its own last two returns", "its own last three returns"];
        let own = own.into_iter().chain(["its own last three returns and a drift"]).map(String::from);
        let coupled = histories.iter().flat_map(|history| (0..LANES).map(|model| history.ladder.describe(model)));
        (0..OWN * LANES).map(Singles::describe).chain(own).chain(coupled)
    }
}
