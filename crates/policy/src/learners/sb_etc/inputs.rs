//! The paper's Θ, which holds the last `window` contexts, oldest first, then the features, then 1, then padding.

use sbetc_base::input::limits::MAX_MAGNITUDE;
use sbetc_base::prelude::*;
use sbetc_base::stats::Moments;
use serde::{Deserialize, Serialize};

use super::unit::Unit;
use crate::game::{Arms, Game, Observation};
use crate::linalg::lanes::padded;
use crate::linalg::widening::Widening;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inputs {
    context_dim: usize,
    window: usize,
    /// These are in the user's units.
    pub raw: Vec<f64>,
    next_raw: Vec<f64>,
    pub features: Vec<Moments>,
    /// With `standardize`, there is one for each context value and then each feature.
    units: Vec<Unit>,
    /// With `standardize`, this is `raw` in those units.
    standardized: Vec<f64>,
}

impl Inputs {
    /// Returns the number of coefficients.
    pub fn width(game: &Game) -> usize {
        game.context_dim * game.window + game.features + 1
    }

    pub fn heap_bytes(game: &Game) -> usize {
        let (vectors, series) = if game.standardize { (3, game.context_dim + game.features) } else { (2, 0) };
        vectors * padded(Self::width(game)) * size_of::<f64>()
            + game.features * size_of::<Moments>()
            + series * size_of::<Unit>()
    }

    pub fn new(game: &Game) -> Self {
        let mut raw = vec![0.0; padded(Self::width(game))];
        raw[Self::width(game) - 1] = 1.0;
        let is_general = matches!(game.arms, Arms::General { .. });
        let series = if game.standardize { game.context_dim + game.features } else { 0 };
        Self {
            context_dim: game.context_dim,
            window: game.window,
            next_raw: raw.clone(),
            features: vec![Moments::default(); game.features],
            units: (0..series).map(|series| Unit::new(is_general || series >= game.context_dim)).collect(),
            standardized: if series > 0 { raw.clone() } else { Vec::new() },
            raw,
        }
    }

    /// Gives each lag a zero for each new asset, and returns how the inputs have moved.
    pub fn grow(&mut self, game: &Game) -> Widening {
        let (old, added) = (self.context_dim, game.context_dim - self.context_dim);
        let place = |input: usize| input + added * (input / old.max(1)).min(self.window);
        let kept = (0..=self.lagged() + self.features.len()).map(|input| (place(input), 1.0)).collect();
        let widening = Widening { inputs: Self::width(game), kept };
        self.raw = widening.apply(&self.raw).into_flattened();
        self.next_raw = self.raw.clone();
        if !self.units.is_empty() {
            self.standardized = widening.apply(&self.standardized).into_flattened();
            self.units = [&self.units[..old], &vec![Unit::new(false); added], &self.units[old..]].concat();
        }
        self.context_dim = game.context_dim;
        widening
    }

    /// Returns the inputs as the regressions see them.
    pub fn values(&self) -> &[f64] {
        if self.units.is_empty() { &self.raw } else { &self.standardized }
    }

    pub fn lagged(&self) -> usize {
        self.context_dim * self.window
    }

    /// Writes the next round's contexts, which `advance` brings in.
    #[inline(always)]
    pub fn prepare(&mut self, window: usize, context: &[f64]) {
        let (kept, lagged) = (context.len() * (window - 1), context.len() * window);
        self.next_raw[..kept].copy_from_slice(&self.raw[context.len()..lagged]);
        self.next_raw[kept..lagged].copy_from_slice(context);
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        core::mem::swap(&mut self.raw, &mut self.next_raw);
    }

    pub fn measure_context(&mut self, observation: &Observation) {
        for (asset, (unit, &value)) in self.units.iter_mut().zip(observation.context).enumerate() {
            if !observation.is_missing(asset) {
                unit.observe(value, self.window);
            }
        }
    }

    /// Completes Θ. A missing feature stands at its mean so far.
    pub fn set_features(&mut self, features: &[Option<f64>]) {
        let lagged = self.lagged();
        for (index, moments) in self.features.iter_mut().enumerate() {
            let value = features.get(index).copied().flatten().map(|value| value.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE));
            if let Some(value) = value {
                moments.add(value);
                if let Some(unit) = self.units.get_mut(self.context_dim + index) {
                    unit.observe(value, self.window);
                }
            }
            self.raw[lagged + index] = value.unwrap_or_else(|| moments.estimate().mean);
        }
        let units = units_by_input(&self.units, self.context_dim, lagged);
        for ((standardized, &raw), unit) in self.standardized.iter_mut().zip(&self.raw).zip(units) {
            *standardized = unit.apply(raw);
        }
    }

    /// Turns coefficients on `values` into coefficients on `raw`.
    pub fn in_users_units(&self, coefficients: &[f64], reward_centre: f64) -> Vec<f64> {
        let (mut coefficients, mut shift) = (coefficients.to_vec(), -reward_centre);
        for (coefficient, unit) in
            coefficients.iter_mut().zip(units_by_input(&self.units, self.context_dim, self.lagged()))
        {
            *coefficient *= unit.scale;
            shift += *coefficient * unit.centre;
        }
        coefficients[self.lagged() + self.features.len()] -= shift;
        coefficients
    }
}

fn units_by_input(units: &[Unit], context_dim: usize, lagged: usize) -> impl Iterator<Item = &Unit> {
    let (contexts, features) = units.split_at(context_dim.min(units.len()));
    contexts.iter().cycle().take(lagged).chain(features)
}
