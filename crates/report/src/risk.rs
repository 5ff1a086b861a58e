//! How an account's risk ran over time: its drawdowns, its rolling Sharpe ratio and the spread of its returns.

/// The rolling window is half a year, or a quarter of a shorter series, and never fewer bars than this.
const SHORTEST_WINDOW: usize = 20;
const MOST_BINS: f64 = 50.0;
/// At each end, one return in this many may lie beyond the bins, so that a crash does not squeeze the rest into one.
const BARS_PER_OUTLIER: usize = 200;

/// One spell below a peak. Its places are bars.
pub struct Drawdown {
    pub peak: usize,
    pub trough: usize,
    pub recovery: Option<usize>,
    /// As a fraction of the peak.
    pub depth: f64,
}

/// Deepest first.
pub fn drawdowns(log_equity: &[f64]) -> Vec<Drawdown> {
    let (mut spells, mut peak, mut trough) = (Vec::new(), 0, 0);
    let mut end = |peak: usize, trough: usize, recovery| {
        let depth = -libm::expm1(log_equity[trough] - log_equity[peak]);
        spells.extend((trough > peak).then_some(Drawdown { peak, trough, recovery, depth }));
    };
    for (bar, &value) in log_equity.iter().enumerate() {
        if value >= log_equity[peak] {
            end(peak, trough, Some(bar));
            (peak, trough) = (bar, bar);
        } else if value < log_equity[trough] {
            trough = bar;
        }
    }
    end(peak, trough, None);
    spells.sort_by(|one, other| other.depth.total_cmp(&one.depth));
    spells
}

/// The fall from the highest close so far at each bar, as a negative fraction.
pub fn under_water(log_equity: &[f64]) -> Vec<f64> {
    let below_peak = |peak: &mut f64, &value: &f64| {
        *peak = peak.max(value);
        Some(libm::expm1(value - *peak))
    };
    log_equity.iter().scan(0.0, below_peak).collect()
}

/// In bars; `None` if the series is too short to have two.
pub fn sharpe_window(rounds: usize, bars_per_year: f64) -> Option<usize> {
    let window = ((bars_per_year / 2.0).round() as usize).min(rounds / 4).max(SHORTEST_WINDOW);
    (rounds >= 2 * window).then_some(window)
}

/// At each bar, over the `window` returns that end there. `None` before that many, while flat, and from ruin on.
pub fn rolling_sharpe(log_equity: &[f64], window: usize, bars_per_year: f64) -> Vec<Option<f64>> {
    let mut sums = vec![(0.0, 0.0)];
    for (bar, pair) in log_equity.windows(2).enumerate() {
        let (simple_return, (sum, squares)) = (libm::expm1(pair[1] - pair[0]), sums[bar]);
        sums.push((sum + simple_return, squares + simple_return * simple_return));
    }
    let sharpe = |bar: usize| {
        let (start, end, count) = (sums[bar.checked_sub(window)?], sums[bar], window as f64);
        let mean = (end.0 - start.0) / count;
        let variance = (end.1 - start.1 - count * mean * mean) / (count - 1.0);
        Some(mean * (bars_per_year / variance).sqrt())
            .filter(|sharpe| sharpe.is_finite() && log_equity[bar].is_finite())
    };
    (0..log_equity.len()).map(sharpe).collect()
}

/// The bars' returns are counted in bins of one width, the first and last of which also take all that lie beyond them.
pub struct Histogram {
    pub width: f64,
    /// The first bin starts at this multiple of the width.
    pub first: f64,
    pub counts: Vec<u64>,
}

/// Bars in which the account did not change are left out, since they would dwarf the others.
pub fn histogram(log_equity: &[f64]) -> Option<Histogram> {
    let all = log_equity.windows(2).map(|pair| libm::expm1(pair[1] - pair[0]));
    let mut returns: Vec<f64> = all.filter(|value| value.is_finite() && *value != 0.0).collect();
    let (last, outliers) = (returns.len().checked_sub(1)?, returns.len() / BARS_PER_OUTLIER);
    let [low, high] = [outliers, last - outliers].map(|rank| *returns.select_nth_unstable_by(rank, f64::total_cmp).1);
    let least_width = (high.max(0.0) - low.min(0.0)) / MOST_BINS;
    let power = libm::pow(10.0, least_width.log10().floor());
    let width = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * power).into_iter().find(|&width| width >= least_width)?;
    let [first, last] = [low, high].map(|value| (value / width).floor());
    let mut counts = vec![0; (last - first) as usize + 1];
    returns.iter().for_each(|value| counts[((value / width).floor().clamp(first, last) - first) as usize] += 1);
    Some(Histogram { width, first, counts })
}
