//! Finds the columns that tell of splits, dividends and rolls: the steps in a price that no holder gains or loses by.

use super::Frame;
use super::labels::{self, Label};
use super::quotes::Quote;
use super::words::{self, Field};
use crate::cells::numbers::parse_either;

#[derive(Clone, Copy, Default)]
pub struct EventColumns {
    pub split: Option<usize>,
    pub dividend: Option<usize>,
    pub contract: Option<usize>,
    /// The header of the price says that it is adjusted.
    pub is_adjusted: bool,
    /// yfinance adjusts its closes unless it is told not to, and then it adds `Adj Close`.
    pub is_like_yfinance: bool,
}

/// The columns that name contracts, each with the asset that its header names, if any.
pub fn contract_columns<'a>(frame: &Frame<'a>) -> Vec<(usize, &'a str)> {
    let head = &frame.head;
    let is_contract = |word: &str| words::is_among(words::CONTRACT, word);
    let owner = |column: usize| match head.names(column).find(|name| is_contract(name)) {
        Some(own) => Some(head.names(column).find(|&name| name != own).unwrap_or_default()),
        None if is_databento_contract(frame, column) => Some(""),
        None => labels::splits(head.names(column).next()?).find(|(word, _)| is_contract(word)).map(|(_, asset)| asset),
    };
    let is_price = |cell: &str| parse_either(cell).is_some_and(|number| number.fract() != 0.0);
    let owned = (0..head.width).filter(|&column| column != frame.time_column);
    let owned = owned.filter_map(|column| Some((column, owner(column)?)));
    owned.filter(|&(column, _)| !head.mostly(column, is_price)).collect()
}

/// Under a continuous symbol such as `ES.c.0`, only the instrument's number shows the rolls.
fn is_databento_contract(frame: &Frame, column: usize) -> bool {
    let symbol = || frame.symbols.of(frame.head.table, frame.rows[0])[0];
    frame.head.is_headed(column, "instrumentid") && [".c.", ".n.", ".v."].iter().any(|mark| symbol().contains(mark))
}

/// A column belongs to the asset that its header names. One that names none belongs to a file's only price.
pub fn attach(frame: &Frame, quotes: &mut [Quote], labels: &[Label], contracts: &[(usize, &str)]) {
    let is_alone = quotes.len() == 1;
    let is_telling = |label: &&Label| matches!(label.field, Field::Split | Field::Dividend | Field::Adjusted);
    let telling: Vec<&Label> = labels.iter().filter(is_telling).collect();
    for quote in quotes.iter_mut().filter(|_| !telling.is_empty() || !contracts.is_empty()) {
        let price = labels.iter().find(|label| label.column == quote.close.columns()[0]);
        let asset = price.map_or(quote.asset, |label| label.asset);
        let is_own = |owner: &str| owner == asset || (is_alone && owner.is_empty());
        let column =
            |field| telling.iter().find(|label| label.field == field && is_own(label.asset)).map(|label| label.column);
        let split = column(Field::Split);
        quote.events = EventColumns {
            split,
            dividend: column(Field::Dividend),
            contract: contracts.iter().find(|(_, owner)| is_own(owner)).map(|(column, _)| *column),
            is_adjusted: price.is_some_and(|label| label.field == Field::Adjusted),
            is_like_yfinance: column(Field::Adjusted).is_none()
                && split.is_some_and(|split| frame.head.is_headed(split, "stocksplits")),
        };
    }
}
