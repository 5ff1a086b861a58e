//! Tables one below the other, as in Kenneth French's files, where months are followed by years or by other weightings.

use super::{Head, symbols};

/// Drops the rows of any later table, and returns the line where it starts.
///
/// A later table has a title and a header, and then starts again from the first date, or has years for dates.
pub fn keep_first(head: &Head, date: usize, others: &[usize], rows: &mut Vec<usize>) -> Option<u32> {
    let first = head.table.cell(rows[0], date);
    let starts_again = |row: usize| {
        let cell = head.table.cell(row, date);
        cell == first || (cell.len() == 4 && cell.parse::<u16>().is_ok())
    };
    let last = rows.windows(2).position(|pair| pair[1] > pair[0] + 2 && starts_again(pair[1]))?;
    // A long file starts again with each symbol.
    if symbols::by_header(head, others).is_some() {
        return None;
    }
    rows.truncate(last + 1);
    Some(head.table.line(rows[last] + 1))
}
