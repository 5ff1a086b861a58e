//! The export format: a session's settings, its steps, and what its open round has had so far.
//!
//! Each version adds optional fields to the one before, so one set of types reads them all. A step's lists have a place
//! for every asset that the session had had by then, removed or not.

use sbetc_base::input::json::{self, JsonError, object, objects, objects_up_to, optional_object};
use sbetc_base::input::{Invalid, require};
use sbetc_base::time::Time;
use sbetc_policy::{Decision, Order, Phase};
use sbetc_session::{Amendments, Balances, Close, Mode, Pending, Quotes, Record, Settings, Signal};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::export_changes::ExportedChanges;
use super::names::PlayedArm;
use super::numbers::{AssetFeatures, Features};
use super::schedule::ScheduleChange;
use super::{BarList, BarRequest, RewardRequest, SettingsRequest, TermsChange};

const FORMAT: &str = "sbetc-session";
const VERSION: u64 = 5;
pub(super) const MAX_STEPS: usize = 5_000_000;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Export {
    /// Always `sbetc-session`.
    format: String,
    version: u64,
    /// As the session was created.
    #[serde(deserialize_with = "object")]
    pub settings: SettingsRequest,
    /// The pace of the feed, if it was running by itself.
    pub running_interval_ms: Option<u64>,
    pub(super) rounds: u64,
    #[serde(default, deserialize_with = "optional_object", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub open: Option<OpenRound>,
    #[serde(default, deserialize_with = "optional_object", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub expired: Option<ExpiredRounds>,
    /// Kept last, so that steps can be streamed after the rest.
    #[serde(deserialize_with = "objects_up_to::<MAX_STEPS, _, _>")]
    pub steps: Vec<ExportedStep>,
}

/// What stands for the rounds that have expired under `keep_rounds`. The steps then begin after them.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExpiredRounds {
    pub warm_up_rounds: u64,
    /// The equity and the total rewards at some of those rounds, in base64 with a checksum.
    pub curve: String,
    /// The books and the learner as they then stood, in the same form.
    pub archive: String,
}

/// The signal that stands, and what has come since the last step. It is passed over if steps have been cut.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OpenRound {
    pub(super) round: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) signal: Option<Advice>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) changes: Option<ExportedChanges>,
    /// The latest terms, if they have been changed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) terms: Option<TermsChange>,
    /// The latest `bar_interval`, `close_after_seconds` and `keep_rounds`, if they have been changed. They stand even if steps have been cut.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) schedule: Option<ScheduleChange>,
    /// The bars that are waiting for the other assets.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) waiting: Option<BarList>,
    #[serde(default, deserialize_with = "objects", skip_serializing_if = "Vec::is_empty")]
    pub(super) late_rewards: Vec<RewardRequest>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Advice {
    pub(super) arm: usize,
    pub(super) size: Option<f64>,
    pub(super) changed: bool,
    /// Whether its phase was `explore`. Only an export with `expired` says.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) exploring: bool,
    /// A portfolio's orders.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) orders: Vec<ExportedOrder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExportedOrder {
    /// The asset's place in the steps' lists.
    pub(super) asset: usize,
    /// The weight that the order led to.
    pub(super) to: f64,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExportedStep {
    /// The arm that was advised.
    pub(super) arm: usize,
    /// The size that was advised, if it was a fraction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) size: Option<f64>,
    /// Whether an order was due in the arm that was already held.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) resized: bool,
    /// Whether the advice's phase was `explore`. Only an export with `expired` says.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) exploring: bool,
    /// A portfolio's orders.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) orders: Vec<ExportedOrder>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) changes: Option<Box<ExportedChanges>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub(super) time: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) context: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) prices: Option<Vec<f64>>,
    /// Instead of `prices`, when an asset had no bar, which is null, or had a split, a dividend or funding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) closes: Option<Vec<Option<ExportedClose>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) features: Option<Features>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, BTreeMap<String, Option<f64>>>>)]
    pub(super) asset_features: Option<AssetFeatures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reward: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) played: Option<usize>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) warm_up: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) missed: bool,
    /// The signal after this step came too late for its closes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) late_signal: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) unavailable: Vec<String>,
    /// Terms that were in force after this step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) terms: Option<Box<TermsChange>>,
    /// The rewards that came just before this step.
    #[serde(default, deserialize_with = "objects", skip_serializing_if = "Vec::is_empty")]
    pub(super) late_rewards: Vec<RewardRequest>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Close)]
