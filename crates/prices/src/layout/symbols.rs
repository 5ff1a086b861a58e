//! Finds the columns that say which asset a row of a long file is about.

use std::collections::{HashMap, HashSet};

use sbetc_base::time::Time;

use super::{Head, words};
use crate::Rule;
use crate::cells::clock::looks_like_clock;
use crate::cells::numbers::parse_either;
use crate::cells::time_column::looks_like_time;
use crate::table::Table;

/// A column with an unknown header is tried on this many rows, and only so many columns are tried.
const TRIAL_ROWS: usize = 50_000;
const TRIAL_COLUMNS: usize = 12;

#[derive(Default)]
pub struct Symbols {
    symbol: Option<usize>,
    /// These tell apart the series of one symbol, such as a company's shares and its bonds.
    series: Vec<usize>,
    pub rule: Option<Rule>,
}

impl Symbols {
    pub(super) fn find(head: &Head, columns: &[usize], rows: &[usize], times: &[Time]) -> Self {
        let by_values = || by_repeats(head, columns, rows, times).or_else(|| of_one_time(head, columns, times));
        let (symbol, rule) = match by_header(head, columns) {
            Some(column) => Some((column, Rule::SymbolByHeader)),
            None => by_values().map(|column| (column, Rule::SymbolByValues)),
        }
        .unzip();
        let is_series = |&column: &usize| {
            symbol.is_some_and(|symbol| symbol != column)
                && head.is_headed(column, words::SERIES)
                // Headers get swapped, and PER is also a ratio.
                && (head.holds_text(column) || is_repetitive(head, column))
        };
        Self { symbol, series: columns.iter().copied().filter(is_series).take(4).collect(), rule }
    }

    pub fn exist(&self) -> bool {
        self.symbol.is_some()
    }

    pub fn contains(&self, column: usize) -> bool {
        self.symbol == Some(column) || self.series.contains(&column)
    }

    /// A row's symbol, and the cells that name its series; each is blank if the file has none.
    pub fn of<'a>(&self, table: &'a Table, row: usize) -> [&'a str; 5] {
        let mut cells = [""; 5];
        cells
            .iter_mut()
            .zip(self.symbol.iter().chain(&self.series))
            .for_each(|(cell, &column)| *cell = table.cell(row, column));
        cells
    }
}

fn is_repetitive(head: &Head, column: usize) -> bool {
    let is_fraction = |cell: &str| parse_either(cell).is_some_and(|number| (2.0 * number).fract() != 0.0);
    !head.cells(column).any(is_fraction) && 2 * head.cells(column).collect::<HashSet<_>>().len() <= head.sample.len()
}

pub fn by_header(head: &Head, columns: &[usize]) -> Option<usize> {
    // `asset1` heads prices, though a symbol may be a whole number.
    let ranked = |&column: &usize| {
        let names = head.names(column).filter(|name| !name.ends_with(char::is_numeric));
        let rank = names.filter_map(|name| words::rank(words::SYMBOL, name)).min()?;
        let is_price = |cell: &str| {
            !cell.ends_with(char::is_alphabetic) && parse_either(cell).is_some_and(|value| value.fract() != 0.0)
        };
        (!head.cells(column).any(is_price)).then_some((rank, column))
    };
    let is_word = |cell: &str| cell.starts_with(char::is_alphabetic) && parse_either(cell).is_none();
    let is_loose = |&column: &usize| {
        (head.headers.is_empty() || head.is_headed(column, words::LOOSE_SYMBOL)) && head.mostly(column, is_word)
    };
    columns.iter().filter_map(ranked).min().map(|(_, column)| column).or_else(|| columns.iter().copied().find(is_loose))
}

/// In a file of one time, such as a day's, the first column of words that all differ.
fn of_one_time(head: &Head, columns: &[usize], times: &[Time]) -> Option<usize> {
    let all_differ = |column| head.cells(column).collect::<HashSet<_>>().len() == head.sample.len();
    let is_one_time = times.len() > 1 && times.iter().all(|time| *time == times[0]);
    columns.iter().copied().filter(|_| is_one_time).find(|&column| head.holds_text(column) && all_differ(column))
}

/// Where many rows share their times, the column of labels that tells them all apart.
fn by_repeats(head: &Head, columns: &[usize], rows: &[usize], times: &[Time]) -> Option<usize> {
    if columns.len() < 2 || times.is_sorted_by(Time::lt) || times.is_sorted_by(Time::gt) {
        return None;
    }
    let count = rows.len().min(TRIAL_ROWS);
    let repeats = count - times[..count].iter().collect::<HashSet<_>>().len();
    let is_label = |&column: &usize| {
        let is_code = |cell: &str| cell.contains(char::is_alphabetic) || cell.bytes().all(|byte| byte.is_ascii_digit());
        head.names(column).all(|name| words::field(name).is_none())
            && head.mostly(column, |cell| {
                is_code(cell) && !looks_like_clock(cell) && (cell.len() < 10 || !looks_like_time(cell))
            })
    };
    let tells_apart = |&column: &usize| {
        let mut by_label: HashMap<&str, HashSet<Time>> = HashMap::new();
        for (&row, &time) in rows.iter().zip(times).take(count) {
            by_label.entry(head.table.cell(row, column)).or_default().insert(time);
        }
        let left = count - by_label.values().map(HashSet::len).sum::<usize>();
        // Row numbers, volumes and whole prices tell rows apart too, but are not there at most times.
        let rows_per_label = if head.holds_text(column) { 2 } else { ((count - repeats) / 2).max(4) };
        50 * left <= repeats && rows_per_label * by_label.len() <= count
    };
    let mut labels: Vec<usize> =
        columns.iter().copied().take(if 10 * repeats > count { TRIAL_COLUMNS } else { 0 }).filter(is_label).collect();
    labels.sort_by_key(|&column| !head.holds_text(column));
    labels.into_iter().find(tells_apart)
}
