//! What is stored beside the log: a version byte, then postcard. Each version is the one before with more after it.

use sbetc_base::time::{BarInterval, Time};
use sbetc_session::{Amendments, Floor, Mode, Notice, Pending, Rewind, Schedule, Stamps, Waiting};
use serde::{Deserialize, Serialize};

use super::FormatError;
use super::shared_v2::{CloseV2, LateRewardV2, ModeV2, TermsV2, converted};
use super::shared_v3::{AdjustmentV3, RosterV3, SignalV3};

const VERSION: u8 = 4;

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
    signal: Option<SignalV3>,
    revisions: u64,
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
                .map(|Schedule { bar_interval, close_after_ms, .. }| ScheduleV3 { bar_interval, close_after_ms }),
            stamps: pending.stamps.of_assets.iter().copied().map(nanos).collect(),
            stamp_ahead: nanos(pending.stamps.ahead),
            notices: (pending.notices.iter().cloned())
                .map(|Notice { round, code, asset, detail }| NoticeV3 { round, code, asset, detail })
                .collect(),
            revised_at: nanos(pending.revised_at),
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct AdditionsV4 {
    /// This belongs to the schedule.
    keep_rounds: Option<u64>,
    floor_round: u64,
    floor_time: Option<i64>,
    warm_up_rounds: u64,
}

impl AdditionsV4 {
    fn of(pending: &Pending) -> Self {
        let Floor { round, time, warm_up_rounds } = pending.floor;
        let keep_rounds = pending.schedule.and_then(|schedule| schedule.keep_rounds);
        Self { keep_rounds, floor_round: round, floor_time: time.map(|time| time.0), warm_up_rounds }
    }
}

/// Takes the next part from `bytes`, unless their version lacks it.
fn take_if<'a, T: Default + Deserialize<'a>>(is_there: bool, bytes: &mut &'a [u8]) -> Result<T, FormatError> {
    let mut part = T::default();
    if is_there {
        (part, *bytes) = postcard::take_from_bytes(bytes)?;
    }
    Ok(part)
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
        signal: amendments.signal.as_ref().map(Into::into),
        revisions: amendments.revisions,
    };
    Ok(Some(postcard::to_extend(
        &(stored, additions, AdditionsV3::of(pending), AdditionsV4::of(pending)),
        vec![VERSION],
    )?))
}

pub fn decode_pending(bytes: &[u8]) -> Result<Pending, FormatError> {
    let Some((&version @ 1..=VERSION, mut rest)) = bytes.split_first() else {
        return Err(FormatError::UnknownVersion("waiting bars"));
    };
    let stored: PendingV1;
    (stored, rest) = postcard::take_from_bytes(rest)?;
    let additions: AdditionsV2 = take_if(version >= 2, &mut rest)?;
    let timing: AdditionsV3 = take_if(version >= 3, &mut rest)?;
    let expiry: AdditionsV4 = take_if(version >= 4, &mut rest)?;
    Ok(Pending {
        terms: stored.terms.map(|terms| sbetc_policy::Terms { max_weight: additions.max_weight, ..terms.into() }),
        waiting: stored.waiting.map(|WaitingV1 { time, closes, features, mode }| Waiting {
            time: Time(time),
            closes: converted(closes),
            features,
            mode: if additions.is_missed { Mode::Missed } else { mode.into() },
            played: additions.played,
            unavailable: additions.unavailable,
            opened: timing.opened.map(Time),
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
            signal: additions.signal.map(Into::into),
            revisions: additions.revisions,
        },
        schedule: timing.schedule.map(|ScheduleV3 { bar_interval, close_after_ms }| Schedule {
            bar_interval,
            close_after_ms,
            keep_rounds: expiry.keep_rounds,
        }),
        stamps: Stamps {
            of_assets: timing.stamps.into_iter().map(|stamp| stamp.map(Time)).collect(),
            ahead: timing.stamp_ahead.map(Time),
        },
        notices: (timing.notices.into_iter())
            .map(|NoticeV3 { round, code, asset, detail }| Notice { round, code, asset, detail })
            .collect(),
        revised_at: timing.revised_at.map(Time),
        floor: Floor {
            round: expiry.floor_round,
            time: expiry.floor_time.map(Time),
            warm_up_rounds: expiry.warm_up_rounds,
        },
    })
}
