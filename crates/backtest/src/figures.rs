//! The usual performance figures, from an account's equity at each close.

use sbetc_base::stats::Moments;
use sbetc_base::time::Time;
use sbetc_session::account::equity_of;
use sbetc_session::years_between;
use serde::Serialize;

/// Nineteen in twenty Gaussian values are within this many standard deviations of their mean.
const Z_95: f64 = 1.959_963_984_540_054;
/// One in twenty is further than this below their mean.
const ONE_SIDED_Z_95: f64 = 1.644_853_626_951_472_2;

/// A figure that is undefined, such as the Sharpe ratio of doing nothing, is `None`.
#[derive(Serialize)]
pub struct Figures {
    /// The sum of log returns after costs, as the bandit counts them.
    pub net_reward: f64,
    /// At the last close, from 1.
    pub equity: f64,
    /// The close at which the whole capital had been lost.
    pub ruined_at: Option<Time>,
    /// Compounded, as a fraction.
    pub annualised_return: Option<f64>,
    /// The annualised standard deviation of the bars' simple returns.
    pub volatility: Option<f64>,
    pub sharpe: Option<f64>,
    /// Its 95% confidence interval.
    pub sharpe_interval: Option<[f64; 2]>,
    pub sortino: Option<f64>,
    /// The annualised return over the largest drawdown.
    pub calmar: Option<f64>,
    /// The loss, as a fraction, that one bar in twenty would exceed if returns were Gaussian.
    pub value_at_risk: Option<f64>,
    /// The largest fall from a peak, as a fraction of that peak; the opening capital is the first peak.
    pub max_drawdown: f64,
    pub drawdown_peak: Option<Time>,
    pub drawdown_trough: Option<Time>,
}

/// Counted over the whole span, so that nights and weekends are allowed for.
pub fn bars_per_year(times: &[Time]) -> f64 {
    (times.len() - 1) as f64 / years_between(times[0], times[times.len() - 1])
}

/// Returns the standard deviation, unless it is only the rounding of a steady return, as in an index of cash.
pub fn real_std_dev(returns: Moments) -> Option<f64> {
    const LEAST_SHARE_OF_MEAN: f64 = 1e-3;
    returns.std_dev().filter(|&std_dev| std_dev > LEAST_SHARE_OF_MEAN * returns.estimate().mean.abs())
}

