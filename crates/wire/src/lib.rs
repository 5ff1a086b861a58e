//! Requests and exports as users write them, with their schemas, and the checks that make core types of them.

mod alert;
mod backtest;
mod bar_fields;
mod bars;
mod columns;
mod entries;
mod export;
mod export_changes;
mod game_options;
mod holdings;
mod import;
mod job;
mod names;
mod numbers;
mod schedule;
pub mod schemas;
mod series;
mod session_change;
mod settings;
mod signal;
mod step;
mod terms;

pub use alert::AlertView;
pub use backtest::{BacktestRequest, PreparedBacktest, Uploads};
pub use bars::{BarList, BarRequest, BarsRequest};
pub use columns::SeriesEncoding;
pub use entries::Entry;
pub use export::{ExpiredRounds, Export, ExportedClose, ExportedStep, StepExporter};
pub(crate) use game_options::with_game_options;
pub use game_options::{GameOptions, Lambda, Window};
pub use holdings::{HoldingsRequest, Weights};
pub use job::{Job, JobStatus};
pub use numbers::{AssetFeatures, Features, Values};
pub use schedule::Seconds;
pub use series::{prices_json, rewards_json};
pub use session_change::SessionChange;
pub use settings::{FeedRequest, SettingsRequest, check_id, check_interval};
pub use signal::{ArmView, SignalView};
pub use step::{Batch, RewardRequest, StepRequest};
pub use terms::{PortfolioRequest, SizingRequest, TermsChange, asset_cost, fraction};

use sbetc_base::time::Time;

/// The server's clock, against which a bar's time is judged.
pub fn now() -> Time {
    Time::from_timestamp(jiff::Timestamp::now()).unwrap_or(Time(i64::MAX))
}
