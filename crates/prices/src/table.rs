//! Rows of text cells, which is what every format is read into.

use sbetc_base::input::{Invalid, require};

use crate::Rule;

/// Layout is judged from this many rows.
pub const SAMPLE_ROWS: usize = 200;
pub const MAX_COLUMNS: usize = 10_000;
/// Towards a table's limit, a row and a cell count as at least this much, since each costs memory however short.
pub const BYTES_PER_ROW: usize = 32;
const BYTES_PER_CELL: usize = 4;

/// Every cell in one buffer, so that memory stays close to the file's size.
#[derive(Default)]
pub struct Table {
    text: String,
    cell_ends: Vec<u32>,
    /// Each row's first cell, and its line in the file.
    rows: Vec<(u32, u32)>,
    max_bytes: usize,
    /// `None` unless the file is delimited text.
    pub separator: Option<char>,
    pub origin: Origin,
}

/// What is known of a table apart from its cells.
#[derive(Clone, Default)]
pub struct Origin {
    /// The sheet's name or the JSON key, if it tells a file's assets apart.
    pub title: Option<String>,
    /// Its sheet, in a workbook of several.
    pub sheet: Option<String>,
    /// The symbol that a folder or a heading gives all its rows, and what names their series.
    pub symbol: Option<String>,
    pub series: Vec<String>,
    /// The file's columns that are left of its own, if it is one of several tables side by side.
    pub columns_before: Option<usize>,
    pub unread_columns: Vec<UnreadColumn>,
    pub rules: Vec<Rule>,
    pub notes: Vec<String>,
}

/// A column that is not in the table, since its values cannot be decoded.
#[derive(Clone)]
pub struct UnreadColumn {
    pub header: String,
    /// Such as "holds lists".
    pub cause: &'static str,
}

impl Table {
    /// `max_bytes` bounds [`Self::weight`], and must fit in 31 bits.
    pub fn new(max_bytes: usize) -> Self {
        Self { max_bytes, ..Self::default() }
    }

    /// One with no rows yet, from the same file.
    pub fn like(other: &Self) -> Self {
        Self { separator: other.separator, origin: other.origin.clone(), ..Self::new(other.max_bytes) }
    }

    /// Adds a row, unless it is blank.
    pub fn push(&mut self, line: u32, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Result<(), Invalid> {
        let (first_cell, start) = (self.cell_ends.len(), self.text.len());
        for cell in cells {
            let cell = trimmed(cell.as_ref());
            require!(self.cell_ends.len() - first_cell < MAX_COLUMNS, "line {line}: it has over {MAX_COLUMNS} columns");
            if self.weight() + cell.len() > self.max_bytes {
                return Err(too_large(self.max_bytes));
            }
            self.text.push_str(cell);
            self.cell_ends.push(self.text.len() as u32);
        }
        if self.text.len() == start {
            self.cell_ends.truncate(first_cell);
        } else {
            self.rows.push((first_cell as u32, line));
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// About the size of the table as CSV.
    pub fn bytes(&self) -> usize {
        self.text.len() + self.cell_ends.len()
    }

    pub fn weight(&self) -> usize {
        self.bytes().max(self.cell_ends.len() * BYTES_PER_CELL).max(self.len() * BYTES_PER_ROW)
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.max_bytes);
    }

    pub fn line(&self, row: usize) -> u32 {
        self.rows[row].1
    }

    pub fn width(&self, row: usize) -> usize {
        self.rows.get(row + 1).map_or(self.cell_ends.len(), |next| next.0 as usize) - self.rows[row].0 as usize
    }

    /// Empty past the end of a short row.
    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        if column >= self.width(row) {
            return "";
        }
        let index = self.rows[row].0 as usize + column;
        let start = index.checked_sub(1).map_or(0, |previous| self.cell_ends[previous]);
        &self.text[start as usize..self.cell_ends[index] as usize]
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }
}

pub fn too_large(max_bytes: usize) -> Invalid {
    let limit = if max_bytes >= 1 << 20 { format!("{} MiB", max_bytes >> 20) } else { format!("{max_bytes} bytes") };
    Invalid::new(format!("it is over the limit of {limit} once unpacked: use fewer rows or columns"))
}

fn trimmed(cell: &str) -> &str {
    if let [b'0'..=b'9', .., b'0'..=b'9'] = cell.as_bytes() {
        return cell;
    }
    // `="600519"` keeps a spreadsheet from taking a code for a number.
    let cell = cell.trim();
    let cell = cell.strip_prefix("=\"").unwrap_or(cell);
    cell.trim_matches(['"', '\'', '\u{feff}', '\u{1a}', '\u{200b}', '\u{200e}', '\u{200f}'])
}
