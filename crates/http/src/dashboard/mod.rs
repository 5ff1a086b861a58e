//! The dashboard's files, compiled into the binary.

use std::sync::Arc;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::routing::get;
use sbetc_report as report;

use super::App;

const STYLE: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! script {
    ($name:literal) => {
        (concat!("/dashboard/", $name), SCRIPT, include_str!($name))
    };
}

pub fn routes(third_party_notices: &'static str) -> Router<Arc<App>> {
    let files = [
        ("/", "text/html; charset=utf-8", include_str!("index.html")),
        ("/third-party-notices.txt", "text/plain; charset=utf-8", third_party_notices),
        ("/dashboard/base.css", STYLE, report::BASE_STYLE),
        ("/dashboard/style.css", STYLE, include_str!("style.css")),
        ("/dashboard/chart-library.js", SCRIPT, report::CHART_LIBRARY),
        ("/dashboard/charts.js", SCRIPT, report::CHARTS_SCRIPT),
        ("/dashboard/portfolio.js", SCRIPT, report::PORTFOLIO_SCRIPT),
        ("/dashboard/text.js", SCRIPT, report::TEXT_SCRIPT),
        script!("account.js"),
        script!("api.js"),
        script!("backtest.js"),
        script!("controls.js"),
        script!("create.js"),
        script!("holdings.js"),
        script!("learned.js"),
        script!("main.js"),
        script!("overview.js"),
        script!("page.js"),
        script!("performance.js"),
        script!("session.js"),
        script!("uploads.js"),
    ];
    // The inline script and styles are a report's, whose sandboxed frame inherits this policy.
    let policy = format!(
        "default-src 'self'; script-src 'self' {}; style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; \
         form-action 'none'; frame-ancestors 'none'",
        report::script_source()
    );
    files.into_iter().fold(Router::new(), |router, (path, kind, content)| {
        let headers = [
            (CONTENT_TYPE, kind.to_owned()),
            (CONTENT_SECURITY_POLICY, policy.clone()),
            (CACHE_CONTROL, "no-cache".into()),
        ];
        router.route(path, get(async move || (headers, content)))
    })
}
