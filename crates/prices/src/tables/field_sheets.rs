//! Workbooks with a sheet for each field, such as Open, Close and Volume, and on each a column for each asset.

use std::collections::{BTreeMap, HashMap, HashSet};

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;
use sbetc_base::time::Time;

use super::sheets::{left_out, tab};
use crate::formats::Value;
use crate::layout::words::{self, Field};
use crate::layout::{Frame, is_ticker, quotes};
use crate::table::{MAX_COLUMNS, Table};
use crate::{ReadOptions, Rule};

/// A sheet's tab and header, as far as they bear on what it holds.
struct Sheet<'a> {
    /// The tab as a column's header would spell it, if it names a field.
    field: Option<(Field, &'a str)>,
    /// `None` if the sheet's own headers or symbols say what it holds.
    wide: Option<Frame<'a>>,
}

impl<'a> Sheet<'a> {
    fn of(table: &'a Table, options: &ReadOptions) -> Self {
        let is_headed = |frame: &Frame| {
            let found = quotes::find(frame, &ReadOptions::default());
            frame.symbols.exist() || found.is_ok_and(|found| found.rule != Rule::ColumnPerAsset)
        };
        let name = tab(table);
        let mut spellings = [name, name.trim_end_matches(['s', 'S'])].into_iter().filter(|name| name.len() > 1);
        let field = spellings.find_map(|name| Some((words::field(name)?, name)));
        let frame = Frame::find(table, options).ok();
        let has_own_price = frame.as_ref().is_some_and(is_headed);
        // LOW and OPEN are tickers too, whose sheets have prices of their own.
        let field = field.filter(|(field, _)| field.is_price() || !(has_own_price && is_ticker(name)));
        Self { field, wide: frame.filter(|_| !has_own_price) }
    }

    fn is_price(&self) -> bool {
        self.field.is_some_and(|(field, _)| field.is_price())
    }

    fn times(&self) -> &[Time] {
        self.wide.as_ref().map_or(&[], |frame| &frame.times.instants)
    }

    fn assets(&self) -> Vec<&'a str> {
        self.wide.iter().flat_map(Frame::named_values).map(|(_, name)| name).collect()
    }
}

/// Makes one table of the sheets of fields. Sheets that only add to the prices in other ways are left out.
pub fn combine(tables: Vec<Table>, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Vec<Table>, Invalid> {
    let sheets: Vec<Sheet> = tables.iter().map(|table| Sheet::of(table, options)).collect();
    let priced: HashSet<&str> = sheets.iter().filter(|sheet| sheet.is_price()).flat_map(Sheet::assets).collect();
    let is_of_priced = |sheet: &Sheet| sheet.assets().iter().any(|asset| priced.contains(asset));
    let fields: Vec<&Sheet> = sheets.iter().filter(|sheet| sheet.field.is_some() && is_of_priced(sheet)).collect();
    let is_combined = fields.iter().filter_map(|sheet| Some(sheet.field?.0)).collect::<HashSet<_>>().len() > 1;
    let priced_times: HashSet<&Time> = sheets.iter().filter(|sheet| sheet.is_price()).flat_map(Sheet::times).collect();
    let is_of_same_times = |sheet: &Sheet| {
        2 * sheet.times().iter().filter(|time| priced_times.contains(time)).count() > sheet.times().len()
    };
    let combined = is_combined.then(|| one_table(&fields)).transpose()?;
    let (mut is_kept, mut own_notes) = (Vec::new(), Vec::new());
    for (sheet, table) in sheets.iter().zip(&tables) {
        let cause = match sheet.field {
            Some(_) if is_of_priced(sheet) => None,
            Some((field, _)) if !field.is_price() && sheet.wide.is_some() => {
                Some("is named after another field than a price")
            }
            None if is_of_priced(sheet) && is_of_same_times(sheet) => {
                Some("has other values of the same assets: choose it with `sheet` if they are the prices")
            }
            _ => None,
        };
        own_notes.extend(cause.map(|cause| left_out(table, cause)));
        is_kept.push(cause.is_none() && !(is_combined && sheet.field.is_some() && is_of_priced(sheet)));
    }
    if combined.is_none() && !is_kept.contains(&true) {
        return Ok(tables);
    }
    notes.extend(own_notes);
    let kept = tables.into_iter().zip(is_kept).filter(|(_, is_kept)| *is_kept).map(|(table, _)| table);
    Ok(combined.into_iter().chain(kept).collect())
}

/// A table with a header row of fields and one of assets, whose rows are matched by their times.
fn one_table(sheets: &[&Sheet]) -> Result<Table, Invalid> {
    let (mut headers, mut places) = (Vec::new(), HashMap::new());
    // Each time's line on its first sheet, and its cells by place.
    let mut rows: BTreeMap<Time, (u32, BTreeMap<usize, &str>)> = BTreeMap::new();
    let frames = sheets.iter().filter_map(|sheet| sheet.wide.as_ref().zip(sheet.field));
    for (frame, (field, spelling)) in frames.clone() {
        let table = frame.head.table;
        for (column, asset) in frame.named_values() {
            let place = *places.entry((field, asset)).or_insert(headers.len());
            headers.resize(headers.len().max(place + 1), (spelling, asset));
            require!(
                headers.len() < MAX_COLUMNS,
                "its sheets have over {MAX_COLUMNS} columns: choose one with `sheet`"
            );
            for (&row, &time) in frame.rows.iter().zip(&frame.times.instants) {
                let (cell, line) = (table.cell(row, column), table.line(row));
                let earlier = rows.entry(time).or_insert_with(|| (line, BTreeMap::new())).1.insert(place, cell);
                require!(
                    earlier.is_none_or(|earlier| earlier == cell),
                    "{}: line {line}: {} has two values at {time}: remove one, or choose one sheet with `sheet`",
                    quoted(tab(table)),
                    quoted(asset)
                );
            }
        }
    }
    let first = frames.map(|(frame, (field, _))| (field.preference(), frame.head.table)).min_by_key(|own| own.0);
    let mut table = first.map(|(_, table)| Table::like(table)).unwrap_or_default();
    table.origin.columns_before = None;
    table.origin.rules.push(Rule::SheetPerField);
    table.push(0, std::iter::once("date").chain(headers.iter().map(|header| header.0)))?;
    table.push(0, std::iter::once("").chain(headers.iter().map(|header| header.1)))?;
    for (time, (line, cells)) in rows {
        let time = Value::Instant { nanos: time.0.into() }.to_string();
        let cells = (0..headers.len()).map(|place| cells.get(&place).copied().unwrap_or_default());
        table.push(line, std::iter::once(time.as_str()).chain(cells))?;
    }
    Ok(table)
}
