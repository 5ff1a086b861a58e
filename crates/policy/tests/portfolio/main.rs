//! The portfolio learner, as a session drives it.

mod deciding;
mod desk;
mod learning;
mod markets;
mod state;
