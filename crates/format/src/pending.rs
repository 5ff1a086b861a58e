//! What is stored beside the log: a version byte, then postcard. Each version is the one before with more after it.

use sbetc_base::time::{BarInterval, Time};
use sbetc_session::{Amendments, Mode, Notice, Pending, Rewind, Schedule, Signal, Stamps, Waiting};
use serde::{Deserialize, Serialize};

use super::FormatError;
use super::record_v2::DecisionV2;
use super::shared_v2::{CloseV2, LateRewardV2, ModeV2, TermsV2, converted};
use super::shared_v3::{AdjustmentV3, RosterV3, TargetV3};

const VERSION: u8 = 3;

#[derive(Serialize, Deserialize)]
struct PendingV1 {
    terms: Option<TermsV2>,
    waiting: Option<WaitingV1>,
    late_rewards: Vec<LateRewardV2>,
    rewinds: Vec<RewindV1>,
    inbox_hash: Option<[u8; 32]>,
}

#[derive(Serialize, Deserialize)]
struct WaitingV1 {
    time: i64,
    closes: Vec<CloseV2>,
    features: Vec<Option<f64>>,
    mode: ModeV2,
}

#[derive(Serialize, Deserialize)]
struct RewindV1 {
    number: u64,
    from_round: u64,
    to_round: u64,
}

#[derive(Default, Serialize, Deserialize)]
struct AdditionsV2 {
    /// This belongs to the terms.
    max_weight: Option<f64>,
    /// These three belong to the waiting bars.
    is_missed: bool,
    played: Option<usize>,
    unavailable: Vec<usize>,
    roster: Option<RosterV3>,
    undone_names: Vec<String>,
    is_paused: bool,
    is_resumed: bool,
    adjustments: Vec<AdjustmentV3>,
    signal: Option<SignalV2>,
    revisions: u64,
}

#[derive(Serialize, Deserialize)]
struct SignalV2 {
    round: u64,
    time: Option<i64>,
    decision: DecisionV2,
    target: TargetV3,
    predictions: Option<Vec<f64>>,
    std_devs: Option<Vec<f64>>,
}

#[derive(Default, Serialize, Deserialize)]
struct AdditionsV3 {
    /// This belongs to the waiting bars.
    opened: Option<i64>,
    schedule: Option<ScheduleV3>,
    stamps: Vec<Option<i64>>,
    stamp_ahead: Option<i64>,
    notices: Vec<NoticeV3>,
    revised_at: Option<i64>,
}

#[derive(Serialize, Deserialize)]
struct ScheduleV3 {
    /// It is stored as users write it.
    bar_interval: Option<BarInterval>,
    close_after_ms: Option<u32>,
}

#[derive(Serialize, Deserialize)]
struct NoticeV3 {
    round: u64,
    code: String,
    asset: Option<String>,
    detail: String,
}

impl AdditionsV3 {
    fn of(pending: &Pending) -> Self {
        let nanos = |time: Option<Time>| time.map(|time| time.0);
        Self {
            opened: nanos(pending.waiting.as_ref().and_then(|waiting| waiting.opened)),
            schedule: pending
                .schedule
                .map(|Schedule { bar_interval, close_after_ms }| ScheduleV3 { bar_interval, close_after_ms }),
            stamps: pending.stamps.of_assets.iter().copied().map(nanos).collect(),
            stamp_ahead: nanos(pending.stamps.ahead),
            notices: (pending.notices.iter().cloned())
                .map(|Notice { round, code, asset, detail }| NoticeV3 { round, code, asset, detail })
                .collect(),
            revised_at: nanos(pending.revised_at),
        }
    }
}

