//! Changes to a running session, as a bot asks for them.

use std::collections::BTreeMap;

use sbetc_base::input::json::{not_null, null_or_object, optional_object};
use sbetc_base::input::limits::MAX_TURNOVER_OF_NAMES;
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::text::quoted;
use sbetc_base::time::BarInterval;
use sbetc_session::{Roster, Session, Settings};
use serde::Deserialize;
use utoipa::ToSchema;

use super::holdings::checked_prices;
use super::names::{find_all, listed};
use super::schedule::{ScheduleChange, Seconds};
use super::{PortfolioRequest, SizingRequest, TermsChange};

/// A field that is left out stays as it is. Assets are removed, then renamed, then added, and the costs use their new names.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(examples(json!({"cost": 0.001})))]
pub struct SessionChange {
    #[serde(deserialize_with = "not_null")]
    #[schema(minimum = 0, nullable = false)]
    cost: Option<f64>,
    /// Replaces the old ones whole; null removes them.
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<BTreeMap<String, f64>>)]
    asset_costs: Option<Option<BTreeMap<String, f64>>>,
    #[serde(deserialize_with = "not_null")]
    #[schema(minimum = 0, nullable = false)]
    borrow_fee: Option<f64>,
    /// Replaces the old one whole; null removes it.
    #[serde(deserialize_with = "null_or_object")]
    #[schema(value_type = Option<SizingRequest>)]
    sizing: Option<Option<SizingRequest>>,
    /// Replaces a portfolio's `max_weight`.
    #[serde(deserialize_with = "optional_object")]
    #[schema(nullable = false)]
    portfolio: Option<PortfolioRequest>,
    /// Their arms are numbered after all the others. One that was removed gets its old numbers back.
    add_assets: Vec<String>,
    /// Any holding of these is closed, at its last price unless `settle_prices` has one.
    remove_assets: Vec<String>,
    /// Each old name, with its new one.
    rename_assets: BTreeMap<String, String>,
    /// What each removed asset was really sold for, which may be 0.
    settle_prices: BTreeMap<String, f64>,
    add_arms: Vec<String>,
    remove_arms: Vec<String>,
    rename_arms: BTreeMap<String, String>,
    /// A paused session goes on learning, and advises holding nothing.
    #[serde(deserialize_with = "not_null")]
    #[schema(nullable = false)]
    paused: Option<bool>,
    /// It counts for the bars that come from now on; null removes it.
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<String>)]
    bar_interval: Option<Option<BarInterval>>,
    /// Null removes it.
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<f64>, minimum = 0.1, maximum = 604_800)]
    close_after_seconds: Option<Option<Seconds>>,
    /// Older rounds then expire for good. Null goes back to the server's default.
    #[serde(deserialize_with = "not_null")]
    #[schema(value_type = Option<u64>, minimum = 1, maximum = 1_000_000_000_000_u64)]
    keep_rounds: Option<Option<u64>>,
}

/// This is a change to the assets, or to a general bandit's arms.
struct RosterChange<'a> {
    remove: &'a [String],
    rename: &'a BTreeMap<String, String>,
    add: &'a [String],
}

impl SessionChange {
    /// Asking again for what has been done changes nothing, so a retry is safe.
    pub fn apply_to(&self, session: &mut Session) -> Result<(), Invalid> {
        let settings = session.settings().clone();
        let change = self.roster_change(&settings)?;
        let removed = find_all(&format!("remove_{}", settings.roster_field()), change.remove, &settings)?;
        for name in self.settle_prices.keys() {
            require!(
                self.remove_assets.contains(name),
                "`settle_prices` names {}, which `remove_assets` does not",
                quoted(name)
            );
        }
        let prices = checked_prices("settle_prices", &self.settle_prices, &settings, true)?;
        let roster = change.applied_to(&settings, &removed, &session.pending().amendments.undone_names)?;
        let leaving: Vec<usize> = removed.into_iter().filter(|&place| !settings.roster.is_removed(place)).collect();
        let prices = session.read_last_bars(&leaving, prices)?;
        session.set_roster(roster)?;
        session.settle(leaving, prices)?;
        let Self { cost, borrow_fee, sizing, portfolio, .. } = *self;
        let terms = TermsChange { cost, asset_costs: self.asset_costs.clone(), borrow_fee, sizing, portfolio };
        session.change_terms(terms.check(session.terms(), session.settings())?);
        let Self { bar_interval, close_after_seconds, keep_rounds, .. } = *self;
        let schedule = ScheduleChange { bar_interval, close_after_seconds, keep_rounds };
        session.change_schedule(schedule.check(session.schedule(), session.settings())?);
        self.paused.map_or(Ok(()), |is_paused| session.set_paused(is_paused))
    }

