//! What stands for a session's expired rounds: a tag, the balances in postcard, and then a snapshot.

use sbetc_base::time::Time;
use sbetc_policy::{Handover, Holding, Terms, Totals};
use sbetc_session::account::{Account, Extremes, Position};
use sbetc_session::broker::Broker;
use sbetc_session::timing::Averages;
use sbetc_session::{Archive, AwaitedRound, Balances, Evidence, LogOffset, Mode, Snapshot, Tape};
use serde::{Deserialize, Serialize};

use super::shared_v2::{ModeV2, TermsV2, converted};
use super::shared_v3::{RosterV3, SignalV3};
use super::{FormatError, decode_snapshot, encode_snapshot};

const TAG: &[u8] = b"archive 1:";

/// Declares the frozen form of a working struct with the same fields. Both conversions name every field, so a change to
/// the working struct does not compile until it has been given a place here.
macro_rules! frozen {
    ($Frozen:ident of $Working:ident { $($field:ident: $type:ty),+ $(,)? }) => {
        #[derive(Serialize, Deserialize)]
        struct $Frozen {
            $($field: $type),+
        }

        impl From<$Working> for $Frozen {
            fn from($Working { $($field),+ }: $Working) -> Self {
                Self { $($field),+ }
            }
        }

        impl From<$Frozen> for $Working {
            fn from($Frozen { $($field),+ }: $Frozen) -> Self {
                Self { $($field),+ }
            }
        }
    };
}

frozen!(AveragesV1 of Averages { bars: u64, weight: f64, mean_return: f64, variance: f64 });
frozen!(AwaitedRoundV1 of AwaitedRound { round: u64, arm: usize, derived: Option<f64> });
frozen!(ExtremesV1 of Extremes { log_peak: f64, max_drawdown: f64 });
frozen!(GoalV1 of Holding { asset: usize, weight: f64 });
frozen!(TotalsV1 of Totals { gross_reward: f64, net_reward: f64, costs: f64, sides_traded: u64 });
frozen!(PositionV1 of Position {
    asset: usize,
    weight: f64,
    ordered_weight: f64,
    profit: f64,
    growth: f64,
    valued_at: f64,
    weight_before_move: f64,
});

#[derive(Serialize, Deserialize)]
struct BalancesV1 {
    round: u64,
    base_offset: Option<u64>,
    signal: SignalV3,
    last_mode: ModeV2,
    was_last_missed: bool,
    is_signal_late: bool,
    roster: Option<RosterV3>,
    is_paused: bool,
    tape: TapeV1,
    broker: BrokerV1,
    buy_and_hold: Vec<f64>,
    evidence: EvidenceV1,
    awaited: Vec<AwaitedRoundV1>,
    relearned_after: Option<u64>,
    player: HandoverV1,
    baselines: Vec<HandoverV1>,
}

#[derive(Serialize, Deserialize)]
struct TapeV1 {
    last_prices: Option<Vec<Option<f64>>>,
    first_time: Option<i64>,
    latest_time: Option<i64>,
    spans: u64,
}

impl From<Tape> for TapeV1 {
    fn from(Tape { last_prices, first_time, latest_time, spans }: Tape) -> Self {
        let [first_time, latest_time] = [first_time, latest_time].map(|time| time.map(|time| time.0));
        Self { last_prices, first_time, latest_time, spans }
    }
}

impl From<TapeV1> for Tape {
    fn from(TapeV1 { last_prices, first_time, latest_time, spans }: TapeV1) -> Self {
        Self { last_prices, first_time: first_time.map(Time), latest_time: latest_time.map(Time), spans }
    }
}

#[derive(Serialize, Deserialize)]
struct BrokerV1 {
    has_prices: bool,
    log_equity: f64,
    positions: Vec<PositionV1>,
    extremes: ExtremesV1,
    due: Vec<GoalV1>,
    delayed: Vec<Vec<GoalV1>>,
}

impl From<Broker> for BrokerV1 {
    fn from(Broker { account, due, delayed }: Broker) -> Self {
        Self {
            has_prices: account.has_prices(),
            log_equity: account.log_equity(),
            positions: converted(account.positions().iter().copied()),
            extremes: account.extremes().into(),
            due: converted(due),
            delayed: delayed.into_iter().map(converted).collect(),
        }
    }
}

