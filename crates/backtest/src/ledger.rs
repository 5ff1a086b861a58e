//! A backtest's orders, put through the same broker as a live session's.

use sbetc_base::time::Time;
use sbetc_policy::{Game, Holding, Order, Terms};
use sbetc_session::account::{self, Account, equity_of};
use sbetc_session::broker::{Broker, Legs};
use sbetc_session::profits::Profits;
use sbetc_session::trades::Trades;
use sbetc_session::years_between;

use super::endings::Ending;
use super::fills::{Fill, Moves};
use super::on_prices::Advice;

/// A venue is where orders are filled: the prices, the fees, and how late the fills come.
#[derive(Clone, Copy)]
pub struct Venue<'a> {
    pub game: &'a Game,
    pub terms: &'a Terms,
    pub fill: Fill,
    pub legs: Legs,
    pub moves: &'a Moves,
    pub times: &'a [Time],
    pub endings: &'a [Ending],
}

/// One unbroken holding of a position. One that is still open is valued at the last close.
#[derive(Clone, Copy, Debug)]
pub struct Trade {
    pub asset: usize,
    pub is_short: bool,
    /// The first and the last round that it was held in, from 1.
    pub first_round: usize,
    pub last_round: usize,
    /// What it made after fees, as a fraction of the equity when it was opened.
    pub simple_return: f64,
}

impl Trade {
    pub fn bars(&self) -> usize {
        self.last_round + 1 - self.first_round
    }
}

pub struct Ledger {
    /// At each close, from 0 at the first.
    pub log_equity: Vec<f64>,
    /// One row of assets for each round, after its fills.
    weights: Vec<f64>,
    assets: usize,
    /// Paid in each round, as a fraction of the equity.
    pub fees: Vec<f64>,
    /// This sums the changes of weight over all the fills.
    pub traded: f64,
    pub trades: Vec<Trade>,
    pub profits: Profits,
}

impl Venue<'_> {
    /// Returns the log equity at each close. `place_orders` gives those of each round, and `see_fills` is shown the
    /// account after each round's fills. Neither is called once the account is ruined.
    pub fn book(
        &self,
        mut place_orders: impl FnMut(usize, &Broker, &mut Vec<Order>),
        mut see_fills: impl FnMut(usize, &Account, &[account::Fill]),
    ) -> Vec<f64> {
        self.trade(&mut Broker::new(Account::with_prices()), &mut place_orders, &mut see_fills, None)
    }

    /// Returns the log equity at the end, had the account followed `advice` here.
    pub fn last_log_equity(&self, advice: &Advice) -> f64 {
        let log_equity = self.book(|round, _, orders| orders.extend(advice.orders(round)), |_, _, _| {});
        log_equity[log_equity.len() - 1]
    }

    fn trade(
        &self,
        broker: &mut Broker,
        place_orders: &mut impl FnMut(usize, &Broker, &mut Vec<Order>),
        see_fills: &mut impl FnMut(usize, &Account, &[account::Fill]),
        mut profits: Option<&mut Profits>,
    ) -> Vec<f64> {
        let Self { game, terms, moves, times, .. } = *self;
        let (mut log_equity, mut orders, mut fills) = (vec![0.0], Vec::new(), Vec::new());
        for round in 0..moves.rounds() {
            let row = moves.row(round);
            let log_move_of = |asset: usize| match self.fill {
                Fill::Close => moves.has_bar(round, asset).then_some(0.0),
                Fill::NextOpen => row[asset].to_first_trade,
            };
            orders.clear();
            fills.clear();
            place_orders(round, broker, &mut orders);
            broker.place(&orders, game.fill_delay);
            broker.fill(self.legs, log_move_of, terms, &mut fills);
            let ended = Ending::assets_settled_at(self.endings, round);
            if !ended.is_empty() {
                broker.settle(&ended, |_| None, terms, &mut fills);
            }
            see_fills(round, &broker.account, &fills);
            let years = years_between(times[round], times[round + 1]);
            let held = profits.as_ref().map(|_| broker.account.holdings()).unwrap_or_default();
            broker.account.close_round(|asset| row[asset].log_return, |_| 0.0, years, terms);
            if let Some(profits) = &mut profits {
                let equity = [equity_of(log_equity[round]), broker.account.equity()];
                profits.book(equity, &fills, &held, |asset| row[asset].log_return);
            }
            log_equity.push(broker.account.log_equity());
            if broker.account.is_ruined() {
                break;
            }
        }
        log_equity.resize(times.len(), f64::NEG_INFINITY);
        log_equity
    }
}

impl Ledger {
    pub fn new(advice: &Advice, venue: &Venue) -> Self {
        let (assets, rounds) = (venue.moves.assets, venue.moves.rounds());
        let (mut weights, mut fees, mut traded) = (vec![0.0; assets * rounds], vec![0.0; rounds], 0.0);
        let (mut broker, mut trades) = (Broker::new(Account::with_prices()), Trades::default());
        let mut see_fills = |round: usize, account: &Account, fills: &[account::Fill]| {
            let held =
                account.positions().iter().map(|position| Holding { asset: position.asset, weight: position.weight });
            held.clone().for_each(|Holding { asset, weight }| weights[round * assets + asset] = weight);
            fills.iter().for_each(|fill| fees[round] += fill.fee);
            traded += fills.iter().map(|fill| (fill.to - fill.from).abs()).sum::<f64>();
            trades.book(round as u64 + 1, fills, held);
        };
        let mut profits = Profits::default();
        let log_equity = venue.trade(
            &mut broker,
            &mut |round, _, orders| orders.extend(advice.orders(round)),
            &mut see_fills,
            Some(&mut profits),
        );
        let valued = |trade: sbetc_session::trades::Trade| {
            let still_open = || broker.account.position(trade.asset).map_or(0.0, |position| position.profit);
            Trade {
                asset: trade.asset,
                is_short: trade.is_short,
                first_round: trade.first_round as usize,
                last_round: trade.last_round as usize - usize::from(trade.exit.is_some()),
                simple_return: trade.exit.map_or_else(still_open, |exit| exit.profit).max(-1.0),
            }
        };
        Self {
            log_equity,
            weights,
            assets,
            fees,
            traded,
            profits,
            trades: trades.all.into_iter().map(valued).collect(),
        }
    }

    /// Rounds count from 0 here.
    pub fn weights(&self, round: usize) -> &[f64] {
        &self.weights[round * self.assets..][..self.assets]
    }
}
