//! Tables side by side, each with dates of its own, as in `Date,KORV,Date,MALT`.

use std::collections::HashSet;
use std::ops::Range;

use sbetc_base::input::Invalid;

use super::words::{self, Field};
use super::{Frame, Head, quotes};
use crate::cells::day_numbers::looks_like_day_number;
use crate::cells::numbers::{is_missing, parse_either};
use crate::cells::time_column::looks_like_time;
use crate::table::{SAMPLE_ROWS, Table};
use crate::{DateOrder, ReadOptions, Rule};

/// A column is judged by this many of its first cells that are not missing.
const JUDGED_CELLS: usize = 40;

/// The tables that `table` is made of, which is usually itself.
pub fn split(table: Table) -> Result<Vec<Table>, Invalid> {
    // The last table's values may have no header.
    let widened = |head: &Head| head.sample.clone().map(|row| table.width(row)).fold(head.width, usize::max);
    let head = Head::find(&table).ok().map(|head| Head { width: widened(&head), ..head });
    let Some(head) = head.filter(|head| head.is_dense(table.len())) else { return Ok(vec![table]) };
    let mut dates = date_columns(&head);
    if dates.len() > 1 {
        dates = those_that_start_tables(&head, &dates);
    }
    if dates.len() < 2 {
        return Ok(vec![table]);
    }
    let is_named = |block: &Table| block.origin.symbol.is_some();
    let blocks = ranges(&head, &dates).into_iter().zip(dates);
    let mut blocks: Vec<Table> =
        blocks.map(|(columns, date)| block(&head, columns, date, usize::MAX)).collect::<Result<_, _>>()?;
    // A heading over only some of the tables, or the same over all, is a title.
    if !blocks.iter().all(is_named) || blocks.iter().all(|block| block.origin.symbol == blocks[0].origin.symbol) {
        blocks.iter_mut().for_each(|block| block.origin.symbol = None);
    }
    blocks[1..].iter_mut().for_each(|block| block.origin.notes.clear());
    Ok(blocks)
}

/// A table may start far below its neighbours.
fn first_cells<'a>(head: &Head<'a>, column: usize) -> impl Iterator<Item = &'a str> {
    let cells = (head.sample.start..head.table.len()).map(move |row| head.table.cell(row, column));
    cells.filter(|cell| !is_missing(cell)).take(JUDGED_CELLS)
}

fn header<'a>(head: &Head<'a>, column: usize) -> &'a str {
    head.headers.first().map_or("", |&row| head.table.cell(row, column))
}

/// Of dates that follow one another with no numbers between, such as an epoch and its date, only the first.
fn date_columns(head: &Head) -> Vec<usize> {
    let (mut dates, mut follows_numbers) = (Vec::new(), true);
    for column in 0..head.width {
        if holds_dates(head, column) {
            dates.extend(follows_numbers.then_some(column));
            follows_numbers = false;
        } else {
            follows_numbers = follows_numbers || holds_numbers(head, column);
        }
    }
    dates
}

fn holds_numbers(head: &Head, column: usize) -> bool {
    first_cells(head, column).any(|cell| parse_either(cell).is_some())
}

/// Epochs and serial days count as dates only where they run in sequence under a time's header, or under a blank one.
fn holds_dates(head: &Head, column: usize) -> bool {
    let name = header(head, column);
    let may_be_numbers = !head.headers.is_empty()
        && (name.is_empty() || words::parts(name.trim_end_matches(char::is_numeric)).any(words::is_time));
    let is_date = |cell: &str| match may_be_numbers {
        true => looks_like_time(cell) || looks_like_day_number(cell),
        false => (cell.parse::<f64>().is_err() || cell.len() == "20240408".len()) && looks_like_time(cell),
    };
    first_cells(head, column).take(3).any(is_date)
        && 2 * first_cells(head, column).filter(|cell| is_date(cell)).count() > first_cells(head, column).count()
        && words::field(name).is_none()
        && super::time_columns::is_in_sequence(head, column)
}

/// A later date may also be one more field of the same rows, such as an expiry or the end of the bar. It starts a table
/// if the columns after it are read as the first table's are. It also does if it has the first date's header but
/// other times, or if it has other days and a price's header follows it.
fn those_that_start_tables(head: &Head, dates: &[usize]) -> Vec<usize> {
    let (all, first) = (ranges(head, dates), header(head, dates[0]));
    let kind = |index: usize| kind_of_prices(&block(head, all[index].clone(), dates[index], SAMPLE_ROWS).ok()?);
    let distinct = |column| first_cells(head, column).collect::<HashSet<_>>().len();
    let first_kind = kind(0);
    let starts_table = |&index: &usize| {
        let (date, name) = (dates[index], header(head, dates[index]));
        if !all[index].clone().any(|column| column != date && holds_numbers(head, column)) {
            return false;
        }
        let differing = |bytes| rows_that_differ(head, [dates[0], date], bytes);
        if words::is_time(name) && words::are_alike(name, first) && differing(usize::MAX) > 0 {
            return true;
        }
        let is_series = !words::is_among(words::CONTRACT, name)
            && 2 * distinct(date) > distinct(dates[0]).min(first_cells(head, date).count());
        let is_priced = |own: (Rule, Option<Field>)| {
            Some(own) == first_kind
                || (own.0 == Rule::PriceByHeader && 10 * differing("2024-04-08".len()) > head.table.len())
        };
        is_series && first_kind.is_some() && kind(index).is_some_and(is_priced)
    };
    std::iter::once(0).chain((1..dates.len()).filter(starts_table)).map(|index| dates[index]).collect()
}

