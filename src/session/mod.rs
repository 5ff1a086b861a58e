//! The synchronous core, with no clock, I/O or ambient randomness: one step in, one record out.

#[cfg(test)]
mod conformance;
mod engine;
mod export;
mod feed;
mod health;
mod player;
mod record;
mod settings;
mod step;
#[cfg(test)]
mod tests;

pub use engine::{Admission, Conflict, Lookup, Session};
pub use export::{Export, ExportedStep};
pub use player::{DEFAULT_LAMBDA, DEFAULT_WINDOW, Played, Player, Rules, Totals, log_return};
pub use record::{Position, Record, Signal};
pub use settings::{FeedSettings, Settings, check_id, check_interval};
pub use step::{CheckedStep, Step, Values};
