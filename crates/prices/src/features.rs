//! Side inputs: a time column, and any number of columns of numbers.

use std::collections::{BTreeMap, HashMap};

use sbetc_base::input::limits::{MAX_FEATURES, MAX_NAME_CHARS};
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::text::quoted;
use sbetc_base::time::Time;

use super::bars::time_order;
use super::cells::numbers::{is_missing, parse_flag, parse_quantity};
use super::formats::Source;
use super::layout::{Frame, words};
use super::names::folded;
use super::table::Table;
use super::tables::{self, Purpose};
use super::{Decimal, PriceFile, ReadOptions, fault, file_names, numbered_rows, printable};

const MOST_NOTES: usize = 100;

pub struct Feature {
    pub name: String,
    pub file: String,
    /// Oldest first, each once, with a value for each.
    pub times: Vec<Time>,
    pub values: Vec<f64>,
}

/// A general bandit's tables may have rows that are only in order.
#[derive(Clone, Copy, PartialEq)]
pub enum Rows {
    Timed,
    TimedOrNumbered,
}

#[derive(Default)]
pub struct Features {
    pub all: Vec<Feature>,
    pub notes: Vec<String>,
    /// Whether any file had the sheet that was asked for.
    pub has_sheet: bool,
    /// Each table's file, with its number of rows if it has no times.
    pub tables: Vec<(String, Option<usize>)>,
    /// A time that several rows of one table have.
    pub repeated_time: Option<Time>,
    /// Each one's place in `all`, by its files' family, its owner's folded name and its header.
    places: HashMap<[String; 3], usize>,
}

/// `field` names the files in a refusal of over `most` columns.
pub fn read_columns(
    files: &[PriceFile],
    options: &ReadOptions,
    rows: Rows,
    field: &str,
    most: usize,
) -> Result<Features, Invalid> {
    let mut features = Features::default();
    features.has_sheet = tables::each(files, options, Purpose::Features, &mut |source, table| {
        let is_numbered = rows == Rows::TimedOrNumbered && !numbered_rows::has_times(table, options);
        let numbered = is_numbered.then(|| numbered_rows::with_times(table)).transpose()?;
        features.tables.push((source.file.to_owned(), numbered.as_ref().map(|(_, count)| *count)));
        features.add(source, numbered.as_ref().map_or(table, |(table, _)| table), options, (field, most))
    })?;
    Ok(features)
}

pub fn read(files: &[PriceFile], options: &ReadOptions, rows: Rows) -> Result<Features, Invalid> {
    let mut features = read_columns(files, options, rows, "features", MAX_FEATURES)?;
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
        let is_flag = |&column: &usize| frame.head.mostly(column, |cell| parse_flag(cell).is_some());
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
        let notes = (left_out.map(|column| format!("left out {column}, which has no numbers")))
            .chain(frame.next_table.map(|line| format!("read only its first table, and none from line {line} on")))
            .chain(table.origin.notes.iter().cloned());
        self.notes.extend(
            notes.map(|note| format!("{}: {note}", source.file)).take(MOST_NOTES.saturating_sub(self.notes.len())),
        );

        let decimal = frame.decimal_mark(&columns, options.decimal)?;
        let mut by_symbol: BTreeMap<[&str; 5], Vec<usize>> = BTreeMap::new();
        for index in time_order(&frame.times.instants) {
            by_symbol.entry(frame.symbols.of(table, frame.rows[index])).or_default().push(index);
            // Symbols that are spelled in two ways count twice until they are merged.
            require!(by_symbol.len() * columns.len() <= 2 * most, "`{field}` has over {most} columns in all");
        }
        let of_table =
            table.origin.symbol.as_deref().filter(|_| !frame.symbols.exist()).or(table.origin.title.as_deref());
        let family = file_names::family(source.file);
        for (symbol, order) in &by_symbol {
            let time_of = |index: usize| frame.times.instants[index];
            let repeated = order.windows(2).find(|pair| time_of(pair[0]) == time_of(pair[1]));
            self.repeated_time = self.repeated_time.or(repeated.map(|pair| time_of(pair[0])));
            let owner: Vec<&str> = of_table.into_iter().chain(*symbol).filter(|part| !part.is_empty()).collect();
            for &column in &columns {
                let header = header(source, &frame, column, columns.len());
                let name = printable(&[&owner[..], &[&header]].concat().join("_"), MAX_NAME_CHARS);
                let (times, values) = values(&frame, column, order, decimal)?;
                let key = [family.clone(), folded(&owner.join("_")), header];
                self.insert(key, Feature { name, file: source.file.to_owned(), times, values });
                require!(self.all.len() <= most, "`{field}` has over {most} columns in all");
            }
        }
        Ok(())
    }

    /// The parts of one feature, such as those in monthly files, join end to end if they agree where they overlap.
    fn insert(&mut self, key: [String; 3], part: Feature) {
        match self.places.get(&key).map(|&place| &mut self.all[place]).filter(|whole| whole.agrees_with(&part)) {
            Some(whole) => whole.absorb(part),
            None => {
                self.places.insert(key, self.all.len());
                self.all.push(part);
            }
        }
    }
}

impl Feature {
    fn agrees_with(&self, other: &Self) -> bool {
        let agrees = |(time, value)| self.times.binary_search(time).map_or(true, |index| &self.values[index] == value);
        other.times.iter().zip(&other.values).all(agrees)
    }

    fn absorb(&mut self, part: Self) {
        if part.times.len() > self.times.len() {
            self.name = part.name;
        }
        let is_next = self.times.last() < part.times.first();
        self.times.extend(part.times);
        self.values.extend(part.values);
        if !is_next {
            let mut order = time_order(&self.times);
            order.dedup_by_key(|index| self.times[*index]);
            (self.times, self.values) = order.into_iter().map(|index| (self.times[index], self.values[index])).unzip();
        }
    }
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
        values.push(parse_quantity(cell, decimal).or_else(|| parse_flag(cell)).ok_or_else(unreadable)?);
        times.push(time);
    }
    Ok((times, values))
}
