//! Every constant of the portfolio learner. `docs/portfolio-method.md` uses these names in its equations, and names the
//! data on which each was tuned. Changing one needs a new `PortfolioLearner::STATE_VERSION`.

// Volatility.

/// An asset's variance blends running averages over these many bars. Tuned on the real series.
pub const VARIANCE_SPANS: [f64; 2] = [16.0, 500.0];
/// The quicker average has this share. Tuned on the real series.
pub const QUICK_SHARE: f64 = 0.9;
/// An asset teaches from the first of these counts of returns, and may be held from the second.
/// Tuned by judgement alone.
pub const FEWEST_RETURNS: [f64; 2] = [8.0, 20.0];
/// A standardized return is cut to this before anything learns from it. Tuned on the real series.
pub const CLIP: f64 = 3.0;
/// No value counts for more than this many times its usual size in any scale. Tuned by judgement alone.
pub const WILD: f64 = 20.0;
/// An asset may stand still for this many rounds, whatever its habits. Tuned by judgement alone.
pub const LEAST_PATIENCE: f64 = 16.0;
/// The errors' variance is at least this share of the returns'. Tuned by judgement alone.
pub const LEAST_UNEXPLAINED: f64 = 0.01;
/// Scales and calibrations are averaged over this many rounds. Tuned on the real series.
pub const SCALE_SPAN: f64 = 500.0;
/// A calibration's starting value counts as this many rounds. Tuned on the real series.
pub const PRIOR_ROUNDS: f64 = 100.0;
/// Regressions, calendars and the use of capital are remembered for this many rounds.
/// Tuned on the real series and the trend markets.
pub const MEMORY: f64 = 5000.0;

// Correlation.

/// The correlations have this many factors. Tuned for speed, on the real series.
pub const FACTORS: usize = 8;
/// They are averaged over this many bars. Tuned on the real series.
pub const CORRELATION_SPAN: f64 = 250.0;
/// Learning and optimising keep this share of each correlation. Tuned on the real series.
pub const CORRELATION_KEPT: f64 = 0.6;
/// Each factor is nudged by this much. Derived: it is too small to matter, and keeps a factor from resting at zero.
pub const SEED: f64 = 1e-9;

// Inputs and priors.

/// Each average of returns keeps this share of itself each bar, for half-lives of 0, 2.5, 10, 40 and 160 bars.
/// Tuned on the real series.
pub const DECAYS: [f64; 5] = [0.0, 0.758, 0.933, 0.9828, 0.99568];
/// These are the prior standard deviations of their shared coefficients. Tuned on the real series.
pub const AVERAGE_PRIORS: [f64; 5] = [0.02, 0.064, 0.032, 0.016, 0.008];
/// This many of the slowest averages measure trends. Tuned by judgement alone.
pub const TRENDS: usize = 3;
/// Neighbouring trends' coefficients have this prior correlation. Tuned on the real series.
pub const TREND_CORRELATION: f64 = 0.7;
/// The drift has this prior mean and standard deviation, as a Sharpe ratio a year. Tuned on the real series.
pub const DRIFT_PRIOR: (f64, f64) = (0.32, 0.25);
/// This share of an asset's drift goes by its covariance with equal risk. Tuned on the real series.
pub const ANCHOR_SHARE: f64 = 0.75;
/// The drift's prior takes a year of unknown length to have this many rounds. Tuned on the trend markets.
pub const UNKNOWN_YEAR: f64 = 2000.0;
/// A feature's shared coefficient has this prior standard deviation. Tuned on the real series.
pub const FEATURE_PRIOR: f64 = 0.03;
/// An asset's feature is smoothed over this many bars. Tuned on the real series.
pub const FEATURE_SPAN: f64 = 24.0;
/// An input approaches this size and never passes it. Tuned on the real series and the trend markets.
pub const INPUT_LIMIT: f64 = 2.2;
/// The drift, the averages and each kind of feature matter with these prior probabilities, if those before them do.
/// Tuned on the real series and the trend markets.
pub const INCLUSION: [f64; 3] = [0.85, 0.3, 0.85];
/// These are the prior odds that any asset has an effect of its own. Tuned on the real series and the trend markets.
pub const OWN_ODDS: f64 = 1.0;
/// Such an effect has the first prior variance if its input lasts one bar, and at least the second.
/// Tuned on the trend markets.
pub const OWN_PRIOR: (f64, f64) = (0.04, 0.0008);

// Deciding.

/// A forecast's effect on the later inputs is taken to have at most this loop gain. Tuned on the trend markets.
pub const MOST_FEEDBACK: f64 = 0.7;
/// A position's ideal size moves by about this share each bar, even if its forecast stands still.
/// Derived: one normal return changes a volatility averaged over 16 bars by about 0.9 √2 / 32.
pub const WOBBLE: f64 = 0.04;
/// The search for a holding period starts from this many bars, and the model portfolio looks that far ahead.
/// Tuned on the real series and the trend markets.
pub const USUAL_HORIZON: f64 = 2.0;
/// The search takes this many steps. Tuned for speed.
pub const HORIZON_STEPS: usize = 3;
/// No holding period is longer than this. Derived: it is the single position's longest horizon.
pub const LONGEST_HORIZON: f64 = 1000.0;
/// A forecast is averaged over this share of the holding period. Tuned on the real series and the trend markets.
pub const FORECAST_SHARE: f64 = 0.75;
/// An expected Sharpe ratio a year below this takes less than the target risk, in proportion. Tuned on the real series.
pub const FULL_VIEW: f64 = 0.5;
/// Each calibration takes the variance to be at least this share of the model's. Tuned by judgement alone.
pub const LEAST_CALIBRATION: f64 = 0.25;
/// A no-trade band of one standard deviation of a forecast divides a position's swings by 1 plus this.
/// Tuned on the trend markets.
pub const BAND_DAMPING: f64 = 0.7;
/// The leverage cap lowers the risk that is aimed for to no less than this share. Tuned on the real series.
pub const LEAST_RISK_SHARE: f64 = 0.33;
/// A trade that costs something is dropped if it is under this share of the typical position.
/// Tuned on the real series.
pub const SMALLEST_TRADE: f64 = 0.05;

// Arithmetic.

/// A smaller move or scale counts as none. Derived: its square and its reciprocal's square are normal numbers.
pub const SMALLEST_MOVE: f64 = 1e-100;
/// A log return is cut to this. Derived: its exponential is above the largest input that is accepted.
pub const LARGEST_LOG_RETURN: f64 = 28.0;
/// A pivot is at least this share of its diagonal entry. Derived: a smaller one is rounding error.
pub const LEAST_PIVOT: f64 = 1e-12;
/// The optimiser stops at this relative error. Derived: it is far above rounding error, and far below any trade.
pub const TOLERANCE: f64 = 1e-9;
/// Each of its searches takes at most this many steps. Derived: so many halvings exhaust a number's digits.
pub const MOST_STEPS: usize = 60;
