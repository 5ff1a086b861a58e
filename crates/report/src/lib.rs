//! Backtest results as terminal tables and HTML pages.

mod calendar;
mod market_page;
mod page;
mod plots;
mod price_page;
mod reward_page;
mod risk;
mod tables;
mod terminal;
mod weights;

pub use market_page::market_html;
pub use page::{BASE_STYLE, CHART_LIBRARY, CHARTS_SCRIPT, PORTFOLIO_SCRIPT, TEXT_SCRIPT, script_source};
pub use price_page::prices_html;
pub use reward_page::rewards_html;
pub use tables::SIMULATION_CAVEAT;
pub use terminal::{market_text, prices_text, rewards_text};
pub use weights::{WeightHistory, WeightSeries};
