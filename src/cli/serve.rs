//! `sbetc serve`.

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::num::NonZeroU16;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::builder::BoolishValueParser;
use clap::value_parser;
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};
use sbetc_base::input::limits::MAX_KEEP_ROUNDS;
use sbetc_http::{self as http, App, Limits};
use sbetc_service::webhooks::{AllowedHost, Webhooks};
use sbetc_service::{self as service, Jobs, Service, ServiceOptions};
use sbetc_store::{self as store, StoreOptions};
use sbetc_wire::{FeedRequest, SettingsRequest};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::keys::KeyArgs;
use super::tell;

const DEMO_INTERVAL_MS: u64 = 250;
const DEMO_KEEP_ROUNDS: u64 = 20_000;
const UPKEEP_INTERVAL: Duration = Duration::from_secs(2);
/// However many sessions are loaded, looking for idle ones takes at most a fiftieth of the time.
const REST_PER_UPKEEP: u32 = 49;
const EVENT_READS_AT_ONCE: usize = 2;
const SIGXFSZ: i32 = 25;

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  sbetc serve --demo")]
pub struct Args {
    /// The HOST:PORT to listen on; port 0 takes a free one
    #[arg(long, env = "SBETC_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDRESS")]
    listen: String,
    /// A SQLite file, `memory`, or a postgres:// URL
    #[arg(long, env = "SBETC_STORE", hide_env_values = true, default_value = "sbetc.db")]
    store: String,
    /// Start a self-running simulated session named `demo`
    #[arg(long, env = "SBETC_DEMO", value_parser = BoolishValueParser::new())]
    demo: bool,
    /// Delete all but this many of the latest rounds of each session that has no keep_rounds of its own [default: keep all]
    #[arg(long, env = "SBETC_KEEP_ROUNDS", value_name = "N", value_parser = value_parser!(u64).range(1..=MAX_KEEP_ROUNDS))]
    keep_rounds: Option<u64>,
    /// Open a SQLite store without first reading all of it for damage
    #[arg(long, env = "SBETC_SKIP_STORE_CHECK", value_parser = BoolishValueParser::new())]
    skip_store_check: bool,
    /// How log lines are written to stderr
    #[arg(long, env = "SBETC_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
    log_format: LogFormat,
    /// error, warn, info, or debug for every request
    #[arg(long, env = "SBETC_LOG_LEVEL", default_value = "info", value_name = "LEVEL")]
    log_level: tracing::Level,
    /// A HOST:PORT that webhooks may call; repeat it, or use commas
    #[arg(long, env = "SBETC_WEBHOOK_ALLOW", value_delimiter = ',', value_name = "HOST:PORT")]
    webhook_allow: Vec<AllowedHost>,
    #[command(flatten)]
    keys: KeyArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// The largest request body
    #[arg(long, env = "SBETC_MAX_BODY_MB", default_value_t = 32, value_parser = value_parser!(u16).range(1..))]
    max_body_mb: u16,
    /// The largest import or backtest upload
    #[arg(long, env = "SBETC_MAX_UPLOAD_MB", default_value_t = 256, value_parser = value_parser!(u16).range(1..))]
    max_upload_mb: u16,
    /// Sessions in the store
    #[arg(long, env = "SBETC_MAX_SESSIONS", default_value_t = 1_000_000)]
    max_sessions: u64,
    /// The estimated CPU time of one backtest
    #[arg(long, env = "SBETC_MAX_BACKTEST_SECONDS", default_value_t = 600)]
    max_backtest_seconds: u32,
    /// Open connections
    #[arg(long, env = "SBETC_MAX_CONNECTIONS", default_value_t = 10_000, value_parser = value_parser!(u32).range(1..))]
    max_connections: u32,
    /// Writes waiting for the store
    #[arg(long, env = "SBETC_MAX_QUEUED_WRITES", default_value_t = 8_192, value_parser = value_parser!(u32).range(1..))]
    max_queued_writes: u32,
    /// Connections to PostgreSQL [default: 16, or a third of the role's or the database's limit if that is less]
    #[arg(long, env = "SBETC_POOL_SIZE")]
    pool_size: Option<NonZeroU16>,
    /// How long a client may stall, or leave its connection idle
    #[arg(long, env = "SBETC_CLIENT_TIMEOUT_SECONDS", default_value_t = 30, value_parser = value_parser!(u32).range(1..))]
    client_timeout_seconds: u32,
    /// Sessions unused for this long leave memory
    #[arg(long, env = "SBETC_IDLE_SECONDS", default_value_t = 900)]
    idle_seconds: u32,
    /// Memory for loaded sessions; past it they are packed, and then the least recently used leave
    #[arg(long, env = "SBETC_CACHE_MB", default_value_t = 2_048)]
    cache_mb: u32,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    start_logging(args.log_format, args.log_level);
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(serve(args));
    // Whatever still runs was never acknowledged.
    runtime.shutdown_background();
    outcome
}

