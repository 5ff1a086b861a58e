//! The flags that name price files.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::builder::{PossibleValue, TypedValueParser};
use sbetc_base::text::{counted, quoted};
use sbetc_base::time::{BarInterval, Time};
use sbetc_prices::{
    self as prices, AssetFeatureFile, BenchmarkSource, Closes, DateOrder, Decimal, FeatureFiles, Join, MAX_FILE_BYTES,
    Panel, PriceFile, ReadOptions, Returns, RewardTable, Selection, is_price_file_name,
};

use super::choices::one_of;
use super::spelling::spell;

const MAX_FOLDER_FILES: usize = 100_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Price files", group(clap::ArgGroup::new("priced").args(["files", "prices"]).conflicts_with("simulated")))]
pub struct PriceArgs {
    /// The same as --prices
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// One file per asset, a wide file, or a long file with a symbol column; also a folder, or - for stdin
    #[arg(long, num_args = 1.., value_name = "FILE")]
    prices: Vec<PathBuf>,
    #[command(flatten)]
    joining: JoinArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

#[derive(clap::Args, Default, PartialEq)]
pub struct JoinArgs {
    /// The assets to use, in this order [default: all]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    assets: Vec<String>,
    /// Keep the times at which all assets have a close, or any has [default: all]
    #[arg(long, value_parser = joins())]
    join: Option<Join>,
    /// The length of a bar, such as 5m or 1d: join bars by the round that they fall in, not by their exact stamps
    #[arg(long, value_name = "LENGTH")]
    bar_interval: Option<BarInterval>,
    /// The first year, month, day or time to use, such as 2020 or 2020-03-01
    #[arg(long, value_name = "TIME", value_parser = Time::parse_start)]
    from: Option<Time>,
    /// The last year, month, day or time to use
    #[arg(long, value_name = "TIME", value_parser = Time::parse_end)]
    to: Option<Time>,
    /// Side inputs: files with a time column and columns of numbers, each stamped when it became known
    #[arg(long, num_args = 1.., value_name = "FILE")]
    features: Vec<PathBuf>,
    /// With --portfolio: an input that each asset has its own value of, in a file with a column for each asset
    #[arg(long, value_name = "NAME=FILE", value_parser = named_file)]
    asset_feature: Vec<(String, PathBuf)>,
}

#[derive(clap::Args, Default, PartialEq)]
pub struct ReadArgs {
    /// How to read dates such as 01/02/2024
    #[arg(long, value_name = "ORDER", value_parser = date_orders())]
    date_order: Option<DateOrder>,
    /// The decimal mark of prices such as 1,234
    #[arg(long, value_name = "MARK", value_parser = decimal_marks())]
    decimal: Option<Decimal>,
    /// The price column, by header or by number from 1
    #[arg(long, value_name = "NAME|N")]
    column: Option<String>,
    /// The sheet to read of a workbook [default: all that hold prices]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The files hold returns of this kind, not prices
    #[arg(long, value_name = "KIND", value_parser = kinds_of_returns())]
    returns: Option<Returns>,
    /// Whether the closes already allow for the splits, dividends and rolls in their files [default: judged from them]
    #[arg(long, value_name = "KIND", value_parser = kinds_of_closes(), conflicts_with = "returns")]
    closes: Option<Closes>,
}

fn named_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    let (name, path) = text.split_once('=').ok_or("give a name and a file, such as carry=carry.csv")?;
    Ok((name.to_owned(), path.into()))
}

fn date_orders() -> impl TypedValueParser<Value = DateOrder> {
    one_of([("dmy".into(), DateOrder::Dmy), ("mdy".into(), DateOrder::Mdy), ("ymd".into(), DateOrder::Ymd)])
}

fn decimal_marks() -> impl TypedValueParser<Value = Decimal> {
    one_of([
        (PossibleValue::new("point").aliases([".", "dot"]), Decimal::Point),
        (PossibleValue::new("comma").alias(","), Decimal::Comma),
    ])
}

fn kinds_of_returns() -> impl TypedValueParser<Value = Returns> {
    one_of([
        (PossibleValue::new("simple").help("0.01 is a gain of 1%"), Returns::Simple),
        (PossibleValue::new("log").help("The natural logarithm of each price over the one before"), Returns::Log),
        (PossibleValue::new("percent").help("1 is a gain of 1%"), Returns::Percent),
    ])
}

fn kinds_of_closes() -> impl TypedValueParser<Value = Closes> {
    one_of([("raw".into(), Closes::Raw), ("adjusted".into(), Closes::Adjusted)])
}

fn joins() -> impl TypedValueParser<Value = Join> {
    one_of([("all".into(), Join::All), ("any".into(), Join::Any)])
}

impl PriceArgs {
    fn paths(&self) -> &[PathBuf] {
        if self.prices.is_empty() { &self.files } else { &self.prices }
    }

    /// The joined prices; `None` without `--prices`.
    pub fn panel(&self, benchmark: Option<&BenchmarkSource>) -> anyhow::Result<Option<Panel>> {
        if self.paths().is_empty() {
            ensure!(
                self.joining == JoinArgs::default() && self.reading == ReadArgs::default(),
                "--assets, --join, --bar-interval, --from, --to, --features, --asset-feature, --date-order, --decimal, \
                 --column, --sheet, --returns and --closes need --prices; a market names its assets in its JSON"
            );
            return Ok(None);
        }
        self.joining.panel(self.paths(), &self.reading, benchmark).map(Some)
    }

