//! The curve of a session's expired rounds: a tag, then its points in postcard.

use sbetc_base::time::Time;
use sbetc_session::{CurvePoint, ExpiredCurve};
use serde::{Deserialize, Serialize};

use super::FormatError;

const TAG: &[u8] = b"curve 1:";

#[derive(Serialize, Deserialize)]
struct PointV1 {
    round: u64,
    time: Option<i64>,
    equity: Option<f64>,
    net_reward: f64,
    benchmarks: Vec<f64>,
}

pub fn encode_curve(curve: ExpiredCurve) -> Result<Vec<u8>, FormatError> {
    let stored = |CurvePoint { round, time, equity, net_reward, benchmarks }| PointV1 {
        round,
        time: time.map(|time| time.0),
        equity,
        net_reward,
        benchmarks,
    };
    Ok(postcard::to_extend(&curve.0.into_iter().map(stored).collect::<Vec<_>>(), TAG.to_vec())?)
}

pub fn decode_curve(bytes: &[u8]) -> Result<ExpiredCurve, FormatError> {
    let stored: Vec<PointV1> =
        postcard::from_bytes(bytes.strip_prefix(TAG).ok_or(FormatError::UnknownVersion("expired rounds"))?)?;
    let point = |PointV1 { round, time, equity, net_reward, benchmarks }| CurvePoint {
        round,
        time: time.map(Time),
        equity,
        net_reward,
        benchmarks,
    };
    Ok(ExpiredCurve(stored.into_iter().map(point).collect()))
}
