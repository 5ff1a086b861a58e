//! Backtests on simulated markets and on prices.
