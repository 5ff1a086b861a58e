//! A run of records as weights over time, and as each asset's profit.

use std::collections::BTreeMap;

use sbetc_base::time::Time;
use sbetc_report::{WeightHistory, WeightSeries};
use sbetc_session::profits::Profits;
use sbetc_session::{Record, Settings};
use serde::Serialize;
use utoipa::ToSchema;

/// What was held through the rounds read, in at most 120 columns.
#[derive(Default, Serialize, ToSchema)]
pub struct RecentWeights {
    /// Each column is the mean over this many rounds, though the last may have fewer.
    rounds_per_column: usize,
    /// The first round of each column.
    rounds: Vec<u64>,
    /// The times of those rounds.
    #[schema(value_type = Vec<Option<String>>)]
    times: Vec<Option<Time>>,
    /// The eight assets that were held most, and then the sums of the other longs and of the other shorts.
    series: Vec<HeldWeights>,
}

#[derive(Serialize, ToSchema)]
struct HeldWeights {
    name: String,
    /// It is false for the two sums.
    is_asset: bool,
    weights: Vec<f64>,
}

pub struct RecentHoldings<'a> {
    settings: &'a Settings,
    history: WeightHistory,
    /// These are the rounds that were booked, with their times.
    rounds: Vec<(u64, Option<Time>)>,
    profits: Profits,
    first_equity: Option<f64>,
    last_equity: Option<f64>,
}

impl<'a> RecentHoldings<'a> {
    pub fn new(settings: &'a Settings, rounds: usize) -> Self {
        let history = WeightHistory::new(settings.assets().len(), rounds);
        Self {
            settings,
            history,
            rounds: Vec::new(),
            profits: Profits::default(),
            first_equity: None,
            last_equity: None,
        }
    }

    /// Takes a record whose round is not to be booked.
    pub fn pass_over(&mut self, record: &Record) {
        (self.first_equity, self.last_equity) = (self.first_equity.or(record.equity), record.equity);
    }

    pub fn book(&mut self, record: &Record) {
        if let Some(round) = record.round.as_ref().filter(|_| self.settings.is_trading()) {
            let held = record.held(self.settings.game.arms);
            if let Some(equity) = self.last_equity.zip(record.equity) {
                let fills = round.booking.as_ref().map_or(&[][..], |booking| &booking.fills);
                self.profits.book(equity.into(), fills, &held, |asset| round.context[asset]);
            }
            self.history.add_round(held);
            self.rounds.push((record.offset().rounds(), record.time));
        }
        self.pass_over(record);
    }

    pub fn weights(&self) -> RecentWeights {
        let rounds_per_column = self.history.rounds_per_column();
        let (rounds, times) = self.rounds.iter().copied().step_by(rounds_per_column).unzip();
        let view = |WeightSeries { name, is_asset, weights }| HeldWeights { name, is_asset, weights };
        let series = self.history.series(self.settings.assets()).into_iter().map(view).collect();
        RecentWeights { rounds_per_column, rounds, times, series }
    }

    pub fn profit_by_asset(&self) -> BTreeMap<&'a str, f64> {
        let Some(equity) = self.first_equity.filter(|&equity| equity > 0.0) else { return BTreeMap::new() };
        let profits = self.settings.assets().iter().zip(&self.profits.0).filter(|(_, profit)| **profit != 0.0);
        profits.map(|(asset, profit)| (asset.as_str(), (profit / equity).clamp(f64::MIN, f64::MAX))).collect()
    }
}
