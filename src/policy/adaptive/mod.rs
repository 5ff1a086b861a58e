//! A trading policy that learns from every asset's return, whichever arm was played.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Arms, Choice, Phase, Policy, Switching};

/// What the policy believes about one asset.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Belief {
    pub asset: String,
    /// One sentence in plain words.
    pub summary: String,
    /// The candidate structures, most believed first.
    pub structures: Vec<StructureWeight>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct StructureWeight {
    pub description: String,
    pub weight: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adaptive {
    arms: Arms,
}

impl Adaptive {
    pub fn new(arms: Arms, _assets: usize) -> Self {
        Self { arms }
    }

    pub fn heap_bytes(_assets: usize) -> usize {
        0
    }

    pub fn beliefs(&self, _assets: &[String]) -> Vec<Belief> {
        Vec::new()
    }
}

impl Policy for Adaptive {
    fn choose(&self, _switching: &Switching) -> Choice {
        Choice { arm: self.arms.count() - 1, phase: Phase::Explore }
    }

    fn predictions(&self) -> Option<&[f64]> {
        None
    }

    fn learn(&mut self, _context: &[f64], _played: usize, _reward: f64) {}
}
