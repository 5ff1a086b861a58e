//! Reads traders' price files. What a file leaves ambiguous is refused, never guessed.
//!
//! `formats` turns bytes into tables of text, and `layout` says what their columns are. `series` reads each asset's
//! bars with `cells`, `stitch` joins one asset's files end to end, and `join` puts the assets side by side.

mod asset_features;
mod bars;
mod cells;
mod days;
mod features;
mod file_names;
mod formats;
mod join;
mod layout;
mod series;
mod stitch;
mod table;

pub use asset_features::AssetFeatureFile;
pub use bars::Bars;
pub use formats::{MAX_FILE_BYTES, is_price_file_name};
pub use series::Series;

use sbetc_base::input::Invalid;
use sbetc_base::time::Time;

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

/// Settles what a file leaves ambiguous.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReadOptions {
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    /// The price column, by header or by number from 1. Feature files ignore it.
    pub column: Option<String>,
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
    let all = read_with_sides(prices, options, &selection.assets)?;
    let (shared, of_assets) =
        (features::read(&features.shared, options)?, asset_features::read(&features.of_assets, options)?);
    join::join(all, &shared, &of_assets, selection)
}

/// Every asset in the files.
pub fn read(files: &[PriceFile], options: &ReadOptions) -> Result<Vec<Series>, Invalid> {
    read_with_sides(files, options, &[])
}

/// Also the bids and asks that `wanted` names.
fn read_with_sides(files: &[PriceFile], options: &ReadOptions, wanted: &[String]) -> Result<Vec<Series>, Invalid> {
    let mut stitcher = stitch::Stitcher::default();
    formats::each_table(files, options, &mut |source, table| {
        series::read(source, table, options, wanted)?.into_iter().try_for_each(|part| stitcher.add(part))
    })?;
    let mut all = stitcher.finish();
    days::align(&mut all);
    Ok(all)
}

/// A file's own text as a name: no control characters, and at most so many others.
fn printable(text: &str, most: usize) -> String {
    text.chars().filter(|c| !c.is_control()).take(most).collect()
}

/// A fault in a file, which the caller names.
fn fault(line: u32, cause: impl std::fmt::Display) -> Invalid {
    Invalid::new(format!("line {line}: {cause}"))
}
