//! `sbetc backtest`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValue, TypedValueParser};
use indicatif::ProgressBar;
use sbetc_backtest::{
    DEFAULT_ROUNDS, DEFAULT_RUNS, Fill, MarketBacktest, PriceBacktest, PriceOptions, Progress, RewardBacktest,
};
use sbetc_policy::PolicyKind;
use sbetc_prices::Panel;
use sbetc_report as report;
use sbetc_wire::{SeriesEncoding, prices_json, rewards_json};

use super::backtest_files::{write_played_arms, write_signals, write_weights};
use super::choices::{one_of, policies};
use super::game_args::GameArgs;
use super::market_args::MarketArgs;
use super::price_args::{PriceArgs, read_benchmark};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  sbetc backtest AAPL.csv XOM.csv --cost 5bp --report report.html
  sbetc backtest stocks.csv --join any --portfolio --fill-delay 1 --cost 0.05% --benchmark SPY.csv
  sbetc backtest --rewards payouts.csv --features weather.csv
  sbetc backtest --market sde --runs 100 --policy sb-etc,adaptive
  sbetc backtest    # the paper's experiment")]
pub struct Args {
    /// The policies to compare. On rewards they are adaptive,ucb unless you name some, and sb-etc too with --features
    /// [default: oracle,sb-etc,ucb, or sb-etc,adaptive on prices]
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = policies(&PolicyKind::ALL))]
    policy: Vec<PolicyKind>,
    /// In place of prices: a general bandit's table, with a column for each arm and a row for each round
    #[arg(long, num_args = 1.., value_name = "FILE", conflicts_with_all = ["priced", "simulated", "runs", "rounds", "fill", "weights", "benchmark"])]
    rewards: Vec<PathBuf>,
    /// Simulated paths
    #[arg(long, default_value_t = DEFAULT_RUNS, conflicts_with = "priced")]
    runs: u64,
    /// Rounds in each path
    #[arg(long, default_value_t = DEFAULT_ROUNDS, conflicts_with = "priced")]
    rounds: u64,
    /// Fixes the paths, and the verdict's bootstrap
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where orders fill, for prices [default: close]
    #[arg(long, value_parser = fills())]
    fill: Option<Fill>,
    /// What alpha and beta are measured against: a price file, or an asset in the files [default: equal weights]
    #[arg(long, value_name = "FILE|ASSET")]
    benchmark: Option<PathBuf>,
    /// How many settings you have tried on these data, this one included; the verdict allows for them
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
    /// Print JSON rather than tables
    #[arg(long)]
    json: bool,
    /// With --json: add each bar's equity and weights, and the trades
    #[arg(long, value_name = "ENCODING", requires = "json", num_args = 0..=1, default_missing_value = "plain", value_parser = encodings())]
    series: Option<SeriesEncoding>,
    /// Print lines such as "progress: 0.42" to stderr, for another program to read
    #[arg(long)]
    progress: bool,
    /// Write an offline HTML report
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Write every round's arm, for prices or rewards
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

fn encodings() -> impl TypedValueParser<Value = SeriesEncoding> {
    one_of([
        (PossibleValue::new("plain").help("Each column is a list"), SeriesEncoding::Plain),
        (PossibleValue::new("base64").help("Each column is packed, which is quicker"), SeriesEncoding::Base64),
    ])
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let other_inputs: Vec<PathBuf> = args.rewards.iter().chain(&args.benchmark).cloned().collect();
    for output in args.signals.iter().chain(&args.weights).chain(&args.report) {
        let is_input = args.prices.reads(output, &other_inputs);
        ensure!(!is_input, "{} is one of the price files: write to another name", output.display());
    }
    if !args.rewards.is_empty() {
        return args.on_rewards();
    }
    let benchmark = args.benchmark.as_deref().map(read_benchmark).transpose()?;
    args.prices.panel(benchmark.as_ref())?.map_or_else(|| args.on_market(), |panel| args.on_prices(panel))
}

