//! What the account does as a round opens: it follows the signal, unless the bot has said what really happened.

use sbetc_base::prelude::*;
use sbetc_policy::{Holding, Order};

use super::account::Fill;
use super::broker::{Broker, Legs};
use super::{Mode, Session};

/// An adjustment brings the account into line with the real one, during the open round.
#[derive(Clone, Debug, PartialEq)]
pub struct Adjustment {
    pub kind: AdjustmentKind,
    /// Each is an asset and the price that it traded at, in the order of the assets. Others trade at their last close.
    pub prices: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AdjustmentKind {
    /// These are the real holdings. They stand in place of the signal's orders.
    Holdings(Vec<Holding>),
    /// These assets, in order, were removed.
    Settlement(Vec<usize>),
}

impl Adjustment {
    pub fn holdings(&self) -> Option<&[Holding]> {
        if let AdjustmentKind::Holdings(weights) = &self.kind { Some(weights) } else { None }
    }

    pub fn settles(&self, asset: usize) -> bool {
        matches!(&self.kind, AdjustmentKind::Settlement(assets) if assets.contains(&asset))
    }

    pub(super) fn price_of(&self, asset: usize) -> Option<f64> {
        self.prices.binary_search_by_key(&asset, |&(asset, _)| asset).ok().map(|place| self.prices[place].1)
    }
}

/// The open round's trades come to this.
pub(super) struct Executed {
    pub broker: Broker,
    pub fills: Vec<Fill>,
    /// This says whether the bot named a position other than what would have been held.
    pub is_overridden: bool,
}

impl Session {
    /// Returns the orders that the bot is taken to have placed. It placed none for a signal that it never saw.
    pub(super) fn placed_orders(&self, mode: Mode, is_paused: bool) -> &[Order] {
        let was_away = mode == Mode::Missed && (self.books.last_mode == Mode::Missed || self.books.is_signal_late);
        let never_began = is_paused && self.books.offset.0 == 0;
        if was_away || never_began { &[] } else { &self.books.signal.target.orders }
    }

    /// Trades a round in which the bot says that it `played` an arm, if it says so.
    pub(super) fn execute(
        &self,
        broker: Broker,
        orders: &[Order],
        adjustments: &[Adjustment],
        played: Option<usize>,
        played_size: Option<f64>,
    ) -> Executed {
        let Some(arm) = played else { return self.follow(broker, orders, adjustments) };
        let (arms, followed) = (self.player.game().arms, self.follow(broker.clone(), orders, adjustments));
        if self.books.is_signal_late && arm == self.books.signal.decision.arm {
            // The bot followed the signal, which it cannot have done any sooner than the account does.
            return followed;
        }
        let is_removed = |asset: usize| self.books.roster.as_ref().is_some_and(|roster| roster.is_removed(asset));
        if let Some((asset, _)) = arms.exposure(arm).filter(|&(asset, _)| is_removed(asset)) {
            // It was held until it was settled, and nothing was held after that.
            let is_entered = followed.fills.iter().any(|fill| fill.asset == asset && fill.from == 0.0);
            return if is_entered { followed } else { self.execute(broker, orders, adjustments, arms.abstain(), None) };
        }
        let is_reported = adjustments.iter().any(|adjustment| adjustment.holdings().is_some());
        let held = followed.broker.account.holdings();
        // A purchase that a removal has since settled would otherwise pass for one that was never made.
        let is_settled_entry = |fill: &Fill| fill.from == 0.0 && Holding::weight_in(&held, fill.asset) == 0.0;
        let is_as_said = is_reported || (held.len() <= 1 && !followed.fills.iter().any(is_settled_entry));
        if Holding::arm_of(&held, arms) == arm && is_as_said {
            return followed;
        }
        // A position that was held already is kept as it is, since its bot's order was refused or never sent.
        let mut adjusted = broker.clone();
        self.adjust(&mut adjusted, adjustments, &mut Vec::new());
        let held_before = [adjusted.account.holdings(), broker.account.holdings()].concat();
        let kept = held_before.into_iter().find(|&held| Holding::arm_of(&[held], arms) == arm);
        let entered = || Holding::of_arm(arms, arm, played_size.unwrap_or_else(|| self.player.size_of(arm)));
        let weights = kept.or_else(entered).into_iter().collect();
        let report = Adjustment { kind: AdjustmentKind::Holdings(weights), prices: Vec::new() };
        Executed { is_overridden: true, ..self.follow(broker, orders, &[adjustments, &[report]].concat()) }
    }

    fn follow(&self, mut broker: Broker, orders: &[Order], adjustments: &[Adjustment]) -> Executed {
        let (game, mut fills) = (self.player.game(), Vec::new());
        let is_reported = adjustments.iter().any(|adjustment| adjustment.holdings().is_some());
        broker.place(orders, game.fill_delay.max(usize::from(self.books.is_signal_late && !is_reported)));
        if !is_reported {
            // With no delay, only a pause or a late signal orders an asset that has no bar, and nothing should wait for that.
            let legs = if game.portfolio || game.fill_delay == 0 { Legs::Apart } else { Legs::Together };
            let at_last_close = |asset| (!self.player.conditions().is_missing(asset)).then_some(0.0);
            broker.fill(legs, at_last_close, self.player.terms(), &mut fills);
            fills.iter_mut().for_each(|fill| fill.price = self.books.tape.last_price(fill.asset));
        }
        self.adjust(&mut broker, adjustments, &mut fills);
        Executed { broker, fills, is_overridden: false }
    }

    pub(super) fn adjust(&self, broker: &mut Broker, adjustments: &[Adjustment], fills: &mut Vec<Fill>) {
        let (tape, terms) = (&self.books.tape, self.player.terms());
        for adjustment in adjustments {
            let log_move_of = |asset| Some(libm::log(adjustment.price_of(asset)? / tape.last_price(asset)?));
            let first = fills.len();
            match &adjustment.kind {
                AdjustmentKind::Holdings(weights) => broker.hold(weights, log_move_of, terms, fills),
                AdjustmentKind::Settlement(assets) => broker.settle(assets, log_move_of, terms, fills),
            }
            for fill in &mut fills[first..] {
                let valued_at = || Some(tape.last_price(fill.asset)? * libm::exp(fill.log_move));
                fill.price = adjustment.price_of(fill.asset).or_else(valued_at);
            }
        }
    }

    /// Returns the broker as it stands once the open round's orders and adjustments have been booked.
    pub(super) fn broker_in_open_round(&self) -> Broker {
        let amendments = &self.pending.amendments;
        let orders = self.placed_orders(Mode::Live, amendments.is_paused);
        self.follow(self.books.broker.clone(), orders, &amendments.adjustments).broker
    }
}
