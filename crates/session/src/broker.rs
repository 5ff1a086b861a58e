//! An account, and the orders that are on their way to it. Live sessions and backtests both book through this.

use alloc::collections::VecDeque;

use sbetc_base::prelude::*;
use sbetc_policy::{Holding, Order, Start, Terms};
use serde::{Deserialize, Serialize};

use super::account::{Account, Fill};

/// This says whether an order waits for the others when one of their assets cannot be traded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Legs {
    /// A single position is switched whole, so that two are never held at once.
    Together,
    Apart,
}

/// Each list of goals is in the order of its assets, and has a weight of 0 for an exit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Broker {
    pub account: Account,
    /// These fill as soon as their assets can be traded.
    pub due: Vec<Holding>,
    /// There is a list for each round of delay, with the oldest first.
    pub delayed: VecDeque<Vec<Holding>>,
}

impl Broker {
    pub fn new(account: Account) -> Self {
        Self { account, ..Self::default() }
    }

    /// Takes a round's orders, which fall due `delay` rounds later. It must be called once in every round.
    pub fn place(&mut self, orders: &[Order], delay: usize) {
        let mut goals: Vec<Holding> = orders.iter().map(Order::goal).collect();
        goals.sort_by_key(|goal| goal.asset);
        if delay == 0 && self.delayed.is_empty() {
            return self.make_due(goals);
        }
        self.delayed.push_back(goals);
        while self.delayed.len() > delay {
            let goals = self.delayed.pop_front().unwrap_or_default();
            self.make_due(goals);
        }
    }

    /// An asset's new goal takes the place of one that is still due.
    fn make_due(&mut self, mut goals: Vec<Holding>) {
        if !self.due.is_empty() {
            let is_replaced = |old: &Holding| goals.binary_search_by_key(&old.asset, |new| new.asset).is_ok();
            self.due.retain(|old| !is_replaced(old));
            goals.append(&mut self.due);
            goals.sort_by_key(|goal| goal.asset);
        }
        self.due = goals;
    }

    /// Fills the orders that are due. `log_move_of` gives an asset's price now over its last close, or `None` if it
    /// cannot be traded.
    pub fn fill(
        &mut self,
        legs: Legs,
        log_move_of: impl Fn(usize) -> Option<f64>,
        terms: &Terms,
        fills: &mut Vec<Fill>,
    ) {
        self.due.retain(|goal| goal.weight != 0.0 || self.account.position(goal.asset).is_some());
        let can_fill = |goal: &Holding| log_move_of(goal.asset).is_some();
        if !self.due.iter().any(can_fill) || (legs == Legs::Together && !self.due.iter().all(can_fill)) {
            return;
        }
        let waiting = self.due.extract_if(.., |goal| !can_fill(goal)).collect();
        self.account.trade(&core::mem::replace(&mut self.due, waiting), log_move_of, terms, fills);
    }

    /// Trades to exactly these holdings, in place of the orders that are due.
    pub fn hold(
        &mut self,
        weights: &[Holding],
        log_move_of: impl Fn(usize) -> Option<f64>,
        terms: &Terms,
        fills: &mut Vec<Fill>,
    ) {
        self.due.clear();
        let others = self.account.positions().iter().filter(|held| Holding::weight_in(weights, held.asset) == 0.0);
        let mut goals: Vec<Holding> = others.map(|held| Holding { asset: held.asset, weight: 0.0 }).collect();
        goals.extend(weights);
        goals.sort_by_key(|goal| goal.asset);
        self.account.trade(&goals, log_move_of, terms, fills);
    }

    /// Closes any position in these assets, which are in order, and cancels their orders.
    pub fn settle(
        &mut self,
        assets: &[usize],
        log_move_of: impl Fn(usize) -> Option<f64>,
        terms: &Terms,
        fills: &mut Vec<Fill>,
    ) {
        for goals in self.delayed.iter_mut().chain([&mut self.due]) {
            goals.retain(|goal| assets.binary_search(&goal.asset).is_err());
        }
        let exits: Vec<Holding> = assets.iter().map(|&asset| Holding { asset, weight: 0.0 }).collect();
        self.account.trade(&exits, log_move_of, terms, fills);
    }

    pub fn cancel_orders(&mut self) {
        self.due.clear();
        self.delayed.clear();
    }

    /// Returns whether an asset is held, or has an order on its way.
    pub fn deals_in(&self, asset: usize) -> bool {
        self.account.position(asset).is_some() || self.goals().any(|goal| goal.asset == asset)
    }

    /// Returns what will be held once every order has filled, which is where the next decision starts.
    pub fn start(&self) -> Start {
        let mut holdings = self.account.holdings();
        if self.goals().next().is_some() {
            holdings = Holding::changed(&holdings, self.goals());
        }
        let ordered_weight = |largest: Holding| match self.account.position(largest.asset) {
            Some(position) if self.goals().all(|goal| goal.asset != largest.asset) => position.ordered_weight,
            _ => largest.weight,
        };
        Start { ordered_size: Holding::largest(&holdings).map_or(0.0, ordered_weight).abs(), holdings }
    }

    /// The oldest comes first.
    fn goals(&self) -> impl Iterator<Item = Holding> {
        self.due.iter().chain(self.delayed.iter().flatten()).copied()
    }
}
