//! Each asset's bars, as read from a table.

mod gather;

use std::collections::BTreeMap;

use sbetc_base::input::limits::MAX_NAME_CHARS;
use sbetc_base::input::{Invalid, require};
use sbetc_base::text::{counted, quoted};
use sbetc_base::time::Time;

use super::bars::{Bars, time_order};
use super::below_zero::{self, BelowZero};
use super::cells::numbers::is_missing;
use super::corporate_actions::Actions;
use super::formats::Source;
use super::layout::quotes::{self, Price, Quote, Quotes};
use super::layout::{Frame, returns};
use super::table::Table;
use super::{Closes, Decimal, ReadOptions, Rule, file_names, median, printable};
use gather::{Gathered, gather};

pub const MAX_SERIES: usize = 20_000;
/// Rows of one time whose prices differ by more than this factor are hardly the same asset.
pub const CLASH: f64 = 1.05;

#[derive(Clone, Default)]
pub struct Series {
    pub name: String,
    /// The first of its files.
    pub file: String,
    /// The first of its sheets, in a workbook of several.
    pub sheet: Option<String>,
    /// Oldest first, one per time, and at least one.
    pub bars: Bars,
    /// The median, as a fraction of the mid, if the file has a bid and an ask.
    pub half_spread: Option<f64>,
    /// How the file was understood.
    pub layout: String,
    pub rules: Vec<Rule>,
    pub notes: Vec<String>,
    /// Whether the file stamps every bar at midnight in the zone that it gives.
    pub(super) is_at_midnights: bool,
    /// The file's own times, if the bars were moved to their dates or rounds; else empty.
    pub(super) stamps: Vec<Time>,
    pub(super) actions: Actions,
    pub(super) below_zero: Option<BelowZero>,
    /// In a file of returns, the blank row just before the first, from which that return was earned.
    pub(super) base_time: Option<Time>,
}

impl Series {
    /// Whether the reader worked out its closes, so that their scale depends on the span of the files.
    pub fn is_rescaled(&self) -> bool {
        [Rule::ReturnsCompounded, Rule::ContractsChained, Rule::SplitsApplied, Rule::DividendsApplied]
            .iter()
            .any(|rule| self.rules.contains(rule))
    }
}

/// What one table has of an asset. Its name is blank if only the file can name it.
pub struct Part {
    pub series: Series,
    /// Which of a symbol's series it is, such as EQ; usually blank.
    pub variant: String,
    /// The futures contract, if a column names it.
    pub contract: Option<String>,
}

/// `wanted` may name a bid or an ask, which is then an asset beside the mid.
pub fn read(source: &Source, table: &Table, options: &ReadOptions, wanted: &[String]) -> Result<Vec<Part>, Invalid> {
    let frame = Frame::find(table, options)?;
    let mut found = quotes::find(&frame, options)?;
    if let Some(line) = frame.next_table {
        require!(options.returns.is_some(), "line {line}: another table starts here: give each a file of its own");
        found.notes.push(format!("read only its first table, and none from line {line} on"));
    }
    let symbol = table.origin.symbol.as_deref().filter(|_| found.quotes.len() == 1 && !frame.symbols.exist());
    found.quotes.iter_mut().for_each(|quote| quote.asset = symbol.unwrap_or(quote.asset));
    let sides: Vec<Quote> = found.quotes.iter().flat_map(|quote| quotes::wanted_sides(&frame, quote, wanted)).collect();
    found.quotes.extend(sides);
    for events in found.quotes.iter_mut().map(|quote| &mut quote.events) {
        events.is_adjusted = options.closes.map_or(events.is_adjusted, |closes| closes == Closes::Adjusted);
    }
    let mut price_columns: Vec<usize> = found.quotes.iter().flat_map(|quote| quote.close.columns()).collect();
    price_columns.dedup();
    let decimal = frame.decimal_mark(&price_columns, options.decimal)?;
    let Quotes { quotes, rule, mut notes } = found;
    let mut gathered = gather(&frame, &quotes, decimal, options.returns)?;
    notes.extend(drop_nameless(&mut gathered, frame.rows.len())?);
    if gathered.iter().any(|asset| !asset.negatives.is_empty()) {
        returns::beside_prices(&frame, &price_columns)?;
    }
    let (priceless, priced): (Vec<_>, Vec<_>) = gathered.into_iter().partition(|asset| asset.bars.times.is_empty());
    let is_negative = priceless.iter().any(|asset| !asset.negatives.is_empty());
    require!(!priced.is_empty() || !is_negative, "it has no positive price: {}", below_zero::CURE);
    require!(!priced.is_empty(), "it has no {}", if options.returns.is_some() { "return" } else { "positive price" });
    let reading = Reading { source, frame: &frame, rule, decimal };
    let mut parts = Vec::new();
    for asset in priced {
        parts.extend(reading.parts(asset)?);
    }
    let left_out = priceless
        .iter()
        .take(20)
        .map(|asset| format!("left out {}, which has no positive price", quoted(asset.name())));
    parts[0].series.notes.extend(table.origin.notes.iter().cloned().chain(notes).chain(left_out));
    Ok(parts)
}

