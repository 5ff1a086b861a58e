//! Groups an account's fills into trades, for the live history and for backtests alike.

use alloc::collections::BTreeMap;

use sbetc_base::prelude::*;
use sbetc_policy::Holding;

use super::account::Fill;

/// A trade is one unbroken holding of an asset on one side, however often it was resized.
#[derive(Clone, Debug)]
pub struct Trade {
    pub asset: usize,
    pub is_short: bool,
    /// There is none if it was opened before the first round that was booked.
    pub entry: Option<Fill>,
    pub exit: Option<Fill>,
    /// These are the rounds in which it was opened and closed, or else the first and the last that were booked.
    pub first_round: u64,
    pub last_round: u64,
    /// These are its sizes when it was opened, and after its latest order.
    pub first_size: f64,
    pub last_size: f64,
    /// This sums the fees of its fills, each as a fraction of the equity at the time.
    pub fees: f64,
}

#[derive(Default)]
pub struct Trades {
    /// They are in the order in which they were opened.
    pub all: Vec<Trade>,
    /// This gives the place of each asset's open trade.
    open: BTreeMap<usize, usize>,
}

impl Trades {
    /// `held` is what the round's fills left.
    pub fn book(&mut self, round: u64, fills: &[Fill], held: impl IntoIterator<Item = Holding>) {
        for &fill in fills {
            let is_entry = fill.from == 0.0 && fill.to != 0.0;
            let trade = self
                .open_trade(Holding { asset: fill.asset, weight: if is_entry { fill.to } else { fill.from } }, round);
            trade.fees += fill.fee;
            trade.entry = trade.entry.or(is_entry.then_some(fill));
            if fill.to == 0.0 {
                trade.exit = Some(fill);
                self.open.remove(&fill.asset);
            } else {
                trade.last_size = fill.to.abs();
            }
        }
        held.into_iter().for_each(|holding| _ = self.open_trade(holding, round));
    }

    /// Returns the places in `all` of the trades that are open.
    pub fn open(&self) -> impl Iterator<Item = usize> {
        self.open.values().copied()
    }

    fn open_trade(&mut self, Holding { asset, weight }: Holding, round: u64) -> &mut Trade {
        let place = *self.open.entry(asset).or_insert(self.all.len());
        if place == self.all.len() {
            self.all.push(Trade {
                asset,
                is_short: weight < 0.0,
                entry: None,
                exit: None,
                first_round: round,
                last_round: round,
                first_size: weight.abs(),
                last_size: weight.abs(),
                fees: 0.0,
            });
        }
        self.all[place].last_round = round;
        &mut self.all[place]
    }
}
