//! A broker's account: cash, and any number of positions whose units stay fixed between orders. Every fee is worked out
//! here, and given out with its fill.
//!
//! Positions are kept as fractions of the equity, and the equity as its logarithm, so that no run of gains can overflow.
//! Idle cash earns nothing, and borrowed cash costs nothing.

use sbetc_base::prelude::*;
use sbetc_policy::{Holding, Terms};
use serde::{Deserialize, Serialize};

use super::timing::simple_return;

/// `exp` overflows just past this.
const LARGEST_LOG: f64 = 690.0;
const LARGEST_GROWTH: f64 = 1e300;
/// A trade in less than this share of a position is only rounding, as when a bot reports what the account already has.
const DUST: f64 = 1e-9;
const ROUNDING: f64 = 1e-11;
/// Each pass settles at least one order's direction, and two are nearly always enough.
const MOST_FEE_PASSES: usize = 16;

/// A fill is one trade in one asset. A change of side is two, of which the first closes the position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fill {
    pub asset: usize,
    pub from: f64,
    pub to: f64,
    /// This is the log of its price over the asset's last close.
    pub log_move: f64,
    /// It lost this against a trade at the last close, as a fraction of the equity then. With the fee, that is Perold's
    /// (1988) implementation shortfall.
    pub slippage: f64,
    /// The account knows only returns, so whoever knows the prices sets this.
    pub price: Option<f64>,
    /// The fee is this share of the value traded.
    pub cost: f64,
    /// The fee is a fraction of the equity before the trade.
    pub fee: f64,
    /// The position has made this up to and with this fill, as a fraction of the equity when it was opened.
    pub profit: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Position {
    pub asset: usize,
    pub weight: f64,
    /// This was its weight after its last fill.
    pub ordered_weight: f64,
    /// It has made this after fees, as a fraction of the equity when it was opened.
    pub profit: f64,
    /// The equity is this many times what it was then.
    pub growth: f64,
    /// Its weight allows for this much of its asset's log return over the open round.
    pub valued_at: f64,
    /// This was its weight at the last close, or after a later fill.
    pub weight_before_move: f64,
}

/// An account starts with an equity of 1. Without prices, and once ruined, it has no equity to compound: each position
/// then stays at the weight that was ordered.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Account {
    has_prices: bool,
    /// It is minus infinity once ruined, which is for good.
    log_equity: f64,
    /// They are in the order of their assets.
    positions: Vec<Position>,
    extremes: Extremes,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Extremes {
    pub log_peak: f64,
    pub max_drawdown: f64,
}

impl Account {
    pub fn with_prices() -> Self {
        Self { has_prices: true, ..Self::default() }
    }

    /// Takes what the methods of the same names gave.
    pub fn reopen(has_prices: bool, log_equity: f64, positions: Vec<Position>, extremes: Extremes) -> Self {
        Self { has_prices, log_equity, positions, extremes }
    }

    pub fn start_compounding(&mut self) {
        self.has_prices = true;
    }

    pub fn has_prices(&self) -> bool {
        self.has_prices
    }

    pub fn equity(&self) -> f64 {
        equity_of(self.log_equity)
    }

    pub fn log_equity(&self) -> f64 {
        self.log_equity
    }

    pub fn is_ruined(&self) -> bool {
        self.log_equity == f64::NEG_INFINITY
    }

    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    pub fn position(&self, asset: usize) -> Option<&Position> {
        self.place_of(asset).map(|place| &self.positions[place])
    }

    pub fn holdings(&self) -> Vec<Holding> {
        self.positions.iter().map(|&Position { asset, weight, .. }| Holding { asset, weight }).collect()
    }

    /// Returns the fall from the highest close so far, as a fraction of it.
    pub fn drawdown(&self) -> f64 {
        0.0 - libm::expm1((self.log_equity - self.extremes.log_peak).min(0.0))
    }

    pub fn max_drawdown(&self) -> f64 {
        self.extremes.max_drawdown.max(self.drawdown())
    }

