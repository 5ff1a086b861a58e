//! Changes to a running session: its assets or arms, its real holdings, and a pause.
//!
//! They wait beside the log, and come into force with the next step, whose record keeps them. Until then they change
//! only what the session shows, so a replay meets them in the same place as the live session did.

use alloc::sync::Arc;

use sbetc_base::input::limits::PRICE_RANGE;
use sbetc_base::input::{Invalid, require};
use sbetc_base::prelude::*;
use sbetc_base::text::quoted;
use sbetc_policy::{Decision, Holding, Order, Target};

use super::{Adjustment, AdjustmentKind, Close, Mode, Roster, Session, Settings, Signal};

/// A round takes this many reports of holdings and removals. A report that follows another replaces it.
const MOST_ADJUSTMENTS: usize = 100;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Amendments {
    /// These are the latest assets or arms, if they have ever been changed.
    pub roster: Option<Roster>,
    /// A rewind undid the adding of these. Their numbers stay reserved, so that none changes its meaning.
    pub undone_names: Vec<String>,
    pub is_paused: bool,
    /// A pause began and ended in the open round, so the bot has been told to sell.
    pub is_resumed: bool,
    /// These are the open round's.
    pub adjustments: Vec<Adjustment>,
    /// This stands in for the open round's signal, once a pause or a removal has changed that.
    pub signal: Option<Signal>,
    /// This counts such changes over the session's life, so that a webhook can tell of each.
    pub revisions: u64,
}

/// These came into force with a step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    pub roster: Option<Roster>,
    pub is_paused: Option<bool>,
    pub adjustments: Vec<Adjustment>,
}

impl Session {
    pub fn is_paused(&self) -> bool {
        self.pending.amendments.is_paused
    }

    pub fn set_paused(&mut self, is_paused: bool) -> Result<(), Invalid> {
        require!(
            !is_paused || self.settings.is_trading(),
            "`paused` needs assets: a general bandit has no arm that holds nothing"
        );
        if is_paused != self.is_paused() {
            let is_resumed = !is_paused && !self.books.is_paused && self.books.offset.0 > 0;
            let amendments = &mut self.edit_pending().amendments;
            (amendments.is_paused, amendments.is_resumed) = (is_paused, is_resumed);
            self.revise_signal();
        }
        Ok(())
    }

    /// `roster` must have every place that the present one has.
    pub fn set_roster(&mut self, roster: Roster) -> Result<(), Invalid> {
        if roster == self.settings.roster {
            return Ok(());
        }
        let settings = self.first_settings.with_roster(roster.clone());
        settings.check_roster(&self.settings.roster)?;
        let added = roster.len() - self.settings.roster.len();
        let pending = self.edit_pending();
        let undone_names = &mut pending.amendments.undone_names;
        undone_names.drain(..added.min(undone_names.len()));
        pending.amendments.roster = Some(roster);
        pending.waiting = pending.waiting.take().and_then(|waiting| waiting.fitted_to(&settings));
        self.settings = Arc::new(settings);
        self.revise_signal();
        Ok(())
    }

    /// Takes what the waiting bars say of these assets, before their removal drops those bars. Returns the prices to
    /// settle at, which are `given` or else the waiting closes, on the basis of the last closes that were booked.
    pub fn read_last_bars(&mut self, assets: &[usize], given: Vec<(usize, f64)>) -> Result<Vec<(usize, f64)>, Invalid> {
        let Some(waiting) = self.pending.waiting.clone().filter(|_| !assets.is_empty()) else { return Ok(given) };
        // If no bar is left to carry `played`, it becomes a report of holdings.
        let is_left =
            |(asset, close): (usize, &Option<Close>)| close.is_some() && assets.binary_search(&asset).is_err();
        let is_played = waiting.played.is_some_and(|arm| arm < self.player.game().arms.count());
        if is_played && waiting.mode != Mode::WarmUp && !waiting.closes.iter().enumerate().any(is_left) {
            let (orders, adjustments) =
                (self.placed_orders(waiting.mode, self.is_paused()), &self.pending.amendments.adjustments);
            let executed = self.execute(self.books.broker.clone(), orders, adjustments, waiting.played, None);
            if executed.is_overridden {
                let kind = AdjustmentKind::Holdings(executed.broker.account.holdings());
                self.add_adjustment(Adjustment { kind, prices: Vec::new() })?;
            }
        }
        Ok(self.prices_at(&waiting.closes, assets, &given))
    }

