//! Backtests over HTTP. Prices arrive as uploads; no path on the server is ever opened.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};
use sbetc_base::input::Invalid;
use sbetc_prices::{AssetFeatureFile, BenchmarkSource, PriceFile};
use sbetc_service::Reply;
use sbetc_wire::{BacktestRequest, Job, PreparedBacktest, Uploads, asset_cost, fraction};
use serde_json::{Map, Value};

use super::extract::{HeldBody, Id, parse, receive};
use super::idempotency::Key;
use super::views::{json, reply, respond};
use super::{Answer, App, Problem};

/// A report has an origin of its own, so it cannot read the dashboard's key. Its file narrows the scripts to its own,
/// by a hash that differs between the releases that may have stored it.
const REPORT_POLICY: &str =
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

/// A form's text fields are the command line's flags, which become the JSON request's fields.
async fn read_form(request: Request) -> Result<(BacktestRequest, Uploads), Problem> {
    let malformed = |cause: String| Problem::new(StatusCode::BAD_REQUEST, "malformed_request", cause);
    let mut form = Multipart::from_request(request, &()).await.map_err(|error| malformed(error.body_text()))?;
    let (mut fields, mut uploads) = (Value::Object(Map::new()), Uploads::default());
    while let Some(field) = form.next_field().await.map_err(|error| malformed(error.body_text()))? {
        let (name, file_name) =
            (field.name().unwrap_or_default().replace('-', "_"), field.file_name().map(String::from));
        let bytes = field.bytes().await.map_err(|error| malformed(error.body_text()))?;
        match file_name {
            // What a browser sends for a file input that was left empty.
            Some(file_name) if file_name.is_empty() && bytes.is_empty() => {}
            Some(file_name) => {
                let file = PriceFile { name: file_name, bytes: bytes.into() };
                match name.as_str() {
                    "features" => uploads.features.shared.push(file),
                    "rewards" => uploads.rewards.push(file),
                    "benchmark" | "benchmark_file" => uploads.benchmarks.push(BenchmarkSource::File(file)),
                    "asset_feature" | "asset_features" => {
                        uploads.features.of_assets.push(AssetFeatureFile::named_after(file))
                    }
                    _ => uploads.prices.push(file),
                }
            }
            None => set_field(&mut fields, &name, &String::from_utf8_lossy(&bytes))?,
        }
    }
    Ok((parse(fields.to_string().into_bytes())?, uploads))
}

fn set_field(fields: &mut Value, name: &str, text: &str) -> Result<(), Invalid> {
    let value = || serde_json::from_str(text).unwrap_or_else(|_| Value::from(text));
    let share = || fraction(text).map_or_else(|_| value(), Value::from);
    let mut set_within = |parent: &str, name: &str, value| {
        if !fields[parent].is_object() {
            fields[parent] = Map::new().into();
        }
        fields[parent][name] = value;
    };
    match name {
        "prices" | "rewards" | "features" | "asset_feature" | "asset_features" | "benchmark_file" => {
            return Err(Invalid::new(format!("`{name}` must be an uploaded file, as in curl -F {name}=@FILE")));
        }
        "date_order" | "decimal" | "column" | "sheet" | "returns" | "closes" => set_within("read", name, text.into()),
        "volatility" => set_within("sizing", "annual_volatility", share()),
        "max_leverage" | "bars_per_year" => set_within("sizing", name, value()),
        "max_weight" => set_within("portfolio", name, share()),
        "cost" | "borrow_fee" => fields[name] = share(),
        "portfolio" => match value() {
            Value::Bool(true) if !fields[name].is_object() => fields[name] = Map::new().into(),
            Value::Bool(_) => {}
            other => fields[name] = other,
        },
        "asset_cost" => {
            let (asset, cost) = asset_cost(text)?;
            set_within("asset_costs", &asset, cost.into());
        }
        "assets" | "policies" => fields[name] = text.split(',').map(str::trim).collect(),
        "policy" | "from" | "to" | "bar_interval" | "benchmark" => fields[name] = text.into(),
        _ => fields[name] = value(),
    }
    Ok(())
}

/// From JSON or a form.
pub async fn read_backtest(app: &App, request: Request) -> Result<(PreparedBacktest, HeldBody), Problem> {
    let content_type =
        request.headers().get(header::CONTENT_TYPE).filter(|kind| kind.as_bytes().starts_with(b"multipart/")).cloned();
    let (bytes, held) = receive(app, request, app.limits.upload_bytes).await?;
    let (request, uploads) = match content_type.filter(|_| !bytes.starts_with(b"{")) {
        Some(content_type) => {
            let mut form = Request::new(Body::from(bytes));
            form.headers_mut().insert(header::CONTENT_TYPE, content_type);
            DefaultBodyLimit::disable().apply(&mut form);
            read_form(form).await?
        }
        None => (parse(bytes)?, Uploads::default()),
    };
    let backtest = tokio::task::block_in_place(|| request.prepare(uploads, app.limits.upload_bytes))?;
    Ok((backtest, held))
}

/// Start a backtest
///
/// Also takes `multipart/form-data`: files as `prices` or `rewards`, `features`, `asset_features` and `benchmark`, and
/// the command line's flags as text fields. An asset feature is named after its file.
#[utoipa::path(post, path = "/v1/backtests", tag = "backtests", request_body = BacktestRequest,
    responses((status = 202, description = "The job", body = Job)))]
pub async fn start_backtest(State(app): State<Arc<App>>, key: Key, request: Request) -> Answer {
    let place = app.jobs.reserve()?;
    let (backtest, _held) = read_backtest(&app, request).await?;
    let job =
        Arc::clone(&app.jobs).submit(backtest, place, key.request().map(|request| (request, accepted as _))).await?;
    Ok(respond(accepted(&job)))
}

fn accepted(job: &Job) -> Reply {
    Reply { location: Some(format!("/v1/backtests/{}", job.id)), ..reply(StatusCode::ACCEPTED, job) }
}

/// Read a backtest's progress, then its result
#[utoipa::path(get, path = "/v1/backtests/{id}", tag = "backtests", params(("id" = String, Path)),
    responses((status = 200, description = "The job", body = Job)))]
pub async fn get_backtest(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    Ok(json(StatusCode::OK, &app.jobs.get(&id).await?))
}

/// Read a finished backtest's report
#[utoipa::path(get, path = "/v1/backtests/{id}/report", tag = "backtests", params(("id" = String, Path)),
    responses((status = 200, description = "One offline page", body = String, content_type = "text/html")))]
pub async fn get_backtest_report(State(app): State<Arc<App>>, Id(id): Id) -> Answer {
    Ok(([(header::CONTENT_SECURITY_POLICY, REPORT_POLICY)], Html(app.jobs.report(&id).await?)).into_response())
}

/// Cancel a backtest, or forget one that has ended
#[utoipa::path(delete, path = "/v1/backtests/{id}", tag = "backtests", params(("id" = String, Path)),
    responses((status = 204, description = "Cancelled or forgotten")))]
pub async fn cancel_backtest(State(app): State<Arc<App>>, Id(id): Id, key: Key) -> Answer {
    app.jobs.cancel(&id, key.request()).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}
