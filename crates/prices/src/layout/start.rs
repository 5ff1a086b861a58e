//! Finds the row where the data starts, or why there is none.

use sbetc_base::input::Invalid;
use sbetc_base::text::quoted;

use super::{MAX_HEADER_ROWS, words};
use crate::cells::day_numbers::looks_like_day_number;
use crate::cells::numbers::{is_missing, parse_either, parse_flag};
use crate::cells::time_column::looks_like_time;
use crate::fault;
use crate::table::{SAMPLE_ROWS, Table};

/// The data must start within this many cells, so that a large file with none is refused quickly.
const SEARCHED_CELLS: usize = 1_000_000;
/// How files that hold no prices start, and what they are.
const IMPOSTORS: [(&str, &str); 4] = [
    ("<!", "it is a web page, not prices"),
    ("<html", "it is a web page, not prices"),
    ("<?xml", "it is XML: save it as CSV or xlsx"),
    ("version https://git-lfs", "it is a Git LFS pointer, not the file itself: run git lfs pull"),
];

pub fn has_data(table: &Table) -> bool {
    first_with_a_value(table).is_some()
}

pub fn first_row(table: &Table) -> Result<usize, Invalid> {
    let found = first_with_a_value(table).ok_or_else(|| why_no_data(table))?;
    let time = time_in(table, found).unwrap_or_default();
    // Rows before the first price are blank or damaged, and no header. A header may have a date in its corner.
    let is_data = |&row: &usize| {
        let is_filler = |(column, cell)| is_missing(cell) || is_time(table, row, column);
        (row > 0 && table.width(row - 1) > 1 && is_time(table, row, time)) || table.row(row).enumerate().all(is_filler)
    };
    Ok((0..found).rev().take_while(is_data).last().unwrap_or(found))
}

fn first_with_a_value(table: &Table) -> Option<usize> {
    let has_value = |&row: &usize| {
        time_in(table, row)
            .is_some_and(|time| table.row(row).enumerate().any(|(column, cell)| column != time && is_value(cell)))
    };
    let mut cells = 0;
    let is_near_the_top = |&row: &usize| {
        cells += table.width(row);
        cells <= SEARCHED_CELLS
    };
    (0..table.len()).take_while(is_near_the_top).find(has_value)
}

fn time_in(table: &Table, row: usize) -> Option<usize> {
    (0..table.width(row)).find(|&column| is_time(table, row, column))
}

fn is_value(cell: &str) -> bool {
    let number = cell.strip_suffix('%').unwrap_or(cell);
    (!cell.starts_with(char::is_lowercase) && parse_either(number).is_some()) || parse_flag(cell).is_some()
}

/// A small number counts as a date only in the first column, or under a header that says so.
fn is_time(table: &Table, row: usize, column: usize) -> bool {
    let cell = table.cell(row, column);
    let is_headed =
        || (row.saturating_sub(MAX_HEADER_ROWS)..row).any(|above| words::is_time(table.cell(above, column)));
    looks_like_time(cell) || (looks_like_day_number(cell) && (column == 0 || is_headed()))
}

fn why_no_data(table: &Table) -> Invalid {
    if table.len() == 0 {
        return Invalid::new("it is empty");
    }
    let first_line = table.row(0).take(20).collect::<Vec<_>>().join(",");
    if let Some((_, cause)) = IMPOSTORS.iter().find(|(start, _)| first_line.to_lowercase().starts_with(start)) {
        return Invalid::new(*cause);
    }
    let rows = || 0..table.len().min(SAMPLE_ROWS);
    if let Some(row) = rows().find(|&row| table.row(row).any(looks_like_time)) {
        return fault(
            table.line(row),
            match table.row(row).filter(|cell| looks_like_time(cell)).count() {
                3.. => "the dates run across the columns: give each date a row",
                _ => "it has a date, but no row has a number beside its date",
            },
        );
    }
    let under_time_header =
        rows().skip(1).find_map(|row| Some((row, table.cell(row, table.row(row - 1).position(words::is_time)?))));
    match under_time_header {
        Some((row, cell)) => unreadable_time(table.line(row), cell),
        None if table.len() == 1 => {
            Invalid::new(format!("it has a single line, {}, and no prices", quoted(&first_line)))
        }
        None if rows().any(|row| table.row(row).any(is_value)) => {
            Invalid::new("no column holds dates or times: add one, such as 2026-01-31 or a Unix epoch")
        }
        None => Invalid::new("it holds only text, with no dates and no numbers"),
    }
}

pub fn unreadable_time(line: u32, cell: &str) -> Invalid {
    let advice = match cell.parse::<f64>() {
        Ok(_) if cell.contains(['e', 'E']) => "a spreadsheet has rounded this epoch, so export the file again",
        _ => "use one such as 2026-01-31, 2026-01-31 14:30 America/New_York, or a Unix epoch",
    };
    fault(line, format_args!("{} is not a date or time that can be read: {advice}", quoted(cell)))
}
