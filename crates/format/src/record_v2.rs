//! Records as store versions 3 and 4 wrote them. A version 3 record starts with these fields.

use std::borrow::Cow;

use sbetc_base::time::{BarInterval, Time};
use sbetc_policy::{Decision, Phase, Target};
use sbetc_session::{Alert, Mode, Quotes, Record, Round, Signal};
use serde::{Deserialize, Serialize};

use super::shared_v2::{CloseV2, LateRewardV2, ModeV2, TermsV2, converted};

#[derive(Serialize, Deserialize)]
pub struct EntryV2<'a> {
    late_rewards: Vec<LateRewardV2>,
    terms: Option<TermsV2>,
    time: Option<i64>,
    /// `None` if the step gave the round's context.
    closes: Option<Vec<CloseV2>>,
    features: Cow<'a, [Option<f64>]>,
    round: Option<RoundV2<'a>>,
    alerts: Vec<AlertV2>,
    net_reward: f64,
    benchmarks: Cow<'a, [f64]>,
    equity: Option<f64>,
    next_round: u64,
    next_decision: DecisionV2,
    predictions: Option<Cow<'a, [f64]>>,
    std_devs: Option<Cow<'a, [f64]>>,
    /// Only where the record has no time of its own.
    earlier_time: Option<i64>,
}

#[derive(Serialize, Deserialize)]
struct RoundV2<'a> {
    mode: ModeV2,
    context: Cow<'a, [f64]>,
    advised: DecisionV2,
    played: usize,
    reward: Option<f64>,
    cost: f64,
}

#[derive(Serialize, Deserialize)]
pub struct DecisionV2 {
    arm: usize,
    is_exploiting: bool,
    size: SizeV2,
    changed: bool,
}

#[derive(Serialize, Deserialize)]
enum SizeV2 {
    Nothing,
    Whole,
    Fraction(f64),
}

#[derive(Serialize, Deserialize)]
enum AlertV2 {
    MissingPrice { asset: usize },
    SuspectJump { asset: usize, value: f64, usual: Option<f64> },
    SuspectTime { time: i64 },
    Gap { from: i64, to: i64, bar_nanos: i64 },
    PricesAsContext,
    // From record version 3.
    StaleHolding { asset: usize, rounds: u64 },
    MissingFeature { feature: usize },
    // From record version 4. An interval is stored as users write it.
    LateSignal,
    MixedStamps,
    LongBars { bar_nanos: i64, interval: BarInterval },
}

impl<'a> EntryV2<'a> {
    pub fn new(record: &'a Record, latest_time: Option<Time>) -> Self {
        let round = record.round.as_ref().map(|round| RoundV2 {
            mode: record.mode.into(),
            context: Cow::Borrowed(&round.context),
            advised: round.advised.into(),
            played: round.played,
            reward: round.reward,
            cost: round.cost,
        });
        Self {
            late_rewards: converted(&record.late_rewards),
            terms: record.terms.as_ref().map(Into::into),
            time: record.time.map(|time| time.0),
            closes: record.quotes.closes().map(converted),
            features: Cow::Borrowed(&record.features),
            round,
            alerts: record.alerts.iter().filter_map(AlertV2::new).collect(),
            net_reward: record.net_reward,
            benchmarks: Cow::Borrowed(&record.benchmarks),
            equity: record.equity,
            next_round: record.next.round,
            next_decision: record.next.decision.into(),
            predictions: record.next.predictions.as_deref().map(Cow::Borrowed),
            std_devs: record.next.std_devs.as_deref().map(Cow::Borrowed),
            earlier_time: latest_time.filter(|_| record.time.is_none()).map(|time| time.0),
        }
    }

