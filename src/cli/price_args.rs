//! The flags that name price files.

use std::path::PathBuf;

use anyhow::Context;

use crate::prices::{self, Panel, PriceFile, ReadOptions};

#[derive(clap::Args)]
#[command(next_help_heading = "Price files")]
pub struct PriceArgs {
    /// One file per asset, a wide file, or a long file with a symbol column
    #[arg(long, num_args = 1.., value_name = "FILE", conflicts_with = "simulated")]
    prices: Vec<PathBuf>,
    /// The assets to trade, in this order [default: all]
    #[arg(long, value_delimiter = ',', value_name = "A,B", requires = "prices")]
    assets: Vec<String>,
    #[command(flatten)]
    options: ReadOptions,
}

impl PriceArgs {
    /// The joined prices, with the reader's notes sent to stderr; `None` without `--prices`.
    pub fn panel(&self) -> anyhow::Result<Option<Panel>> {
        if self.prices.is_empty() {
            return Ok(None);
        }
        let panel = prices::load(&read_files(&self.prices)?, &self.assets, &self.options)?;
        panel.notes.iter().for_each(|note| super::tell(format_args!("note: {note}")));
        Ok(Some(panel))
    }
}

pub fn read_files(paths: &[PathBuf]) -> anyhow::Result<Vec<PriceFile>> {
    let read = |path: &PathBuf| {
        let name = path.display().to_string();
        Ok(PriceFile { bytes: std::fs::read(path).with_context(|| format!("cannot read {name}"))?, name })
    };
    paths.iter().map(read).collect()
}
