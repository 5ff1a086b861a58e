//! Reads traders' price files. What a file leaves ambiguous is refused, never guessed.
//!
//! `formats` turns bytes into tables of text, `tables` sorts those out, and `layout` says what their columns are.
//! `series` reads each asset's bars with `cells`, and `stitch` joins one asset's files and contracts end to end.
//! `corporate_actions` or `compounding` then makes the closes that a holder earns by, and `join` puts the assets
//! side by side. `features` reads side inputs, and `rewards` the tables of a general bandit.

mod asset_features;
mod bars;
mod below_zero;
mod benchmark;
mod cells;
mod compounding;
mod corporate_actions;
mod days;
mod features;
mod file_names;
mod formats;
mod join;
mod layout;
mod names;
mod numbered_rows;
mod rewards;
mod rule;
mod series;
mod stitch;
mod table;
mod tables;

pub use asset_features::AssetFeatureFile;
pub use bars::Bars;
pub use benchmark::{Benchmark, BenchmarkSource};
pub use formats::{MAX_FILE_BYTES, is_price_file_name};
pub use rewards::{RewardTable, load_rewards};
pub use rule::Rule;
pub use series::Series;

use std::collections::BTreeMap;

use features::Rows;
use names::printable;
use sbetc_base::input::limits::PRICE_RANGE;
use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;
use sbetc_base::time::{BarInterval, Time};
use tables::Purpose;

/// A file's content. `name` is for messages and asset names; it is never opened.
pub struct PriceFile {
    pub name: String,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimal {
    Point,
    Comma,
}

/// How a file of returns writes a gain of one part in a hundred: as 0.01, as the logarithm of 1.01, or as 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Returns {
    Simple,
    Log,
    Percent,
}

/// Whether a file's closes are adjusted for the splits, dividends and rolls that it lists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Closes {
    Raw,
    Adjusted,
}

/// Settles what a file leaves ambiguous.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReadOptions {
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    /// The price column, by header or by number from 1. Feature files ignore it.
    pub column: Option<String>,
    /// The sheet to read of each workbook. A workbook of features that lacks it is read whole.
    pub sheet: Option<String>,
    /// The price files hold returns. Feature files ignore it, as they do `closes`.
    pub returns: Option<Returns>,
    pub closes: Option<Closes>,
    /// For a server: a limit on the files' size once unpacked, below the reader's own.
    pub max_bytes: Option<usize>,
}

/// Which times a panel keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Join {
    /// Those at which every asset has a close.
    #[default]
    All,
    /// Those at which some asset has one.
    Any,
}

/// The part of the files to use.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    /// In the panel's order; all of them if empty.
    pub assets: Vec<String>,
    pub join: Join,
    /// Inclusive, as `to` is.
    pub from: Option<Time>,
    pub to: Option<Time>,
    /// Bars are joined by the rounds of this length that they fall in, and not by their exact stamps.
    pub bar_interval: Option<BarInterval>,
}

/// Several assets' bars on one list of times, oldest first.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub assets: Vec<String>,
    pub times: Vec<Time>,
    /// One row of `assets.len()` per time. Under [`Join::All`] none is missing.
    pub closes: Vec<Option<f64>>,
    /// Like `closes`, and adjusted as they are; empty if no asset has any.
    pub opens: Vec<Option<f64>>,
    /// Like `closes`; empty if no asset has any.
    pub volumes: Vec<Option<f64>>,
    pub feature_names: Vec<String>,
    /// One row of `feature_names.len()` per time: the latest values at or before it.
    pub features: Vec<Option<f64>>,
    pub asset_feature_names: Vec<String>,
    /// Like `features`, with each row holding each asset's values in turn.
    pub asset_features: Vec<Option<f64>>,
    /// Per asset, the median half spread as a fraction of the mid, if its file has a bid and an ask.
    pub half_spreads: Vec<Option<f64>>,
    /// Per asset, whether the scale of its closes depends on the span of its files: see [`Series::is_rescaled`].
    pub are_rescaled: Vec<bool>,
    /// Whether a market's next prices would follow on from the last closes.
    pub ends_at_traded_prices: bool,
    pub bar_interval: Option<BarInterval>,
    /// In these rounds, one asset's close was gone by the time of another's.
    pub rounds_ending_apart: usize,
    /// The files' other assets, which were not chosen or have no bar in the period.
    pub unused_assets: Vec<String>,
    pub benchmark: Option<Benchmark>,
    /// Dropped rows, duplicates, gaps and suspect jumps, in plain words.
    pub notes: Vec<String>,
}

/// The files of side inputs.
#[derive(Default)]
pub struct FeatureFiles {
    pub shared: Vec<PriceFile>,
    pub of_assets: Vec<AssetFeatureFile>,
}

impl Panel {
    /// Drops the entries of unused assets, so that one list of costs serves any part of the files.
    pub fn drop_unused<T>(&self, by_asset: &mut BTreeMap<String, T>) {
        for name in &self.unused_assets {
            by_asset.remove(name);
        }
    }