/// Returns the standard error of a Sharpe ratio per bar, allowing for skew and heavy tails (Mertens, 2002).
fn sharpe_std_error(returns: impl Iterator<Item = f64>, moments: Moments) -> Option<f64> {
    let (mean, std_dev, count) = (moments.estimate().mean, moments.std_dev()?, moments.count() as f64);
    let sharpe = mean / std_dev;
    // Written as a mean of squares, the variance cannot fall below zero.
    let influence = |value: f64| (value - mean) / std_dev - 0.5 * sharpe * (((value - mean) / std_dev).powi(2) - 1.0);
    Some((returns.map(|value| influence(value).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt())
}

impl Figures {
    /// Returns the figures of a holding that has no rewards of its own. JSON has no number for the log equity of ruin.
    pub fn of_equity(log_equity: &[f64], times: &[Time]) -> Self {
        Self::new(log_equity[log_equity.len() - 1].max(f64::MIN), log_equity, times)
    }

    /// `log_equity` starts at 0, and has one entry for each of `times`.
    pub fn new(net_reward: f64, log_equity: &[f64], times: &[Time]) -> Self {
        let ruin = log_equity.iter().position(|&value| value == f64::NEG_INFINITY);
        let lifetime = &log_equity[..ruin.map_or(log_equity.len(), |bar| bar + 1)];
        let (mut returns, mut downside) = (Moments::default(), 0.0);
        let (mut peak, mut deepest, mut dates) = ((0.0, times[0]), 0.0, None);
        for (pair, &time) in lifetime.windows(2).zip(&times[1..]) {
            let simple_return = libm::expm1(pair[1] - pair[0]);
            returns.add(simple_return);
            downside += simple_return.min(0.0).powi(2);
            if pair[1] >= peak.0 {
                peak = (pair[1], time);
            } else if peak.0 - pair[1] > deepest {
                (deepest, dates) = (peak.0 - pair[1], Some((peak.1, time)));
            }
        }
        let (last, per_year) = (lifetime[lifetime.len() - 1], bars_per_year(times));
        let finite = |value: f64| value.is_finite().then_some(value);
        // A mean of simple returns can be positive for an account that has lost everything.
        let over = |risk: f64| finite(returns.estimate().mean / risk * per_year.sqrt()).filter(|_| ruin.is_none());
        let sharpe = real_std_dev(returns).and_then(over);
        let std_error = sharpe_std_error(lifetime.windows(2).map(|pair| libm::expm1(pair[1] - pair[0])), returns);
        let margin = std_error.and_then(|std_error| finite(Z_95 * std_error * per_year.sqrt()));
        let annualised_return = finite(libm::expm1(last / (times.len() - 1) as f64 * per_year));
        let max_drawdown = 0.0 - libm::expm1(-deepest);
        Self {
            net_reward,
            equity: equity_of(last),
            ruined_at: ruin.map(|bar| times[bar]),
            annualised_return,
            volatility: returns.std_dev().and_then(|deviation| finite(deviation * per_year.sqrt())),
            sharpe,
            sharpe_interval: sharpe.zip(margin).map(|(sharpe, margin)| [sharpe - margin, sharpe + margin]),
            sortino: over((downside / returns.count() as f64).sqrt()),
            calmar: annualised_return.and_then(|yearly| finite(yearly / max_drawdown)),
            value_at_risk: returns
                .std_dev()
                .and_then(|deviation| finite(ONE_SIDED_Z_95 * deviation - returns.estimate().mean)),
            max_drawdown,
            drawdown_peak: dates.map(|dates| dates.0),
            drawdown_trough: dates.map(|dates| dates.1),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use sbetc_base::time::NANOS_PER_DAY;

    use super::*;

    fn figures(equity: &[f64]) -> Figures {
        let log_equity: Vec<f64> = equity.iter().map(|value| value.ln()).collect();
        Figures::new(0.0, &log_equity, &(0..equity.len() as i64).map(Time).collect::<Vec<_>>())
    }

    #[test]
    fn the_drawdown_starts_from_the_opening_capital() {
        let figures = figures(&[1.0, 0.25, 0.5]);
        assert!((figures.max_drawdown - 0.75).abs() < 1e-15);
        assert_eq!((figures.drawdown_peak, figures.drawdown_trough), (Some(Time(0)), Some(Time(1))));
    }

    #[test]
    fn losses_have_a_negative_sharpe_ratio_and_zeros_have_none() {
        assert!(figures(&[1.0, 0.5, 0.1, 0.05]).sharpe.unwrap() < 0.0);
        assert_eq!(figures(&[1.0; 4]).sharpe, None);
    }

    #[test]
    fn the_interval_covers_the_true_sharpe_ratio_of_skewed_returns() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let times: Vec<Time> = (0..=1_000).map(|day| Time(day * NANOS_PER_DAY)).collect();
        // A gain of 1% comes nine times in ten, and otherwise a loss of 3%.
        let truth = 0.006 / 0.012 * 365.25_f64.sqrt();
        let covers = |_: &u32| {
            let mut log_equity = vec![0.0];
            (0..1_000).for_each(|day| {
                log_equity.push(log_equity[day] + f64::ln(if rng.random_bool(0.9) { 1.01 } else { 0.97 }))
            });
            Figures::of_equity(&log_equity, &times)
                .sharpe_interval
                .is_some_and(|[low, high]| (low..high).contains(&truth))
        };
        assert!((930..970).contains(&(0..1_000).filter(covers).count()));
    }

    #[test]
    fn ruin_is_reported_as_ruin() {
        let figures = figures(&[1.0, 9.0, 0.0, 0.0]);
        assert_eq!((figures.equity, figures.ruined_at, figures.max_drawdown), (0.0, Some(Time(2)), 1.0));
        assert_eq!((figures.annualised_return, figures.sharpe), (Some(-1.0), None));
    }
}
