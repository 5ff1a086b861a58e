//! The synchronous core, with no clock, I/O or ambient randomness.

mod player;

pub use player::{DEFAULT_LAMBDA, DEFAULT_WINDOW, Played, Player, Rules, Totals, log_return};
