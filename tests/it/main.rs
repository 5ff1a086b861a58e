//! Integration tests, in one binary so that they link once.

mod adaptive;
mod architecture;
mod backtest;
mod benchmark;
mod cli;
mod constants;
mod fuzzed;
mod prices;
mod server;
mod session;
mod support;
