//! Turns a file of any format into tables. The format is told from the bytes, never from the name.

mod annotations;
mod archives;
mod budget;
mod delimited;
mod feather;
mod guarded;
mod json;
mod parquet;
mod periods;
mod spreadsheet;
mod text;
mod typed;

use sbetc_base::input::{Invalid, require};

use super::table::Table;
use super::{PriceFile, ReadOptions, printable};
use budget::Budget;

pub use archives::is_price_file_name;
pub use budget::MAX_FILE_BYTES;
pub use typed::Value;

/// Enough for a gzipped workbook in a zip.
const MAX_NESTING: usize = 2;
const MAX_PATH_CHARS: usize = 300;
/// Formats that are not read: where their mark is, and what to do.
const REFUSED: [(usize, &[u8], &str); 12] = [
    (0, b"\xd0\xcf\x11\xe0", "it is an xls workbook, or one with a password: save it as xlsx or CSV"),
    (0, b"FEA1", "it is Feather version 1: write it again as version 2, the default"),
    (0, b"PARE", "it is encrypted Parquet: write it again without encryption"),
    (0, b"\x89HDF", "it is HDF5: save it as Parquet, Feather or CSV"),
    (0, b"SQLite format", "it is a SQLite database: export the prices as CSV"),
    (0, b"\x80\x04\x95", "it is a Python pickle: save it as Parquet, Feather or CSV"),
    (0, b"\x80\x05\x95", "it is a Python pickle: save it as Parquet, Feather or CSV"),
    (4, b"1AY&SY", "it is packed with bzip2: unpack it, or use gzip, zstd or zip"),
    (0, b"\xfd7zXZ", "it is packed with xz: unpack it, or use gzip, zstd or zip"),
    (0, b"7z\xbc\xaf", "it is a 7z archive: unpack it, or use zip"),
    (0, b"Rar!\x1a", "it is a RAR archive: unpack it, or use zip"),
    (257, b"ustar", "it is a tar archive: unpack it, or use zip"),
];

/// Where tables came from.
pub struct Source<'a> {
    /// With the member's path, for an archive.
    pub file: &'a str,
    /// Such as "Parquet", or the encoding and the separator.
    pub format: &'a str,
}

type Visit<'a> = dyn FnMut(&Source, Vec<Table>) -> Result<(), Invalid> + 'a;

/// Visits one file's tables at a time, so that an archive's are never all in memory. Faults get their file's name.
pub fn each_file(files: &[PriceFile], options: &ReadOptions, visit: &mut Visit) -> Result<(), Invalid> {
    let shared = options.max_bytes.map(Budget::new);
    files.iter().try_for_each(|file| {
        let budget = shared.clone().unwrap_or_else(|| Budget::new(MAX_FILE_BYTES));
        let mut opener = Opener { budget, sheet: options.sheet.as_deref(), visit };
        opener.open(&printable(&file.name, MAX_PATH_CHARS), &file.bytes, 0)
    })
}

struct Opener<'a, 'b> {
    budget: Budget,
    sheet: Option<&'a str>,
    visit: &'a mut Visit<'b>,
}

impl Opener<'_, '_> {
    fn open(&mut self, name: &str, bytes: &[u8], depth: usize) -> Result<(), Invalid> {
        let named = |cause: Invalid| cause.at(name);
        if name.split(['/', '\\']).any(|folder| folder == "_delta_log") {
            return check_delta_log(bytes).map_err(named);
        }
        let Some(mut archive) = archives::Archive::open(bytes).map_err(named)? else {
            let (format, tables) = self.decode(bytes, depth).map_err(named)?;
            return (self.visit)(&Source { file: name, format: &format }, tables).map_err(named);
        };
        require!(depth < MAX_NESTING, "{name}: it is packed more than {MAX_NESTING} times over");
        for member in archive.members(name).map_err(named)? {
            let name = printable(&member.name, MAX_PATH_CHARS);
            let bytes = archive.unpack(&member, &self.budget).map_err(|cause| cause.at(&name))?;
            self.open(&name, &bytes, depth + 1)?;
        }
        Ok(())
    }

    /// Returns the format's name, and the tables.
    fn decode(&self, bytes: &[u8], depth: usize) -> Result<(String, Vec<Table>), Invalid> {
        let (budget, sheet) = (&self.budget, self.sheet);
        if depth == 0 {
            budget.check(bytes.len())?;
        }
        if let Some((_, _, cause)) =
            REFUSED.iter().find(|(at, mark, _)| bytes.get(*at..).is_some_and(|rest| rest.starts_with(mark)))
        {
            return Err(Invalid::new(*cause));
        }
        Ok(match bytes {
            [b'P', b'A', b'R', b'1', ..] => {
                ("Parquet".into(), vec![guarded::run("Parquet", || parquet::table(bytes, budget))?])
            }
            [b'A', b'R', b'R', b'O', b'W', b'1', ..] | [0xff, 0xff, 0xff, 0xff, ..] => {
                ("Feather".into(), vec![guarded::run("Feather", || feather::table(bytes, budget))?])
            }
            [b'P', b'K', 3, 4, ..] => {
                ("xlsx".into(), guarded::run("xlsx", || spreadsheet::tables(bytes, budget, sheet))?)
            }
            _ => text_tables(bytes, budget)?,
        })
    }
}

/// Delta Lake keeps the files that it has replaced, so its folder is the table only while it has only added files.
fn check_delta_log(entry: &[u8]) -> Result<(), Invalid> {
    require!(
        str::from_utf8(entry).is_ok_and(|actions| !actions.contains("\"remove\":")),
        "the folder is a Delta Lake table that may still hold rows which were replaced: export it as plain Parquet"
    );
    Ok(())
}

fn text_tables(bytes: &[u8], budget: &Budget) -> Result<(String, Vec<Table>), Invalid> {
    let (text, encoding) = text::decode(bytes)?;
    if json::looks_like_json(&text) {
        return Ok((format!("{encoding}, JSON"), json::tables(&text, budget.limit())?));
    }
    let table = delimited::table(&text, budget.limit())?;
    Ok((format!("{encoding}, separator {:?}", table.separator.unwrap_or_default()), vec![table]))
}
