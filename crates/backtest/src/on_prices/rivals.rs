//! Two plain rules that learn nothing, for a policy to be set against. `docs/backtests.md` describes them.

use std::collections::VecDeque;

use sbetc_policy::{Holding, Order, Sizing, Target};
use sbetc_session::broker::{Broker, Legs};
use sbetc_session::years_between;

use crate::endings::Ending;
use crate::ledger::Venue;

/// An asset's variance is averaged over about this many of its bars, and the whole basket's over this many rounds.
const VARIANCE_BARS: f64 = 60.0;
const BASKET_ROUNDS: f64 = 250.0;
const FEWEST_RETURNS: f64 = 20.0;
/// This is the year of daily bars that Moskowitz, Ooi and Pedersen (2012) look back over.
const TREND_BARS: usize = 252;
/// A holding within this share of its target is left alone.
const NO_TRADE_BUFFER: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
pub enum Rival {
    /// It buys every asset, in inverse proportion to its volatility.
    EqualRisk,
    /// It does the same for assets that have risen, and shorts or leaves out those that have fallen.
    Trend,
}

#[derive(Clone, Default)]
struct AssetHistory {
    variance: RunningVariance,
    /// This counts the rounds since its first return.
    rounds: f64,
    /// These are its latest log prices, with the oldest first.
    log_prices: VecDeque<f64>,
}

#[derive(Clone, Copy, Default)]
struct RunningVariance {
    count: f64,
    mean_square: f64,
}

struct Trader<'a> {
    rival: Rival,
    venue: &'a Venue<'a>,
    assets: Vec<AssetHistory>,
    /// These weights would use the whole capital if every asset were held.
    basket: Vec<f64>,
    basket_variance: RunningVariance,
}

impl RunningVariance {
    fn observe(&mut self, value: f64, span: f64) {
        self.count += 1.0;
        self.mean_square += (value * value - self.mean_square) / self.count.min(span);
    }

    fn std_dev(self) -> Option<f64> {
        (self.count >= FEWEST_RETURNS && self.mean_square > 0.0).then(|| self.mean_square.sqrt())
    }
}

impl Rival {
    pub fn log_equity(self, venue: &Venue) -> Vec<f64> {
        let (assets, basket) = (vec![AssetHistory::default(); venue.moves.assets], vec![0.0; venue.moves.assets]);
        let mut trader = Trader { rival: self, venue, assets, basket, basket_variance: RunningVariance::default() };
        let venue = Venue { legs: Legs::Apart, ..*venue };
        venue.book(|round, broker, orders| orders.extend(trader.orders(round, broker)), |_, _, _| {})
    }
}

impl Trader<'_> {
    /// Returns the orders at the close of `bar`, which is all that it has seen.
    fn orders(&mut self, bar: usize, broker: &Broker) -> Vec<Order> {
        let Some(round) = bar.checked_sub(1) else { return Vec::new() };
        self.observe(round);
        self.fill_basket(bar);
        let (scale, held) = (self.scale(bar), broker.start().holdings);
        let most = self.venue.terms.max_weight.unwrap_or(f64::INFINITY);
        let holding = |(asset, share): (usize, &f64)| {
            let (wanted, held) = ((scale * share).clamp(-most, most), Holding::weight_in(&held, asset));
            let stays =
                !self.venue.moves.has_bar(bar, asset) || (wanted - held).abs() <= NO_TRADE_BUFFER * wanted.abs();
            Holding { asset, weight: if stays { held } else { wanted } }
        };
        let weights = self.basket.iter().enumerate().map(holding).filter(|holding| holding.weight != 0.0).collect();
        Target::reached_from(&held, weights).orders
    }

    fn observe(&mut self, round: usize) {
        let row = self.venue.moves.row(round);
        if self.basket.iter().any(|&share| share != 0.0) {
            let basket_return = self.basket.iter().zip(row).map(|(share, cell)| share * cell.log_return).sum();
            self.basket_variance.observe(basket_return, BASKET_ROUNDS);
        }
        for (history, cell) in self.assets.iter_mut().zip(row) {
            if cell.has_bar && (cell.log_return != 0.0 || history.rounds > 0.0) {
                history.variance.observe(cell.log_return, VARIANCE_BARS);
                history.log_prices.push_back(history.log_prices.back().unwrap_or(&0.0) + cell.log_return);
                history.log_prices.drain(..history.log_prices.len().saturating_sub(TREND_BARS + 1));
            }
            history.rounds += f64::from(history.variance.count > 0.0);
        }
    }

    fn fill_basket(&mut self, bar: usize) {
        for (share, history) in self.basket.iter_mut().zip(&self.assets) {
            // An asset that trades in few of the rounds adds less risk to each.
            let per_round = |std_dev: f64| std_dev * (history.variance.count / history.rounds).sqrt();
            *share = history.variance.std_dev().map_or(0.0, |std_dev| 1.0 / per_round(std_dev));
        }
        let is_gone = |ending: &&Ending| ending.settled_at <= bar && !ending.has_resumed_by(bar);
        self.venue.endings.iter().filter(is_gone).for_each(|ending| self.basket[ending.asset] = 0.0);
        let total = self.basket.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let fallen = if self.venue.game.arms.allows_shorts() { -1.0 } else { 0.0 };
        for (share, AssetHistory { log_prices, .. }) in self.basket.iter_mut().zip(&self.assets) {
            let is_bought = self.rival == Rival::EqualRisk || log_prices.back() > log_prices.front();
            *share *= if is_bought { 1.0 } else { fallen } / total;
        }
    }

    /// Returns the multiple of the basket that meets the policies' volatility target, if they have one.
    fn scale(&self, bar: usize) -> f64 {
        let Venue { terms, game, times, .. } = self.venue;
        let Some(sizing) = terms.sizing.or(game.portfolio.then_some(Sizing::OF_A_PORTFOLIO)) else { return 1.0 };
        let bars_per_year = sizing.bars_per_year.unwrap_or_else(|| bar as f64 / years_between(times[0], times[bar]));
        let gross = self.basket.iter().map(|share| share.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
        let for_target = |std_dev: f64| sizing.annual_volatility / (std_dev * bars_per_year.sqrt());
        self.basket_variance.std_dev().map_or(0.0, for_target).min(sizing.max_leverage / gross)
    }
}
