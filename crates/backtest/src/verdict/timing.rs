//! The profit that is due to timing alone, with each asset's averages taken over the whole file.

use sbetc_session::timing::{Averages, simple_return};

use crate::fills::Moves;
use crate::ledger::{Ledger, Venue};

pub struct Timing<'a> {
    moves: &'a Moves,
    ledger: &'a Ledger,
    /// Each asset's simple return in each round, from one fill to the next.
    returns: Vec<f64>,
    averages: Vec<Averages>,
    /// These are the means of the returns' absolute values.
    pub mean_sizes: Vec<f64>,
}

impl<'a> Timing<'a> {
    pub fn new(venue: &Venue<'a>, ledger: &'a Ledger) -> Self {
        let (moves, assets) = (venue.moves, venue.moves.assets);
        let returns: Vec<f64> = moves.fill_to_fill(venue.fill).into_iter().map(simple_return).collect();
        let (mut averages, mut mean_sizes) = (vec![Averages::default(); assets], vec![0.0; assets]);
        for (round, returns) in returns.chunks_exact(assets).enumerate() {
            for asset in (0..assets).filter(|&asset| moves.row(round)[asset].has_bar) {
                averages[asset].observe(ledger.weights(round)[asset], returns[asset]);
                mean_sizes[asset] += returns[asset].abs();
            }
        }
        mean_sizes.iter_mut().zip(&averages).for_each(|(size, averages)| *size /= averages.bars.max(1) as f64);
        Self { moves, ledger, returns, averages, mean_sizes }
    }

    /// An asset's drift counts only in the rounds where it has a bar.
    pub fn surprise(&self, round: usize, asset: usize) -> f64 {
        let asset_return = self.returns[round * self.moves.assets + asset];
        if self.moves.row(round)[asset].has_bar { self.averages[asset].surprise(asset_return) } else { asset_return }
    }

    fn tilt(&self, round: usize, asset: usize) -> f64 {
        self.averages[asset].tilt(self.ledger.weights(round)[asset])
    }

    pub fn profit(&self, round: usize, asset: usize) -> f64 {
        self.tilt(round, asset) * self.surprise(round, asset)
    }

    /// Each round's timing profit, with every fill `delay` bars late.
    pub fn profits(&self, delay: usize) -> Vec<f64> {
        let profit = |round: usize| {
            (0..self.moves.assets).map(|asset| self.tilt(round - delay, asset) * self.surprise(round, asset)).sum()
        };
        (delay..self.moves.rounds()).map(profit).collect()
    }

    /// The part of the timing profit made on the returns for which `counts(round, asset, tilt)`.
    pub fn profit_where(&self, counts: impl Fn(usize, usize, f64) -> bool) -> f64 {
        let cells = (1..self.moves.rounds()).flat_map(|round| (0..self.moves.assets).map(move |asset| (round, asset)));
        let counted = cells.filter(|&(round, asset)| counts(round, asset, self.tilt(round, asset)));
        counted.map(|(round, asset)| self.profit(round, asset)).sum()
    }

    /// Each round's timing profit if orders are filled only at real trades: at the next traded open where the file has
    /// opens, and else at the signal's close unless that is stale, when they wait for the price to move.
    pub fn profits_at_real_trades(&self) -> Vec<f64> {
        let mut profits = vec![0.0; self.moves.rounds()];
        for (asset, averages) in self.averages.iter().enumerate() {
            let (mut weight, mut close_is_real) = (0.0, false);
            for (round, cell) in self.moves.of_asset(asset).enumerate() {
                let before_fill = if close_is_real { Some(0.0) } else { cell.to_first_trade };
                if let Some(before_fill) = before_fill {
                    let ordered = self.ledger.weights(round)[asset];
                    profits[round] += (weight - ordered) * simple_return(before_fill);
                    weight = ordered;
                }
                if cell.has_bar {
                    profits[round] += averages.timing_profit(weight, simple_return(cell.log_return));
                }
                close_is_real = !self.moves.has_opens[asset] && cell.has_bar && !cell.is_stale;
            }
        }
        profits
    }
}
