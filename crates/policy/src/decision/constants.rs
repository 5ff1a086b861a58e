//! Every constant of the cost rule and of sizing. `docs/costs.md` uses these names in its equations, and names the
//! data on which each was tuned. Changing one changes the advice, so it needs a new `PositionKeeper::STATE_VERSION`.
//! `VARIANCE_SPANS` and `FEWEST_RETURNS` must stay, since an import checks the arms that `sb-etc` chose with them.

// The cost rule.

/// Each is the fee, in standard deviations of a round's change in the discounted lead, that goes with one of
/// `HORIZONS`. Derived: it is the r that solves h = r + ⅔r².
pub const FEE_RATIOS: [f64; 8] = [0.0, 0.686, 1.5, 2.794, 5.297, 9.669, 18.629, 37.987];
/// A position must be expected to earn this share of a standard deviation each round. Otherwise one whose view has
/// died would be held for ever, to save its fee. Tuned on the trend markets.
pub const HURDLE: f64 = 0.001;
/// It must earn this much more, times the squared probability that there is nothing to predict.
/// Tuned on the trend markets.
pub const NULL_HURDLE: f64 = 0.04;
/// The hurdle is at most this share of the fee, so that it vanishes when trading is free. Tuned on the trend markets.
pub const HURDLE_PER_FEE: f64 = 0.4;
/// The rate of entering new positions is averaged over this many rounds. Tuned on the trend markets.
pub const ENTRY_ROUNDS: f64 = 100.0;
/// That rate is at least this. Derived: it is too small to matter, and keeps the rate from becoming subnormal.
pub const LEAST_ENTRY_RATE: f64 = 1e-9;

// Sizing.

/// An asset's variance is the mean of running averages over these many bars. Tuned on the real series.
pub const VARIANCE_SPANS: [f64; 4] = [8.0, 32.0, 128.0, 2048.0];
/// Fewer returns than this say too little of an asset's variance. Tuned on the real series.
pub const FEWEST_RETURNS: f64 = 8.0;
/// Until its variance and the length of a year are known, an asset is taken to have this volatility a year.
/// Tuned on the real series.
pub const UNKNOWN_VOLATILITY: f64 = 1.0;
/// Overshooting the target by this many rounds' variance adds 1 to the variance multiplier. Tuned on the real series.
pub const MULTIPLIER_ROUNDS: f64 = 400.0;
/// The multiplier stays in this range, so a size is between a fifth of the plain one and a fifth above it.
/// Tuned on the real series.
pub const MULTIPLIER_RANGE: (f64, f64) = (0.7, 25.0);
/// A holding within this share of its target size is not resized. Tuned on the real series.
pub const NO_TRADE_BUFFER: f64 = 0.2;
/// Without sizing, a holding that was filled within this of the whole capital is left alone. Derived: it allows for whole
/// lots, and for cash kept back for fees.
pub const FILL_TOLERANCE: f64 = 0.02;
/// This keeps divisions finite. Derived: it is the square of the smallest move that counts, and a normal number.
pub const LEAST_VARIANCE: f64 = 1e-200;
