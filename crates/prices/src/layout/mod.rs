//! What a table's rows and columns are. [`Frame`] finds the data, its times and its symbols; `quotes` finds the prices.

mod candles;
mod events;
mod labels;
mod moves;
pub mod quotes;
pub mod returns;
pub mod side_by_side;
mod stacked;
mod start;
mod symbols;
mod time_columns;
mod wide;
pub mod words;

use std::ops::Range;

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;

use super::cells::numbers::{find_mark, is_missing, parse_either, parse_quantity};
use super::cells::time_column::{Times, looks_like_time};
use super::table::{SAMPLE_ROWS, Table};
use super::{Decimal, ReadOptions, Rule, fault};
use words::Field;

pub use events::EventColumns;
pub use start::has_data;
pub use symbols::Symbols;
pub use wide::is_ticker;

/// Bounds rows × columns, which short rows could make far larger than the file.
const MAX_CELLS_PER_BYTE: usize = 16;
const MAX_HEADER_ROWS: usize = 3;

/// A table's headers and its first rows of data.
pub struct Head<'a> {
    pub table: &'a Table,
    /// The rows above the data, nearest first.
    headers: Vec<usize>,
    sample: Range<usize>,
    width: usize,
}

/// A table whose times and symbols are known.
pub struct Frame<'a> {
    pub head: Head<'a>,
    /// The rows of data, with a time for each.
    pub rows: Vec<usize>,
    pub times: Times,
    pub time_column: usize,
    pub symbols: Symbols,
    /// The other columns, by whether they hold numbers.
    pub values: Vec<usize>,
    pub texts: Vec<usize>,
    /// The line that starts a second table below this one.
    pub next_table: Option<u32>,
    pub rules: Vec<Rule>,
}

impl<'a> Head<'a> {
    fn find(table: &'a Table) -> Result<Self, Invalid> {
        let first_row = start::first_row(table)?;
        let sample = first_row..table.len().min(first_row + SAMPLE_ROWS);
        let above = first_row.saturating_sub(MAX_HEADER_ROWS)..first_row;
        let headers: Vec<usize> = above.rev().filter(|&row| table.width(row) > 1).collect();
        let widest = |rows: &mut dyn Iterator<Item = usize>| rows.map(|row| table.width(row)).max();
        let width = widest(&mut headers.iter().copied()).or_else(|| widest(&mut sample.clone())).unwrap_or(0);
        Ok(Self { table, headers, sample, width })
    }

    /// A column's header cells that are not blank, nearest first.
    pub fn names(&self, column: usize) -> impl Iterator<Item = &'a str> {
        self.headers.iter().map(move |&row| self.table.cell(row, column)).filter(|cell| !cell.is_empty())
    }

    /// As in `column 5 "Close"`.
    pub fn describe(&self, column: usize) -> String {
        let name = self.names(column).next().map(|name| format!(" {}", quoted(name)));
        format!("column {}{}", self.number(column), name.unwrap_or_default())
    }

    /// A column's place in its file, from 1.
    pub fn number(&self, column: usize) -> usize {
        self.table.origin.columns_before.unwrap_or(0) + column + 1
    }

    fn is_headed(&self, column: usize, words: &str) -> bool {
        self.names(column).any(|name| words::is_among(words, name))
    }

    /// The sample's cells that are not missing.
    fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.sample.clone().map(move |row| self.table.cell(row, column)).filter(|cell| !is_missing(cell))
    }

    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let half = self.cells(column).count().div_ceil(2).max(1);
        self.cells(column).filter(|cell| test(cell)).nth(half - 1).is_some()
    }

    fn holds_text(&self, column: usize) -> bool {
        let is_number = |cell: &str| parse_either(cell).or_else(|| parse_quantity(cell, Decimal::Point)).is_some();
        self.mostly(column, |cell| cell.contains(char::is_alphabetic)) && !self.mostly(column, is_number)
    }

    fn is_dense(&self, rows: usize) -> bool {
        rows * self.width <= self.table.bytes() * MAX_CELLS_PER_BYTE
    }

    /// Footers and repeated headers have no digit where the time belongs, or only that one cell. A table of returns may
    /// start with a date alone, from which the first return was earned.
    fn data_rows(&self, time: usize, holds_returns: bool) -> Result<Vec<usize>, Invalid> {
        let Self { table, width, .. } = *self;
        let is_data = |&row: &usize| {
            table.cell(row, time).contains(|c: char| c.is_ascii_digit())
                && (table.row(row).filter(|cell| !cell.is_empty()).nth(1).is_some()
                    || (holds_returns && looks_like_time(table.cell(row, time))))
        };
        let rows: Vec<usize> = (self.sample.start..table.len()).filter(is_data).collect();
        require!(!rows.is_empty(), "no row has both a time and a value");
        require!(self.is_dense(rows.len()), "its rows are far shorter than its header of {width} columns");
        let is_wider = |&&row: &&usize| (width..table.width(row)).any(|column| !table.cell(row, column).is_empty());
        if let Some(&row) = rows.iter().find(is_wider) {
            let others = if self.headers.is_empty() { "the others have" } else { "the header has" };
            return Err(fault(
                table.line(row),
                format_args!("it has {} cells, but {others} {width}", table.width(row)),
            ));
        }
        Ok(rows)
    }
}

