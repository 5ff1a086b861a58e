//! The server, as its users meet it.

mod access;
mod backtests;
mod damage;
mod documents;
mod durability;
mod feeds;
mod harness;
mod limits;
mod sessions;
mod stored_formats;
