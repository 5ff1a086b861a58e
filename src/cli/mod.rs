//! The command line. Results go to stdout; progress and warnings to stderr.

mod alert_tally;
mod answers;
mod backtest;
mod backtest_files;
mod choices;
mod client;
mod completions;
mod feed;
mod feed_prices;
mod game_args;
mod inspect;
mod keys;
mod market_args;
mod price_args;
mod serve;
mod sessions;
mod simulate;
mod spelling;
mod terminal;
mod upkeep;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Live trading signals from a bandit that learns as the bars arrive.
#[derive(Parser)]
#[command(name = "sbetc", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the signal service and its dashboard
    Serve(serve::Args),
    /// Test policies on a simulated market or on your price files
    Backtest(backtest::Args),
    /// Print a simulated market's contexts as CSV
    Simulate(simulate::Args),
    /// Show how price files are read
    Inspect(inspect::Args),
    /// Play a simulated market or price files against a running server, as a bot would
    Feed(feed::Args),
    /// List, show, rewind, export, import and delete a running server's sessions
    Sessions(sessions::Args),
    /// Copy a SQLite store safely, even while it is in use
    Backup(upkeep::BackupArgs),
    /// Exit with 0 if the server on this machine answers
    Health(upkeep::HealthArgs),
    /// Print a script that lets a shell complete these commands
    Completions(completions::Args),
}

/// Runs the `sbetc` command with the process's arguments.
pub fn run() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Backtest(args) => backtest::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Feed(args) => feed::run(args),
        Command::Sessions(args) => sessions::run(args),
        Command::Backup(args) => upkeep::backup(args),
        Command::Health(args) => upkeep::health(args),
        Command::Completions(args) => completions::run(args),
    };
    match outcome {
        Err(error) if !reader_left(&error) => {
            tell(format_args!("error: {}", spelling::describe(&error)));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// `sbetc simulate | head` is not a failure.
fn reader_left(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic when stderr is closed.
fn tell(message: impl std::fmt::Display) {
    writeln!(io::stderr(), "{message}").ok();
}
