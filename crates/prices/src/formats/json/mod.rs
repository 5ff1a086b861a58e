//! Finds the tables in a JSON document, by their shapes. A row's number, from 1, stands for its line.

mod node;
mod shapes;

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;

use crate::layout::words::{self, Field};
use crate::layout::{has_data, is_ticker};
use crate::table::Table;
use node::{Children, Node};

/// Each level is scanned once more, so depth costs time.
const MAX_DEPTH: usize = 6;
const MAX_TABLES: usize = 20_000;

/// A header such as `[Date],[Close]` starts as JSON does.
pub fn looks_like_json(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('{') || text.strip_prefix('[').is_some_and(|rest| !rest.starts_with(char::is_alphabetic))
}

pub fn tables(text: &str, max_bytes: usize) -> Result<Vec<Table>, Invalid> {
    let text = node::without_nan(text);
    let mut search = Search { found: Vec::new(), bytes_left: max_bytes };
    match node::documents(&text)? {
        one if one.len() == 1 => search.visit(&one[0].children()?, "", 0),
        values => search.visit(&Children { keys: Vec::new(), values }, "", 0),
    }?;
    require!(!search.found.is_empty(), "it is JSON with no dated numbers in it: {}", quoted(text.trim()));
    choose(search.found)
}

struct Search {
    /// Each has its key as its title.
    found: Vec<Table>,
    bytes_left: usize,
}

impl Search {
    /// `key` is the nearest one above that could name an asset, or else the nearest.
    fn visit(&mut self, children: &Children, key: &str, depth: usize) -> Result<(), Invalid> {
        let mut table = Table::new(self.bytes_left);
        if shapes::read(children, &mut table)? {
            self.bytes_left = self.bytes_left.saturating_sub(table.weight());
            if has_data(&table) {
                table.origin.title = Some(key.to_owned());
                self.found.push(table);
                require!(self.found.len() <= MAX_TABLES, "it holds over {MAX_TABLES} lists of prices");
                return Ok(());
            }
        }
        let symbol = children
            .keys
            .iter()
            .zip(&children.values)
            .take(50)
            .find(|(key, value)| value.is_scalar() && words::is_among("symbol ticker", key));
        let symbol = symbol.map(|(_, value)| value.cell());
        let key = symbol.as_deref().unwrap_or(key);
        for (index, child) in
            children.values.iter().enumerate().filter(|(_, child)| depth < MAX_DEPTH && !child.is_scalar())
        {
            let own = children.keys.get(index).filter(|own| names_asset(own) || !names_asset(key));
            self.visit(&Node::children(*child)?, own.map_or(key, |own| own), depth + 1)?;
        }
        Ok(())
    }
}

fn names_asset(key: &str) -> bool {
    is_ticker(key) && key.contains(char::is_alphanumeric)
}

/// Of several lists, the one of prices, as beside `total_volumes`; or else one for each ticker.
fn choose(mut tables: Vec<Table>) -> Result<Vec<Table>, Invalid> {
    let title = |table: &Table| table.origin.title.clone().unwrap_or_default();
    if tables.len() > 1 && tables.iter().all(|table| names_asset(&title(table))) {
        return Ok(tables);
    }
    let titles: Vec<String> = tables.iter().take(20).map(|table| quoted(&title(table))).collect();
    let (count, is_prices) =
        (tables.len(), |key: &str| words::is_among(words::PRICE_LIST, key) || words::field(key) == Some(Field::Close));
    tables.retain(|table| count == 1 || is_prices(&title(table)));
    require!(
        tables.len() == 1,
        "it holds {count} lists, under {}: keep one, or key each by its ticker in capitals",
        titles.join(", ")
    );
    tables[0].origin.title = None;
    Ok(tables)
}