impl From<BrokerV1> for Broker {
    fn from(BrokerV1 { has_prices, log_equity, positions, extremes, due, delayed }: BrokerV1) -> Self {
        let account = Account::reopen(has_prices, log_equity, converted(positions), extremes.into());
        Self { account, due: converted(due), delayed: delayed.into_iter().map(converted).collect() }
    }
}

#[derive(Serialize, Deserialize)]
struct EvidenceV1 {
    assets: Vec<AveragesV1>,
    rounds: u64,
    sum: f64,
    squares: f64,
    expected_squares: f64,
}

impl From<Evidence> for EvidenceV1 {
    fn from(Evidence { assets, rounds, sum, squares, expected_squares }: Evidence) -> Self {
        Self { assets: converted(assets), rounds, sum, squares, expected_squares }
    }
}

impl From<EvidenceV1> for Evidence {
    fn from(EvidenceV1 { assets, rounds, sum, squares, expected_squares }: EvidenceV1) -> Self {
        Self { assets: converted(assets), rounds, sum, squares, expected_squares }
    }
}

#[derive(Serialize, Deserialize)]
struct HandoverV1 {
    terms: TermsV2,
    max_weight: Option<f64>,
    totals: TotalsV1,
    last_played: Option<usize>,
    missing: Vec<bool>,
}

impl From<Handover> for HandoverV1 {
    fn from(Handover { terms, totals, last_played, missing }: Handover) -> Self {
        Self { terms: (&terms).into(), max_weight: terms.max_weight, totals: totals.into(), last_played, missing }
    }
}

impl From<HandoverV1> for Handover {
    fn from(HandoverV1 { terms, max_weight, totals, last_played, missing }: HandoverV1) -> Self {
        Self { terms: Terms { max_weight, ..terms.into() }, totals: totals.into(), last_played, missing }
    }
}

impl From<Balances> for BalancesV1 {
    fn from(balances: Balances) -> Self {
        Self {
            round: balances.round,
            base_offset: balances.base_offset.map(|offset| offset.0),
            signal: (&balances.signal).into(),
            last_mode: balances.last_mode.into(),
            was_last_missed: balances.last_mode == Mode::Missed,
            is_signal_late: balances.is_signal_late,
            roster: balances.roster.as_ref().map(Into::into),
            is_paused: balances.is_paused,
            tape: balances.tape.into(),
            broker: balances.broker.into(),
            buy_and_hold: balances.buy_and_hold,
            evidence: balances.evidence.into(),
            awaited: converted(balances.awaited),
            relearned_after: balances.relearned_after,
            player: balances.player.into(),
            baselines: converted(balances.baselines),
        }
    }
}

impl From<BalancesV1> for Balances {
    fn from(stored: BalancesV1) -> Self {
        Self {
            round: stored.round,
            base_offset: stored.base_offset.map(LogOffset),
            signal: stored.signal.into(),
            last_mode: if stored.was_last_missed { Mode::Missed } else { stored.last_mode.into() },
            is_signal_late: stored.is_signal_late,
            roster: stored.roster.map(Into::into),
            is_paused: stored.is_paused,
            tape: stored.tape.into(),
            broker: stored.broker.into(),
            buy_and_hold: stored.buy_and_hold,
            evidence: stored.evidence.into(),
            awaited: converted(stored.awaited),
            relearned_after: stored.relearned_after,
            player: stored.player.into(),
            baselines: converted(stored.baselines),
        }
    }
}

pub fn encode_archive(Archive { balances, snapshot }: Archive) -> Result<Vec<u8>, FormatError> {
    let mut bytes = postcard::to_extend(&BalancesV1::from(balances), TAG.to_vec())?;
    bytes.extend(encode_snapshot(&snapshot)?);
    Ok(bytes)
}

pub fn decode_archive(bytes: &[u8]) -> Result<Archive, FormatError> {
    let bytes = bytes.strip_prefix(TAG).ok_or(FormatError::UnknownVersion("expired rounds"))?;
    let (balances, snapshot): (BalancesV1, _) = postcard::take_from_bytes(bytes)?;
    Ok(Archive { balances: balances.into(), snapshot: decode_snapshot(snapshot)?.unwrap_or(Snapshot(Vec::new())) })
}