/// Counts the rows whose two times differ in their first `bytes`. An epoch cannot be set against a date.
fn rows_that_differ(head: &Head, columns: [usize; 2], bytes: usize) -> usize {
    let differ = |&row: &usize| {
        let [one, other] = columns.map(|column| head.table.cell(row, column));
        let are_comparable = || one.parse::<f64>().is_ok() == other.parse::<f64>().is_ok();
        one.is_empty() != other.is_empty()
            || (one.bytes().zip(other.bytes()).take(bytes).any(|(one, other)| one != other) && are_comparable())
    };
    (head.sample.start..head.table.len()).filter(differ).count()
}

/// The rule that finds a table's prices, and the field that heads them. The order of day and month has no say in that.
fn kind_of_prices(table: &Table) -> Option<(Rule, Option<Field>)> {
    let frame = |date_order| Frame::find(table, &ReadOptions { date_order, ..ReadOptions::default() }).ok();
    let frame = [None, Some(DateOrder::Dmy), Some(DateOrder::Mdy)].into_iter().find_map(frame)?;
    if super::returns::is_table_of_returns(&frame) {
        return Some((Rule::ColumnPerAsset, None));
    }
    let found = quotes::find(&frame, &ReadOptions::default()).ok()?;
    let field = frame.head.names(found.quotes[0].close.columns()[0]).find_map(words::field);
    Some((found.rule, field.filter(|_| found.rule == Rule::PriceByHeader)))
}

/// Each table's columns. It starts at its date, or as far before it as the first does, if the same headers stand there.
fn ranges(head: &Head, dates: &[usize]) -> Vec<Range<usize>> {
    let has_numbers = |mut columns: Range<usize>| columns.any(|column| holds_numbers(head, column));
    let are_dates_last = has_numbers(0..dates[0]) && !has_numbers(dates[dates.len() - 1] + 1..head.width);
    let start = |pair: &[usize]| {
        let is_repeated = |back: &usize| {
            let name = header(head, pair[1] - back);
            !name.is_empty() && words::are_alike(name, header(head, dates[0] - back))
        };
        let most = dates[0].min(pair[1] - pair[0] - 1);
        if are_dates_last { pair[0] + 1 } else { pair[1] - (1..=most).take_while(is_repeated).count() }
    };
    let edges: Vec<usize> = std::iter::once(0).chain(dates.windows(2).map(start)).chain([head.width]).collect();
    edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// The table in these columns, with at most `most_rows` rows.
fn block(head: &Head, columns: Range<usize>, date: usize, most_rows: usize) -> Result<Table, Invalid> {
    let (table, mut block) = (head.table, Table::like(head.table));
    let values = || columns.clone().filter(|&column| column != date);
    let has_names = values().any(|column| head.names(column).next().is_some());
    block.origin.columns_before = Some(columns.start);
    block.origin.rules.push(Rule::TablesSideBySide);
    block.origin.symbol = heading(head, columns.clone(), date).map(String::from);
    let headers = head.headers.iter().rev().copied().filter(|_| has_names);
    let dated = (head.sample.start..table.len())
        .filter(|&row| !is_missing(table.cell(row, date)) || !is_blank(table, row, values()));
    for row in headers.chain(dated.take(most_rows)) {
        block.push(table.line(row), columns.clone().map(|column| table.cell(row, column)))?;
    }
    Ok(block)
}

fn is_blank(table: &Table, row: usize, mut columns: impl Iterator<Item = usize>) -> bool {
    columns.all(|column| is_missing(table.cell(row, column)))
}

/// A name above a table's header row, or in place of its date's header, as Bloomberg and Reuters put their tickers.
fn heading<'a>(head: &Head<'a>, columns: Range<usize>, date: usize) -> Option<&'a str> {
    let is_name = |name: &&str| !name.is_empty() && !words::is_known(name) && !words::is_among(words::ROW_NUMBER, name);
    let alone_on = |&row: &usize| {
        let mut names = columns.clone().map(|column| head.table.cell(row, column)).filter(|name| !name.is_empty());
        names.next().filter(|first| names.all(|other| other == *first) && !words::is_among(words::CURRENCY, first))
    };
    let names_no_asset = |column| column == date || !is_name(&header(head, column));
    let over_dates = || {
        let name = header(head, date);
        let beside_time = words::parts(name)
            .find(|part| words::is_time(part))
            .map(|word| name.trim_start_matches(word).trim_end_matches(word));
        Some(beside_time.unwrap_or(name).trim_matches(['_', ' ', '.', '-']))
            .filter(|_| columns.clone().all(names_no_asset))
    };
    head.headers.iter().skip(1).filter_map(alone_on).find(is_name).or_else(|| over_dates().filter(is_name))
}
