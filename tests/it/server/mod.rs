//! The server, as its users meet it.

mod access;
mod backtests;
mod bars;
mod changes;
mod damage;
mod documents;
mod durability;
mod events;
mod feeds;
mod harness;
mod idempotency;
mod inbox;
mod late_signals;
mod limits;
mod many_sessions;
mod money;
mod portfolio;
mod real_account;
mod responses;
mod rewards;
mod rewind;
mod sessions;
mod silent_feeds;
mod stamps;
mod stored_formats;
mod transport;
