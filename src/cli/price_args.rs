//! The flags that name price files.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::prices::{self, Panel, PriceFile, ReadOptions};

#[derive(clap::Args)]
#[command(next_help_heading = "Price files")]
pub struct PriceArgs {
    /// One file per asset, a wide file, or a long file with a symbol column
    #[arg(long, num_args = 1.., value_name = "FILE", conflicts_with = "simulated")]
    prices: Vec<PathBuf>,
    /// The assets to trade, in this order [default: all]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    assets: Vec<String>,
    #[command(flatten)]
    options: ReadOptions,
}

impl PriceArgs {
    /// The joined prices; `None` without `--prices`.
    pub fn panel(&self) -> anyhow::Result<Option<Panel>> {
        if self.prices.is_empty() {
            let ReadOptions { date_order, decimal, column } = &self.options;
            ensure!(
                self.assets.is_empty() && date_order.is_none() && decimal.is_none() && column.is_none(),
                "--assets, --date-order, --decimal and --column need --prices; a market names its assets in its JSON"
            );
            return Ok(None);
        }
        read_panel(&self.prices, &self.assets, &self.options).map(Some)
    }

    pub fn reads(&self, path: &Path) -> bool {
        path.canonicalize()
            .is_ok_and(|path| self.prices.iter().any(|input| input.canonicalize().is_ok_and(|input| input == path)))
    }
}

/// Sends the reader's notes to stderr.
pub fn read_panel(paths: &[PathBuf], assets: &[String], options: &ReadOptions) -> anyhow::Result<Panel> {
    let panel = prices::load(&read_files(paths)?, assets, options)?;
    panel.notes.iter().for_each(|note| super::tell(format_args!("note: {note}")));
    Ok(panel)
}

pub fn read_files(paths: &[PathBuf]) -> anyhow::Result<Vec<PriceFile>> {
    let read = |path: &PathBuf| {
        let name = path.display().to_string();
        Ok(PriceFile { bytes: std::fs::read(path).with_context(|| format!("cannot read {name}"))?, name })
    };
    paths.iter().map(read).collect()
}
