//! `sbetc simulate`.

use std::io::{BufWriter, Write};

use anyhow::{Context, ensure};
use sbetc_backtest::DEFAULT_ROUNDS;
use sbetc_base::input::limits::PRICE_RANGE;
use sbetc_base::text::csv_text;
use sbetc_base::time::{BarInterval, NANOS_PER_SECOND, Time};
use sbetc_market::Simulator;
use sbetc_policy::{Arms, Game, Observation, Player, PolicyKind, Terms};

use super::market_args::MarketArgs;

/// Brings the built-in markets' returns down to the size of real ones.
const PRICE_SCALE: f64 = 0.001;
/// 2020-01-01T00:00:00Z.
const FIRST_BAR_EPOCH: i64 = 1_577_836_800;

#[derive(clap::Args)]
pub struct Args {
    /// Rows to print
    #[arg(long, default_value_t = DEFAULT_ROUNDS, value_parser = clap::value_parser!(u64).range(..=100_000_000))]
    rounds: u64,
    /// Fixes the path, which is a backtest's first run
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Add the oracle's prediction for each arm
    #[arg(long)]
    oracle: bool,
    /// Print a file of prices instead, with --scale 0.001 unless you give one
    #[arg(long, conflicts_with = "oracle")]
    as_prices: bool,
    /// With --as-prices: the time from one bar to the next, such as 1d
    #[arg(long, value_name = "LENGTH", default_value = "1m", requires = "as_prices")]
    bar_interval: BarInterval,
    #[command(flatten)]
    market: MarketArgs,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let market = args.market.market_or_scaled(args.as_prices.then_some(PRICE_SCALE))?;
    let (mut simulator, arms) = (Simulator::new(&market, args.seed, 0), Arms::of(&market, false));
    let game = Game { window: 1, features: market.feature_names().len(), ..Game::plain(arms, market.assets().len()) };
    let mut oracle =
        args.oracle.then(|| Player::new(PolicyKind::Oracle, &game, Terms::default(), Some(&market))).transpose()?;
    let features = if args.as_prices { &[] } else { market.feature_names() };
    let time_column = args.as_prices.then(|| "time".to_owned());
    let oracle_columns = (0..arms.count()).filter(|_| args.oracle).map(|arm| format!("oracle{arm}"));
    let time_of = |round: i64| {
        let nanos = round.checked_mul(args.bar_interval.nanos());
        let time = nanos.and_then(|nanos| nanos.checked_add(FIRST_BAR_EPOCH * NANOS_PER_SECOND)).map(Time);
        time.context("the bars would run past the year 2262: give fewer --rounds, or a shorter --bar-interval")
    };
    if args.as_prices {
        time_of(args.rounds as i64)?;
    }
    let mut header = csv::Writer::from_writer(Vec::new());
    header.write_record(
        time_column
            .into_iter()
            .chain(market.assets().iter().chain(features).map(|name| csv_text(name)))
            .chain(oracle_columns),
    )?;
    let mut out = BufWriter::new(std::io::stdout().lock());
    out.write_all(&header.into_inner()?)?;
    let joined = |values: &[f64]| values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",");
    if args.as_prices {
        let mut prices = vec![100.0; market.assets().len()];
        for round in 0..=args.rounds as i64 {
            ensure!(
                prices.iter().all(|price| PRICE_RANGE.contains(price)),
                "prices overflow at round {round}: give a smaller --scale"
            );
            writeln!(out, "{},{}", time_of(round)?, joined(&prices))?;
            simulator.advance(&market);
            prices.iter_mut().zip(simulator.context()).for_each(|(price, &change)| *price *= libm::exp(change));
        }
        return Ok(out.flush()?);
    }
    for _ in 0..args.rounds {
        simulator.advance(&market);
        write!(out, "{}", joined(simulator.context()))?;
        for value in simulator.features().iter().flatten() {
            write!(out, ",{value:?}")?;
        }
        if let Some(oracle) = &mut oracle {
            write!(out, ",{}", joined(oracle.predictions().unwrap_or_default()))?;
            oracle.follow(&Observation::simulated(&simulator), simulator.payoffs());
        }
        writeln!(out)?;
    }
    Ok(out.flush()?)
}
