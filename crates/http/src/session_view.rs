//! A session as a whole, as the routes show it.

use axum::http::StatusCode;
use sbetc_base::input::unmarked;
use sbetc_base::time::BarInterval;
use sbetc_policy::{Holding, PolicyKind, Totals};
use sbetc_service::{Lease, Loaded, Reply};
use sbetc_session::{Edge, Pending, Settings};
use sbetc_wire::{FeedRequest, GameOptions, Seconds, Weights};
use serde::Serialize;
use utoipa::ToSchema;

use super::Answer;
use super::views::{AlertView, SignalView, reply, respond};

#[derive(Serialize, ToSchema)]
pub struct SessionSummary<'a> {
    id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    assets: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arms: Option<Vec<&'a str>>,
    /// The assets or arms that have been removed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    removed: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    context_dim: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    features: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    asset_features: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reward_wait: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    bar_interval: Option<BarInterval>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    close_after_seconds: Option<Seconds>,
    /// The session's own, or else the server's default.
    #[serde(skip_serializing_if = "Option::is_none")]
    keep_rounds: Option<u64>,
    /// Once any round has expired: the oldest that can still be read, or rewound to.
    #[serde(skip_serializing_if = "Option::is_none")]
    first_kept_round: Option<u64>,
    #[schema(value_type = sbetc_wire::schemas::PolicyKind)]
    policy: PolicyKind,
    #[serde(flatten)]
    options: GameOptions,
    #[serde(skip_serializing_if = "Option::is_none")]
    feed: Option<FeedRequest>,
    /// The feed's pace while it runs by itself.
    running_interval_ms: Option<u64>,
    /// A paused session learns, but advises holding nothing.
    paused: bool,
    /// Rounds completed.
    rounds: u64,
}

impl<'a> SessionSummary<'a> {
    pub fn new(
        settings: &'a Settings,
        pending: &Pending,
        running_interval_ms: Option<u64>,
        default_keep_rounds: Option<u64>,
        rounds: u64,
    ) -> Self {
        let Settings { id, game, policy, feature_names, asset_feature_names, roster, .. } = settings;
        let present = || roster.present().map(|place| roster.name(place)).collect();
        Self {
            id,
            assets: settings.is_trading().then(present),
            arms: (!settings.is_trading()).then(present),
            removed: roster.removed().iter().map(|&place| roster.name(place)).collect(),
            context_dim: (!settings.is_trading()).then_some(game.context_dim),
            features: (game.features > 0).then_some(feature_names),
            asset_features: (game.asset_features > 0).then_some(asset_feature_names),
            reward_wait: (game.reward_wait > 0).then_some(game.reward_wait),
            bar_interval: pending.schedule_of(settings).bar_interval,
            close_after_seconds: Seconds::of_deadline(pending.schedule_of(settings)),
            keep_rounds: pending.schedule_of(settings).keep_rounds.or(default_keep_rounds),
            first_kept_round: pending.floor.first_kept_round(),
            policy: *policy,
            options: GameOptions::of(settings, pending.terms.as_ref().unwrap_or(&settings.terms)),
            feed: settings.feed.as_ref().map(FeedRequest::of),
            running_interval_ms,
            paused: pending.amendments.is_paused,
            rounds,
        }
    }
}

/// Sums of rewards, per unit whatever the sizes. A portfolio's are of its whole equity.
#[derive(Serialize, ToSchema)]
#[schema(as = Totals)]
struct TotalsView {
    gross_reward: f64,
    net_reward: f64,
    costs: f64,
    sides_traded: u64,
}

/// What a broker's account that began with 1 and made the same trades would show.
#[derive(Serialize, ToSchema)]
#[schema(as = Account)]
struct AccountView {
    /// 0 once ruined, which is for good.
    equity: f64,
    /// The fall from the highest equity so far, as a fraction of it.
    drawdown: f64,
    max_drawdown: f64,
    is_ruined: bool,
}

