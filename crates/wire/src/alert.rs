//! An alert, as answers and webhooks show it.

use sbetc_session::{Alert, Notice, Settings};
use serde::Serialize;
use utoipa::ToSchema;

#[derive(Serialize, ToSchema)]
#[schema(as = Alert)]
pub struct AlertView<'a> {
    /// Stable, for programs; later releases may add more.
    #[schema(examples("suspect_jump"))]
    code: &'a str,
    detail: String,
    asset: Option<&'a str>,
    /// In a session's list: the round that last raised it.
    #[serde(skip_serializing_if = "Option::is_none")]
    round: Option<u64>,
}

impl<'a> AlertView<'a> {
    pub fn new(settings: &'a Settings, alert: &'a Alert, round: Option<u64>) -> Self {
        Self { code: alert.code(), detail: alert.detail(settings), asset: alert.asset(settings.assets()), round }
    }

    pub fn all(settings: &'a Settings, alerts: &'a [Alert]) -> Vec<Self> {
        alerts.iter().map(|alert| Self::new(settings, alert, None)).collect()
    }

    pub fn of_notice(Notice { round, code, asset, detail }: &'a Notice) -> Self {
        Self { code, detail: detail.clone(), asset: asset.as_deref(), round: Some(*round) }
    }
}
