//! `sbetc inspect`.

use std::io::Write;
use std::path::PathBuf;

use sbetc_base::text::counted;
use sbetc_base::text::csv_text;
use sbetc_prices::{self as prices, Panel, Rule, Series};
use serde_json::json;

use super::price_args::{JoinArgs, ReadArgs, read_files};
use super::spelling::spell;

#[derive(clap::Args)]
pub struct Args {
    /// Price files, folders of them, or - for stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print the joined closes as a plain CSV, which the example bots read
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    reading: ReadArgs,
    #[command(flatten, next_help_heading = "With --csv")]
    joining: JoinArgs,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    if args.csv {
        return print_closes(&args.joining.panel(&args.files, &args.reading, None)?);
    }
    anyhow::ensure!(
        args.joining == JoinArgs::default(),
        "--assets, --join, --bar-interval, --from, --to and --features need --csv: without it, every asset is shown whole"
    );
    let (mut out, mut assets) = (std::io::stdout().lock(), Vec::new());
    for Series { name, file, bars, half_spread, layout, rules, notes, .. } in
        prices::read(&read_files(&args.files)?, &args.reading.options())?
    {
        let rules: Vec<&str> = rules.into_iter().map(Rule::name).collect();
        let notes: Vec<String> = notes.iter().map(|note| spell(note)).collect();
        let rows = bars.times.len();
        let [first, last] = [0, rows - 1].map(|index| (bars.times[index], bars.closes[index]));
        if args.json {
            let [first, last] = [first, last].map(|(time, close)| json!({"time": time, "close": close}));
            assets.push(json!({"name": name, "file": file, "rows": rows, "first": first, "last": last, "half_spread": half_spread, "layout": layout, "rules": rules, "notes": notes}));
        } else {
            writeln!(
                out,
                "{name}: {}, from {} at {} to {} at {}\n  {file}: {layout}\n  rules: {}",
                counted(rows, "row"),
                first.1,
                first.0,
                last.1,
                last.0,
                rules.join(", ")
            )?;
            notes.iter().try_for_each(|note| writeln!(out, "  note: {note}"))?;
        }
    }
    if args.json {
        writeln!(out, "{}", json!({"assets": assets}))?;
    }
    Ok(())
}

fn print_closes(panel: &Panel) -> anyhow::Result<()> {
    let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    table.serialize((
        "time",
        panel.assets.iter().chain(&panel.feature_names).map(|name| csv_text(name)).collect::<Vec<_>>(),
    ))?;
    let (assets, features) = (panel.assets.len(), panel.feature_names.len());
    for (row, time) in panel.times.iter().enumerate() {
        table.serialize((
            time,
            &panel.closes[row * assets..][..assets],
            &panel.features[row * features..][..features],
        ))?;
    }
    Ok(std::io::stdout().write_all(&table.into_inner()?)?)
}