impl Args {
    fn on_market(&self) -> anyhow::Result<()> {
        ensure!(
            self.signals.is_none() && self.weights.is_none() && self.fill.is_none() && self.trials.is_none(),
            "--signals, --weights, --fill and --trials need --prices"
        );
        ensure!(self.benchmark.is_none(), "--benchmark needs --prices");
        ensure!(self.series.is_none(), "--series needs --prices or --rewards");
        let market = self.market.market()?;
        let options = self.game.options().for_market(self.policy.clone(), self.seed, &market)?;
        let backtest = MarketBacktest::new(market, self.runs, self.rounds, options)?;
        let result = self.with_progress(|progress| backtest.run(progress))?;
        self.publish(&result, &result, &result.warnings, report::market_text, report::market_html)
    }

    fn on_prices(&self, panel: Panel) -> anyhow::Result<()> {
        let mut game = self.game.options();
        panel.drop_unused(&mut game.asset_costs);
        let options = game.for_backtest(self.policy.clone(), self.seed, &panel.assets)?;
        let price_options = PriceOptions { fill: self.fill.unwrap_or_default(), trials: self.trials.unwrap_or(1) };
        let backtest = PriceBacktest::new(panel, options, price_options)?;
        ensure!(
            self.weights.is_none() || backtest.policies().len() == 1,
            "--weights is for one policy: name it with --policy"
        );
        let result = self.with_progress(|progress| backtest.run(progress).transpose())??;
        write_if_named(self.signals.as_deref(), |path| write_signals(path, &result))?;
        write_if_named(self.weights.as_deref(), |path| write_weights(path, &result))?;
        let json = prices_json(&result, self.series);
        self.publish(&result, &json, &result.warnings, report::prices_text, report::prices_html)
    }

    fn on_rewards(&self) -> anyhow::Result<()> {
        let options = self.game.options().for_backtest(self.policy.clone(), self.seed, &[])?;
        let backtest =
            RewardBacktest::new(self.prices.reward_table(&self.rewards)?, options, self.trials.unwrap_or(1))?;
        let result = self.with_progress(|progress| backtest.run(progress).transpose())??;
        write_if_named(self.signals.as_deref(), |path| write_played_arms(path, &result))?;
        let json = rewards_json(&result, self.series);
        self.publish(&result, &json, &result.warnings, report::rewards_text, report::rewards_html)
    }

    fn publish<T: Sync>(
        &self,
        result: &T,
        json: &impl serde::Serialize,
        warnings: &[String],
        text: fn(&T) -> String,
        html: fn(&T) -> String,
    ) -> anyhow::Result<()> {
        warnings.iter().for_each(|warning| super::tell(format_args!("warning: {}", super::spelling::spell(warning))));
        let print = || {
            let mut out = BufWriter::new(std::io::stdout().lock());
            if self.json {
                serde_json::to_writer(&mut out, json)?
            } else {
                out.write_all(text(result).as_bytes())?
            }
            writeln!(out).and_then(|()| out.flush())
        };
        let (report, mut written) = (self.report.as_deref(), Ok(()));
        // With a million bars, the report and the series each take a good part of a second.
        let printed = std::thread::scope(|scope| {
            scope.spawn(|| written = write_if_named(report, |path| Ok(std::fs::write(path, html(result))?)));
            print()
        });
        written?;
        Ok(printed?)
    }

    fn with_progress<T>(&self, work: impl FnOnce(&Progress) -> Option<T>) -> anyhow::Result<T> {
        let (progress, (working, finished), as_lines) = (&Progress::default(), channel::<()>(), self.progress);
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let bar = if as_lines { ProgressBar::hidden() } else { ProgressBar::no_length() };
                while finished.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                    bar.set_length(progress.total());
                    bar.set_position(progress.done());
                    if as_lines {
                        super::tell(format_args!("progress: {:.4}", progress.share()));
                    }
                }
                bar.finish_and_clear();
            });
            let _working = working;
            work(progress).context("the backtest was cancelled")
        })
    }
}

fn write_if_named(path: Option<&Path>, write: impl FnOnce(&Path) -> anyhow::Result<()>) -> anyhow::Result<()> {
    path.map_or(Ok(()), |path| write(path).with_context(|| format!("cannot write {}", path.display())))
}
