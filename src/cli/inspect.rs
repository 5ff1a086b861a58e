//! `sbetc inspect`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use super::price_args::read_files;
use crate::prices::{self, ReadOptions, Series};

#[derive(clap::Args)]
pub struct Args {
    /// Price files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: ReadOptions,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (mut out, mut assets) = (std::io::stdout().lock(), Vec::new());
    for Series { name, file, bars, layout, notes } in prices::read(&read_files(&args.files)?, &args.options)? {
        let (rows, first, last) = (bars.len(), bars[0], bars[bars.len() - 1]);
        if args.json {
            let [first, last] = [first, last].map(|(time, close)| json!({"time": time, "close": close}));
            assets.push(json!({"name": name, "file": file, "rows": rows, "first": first, "last": last, "layout": layout, "notes": notes}));
        } else {
            writeln!(
                out,
                "{name}: {rows} rows, from {} at {} to {} at {}\n  {file}: {layout}",
                first.1, first.0, last.1, last.0
            )?;
            notes.iter().try_for_each(|note| writeln!(out, "  note: {note}"))?;
        }
    }
    if args.json {
        writeln!(out, "{}", json!({"assets": assets}))?;
    }
    Ok(())
}