/// Drops the few rows of a long file that have no symbol, and tells of them.
fn drop_nameless(gathered: &mut Vec<Gathered>, rows: usize) -> Result<Option<String>, Invalid> {
    if gathered.iter().all(|asset| asset.symbol[0].is_empty()) {
        return Ok(None);
    }
    let nameless: usize =
        gathered.extract_if(.., |asset| asset.symbol[0].is_empty()).map(|asset| asset.bars.times.len()).sum();
    require!(10 * nameless <= rows, "{} have no symbol: give every row its own", counted(nameless, "row"));
    Ok((nameless > 0).then(|| format!("dropped {} with no symbol", counted(nameless, "row"))))
}

/// How a table was read.
struct Reading<'a> {
    source: &'a Source<'a>,
    frame: &'a Frame<'a>,
    /// The one that found the prices.
    rule: Rule,
    decimal: Decimal,
}

impl Reading<'_> {
    /// One for each contract that the asset's rows name, which is usually one for them all.
    fn parts(&self, mut asset: Gathered) -> Result<Vec<Part>, Invalid> {
        let (frame, origin) = (self.frame, &self.frame.head.table.origin);
        // Currency feeds write a volume of zero for one that they do not know.
        if !asset.bars.volumes.iter().flatten().any(|&volume| volume > 0.0) {
            asset.bars.volumes = Vec::new();
        }
        let cells = origin.series.iter().map(String::as_str).chain(asset.symbol[1..].iter().copied());
        let variant = printable(&cells.filter(|cell| !is_missing(cell)).collect::<Vec<_>>().join(" "), MAX_NAME_CHARS);
        let is_named_by_folder = origin.symbol.as_deref() == Some(asset.name());
        let has_applied = |rule: &Rule| *rule != Rule::SymbolFromFolder || is_named_by_folder;
        let first_time = asset.bars.times.iter().min();
        let mut common = Series {
            name: printable(&self.name(&asset), MAX_NAME_CHARS),
            file: self.source.file.to_owned(),
            sheet: origin.sheet.clone(),
            half_spread: median(std::mem::take(&mut asset.half_spreads)),
            layout: self.layout(asset.quote),
            rules: frame.rules.iter().copied().filter(has_applied).chain([self.rule]).collect(),
            is_at_midnights: frame.times.are_midnights,
            below_zero: BelowZero::find(&asset.negatives, &asset.bars.closes),
            base_time: asset.blank_times.iter().filter(|&time| Some(time) < first_time).max().copied(),
            ..Series::default()
        };
        common.notes = self.notes(&asset, common.half_spread);
        let mut actions = Some(std::mem::take(&mut asset.actions));
        let part = |(contract, mut bars): (Option<&str>, Bars)| {
            let duplicates = keep_one_per_time(&mut bars, frame.times.are_midnights)?;
            let mut series = Series { bars, actions: actions.take().unwrap_or_default(), ..common.clone() };
            series.notes.extend(duplicates);
            series.actions.is_adjusted = asset.quote.events.is_adjusted;
            Ok(Part {
                series,
                variant: variant.clone(),
                contract: contract.map(|name| printable(name, MAX_NAME_CHARS)),
            })
        };
        by_contract(asset.bars, &asset.contracts)?.into_iter().map(part).collect()
    }

    fn name(&self, asset: &Gathered) -> String {
        let origin = &self.frame.head.table.origin;
        match (asset.name(), origin.title.as_deref(), origin.columns_before) {
            ("", title, Some(before @ 1..)) => {
                format!("{} column {}", title.unwrap_or(file_names::stem(self.source.file)), before + 1)
            }
            ("", title, _) => title.unwrap_or_default().to_owned(),
            (name, ..) => name.to_owned(),
        }
    }

    fn layout(&self, quote: &Quote) -> String {
        let head = &self.frame.head;
        let price = match quote.close {
            Price::In(column) => format!("in {}", head.describe(column)),
            Price::Mid { bid, ask } => format!("at the mid of {} and {}", head.describe(bid), head.describe(ask)),
        };
        let sheet =
            head.table.origin.sheet.as_ref().map(|name| format!(", sheet {}", quoted(name))).unwrap_or_default();
        let mark = if self.decimal == Decimal::Point { "point" } else { "comma" };
        let (format, time) = (self.source.format, head.number(self.frame.time_column));
        format!("{format}{sheet}, time in column {time}, price {price}, decimal {mark}")
    }

    fn notes(&self, asset: &Gathered, half_spread: Option<f64>) -> Vec<String> {
        let (blank, skipped) = (asset.blank, self.frame.skipped_rows());
        let notes = [
            (blank > 0).then(|| format!("dropped {} with no price", counted(blank, "row"))),
            asset.not_positive.map(|(line, count)| {
                let cure = if asset.negatives.is_empty() { String::new() } else { format!(": {}", below_zero::CURE) };
                format!("dropped {} of zero or less, the first on line {line}{cure}", counted(count, "price"))
            }),
            (skipped > 0).then(|| format!("dropped {} with no time or no values", counted(skipped, "row"))),
            half_spread.map(|half| {
                format!(
                    "half the spread is usually {0} bp, so a cost of {0} bp or more is fair",
                    two_digits(1e4 * half)
                )
            }),
        ];
        notes.into_iter().flatten().collect()
    }
}

