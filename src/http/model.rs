//! What a session has learned.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::Id;
use super::views::{ArmView, json};
use super::{Answer, App};
use crate::policy::{AnyPolicy, Belief, PolicyKind};

#[derive(Serialize, ToSchema)]
struct Model<'a> {
    policy: PolicyKind,
    rounds: u64,
    /// `sb-etc`: what each weight multiplies, oldest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    features: Option<Vec<String>>,
    arms: Vec<ArmModel<'a>>,
    /// `adaptive`: the structure it believes for each asset.
    #[serde(skip_serializing_if = "Option::is_none")]
    beliefs: Option<Vec<Belief>>,
}

#[derive(Serialize, ToSchema)]
struct ArmModel<'a> {
    #[serde(flatten)]
    arm: ArmView<'a>,
    /// The rounds this arm has learned from.
    samples: u64,
    /// `sb-etc`: one per feature.
    #[serde(skip_serializing_if = "Option::is_none")]
    weights: Option<&'a [f64]>,
    /// `ucb`: the mean reward.
    #[serde(skip_serializing_if = "Option::is_none")]
    mean: Option<f64>,
}

/// Read the learned weights and sample counts
#[utoipa::path(get, path = "/v1/sessions/{id}/model", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The model", body = Model)))]
pub async fn get_model(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    let session = &app.service.open(&id).await?.session;
    let (settings, policy, rounds) = (session.settings(), session.player().policy(), session.rounds());
    let arm_model = |arm: usize| {
        let (samples, weights, mean) = match policy {
            AnyPolicy::SbEtc(learner) => (learner.models()[arm].samples(), Some(learner.models()[arm].weights()), None),
            AnyPolicy::Ucb(learner) => (learner.plays()[arm], None, Some(learner.means()[arm])),
            AnyPolicy::Adaptive(_) | AnyPolicy::Oracle(_) => (rounds, None, None),
        };
        ArmModel { arm: ArmView::new(settings, arm), samples, weights, mean }
    };
    let names = settings.context_names();
    let lagged = (1..=settings.window).rev().flat_map(|lag| names.iter().map(move |name| format!("{name}[t-{lag}]")));
    let model = Model {
        policy: settings.policy,
        rounds,
        features: matches!(policy, AnyPolicy::SbEtc(_)).then(|| lagged.chain(["intercept".to_owned()]).collect()),
        arms: (0..settings.rules().arms.count()).map(arm_model).collect(),
        beliefs: if let AnyPolicy::Adaptive(learner) = policy { Some(learner.beliefs(&names)) } else { None },
    };
    Ok(json(StatusCode::OK, &model))
}
