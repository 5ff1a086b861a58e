//! A signal, as answers and webhooks show it.

use sbetc_base::time::Time;
use sbetc_policy::{Action, Decision, Order, Phase};
use sbetc_session::{Settings, Signal};
use serde::Serialize;
use utoipa::ToSchema;

use super::Weights;

#[derive(Serialize, ToSchema)]
#[schema(as = Arm)]
pub struct ArmView<'a> {
    /// Buy each asset, short each asset if `short`, then abstain; from 0. The arms of assets added later follow.
    pub arm: usize,
    /// Null in a general bandit.
    #[schema(value_type = Option<crate::schemas::Action>)]
    pub action: Option<Action>,
    pub asset: Option<&'a str>,
    /// The arm's name in a general bandit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<&'a str>,
}

impl<'a> ArmView<'a> {
    pub fn new(settings: &'a Settings, arm: usize) -> Self {
        let arms = settings.game.arms;
        let asset = arms.exposure(arm).map(|(asset, _)| settings.assets()[asset].as_str());
        Self { arm, action: arms.action(arm), asset, name: settings.arm_names().map(|names| names[arm].as_str()) }
    }
}

/// Takes an asset from one weight to another.
#[derive(Serialize, ToSchema)]
#[schema(as = Order)]
pub struct OrderView<'a> {
    asset: &'a str,
    from: f64,
    to: f64,
}

/// The position to hold through the open round. In a portfolio, the arm and the size are the largest position's.
#[derive(Serialize, ToSchema)]
#[schema(as = Signal)]
pub struct SignalView<'a> {
    round: u64,
    /// Of the bar that it follows.
    #[schema(value_type = Option<String>, format = DateTime)]
    time: Option<Time>,
    #[serde(flatten)]
    arm: ArmView<'a>,
    /// The fraction of capital to hold: 0 when abstaining, else 1 without `sizing`.
    size: f64,
    /// Whether it differs from the position held, so that an order is due.
    changed: bool,
    /// The fractions of the equity to hold, negative for a short. A general bandit has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, f64>>, nullable = false)]
    weights: Option<Weights<'a>>,
    /// What is due, with sales first; empty unless `changed`. A general bandit has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    orders: Option<Vec<OrderView<'a>>>,
    #[schema(value_type = crate::schemas::Phase)]
    phase: Phase,
    /// Each arm's expected reward before costs; null until the policy has any.
    predictions: Option<&'a [f64]>,
    /// The standard deviation of each arm's coming reward, from `adaptive` and `oracle`.
    #[serde(skip_serializing_if = "Option::is_none")]
    std_devs: Option<&'a [f64]>,
}

impl<'a> SignalView<'a> {
    pub fn new(settings: &'a Settings, signal: &'a Signal) -> Self {
        let (Decision { arm, phase, size, changed }, assets) = (signal.decision, settings.assets());
        let target = settings.is_trading().then_some(&signal.target);
        let order = |&Order { asset, from, to }: &Order| OrderView { asset: &assets[asset], from, to };
        Self {
            round: signal.round,
            time: signal.time,
            arm: ArmView::new(settings, arm),
            size,
            changed,
            weights: target.map(|target| Weights { assets, holdings: &target.weights[..] }),
            orders: target.map(|target| target.orders.iter().map(order).collect()),
            phase,
            predictions: signal.predictions.as_deref(),
            std_devs: signal.std_devs.as_deref(),
        }
    }
}
