//! Backtest results as terminal tables, HTML pages and CSV.

mod chart;
mod pages;
mod tables;

pub use pages::{market_html, prices_html};
pub use tables::{market_text, prices_text};

/// Keeps a spreadsheet from running a cell as a formula.
pub fn csv_text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.to_owned() }
}