    /// Returns each asset's `given` price, or else its price in `closes`, on the basis of the last close that was booked.
    fn prices_at(&self, closes: &[Option<Close>], assets: &[usize], given: &[(usize, f64)]) -> Vec<(usize, f64)> {
        let price_of = |&asset: &usize| {
            let given = given.iter().find(|&&(known, _)| known == asset).map(|&(_, price)| price);
            let close = closes.get(asset).copied().flatten();
            let restated = |close: Close| {
                let value = Close { price: given.unwrap_or(close.price), ..close }.value_of_old_share();
                if value == 0.0 { value } else { value.clamp(*PRICE_RANGE.start(), *PRICE_RANGE.end()) }
            };
            close
                .filter(|_| self.books.tape.last_price(asset).is_some())
                .map(restated)
                .or(given)
                .map(|price| (asset, price))
        };
        assets.iter().filter_map(price_of).collect()
    }

    /// After a late signal, a reported trade with no price of its own cannot have been made before these later closes.
    pub(super) fn price_late_report(&self, report: &mut Adjustment, closes: &[Option<Close>]) {
        if let Some(weights) = report.holdings().filter(|_| self.books.is_signal_late) {
            let is_traded = |asset| Holding::weight_in(weights, asset) != 0.0 || self.books.broker.deals_in(asset);
            let is_unpriced = |&asset: &usize| is_traded(asset) && report.price_of(asset).is_none();
            let unpriced: Vec<usize> = self.settings.roster.present().filter(is_unpriced).collect();
            report.prices.extend(self.prices_at(closes, &unpriced, &[]));
            report.prices.sort_by_key(|&(asset, _)| asset);
        }
    }

    pub fn report_holdings(&mut self, mut report: Adjustment) -> Result<(), Invalid> {
        self.pending.waiting.iter().for_each(|waiting| self.price_late_report(&mut report, &waiting.closes));
        self.add_adjustment(report)
    }

    /// Closes any holding of these assets, which are in order, at its price in `prices` or else at its last close.
    pub fn settle(&mut self, mut assets: Vec<usize>, mut prices: Vec<(usize, f64)>) -> Result<(), Invalid> {
        // The step may yet say that the open round's orders were not placed.
        let after_orders = self.broker_in_open_round();
        assets.retain(|&asset| after_orders.deals_in(asset) || self.books.broker.deals_in(asset));
        prices.retain(|(asset, _)| assets.binary_search(asset).is_ok());
        if assets.is_empty() {
            return Ok(());
        }
        self.add_adjustment(Adjustment { kind: AdjustmentKind::Settlement(assets), prices })
    }

    pub fn add_adjustment(&mut self, adjustment: Adjustment) -> Result<(), Invalid> {
        let field = if adjustment.holdings().is_some() { "fill_prices" } else { "settle_prices" };
        for &(asset, _) in &adjustment.prices {
            let name = quoted(self.settings.roster.name(asset));
            require!(
                self.books.tape.last_price(asset).is_some(),
                "`{field}` has a price for {name}, which has no close yet to set it against: leave it out"
            );
        }
        let mut adjustments = self.pending.amendments.adjustments.clone();
        adjustments.pop_if(|last| last.holdings().is_some() && adjustment.holdings().is_some());
        require!(
            adjustments.len() < MOST_ADJUSTMENTS,
            "the open round has had {MOST_ADJUSTMENTS} removals and reports of holdings: send its bars first"
        );
        adjustments.push(adjustment);
        if adjustments != self.pending.amendments.adjustments {
            self.edit_pending().amendments.adjustments = adjustments;
            self.revise_signal();
        }
        Ok(())
    }

    /// Undoes the open round's changes to the assets and the holdings. A pause stays, since it is there for safety.
    pub(super) fn undo_amendments(&mut self) {
        let (in_force, mut amendments) = (self.books.roster.clone(), self.pending.amendments.clone());
        let kept = in_force.as_ref().unwrap_or(&self.first_settings.roster).len();
        let later_names = self.settings.roster.names().iter().skip(kept).cloned();
        amendments.undone_names = later_names.chain(amendments.undone_names).collect();
        amendments.roster = in_force;
        amendments.adjustments.clear();
        amendments.is_resumed = false;
        if amendments != self.pending.amendments {
            let pending = self.edit_pending();
            pending.amendments = amendments;
            pending.terms.iter_mut().for_each(|terms| terms.asset_costs.truncate(kept));
            self.show_latest_roster();
        }
        self.revise_signal();
    }

