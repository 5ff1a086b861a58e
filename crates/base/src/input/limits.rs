//! Fixed limits on what a learner accepts. `docs/limits.md` lists them with the server's own.

use core::ops::RangeInclusive;

/// Largest absolute context value, reward or cost. Squares and their sums stay far from overflow.
pub const MAX_MAGNITUDE: f64 = 1e12;
pub const PRICE_RANGE: RangeInclusive<f64> = 1e-100..=1e100;
pub const LAMBDA_RANGE: RangeInclusive<f64> = 1e-18..=1e24;
pub const MAX_ASSETS: usize = 128;
pub const MAX_PORTFOLIO_ASSETS: usize = 1_000;
/// Over its life, a session may have this many times the assets or arms that it may have at once.
pub const MAX_TURNOVER_OF_NAMES: usize = 4;
pub const MAX_ARMS: usize = 2 * MAX_ASSETS + 1;
/// Largest assets × window.
pub const MAX_LAGGED_VALUES: usize = 1_280;
pub const MAX_MODEL_BYTES: usize = 256 << 20;
pub const MAX_NAME_CHARS: usize = 64;
pub const MAX_MARKET_STATES: usize = 2 * MAX_ASSETS;
pub const MAX_REGIMES: usize = 16;
/// The longest list in a request, which is a batch's steps.
pub const MAX_LIST_ITEMS: usize = 100_000;
/// A log return this large in one bar is reported, as it is more often a split or a bad print than a move.
pub const SUSPECT_JUMP: f64 = 0.6;
/// A time further ahead of the server's clock is a mistake: two days, which is more than any zone's offset.
pub const MAX_TIME_AHEAD_NANOS: i64 = 2 * 86_400 * 1_000_000_000;
pub const MAX_FEATURES: usize = 64;
pub const MAX_ASSET_FEATURES: usize = 16;
pub const MAX_FILL_DELAY: usize = 100;
/// Largest absolute weight of one holding.
pub const MAX_WEIGHT: f64 = 1_000.0;
pub const FUNDING_RANGE: RangeInclusive<f64> = -0.5..=0.5;
pub const MAX_REWARD_WAIT: usize = 1_000;
pub const MAX_KEEP_ROUNDS: u64 = 1_000_000_000_000;
pub const SPLIT_RANGE: RangeInclusive<f64> = 1e-6..=1e6;
