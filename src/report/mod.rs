//! Backtest results as tables and HTML.