impl<'a> Frame<'a> {
    pub fn find(table: &'a Table, options: &ReadOptions) -> Result<Self, Invalid> {
        let head = Head::find(table)?;
        let columns = time_columns::find(&head)?;
        let mut rows = head.data_rows(columns.date, options.returns.is_some())?;
        let mut others: Vec<usize> = (0..head.width).filter(|&column| !columns.contains(column)).collect();
        let next_table = stacked::keep_first(&head, columns.date, &others, &mut rows);
        let times = columns.read(&head, &rows, options.date_order)?;
        let symbols = Symbols::find(&head, &others, &rows, &times.instants);
        others.retain(|&column| !symbols.contains(column));
        // A split may be written as 2-for-1.
        let is_split = |column| head.names(column).any(|name| words::field(name) == Some(Field::Split));
        let (texts, values) = others.into_iter().partition(|&column| head.holds_text(column) && !is_split(column));
        let rules =
            next_table.map(|_| Rule::FirstOfStackedTables).into_iter().chain(columns.rules()).chain(symbols.rule);
        let rules = table.origin.rules.iter().copied().chain(rules).collect();
        Ok(Self { head, rows, times, time_column: columns.date, symbols, values, texts, next_table, rules })
    }

    /// The rows below the header that were passed over.
    pub fn skipped_rows(&self) -> usize {
        let end = self.rows.last().filter(|_| self.next_table.is_some()).map_or(self.head.table.len(), |last| last + 1);
        end - self.head.sample.start - self.rows.len()
    }

    pub fn has_header(&self) -> bool {
        !self.head.headers.is_empty()
    }

    /// The columns of numbers that have a header of their own, each with that header.
    pub fn named_values(&self) -> Vec<(usize, &'a str)> {
        let headed: Vec<usize> =
            self.values.iter().copied().filter(|&column| self.head.names(column).next().is_some()).collect();
        let Some(row) = labels::naming_row(self, &headed) else { return Vec::new() };
        let named = headed.into_iter().map(|column| (column, self.head.table.cell(row, column)));
        named.filter(|&(column, name)| wide::may_be_asset(self, column, name)).collect()
    }

    /// A second column of times, such as each bar's end.
    pub fn holds_times(&self, column: usize) -> bool {
        let is_headed =
            self.head.names(column).any(|name| !is_ticker(name) && name.split(['_', ' ']).any(words::is_time));
        self.head.mostly(column, |cell| (is_headed || parse_either(cell).is_none()) && looks_like_time(cell))
    }

    pub fn is_empty(&self, column: usize) -> bool {
        self.rows.iter().all(|&row| is_missing(self.head.table.cell(row, column)))
    }

    /// The mark of these columns: as given, else from themselves, the columns beside them, or the separator.
    pub fn decimal_mark(&self, columns: &[usize], given: Option<Decimal>) -> Result<Decimal, Invalid> {
        let table = self.head.table;
        let cells =
            || self.rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, table.cell(row, column))));
        // Formats that store numbers as numbers reach the table with points, whatever other files need.
        if table.separator.is_none() && !cells().any(|(_, cell)| cell.contains(',')) {
            return Ok(Decimal::Point);
        }
        let beside =
            self.values.iter().filter(|&&column| column > self.time_column).flat_map(|&column| self.head.cells(column));
        if let Some(mark) = given.or_else(|| find_mark(cells().map(|(_, cell)| cell))).or_else(|| find_mark(beside)) {
            return Ok(mark);
        }
        match cells().find(|(_, cell)| {
            cell.contains(',') || (cell.contains('.') && table.separator == Some(';') && !is_missing(cell))
        }) {
            None => Ok(Decimal::Point),
            Some((row, cell)) => Err(fault(
                table.line(row),
                format_args!(
                    "{} could have a decimal or a thousands mark: give `decimal` point or comma",
                    quoted(cell)
                ),
            )),
        }
    }
}
