//! Linear algebra for the learners and the markets.

pub mod covariance;
mod factor;
pub mod lanes;
pub mod nested;
pub mod ridge;
pub mod sparse;
