//! `sbetc feed`: plays a simulated market or price files against a running server.

use indicatif::ProgressBar;
use sbetc_backtest::DEFAULT_ROUNDS;
use sbetc_market::{Market, Simulator};
use sbetc_policy::{Arms, PolicyKind};
use sbetc_report::SIMULATION_CAVEAT;
use sbetc_service::random_hex;
use sbetc_wire::{Features, SettingsRequest, StepRequest, Values};

use super::alert_tally::AlertTally;
use super::answers::{ClosedRound, Session};
use super::choices::policies;
use super::client::{Client, ServerArgs, block_on};
use super::feed_prices::PriceFeed;
use super::game_args::GameArgs;
use super::market_args::MarketArgs;
use super::price_args::PriceArgs;
use super::tell;
use super::terminal::{print_lines, printable};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sbetc feed --market paper --rounds 1000\n  sbetc feed --prices prices.csv --policy adaptive --cost 5bp\n  sbetc feed --prices history.csv --policy adaptive --session live --warm-up"
)]
pub struct Args {
    #[command(flatten)]
    server: ServerArgs,
    /// The session to create or resume [default: a new one]
    #[arg(long, visible_alias = "id", value_name = "ID")]
    session: Option<String>,
    /// The learner; a portfolio's is adaptive
    #[arg(long, default_value = "sb-etc", default_value_if("portfolio", "true", "adaptive"), value_parser = policies(&[PolicyKind::SbEtc, PolicyKind::Adaptive, PolicyKind::Ucb]))]
    policy: PolicyKind,
    /// Stop after this round [default: 10,000 simulated rounds, or every price]
    #[arg(long)]
    rounds: Option<u64>,
    /// Learn the prices as history: the session stays flat, with no costs, totals or evidence
    #[arg(long, requires = "priced", conflicts_with = "simulated")]
    warm_up: bool,
    /// The simulated path
    #[arg(long, default_value_t = 1, conflicts_with = "priced")]
    seed: u64,
    /// Keep only this many of the new session's latest rounds [default: the server's]
    #[arg(long, value_name = "N")]
    keep_rounds: Option<u64>,
    /// How long to keep retrying a server that does not answer
    #[arg(long, default_value_t = 30, value_name = "SECONDS")]
    retry_seconds: u64,
    #[command(flatten)]
    game: GameArgs,
    #[command(flatten)]
    market: MarketArgs,
    #[command(flatten)]
    prices: PriceArgs,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let id = args.session.map_or_else(|| random_hex::<4>().map(|suffix| format!("feed-{suffix}")), Ok)?;
    let mut settings = SettingsRequest {
        id: Some(id.clone()),
        policy: Some(args.policy),
        keep_rounds: args.keep_rounds,
        ..SettingsRequest::default()
    }
    .with(args.game.options());
    let (client, path, mut alerts) =
        (args.server.client(args.retry_seconds)?, format!("/v1/sessions/{id}"), AlertTally::default());
    let played = block_on(async {
        if let Some(panel) = args.prices.panel(None)? {
            (settings.assets, settings.features) = (Some(panel.assets.clone()), panel.feature_names.clone());
            settings.asset_features = panel.asset_feature_names.clone();
            settings.bar_interval = panel.bar_interval;
            if !args.warm_up {
                panel.check_fill_delay(settings.fill_delay.unwrap_or(0))?;
            }
            panel.drop_unused(&mut settings.asset_costs);
            let session = client.post("/v1/sessions", &settings).await?;
            let feed = PriceFeed { client: &client, path: &path, panel: &panel, warm_up: args.warm_up };
            feed.play(session, args.rounds, &mut alerts).await?;
        } else {
            let (market, rounds) = (args.market.market()?, args.rounds.unwrap_or(DEFAULT_ROUNDS));
            tell(format_args!("note: no --prices were given, so these bars are simulated. {SIMULATION_CAVEAT}"));
            play_market(&client, &path, settings, &market, args.seed, rounds).await?;
        }
        client.get::<Session>(&path).await
    });
    alerts.lines().for_each(|line| tell(format_args!("warning: {}", printable(&line))));
    let session = played?;
    alerts.other_warnings(&session).for_each(|warning| tell(format_args!("warning: {}", printable(warning))));
    let (rounds, totals) = (session.summary.rounds, session.totals_in_words());
    let first = [format!("session {id}: {rounds} rounds, {totals}")];
    let last = [session.evidence, format!("signal: {}", session.signal)];
    print_lines(first.into_iter().chain(session.account.map(|account| account.to_string())).chain(last))
}

/// A resumed session is sent its last recorded context again, which it refuses if the market differs.
async fn play_market(
    client: &Client,
    path: &str,
    mut settings: SettingsRequest,
    market: &Market,
    seed: u64,
    rounds: u64,
) -> anyhow::Result<()> {
    match market.arm_names() {
        Some(arms) => (settings.arms, settings.context_dim) = (Some(arms.to_vec()), Some(market.assets().len())),
        None => settings.assets = Some(market.assets().to_vec()),
    }
    settings.features = market.feature_names().to_vec();
    let session: Session = client.post("/v1/sessions", &settings).await?;
    let (steps, recorded) = (format!("{path}/steps"), session.summary.rounds);
    let (arms, mut arm, mut simulator) =
        (Arms::of(market, settings.short), session.signal.arm, Simulator::new(market, seed, 0));
    let progress = ProgressBar::new(rounds);
    for round in 1..=rounds {
        simulator.advance(market);
        let context = Some(Values::InOrder(simulator.context().to_vec()));
        let features = Features::of(simulator.features());
        let step = StepRequest { round: Some(round), context, features, ..StepRequest::default() };
        if round == recorded && settings.assets.is_some() {
            client.post::<ClosedRound>(&steps, &step).await?;
        } else if round > recorded {
            anyhow::ensure!(arm < arms.count(), "the server advised arm {arm}, which the session does not have");
            // Otherwise the arm that is held is not the last signal's, and the session reads the reward off the context.
            let holds_the_signal = settings.portfolio.is_none() && settings.fill_delay.unwrap_or(0) == 0;
            let step = StepRequest { reward: holds_the_signal.then(|| arms.payoff(arm, simulator.payoffs())), ..step };
            arm = client.post::<ClosedRound>(&steps, &step).await?.signal.arm;
        }
        progress.set_position(round);
    }
    progress.finish_and_clear();
    Ok(())
}
