//! Finds which of a file's value columns hold closing prices.

use std::collections::HashSet;
use std::ops::Range;

use super::headers::{CLOSE, NOT_ASSET, NOT_CLOSE, TIME, beside, is_among};
use super::numbers::parse_either;
use super::table::Table;

/// A price column, with its asset's name if the header gives one.
pub type PriceColumn = (usize, Option<String>);

/// Whether these columns, which are a close, an open, a low and a high, behave as one asset's bars do.
fn are_bars(table: &Table, sample: Range<usize>, columns: [usize; 4]) -> bool {
    let bar = |row| columns.iter().map(|&column| parse_either(table.cell(row, column))).collect();
    let bars: Vec<Vec<f64>> = sample.filter_map(bar).collect();
    let inside = bars.iter().filter(|bar| bar.iter().all(|price| (bar[2]..=bar[3]).contains(price))).count();
    let from_last_close = |field: usize| bars.windows(2).map(|pair| (pair[1][field] - pair[0][0]).abs()).sum::<f64>();
    // Four assets can keep their order too, but then one does not open near the other's close.
    10 * inside > 9 * bars.len() && (bars.len() < 5 || from_last_close(1) <= 5.0 * from_last_close(0))
}

/// With no header: a lone value, or the fourth of open, high, low and close.
pub fn unlabelled(table: &Table, sample: Range<usize>, values: &[usize]) -> Vec<PriceColumn> {
    let is_filled = |&column: &usize| sample.clone().any(|row| !table.cell(row, column).is_empty());
    let close = match values.iter().copied().filter(is_filled).collect::<Vec<_>>()[..] {
        [only] => Some(only),
        [first, second, third, close, ..] => {
            // Some exchanges put the low and the high first.
            let layouts = [[close, first, third, second], [close, third, first, second]];
            layouts.into_iter().any(|columns| are_bars(table, sample.clone(), columns)).then_some(close)
        }
        _ => None,
    };
    close.map(|column| (column, None)).into_iter().collect()
}

/// `headers` are the rows above the data, nearest first.
pub fn labelled<'a>(
    table: &'a Table,
    sample: Range<usize>,
    headers: &[usize],
    values: &[usize],
    chosen: Option<&str>,
) -> Vec<PriceColumn> {
    let is_field = |cell: &str| CLOSE.iter().chain([&NOT_CLOSE]).any(|words| is_among(words, cell));
    let is_named = |&column: &usize| headers.iter().any(|&row| !table.cell(row, column).is_empty());
    let values: Vec<usize> = values.iter().copied().filter(is_named).collect();
    // A ticker row has a name over every column, unlike a title.
    let is_full = |&&row: &&usize| {
        values.iter().filter(|&&column| table.cell(row, column).is_empty()).count() <= values.len() / 4
    };
    let full_rows: Vec<usize> = headers.iter().filter(is_full).copied().collect();
    let matching = |rest_of: &dyn Fn(&'a str) -> Option<String>| {
        let price = |&column: &usize| {
            let (row, rest) = full_rows.iter().find_map(|&row| Some((row, rest_of(table.cell(row, column))?)))?;
            let ticker = full_rows
                .iter()
                .filter(|&&other| other != row)
                .map(|&other| table.cell(other, column))
                .find(|cell| cell.len() < 2 || !is_field(cell));
            Some((column, Some(rest).filter(|rest| !rest.is_empty()).or(ticker.map(String::from))))
        };
        values.iter().filter_map(price).collect::<Vec<_>>()
    };
    if let Some(chosen) = chosen {
        return matching(&|cell| cell.eq_ignore_ascii_case(chosen).then(String::new));
    }
    let all_headers =
        || values.iter().flat_map(|&column| full_rows.iter().map(move |&row| (column, table.cell(row, column))));
    // C, O, L and H are tickers too.
    let lettered = |letter| all_headers().find(|(_, cell)| is_among(letter, cell));
    let has_letters = match ["c", "o", "l", "h"].map(lettered) {
        [Some(close), Some(open), Some(low), Some(high)] => {
            close.1.contains('c') || are_bars(table, sample, [close.0, open.0, low.0, high.0])
        }
        [None, Some(open), Some(low), Some(high)] => are_bars(table, sample, [open.0, open.0, low.0, high.0]),
        _ => false,
    };
    let is_plain = |words: &str, cell: &str| is_among(words, cell) && (cell.len() > 1 || has_letters);
    // In `btc_close` and `Gold Price` the rest is an asset if some such asset has another field too.
    let with_other_fields: HashSet<&str> = all_headers().flat_map(|(_, cell)| beside(NOT_CLOSE, cell)).collect();
    let has_plain_close = all_headers().any(|(_, cell)| CLOSE.iter().any(|words| is_plain(words, cell)));
    for words in CLOSE {
        let rests = |cell| beside(words, cell).filter(|rest| !is_among(NOT_ASSET, rest));
        let takes_any_case = !has_plain_close
            && all_headers().flat_map(|(_, cell)| rests(cell)).any(|rest| with_other_fields.contains(rest));
        let mut found = matching(&|cell| {
            let asset = || rests(cell).find(|rest| takes_any_case || !rest.contains(char::is_lowercase));
            is_plain(words, cell).then_some("").or_else(asset).map(String::from)
        });
        if let [(_, name)] = &mut found[..] {
            // In `Close USD` the rest is a currency.
            name.take_if(|name| matches!(name.as_str(), "USD" | "EUR" | "GBP" | "CHF"));
        }
        if !found.is_empty() {
            return found;
        }
    }
    let Some(&row) = full_rows.first().filter(|_| !has_letters) else { return Vec::new() };
    let cells = || values.iter().map(|&column| (column, table.cell(row, column)));
    // Tickers such as LOW and V are in capitals.
    let weight = |name: &str| if name.contains(char::is_lowercase) { 3 } else { usize::from(name.len() > 1) };
    let bar_fields = cells().filter(|(_, name)| is_among(NOT_CLOSE, name));
    if bar_fields.map(|(_, name)| weight(name)).sum::<usize>() >= 3 && values.len() < 20 {
        return Vec::new();
    }
    let is_label =
        |name: &str| name.contains(char::is_lowercase) && (is_among("unnamed index id", name) || is_among(TIME, name));
    let is_asset = |name: &str| !name.is_empty() && !is_label(name);
    cells().filter(|(_, name)| is_asset(name)).map(|(column, name)| (column, Some(name.to_owned()))).collect()
}