    /// Trades each asset in `goals` to its weight, which is of the equity left after all the fees. The others keep their
    /// units. `log_move_of` gives an asset's price now over its last close, if it is known.
    pub fn trade(
        &mut self,
        goals: &[Holding],
        log_move_of: impl Fn(usize) -> Option<f64>,
        terms: &Terms,
        fills: &mut Vec<Fill>,
    ) {
        let move_of = |position: &Position| log_move_of(position.asset).unwrap_or(position.valued_at);
        if self.positions.iter().any(|position| move_of(position) != position.valued_at) {
            self.revalue(|position| move_of(position) - position.valued_at, |_| 0.0);
            self.positions.iter_mut().for_each(|position| position.valued_at = move_of(position));
        }
        let left = self.close_positions(goals, terms, fills);
        for goal in goals.iter().filter(|goal| goal.weight != 0.0) {
            if let Err(place) = self.positions.binary_search_by_key(&goal.asset, |position| position.asset) {
                let (asset, valued_at) = (goal.asset, log_move_of(goal.asset).unwrap_or(0.0));
                let opened = Position {
                    asset,
                    weight: 0.0,
                    ordered_weight: 0.0,
                    profit: 0.0,
                    growth: 1.0,
                    valued_at,
                    weight_before_move: 0.0,
                };
                self.positions.insert(place, opened);
            }
        }
        self.resize_positions(goals, left, terms, fills);
    }

    pub fn extremes(&self) -> Extremes {
        self.extremes
    }

    /// Takes a recorded equity for the last close, unless its own differs only by rounding. `before` are the extremes
    /// as they were before that round.
    pub fn restate(&mut self, equity: f64, before: Extremes) {
        if self.compounds() && equity > 0.0 && (equity / self.equity() - 1.0).abs() > ROUNDING {
            (self.log_equity, self.extremes) = (libm::log(equity), before);
            self.note_extremes();
        }
    }

    /// Values the positions at the close. A short pays `borrow_fee` for `years`, and a long pays its asset's funding to
    /// a short. Both are on the value after the round's last fill.
    pub fn close_round(
        &mut self,
        log_return_of: impl Fn(usize) -> f64,
        funding_of: impl Fn(usize) -> f64,
        years: f64,
        terms: &Terms,
    ) {
        let income = |&Position { asset, weight, .. }: &Position| {
            weight.min(0.0) * terms.borrow_fee * years - weight * funding_of(asset)
        };
        self.revalue(|position| log_return_of(position.asset) - position.valued_at, income);
        for position in &mut self.positions {
            (position.valued_at, position.weight_before_move) = (0.0, position.weight);
        }
        self.note_extremes();
    }

    /// Drawdowns are measured between closes.
    fn note_extremes(&mut self) {
        self.extremes.log_peak = self.extremes.log_peak.max(self.log_equity);
        self.extremes.max_drawdown = self.max_drawdown();
    }

    fn compounds(&self) -> bool {
        self.has_prices && !self.is_ruined()
    }

    fn place_of(&self, asset: usize) -> Option<usize> {
        self.positions.binary_search_by_key(&asset, |position| position.asset).ok()
    }

    /// Closes the positions whose goal is nothing, or the other side. Returns the share of the equity that is left.
    fn close_positions(&mut self, goals: &[Holding], terms: &Terms, fills: &mut Vec<Fill>) -> f64 {
        let (first, mut fees) = (fills.len(), 0.0);
        self.positions.retain_mut(|position| {
            let goal = goals.binary_search_by_key(&position.asset, |goal| goal.asset).map(|place| goals[place].weight);
            let stays = goal.ok().is_none_or(|goal| goal != 0.0 && (goal < 0.0) == (position.ordered_weight < 0.0));
            if !stays {
                let fill = position.fill(0.0, position.weight.abs(), terms);
                fees += fill.fee;
                fills.push(fill);
            }
            stays
        });
        if fills.len() == first || !self.compounds() {
            return 1.0;
        }
        self.grow(1.0 - fees);
        (1.0 - fees).max(0.0)
    }

    /// `share_left` is the share of the equity that the closing fills have left.
    fn resize_positions(&mut self, goals: &[Holding], share_left: f64, terms: &Terms, fills: &mut Vec<Fill>) {
        let held = goals.iter().filter(|goal| goal.weight != 0.0);
        let orders: Vec<(usize, f64)> =
            held.filter_map(|goal| Some((self.place_of(goal.asset)?, goal.weight))).collect();
        if orders.is_empty() {
            return;
        }
        let left = if self.compounds() { self.left_after_fees(&orders, terms) } else { 1.0 };
        for &(place, to) in &orders {
            let position = &mut self.positions[place];
            let traded = (to.abs() * left - position.weight.abs()).abs();
            if traded > DUST * position.weight.abs() || position.ordered_weight == 0.0 {
                let fill = position.fill(to, traded, terms);
                fills.push(Fill { from: fill.from * share_left, fee: fill.fee * share_left, ..fill });
            }
        }
        if self.compounds() {
            self.grow(left);
        }
        orders.iter().for_each(|&(place, to)| self.positions[place].weight = to);
    }

