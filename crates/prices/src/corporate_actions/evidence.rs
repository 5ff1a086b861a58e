//! What the closes show of whether their splits and dividends have been applied.

use super::Event;
use crate::median;

/// A normal variable's standard deviation over the median of its absolute value.
const MEDIAN_TO_DEVIATION: f64 = 1.4826;
/// A split of more than this many standard deviations of a bar's return can be seen by itself.
const CLEAR_SPLIT: f64 = 6.0;
/// The log odds that the closes are as such files usually have them, which is about 150 to 1.
const PRIOR_LOG_ODDS: f64 = 5.0;
/// Fewer closes than this may fall on whole cents by chance.
const ENOUGH_CLOSES: usize = 5;

pub struct Evidence<'a> {
    closes: &'a [f64],
    /// Of a bar's log return.
    deviation: f64,
}

impl<'a> Evidence<'a> {
    pub fn of(closes: &'a [f64]) -> Self {
        let sizes = closes.windows(2).map(|pair| (pair[1] / pair[0]).ln().abs()).filter(|&size| size > 0.0);
        // In a few bars, the split itself may be the median move.
        Self { closes, deviation: (MEDIAN_TO_DEVIATION * median(sizes).unwrap_or(0.0)).clamp(1e-4, 0.05) }
    }

    fn log_return(&self, bar: usize) -> f64 {
        (self.closes[bar] / self.closes[bar - 1]).ln()
    }

    /// The log of how much likelier a bar's return is if the event is still in it, for normal returns with no drift.
    fn log_likelihood_ratio(&self, Event { bar, factor }: Event) -> f64 {
        let log_return = self.log_return(bar);
        (log_return.powi(2) - (log_return - factor.ln()).powi(2)) / (2.0 * self.deviation.powi(2))
    }

    /// A clear split is judged by itself. Small ones go the way of the clear ones, or else are judged together.
    pub fn splits_not_yet_applied(&self, splits: &[Event], is_raw: bool, is_usually_adjusted: bool) -> Vec<Event> {
        let (clear, small): (Vec<Event>, Vec<Event>) =
            splits.iter().partition(|split| split.factor.ln().abs() > CLEAR_SPLIT * self.deviation);
        let mut found: Vec<Event> =
            clear.iter().filter_map(|&split| self.as_seen(split).or(is_raw.then_some(split))).collect();
        let are_small_raw = match clear.len() {
            0 => {
                small.iter().map(|&split| self.log_likelihood_ratio(split)).sum::<f64>()
                    > if is_usually_adjusted { PRIOR_LOG_ODDS } else { 0.0 }
            }
            count => 2 * found.len() > count,
        };
        found.extend(small.into_iter().filter(|_| is_raw || are_small_raw));
        found
    }

    /// Vendors differ on whether two for one is 2 or 0.5, and some mark the bar before or after. Such
    /// a reading must fit closely, since there are several to try.
    fn as_seen(&self, split: Event) -> Option<Event> {
        if self.log_likelihood_ratio(split) > 0.0 {
            return Some(split);
        }
        let Event { bar, factor } = split;
        let bars = [bar, bar + 1, bar - 1].into_iter().filter(|bar| (1..self.closes.len()).contains(bar));
        let mut readings = bars.flat_map(|bar| [factor, 1.0 / factor].map(|factor| Event { bar, factor }));
        readings.find(|reading| (self.log_return(reading.bar) / reading.factor.ln() - 1.0).abs() < 0.25)
    }

    /// One dividend is lost in a day's noise, so the usual practice decides unless many of them say otherwise.
    pub fn lacks_dividends(&self, dividends: &[Event], splits: &[Event], is_usually_adjusted: bool) -> bool {
        let prior = if is_usually_adjusted || self.leaves_whole_cents(dividends, splits) {
            -PRIOR_LOG_ODDS
        } else {
            PRIOR_LOG_ODDS
        };
        prior + dividends.iter().map(|&dividend| self.log_likelihood_ratio(dividend)).sum::<f64>() > 0.0
    }

    /// Traded prices are in whole cents, and adjusting for the last dividend takes those before it off them.
    fn leaves_whole_cents(&self, dividends: &[Event], splits: &[Event]) -> bool {
        let Some(last) = dividends.last() else { return false };
        let start = splits.last().map_or(0, |split| split.bar).min(last.bar);
        // Yahoo's prices have passed through single precision.
        let is_whole = |close: &&f64| (*close * 100.0 - (*close * 100.0).round()).abs() < *close * 100.0 * 2e-7;
        let share = |closes: &[f64]| {
            (closes.len() >= ENOUGH_CLOSES).then(|| closes.iter().filter(is_whole).count() as f64 / closes.len() as f64)
        };
        share(&self.closes[last.bar..]) > Some(0.9)
            && share(&self.closes[start..last.bar]).is_some_and(|share| share < 0.5)
    }
}