pub struct ExportedClose {
    pub(super) close: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) split: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) dividend: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) funding: Option<f64>,
}

impl ExportedClose {
    /// The closes that a list of plain prices cannot hold.
    pub fn unless_plain(quotes: &Quotes) -> Option<Vec<Option<Self>>> {
        let closes =
            quotes.closes().filter(|closes| closes.iter().any(|close| close.is_none_or(|close| !close.is_plain())))?;
        let exported = |Close { price, split, dividend, funding }| Self {
            close: price,
            split: (split != 1.0).then_some(split),
            dividend: (dividend != 0.0).then_some(dividend),
            funding: (funding != 0.0).then_some(funding),
        };
        Some(closes.iter().map(|close| close.map(exported)).collect())
    }
}

impl Export {
    /// An export whose `steps` are still to be added. The session was created with `first`, and has `latest` now. `signal` is
    /// the last record's.
    pub fn new(
        [first, latest]: [&Settings; 2],
        running_interval_ms: Option<u64>,
        signal: Option<&Signal>,
        pending: &Pending,
    ) -> Self {
        let (names, round) = (latest.roster.names(), signal.map_or(1, |signal| signal.round));
        let signal = signal.map(|Signal { decision: Decision { arm, size, changed, phase }, target, .. }| Advice {
            arm: *arm,
            size: Some(*size),
            changed: *changed,
            exploring: pending.floor.round > 0 && *phase == Phase::Explore,
            orders: exported_orders(&target.orders, first),
        });
        let Amendments { roster, is_paused, is_resumed, adjustments, .. } = &pending.amendments;
        let changes = (pending.amendments != Amendments::default()).then(|| {
            let mut changes = ExportedChanges::new(roster.as_ref(), Some(*is_paused), adjustments, names);
            changes.resumed = *is_resumed;
            changes
        });
        let waiting = pending.waiting.as_ref().map(|waiting| {
            let (shared, of_assets) = waiting.features.split_at(latest.game.features);
            let width = latest.game.asset_features;
            let bar = |(asset, close): (usize, &Option<Close>)| {
                let own = &of_assets[asset * width..][..width];
                close.map(|close| BarRequest::of(&names[asset], waiting.time, close).with_features(shared, own))
            };
            BarList {
                bars: waiting.closes.iter().enumerate().filter_map(bar).collect(),
                warm_up: waiting.mode == Mode::WarmUp,
                missed: waiting.mode == Mode::Missed,
                played: waiting.played.map(PlayedArm::Number),
                unavailable: waiting.unavailable.iter().map(|&asset| names[asset].clone()).collect(),
                ..BarList::default()
            }
        });
        let terms = pending.terms.as_ref().map(|terms| TermsChange::to(terms, &latest.game, latest.assets()));
        let (schedule, late_rewards) =
            (pending.schedule.map(ScheduleChange::to), RewardRequest::all(&pending.late_rewards));
        Self {
            format: FORMAT.into(),
            version: VERSION,
            settings: SettingsRequest::of(first, &first.terms, first.schedule),
            running_interval_ms,
            rounds: round - 1,
            open: Some(OpenRound { round, signal, changes, terms, schedule, waiting, late_rewards }),
            expired: None,
            steps: Vec::new(),
        }
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, JsonError> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Label {
            format: String,
            version: u64,
        }
        // Read first, since a later version's fields would only give confusing errors.
        let Label { format, version } = json::parse(bytes)?;
        let check = || -> Result<(), Invalid> {
            require!(format == FORMAT, "`format` must be {FORMAT:?}: send what the export route gave");
            require!(
                (1..=VERSION).contains(&version),
                "`version` is {version}, but this sbetc reads 1 to {VERSION}: a newer export needs a newer sbetc"
            );
            Ok(())
        };
        check().map_err(JsonError::Content)?;
        json::parse(bytes)
    }
}