    /// Solves left = 1 − Σ cost × |wanted × left − held|. Once each order's direction is known, that is linear.
    fn left_after_fees(&self, orders: &[(usize, f64)], terms: &Terms) -> f64 {
        let mut left = 1.0;
        for _ in 0..MOST_FEE_PASSES {
            let (mut above, mut below) = (1.0, 1.0);
            for &(place, wanted) in orders {
                let Position { asset, weight, .. } = self.positions[place];
                let cost = terms.cost_of(asset) * if wanted.abs() * left >= weight.abs() { 1.0 } else { -1.0 };
                above += cost * weight.abs();
                below += cost * wanted.abs();
            }
            let before = core::mem::replace(&mut left, if above > 0.0 && below > 0.0 { above / below } else { 0.0 });
            if left == before || left == 0.0 {
                break;
            }
        }
        left
    }

    fn revalue(&mut self, log_return_of: impl Fn(&Position) -> f64, income_of: impl Fn(&Position) -> f64) {
        if self.positions.is_empty() || !self.compounds() {
            return;
        }
        let (mut invested, mut income, mut value) = (0.0, 0.0, 0.0);
        for position in &mut self.positions {
            let (before, earned) = (position.weight, income_of(position));
            position.weight *= match log_return_of(position) {
                f64::NEG_INFINITY => 0.0,
                log_return => libm::exp(log_return.clamp(-LARGEST_LOG, LARGEST_LOG)),
            };
            position.earn(position.weight - before + earned);
            invested += before;
            income += earned;
            value += position.weight;
        }
        // A short whose price exactly doubles leaves only the rounding of this sum, and that is ruin too.
        let left = (1.0 - invested) + income + value;
        self.grow(if left > ROUNDING * (1.0 - invested).abs() { left } else { 0.0 });
    }

    /// Multiplies the equity, of which each position then makes up another fraction.
    fn grow(&mut self, factor: f64) {
        let survives = factor > 0.0 && factor.is_finite();
        self.log_equity += if survives { libm::log(factor) } else { f64::NEG_INFINITY };
        for position in &mut self.positions {
            position.weight = if survives { position.weight / factor } else { position.ordered_weight };
            position.growth = if survives { (position.growth * factor).min(LARGEST_GROWTH) } else { 0.0 };
        }
    }
}

impl Position {
    /// `amount` is a fraction of the present equity.
    fn earn(&mut self, amount: f64) {
        self.profit = (self.profit + amount * self.growth).clamp(-LARGEST_GROWTH, LARGEST_GROWTH);
    }

    /// `traded` is the value that changes hands, as a fraction of the equity.
    fn fill(&mut self, to: f64, traded: f64, terms: &Terms) -> Fill {
        let Self { asset, weight: from, valued_at: log_move, .. } = *self;
        let cost = terms.cost_of(asset);
        self.earn(-cost * traded);
        let bought = to - core::mem::replace(&mut self.weight_before_move, to);
        let slippage = if log_move == 0.0 { 0.0 } else { bought * simple_return(log_move) };
        self.ordered_weight = to;
        Fill { asset, from, to, log_move, slippage, price: None, cost, fee: cost * traded, profit: self.profit }
    }
}