    fn roster_change(&self, settings: &Settings) -> Result<RosterChange<'_>, Invalid> {
        let assets = RosterChange { remove: &self.remove_assets, rename: &self.rename_assets, add: &self.add_assets };
        let arms = RosterChange { remove: &self.remove_arms, rename: &self.rename_arms, add: &self.add_arms };
        let (own, other, other_field) =
            if settings.is_trading() { (assets, arms, "arms") } else { (arms, assets, "assets") };
        let given = [("remove", other.remove.len()), ("rename", other.rename.len()), ("add", other.add.len())];
        if let Some((verb, _)) = given.into_iter().find(|&(_, count)| count > 0) {
            let field = settings.roster_field();
            return Err(Invalid::new(format!(
                "`{verb}_{other_field}` does not fit a session with {field}: use `{verb}_{field}`"
            )));
        }
        Ok(own)
    }
}

impl RosterChange<'_> {
    fn applied_to(&self, settings: &Settings, removed: &[usize], undone_names: &[String]) -> Result<Roster, Invalid> {
        let (old, field) = (&settings.roster, format!("add_{}", settings.roster_field()));
        if !self.add.is_empty() {
            check_names(&field, self.add, MAX_TURNOVER_OF_NAMES * settings.game.most_names())?;
        }
        if let Some(name) =
            self.add.iter().find(|name| old.place_of(name).is_some_and(|place| removed.contains(&place)))
        {
            return Err(Invalid::new(format!("`{field}` has {}, which the same request removes", quoted(name))));
        }
        let mut names = self.renamed(settings)?;
        let mut is_removed: Vec<bool> =
            (0..old.len()).map(|place| old.is_removed(place) || removed.contains(&place)).collect();
        let mut undone_names = undone_names.iter();
        for name in self.add {
            // The places of names that a rewind undid are filled first, each by its own name.
            while !names.contains(name) {
                let mut next = undone_names.next().unwrap_or(name).clone();
                while names.contains(&next) {
                    next = format!("{:.50} ({})", next, names.len());
                }
                names.push(next);
                is_removed.push(true);
            }
            names.iter().zip(&mut is_removed).for_each(|(known, is_removed)| *is_removed &= known != name);
        }
        Ok(Roster::new(names, (0..is_removed.len()).filter(|&place| is_removed[place]).collect()))
    }

    fn renamed(&self, settings: &Settings) -> Result<Vec<String>, Invalid> {
        let (roster, field) = (&settings.roster, format!("rename_{}", settings.roster_field()));
        let mut names = roster.names().to_vec();
        if !self.rename.is_empty() {
            check_names(&field, &self.rename.values().cloned().collect::<Vec<_>>(), usize::MAX)?;
        }
        for (old, new) in self.rename {
            match (roster.place_of(old), roster.place_of(new)) {
                (Some(place), None) => names[place].clone_from(new),
                // It has been renamed already, and a new one has been given its old name.
                (Some(place), Some(taken)) if place > taken && self.add.contains(old) => {}
                (Some(place), Some(taken)) => require!(
                    place == taken,
                    "`{field}` would give two the name {}: rename the one that has it first, even if it was removed",
                    quoted(new)
                ),
                // It has been renamed already.
                (None, Some(_)) => {}
                (None, None) => {
                    return Err(Invalid::new(format!("`{field}` names {}, but {}", quoted(old), listed(settings))));
                }
            }
        }
        Ok(names)
    }
}
