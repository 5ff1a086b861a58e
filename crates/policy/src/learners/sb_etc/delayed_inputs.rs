//! The inputs of rounds whose orders have yet to fill, or whose rewards may still come.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use crate::game::Game;
use crate::linalg::lanes::padded;
use crate::linalg::widening::Widening;

/// The rounds are kept in a ring.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DelayedInputs {
    width: usize,
    inputs: Vec<f64>,
    /// This says whether each round's reward is to be learned, should it come.
    is_wanted: Vec<bool>,
}

impl DelayedInputs {
    /// A ring that waits some rounds holds those and the newest.
    fn slots(wait: usize) -> usize {
        if wait == 0 { 0 } else { wait + 1 }
    }

    /// A round's inputs can be taken until `wait` more have been kept.
    pub fn new(game: &Game, wait: usize) -> Self {
        let (slots, width) = (Self::slots(wait), padded(Inputs::width(game)));
        Self { width, inputs: vec![0.0; slots * width], is_wanted: vec![false; slots] }
    }

    pub fn heap_bytes(game: &Game, wait: usize) -> usize {
        Self::slots(wait) * (padded(Inputs::width(game)) * size_of::<f64>() + size_of::<bool>())
    }

    pub fn widen(&mut self, widening: &Widening) {
        let rounds: Vec<_> = self.inputs.chunks_exact(self.width).map(|inputs| widening.apply(inputs)).collect();
        self.inputs = rounds.concat().into_flattened();
        self.width = padded(widening.inputs);
    }

    /// It must be called for every round, with `None` if its reward is not to be learned.
    pub fn keep(&mut self, round: u64, inputs: Option<&[f64]>) {
        let Some(slot) = round.checked_rem(self.is_wanted.len() as u64).map(|slot| slot as usize) else { return };
        self.is_wanted[slot] = inputs.is_some();
        if let Some(inputs) = inputs {
            self.inputs[slot * self.width..][..self.width].copy_from_slice(inputs);
        }
    }

    /// Gives a round's inputs at most once.
    pub fn take(&mut self, last_round: u64, rounds_ago: usize) -> Option<&[f64]> {
        let round = last_round.checked_sub(rounds_ago as u64).filter(|_| rounds_ago < self.is_wanted.len())?;
        let slot = (round % self.is_wanted.len() as u64) as usize;
        core::mem::take(&mut self.is_wanted[slot]).then(|| &self.inputs[slot * self.width..][..self.width])
    }
}
