//! Futures that were back-adjusted by subtraction can pass below zero. Near zero, their returns mean nothing.

use sbetc_base::input::Invalid;
use sbetc_base::text::quoted;
use sbetc_base::time::Time;

use crate::{Series, median};

pub const CURE: &str = "if these are back-adjusted futures, use prices that are adjusted by ratio, or unadjusted ones \
    with a column headed \"contract\"";

/// The first and the last time at which an asset's prices are negative.
#[derive(Clone, Copy)]
pub struct BelowZero {
    pub first: Time,
    pub last: Time,
}

impl BelowZero {
    /// `None` for a bad print or two, and for a mark such as -1 that stands for a missing price.
    pub fn find(negatives: &[(Time, f64)], positives: &[f64]) -> Option<Self> {
        let (times, depths) = (|| negatives.iter().map(|own| own.0), || negatives.iter().map(|own| -own.1));
        let (first, last, least) = (times().min()?, times().max()?, depths().fold(f64::INFINITY, f64::min));
        let comes_through_zero = negatives.len() > 2
            && depths().any(|depth| depth != least)
            && median(positives.iter().copied()).is_some_and(|usual| least < usual);
        (comes_through_zero || negatives.len() > 2 + positives.len() / 4).then_some(Self { first, last })
    }

    pub fn with(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }
}

/// Refuses an asset whose prices are below zero at some time from `from` to `to`.
pub fn refuse(series: &Series, from: Option<Time>, to: Option<Time>) -> Result<(), Invalid> {
    match series.below_zero {
        Some(BelowZero { first, last }) if from <= Some(last) && to.is_none_or(|to| first <= to) => {
            Err(Invalid::new(format!(
                "{}: the prices of {} pass below zero between {first} and {last}, so they give no returns: {CURE}",
                series.file,
                quoted(&series.name)
            )))
        }
        _ => Ok(()),
    }
}