    /// Returns the settings as the last step had them, if the assets or arms have changed since.
    pub fn settings_before_changes(&self) -> Option<Settings> {
        let roster = self.books.roster.as_ref().unwrap_or(&self.first_settings.roster);
        (*roster != self.settings.roster).then(|| self.first_settings.with_roster(roster.clone()))
    }

    pub(super) fn show_latest_roster(&mut self) {
        let latest = self.pending.amendments.roster.as_ref().or(self.books.roster.as_ref());
        self.settings = match latest {
            Some(roster) if *roster == self.settings.roster => return,
            Some(roster) => Arc::new(self.first_settings.with_roster(roster.clone())),
            None => Arc::clone(&self.first_settings),
        };
    }

    /// Returns what the next record must keep.
    pub(super) fn take_changes(&mut self) -> Option<Box<Changes>> {
        let amendments = &mut self.pending.amendments;
        amendments.is_resumed = false;
        let changes = Changes {
            roster: amendments.roster.as_ref().filter(|&roster| Some(roster) != self.books.roster.as_ref()).cloned(),
            is_paused: Some(amendments.is_paused).filter(|&is_paused| is_paused != self.books.is_paused),
            adjustments: core::mem::take(&mut amendments.adjustments),
        };
        (changes != Changes::default()).then(|| Box::new(changes))
    }

    pub(super) fn revise_signal(&mut self) {
        let given = &self.books.signal;
        let (decision, target) = if self.settings.is_trading() { self.revised_target() } else { self.revised_arm() };
        let revised = Signal { decision, target, ..given.clone() };
        if revised != *self.signal() {
            let amendments = &mut self.edit_pending().amendments;
            amendments.signal = Some(revised);
            amendments.revisions += 1;
        }
    }

    /// Leaves out what a pause or a removal rules out, and orders it sold.
    fn revised_target(&self) -> (Decision, Target) {
        let (Signal { decision, target, .. }, amendments) = (&self.books.signal, &self.pending.amendments);
        let is_settled = |asset| {
            self.settings.roster.is_removed(asset) || amendments.adjustments.iter().any(|one| one.settles(asset))
        };
        let stays = |asset| !amendments.is_paused && !is_settled(asset);
        let reported = amendments.adjustments.iter().rev().find_map(Adjustment::holdings);
        let has_begun = self.books.offset.0 > 0;
        let held = reported.unwrap_or(if has_begun { &target.weights } else { &[] });
        let exits: Vec<Order> = (held.iter().filter(|held| !stays(held.asset)))
            .map(|&Holding { asset, weight }| Order { asset, from: weight, to: 0.0 })
            .collect();
        let weights: Vec<Holding> = target.weights.iter().copied().filter(|held| stays(held.asset)).collect();
        let revised = |target: Target| (Decision::of(&target, self.settings.game.arms, decision.phase), target);
        if amendments.is_resumed {
            // The account trades no more in a round whose holdings have been reported, so the signal waits with it.
            let (held, kept) = (reported.unwrap_or_default(), |held: &Holding| stays(held.asset));
            let weights = reported.map_or(weights, |held| held.iter().copied().filter(kept).collect());
            return revised(Target::reached_from(held, weights));
        }
        if exits.is_empty() && weights.len() == target.weights.len() {
            return (*decision, target.clone());
        }
        let standing =
            target.orders.iter().filter(|order| reported.is_none() && (stays(order.asset) || order.to == 0.0));
        revised(Target { weights, orders: exits.into_iter().chain(standing.copied()).collect() })
    }

    /// A removed arm gives way to the available one with the best prediction.
    fn revised_arm(&self) -> (Decision, Target) {
        let (Signal { decision, predictions, .. }, roster) = (&self.books.signal, &self.settings.roster);
        let prediction = |arm: usize| predictions.as_ref().and_then(|all| all.get(arm)).copied().unwrap_or(f64::MIN);
        let rank = |arm: usize| (!self.player.conditions().is_unavailable(arm), prediction(arm));
        let best = roster.present().reduce(|best, arm| if rank(arm) > rank(best) { arm } else { best });
        let replacement = best.filter(|_| roster.is_removed(decision.arm));
        let replaced = |arm| Decision { arm, changed: self.player.last_played() != Some(arm), ..*decision };
        (replacement.map_or(*decision, replaced), Target::default())
    }
}
