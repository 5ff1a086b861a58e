//! Side inputs: a time column, and any number of columns of numbers.

use std::collections::BTreeMap;

use sbetc_base::input::limits::{MAX_FEATURES, MAX_NAME_CHARS};
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::text::quoted;
use sbetc_base::time::Time;

use super::bars::time_order;
use super::cells::numbers::{is_missing, parse_quantity};
use super::formats::{self, Source};
use super::layout::{Frame, words};
use super::table::Table;
use super::{Decimal, PriceFile, ReadOptions, fault, file_names, printable};

pub struct Feature {
    pub name: String,
    pub file: String,
    /// Oldest first, each once, with a value for each.
    pub times: Vec<Time>,
    pub values: Vec<f64>,
}

#[derive(Default)]
pub struct Features {
    pub all: Vec<Feature>,
    pub notes: Vec<String>,
}

/// `field` names the files in a refusal of over `most` columns.
pub fn read_columns(files: &[PriceFile], options: &ReadOptions, field: &str, most: usize) -> Result<Features, Invalid> {
    let mut features = Features::default();
    formats::each_table(files, options, &mut |source, table| features.add(source, table, options, (field, most)))?;
    Ok(features)
}

pub fn read(files: &[PriceFile], options: &ReadOptions) -> Result<Features, Invalid> {
    let mut features = read_columns(files, options, "features", MAX_FEATURES)?;
    let unique = |feature: &Feature| match features.all.iter().filter(|other| other.name == feature.name).count() {
        1 => feature.name.clone(),
        _ => printable(&format!("{}_{}", file_names::stem(&feature.file), feature.name), MAX_NAME_CHARS),
    };
    let names: Vec<String> = features.all.iter().map(unique).collect();
    if !files.is_empty() {
        check_names("features", &names, MAX_FEATURES)?;
    }
    features.all.iter_mut().zip(names).for_each(|(feature, name)| feature.name = name);
    Ok(features)
}

impl Features {
    fn add(
        &mut self,
        source: &Source,
        table: &Table,
        options: &ReadOptions,
        (field, most): (&str, usize),
    ) -> Result<(), Invalid> {
        let frame = Frame::find(table, options)?;
        let is_flag = |&column: &usize| frame.head.mostly(column, |cell| flag(cell).is_some());
        let (flags, texts): (Vec<usize>, Vec<usize>) = frame.texts.iter().copied().partition(is_flag);
        let is_row_number = |column| {
            frame.has_header()
                && frame
                    .head
                    .names(column)
                    .all(|name| column < frame.time_column && words::is_among(words::ROW_NUMBER, name))
        };
        let is_unwanted = |column| is_row_number(column) || frame.holds_times(column);
        let mut columns: Vec<usize> =
            frame.values.iter().copied().filter(|&column| !is_unwanted(column)).chain(flags).collect();
        columns.sort_unstable();
        let (empty, columns): (Vec<usize>, Vec<usize>) =
            columns.into_iter().partition(|&column| frame.is_empty(column));
        require!(!columns.is_empty(), "it has no column of numbers");
        let left_out = texts.iter().chain(&empty).take(20).map(|&column| frame.head.describe(column));
        self.notes.extend(left_out.map(|column| format!("{}: left out {column}, which has no numbers", source.file)));

        let decimal = frame.decimal_mark(&columns, options.decimal)?;
        let mut by_symbol: BTreeMap<[&str; 5], Vec<usize>> = BTreeMap::new();
        for index in time_order(&frame.times.instants) {
            by_symbol.entry(frame.symbols.of(table, frame.rows[index])).or_default().push(index);
            require!(
                self.all.len() + by_symbol.len() * columns.len() <= most,
                "`{field}` has over {most} columns in all"
            );
        }
        for (symbol, order) in &by_symbol {
            for &column in &columns {
                let owner =
                    table.title.as_deref().into_iter().chain(symbol.iter().copied()).filter(|part| !part.is_empty());
                let name =
                    owner.chain([header(source, &frame, column, columns.len()).as_str()]).collect::<Vec<_>>().join("_");
                let (times, values) = values(&frame, column, order, decimal)?;
                self.all.push(Feature {
                    name: printable(&name, MAX_NAME_CHARS),
                    file: source.file.to_owned(),
                    times,
                    values,
                });
            }
        }
        Ok(())
    }
}

fn flag(cell: &str) -> Option<f64> {
    [("false", 0.0), ("true", 1.0)].iter().find(|(word, _)| cell.eq_ignore_ascii_case(word)).map(|(_, value)| *value)
}

fn header(source: &Source, frame: &Frame, column: usize, columns: usize) -> String {
    match frame.head.names(column).collect::<Vec<_>>().join("_") {
        header if !header.is_empty() => header,
        _ if columns == 1 => file_names::stem(source.file).to_owned(),
        _ => format!("{}_{}", file_names::stem(source.file), column + 1),
    }
}

/// A blank is no value, and neither is the infinity that a division by zero leaves.
fn values(frame: &Frame, column: usize, order: &[usize], decimal: Decimal) -> Result<(Vec<Time>, Vec<f64>), Invalid> {
    let (table, mut times, mut values) = (frame.head.table, Vec::new(), Vec::new());
    for &index in order {
        let (row, time) = (frame.rows[index], frame.times.instants[index]);
        let cell = table.cell(row, column);
        if is_missing(cell) || cell.trim_start_matches('-').eq_ignore_ascii_case("inf") || times.last() == Some(&time) {
            continue;
        }
        let unreadable = || {
            fault(table.line(row), format_args!("{} in {} is not a number", quoted(cell), frame.head.describe(column)))
        };
        values.push(parse_quantity(cell, decimal).or_else(|| flag(cell)).ok_or_else(unreadable)?);
        times.push(time);
    }
    Ok((times, values))
}