/// The equity is capped near 1e300, so that it stays a number in JSON.
pub fn equity_of(log_equity: f64) -> f64 {
    libm::exp(log_equity.min(LARGEST_LOG))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trade(account: &mut Account, weights: &[f64], terms: &Terms) -> Vec<Fill> {
        let goals: Vec<_> = weights.iter().enumerate().map(|(asset, &weight)| Holding { asset, weight }).collect();
        let mut fills = Vec::new();
        account.trade(&goals, |_| None, terms, &mut fills);
        fills
    }

    fn after(weight: f64, terms: &Terms, prices: &[f64]) -> Account {
        let mut account = Account::with_prices();
        trade(&mut account, &[weight], terms);
        for pair in prices.windows(2) {
            account.close_round(|_| (pair[1] / pair[0]).ln(), |_| 0.0, 0.5, terms);
        }
        account
    }

    #[track_caller]
    fn assert_near(actual: f64, expected: f64) {
        assert!((actual - expected).abs() < 1e-12, "{actual} is not {expected}");
    }

    #[test]
    fn a_short_holds_its_units_from_entry() {
        let account = after(-1.0, &Terms::default(), &[100.0, 150.0, 50.0]);
        assert_near(account.equity(), 1.5);
        assert_near(account.max_drawdown(), 0.5);
    }

    #[test]
    fn ruin_is_for_good() {
        let mut account = after(-1.0, &Terms::default(), &[100.0, 201.0, 1.0]);
        trade(&mut account, &[1.0], &Terms::default());
        account.close_round(|_| 5.0, |_| 0.0, 0.5, &Terms::default());
        assert_eq!((account.equity(), account.max_drawdown()), (0.0, 1.0));
    }

    #[test]
    fn a_short_whose_price_exactly_doubles_is_ruined_whatever_the_path() {
        for between in 101..200 {
            assert!(after(-1.0, &Terms::default(), &[100.0, f64::from(between), 200.0]).is_ruined(), "{between}");
        }
    }

    #[test]
    fn fees_are_on_the_value_traded() {
        let terms = Terms::with_cost(0.01);
        let mut account = after(1.0, &terms, &[1.0, 2.0]);
        assert_near(account.equity(), 2.0 / 1.01);
        trade(&mut account, &[0.25], &terms);
        assert_near(2.0 / 1.01 - account.equity(), 0.01 * (2.0 / 1.01 - 0.25 * account.equity()));
    }

    #[test]
    fn only_a_short_pays_for_borrowing() {
        let terms = Terms { borrow_fee: 0.1, ..Terms::default() };
        assert_near(after(-0.5, &terms, &[1.0; 3]).equity(), 0.95);
        assert_near(after(2.0, &terms, &[1.0; 3]).equity(), 1.0);
    }

    #[test]
    fn a_long_pays_funding_and_a_short_receives_it() {
        for (weight, funding, equity) in [(2.0, 0.01, 0.98), (-0.5, 0.01, 1.005), (-0.5, -0.01, 0.995)] {
            let mut account = after(weight, &Terms::default(), &[]);
            account.close_round(|_| 0.0, |_| funding, 0.0, &Terms::default());
            assert_near(account.equity(), equity);
        }
    }

    /// The last goal is a little above its holding, but fees shrink the equity so much that it is a sale.
    #[test]
    fn the_fees_of_many_orders_are_what_the_equity_loses() {
        let (terms, before, goals) = (Terms::with_cost(0.05), [0.5, -0.3, 0.0, 0.2, 0.4], [0.0, 0.6, 0.9, 0.1, 0.401]);
        let mut account = Account::with_prices();
        trade(&mut account, &before, &Terms::default());
        let fills = trade(&mut account, &goals, &terms);
        let traded: f64 = before.iter().zip(goals).map(|(held, goal)| (goal * account.equity() - held).abs()).sum();
        assert_near(1.0 - account.equity(), 0.05 * traded);
        assert_near(fills.iter().map(|fill| fill.fee).sum(), 0.05 * traded);
        assert_eq!(fills.iter().map(|fill| fill.asset).collect::<Vec<_>>(), [0, 1, 1, 2, 3, 4]);
    }

    #[test]
    fn the_profits_of_positions_opened_together_add_up_to_the_accounts() {
        let (mut account, terms) = (Account::with_prices(), Terms { borrow_fee: 0.1, ..Terms::with_cost(0.01) });
        trade(&mut account, &[0.5, -0.8], &terms);
        account.close_round(|asset| [0.2, -0.1][asset], |_| 0.01, 0.5, &terms);
        trade(&mut account, &[0.9, -0.1], &terms);
        account.close_round(|asset| [-0.05, 0.3][asset], |_| 0.0, 0.5, &terms);
        let profits: f64 = trade(&mut account, &[0.0, 0.0], &terms).iter().map(|fill| fill.profit).sum();
        assert_near(profits, account.equity() - 1.0);
    }
}
