//! Side inputs that each asset has its own value of: a time column, and a column for each asset.

use sbetc_base::input::limits::{MAX_ASSET_FEATURES, MAX_PORTFOLIO_ASSETS};
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::text::{counted, quoted};

use super::features::{self, Feature};
use super::{PriceFile, ReadOptions, file_names};

/// A file may have this many columns, of which the assets' own are used.
const MOST_COLUMNS: usize = 4 * MAX_PORTFOLIO_ASSETS;

pub struct AssetFeatureFile {
    pub name: String,
    pub file: PriceFile,
}

impl AssetFeatureFile {
    pub fn named_after(file: PriceFile) -> Self {
        Self { name: file_names::stem(&file.name).into(), file }
    }
}

pub struct AssetFeature {
    pub name: String,
    file: String,
    columns: Vec<Feature>,
    pub notes: Vec<String>,
    pub has_sheet: bool,
}

pub fn read(files: &[AssetFeatureFile], options: &ReadOptions) -> Result<Vec<AssetFeature>, Invalid> {
    if !files.is_empty() {
        check_names(
            "asset_features",
            &files.iter().map(|file| file.name.clone()).collect::<Vec<_>>(),
            MAX_ASSET_FEATURES,
        )?;
    }
    let read_one = |AssetFeatureFile { name, file }: &AssetFeatureFile| {
        let read = features::read_columns(
            std::slice::from_ref(file),
            options,
            features::Rows::Timed,
            "asset_features",
            MOST_COLUMNS,
        )?;
        Ok(AssetFeature {
            name: name.clone(),
            file: file.name.clone(),
            columns: read.all,
            notes: read.notes,
            has_sheet: read.has_sheet,
        })
    };
    files.iter().map(read_one).collect()
}

impl AssetFeature {
    /// Returns each asset's column, and a note if some have none. A long file's columns are named `SYMBOL_header`.
    pub fn columns_of(&self, assets: &[String]) -> Result<(Vec<Option<&Feature>>, Option<String>), Invalid> {
        let column_of = |asset: &String| {
            let find = |matches: &dyn Fn(&str) -> bool| self.columns.iter().find(|column| matches(&column.name));
            (find(&|name| name == asset).or_else(|| find(&|name| name.eq_ignore_ascii_case(asset))))
                .or_else(|| find(&|name| name.eq_ignore_ascii_case(&format!("{asset}_{}", self.name))))
        };
        let columns: Vec<_> = assets.iter().map(column_of).collect();
        let lacking: Vec<&String> =
            assets.iter().zip(&columns).filter(|(_, column)| column.is_none()).map(|pair| pair.0).collect();
        require!(
            lacking.len() < assets.len(),
            "`asset_features`: {} has no column for any asset, such as {}: its first is {}",
            self.file,
            quoted(&assets[0]),
            quoted(self.columns.first().map_or("", |column| &column.name))
        );
        let note = lacking.first().map(|first| {
            format!(
                "{}: it has no column for {}, such as {}",
                self.file,
                counted(lacking.len(), "asset"),
                quoted(first)
            )
        });
        Ok((columns, note))
    }
}
