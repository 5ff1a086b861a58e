//! Why a session's signal is what it is.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use sbetc_policy::Reason;
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::Id;
use super::views::json;
use super::{Answer, App};

#[derive(Serialize, ToSchema)]
struct Explanation<'a> {
    /// The open round, whose signal this explains.
    round: u64,
    /// The reason in plain words.
    summary: String,
    /// What a year's return on the signal's weights is expected to vary by; null if that is not known.
    annual_volatility: Option<f64>,
    /// One for each asset, or for each arm of a general bandit.
    assets: Vec<AssetExplanation<'a>>,
}

/// Returns and costs are fractions, so that 0.001 is 0.1%.
#[derive(Serialize, ToSchema)]
struct AssetExplanation<'a> {
    asset: &'a str,
    /// The weight that the decision started from.
    held: f64,
    /// The weight that it advises.
    weight: f64,
    /// The expected return of a long in one round; null until the policy has any.
    forecast: Option<f64>,
    /// The standard deviation of that return.
    volatility: Option<f64>,
    /// Of buying or selling it.
    cost: f64,
    /// How long a trade in it is expected to stand.
    holding_rounds: Option<f64>,
    /// In a portfolio: its weight if trading were free.
    #[serde(skip_serializing_if = "Option::is_none")]
    ideal_weight: Option<f64>,
    /// For a single position: what a switch to it is expected to gain over `holding_rounds`.
    #[serde(skip_serializing_if = "Option::is_none")]
    switch_gain: Option<f64>,
    /// For a single position: what that switch would cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    switch_cost: Option<f64>,
}

/// Read why the signal is what it is
#[utoipa::path(get, path = "/v1/sessions/{id}/explanation", tag = "trading", params(("id" = String, Path)),
    responses((status = 200, description = "Figures for each asset, and a sentence", body = Explanation)))]
pub async fn get_explanation(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    let session = &app.service.open(&id).await?.session;
    let (explained, roster) = (session.explanation(), &session.settings().roster);
    let view = |place: usize| {
        // An asset that has just been added has no figures yet.
        let unseen = Reason { cost: session.terms().cost_of(place), ..Reason::default() };
        let Reason { held, weight, forecast, volatility, cost, holding_rounds, ideal_weight, switch_gain, switch_cost } =
            explained.reasons.get(place).copied().unwrap_or(unseen);
        let asset = roster.name(place);
        AssetExplanation {
            asset,
            held,
            weight,
            forecast,
            volatility,
            cost,
            holding_rounds,
            ideal_weight,
            switch_gain,
            switch_cost,
        }
    };
    let (assets, annual_volatility) = (roster.present().map(view).collect(), explained.annual_volatility);
    Ok(json(
        StatusCode::OK,
        &Explanation { round: session.signal().round, summary: explained.summary, annual_volatility, assets },
    ))
}
