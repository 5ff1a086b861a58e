//! Reads from the headers which field of which asset each column holds.

use std::collections::HashSet;

use super::candles::{Candle, Tolerance};
use super::words::{self, Field};
use super::{Frame, is_ticker, moves};

#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub column: usize,
    pub field: Field,
    /// Blank for the file's own asset.
    pub asset: &'a str,
    /// Whether the asset came from the same cell as the field, as in `AAPL.Close`.
    pub is_compound: bool,
}

/// The header rows that have a name over nearly every column, unlike a title or a row of signs for units.
fn full_rows(frame: &Frame, columns: &[usize]) -> Vec<usize> {
    let blanks = |row| {
        columns.iter().filter(|&&column| !frame.head.table.cell(row, column).contains(char::is_alphanumeric)).count()
    };
    frame
        .head
        .headers
        .iter()
        .copied()
        .filter(|&row| blanks(row) <= columns.len() / 4 && !is_units(frame, row))
        .collect()
}

/// The nearest full header row that tells the columns apart, or else the nearest.
pub fn naming_row(frame: &Frame, columns: &[usize]) -> Option<usize> {
    let rows = full_rows(frame, columns);
    let all_differ = |&row: &usize| {
        let mut seen = HashSet::new();
        columns
            .iter()
            .map(|&column| frame.head.table.cell(row, column))
            .all(|name| name.is_empty() || seen.insert(name))
    };
    rows.iter().copied().find(all_differ).or(rows.first().copied())
}

/// Of the header rows, the one that names most fields names the fields, and another may name the assets.
pub fn read<'a>(frame: &Frame<'a>, columns: &[usize]) -> Vec<Label<'a>> {
    let table = frame.head.table;
    let in_row = |row| -> Vec<Label<'a>> {
        columns.iter().filter_map(|&column| label(column, table.cell(row, column))).collect()
    };
    let rows = full_rows(frame, columns);
    let weight = |(row, labels): &(usize, Vec<Label>)| {
        labels.iter().map(|label| table.cell(*row, label.column).len().min(5)).sum::<usize>()
    };
    let Some((field_row, mut labels)) = rows.iter().rev().map(|&row| (row, in_row(row))).max_by_key(weight) else {
        return Vec::new();
    };
    let is_letter = |label: &Label| table.cell(field_row, label.column).trim_matches(['<', '>']).len() == 1;
    if !are_letters_fields(frame, labels.iter().copied().filter(is_letter).collect(), field_row) {
        labels.retain(|label| !is_letter(label));
    }
    let others = frame.head.headers.iter().copied().filter(|&row| row != field_row);
    let candidates: Vec<(usize, Vec<Label>)> = (others.filter(|&row| !repeats_the_fields(frame, row, &labels)))
        .map(|row| (row, with_assets(frame, row, &labels)))
        .collect();
    let tells_apart = |(_, named): &&(usize, Vec<Label>)| !are_distinct(&labels) && are_distinct(named);
    let chosen = candidates.iter().find(tells_apart).or_else(|| candidates.iter().find(|(row, _)| rows.contains(row)));
    chosen.map_or(labels, |(_, named)| named.clone())
}

/// Bloomberg has `Last Price` above `PX_LAST`.
fn repeats_the_fields(frame: &Frame, row: usize, labels: &[Label]) -> bool {
    let is_field = |name: &str| words::field(name).is_some() && !(is_ticker(name) && name.len() <= 5);
    2 * labels.iter().filter(|label| is_field(frame.head.table.cell(row, label.column))).count() >= labels.len().max(1)
}

/// The labels with their assets from `row`, where a name may stand over only the first of its columns.
fn with_assets<'a>(frame: &Frame<'a>, row: usize, labels: &[Label<'a>]) -> Vec<Label<'a>> {
    let mut latest = "";
    let spread = |column| {
        let name = frame.head.table.cell(row, column);
        latest = if name.is_empty() && column > frame.time_column { latest } else { name };
        latest
    };
    let names: Vec<&str> = (0..frame.head.width).map(spread).collect();
    let named = |&label: &Label<'a>| match label.is_compound && label.asset.contains(char::is_alphabetic) {
        true => label,
        false => Label { asset: names[label.column], is_compound: false, ..label },
    };
    labels.iter().map(named).collect()
}

/// Whether no asset has the same price twice.
fn are_distinct(labels: &[Label]) -> bool {
    let mut seen = HashSet::new();
    labels.iter().filter(|label| label.field.is_trade()).all(|label| seen.insert((label.asset, label.field)))
}

/// A row under the header, such as `USD, USD, shares`.
fn is_units(frame: &Frame, row: usize) -> bool {
    let is_unit = |cell: &str| words::is_among(words::CURRENCY, cell) || ["$", "€", "£"].contains(&cell);
    let units: Vec<&str> = frame.head.table.row(row).filter(|cell| is_unit(cell)).collect();
    // Currencies that differ are assets.
    frame.head.headers.len() > 1 && units.len() > 1 && units.iter().all(|unit| *unit == units[0])
}

/// C, O, L and H are tickers too.
fn are_letters_fields(frame: &Frame, letters: Vec<Label>, row: usize) -> bool {
    let column = |field| letters.iter().find(|label| label.field == field).map(|label| label.column);
    let is_lowercase = |column| frame.head.table.cell(row, column).contains(char::is_lowercase);
    match [Field::Open, Field::High, Field::Low, Field::Close].map(column) {
        [Some(_), Some(_), Some(_), Some(close)] if is_lowercase(close) => true,
        [Some(open), Some(high), Some(low), close] => {
            let moves = moves::sample(frame, &[open, high, low, close.unwrap_or(open)]);
            Candle::at(&moves, [0, 1, 2, 3], Tolerance::LOOSE).is_some()
        }
        _ => column(Field::Close)
            .zip(column(Field::Volume))
            .is_some_and(|(close, volume)| is_lowercase(close) && is_lowercase(volume)),
    }
}

pub fn label(column: usize, header: &str) -> Option<Label<'_>> {
    if let Some(field) = words::field(header) {
        return Some(Label { column, field, asset: "", is_compound: false });
    }
    // The longest word wins, so that `AAPL Adj Close` is no close of `AAPL Adj`. In `Open_LOW`, the capitals are the asset.
    let readings =
        splits(header).filter_map(|(word, asset)| Some((words::field(word).filter(|_| word.len() > 1)?, asset)));
    let by_fit = |&(field, asset): &(Field, &str)| {
        (
            asset.contains(['_', ' ']),
            asset.contains(char::is_lowercase),
            !field.is_close(),
            asset.len(),
            field.preference(),
        )
    };
    let (field, asset) = readings.min_by_key(by_fit)?;
    let field = if words::is_among(words::NOT_ASSET, asset) { Field::Other } else { field };
    Some(Label { column, field, asset, is_compound: true })
}

/// Each way to cut a header into a word and the rest, including pandas' `('Close', 'AAPL')`.
pub fn splits(header: &str) -> impl Iterator<Item = (&str, &str)> {
    let marks: &[char] = if header.starts_with("('") { &[','] } else { &['.', '_', ' ', ':'] };
    let bare = |part| str::trim_matches(part, ['(', ')', '\'', ' ', '-']);
    let cuts = header.match_indices(marks).take(8).map(move |(at, _)| (bare(&header[..at]), bare(&header[at + 1..])));
    cuts.flat_map(|(before, after)| [(before, after), (after, before)]).filter(|(_, rest)| !rest.is_empty())
}
