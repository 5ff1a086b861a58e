//! Turns closes into returns, and times into the length of a bar.

use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use serde::{Deserialize, Serialize};

use super::{Close, Quotes};

const NANOS_PER_YEAR: f64 = 365.25 * 86_400e9;

pub fn years_between(from: Time, to: Time) -> f64 {
    to.0.abs_diff(from.0) as f64 / NANOS_PER_YEAR
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tape {
    /// These are the assets' last prices. There are none before the base prices, and after a context.
    pub last_prices: Option<Vec<Option<f64>>>,
    pub first_time: Option<Time>,
    pub latest_time: Option<Time>,
    /// This counts the bars since the one at `first_time`.
    pub spans: u64,
}

impl Tape {
    pub fn has_base(&self) -> bool {
        self.last_prices.is_some()
    }

    pub fn last_price(&self, asset: usize) -> Option<f64> {
        *self.last_prices.as_ref()?.get(asset)?
    }

    /// A removed asset that is added again starts afresh, with no return across the time between.
    pub(super) fn forget(&mut self, assets: &[usize]) {
        let Some(last_prices) = &mut self.last_prices else { return };
        assets.iter().for_each(|&asset| last_prices.get_mut(asset).into_iter().for_each(|price| *price = None));
    }

    /// The bars are counted over the whole span, so that nights and weekends are allowed for.
    pub fn bars_per_year(&self) -> Option<f64> {
        let years = years_between(self.first_time?, self.latest_time?);
        (years > 0.0).then(|| self.spans as f64 / years)
    }

    /// Moves on a bar, and returns its span if both ends are known.
    pub fn tick(&mut self, time: Option<Time>) -> Option<(Time, Time)> {
        self.spans += u64::from(self.first_time.is_some());
        let span = self.latest_time.zip(time);
        (self.first_time, self.latest_time) = (self.first_time.or(time), time.or(self.latest_time));
        span
    }

    /// Returns each asset's log return since its last bar, which is 0 if it has no bar now, or had none before.
    pub fn returns(&mut self, closes: &[Option<Close>]) -> Vec<f64> {
        let last_prices = self.last_prices.get_or_insert_default();
        last_prices.resize(closes.len(), None);
        let log_return = |(last, close): (&mut Option<f64>, &Option<Close>)| {
            close.and_then(|close| last.replace(close.price).map(|previous| close.log_return(previous))).unwrap_or(0.0)
        };
        last_prices.iter_mut().zip(closes).map(log_return).collect()
    }

    /// After a context the last prices are out of date, so the next prices set a new base.
    pub(super) fn returns_of(&mut self, quotes: &Quotes) -> Vec<f64> {
        match quotes {
            Quotes::Closes(closes) => self.returns(closes),
            Quotes::Context(context) => {
                self.last_prices = None;
                context.clone()
            }
        }
    }
}
