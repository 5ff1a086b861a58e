//! Sorts what a file holds into tables that each have one column of times, and adds what its path says about them.

mod field_sheets;
mod partitions;
mod period_sheets;
mod sheets;

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;

use crate::formats::{self, Source};
use crate::layout::{Frame, quotes, side_by_side, words};
use crate::table::{Table, UnreadColumn};
use crate::{PriceFile, ReadOptions, file_names};

const MOST_NAMED_COLUMNS: usize = 5;

/// What the files are read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Prices,
    Features,
}

type Visit<'a> = dyn FnMut(&Source, &Table) -> Result<(), Invalid> + 'a;

/// Returns whether any file had the sheet that `options` names.
pub fn each(files: &[PriceFile], options: &ReadOptions, purpose: Purpose, visit: &mut Visit) -> Result<bool, Invalid> {
    let (mut has_sheet, mut has_rows) = (false, false);
    formats::each_file(files, options, &mut |source, mut tables| {
        for unread in tables.iter_mut().map(|table| &mut table.origin.unread_columns) {
            unread.sort_by_key(|column| !is_close(column));
            unread.truncate(MOST_NAMED_COLUMNS);
        }
        let tables = match &tables[..] {
            [first, ..] if first.origin.sheet.is_some() => {
                has_sheet |= sheets::is_chosen(&tables, options);
                sheets::arrange(tables, options, purpose)?
            }
            // Spark writes a file for each of its tasks, even for one that had no rows.
            [only] if only.len() <= 1 && only.separator.is_none() && file_names::is_part(source.file) => return Ok(()),
            _ => split_each(tables)?,
        };
        has_rows = true;
        let tables = if purpose == Purpose::Prices { with_prices(tables, options) } else { tables };
        tables.into_iter().try_for_each(|table| {
            let place = table.origin.sheet.as_ref().or(table.origin.title.as_ref()).map(|name| quoted(name));
            let outcome = partitions::apply(source.file, table).and_then(|table| {
                with_unread_columns(table, purpose == Purpose::Prices && options.column.is_none(), |table| {
                    visit(source, table)
                })
            });
            outcome.map_err(|cause| place.into_iter().fold(cause, Invalid::at))
        })
    })?;
    require!(has_rows || files.is_empty(), "{} has no rows", quoted(&files[0].name));
    Ok(has_sheet)
}

fn split_each(tables: Vec<Table>) -> Result<Vec<Table>, Invalid> {
    Ok(tables.into_iter().map(side_by_side::split).collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
}

/// Of tables side by side, one may hold no prices, such as a list of dividends.
fn with_prices(mut tables: Vec<Table>, options: &ReadOptions) -> Vec<Table> {
    let why_none = |table: &Table| {
        let first = table.origin.columns_before? + 1;
        let frame = Frame::find(table, options).ok()?;
        let cause = quotes::find(&frame, options).err()?;
        Some(format!("left out the table from column {first} on: {}", cause.spelled(|field| format!("`{field}`"))))
    };
    let notes: Vec<Option<String>> = tables.iter().map(why_none).collect();
    if notes.iter().any(Option::is_none) {
        let mut is_kept = notes.iter().map(Option::is_none);
        tables.retain(|_| is_kept.next().unwrap_or(true));
        tables[0].origin.notes.extend(notes.into_iter().flatten().take(MOST_NAMED_COLUMNS));
    }
    tables
}

fn is_close(column: &UnreadColumn) -> bool {
    words::field(&column.header).is_some_and(words::Field::is_close)
}

/// A column that could not be decoded is named in a note, or in any refusal, since it may be the cause.
fn with_unread_columns(
    mut table: Table,
    needs_close: bool,
    visit: impl FnOnce(&Table) -> Result<(), Invalid>,
) -> Result<(), Invalid> {
    const CURE: &str = "write it again as plain numbers or text, with snappy or zstd";
    let unread = std::mem::take(&mut table.origin.unread_columns);
    let describe = |UnreadColumn { header, cause }: &UnreadColumn| format!("{}, which {cause}", quoted(header));
    if let Some(close) = unread.iter().find(|column| is_close(column)).filter(|_| needs_close) {
        return Err(Invalid::new(format!("cannot read the column {}: {CURE}", describe(close))));
    }
    table.origin.notes.extend(unread.iter().map(|column| format!("left out the column {}", describe(column))));
    visit(&table).map_err(|cause| match unread.first() {
        Some(column) => cause.with_advice(format_args!("and if it needs the column {}, {CURE}", describe(column))),
        None => cause,
    })
}
