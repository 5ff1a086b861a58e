//! A run of records as trades, which are made of the account's own fills.

use sbetc_base::time::Time;
use sbetc_policy::{Holding, Target};
use sbetc_service::Stored;
use sbetc_session::account::Fill;
use sbetc_session::trades::Trades;
use sbetc_session::{Booking, Record};
use serde::Serialize;
use utoipa::ToSchema;

use crate::views::ArmView;

/// A portfolio makes many, of which the latest are given.
const MOST_TRADES: usize = 10_000;

/// The close at which an order was filled.
#[derive(Clone, Serialize, ToSchema)]
pub struct TradeFill {
    /// The rounds closed by then.
    round: u64,
    #[schema(value_type = Option<String>, format = DateTime)]
    time: Option<Time>,
    /// The price that was reported, or else the close; null without prices.
    price: Option<f64>,
}

/// One unbroken holding of an asset on one side, or of a general bandit's arm.
#[derive(Serialize, ToSchema)]
pub struct Trade<'a> {
    #[serde(flatten)]
    pub arm: ArmView<'a>,
    /// The fraction of capital that it was entered with.
    size: f64,
    /// The same after its latest order.
    last_size: f64,
    entry: TradeFill,
    /// Null until a round has closed without it.
    exit: Option<TradeFill>,
    /// It was entered before the rounds read, whose start stands for its entry.
    began_earlier: bool,
    /// Its rounds' sum, per unit and before costs.
    reward: f64,
    /// Of its entry and its exit, per unit.
    costs: f64,
    /// What the account paid for its fills, resizes among them, as a fraction of the equity.
    fees: f64,
    /// What a unit made before costs, as a fraction of its value at entry; null without prices.
    r#return: Option<f64>,
}

/// This is what the rounds add to a trade's fills.
struct Course {
    entry: TradeFill,
    exit: Option<TradeFill>,
    reward: f64,
    /// There is none until it has been held through a round with prices.
    log_move: Option<f64>,
}

pub struct RecentTrades<'a> {
    stored: &'a Stored,
    trades: Trades,
    /// There is one for each of the trades.
    courses: Vec<Course>,
    /// These are as the last record left them.
    held: Vec<Holding>,
    time: Option<Time>,
    prices: Vec<Option<f64>>,
}

impl<'a> RecentTrades<'a> {
    pub fn new(stored: &'a Stored) -> Self {
        let prices = vec![None; stored.settings.assets().len()];
        Self { stored, trades: Trades::default(), courses: Vec::new(), held: Vec::new(), time: None, prices }
    }

    /// Takes a record whose round is not to be booked.
    pub fn pass_over(&mut self, record: &Record) {
        if record.round.is_some() {
            self.held = self.held_in(record);
        }
        self.time = record.time;
        match record.quotes.closes() {
            Some(closes) => self
                .prices
                .iter_mut()
                .zip(closes)
                .for_each(|(price, close)| *price = close.map(|close| close.price).or(*price)),
            None => self.prices.fill(None),
        }
    }

    /// A general bandit's arm counts as the whole holding of an asset with the same number.
    fn held_in(&self, record: &Record) -> Vec<Holding> {
        match &record.round {
            Some(round) if !self.stored.settings.is_trading() => vec![Holding { asset: round.played, weight: 1.0 }],
            _ => record.held(self.stored.settings.game.arms),
        }
    }

    /// Stands in for the fills of a general bandit, and of records from before the account kept any. They have one cost
    /// for a switch, which is shared as its two sides' costs are today.
    fn implied_booking(&self, record: &Record, switch_cost: f64) -> Booking {
        let held = self.held_in(record);
        let sides = |from: f64, to: f64| if from * to < 0.0 { vec![(from, 0.0), (0.0, to)] } else { vec![(from, to)] };
        let orders = Target::reached_from(&self.held, held.clone()).orders;
        let legs: Vec<_> = orders
            .iter()
            .flat_map(|order| sides(order.from, order.to).into_iter().map(|leg| (order.asset, leg)))
            .collect();
        // Above zero, so that old fees are still shared once the cost has been set to nothing.
        let share = |asset| self.stored.terms().cost_of(asset).max(f64::MIN_POSITIVE);
        let all_shares: f64 = legs.iter().map(|&(asset, _)| share(asset)).sum();
        let fill = |&(asset, (from, to)): &(usize, (f64, f64))| {
            let (cost, price) = (switch_cost * share(asset) / all_shares, self.last_price(asset));
            Fill {
                asset,
                from,
                to,
                log_move: 0.0,
                slippage: 0.0,
                price,
                cost,
                fee: cost * (to - from).abs(),
                profit: 0.0,
            }
        };
        Booking { fills: legs.iter().map(fill).collect(), held }
    }

