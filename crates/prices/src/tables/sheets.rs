//! Decides which of a workbook's sheets to read, and what their tabs mean: assets, fields or periods.

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;

use super::{Purpose, field_sheets, period_sheets, split_each};
use crate::ReadOptions;
use crate::layout::{Frame, has_data, returns, words};
use crate::names::folded;
use crate::table::Table;

pub fn tab(table: &Table) -> &str {
    table.origin.sheet.as_deref().unwrap_or_default()
}

/// The decoder gives the chosen sheet alone, and every sheet if there is none of that name.
pub fn is_chosen(sheets: &[Table], options: &ReadOptions) -> bool {
    options.sheet.as_ref().is_some_and(|name| folded(name) == folded(tab(&sheets[0])))
}

pub fn arrange(sheets: Vec<Table>, options: &ReadOptions, purpose: Purpose) -> Result<Vec<Table>, Invalid> {
    if let Some(name) = options.sheet.as_ref().filter(|_| purpose == Purpose::Prices) {
        let tabs = || sheets.iter().take(50).map(|sheet| quoted(tab(sheet))).collect::<Vec<_>>().join(", ");
        require!(is_chosen(&sheets, options), "`sheet` {} is none of its sheets: {}", quoted(name), tabs());
    }
    let is_alone = sheets.len() == 1 && options.sheet.is_none();
    let (dated, others): (Vec<Table>, Vec<Table>) = sheets.into_iter().partition(has_data);
    if dated.is_empty() {
        // The fullest sheet will say what is wrong with it.
        return Ok(others.into_iter().max_by_key(Table::len).into_iter().collect());
    }
    let undated = others.iter().filter(|sheet| sheet.len() > 0);
    let mut notes: Vec<String> = undated.map(|sheet| left_out(sheet, "has no dated numbers")).collect();
    let mut tables = split_each(dated)?;
    let has_several = |tables: &[Table]| tables.iter().any(|table| tab(table) != tab(&tables[0]));
    if purpose == Purpose::Prices && has_several(&tables) {
        tables = of_the_kind_wanted(tables, options, &mut notes);
        tables = field_sheets::combine(tables, options, &mut notes)?;
    }
    if has_several(&tables) {
        tables.iter_mut().for_each(|table| table.origin.title = table.origin.sheet.clone());
        period_sheets::share_titles(&mut tables, options);
    }
    tables.iter_mut().filter(|_| is_alone).for_each(|table| table.origin.sheet = None);
    notes.dedup();
    tables[0].origin.notes.extend(notes);
    Ok(tables)
}

pub fn left_out(table: &Table, cause: &str) -> String {
    format!("left out the sheet {}, which {cause}", quoted(tab(table)))
}

/// Where some sheets hold returns and some do not, those that `options` asks for.
fn of_the_kind_wanted(tables: Vec<Table>, options: &ReadOptions, notes: &mut Vec<String>) -> Vec<Table> {
    let holds_returns =
        |table: &Table| Frame::find(table, options).is_ok_and(|frame| returns::is_table_of_returns(&frame));
    let mut kinds: Vec<bool> = tables.iter().map(holds_returns).collect();
    // Signals and drawdowns are negative too, so with `returns` a tab's name has the last word.
    let is_named = |table: &Table| words::is_return(tab(table));
    if options.returns.is_some() && tables.iter().zip(&kinds).any(|(table, &kind)| kind && is_named(table)) {
        kinds.iter_mut().zip(&tables).for_each(|(kind, table)| *kind &= is_named(table));
    }
    let wanted = options.returns.is_some();
    if !kinds.contains(&wanted) {
        return tables;
    }
    let cause = if wanted { "does not seem to hold the returns" } else { "seems to hold returns" };
    let (kept, others): (Vec<_>, Vec<_>) = tables.into_iter().zip(kinds).partition(|(_, kind)| *kind == wanted);
    notes.extend(others.iter().map(|(table, _)| left_out(table, cause)));
    kept.into_iter().map(|(table, _)| table).collect()
}