/// `None` if nothing is pending, as is usual.
pub fn encode_pending(pending: &Pending) -> Result<Option<Vec<u8>>, FormatError> {
    if *pending == Pending::default() {
        return Ok(None);
    }
    let Pending { terms, waiting, amendments, .. } = pending;
    let stored = PendingV1 {
        terms: terms.as_ref().map(Into::into),
        waiting: waiting.as_ref().map(|waiting| WaitingV1 {
            time: waiting.time.0,
            closes: converted(&waiting.closes),
            features: waiting.features.clone(),
            mode: waiting.mode.into(),
        }),
        late_rewards: converted(&pending.late_rewards),
        rewinds: pending
            .rewinds
            .iter()
            .map(|&Rewind { number, from_round, to_round }| RewindV1 { number, from_round, to_round })
            .collect(),
        inbox_hash: pending.inbox_hash,
    };
    let additions = AdditionsV2 {
        max_weight: terms.as_ref().and_then(|terms| terms.max_weight),
        is_missed: waiting.as_ref().is_some_and(|waiting| waiting.mode == Mode::Missed),
        played: waiting.as_ref().and_then(|waiting| waiting.played),
        unavailable: waiting.as_ref().map(|waiting| waiting.unavailable.clone()).unwrap_or_default(),
        roster: amendments.roster.as_ref().map(Into::into),
        undone_names: amendments.undone_names.clone(),
        is_paused: amendments.is_paused,
        is_resumed: amendments.is_resumed,
        adjustments: converted(&amendments.adjustments),
        signal: amendments.signal.clone().map(|Signal { round, time, decision, target, predictions, std_devs }| {
            let (time, decision, target) = (time.map(|time| time.0), decision.into(), (&target).into());
            SignalV2 { round, time, decision, target, predictions, std_devs }
        }),
        revisions: amendments.revisions,
    };
    Ok(Some(postcard::to_extend(&(stored, additions, AdditionsV3::of(pending)), vec![VERSION])?))
}

pub fn decode_pending(bytes: &[u8]) -> Result<Pending, FormatError> {
    let (stored, additions, latest): (PendingV1, AdditionsV2, AdditionsV3) = match bytes {
        [1, rest @ ..] => (postcard::from_bytes(rest)?, AdditionsV2::default(), AdditionsV3::default()),
        [2, rest @ ..] => {
            postcard::from_bytes(rest).map(|(stored, additions)| (stored, additions, AdditionsV3::default()))?
        }
        [VERSION, rest @ ..] => postcard::from_bytes(rest)?,
        _ => return Err(FormatError::UnknownVersion("waiting bars")),
    };
    Ok(Pending {
        terms: stored.terms.map(|terms| sbetc_policy::Terms { max_weight: additions.max_weight, ..terms.into() }),
        waiting: stored.waiting.map(|WaitingV1 { time, closes, features, mode }| Waiting {
            time: Time(time),
            closes: converted(closes),
            features,
            mode: if additions.is_missed { Mode::Missed } else { mode.into() },
            played: additions.played,
            unavailable: additions.unavailable,
            opened: latest.opened.map(Time),
        }),
        late_rewards: converted(stored.late_rewards),
        rewinds: stored
            .rewinds
            .into_iter()
            .map(|RewindV1 { number, from_round, to_round }| Rewind { number, from_round, to_round })
            .collect(),
        inbox_hash: stored.inbox_hash,
        amendments: Amendments {
            roster: additions.roster.map(Into::into),
            undone_names: additions.undone_names,
            is_paused: additions.is_paused,
            is_resumed: additions.is_resumed,
            adjustments: converted(additions.adjustments),
            signal: additions.signal.map(|SignalV2 { round, time, decision, target, predictions, std_devs }| {
                let (time, decision, target) = (time.map(Time), decision.into(), target.into());
                Signal { round, time, decision, target, predictions, std_devs }
            }),
            revisions: additions.revisions,
        },
        schedule: latest
            .schedule
            .map(|ScheduleV3 { bar_interval, close_after_ms }| Schedule { bar_interval, close_after_ms }),
        stamps: Stamps {
            of_assets: latest.stamps.into_iter().map(|stamp| stamp.map(Time)).collect(),
            ahead: latest.stamp_ahead.map(Time),
        },
        notices: (latest.notices.into_iter())
            .map(|NoticeV3 { round, code, asset, detail }| Notice { round, code, asset, detail })
            .collect(),
        revised_at: latest.revised_at.map(Time),
    })
}