    /// The record, and the session's latest time.
    pub fn into_record(self) -> (Record, Option<Time>) {
        let time = self.time.map(Time);
        let mode = self.round.as_ref().map_or(Mode::Live, |round| round.mode.into());
        let round = self.round.map(|round| Round {
            context: round.context.into_owned(),
            is_overridden: round.played != round.advised.arm,
            booking: None,
            was_advised_late: false,
            advised: round.advised.into(),
            played: round.played,
            reward: round.reward,
            cost: round.cost,
        });
        let context = || Quotes::Context(round.as_ref().map(|round| round.context.clone()).unwrap_or_default());
        let record = Record {
            late_rewards: converted(self.late_rewards),
            terms: self.terms.map(Into::into),
            changes: None,
            mode,
            is_late: false,
            time,
            quotes: self.closes.map_or_else(context, |closes| Quotes::Closes(converted(closes))),
            features: self.features.into_owned(),
            unavailable: Vec::new(),
            round,
            alerts: converted(self.alerts),
            net_reward: self.net_reward,
            benchmarks: self.benchmarks.into_owned(),
            equity: self.equity,
            next: Signal {
                round: self.next_round,
                time,
                decision: self.next_decision.into(),
                target: Target::default(),
                predictions: self.predictions.map(Cow::into_owned),
                std_devs: self.std_devs.map(Cow::into_owned),
            },
        };
        (record, time.or(self.earlier_time.map(Time)))
    }
}

impl From<Decision> for DecisionV2 {
    fn from(Decision { arm, phase, size, changed }: Decision) -> Self {
        let size = match size {
            0.0 => SizeV2::Nothing,
            1.0 => SizeV2::Whole,
            fraction => SizeV2::Fraction(fraction),
        };
        Self { arm, is_exploiting: phase == Phase::Exploit, size, changed }
    }
}

impl From<DecisionV2> for Decision {
    fn from(DecisionV2 { arm, is_exploiting, size, changed }: DecisionV2) -> Self {
        let size = match size {
            SizeV2::Nothing => 0.0,
            SizeV2::Whole => 1.0,
            SizeV2::Fraction(fraction) => fraction,
        };
        Self { arm, phase: if is_exploiting { Phase::Exploit } else { Phase::Explore }, size, changed }
    }
}

impl AlertV2 {
    fn new(alert: &Alert) -> Option<Self> {
        Some(match *alert {
            Alert::MissingPrice { asset } => Self::MissingPrice { asset },
            Alert::SuspectJump { asset, value, usual } => Self::SuspectJump { asset, value, usual },
            Alert::SuspectTime { time } => Self::SuspectTime { time: time.0 },
            Alert::Gap { from, to, bar_nanos } => Self::Gap { from: from.0, to: to.0, bar_nanos },
            Alert::PricesAsContext => Self::PricesAsContext,
            Alert::StaleHolding { asset, rounds } => Self::StaleHolding { asset, rounds },
            Alert::MissingFeature { feature } => Self::MissingFeature { feature },
            Alert::LateSignal => Self::LateSignal,
            Alert::MixedStamps => Self::MixedStamps,
            Alert::LongBars { bar_nanos, interval } => Self::LongBars { bar_nanos, interval },
            // These are about bars and fields that no round took, so no record has them.
            Alert::LateBar { .. }
            | Alert::RevisedBar { .. }
            | Alert::UnknownAsset { .. }
            | Alert::BadPrice { .. }
            | Alert::UnknownField { .. }
            | Alert::ShortBar { .. }
            | Alert::BarAhead { .. }
            | Alert::WaitingAhead { .. }
            | Alert::RoundAhead { .. }
            | Alert::SilentFeed { .. }
            | Alert::ExpiredBars { .. }
            | Alert::RefusedPost { .. } => return None,
        })
    }
}

impl From<AlertV2> for Alert {
    fn from(alert: AlertV2) -> Self {
        match alert {
            AlertV2::MissingPrice { asset } => Self::MissingPrice { asset },
            AlertV2::SuspectJump { asset, value, usual } => Self::SuspectJump { asset, value, usual },
            AlertV2::SuspectTime { time } => Self::SuspectTime { time: Time(time) },
            AlertV2::Gap { from, to, bar_nanos } => Self::Gap { from: Time(from), to: Time(to), bar_nanos },
            AlertV2::PricesAsContext => Self::PricesAsContext,
            AlertV2::StaleHolding { asset, rounds } => Self::StaleHolding { asset, rounds },
            AlertV2::MissingFeature { feature } => Self::MissingFeature { feature },
            AlertV2::LateSignal => Self::LateSignal,
            AlertV2::MixedStamps => Self::MixedStamps,
            AlertV2::LongBars { bar_nanos, interval } => Self::LongBars { bar_nanos, interval },
        }
    }
}
