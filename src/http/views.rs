//! The JSON that several routes answer with.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::policy::{Action, Phase};
use crate::session::{Record, Settings, Signal};
use crate::time::Time;

pub fn json(status: StatusCode, value: &impl Serialize) -> Response {
    let mut bytes = Vec::with_capacity(256);
    match serde_json::to_writer(&mut bytes, value) {
        Ok(()) => {
            (status, [(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))], bytes).into_response()
        }
        Err(error) => super::Problem::from(crate::service::Error::internal(error)).into_response(),
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Arm)]
pub struct ArmView<'a> {
    /// Buy each asset, short each asset if `short`, then abstain; from 0.
    pub arm: usize,
    /// Null in a general bandit.
    pub action: Option<Action>,
    pub asset: Option<&'a str>,
    /// The arm's name in a general bandit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<&'a str>,
}

impl<'a> ArmView<'a> {
    pub fn new(settings: &'a Settings, arm: usize) -> Self {
        let arms = settings.rules().arms;
        let asset = arms.exposure(arm).map(|(asset, _)| settings.asset_names()[asset].as_str());
        Self { arm, action: arms.action(arm), asset, name: settings.arms.as_ref().map(|names| names[arm].as_str()) }
    }
}

/// The position to hold through the open round.
#[derive(Serialize, ToSchema)]
#[schema(as = Signal)]
pub struct SignalView<'a> {
    round: u64,
    #[serde(flatten)]
    arm: ArmView<'a>,
    phase: Phase,
    /// Each arm's expected reward before costs; null until the policy has any.
    predictions: Option<&'a [f64]>,
    /// The standard deviation of each arm's coming reward, from `adaptive` and `oracle`.
    #[serde(skip_serializing_if = "Option::is_none")]
    std_devs: Option<&'a [f64]>,
}

impl<'a> SignalView<'a> {
    pub fn new(settings: &'a Settings, signal: &'a Signal) -> Self {
        Self {
            round: signal.round,
            arm: ArmView::new(settings, signal.choice.arm),
            phase: signal.choice.phase,
            predictions: signal.predictions.as_deref(),
            std_devs: signal.std_devs.as_deref(),
        }
    }
}

/// A closed round. `arm` is the one played.
#[derive(Serialize, ToSchema)]
#[schema(as = Round)]
pub struct RoundView<'a> {
    round: u64,
    #[schema(value_type = Option<String>, format = DateTime)]
    time: Option<Time>,
    #[serde(flatten)]
    arm: ArmView<'a>,
    advised_arm: usize,
    phase: Phase,
    context: &'a [f64],
    prices: Option<&'a [f64]>,
    reward: f64,
    cost: f64,
    /// The session's total after costs, up to this round.
    net_reward: f64,
    /// The signal for the round after.
    signal: SignalView<'a>,
}

impl<'a> RoundView<'a> {
    pub fn new(settings: &'a Settings, record: &'a Record) -> Self {
        Self {
            round: record.round,
            time: record.time,
            arm: ArmView::new(settings, record.played),
            advised_arm: record.advised.arm,
            phase: record.advised.phase,
            context: &record.context,
            prices: record.prices.as_deref(),
            reward: record.reward,
            cost: record.cost,
            net_reward: record.net_reward,
            signal: SignalView::new(settings, &record.next),
        }
    }
}
