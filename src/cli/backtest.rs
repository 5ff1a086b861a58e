//! `sbetc backtest`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValue, TypedValueParser};
use indicatif::ProgressBar;
use sbetc_backtest::{DEFAULT_ROUNDS, DEFAULT_RUNS, Fill, MarketBacktest, PriceBacktest, PriceOptions, Progress};
use sbetc_policy::PolicyKind;
use sbetc_report as report;

use super::backtest_files::{write_signals, write_weights};
use super::choices::{one_of, policies};
use super::game_args::GameArgs;
use super::market_args::MarketArgs;
use super::price_args::PriceArgs;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  sbetc backtest --prices AAPL.csv XOM.csv --cost 0.0005 --report report.html
  sbetc backtest --prices stocks.csv --join any --portfolio --fill-delay 1 --cost 0.0005
  sbetc backtest --market sde --runs 100 --policy sb-etc,adaptive
  sbetc backtest    # the paper's experiment")]
pub struct Args {
    /// The policies to compare [default: oracle,sb-etc,ucb, or sb-etc,adaptive on prices]
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = policies(&PolicyKind::ALL))]
    policy: Vec<PolicyKind>,
    /// Simulated paths
    #[arg(long, default_value_t = DEFAULT_RUNS, conflicts_with = "prices")]
    runs: u64,
    /// Rounds in each path
    #[arg(long, default_value_t = DEFAULT_ROUNDS, conflicts_with = "prices")]
    rounds: u64,
    /// Fixes the paths, and the verdict's bootstrap
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where orders fill, for prices [default: close]
    #[arg(long, value_parser = fills())]
    fill: Option<Fill>,
    /// How many settings you have tried on these prices, this one included; the verdict allows for them
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
    /// Print JSON rather than tables
    #[arg(long)]
    json: bool,
    /// Write an offline HTML report
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Write every round's arm, for prices
    #[arg(long, value_name = "OUT.csv")]
    signals: Option<PathBuf>,
    /// Write the weights advised at each bar's close, for one policy on prices
    #[arg(long, value_name = "OUT.csv")]
    weights: Option<PathBuf>,
    #[command(flatten)]
    game: GameArgs,
    #[command(flatten)]
    market: MarketArgs,
    #[command(flatten)]
    prices: PriceArgs,
}

fn fills() -> impl TypedValueParser<Value = Fill> {
    one_of([
        (PossibleValue::new("close").help("At the close that gave the signal"), Fill::Close),
        (PossibleValue::new("next-open").help("At the open of the next bar that traded"), Fill::NextOpen),
    ])
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (mut game, policies) = (args.game.options(), args.policy.clone());
    for output in args.signals.iter().chain(&args.weights).chain(&args.report) {
        ensure!(!args.prices.reads(output), "{} is one of the price files: write to another name", output.display());
    }
    let Some(panel) = args.prices.panel()? else {
        ensure!(
            args.signals.is_none() && args.weights.is_none() && args.fill.is_none() && args.trials.is_none(),
            "--signals, --weights, --fill and --trials need --prices"
        );
        let market = args.market.market()?;
        let options = game.for_market(policies, args.seed, &market)?;
        let backtest = MarketBacktest::new(market, args.runs, args.rounds, options)?;
        let result = with_progress(|progress| backtest.run(progress))?;
        return args.publish(&result, &result.warnings, report::market_text, report::market_html);
    };
    panel.drop_unused(&mut game.asset_costs);
    let options = game.for_backtest(policies, args.seed, &panel.assets)?;
    let price_options = PriceOptions { fill: args.fill.unwrap_or_default(), trials: args.trials.unwrap_or(1) };
    let backtest = PriceBacktest::new(panel, options, price_options)?;
    ensure!(
        args.weights.is_none() || backtest.policies().len() == 1,
        "--weights is for one policy: name it with --policy"
    );
    let result = with_progress(|progress| backtest.run(progress).transpose())??;
    if let Some(path) = &args.signals {
        write_signals(path, &result).with_context(|| format!("cannot write {}", path.display()))?;
    }
    if let Some(path) = &args.weights {
        write_weights(path, &result).with_context(|| format!("cannot write {}", path.display()))?;
    }
    args.publish(&result, &result.warnings, report::prices_text, report::prices_html)
}

impl Args {
    fn publish<T: serde::Serialize>(
        &self,
        result: &T,
        warnings: &[String],
        text: fn(&T) -> String,
        html: fn(&T) -> String,
    ) -> anyhow::Result<()> {
        warnings.iter().for_each(|warning| super::tell(format_args!("warning: {}", super::spelling::spell(warning))));
        let printed =
            writeln!(std::io::stdout(), "{}", if self.json { serde_json::to_string(result)? } else { text(result) });
        if let Some(path) = &self.report {
            std::fs::write(path, html(result)).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(printed?)
    }
}

fn with_progress<T>(work: impl FnOnce(&Progress) -> Option<T>) -> anyhow::Result<T> {
    let (progress, (working, finished)) = (&Progress::default(), channel::<()>());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let bar = ProgressBar::no_length();
            while finished.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                bar.set_length(progress.total());
                bar.set_position(progress.done());
            }
            bar.finish_and_clear();
        });
        let _working = working;
        work(progress).context("the backtest was cancelled")
    })
}
