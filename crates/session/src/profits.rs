//! Shares an account's profit out among its assets, for the live history and for backtests alike.

use sbetc_base::prelude::*;
use sbetc_policy::Holding;

use super::account::Fill;
use super::timing::simple_return;

/// Each is what an asset made after its fees, in the units of the equity. Together they are the equity's change.
#[derive(Clone, Debug, Default)]
pub struct Profits(pub Vec<f64>);

impl Profits {
    /// `equity` is the account's at the closes before and after the round, and `held` is what its fills left.
    ///
    /// The shares are exact for fills at the close. Borrowing fees, funding and the compounding around a later fill are
    /// not in a round's record one by one, so what they come to is shared by the size of each position.
    pub fn book(&mut self, equity: [f64; 2], fills: &[Fill], held: &[Holding], log_return_of: impl Fn(usize) -> f64) {
        let [before, after] = equity;
        let invested = before * (1.0 - fills.iter().map(|fill| fill.fee).sum::<f64>());
        let paid = fills.iter().map(|fill| (fill.asset, -before * (fill.fee + fill.slippage)));
        let earned =
            held.iter().map(|held| (held.asset, invested * held.weight * simple_return(log_return_of(held.asset))));
        let rest = after - before - paid.chain(earned).map(|(asset, amount)| self.add(asset, amount)).sum::<f64>();
        let closed = fills.iter().filter(|fill| fill.to == 0.0).map(|fill| (fill.asset, fill.from.abs()));
        let sizes = held.iter().map(|held| (held.asset, held.weight.abs())).chain(closed);
        let all: f64 = sizes.clone().map(|(_, size)| size).sum();
        sizes.for_each(|(asset, size)| _ = self.add(asset, rest * size / all));
    }

    /// Returns what was added, which is nothing once the equity has grown past what a number holds.
    fn add(&mut self, asset: usize, amount: f64) -> f64 {
        self.0.resize(self.0.len().max(asset + 1), 0.0);
        let amount = if (self.0[asset] + amount).is_finite() { amount } else { 0.0 };
        self.0[asset] += amount;
        amount
    }

    pub fn of(&self, asset: usize) -> f64 {
        self.0.get(asset).copied().unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use sbetc_policy::Terms;

    use super::*;
    use crate::account::Account;

    /// Returns the profits, and the equity at the end.
    fn trade(terms: &Terms, rounds: &[([f64; 2], [f64; 2])]) -> (Profits, f64) {
        let (mut account, mut profits) = (Account::with_prices(), Profits::default());
        for (weights, changes) in rounds {
            let goals = [0, 1].map(|asset| Holding { asset, weight: weights[asset] });
            let (before, mut fills, log_return_of) =
                (account.equity(), Vec::new(), |asset: usize| libm::log1p(changes[asset]));
            account.trade(&goals, |_| None, terms, &mut fills);
            let held = account.holdings();
            account.close_round(log_return_of, |_| 0.0, 1.0, terms);
            profits.book([before, account.equity()], &fills, &held, log_return_of);
        }
        (profits, account.equity())
    }

    #[test]
    fn each_asset_gets_its_own_gains_and_fees() {
        let (profits, _) = trade(&Terms::with_cost(0.01), &[([0.5, -0.5], [0.2, 0.1]), ([0.0, 0.0], [9.0, 9.0])]);
        let each = 0.5 / 1.01;
        assert!((profits.of(0) - each * (0.2 - 0.01 - 0.012)).abs() < 1e-15, "{profits:?}");
        assert!((profits.of(1) - each * (-0.1 - 0.01 - 0.011)).abs() < 1e-15, "{profits:?}");
    }

    #[test]
    fn they_add_up_to_the_change_in_equity_with_a_borrowing_fee_and_at_ruin() {
        let terms = Terms { borrow_fee: 0.1, ..Terms::with_cost(0.01) };
        for last_change in [0.3, 5.0] {
            let (profits, equity) = trade(&terms, &[([0.5, -0.8], [0.2, -0.1]), ([-0.9, 0.1], [last_change, 0.3])]);
            assert!((profits.of(0) + profits.of(1) - (equity - 1.0)).abs() < 1e-14, "{profits:?}");
        }
    }
}
