//! What the dashboard reads. None of it loads a learner or changes a session.

mod holdings;
mod overview;
mod price_files;
mod recent;
mod trades;

use std::sync::Arc;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;

pub fn routes() -> OpenApiRouter<Arc<App>> {
    OpenApiRouter::new()
        .routes(routes!(overview::get_overview))
        .routes(routes!(overview::follow_overview))
        .routes(routes!(recent::get_recent))
        .routes(routes!(price_files::read_price_files))
}