    /// Reads a general bandit's table with these flags, and sends the reader's notes to stderr.
    pub fn reward_table(&self, rewards: &[PathBuf]) -> anyhow::Result<RewardTable> {
        let (features, selection) = (self.joining.feature_files()?, self.joining.selection());
        let table = prices::load_rewards(&read_files(rewards)?, &features, &selection, &self.reading.options())?;
        tell_notes(&table.notes);
        Ok(table)
    }

    /// Whether writing to `path` would replace one of these flags' inputs, or of `others`.
    pub fn reads(&self, path: &Path, others: &[PathBuf]) -> bool {
        let of_assets = self.joining.asset_feature.iter().map(|(_, path)| path);
        let mut inputs = self.paths().iter().chain(&self.joining.features).chain(of_assets).chain(others);
        let Ok(path) = path.canonicalize() else { return false };
        let is_price_file = path.file_name().is_some_and(|name| is_price_file_name(&name.to_string_lossy()));
        inputs.any(|input| {
            input.canonicalize().is_ok_and(|input| input == path || (is_price_file && path.starts_with(input)))
        })
    }
}

impl JoinArgs {
    /// Sends the reader's notes to stderr.
    pub fn panel(
        &self,
        prices: &[PathBuf],
        reading: &ReadArgs,
        benchmark: Option<&BenchmarkSource>,
    ) -> anyhow::Result<Panel> {
        let (files, features) = (read_files(prices)?, self.feature_files()?);
        let panel = prices::load_with_benchmark(&files, &features, benchmark, &self.selection(), &reading.options())?;
        tell_notes(&panel.notes);
        Ok(panel)
    }

    fn selection(&self) -> Selection {
        let Self { join, from, to, bar_interval, .. } = *self;
        Selection { assets: self.assets.clone(), join: join.unwrap_or_default(), from, to, bar_interval }
    }

    fn feature_files(&self) -> anyhow::Result<FeatureFiles> {
        let of_asset = |(name, path): &(String, PathBuf)| {
            Ok(AssetFeatureFile { name: name.clone(), file: read_file(path.display().to_string(), File::open(path))? })
        };
        let of_assets = self.asset_feature.iter().map(of_asset).collect::<anyhow::Result<_>>()?;
        Ok(FeatureFiles { shared: read_files(&self.features)?, of_assets })
    }
}

fn tell_notes(notes: &[String]) {
    notes.iter().for_each(|note| super::tell(format_args!("note: {}", spell(note))));
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        let Self { date_order, decimal, returns, closes, .. } = *self;
        let (column, sheet) = (self.column.clone(), self.sheet.clone());
        ReadOptions { date_order, decimal, column, sheet, returns, closes, max_bytes: None }
    }
}

/// A folder stands for the price files below it, and `-` for standard input.
pub fn read_files(paths: &[PathBuf]) -> anyhow::Result<Vec<PriceFile>> {
    let mut files = Vec::new();
    for path in paths {
        if path.as_os_str() == "-" {
            files.push(read_file("stdin".into(), Ok(io::stdin()))?);
            continue;
        }
        let found = if path.is_dir() { files_below(path)? } else { vec![path.clone()] };
        ensure!(!found.is_empty(), "{} holds no price file, such as one that ends in .csv or .parquet", path.display());
        for path in found {
            let is_too_large = path.metadata().is_ok_and(|file| file.len() > MAX_FILE_BYTES as u64);
            ensure!(!is_too_large, "{}: it is over the limit of {} MiB", path.display(), MAX_FILE_BYTES >> 20);
            files.push(read_file(path.display().to_string(), File::open(&path))?);
        }
    }
    Ok(files)
}

/// What is not a file is taken for an asset's name.
pub fn read_benchmark(given: &Path) -> anyhow::Result<BenchmarkSource> {
    let name = given.display().to_string();
    if !given.exists() || given.is_dir() {
        return Ok(BenchmarkSource::Asset(name));
    }
    read_file(name, File::open(given)).map(BenchmarkSource::File)
}

/// A pipe need never end, so it is cut just past the limit, which the reader then refuses.
fn read_file(name: String, source: io::Result<impl Read>) -> anyhow::Result<PriceFile> {
    let mut bytes = Vec::new();
    let outcome = source.and_then(|source| source.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    outcome.with_context(|| format!("cannot read {name}"))?;
    Ok(PriceFile { name, bytes })
}

/// In order of name. Links to folders are not followed, since they can form a loop.
fn files_below(root: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let (mut folders, mut files, mut others) = (vec![root.to_owned()], Vec::new(), Vec::new());
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            match entry.file_type()?.is_dir() {
                _ if name.starts_with('.') || name == "__MACOSX" => {}
                true => folders.push(entry.path()),
                false if is_price_file_name(&name) && entry.path().is_file() => files.push(entry.path()),
                false => others.push(name),
            }
        }
        ensure!(
            files.len() + folders.len() <= MAX_FOLDER_FILES,
            "{} holds over {MAX_FOLDER_FILES} files",
            root.display()
        );
    }
    if let Some(first) = others.iter().min() {
        let count = counted(others.len(), "file");
        super::tell(format_args!(
            "note: {}: left out {count} of other kinds, such as {}",
            root.display(),
            quoted(first)
        ));
    }
    files.sort();
    Ok(files)
}
