//! Linear algebra for the learners and the markets.

pub mod covariance;
pub mod ridge;
pub mod sparse;