/// A single position's orders follow from its arm and its size.
fn exported_orders(orders: &[Order], settings: &Settings) -> Vec<ExportedOrder> {
    orders
        .iter()
        .filter(|_| settings.game.portfolio)
        .map(|&Order { asset, to, .. }| ExportedOrder { asset, to })
        .collect()
}

/// Turns a session's records into steps, in order.
pub struct StepExporter {
    /// These have the names that the last record left.
    settings: Settings,
    held: Option<usize>,
    /// Until it has a delay, a late signal or a report of holdings, a session decides from the arm that it played last.
    starts_from_held: bool,
    /// A learner that cannot read the archive would not find the same phases by itself.
    follows_archive: bool,
    orders: Vec<ExportedOrder>,
}

impl StepExporter {
    /// The session was created with these settings.
    pub fn new(settings: Settings) -> Self {
        Self {
            starts_from_held: settings.game.fill_delay == 0,
            follows_archive: false,
            settings,
            held: None,
            orders: Vec::new(),
        }
    }

    /// The steps are to follow these balances, which stand for the expired rounds.
    pub fn after(self, balances: &Balances) -> Self {
        let settings =
            balances.roster.clone().map_or_else(|| self.settings.clone(), |roster| self.settings.with_roster(roster));
        let orders = exported_orders(&balances.signal.target.orders, &settings);
        Self { settings, held: None, starts_from_held: false, follows_archive: true, orders }
    }

    pub fn step(&mut self, record: Record) -> ExportedStep {
        let advised = record.round.as_ref().map_or(record.next.decision, |round| round.advised);
        let is_portfolio = self.settings.game.portfolio;
        let resized = advised.changed && !is_portfolio && (self.held == Some(advised.arm) || !self.starts_from_held);
        if let Some(round) = &record.round {
            self.held = (record.mode != Mode::WarmUp).then_some(round.played);
        }
        self.starts_from_held &= !record.is_late;
        let is_overridden = record.round.as_ref().is_some_and(|round| round.is_overridden && round.booking.is_some());
        let played = record.named_arm(self.settings.game.arms).filter(|&played| played != advised.arm || is_overridden);
        let changes = record.changes.map(|changes| {
            self.starts_from_held &= changes.adjustments.is_empty();
            if let Some(roster) = &changes.roster {
                self.settings = self.settings.with_roster(roster.clone());
            }
            let names = self.settings.roster.names();
            Box::new(ExportedChanges::new(changes.roster.as_ref(), changes.is_paused, &changes.adjustments, names))
        });
        let settings = &self.settings;
        let orders = std::mem::replace(&mut self.orders, exported_orders(&record.next.target.orders, settings));
        let (shared, of_assets) = record.features.split_at(settings.game.features.min(record.features.len()));
        ExportedStep {
            arm: advised.arm,
            size: Some(advised.size).filter(|size| ![0.0, 1.0].contains(size)),
            resized,
            exploring: self.follows_archive && advised.phase == Phase::Explore,
            orders,
            changes,
            time: record.time,
            prices: record.quotes.plain_prices(),
            closes: ExportedClose::unless_plain(&record.quotes),
            context: if let Quotes::Context(context) = record.quotes { Some(context) } else { None },
            features: Features::of(shared),
            asset_features: Features::of_assets(of_assets, &settings.asset_feature_names, settings.assets()),
            reward: record.round.as_ref().and_then(|round| round.reward),
            played,
            warm_up: record.mode == Mode::WarmUp,
            missed: record.mode == Mode::Missed,
            late_signal: record.is_late,
            unavailable: record.unavailable.iter().map(|&place| settings.roster.name(place).into()).collect(),
            terms: record.terms.map(|terms| Box::new(TermsChange::to(&terms, &settings.game, settings.assets()))),
            late_rewards: RewardRequest::all(&record.late_rewards),
        }
    }
}