/// Evidence that the timing makes money after costs. It may be read after every round.
#[derive(Serialize, ToSchema)]
#[schema(as = Edge)]
struct EdgeView {
    /// With no edge, it ever reaches 1/α with a probability of at most α.
    e_value: f64,
    /// Whether it is 100 or more.
    is_significant: bool,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Session)]
pub struct SessionView<'a> {
    #[serde(flatten)]
    summary: SessionSummary<'a>,
    signal: SignalView<'a>,
    /// The account's weights at the last close, before the signal's orders, or else as they have since been reported.
    /// A general bandit has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, f64>>, nullable = false)]
    holdings: Option<Weights<'a, Vec<Holding>>>,
    totals: TotalsView,
    /// Only where there are prices.
    #[serde(skip_serializing_if = "Option::is_none")]
    account: Option<AccountView>,
    edge: EdgeView,
    /// `edge` in plain words.
    evidence: String,
    /// The assets that the open round still lacks; empty if it has no bar yet.
    waiting_for: Vec<&'a str>,
    /// With `reward_wait`: the rounds whose reward may still be sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    awaited_rewards: Option<Vec<u64>>,
    has_inbox: bool,
    /// The latest of each code and asset from the last 100 rounds, and `silent_feed` while the next bar is overdue.
    alerts: Vec<AlertView<'a>>,
    /// The alerts in plain words, and any doubts about the settings.
    warnings: Vec<String>,
}

pub fn show(status: StatusCode, lease: &Lease) -> Answer {
    Ok(respond(session_reply(status, lease)))
}

/// This is the answer of the writes that show the session.
pub fn as_changed(loaded: &Loaded, (): &()) -> Reply {
    session_reply(StatusCode::OK, loaded)
}

pub fn as_created(loaded: &Loaded, (): &()) -> Reply {
    session_reply(StatusCode::CREATED, loaded)
}

fn session_reply(status: StatusCode, loaded: &Loaded) -> Reply {
    let (session, settings) = (&loaded.session, &**loaded.session.settings());
    let silence = session.silent_feed(sbetc_wire::now());
    let Totals { gross_reward, net_reward, costs, sides_traded } = session.player().totals();
    let (Edge { e_value, is_significant }, account) = (session.edge(), session.present_account());
    let view = SessionView {
        summary: SessionSummary::new(
            settings,
            session.pending(),
            loaded.running_interval_ms,
            loaded.default_keep_rounds,
            session.rounds(),
        ),
        signal: SignalView::new(settings, session.signal()),
        holdings: settings.is_trading().then(|| Weights { assets: settings.assets(), holdings: account.holdings() }),
        totals: TotalsView { gross_reward, net_reward, costs, sides_traded },
        account: account.has_prices().then(|| AccountView {
            equity: account.equity(),
            drawdown: account.drawdown(),
            max_drawdown: account.max_drawdown(),
            is_ruined: account.is_ruined(),
        }),
        edge: EdgeView { e_value, is_significant },
        evidence: session.evidence(),
        waiting_for: session.waiting_for().map(|asset| settings.assets()[asset].as_str()).collect(),
        awaited_rewards: (settings.game.reward_wait > 0).then(|| session.awaited_rewards().collect()),
        alerts: (silence.iter().map(|alert| AlertView::new(settings, alert, Some(session.rounds()))))
            .chain(session.pending().notices.iter().map(AlertView::of_notice))
            .chain(session.recent_alerts().iter().map(|(round, alert)| AlertView::new(settings, alert, Some(*round))))
            .collect(),
        has_inbox: session.pending().inbox_hash.is_some(),
        warnings: (silence.iter().map(|alert| alert.detail(settings)))
            .chain(session.warnings().iter().map(|warning| unmarked(warning)))
            .collect(),
    };
    let location = (status == StatusCode::CREATED).then(|| format!("/v1/sessions/{}", settings.id));
    Reply { location, ..reply(status, &view) }
}
