//! Integration tests, in one binary so that they link once.

mod adaptive;
mod look_ahead;
mod portfolio;
mod verdict;
