//! Target weights, which every decision comes to, and the orders that reach them.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use crate::game::Arms;

/// A list of holdings is in the order of its assets, and leaves out those that are not held.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Holding {
    pub asset: usize,
    /// The weight is its value as a fraction of the equity, and is negative for a short.
    pub weight: f64,
}

/// An order takes an asset from one weight to another.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub asset: usize,
    pub from: f64,
    pub to: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub weights: Vec<Holding>,
    /// Those that reduce a holding come first, since they free the cash for the others.
    pub orders: Vec<Order>,
}

impl Holding {
    /// Returns what an arm holds at a size, which is nothing if it abstains.
    pub fn of_arm(arms: Arms, arm: usize, size: f64) -> Option<Self> {
        arms.exposure(arm).filter(|_| size > 0.0).map(|(asset, sign)| Self { asset, weight: sign * size })
    }

    /// The first of equals wins.
    pub fn largest(holdings: &[Self]) -> Option<Self> {
        holdings.iter().copied().reduce(|best, next| if next.weight.abs() > best.weight.abs() { next } else { best })
    }

    /// Returns the arm of the largest holding, or the one that abstains.
    pub fn arm_of(holdings: &[Self], arms: Arms) -> usize {
        let arm = Self::largest(holdings).and_then(|held| arms.holding(held.asset, held.weight < 0.0));
        arm.or(arms.abstain()).unwrap_or_default()
    }

    pub fn weight_in(holdings: &[Self], asset: usize) -> f64 {
        holdings.binary_search_by_key(&asset, |held| held.asset).map_or(0.0, |index| holdings[index].weight)
    }

    /// Returns the holdings once each asset in `changes` has its new weight. Of two changes to one asset, the later wins.
    pub fn changed(holdings: &[Self], changes: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut all: Vec<Self> = holdings.iter().copied().chain(changes).collect();
        all.reverse();
        all.sort_by_key(|held| held.asset);
        all.dedup_by_key(|held| held.asset);
        all.retain(|held| held.weight != 0.0);
        all
    }
}

impl Order {
    pub fn goal(&self) -> Holding {
        Holding { asset: self.asset, weight: self.to }
    }
}

impl Target {
    /// Returns the target that orders every difference between two lists of holdings.
    pub fn reached_from(held: &[Holding], weights: Vec<Holding>) -> Self {
        let exits = held.iter().filter(|held| Holding::weight_in(&weights, held.asset) == 0.0);
        let goals = exits.map(|held| Holding { weight: 0.0, ..*held }).chain(weights.iter().copied());
        let mut orders: Vec<Order> = goals
            .map(|Holding { asset, weight }| Order { asset, from: Holding::weight_in(held, asset), to: weight })
            .filter(|order| order.from != order.to)
            .collect();
        orders.sort_by_key(|order| (order.to.abs() > order.from.abs(), order.asset));
        Self { weights, orders }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holdings(weights: &[f64]) -> Vec<Holding> {
        Holding::changed(&[], weights.iter().enumerate().map(|(asset, &weight)| Holding { asset, weight }))
    }

    #[test]
    fn only_differences_are_ordered_and_sales_come_first() {
        let target = Target::reached_from(&holdings(&[0.1, 0.2, 0.3, 0.0]), holdings(&[0.4, 0.2, 0.0, -0.1]));
        let orders: Vec<_> = target.orders.iter().map(|order| (order.asset, order.from, order.to)).collect();
        assert_eq!(orders, [(2, 0.3, 0.0), (0, 0.1, 0.4), (3, 0.0, -0.1)]);
        assert_eq!(
            Holding::changed(&holdings(&[0.1, 0.2, 0.3]), target.orders.iter().map(Order::goal)),
            target.weights
        );
    }
}
