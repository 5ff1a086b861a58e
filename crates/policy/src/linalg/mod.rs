//! Recursive regressions in vector lanes, for the learners.

pub mod lanes;
pub mod nested;
pub mod ridge;
mod ud_factor;
pub mod widening;