async fn serve(args: Args) -> anyhow::Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    // Handled, a file-size limit fails one commit rather than ending the process.
    let _file_too_large = signal(SignalKind::from_raw(SIGXFSZ))?;
    let limits = args.limits;
    rlimit::increase_nofile_limit(u64::from(limits.max_connections) * 2 + 256).ok();
    let metrics = start_metrics()?;
    let options = StoreOptions {
        max_sessions: limits.max_sessions,
        max_queued_writes: limits.max_queued_writes as usize,
        check_on_open: !args.skip_store_check,
        pool_size: limits.pool_size,
    };
    let listener = TcpListener::bind(&args.listen).await.with_context(|| {
        format!("cannot listen on {}: give --listen a free HOST:PORT, such as 127.0.0.1:8081", args.listen)
    })?;
    let address = listener.local_addr()?;
    let (access, made_key) = args.keys.access(address)?;
    let mut signalled = pin!(async {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    });
    let store = tokio::select! {
        opened = store::open(&args.store, options) => opened?,
        () = &mut signalled => return Ok(()),
    };
    let options = ServiceOptions { cache_bytes: (limits.cache_mb as usize) << 20, keep_rounds: args.keep_rounds };
    let service = Service::new(Arc::clone(&store), options);
    if args.demo {
        start_demo(&service).await.context("cannot start the demo session")?;
    }
    let (body_bytes, upload_bytes) = (usize::from(limits.max_body_mb) << 20, usize::from(limits.max_upload_mb) << 20);
    let app = Arc::new(App {
        service: Arc::clone(&service),
        jobs: Jobs::new(Arc::clone(&store), limits.max_backtest_seconds.into())?,
        webhooks: Webhooks::new(Arc::clone(&service), args.webhook_allow)?,
        access,
        limits: Limits {
            body_bytes,
            upload_bytes,
            connections: limits.max_connections as usize,
            client_timeout: Duration::from_secs(limits.client_timeout_seconds.into()),
        },
        body_budget: Arc::new(Semaphore::new(2 * upload_bytes.max(body_bytes))),
        event_reads: Semaphore::new(EVENT_READS_AT_ONCE),
        metrics: metrics.clone(),
        stopping: CancellationToken::new(),
        third_party_notices: include_str!("../../THIRD-PARTY-NOTICES.txt"),
    });
    announce(address, made_key);

    let upkeep = async {
        loop {
            let started = Instant::now();
            service.evict_idle(Duration::from_secs(limits.idle_seconds.into()));
            metrics.run_upkeep();
            tokio::time::sleep(UPKEEP_INTERVAL.max(started.elapsed() * REST_PER_UPKEEP)).await;
        }
    };
    let upgrade = async {
        Arc::clone(&service).upgrade_sessions().await;
        std::future::pending().await
    };
    let until_signalled = async {
        let _stop_server = app.stopping.clone().drop_guard();
        tokio::select! {
            () = signalled => {}
            () = app.stopping.cancelled() => {}
            () = upkeep => {}
            () = upgrade => {}
            () = Arc::clone(&service).keep_expiring() => {}
            () = store::keep_purging(&*store) => {}
            () = Arc::clone(&service).run_feeds() => {}
            () = Arc::clone(&service).keep_closing_rounds() => {}
            () = Arc::clone(&app.webhooks).dispatch(), if app.webhooks.may_call_any_host() => {}
        }
    };
    let serving = async {
        let _stop_upkeep = app.stopping.clone().drop_guard();
        http::serve(listener, Arc::clone(&app)).await
    };
    let (served, ()) = tokio::join!(serving, until_signalled);
    store.close().await;
    tracing::info!("stopped");
    served
}

async fn start_demo(service: &Arc<Service>) -> service::Result<()> {
    let feed = FeedRequest { interval_ms: Some(DEMO_INTERVAL_MS), ..FeedRequest::default() };
    // An earlier release's demo has kept all its rounds, and goes on doing so.
    let keep_rounds = match service.stored("demo").await {
        Ok(demo) => demo.first_settings().schedule.keep_rounds,
        Err(_) => Some(service.default_keep_rounds().unwrap_or(DEMO_KEEP_ROUNDS)),
    };
    let settings =
        SettingsRequest { id: Some("demo".into()), feed: Some(feed), keep_rounds, ..SettingsRequest::default() };
    match service.create(settings, None).await {
        Err(service::Error::OtherSettings(_)) => {
            tracing::warn!("the session `demo` has other settings, and is left as it is")
        }
        created => drop(created?),
    }
    Ok(())
}

fn announce(address: SocketAddr, made_key: Option<String>) {
    let url = if address.ip().is_unspecified() {
        format!("http://localhost:{}", address.port())
    } else {
        format!("http://{address}")
    };
    tracing::info!("listening on {url} with a dashboard at / and an API explorer at /docs");
    // Not through the log, which may be filtered out or shipped elsewhere.
    if let Some(key) = made_key {
        tell(format_args!(
            "No API key was given, so this run uses a new one. Set SBETC_API_KEY to keep a key across restarts.\n  \
             curl -H 'Authorization: Bearer {key}' {url}/v1/sessions\n  dashboard: {url}/#key={key}"
        ));
    }
}

fn start_logging(format: LogFormat, level: tracing::Level) {
    // Only the events of this program's own crates are kept, because the database driver would log each statement's values.
    let logs = tracing_subscriber::registry().with(Targets::new().with_target("sbetc", level));
    let lines =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    match format {
        LogFormat::Text => logs.with(lines.with_ansi(std::io::stderr().is_terminal())).init(),
        LogFormat::Json => logs.with(lines.json().flatten_event(true)).init(),
    }
}

fn start_metrics() -> anyhow::Result<PrometheusHandle> {
    Ok(PrometheusBuilder::new()
        .set_buckets(&[1.0, 4.0, 16.0, 64.0, 256.0, 1024.0])?
        .set_buckets_for_metric(
            Matcher::Suffix("seconds".into()),
            &[1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0],
        )?
        .install_recorder()?)
}
