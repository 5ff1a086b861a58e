//! Integration tests, in one binary so that they link once.

mod adaptive;
mod backtest;
mod prices;
mod server;
mod support;
