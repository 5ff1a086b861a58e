//! A step that is known to fit its session's settings.

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_policy::Game;

use super::Settings;

/// A request becomes a checked type once the settings of its session are at hand.
pub trait Input<Checked>: Sync {
    fn check(&self, settings: &Settings) -> Result<Checked, Invalid>;
}

#[derive(Clone, Debug)]
pub struct Step {
    pub claim: Option<Claim>,
    pub time: Option<Time>,
    pub quotes: Quotes,
    /// These are the session's shared features, and then each asset's own.
    pub features: Vec<Option<f64>>,
    pub reward: Option<f64>,
    pub played: Option<usize>,
    /// A replay gives the size at which `played` was booked, since a later learner might size it otherwise.
    pub played_size: Option<f64>,
    /// The next signal must not enter these places of the roster, which are in order.
    pub unavailable: Vec<usize>,
    pub mode: Mode,
    /// Its round stayed open until its closes could no longer be had, so its signal's orders fill at the next ones.
    pub is_late: bool,
    /// This was the server's clock when it came, against which its `time` is judged.
    pub received: Option<Time>,
}

/// A claim is what the sender takes a step to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Claim {
    BasePrices,
    Round(u64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Mode {
    #[default]
    Live,
    /// The step is learned, but not traded.
    WarmUp,
    /// The bot was away, and did not see the step's signal in time to follow it.
    Missed,
}

/// The values are in the order of the assets.
#[derive(Clone, Debug, PartialEq)]
pub enum Quotes {
    Context(Vec<f64>),
    /// An asset with no bar has `None`.
    Closes(Vec<Option<Close>>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Close {
    pub price: f64,
    /// Each share became this many during the bar.
    pub split: f64,
    /// This was paid for each share, counted after any split.
    pub dividend: f64,
    /// A long paid this share of its value over the bar, and a short received it.
    pub funding: f64,
}

impl Step {
    pub fn new(time: Option<Time>, quotes: Quotes, features: Vec<Option<f64>>) -> Self {
        let (unavailable, mode, is_late) = (Vec::new(), Mode::Live, false);
        Self {
            claim: None,
            time,
            quotes,
            features,
            reward: None,
            played: None,
            played_size: None,
            unavailable,
            mode,
            is_late,
            received: None,
        }
    }

    /// Says which assets have no bar, as a removed one never has. It is empty if all have one.
    pub(super) fn missing(&self, game: &Game, removed: &[usize]) -> Vec<bool> {
        match &self.quotes {
            Quotes::Closes(closes) if closes.contains(&None) => closes.iter().map(Option::is_none).collect(),
            Quotes::Context(_) if game.arms.abstain().is_some() => flags(game.context_dim, removed.iter().copied()),
            _ => Vec::new(),
        }
    }

    /// Says which arms the next signal must not enter. It is empty if it may enter all.
    pub(super) fn unavailable_arms(&self, game: &Game, removed: &[usize]) -> Vec<bool> {
        let (arms, places) = (game.arms, self.unavailable.iter().chain(removed));
        if arms.abstain().is_none() {
            return flags(arms.count(), places.copied());
        }
        let both_sides = |&asset: &usize| [false, true].map(|is_short| arms.holding(asset, is_short));
        flags(arms.count(), places.flat_map(both_sides).flatten())
    }
}

/// Returns `count` flags with those at `places` set, or none at all if there are no places.
fn flags(count: usize, places: impl Iterator<Item = usize>) -> Vec<bool> {
    places.fold(Vec::new(), |mut flags, place| {
        flags.resize(count, false);
        flags[place] = true;
        flags
    })
}

impl Quotes {
    pub fn of_prices(prices: &[f64]) -> Self {
        Self::Closes(prices.iter().map(|&price| Some(Close::at(price))).collect())
    }

    pub fn closes(&self) -> Option<&[Option<Close>]> {
        match self {
            Self::Context(_) => None,
            Self::Closes(closes) => Some(closes),
        }
    }

    pub(super) fn funding_of(&self, asset: usize) -> f64 {
        self.closes().and_then(|closes| closes[asset]).map_or(0.0, |close| close.funding)
    }

    /// Returns what a long kept of each log return once it had paid its funding, if any asset has some.
    pub(super) fn after_funding(&self, returns: &[f64]) -> Option<Vec<f64>> {
        self.closes()?.iter().flatten().find(|close| close.funding != 0.0)?;
        Some(returns.iter().enumerate().map(|(asset, value)| value + libm::log1p(-self.funding_of(asset))).collect())
    }

    /// Returns the prices, if every asset has one and none needs adjusting.
    pub fn plain_prices(&self) -> Option<Vec<f64>> {
        self.closes()?.iter().map(|close| close.filter(Close::is_plain).map(|close| close.price)).collect()
    }
}

impl Close {
    pub fn at(price: f64) -> Self {
        Self { price, split: 1.0, dividend: 0.0, funding: 0.0 }
    }

    pub fn is_plain(&self) -> bool {
        *self == Self::at(self.price)
    }

    /// libm's logarithm gives the same bits on every platform.
    pub fn log_return(&self, previous_price: f64) -> f64 {
        libm::log(self.value_of_old_share() / previous_price)
    }

    /// Returns what one share that was held before the bar has become.
    pub(super) fn value_of_old_share(&self) -> f64 {
        (self.price + self.dividend) * self.split
    }
}
