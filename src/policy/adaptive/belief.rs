//! The experts' weights, in plain words.

use serde::Serialize;
use utoipa::ToSchema;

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

impl Belief {
    /// Experts with the same description count as one structure.
    pub(super) fn new(asset: &str, descriptions: impl Iterator<Item = String>, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let mut structures: Vec<StructureWeight> = Vec::new();
        for (description, weight) in descriptions.zip(weights.iter().map(|weight| weight / total)) {
            match structures.iter_mut().find(|known| known.description == description) {
                Some(known) => known.weight += weight,
                None => structures.push(StructureWeight { description, weight }),
            }
        }
        structures.sort_by(|one, other| other.weight.total_cmp(&one.weight));
        let StructureWeight { description, weight } = &structures[0];
        let summary = format!("Most believed: {description} ({:.0}% of the weight).", 100.0 * weight);
        Self { asset: asset.into(), summary, structures }
    }
}
