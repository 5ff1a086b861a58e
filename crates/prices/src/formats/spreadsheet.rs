//! xlsx workbooks. Each visible sheet is a table, or else the one that was asked for.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use jiff::civil::DateTime;
use jiff::tz::Offset;
use sbetc_base::input::{Invalid, require};
use sbetc_base::time::NANOS_PER_MILLI;

use super::archives::{open_zip, unreadable_member};
use super::budget::{Budget, damaged};
use super::typed::Value;
use crate::names::folded;
use crate::table::{MAX_COLUMNS, Table};

const MAX_SHEETS: usize = 256;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn tables(bytes: &[u8], budget: &Budget, wanted: Option<&str>) -> Result<Vec<Table>, Invalid> {
    let mut zip = open_zip(bytes)?;
    for index in 0..zip.len() {
        let part = zip.by_index(index).map_err(unreadable_member)?;
        budget.check_declared(part.size())?;
        budget.spend(budget.measure(part)?)?;
    }
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = || workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = match sheets().find(|sheet| wanted.is_some_and(|name| folded(name) == folded(&sheet.name)))
    {
        Some(sheet) => vec![sheet.name.clone()],
        None => {
            sheets().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| sheet.name.clone()).collect()
        }
    };
    require!(
        (1..=MAX_SHEETS).contains(&names.len()),
        "it has {} visible sheets, and 1 to {MAX_SHEETS} are read: name one with `sheet`",
        names.len()
    );
    let read = |name: String| {
        let mut table = sheet(&mut workbook, &name, budget.left())?;
        budget.spend(table.weight())?;
        table.origin.sheet = Some(name);
        Ok(table)
    };
    names.into_iter().map(read).collect()
}

/// Cell by cell, since a sheet's stated range can be far larger than its content.
fn sheet(workbook: &mut Workbook, name: &str, max_bytes: usize) -> Result<Table, Invalid> {
    let merged = workbook.merge_cells_by_sheet_name(name).map_err(damaged)?;
    let mut merges =
        Merges { ends: merged.iter().map(|range| (range.start, range.end)).collect(), running: Vec::new() };
    let (mut reader, mut table) = (workbook.worksheet_cells_reader(name).map_err(damaged)?, Table::new(max_bytes));
    let (mut row, mut cells) = (0_u32, Vec::new());
    loop {
        let cell = reader.next_cell().map_err(damaged)?;
        if cell.as_ref().is_none_or(|cell| cell.get_position().0 != row) && !cells.is_empty() {
            merges.fill(row, &mut cells);
            table.push(row.saturating_add(1), cells.drain(..))?;
        }
        let Some(cell) = cell else { return Ok(table) };
        let (text, column) = (value(cell.get_value()).to_string(), cell.get_position().1 as usize);
        row = cell.get_position().0;
        if !text.trim().is_empty() {
            require!(column < MAX_COLUMNS, "it has over {MAX_COLUMNS} columns");
            *slot(&mut cells, column) = text;
        }
    }
}

fn slot(cells: &mut Vec<String>, column: usize) -> &mut String {
    cells.resize(cells.len().max(column + 1), String::new());
    &mut cells[column]
}

/// A merged cell's text stands in each cell that it covers, as where pandas merges a symbol down its rows.
struct Merges {
    /// The last row and column of each, by its first.
    ends: HashMap<(u32, u32), (u32, u32)>,
    /// The column, last row and text of those that go on downwards.
    running: Vec<(usize, u32, String)>,
}

impl Merges {
    fn fill(&mut self, row: u32, cells: &mut Vec<String>) {
        let filled: Vec<usize> = (0..cells.len()).filter(|&column| !cells[column].is_empty()).collect();
        self.running.retain(|(column, last_row, _)| row <= *last_row && filled.binary_search(column).is_err());
        for (index, &column) in filled.iter().enumerate() {
            let Some(&(last_row, last_column)) = self.ends.get(&(row, column as u32)) else { continue };
            let (text, next) = (cells[column].clone(), filled.get(index + 1).copied().unwrap_or(MAX_COLUMNS));
            // A title, alone on its row, stays one cell.
            if filled.len() > 1 {
                (column + 1..next)
                    .take_while(|&covered| covered <= last_column as usize)
                    .for_each(|covered| slot(cells, covered).clone_from(&text));
                self.running.push((column, last_row, text));
            }
        }
        for (column, _, text) in self.running.iter().filter(|(_, last_row, _)| row <= *last_row) {
            slot(cells, *column).clone_from(text);
        }
    }
}

fn value<'a>(cell: &'a DataRef) -> Value<'a> {
    match cell {
        DataRef::Int(number) => Value::Integer((*number).into()),
        DataRef::Float(number) => Value::Double(*number),
        DataRef::Bool(flag) => Value::Integer((*flag).into()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Value::Text(text.as_bytes()),
        DataRef::SharedString(text) => Value::Text(text.as_bytes()),
        DataRef::DateTime(serial) => moment(serial).unwrap_or(Value::Double(serial.as_f64())),
        DataRef::Error(_) => Value::Text(b"#N/A"),
        DataRef::Empty => Value::Null,
    }
}

/// A serial below one is a time of day.
fn moment(serial: &ExcelDateTime) -> Option<Value<'static>> {
    let days = Some(serial.as_f64()).filter(|days| (0.0..200_000.0).contains(days))?;
    let nanos = (days.fract() * 86_400_000.0).round() as i128 * i128::from(NANOS_PER_MILLI);
    if days < 1.0 {
        return Some(Value::Clock { nanos });
    }
    // The crate knows whether the workbook counts from 1900 or 1904, and rounds a day's last instants up to the next.
    let (year, month, day, hour, ..) = serial.to_ymd_hms_milli();
    let midnight = DateTime::new(year.try_into().ok()?, month as i8, day as i8, 0, 0, 0, 0).ok()?;
    let has_rounded_up = hour == 0 && days.fract() > 0.5;
    Some(Value::Instant {
        nanos: Offset::UTC.to_timestamp(midnight).ok()?.as_nanosecond() + if has_rounded_up { 0 } else { nanos },
    })
}
