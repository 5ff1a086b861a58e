//! Learners, each of which forecasts the open round from the rounds before it.

mod adaptive;
mod any;
mod bandit;
#[cfg(test)]
mod golden;
mod learner;
mod model;
mod oracle;
mod portfolio;
mod sb_etc;
#[cfg(test)]
mod tests;
mod ucb;

pub use any::{AnyLearner, PolicyKind};
use learner::Learner;
pub use model::{ArmModel, Belief, FeatureBelief, Model, StructureWeight};
