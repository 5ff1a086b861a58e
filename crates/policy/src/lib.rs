//! Policies. A learner forecasts the open round from the rounds before it, and a decision rule turns that forecast
//! into the arm to hold. A [`Player`] is the two together.

// Without `std` there is no clock, file or socket to reach for.
#![cfg_attr(not(test), no_std)]

#[macro_use]
extern crate alloc;

#[cfg(test)]
mod conformance;
mod decision;
mod forecast;
mod game;
mod learners;
mod linalg;
mod player;
mod portfolio;
#[cfg(test)]
mod testing;

pub use decision::{
    Conditions, Decision, Explanation, Holding, Order, Plan, Planner, Played, Reason, Sizing, Start, Target, Terms,
    Totals,
};
pub use forecast::Phase;
pub use game::{Action, Arms, DEFAULT_LAMBDA, DEFAULT_WINDOW, Game, Observation, Scale};
pub use learners::{ArmModel, Belief, FeatureBelief, Model, PolicyKind, StructureWeight};
pub use player::{Handover, Player};
pub use portfolio::{InputBelief, Limit, Mandate, PortfolioLearner};