    /// Refuses to fill orders at closes that were gone before their round was complete.
    pub fn check_fill_delay(&self, fill_delay: usize) -> Result<(), Invalid> {
        // A few odd stamps cannot make a result.
        const MOST_ROUNDS_APART: f64 = 0.01;
        require!(
            fill_delay > 0 || self.rounds_ending_apart as f64 <= MOST_ROUNDS_APART * self.times.len() as f64,
            "with this `bar_interval`, the assets' bars end at different times in {} of the {} rounds, so the earlier \
             close can no longer be traded when the signal comes: set `fill_delay` to 1, or use shorter bars",
            self.rounds_ending_apart,
            self.times.len()
        );
        Ok(())
    }

    pub fn values_per_bar(&self) -> usize {
        self.assets.len() * (1 + self.asset_feature_names.len()) + self.feature_names.len()
    }

    pub fn features_at(&self, bar: usize) -> &[Option<f64>] {
        &self.features[bar * self.feature_names.len()..][..self.feature_names.len()]
    }

    pub fn asset_features_at(&self, bar: usize) -> &[Option<f64>] {
        let width = self.assets.len() * self.asset_feature_names.len();
        &self.asset_features[bar * width..][..width]
    }
}

/// Reads the files and joins the selected assets, and every feature, on time.
pub fn load(
    prices: &[PriceFile],
    features: &FeatureFiles,
    selection: &Selection,
    options: &ReadOptions,
) -> Result<Panel, Invalid> {
    load_with_benchmark(prices, features, None, selection, options)
}

pub fn load_with_benchmark(
    prices: &[PriceFile],
    features: &FeatureFiles,
    benchmark: Option<&BenchmarkSource>,
    selection: &Selection,
    options: &ReadOptions,
) -> Result<Panel, Invalid> {
    let (all, has_sheet) = read_with_sides(prices, options, &selection.assets)?;
    let (shared, of_assets) =
        (features::read(&features.shared, options, Rows::Timed)?, asset_features::read(&features.of_assets, options)?);
    check_sheet(options, has_sheet || shared.has_sheet || of_assets.iter().any(|feature| feature.has_sheet))?;
    let benchmark = benchmark.map(|source| source.series(&all, options)).transpose()?;
    let interval = selection.bar_interval.filter(|_| benchmark.is_some());
    let shifts = interval.map(|interval| benchmark::shifts_from_dates(&all, interval)).unwrap_or_default();
    let panel = join::join(all, &shared, &of_assets, selection)?;
    let shift = panel.assets.iter().find_map(|asset| shifts.get(asset)).copied().unwrap_or(0);
    let benchmark = benchmark.map(|series| Benchmark::on_times_of(&panel, shift, &series)).transpose()?;
    Ok(Panel { benchmark, ..panel })
}

/// Every asset in the files.
pub fn read(files: &[PriceFile], options: &ReadOptions) -> Result<Vec<Series>, Invalid> {
    let (all, has_sheet) = read_with_sides(files, options, &[])?;
    check_sheet(options, has_sheet)?;
    if all.iter().all(|series| series.below_zero.is_some()) {
        all.iter().try_for_each(|series| below_zero::refuse(series, None, None))?;
    }
    Ok(all)
}

/// Also the bids and asks that `wanted` names. Returns with them whether any file had the sheet that `options` names.
fn read_with_sides(
    files: &[PriceFile],
    options: &ReadOptions,
    wanted: &[String],
) -> Result<(Vec<Series>, bool), Invalid> {
    require!(
        options.returns.is_none() || options.closes.is_none(),
        "`closes` is for prices, and does not go with `returns`"
    );
    let mut stitcher = stitch::Stitcher::default();
    let has_sheet = tables::each(files, options, Purpose::Prices, &mut |source, table| {
        series::read(source, table, options, wanted)?.into_iter().try_for_each(|part| stitcher.add(part))
    })?;
    let mut all = stitcher.finish(wanted);
    all.iter_mut().try_for_each(|series| adjust(series, options).map_err(|cause| cause.at(&series.file)))?;
    days::align(&mut all);
    Ok((all, has_sheet))
}

/// Makes the closes those whose changes a holder earns.
fn adjust(series: &mut Series, options: &ReadOptions) -> Result<(), Invalid> {
    if options.returns.is_some() {
        compounding::compound(series)?;
    } else {
        compounding::refuse_gains(series)?;
        corporate_actions::apply(series, options.closes);
    }
    let mut prices = series.bars.closes.iter().chain(series.bars.opens.iter().flatten());
    require!(
        !series.is_rescaled() || prices.all(|price| PRICE_RANGE.contains(price)),
        "the returns, splits or rolls of {} take its prices outside {:e} to {:e}: check their units",
        quoted(&series.name),
        PRICE_RANGE.start(),
        PRICE_RANGE.end()
    );
    Ok(())
}

fn check_sheet(options: &ReadOptions, is_found: bool) -> Result<(), Invalid> {
    match &options.sheet {
        Some(name) if !is_found => {
            Err(Invalid::new(format!("`sheet` is {}, but no file is a workbook with that sheet", quoted(name))))
        }
        _ => Ok(()),
    }
}

/// The upper one, of an even number of values.
fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// A fault in a file, which the caller names.
fn fault(line: u32, cause: impl std::fmt::Display) -> Invalid {
    Invalid::new(format!("line {line}: {cause}"))
}
