//! The JSON that several routes answer with.

use axum::body::Body;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use sbetc_base::time::Time;
use sbetc_policy::{Holding, Phase};
use sbetc_service::{Error, Reply};
use sbetc_session::account::Fill;
use sbetc_session::{Mode, Record, Settings};
pub use sbetc_wire::{AlertView, ArmView, SignalView};
use sbetc_wire::{AssetFeatures, ExportedClose, Features, RewardRequest, Weights};
use serde::Serialize;
use utoipa::ToSchema;

use super::problem::{MEDIA_TYPE, Problem};

pub const JSON: HeaderValue = HeaderValue::from_static("application/json");

pub fn to_json(value: &impl Serialize) -> serde_json::Result<Vec<u8>> {
    // Room for a step's result.
    let mut bytes = Vec::with_capacity(384);
    serde_json::to_writer(&mut bytes, value).map(|()| bytes)
}

pub fn reply(status: StatusCode, value: &impl Serialize) -> Reply {
    match to_json(value) {
        Ok(body) => Reply { status: status.as_u16(), location: None, body },
        Err(error) => Problem::from(Error::internal(error)).into_reply(),
    }
}

pub fn json(status: StatusCode, value: &impl Serialize) -> Response {
    respond(reply(status, value))
}

/// Adds the headers that go with the status.
pub fn respond(Reply { status, location, body }: Reply) -> Response {
    let (status, has_body) =
        (StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), !body.is_empty());
    let mut response = (status, Body::from(body)).into_response();
    let headers = response.headers_mut();
    if has_body {
        headers.insert(
            header::CONTENT_TYPE,
            if status.is_success() { JSON } else { HeaderValue::from_static(MEDIA_TYPE) },
        );
    }
    let extra = match status {
        StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
            Some((header::RETRY_AFTER, HeaderValue::from(1)))
        }
        StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
        _ => location.and_then(|location| Some((header::LOCATION, location.try_into().ok()?))),
    };
    extra.into_iter().for_each(|(name, value)| _ = headers.insert(name, value));
    response
}

#[derive(Serialize, ToSchema)]
pub struct StepResult<'a> {
    /// The round closed; 0 if the step only set base prices.
    round: u64,
    /// Before costs; 0 while it is awaited, and in a trading session's warm-up.
    reward: f64,
    cost: f64,
    signal: SignalView<'a>,
    alerts: Vec<AlertView<'a>>,
}

impl<'a> StepResult<'a> {
    pub fn new(settings: &'a Settings, record: &'a Record) -> Self {
        let reward = record.booked(settings.game.arms).map_or(0.0, |(_, reward)| reward);
        let cost = record.round.as_ref().map_or(0.0, |round| round.cost);
        let (signal, alerts) = (SignalView::new(settings, &record.next), AlertView::all(settings, &record.alerts));
        Self { round: record.number().unwrap_or(0), reward, cost, signal, alerts }
    }
}

/// One trade of the account. A change of side is two.
#[derive(Serialize, ToSchema)]
#[schema(as = AccountFill)]
struct FillView<'a> {
    asset: &'a str,
    from: f64,
    to: f64,
    /// The price that was reported, or else the last close; null without prices.
    price: Option<f64>,
    /// As a fraction of the equity.
    fee: f64,
}

/// A closed round. `arm` is the one played, or the largest position's.
#[derive(Serialize, ToSchema)]
#[schema(as = Round)]
pub struct RoundView<'a> {
    round: u64,
    #[schema(value_type = Option<String>, format = DateTime)]
    time: Option<Time>,
    #[serde(flatten)]
    arm: ArmView<'a>,
    advised_arm: usize,
    #[schema(value_type = sbetc_wire::schemas::Phase)]
    phase: Phase,
    context: &'a [f64],
    /// Null if the step gave a context, or an asset had no bar.
    prices: Option<Vec<f64>>,
    /// Only if an asset had no bar, which is null, or had a split, a dividend or funding.
    #[serde(skip_serializing_if = "Option::is_none")]
    closes: Option<Vec<Option<ExportedClose>>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(required = false)]
    features: &'a [Option<f64>],
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, BTreeMap<String, f64>>>, nullable = false)]
    asset_features: Option<AssetFeatures>,
    /// What was held through the round, once its fills were made. A general bandit has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, f64>>, nullable = false)]
    weights: Option<Weights<'a, Vec<Holding>>>,
    /// The trades that the round opened with, if it had any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    fills: Vec<FillView<'a>>,
    reward: f64,
    cost: f64,
    /// The session's total after costs, up to this round.
    net_reward: f64,
    /// The account's after this round, where there are prices.
    #[serde(skip_serializing_if = "Option::is_none")]
    equity: Option<f64>,
    /// Only if true: the round was learned as history.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    warm_up: bool,
    /// Only if true: the bot was away for the round.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    missed: bool,
    /// Only if true: the round closed without its reward.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    awaited_reward: bool,
    /// The rewards of earlier rounds that came during this one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    late_rewards: Vec<RewardRequest>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    alerts: Vec<AlertView<'a>>,
    /// The signal for the round after.
    signal: SignalView<'a>,
}

impl<'a> RoundView<'a> {
    /// `None` for base prices.
    pub fn new(settings: &'a Settings, record: &'a Record) -> Option<Self> {
        let round = record.round.as_ref()?;
        let ((arm, reward), assets) = (record.booked(settings.game.arms)?, settings.assets());
        let (features, own_features) = record.features.split_at(settings.game.features.min(record.features.len()));
        let fill =
            |&Fill { asset, from, to, price, fee, .. }: &Fill| FillView { asset: &assets[asset], from, to, price, fee };
        let prices = record
            .quotes
            .closes()
            .and_then(|closes| closes.iter().map(|close| close.map(|close| close.price)).collect());
        Some(Self {
            round: record.offset().rounds(),
            time: record.time,
            arm: ArmView::new(settings, arm),
            advised_arm: round.advised.arm,
            phase: round.advised.phase,
            context: &round.context,
            prices,
            closes: ExportedClose::unless_plain(&record.quotes),
            features,
            asset_features: Features::of_assets(own_features, &settings.asset_feature_names, assets),
            weights: settings.is_trading().then(|| Weights { assets, holdings: record.held(settings.game.arms) }),
            fills: round.booking.iter().flat_map(|booking| &booking.fills).map(fill).collect(),
            reward,
            cost: round.cost,
            net_reward: record.net_reward,
            equity: record.equity,
            warm_up: record.mode == Mode::WarmUp,
            missed: record.mode == Mode::Missed,
            awaited_reward: round.reward.is_none(),
            late_rewards: RewardRequest::all(&record.late_rewards),
            alerts: AlertView::all(settings, &record.alerts),
            signal: SignalView::new(settings, &record.next),
        })
    }
}
