//! Tables with no times, whose rows are rounds in order. Each row gets a made-up time, so that one reader serves both.

use sbetc_base::input::{Invalid, require};

use super::cells::numbers::parse_either;
use super::cells::time_column::looks_like_time;
use super::layout::Frame;
use super::table::Table;
use super::{ReadOptions, Rule};

/// Row n is stamped n seconds after this Unix time, which has the ten digits that the reader knows seconds by.
const FIRST_EPOCH: usize = 1_000_000_000;

/// A large reward can look like an epoch or a spreadsheet's day, so plain numbers are times only under such a header.
pub fn has_times(table: &Table, options: &ReadOptions) -> bool {
    match Frame::find(table, options) {
        Ok(frame) => {
            frame.rules.contains(&Rule::TimeByHeader)
                || frame.head.mostly(frame.time_column, |cell| parse_either(cell).is_none())
        }
        // The reader's own refusal then says what is wrong with the times.
        Err(_) => table.len() < 2 || table.row(1).any(looks_like_a_calendar_time),
    }
}

fn looks_like_a_calendar_time(cell: &str) -> bool {
    parse_either(cell).is_none() && looks_like_time(cell)
}

/// Returns the table with a column of made-up times in place of any that counts its rows, and its number of rows.
pub fn with_times(table: &Table) -> Result<(Table, usize), Invalid> {
    // pandas heads unnamed columns 0, 1, 2.
    let is_name = |(column, cell): (usize, &str)| {
        parse_either(cell).is_none()
            || table.separator.is_none()
            || cell.parse() == Ok(column)
            || cell.parse() == Ok(column + 1)
    };
    require!(table.row(0).enumerate().any(is_name), "it has no times and no header: name each column in the first row");
    let (mut numbered, skipped) = (Table::like(table), usize::from(counts_rows(table)));
    numbered.push(table.line(0), std::iter::once("time").chain(table.row(0).skip(skipped)))?;
    // A wholly blank row is not in the table, but must keep its number, or later features would be seen early.
    let number_of = |row: usize| table.line(row).saturating_sub(table.line(0)) as usize;
    for row in 1..table.len() {
        require!(number_of(row) > number_of(row - 1), "it has no times, so each row must have a line of its own");
        let epoch = (FIRST_EPOCH + number_of(row)).to_string();
        numbered.push(table.line(row), std::iter::once(&*epoch).chain(table.row(row).skip(skipped)))?;
    }
    Ok((numbered, number_of(table.len() - 1)))
}

fn counts_rows(table: &Table) -> bool {
    let number = |row: usize| table.cell(row, 0).parse::<u32>().ok().map(u64::from);
    table.width(0) > 1
        && table.len() > 3
        && (2..table.len()).all(|row| number(row - 1).is_some_and(|before| number(row) == Some(before + 1)))
}
