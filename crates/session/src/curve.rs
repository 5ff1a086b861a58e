//! A session's running figures, which outlive its expired rounds at a coarser grain.

use sbetc_base::prelude::*;
use sbetc_base::time::Time;

use super::Record;

const MOST_POINTS: usize = 512;
/// A wide session has a benchmark for each asset, and so keeps fewer points.
const MOST_VALUES: usize = 64 * MOST_POINTS;
const FEWEST_POINTS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct CurvePoint {
    pub round: u64,
    pub time: Option<Time>,
    pub equity: Option<f64>,
    pub net_reward: f64,
    pub benchmarks: Vec<f64>,
}

impl From<Record> for CurvePoint {
    fn from(record: Record) -> Self {
        let (round, Record { time, equity, net_reward, benchmarks, .. }) = (record.offset().rounds(), record);
        Self { round, time, equity, net_reward, benchmarks }
    }
}

/// It has the expired rounds whose number is a multiple of some power of two, with the oldest first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExpiredCurve(pub Vec<CurvePoint>);

impl ExpiredCurve {
    /// Thins the curve as far as it must to reach `floor`, and returns the rounds whose points are then to be added.
    pub fn make_room(&mut self, old_floor: u64, floor: u64, benchmarks: usize) -> impl Iterator<Item = u64> + use<> {
        let most = (MOST_VALUES / benchmarks.max(1)).clamp(FEWEST_POINTS, MOST_POINTS);
        let stride = floor.div_ceil(most as u64).next_power_of_two();
        self.0.retain(|point| point.round.is_multiple_of(stride));
        (old_floor / stride + 1..=floor / stride).map(move |place| place * stride)
    }

    /// Returns the latest point that is not after `round`.
    pub fn at(&self, round: u64) -> Option<&CurvePoint> {
        self.0[..self.0.partition_point(|point| point.round <= round)].last()
    }
}
