//! Delimited text, whose separator is found from the rows.

use sbetc_base::input::{Invalid, require};

use crate::cells::day_numbers::looks_like_day_number;
use crate::cells::time_column::looks_like_time;
use crate::layout::words;
use crate::table::{SAMPLE_ROWS, Table};

/// Later ones win ties: a comma may be a decimal mark.
const SEPARATORS: [u8; 4] = *b",|;\t";

pub fn table(text: &str, max_bytes: usize) -> Result<Table, Invalid> {
    split(text, separator(text, max_bytes), usize::MAX, max_bytes)
}

/// The one that gives most rows a cell with a time. A space is also part of dates, so it comes last.
fn separator(text: &str, max_bytes: usize) -> u8 {
    let head = &text[..text.floor_char_boundary(1 << 20)];
    let rows_with = |separator: u8, is_telling: &dyn Fn(&str) -> bool| {
        if !head.as_bytes().contains(&separator) {
            return 0;
        }
        let sample = split(head, separator, SAMPLE_ROWS, max_bytes).unwrap_or_default();
        let is_whole = |cell: &str| separator != b' ' || stands_alone(cell);
        let is_data =
            |&row: &usize| sample.width(row) > 1 && sample.row(row).all(is_whole) && sample.row(row).any(is_telling);
        (0..sample.len()).filter(is_data).count()
    };
    let best = |is_telling: &dyn Fn(&str) -> bool| {
        let counts = SEPARATORS.map(|separator| (rows_with(separator, is_telling), separator));
        let most = counts.iter().map(|count| count.0).max().unwrap_or(0);
        counts.iter().rfind(|count| count.0 > most / 2).map(|count| count.1)
    };
    let is_time = |cell: &str| looks_like_time(cell) || looks_like_day_number(cell);
    // With no time that can be read, a header still lets the refusal quote the right cell.
    let punctuation = best(&is_time).or_else(|| best(&words::is_time));
    let space = || (rows_with(b' ', &is_time) > 0).then_some(b' ');
    // A table of rewards may have no times at all.
    punctuation.or_else(space).or_else(|| best(&|_| true)).unwrap_or(b',')
}

/// Whether a cell between spaces is all of a cell: `1,5` may be, but not `CST,5`.
fn stands_alone(cell: &str) -> bool {
    let follows_word = |(at, _)| cell[..at].ends_with(char::is_alphabetic) && at + 1 < cell.len();
    !cell.contains([';', '\t']) && !cell.match_indices(',').any(follows_word)
}

fn split(text: &str, separator: u8, most_rows: usize, max_bytes: usize) -> Result<Table, Invalid> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut table, mut record) = (Table::new(max_bytes), csv::StringRecord::new());
    table.separator = Some(separator.into());
    while table.len() < most_rows && reader.read_record(&mut record).map_err(|error| Invalid::new(error.to_string()))? {
        // The reader's position is before any line ends that it skipped.
        let (byte, line) = record.position().map_or((0, 0), |position| (position.byte() as usize, position.line()));
        let skipped = text.as_bytes()[byte..]
            .iter()
            .take_while(|byte| matches!(byte, b'\r' | b'\n'))
            .filter(|&&byte| byte == b'\n');
        let line = line as u32 + skipped.count() as u32;
        require!(record.as_slice().matches('\n').nth(3).is_none(), "line {line}: a quote is never closed");
        table.push(line, record.iter().filter(|cell| separator != b' ' || !cell.is_empty()))?;
    }
    Ok(table)
}
