//! Decision rules, which turn a learner's forecast into the weights to hold. `docs/costs.md` has the equations.

mod allocation;
mod choice;
mod conditions;
mod constants;
mod cost_rule;
mod explanation;
mod holding_period;
mod planner;
mod position;
mod sizing;
mod target;
mod terms;

pub use conditions::Conditions;
pub use explanation::{Explanation, Reason};
pub use planner::{Plan, Planner};
pub use position::{Decision, Played, PositionKeeper, Start, Totals};
pub use target::{Holding, Order, Target};
pub use terms::{Sizing, Terms};
