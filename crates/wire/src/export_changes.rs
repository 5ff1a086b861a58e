//! Changes to a running session, as an export has them.

use std::collections::BTreeMap;

use sbetc_base::input::{Invalid, require};
use sbetc_policy::Holding;
use sbetc_session::{Adjustment, AdjustmentKind, Roster, Session};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::holdings::{by_name, checked_prices, checked_weights};
use super::names::find_all;

/// What was changed since the step before. The adjustments use the new names.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ExportedChanges {
    /// Every asset or arm that the session has had, in the order of the steps' lists.
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Vec<String>>,
    /// With `names`: those that have been removed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    removed: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    paused: Option<bool>,
    /// A pause began and ended in the open round.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) resumed: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    adjustments: Vec<ExportedAdjustment>,
}

/// Has either the real `weights`, or the assets that were `settled`.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ExportedAdjustment {
    #[serde(skip_serializing_if = "Option::is_none")]
    weights: Option<BTreeMap<String, f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    settled: Option<Vec<String>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    prices: BTreeMap<String, f64>,
}

impl ExportedChanges {
    /// `names` are those that `new_roster` leaves.
    pub fn new(
        new_roster: Option<&Roster>,
        paused: Option<bool>,
        adjustments: &[Adjustment],
        names: &[String],
    ) -> Self {
        let named = |places: &[usize]| places.iter().map(|&place| names[place].clone()).collect();
        let exported = |Adjustment { kind, prices }: &Adjustment| {
            let (weights, settled) = match kind {
                AdjustmentKind::Holdings(held) => {
                    (Some(by_name(held.iter().map(|held| (held.asset, held.weight)), names)), None)
                }
                AdjustmentKind::Settlement(assets) => (None, Some(named(assets))),
            };
            ExportedAdjustment { weights, settled, prices: by_name(prices.iter().copied(), names) }
        };
        Self {
            names: new_roster.map(|roster| roster.names().to_vec()),
            removed: new_roster.map(|roster| named(roster.removed())).unwrap_or_default(),
            paused,
            resumed: false,
            adjustments: adjustments.iter().map(exported).collect(),
        }
    }

    pub fn apply_to(self, session: &mut Session) -> Result<(), Invalid> {
        require!(self.names.is_some() || self.removed.is_empty(), "`removed` needs `names`");
        if let Some(roster) = self.names.map(Roster::of) {
            let removed: Option<Vec<usize>> = self.removed.iter().map(|name| roster.place_of(name)).collect();
            let removed = removed.ok_or_else(|| Invalid::new("`removed` has a name that `names` does not"))?;
            session.set_roster(Roster::new(roster.names().to_vec(), removed))?;
        }
        for adjustment in self.adjustments {
            session.add_adjustment(adjustment.check(session).map_err(|cause| cause.within("adjustments"))?)?;
        }
        if self.resumed {
            session.set_paused(true)?;
        }
        self.paused.map_or(Ok(()), |is_paused| session.set_paused(is_paused))
    }
}

impl ExportedAdjustment {
    fn check(self, session: &Session) -> Result<Adjustment, Invalid> {
        let settings = session.settings();
        require!(settings.is_trading() && settings.feed.is_none(), "only a session that a bot trades has any");
        let prices = checked_prices("prices", &self.prices, settings, self.settled.is_some())?;
        let kind = match (self.weights, self.settled) {
            (Some(weights), None) => {
                AdjustmentKind::Holdings(Holding::changed(&[], checked_weights("weights", &weights, settings)?))
            }
            (None, Some(names)) => {
                let assets = find_all("settled", &names, settings)?;
                require!(
                    prices.iter().all(|(asset, _)| assets.contains(asset)),
                    "`prices` names an asset that is not `settled`"
                );
                AdjustmentKind::Settlement(assets)
            }
            _ => return Err(Invalid::new("give `weights` or `settled`")),
        };
        Ok(Adjustment { kind, prices })
    }
}
