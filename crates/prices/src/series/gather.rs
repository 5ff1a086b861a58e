//! Reads a table's rows into each asset's bars, in the order of the file.

use std::collections::HashMap;

use sbetc_base::input::limits::PRICE_RANGE;
use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;
use sbetc_base::time::Time;

use super::MAX_SERIES;
use crate::bars::Bars;
use crate::cells::numbers::{is_missing, parse, parse_quantity};
use crate::corporate_actions::Actions;
use crate::layout::Frame;
use crate::layout::quotes::{Price, Quote};
use crate::{Decimal, Returns, compounding, fault};

/// One asset's rows in file order, and counts of those left out.
pub struct Gathered<'a> {
    pub quote: &'a Quote<'a>,
    /// The symbol, and then what names its series.
    pub symbol: [&'a str; 5],
    pub bars: Bars,
    /// One for each bar, if the file names them.
    pub contracts: Vec<&'a str>,
    pub actions: Actions,
    pub half_spreads: Vec<f64>,
    pub blank: usize,
    /// In a file of returns, the times of the rows that have none.
    pub blank_times: Vec<Time>,
    /// The first line, and the count.
    pub not_positive: Option<(u32, usize)>,
    pub negatives: Vec<(Time, f64)>,
}

pub fn gather<'a>(
    frame: &Frame<'a>,
    quotes: &'a [Quote],
    decimal: Decimal,
    returns: Option<Returns>,
) -> Result<Vec<Gathered<'a>>, Invalid> {
    let (table, mut gathered, mut by_symbol) = (frame.head.table, Vec::new(), HashMap::new());
    // Where the row before's assets start in `gathered`, which spares most rows the map.
    let mut latest = None;
    for (&row, &time) in frame.rows.iter().zip(&frame.times.instants) {
        let symbol = frame.symbols.of(table, row);
        let first = match latest {
            Some((same, first)) if !frame.symbols.exist() || same == symbol => first,
            _ => *by_symbol.entry(symbol).or_insert_with(|| {
                gathered.extend(quotes.iter().map(|quote| Gathered::new(quote, symbol)));
                gathered.len() - quotes.len()
            }),
        };
        latest = Some((symbol, first));
        require!(gathered.len() <= MAX_SERIES, "it holds over {MAX_SERIES} assets");
        gathered[first..][..quotes.len()].iter_mut().try_for_each(|asset| match returns {
            Some(returns) => asset.add_return(frame, row, time, decimal, returns),
            None => asset.add(frame, row, time, decimal),
        })?;
    }
    gathered.sort_by_key(|asset| asset.symbol);
    Ok(gathered)
}

impl<'a> Gathered<'a> {
    fn new(quote: &'a Quote, symbol: [&'a str; 5]) -> Self {
        Self {
            quote,
            symbol,
            bars: Bars::default(),
            half_spreads: Vec::new(),
            blank: 0,
            not_positive: None,
            negatives: Vec::new(),
            contracts: Vec::new(),
            actions: Actions::under(quote.events),
            blank_times: Vec::new(),
        }
    }

    pub fn name(&self) -> &'a str {
        if self.symbol[0].is_empty() { self.quote.asset } else { self.symbol[0] }
    }

    fn add(&mut self, frame: &Frame<'a>, row: usize, time: Time, decimal: Decimal) -> Result<(), Invalid> {
        let (quote, table) = (self.quote, frame.head.table);
        let line = table.line(row);
        self.actions.read(table, row, time, decimal);
        let strict = |column: usize| {
            let cell = table.cell(row, column);
            match parse(cell, decimal) {
                Some(price) if price <= 0.0 || PRICE_RANGE.contains(&price) => Ok(Some(price)),
                None if is_missing(cell) => Ok(None),
                None if cell.ends_with('%') => Err(fault(
                    line,
                    format_args!("{} is a percentage: if it is a return, give `returns` percent", quoted(cell)),
                )),
                _ => Err(fault(
                    line,
                    format_args!(
                        "{} in column {} is not a price like the others",
                        quoted(cell),
                        frame.head.number(column)
                    ),
                )),
            }
        };
        // Half of a quote, where the other side is zero, is no mid.
        let mid = |bid: f64, ask: f64| if bid.min(ask) > 0.0 { bid.midpoint(ask) } else { bid.min(ask) };
        let price = |price: Price| match price {
            Price::In(column) => strict(column),
            Price::Mid { bid, ask } => Ok(strict(bid)?.zip(strict(ask)?).map(|(bid, ask)| rounded(mid(bid, ask)))),
        };
        let positive = |of: Price| price(of).ok().flatten().filter(|&price| price > 0.0);
        match price(quote.close)? {
            Some(close) if close > 0.0 => {
                let adjustment =
                    quote.raw_close.map_or(Some(1.0), |raw| positive(Price::In(raw)).map(|raw| close / raw));
                let open = quote.open.and_then(positive).zip(adjustment).map(|(open, adjustment)| open * adjustment);
                let volume = quote.volume.and_then(|column| parse_quantity(table.cell(row, column), decimal));
                self.bars.push(
                    time,
                    close,
                    open.filter(|open| PRICE_RANGE.contains(open)),
                    volume.filter(|&volume| volume >= 0.0),
                );
                self.contracts.extend(quote.events.contract.map(|column| table.cell(row, column)));
                let sides =
                    quote.bid_and_ask.and_then(|(bid, ask)| positive(Price::In(bid)).zip(positive(Price::In(ask))));
                self.half_spreads
                    .extend(sides.filter(|(bid, ask)| bid <= ask).map(|(bid, ask)| (ask - bid) / (ask + bid)));
            }
            Some(close) => {
                self.not_positive.get_or_insert((line, 0)).1 += 1;
                self.negatives.extend((close < 0.0).then_some((time, close)));
            }
            None => self.blank += usize::from(!self.bars.times.is_empty()),
        }
        Ok(())
    }

    /// Until they are compounded, a bar's close is the factor by which the asset grew.
    fn add_return(
        &mut self,
        frame: &Frame,
        row: usize,
        time: Time,
        decimal: Decimal,
        returns: Returns,
    ) -> Result<(), Invalid> {
        let (table, column) = (frame.head.table, self.quote.close.columns()[0]);
        let cell = table.cell(row, column);
        let at_fault =
            |cause| fault(table.line(row), format_args!("{} in {} {cause}", quoted(cell), frame.head.describe(column)));
        match compounding::growth(cell, decimal, returns).map_err(at_fault)? {
            Some(growth) => self.bars.push(time, growth, None, None),
            None => {
                self.blank += usize::from(!self.bars.times.is_empty());
                self.blank_times.push(time);
            }
        }
        Ok(())
    }
}

/// To twelve digits, so that the mid of 1.07989 and 1.07993 is 1.07991.
fn rounded(mid: f64) -> f64 {
    if !(1e-9..1e11).contains(&mid) {
        return mid;
    }
    let scale = 10_f64.powi(11 - mid.log10().floor() as i32);
    (mid * scale).round() / scale
}
