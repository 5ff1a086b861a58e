//! What a learner has learned, as plain data.

use sbetc_base::prelude::*;

use crate::portfolio::InputBelief;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    /// These name what each of an arm's `weights` multiplies.
    pub inputs: Option<Vec<String>>,
    pub arms: Vec<ArmModel>,
    /// There is one for each asset, or for each arm of a general bandit.
    pub beliefs: Option<Vec<Belief>>,
    /// A learner that tests its features has one for each.
    pub feature_beliefs: Vec<FeatureBelief>,
    /// A portfolio has one for each input of the regression that its assets share.
    pub shared_inputs: Vec<InputBelief>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ArmModel {
    /// This counts the rounds that the arm has learned from.
    pub samples: u64,
    /// These are its regression coefficients, under the name that the API gives them.
    pub weights: Option<Vec<f64>>,
    /// This is its mean reward.
    pub mean: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Belief {
    pub asset: String,
    /// The summary is in plain words.
    pub summary: String,
    /// The most believed comes first.
    pub structures: Vec<StructureWeight>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StructureWeight {
    pub description: String,
    pub weight: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FeatureBelief {
    pub feature: String,
    /// The summary is in plain words.
    pub summary: String,
    /// This is the probability that it predicts, for the asset where that is likeliest.
    pub weight: f64,
}

impl ArmModel {
    /// This suits a learner that has nothing else to show of an arm.
    pub fn with_samples(samples: u64) -> Self {
        Self { samples, ..Self::default() }
    }
}

impl Belief {
    /// Candidates with the same description count as one structure.
    pub fn new(asset: &str, descriptions: impl Iterator<Item = String>, probabilities: &[f64]) -> Self {
        let total: f64 = probabilities.iter().sum();
        let mut structures: Vec<StructureWeight> = Vec::new();
        for (description, weight) in descriptions.zip(probabilities.iter().map(|probability| probability / total)) {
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
