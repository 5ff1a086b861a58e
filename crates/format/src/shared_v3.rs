//! The parts that version 3 records share with what is stored beside the log.

use sbetc_base::time::Time;
use sbetc_policy::{Holding, Order, Target};
use sbetc_session::{Adjustment, AdjustmentKind, Roster, Signal};
use serde::{Deserialize, Serialize};

use super::record_v2::DecisionV2;
use super::shared_v2::converted;

#[derive(Serialize, Deserialize)]
pub struct HoldingV3 {
    asset: usize,
    weight: WeightV3,
}

/// The paper's weights take one byte.
#[derive(Serialize, Deserialize)]
enum WeightV3 {
    Nothing,
    Long,
    Short,
    Fraction(f64),
}

impl From<f64> for WeightV3 {
    fn from(weight: f64) -> Self {
        match weight {
            0.0 => Self::Nothing,
            1.0 => Self::Long,
            -1.0 => Self::Short,
            fraction => Self::Fraction(fraction),
        }
    }
}

impl From<WeightV3> for f64 {
    fn from(weight: WeightV3) -> Self {
        match weight {
            WeightV3::Nothing => 0.0,
            WeightV3::Long => 1.0,
            WeightV3::Short => -1.0,
            WeightV3::Fraction(fraction) => fraction,
        }
    }
}

impl From<&Holding> for HoldingV3 {
    fn from(&Holding { asset, weight }: &Holding) -> Self {
        Self { asset, weight: weight.into() }
    }
}

impl From<HoldingV3> for Holding {
    fn from(HoldingV3 { asset, weight }: HoldingV3) -> Self {
        Self { asset, weight: weight.into() }
    }
}

#[derive(Serialize, Deserialize)]
pub struct TargetV3 {
    weights: Vec<HoldingV3>,
    orders: Vec<OrderV3>,
}

#[derive(Serialize, Deserialize)]
struct OrderV3 {
    asset: usize,
    from: WeightV3,
    to: WeightV3,
}

impl From<&Target> for TargetV3 {
    fn from(Target { weights, orders }: &Target) -> Self {
        let stored = |&Order { asset, from, to }: &Order| OrderV3 { asset, from: from.into(), to: to.into() };
        Self { weights: converted(weights), orders: orders.iter().map(stored).collect() }
    }
}

impl From<TargetV3> for Target {
    fn from(TargetV3 { weights, orders }: TargetV3) -> Self {
        let order = |OrderV3 { asset, from, to }| Order { asset, from: from.into(), to: to.into() };
        Self { weights: converted(weights), orders: orders.into_iter().map(order).collect() }
    }
}

#[derive(Serialize, Deserialize)]
pub struct SignalV3 {
    round: u64,
    time: Option<i64>,
    decision: DecisionV2,
    target: TargetV3,
    predictions: Option<Vec<f64>>,
    std_devs: Option<Vec<f64>>,
}

impl From<&Signal> for SignalV3 {
    fn from(signal: &Signal) -> Self {
        let Signal { round, time, decision, target, predictions, std_devs } = signal.clone();
        let (time, decision, target) = (time.map(|time| time.0), decision.into(), (&target).into());
        Self { round, time, decision, target, predictions, std_devs }
    }
}

impl From<SignalV3> for Signal {
    fn from(SignalV3 { round, time, decision, target, predictions, std_devs }: SignalV3) -> Self {
        Self { round, time: time.map(Time), decision: decision.into(), target: target.into(), predictions, std_devs }
    }
}

#[derive(Serialize, Deserialize)]
pub struct RosterV3 {
    names: Vec<String>,
    removed: Vec<usize>,
}

impl From<&Roster> for RosterV3 {
    fn from(roster: &Roster) -> Self {
        Self { names: roster.names().to_vec(), removed: roster.removed().to_vec() }
    }
}

impl From<RosterV3> for Roster {
    fn from(RosterV3 { names, removed }: RosterV3) -> Self {
        Self::new(names, removed)
    }
}

#[derive(Serialize, Deserialize)]
pub enum AdjustmentV3 {
    Holdings { weights: Vec<HoldingV3>, prices: Vec<(usize, f64)> },
    Settlement { assets: Vec<usize>, prices: Vec<(usize, f64)> },
}

impl From<&Adjustment> for AdjustmentV3 {
    fn from(Adjustment { kind, prices }: &Adjustment) -> Self {
        match kind {
            AdjustmentKind::Holdings(weights) => Self::Holdings { weights: converted(weights), prices: prices.clone() },
            AdjustmentKind::Settlement(assets) => Self::Settlement { assets: assets.clone(), prices: prices.clone() },
        }
    }
}

impl From<AdjustmentV3> for Adjustment {
    fn from(adjustment: AdjustmentV3) -> Self {
        match adjustment {
            AdjustmentV3::Holdings { weights, prices } => {
                Self { kind: AdjustmentKind::Holdings(converted(weights)), prices }
            }
            AdjustmentV3::Settlement { assets, prices } => Self { kind: AdjustmentKind::Settlement(assets), prices },
        }
    }
}
