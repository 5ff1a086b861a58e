//! The dashboard's files, compiled into the binary.

use std::sync::Arc;

use axum::Router;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::routing::get;

use super::App;

/// Inline styles are for backtest reports, which are shown in a sandboxed frame.
const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
const SCRIPT: &str = "text/javascript; charset=utf-8";

pub fn routes() -> Router<Arc<App>> {
    let files = [
        ("/", "text/html; charset=utf-8", include_str!("index.html")),
        ("/dashboard/style.css", "text/css; charset=utf-8", include_str!("style.css")),
        ("/dashboard/main.js", SCRIPT, include_str!("main.js")),
        ("/dashboard/page.js", SCRIPT, include_str!("page.js")),
        ("/dashboard/session.js", SCRIPT, include_str!("session.js")),
        ("/dashboard/chart.js", SCRIPT, include_str!("chart.js")),
        ("/dashboard/backtest.js", SCRIPT, include_str!("backtest.js")),
    ];
    files.into_iter().fold(Router::new(), |router, (path, kind, content)| {
        router.route(path, get(async move || ([(CONTENT_TYPE, kind), (CONTENT_SECURITY_POLICY, POLICY)], content)))
    })
}