/// `contracts` has one for each bar, or none at all.
fn by_contract<'a>(bars: Bars, contracts: &[&'a str]) -> Result<Vec<(Option<&'a str>, Bars)>, Invalid> {
    if contracts.is_empty() {
        return Ok(vec![(None, bars)]);
    }
    let mut all: BTreeMap<Option<&str>, Bars> = BTreeMap::new();
    for (index, &contract) in contracts.iter().enumerate() {
        all.entry(Some(if is_missing(contract) { "" } else { contract })).or_default().extend(&bars, [index]);
        require!(all.len() <= MAX_SERIES, "it names over {MAX_SERIES} contracts");
    }
    Ok(all.into_iter().collect())
}

fn two_digits(number: f64) -> f64 {
    format!("{number:.1e}").parse().unwrap_or(number)
}

/// Puts the bars in order of time, and tells of the duplicates that it dropped.
fn keep_one_per_time(bars: &mut Bars, are_dates: bool) -> Result<Option<String>, Invalid> {
    if bars.times.is_sorted_by(Time::lt) {
        return Ok(None);
    }
    let mut order = time_order(&bars.times);
    let repeats = || order.windows(2).filter(|pair| bars.times[pair[0]] == bars.times[pair[1]]);
    let ratios = || repeats().map(|pair| bars.closes[pair[1]] / bars.closes[pair[0]]);
    let (duplicates, differing) = (repeats().count(), ratios().filter(|&ratio| ratio != 1.0).count());
    require!(
        ratios().filter(|ratio| !(1.0 / CLASH..=CLASH).contains(ratio)).count() <= 1 + order.len() / 4,
        "many rows share a time but not a price: if it holds several assets, head their names' column \"symbol\""
    );
    require!(
        !are_dates || differing <= 4 + order.len() / 2,
        "most rows share a date but not a price: head the column of their times of day \"time\", or of their assets \"symbol\""
    );
    order.dedup_by_key(|index| bars.times[*index]);
    bars.keep(order);
    let dropped = counted(duplicates, "duplicate time");
    Ok((duplicates > 0).then(|| format!("dropped {dropped}, {differing} with another price; the latest row was kept")))
}