    fn last_price(&self, asset: usize) -> Option<f64> {
        self.prices.get(asset).copied().flatten()
    }

    pub fn book(&mut self, record: &Record) {
        let settings = &self.stored.settings;
        let (Some(round), Some((arm, reward))) = (&record.round, record.booked(settings.game.arms)) else {
            return self.pass_over(record);
        };
        let Booking { fills, held } = round.booking.clone().unwrap_or_else(|| self.implied_booking(record, round.cost));
        let (number, was_open) = (record.offset().rounds(), self.trades.open().collect::<Vec<_>>());
        self.trades.book(number, &fills, held);
        let moment = |price| TradeFill { round: number.saturating_sub(1), time: self.time, price };
        let opened = self.courses.len()..self.trades.all.len();
        for trade in &self.trades.all[opened.clone()] {
            let entry = moment(trade.entry.map_or(self.last_price(trade.asset), |fill| fill.price));
            self.courses.push(Course { entry, exit: None, reward: 0.0, log_move: None });
        }
        for place in was_open.into_iter().chain(opened) {
            let (trade, course) = (&self.trades.all[place], &mut self.courses[place]);
            course.exit = trade.exit.map(|fill| moment(fill.price));
            if trade.exit.is_some() {
                continue;
            }
            let is_the_arm = !settings.game.portfolio && arm_of(self.stored, trade.asset, trade.is_short) == arm;
            let log_return = || round.context[trade.asset];
            course.reward += if is_the_arm { reward } else { side(trade.is_short) * log_return() };
            if record.quotes.closes().is_some() {
                course.log_move = Some(course.log_move.unwrap_or(0.0) + log_return());
            }
        }
        self.pass_over(record);
    }

    /// Oldest first.
    pub fn finish(self) -> Vec<Trade<'a>> {
        let all = self.trades.all.into_iter().zip(self.courses);
        // A position that was closed as the first round opened was held in none of those that were read.
        let seen = all
            .filter(|(trade, _)| trade.entry.is_some() || trade.exit.is_none() || trade.last_round > trade.first_round);
        let view = |(trade, course): (sbetc_session::trades::Trade, Course)| {
            let [entry, exit] =
                [trade.entry, trade.exit].map(|fill| fill.map_or((0.0, 0.0), |fill| (fill.cost, fill.log_move)));
            let log_move =
                course.log_move.or(course.entry.price.map(|_| 0.0)).map(|between| between - entry.1 + exit.1);
            Trade {
                arm: ArmView::new(&self.stored.settings, arm_of(self.stored, trade.asset, trade.is_short)),
                size: trade.first_size,
                last_size: trade.last_size,
                entry: course.entry,
                exit: course.exit,
                began_earlier: trade.entry.is_none(),
                reward: course.reward,
                costs: entry.0 + exit.0,
                fees: trade.fees,
                r#return: log_move.map(|log_move| side(trade.is_short) * libm::expm1(log_move).min(f64::MAX)),
            }
        };
        let mut trades: Vec<_> = seen.map(view).collect();
        trades.drain(..trades.len().saturating_sub(MOST_TRADES));
        trades
    }
}

fn side(is_short: bool) -> f64 {
    if is_short { -1.0 } else { 1.0 }
}

fn arm_of(stored: &Stored, asset: usize, is_short: bool) -> usize {
    stored.settings.game.arms.holding(asset, is_short).unwrap_or(asset)
}
