//! A data lake leaves out of each file the columns that its folders give, as in `symbol=AAPL/date=2024-04-08/`.

use sbetc_base::input::{Invalid, require};
use sbetc_base::time::{NANOS_PER_DAY, Time};

use crate::cells::calendar;
use crate::cells::day_numbers::looks_like_day_number;
use crate::cells::numbers::parse_either;
use crate::cells::time_column::{self, looks_like_time};
use crate::file_names::{self, Partition};
use crate::layout::{has_data, words};
use crate::table::{SAMPLE_ROWS, Table};
use crate::{DateOrder, Rule};

/// What Hive, PyArrow and DuckDB write for a value that is missing.
const NULLS: [&str; 2] = ["__HIVE_DEFAULT_PARTITION__", "NULL"];

pub fn apply(path: &str, mut table: Table) -> Result<Table, Invalid> {
    let partitions = file_names::partitions(path);
    let ranked = |partition: &Partition| {
        words::rank(words::SYMBOL, partition.key)
            .or(words::is_among(words::LOOSE_SYMBOL, partition.key).then_some(usize::MAX))
    };
    // In `asset=equity/AAPL.csv`, the folder is only a kind of asset.
    let may_name_asset = |own: &&Partition| words::is_among("symbol ticker", own.key) || !file_names::names_asset(path);
    let symbols =
        partitions.iter().filter(may_name_asset).filter_map(|partition| Some((ranked(partition)?, partition)));
    if let Some((_, Partition { value, .. })) = symbols.min_by_key(|(rank, _)| *rank) {
        require!(!NULLS.contains(&value.as_str()), "its folder gives its rows no symbol: give every row its own");
        table.origin.symbol = Some(value.clone());
        table.origin.rules.push(Rule::SymbolFromFolder);
    }
    let series = partitions.iter().filter(|partition| words::is_among(words::SERIES, partition.key));
    table.origin.series = series.map(|partition| partition.value.clone()).collect();
    match date_of(&partitions) {
        Some((text, time)) if !has_own_dates(&table, time) => with_date(&table, &text),
        Some(_) => Ok(table),
        None => match path.rsplit(['/', '\\']).map(file_names::stem).find_map(|name| Some((name, iso_time(name)?))) {
            Some((text, time)) if is_one_day(&table, time) => with_date(&table, text),
            _ => Ok(table),
        },
    }
}

/// A file or a folder that is only named after a date may be a download of that day, with a whole history in it.
fn is_one_day(table: &Table, named: Time) -> bool {
    let has_symbols = || table.row(0).any(|header| words::is_among(words::SYMBOL, header));
    !has_data(table) || (has_symbols() && !has_own_dates(table, named))
}

fn iso_time(text: &str) -> Option<Time> {
    let starts_with_year = text.bytes().take_while(u8::is_ascii_digit).count() >= 4;
    calendar::parse(text, DateOrder::Ymd).filter(|_| starts_with_year).map(|stamp| stamp.time)
}

/// From one folder, or from those of a year, a month and a day.
fn date_of(partitions: &[Partition]) -> Option<(String, Time)> {
    let named = |key: &str| partitions.iter().find(|own| own.key.eq_ignore_ascii_case(key)).map(|own| &own.value);
    let from_parts = || Some(format!("{}-{}-{}", named("year")?, named("month")?, named("day")?));
    let whole = partitions.iter().rev().filter(|own| own.is_period()).map(|own| own.value.clone());
    whole.chain(from_parts()).find_map(|text| iso_time(&text).map(|time| (text, time)))
}

/// A volume can look like an epoch, and a time of download like a date, so an unknown header needs more evidence.
fn has_own_dates(table: &Table, folder: Time) -> bool {
    let dates_its_rows = |column: usize| {
        let header = table.cell(0, column);
        let cells = || (0..table.len().min(SAMPLE_ROWS)).map(|row| table.cell(row, column));
        if words::is_time(header) {
            return cells().any(|cell| {
                looks_like_time(cell) || (words::is_among(words::DATE, header) && looks_like_day_number(cell))
            });
        }
        if words::field(header).is_some() || words::is_among(words::CONTRACT, header) {
            return false;
        }
        let is_index = column == 0 && (header.is_empty() || words::is_among(words::ROW_NUMBER, header));
        if is_index && cells().any(|cell| looks_like_time(cell) || looks_like_day_number(cell)) {
            return true;
        }
        let time = |cell: &str| time_column::parse(&[cell], Some(DateOrder::Ymd)).ok().map(|times| times.instants[0]);
        let dates: Vec<&str> = cells().filter(|cell| looks_like_time(cell)).collect();
        let is_near = |one: Option<Time>, other: Option<Time>| {
            one.zip(other).is_some_and(|(one, other)| one.0.abs_diff(other.0) <= 2 * NANOS_PER_DAY as u64)
        };
        dates.first().zip(dates.last()).is_some_and(|(first, last)| {
            is_near(time(first), Some(folder)) || (first.parse::<f64>().is_err() && !is_near(time(first), time(last)))
        })
    };
    table.len() == 0 || (0..table.width(0)).any(dates_its_rows)
}

/// The date comes last, so that the other columns keep their numbers.
fn with_date(table: &Table, date: &str) -> Result<Table, Invalid> {
    let mut dated = Table::like(table);
    dated.origin.rules.push(Rule::DateFromFolder);
    let width = (0..table.len()).map(|row| table.width(row)).max().unwrap_or(0);
    for row in 0..table.len() {
        let is_number = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit()) && parse_either(cell).is_some();
        let is_header = row == 0 && (table.separator.is_none() || !table.row(row).any(is_number));
        let cells = (0..width).map(|column| table.cell(row, column));
        dated.push(table.line(row), cells.chain([if is_header { "date" } else { date }]))?;
    }
    Ok(dated)
}
