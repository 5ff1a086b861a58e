//! What a session has learned.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use sbetc_policy::{self as policy, PolicyKind};
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::Id;
use super::views::{ArmView, json};
use super::{Answer, App};

#[derive(Serialize, ToSchema)]
struct Model<'a> {
    #[schema(value_type = sbetc_wire::schemas::PolicyKind)]
    policy: PolicyKind,
    rounds: u64,
    /// `sb-etc`: what each weight multiplies, oldest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    features: Option<Vec<String>>,
    arms: Vec<ArmModel<'a>>,
    /// `adaptive`: the structure it believes for each asset, or each arm of a general bandit. A portfolio has one for all.
    #[serde(skip_serializing_if = "Option::is_none")]
    beliefs: Option<Vec<Belief>>,
    /// `adaptive`: what it makes of each of the session's `features` and `asset_features`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    feature_beliefs: Vec<FeatureBelief>,
    /// A portfolio: each input of the regression that all its assets share.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    shared_inputs: Vec<SharedInput>,
}

#[derive(Serialize, ToSchema)]
struct ArmModel<'a> {
    #[serde(flatten)]
    arm: ArmView<'a>,
    /// The rounds this arm has learned from.
    samples: u64,
    /// `sb-etc`: one per feature.
    #[serde(skip_serializing_if = "Option::is_none")]
    weights: Option<Vec<f64>>,
    /// The mean reward.
    #[serde(skip_serializing_if = "Option::is_none")]
    mean: Option<f64>,
}

/// What the policy believes about one asset.
#[derive(Serialize, ToSchema)]
struct Belief {
    asset: String,
    /// One sentence in plain words.
    summary: String,
    /// The candidate structures, most believed first.
    structures: Vec<StructureWeight>,
}

#[derive(Serialize, ToSchema)]
struct StructureWeight {
    description: String,
    weight: f64,
}

#[derive(Serialize, ToSchema)]
struct FeatureBelief {
    feature: String,
    /// One sentence in plain words.
    summary: String,
    /// How likely it is to predict, from 0 to 1.
    weight: f64,
}

#[derive(Serialize, ToSchema)]
struct SharedInput {
    name: String,
    /// What it believes and how firmly, in plain words.
    summary: String,
    /// A typical value of the input moves each forecast by this many of its asset's standard deviations.
    coefficient: f64,
    standard_error: f64,
    /// That the input matters, and in the direction of its coefficient.
    probability: f64,
}

impl From<policy::InputBelief> for SharedInput {
    fn from(
        policy::InputBelief { name, summary, coefficient, standard_error, probability, .. }: policy::InputBelief,
    ) -> Self {
        Self { name, summary, coefficient, standard_error, probability }
    }
}

impl From<policy::Belief> for Belief {
    fn from(policy::Belief { asset, summary, structures }: policy::Belief) -> Self {
        let structure = |policy::StructureWeight { description, weight }| StructureWeight { description, weight };
        Self { asset, summary, structures: structures.into_iter().map(structure).collect() }
    }
}

/// Read the learned weights and sample counts
#[utoipa::path(get, path = "/v1/sessions/{id}/model", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The model", body = Model)))]
pub async fn get_model(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    let session = &app.service.open(&id).await?.session;
    let settings = session.settings();
    let model = session.model();
    let arm = |(arm, policy::ArmModel { samples, weights, mean })| ArmModel {
        arm: ArmView::new(settings, arm),
        samples,
        weights,
        mean,
    };
    let feature = |policy::FeatureBelief { feature, summary, weight }| FeatureBelief { feature, summary, weight };
    let belief = |(index, belief): (usize, policy::Belief)| {
        let name = settings.arm_names().and_then(|names| names.get(index)).cloned();
        Belief::from(policy::Belief { asset: name.unwrap_or(belief.asset), ..belief })
    };
    let view = Model {
        policy: settings.policy,
        rounds: session.rounds(),
        features: model.inputs,
        arms: model.arms.into_iter().enumerate().map(arm).collect(),
        beliefs: model.beliefs.map(|beliefs| beliefs.into_iter().enumerate().map(belief).collect()),
        feature_beliefs: model.feature_beliefs.into_iter().map(feature).collect(),
        shared_inputs: model.shared_inputs.into_iter().map(Into::into).collect(),
    };
    Ok(json(StatusCode::OK, &view))
}
