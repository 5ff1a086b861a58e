//! Decides which columns give each asset's prices: as chosen, else by the headers, else by the numbers.

use std::collections::HashMap;

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;

use super::candles::{self, Candle};
use super::events::{self, EventColumns};
use super::labels::{self, Label};
use super::moves::{self, Moves};
use super::words::{self, Field};
use super::{Frame, returns, wide};
use crate::{ReadOptions, Rule};

/// Where a price is: in one column, or midway between two.
#[derive(Clone, Copy)]
pub enum Price {
    In(usize),
    Mid { bid: usize, ask: usize },
}

/// The columns of one asset, or of each symbol in a long file.
#[derive(Clone)]
pub struct Quote<'a> {
    /// Blank if the headers give none.
    pub asset: &'a str,
    pub close: Price,
    pub open: Option<Price>,
    /// The close before adjustment, if the open needs the same adjustment.
    pub raw_close: Option<usize>,
    pub volume: Option<usize>,
    pub bid_and_ask: Option<(usize, usize)>,
    pub events: EventColumns,
}

pub struct Quotes<'a> {
    pub quotes: Vec<Quote<'a>>,
    /// The one that found them.
    pub rule: Rule,
    pub notes: Vec<String>,
}

impl<'a> Quotes<'a> {
    pub fn by(rule: Rule, quotes: impl IntoIterator<Item = Quote<'a>>) -> Self {
        Self { quotes: quotes.into_iter().collect(), rule, notes: Vec::new() }
    }
}

impl Price {
    pub fn columns(self) -> [usize; 2] {
        match self {
            Self::In(column) => [column, column],
            Self::Mid { bid, ask } => [bid, ask],
        }
    }
}

impl<'a> Quote<'a> {
    pub fn bare(asset: &'a str, column: usize) -> Self {
        Self {
            asset,
            close: Price::In(column),
            open: None,
            raw_close: None,
            volume: None,
            bid_and_ask: None,
            events: EventColumns::default(),
        }
    }

    pub(super) fn of_candle(candle: Candle, moves: &[Moves]) -> Self {
        Self { open: Some(Price::In(moves[candle.open].column)), ..Self::bare("", moves[candle.close].column) }
    }

    /// `labels` are the asset's, and `price` is one of them.
    fn labelled(price: &Label<'a>, labels: &[Label]) -> Self {
        let column = |field| labels.iter().find(|label| label.field == field).map(|label| label.column);
        let both = |bid, ask| column(bid).zip(column(ask));
        let (open, raw_close) = match price.field {
            Field::Adjusted if column(Field::AdjustedOpen).is_some() => (column(Field::AdjustedOpen), None),
            Field::Adjusted => column(Field::Open).zip(column(Field::Close)).unzip(),
            Field::Close | Field::Last | Field::Mid => (column(Field::Open), None),
            Field::Bid => (column(Field::BidOpen), None),
            Field::Ask => (column(Field::AskOpen), None),
            _ => (None, None),
        };
        Self {
            open: open.map(Price::In),
            raw_close,
            volume: column(Field::Volume),
            bid_and_ask: both(Field::Bid, Field::Ask),
            ..Self::bare(price.asset, price.column)
        }
    }
}

pub fn find<'a>(frame: &Frame<'a>, options: &ReadOptions) -> Result<Quotes<'a>, Invalid> {
    let contracts = events::contract_columns(frame);
    let is_named = |&column: &usize| !frame.has_header() || frame.head.names(column).next().is_some();
    let is_contract = |column: &usize| contracts.binary_search_by_key(column, |contract| contract.0).is_ok();
    let columns = frame.values.iter().copied().filter(|column| is_named(column) && !is_contract(column));
    let (empty, filled): (Vec<usize>, Vec<usize>) = columns.partition(|&column| frame.is_empty(column));
    let labels = labels::read(frame, &[&filled[..], &empty[..]].concat());
    let (blank_labels, labels): (Vec<Label>, Vec<Label>) =
        labels.into_iter().partition(|label| empty.binary_search(&label.column).is_ok());
    let mut found = match &options.column {
        Some(chosen) => Quotes::by(Rule::PriceByChoice, by_choice(frame, &labels, chosen)?),
        None if options.returns.is_some() => returns::find(frame, &filled, &labels)?,
        None if frame.has_header() => under_headers(frame, (&filled, &labels), (&empty, &blank_labels))?,
        None => by_position(frame, &filled),
    };
    require!(
        !found.quotes.is_empty(),
        "cannot tell which column holds the close: give its header or number with `column`"
    );
    require!(
        !frame.symbols.exist() || found.quotes.len() == 1,
        "it has a symbol column and several price columns: choose one with `column`"
    );
    if options.returns.is_none() {
        events::attach(frame, &mut found.quotes, &labels, &contracts);
    }
    Ok(found)
}

/// Takes the columns that have values and those that are empty, each with their labels.
fn under_headers<'a>(
    frame: &Frame<'a>,
    (filled, labels): (&[usize], &[Label<'a>]),
    (empty, blank_labels): (&[usize], &[Label]),
) -> Result<Quotes<'a>, Invalid> {
    let mut found = Quotes::by(Rule::PriceByHeader, by_labels(frame, labels)?);
    let mut unused: Vec<usize> =
        blank_labels.iter().filter(|label| label.field.is_price()).map(|label| label.column).collect();
    if found.quotes.is_empty() {
        if let Some(label) = blank_labels.iter().find(|label| label.field.is_close()) {
            return Err(Invalid::new(format!("{} is empty", frame.head.describe(label.column))));
        }
        (found, unused) = (wide::find(frame, filled, labels)?, empty.to_vec());
    }
    found.notes.extend(
        unused.iter().take(20).map(|&column| format!("left out {}, which is empty", frame.head.describe(column))),
    );
    found.notes.extend((unused.len() > 20).then(|| format!("left out {} more empty columns", unused.len() - 20)));
    Ok(found)
}

fn by_choice<'a>(frame: &Frame<'a>, labels: &[Label<'a>], chosen: &str) -> Result<Vec<Quote<'a>>, Invalid> {
    let (head, chosen) = (&frame.head, chosen.trim());
    let is_chosen = |name: &&str| name.to_lowercase() == chosen.to_lowercase();
    // A ticker such as 7203 is a header, but a number that could be a position is one.
    let number = chosen.parse::<usize>().ok().filter(|&number| number < head.number(head.width));
    let fits = |&column: &usize| {
        number.map_or_else(|| head.names(column).any(|name| is_chosen(&name)), |number| head.number(column) == number)
    };
    let by_asset = by_asset(labels);
    let quote = |column: usize| match labels.iter().find(|label| label.column == column) {
        Some(label) => {
            let quote = Quote::labelled(label, fields_of(label.asset, &by_asset, labels));
            Quote { asset: if label.is_compound || number.is_some() { "" } else { label.asset }, ..quote }
        }
        None => Quote::bare(
            head.names(column)
                .find(|name| number.is_none() && head.headers.len() > 1 && !is_chosen(name) && !words::is_known(name))
                .unwrap_or_default(),
            column,
        ),
    };
    let quotes: Vec<Quote> = frame.values.iter().copied().filter(fits).map(quote).collect();
    let name = |&column: &usize| head.names(column).next().map_or_else(|| head.number(column).to_string(), quoted);
    let names = || frame.values.iter().take(50).map(name).collect::<Vec<_>>().join(", ");
    require!(!quotes.is_empty(), "`column` {} is none of its columns of values: {}", quoted(chosen), names());
    Ok(quotes)
}

type ByAsset<'a> = HashMap<&'a str, Vec<Label<'a>>>;

fn by_asset<'a>(labels: &[Label<'a>]) -> ByAsset<'a> {
    let mut by_asset = ByAsset::new();
    labels.iter().for_each(|label| by_asset.entry(label.asset).or_default().push(*label));
    by_asset
}

/// Where only one asset has a price, every field is its own, even `Volume BTC`.
fn fields_of<'a, 'b>(asset: &str, by_asset: &'b ByAsset<'a>, labels: &'b [Label<'a>]) -> &'b [Label<'a>] {
    let is_price_of_another =
        |label: &Label| !label.asset.is_empty() && (label.field.is_price() || label.field.is_within_bar());
    let is_alone = asset.is_empty() && !labels.iter().any(is_price_of_another);
    if is_alone { labels } else { &by_asset[asset] }
}

/// Each asset's best price, of the best kind that any asset has, so that `AVG_PRICE` is no asset beside a close.
pub(super) fn by_labels<'a>(frame: &Frame<'a>, labels: &[Label<'a>]) -> Result<Vec<Quote<'a>>, Invalid> {
    const KINDS: [&[Field]; 3] =
        [&[Field::Adjusted, Field::Close], &[Field::Last], &[Field::Mid, Field::Bid, Field::Ask]];
    let by_asset = by_asset(labels);
    let has_plain_price = labels.iter().any(|label| !label.is_compound && label.field.is_trade());
    let has_bars = by_asset.iter().any(|(asset, own)| {
        !asset.is_empty()
            && own.iter().any(|label| label.field.is_price())
            && own.iter().any(|label| label.field != own[0].field)
    });
    // In `btc_close` and `Gold Price` the rest is an asset only if some such asset has another field too.
    let names_asset = |label: &&Label| match (label.is_compound, has_plain_price) {
        (false, _) => true,
        (true, true) => !label.asset.contains(char::is_lowercase) && !words::is_among(words::DERIVED, label.asset),
        (true, false) => has_bars || !label.asset.contains(char::is_lowercase),
    };
    let of_kind = |kind: &&[Field]| {
        labels.iter().filter(names_asset).filter(|label| kind.contains(&label.field)).collect::<Vec<_>>()
    };
    let kind = KINDS.iter().find(|kind| !of_kind(kind).is_empty()).unwrap_or(&KINDS[0]);
    let prices = of_kind(kind);
    if is_ticker_among_tickers(frame, &prices, labels) {
        return Ok(Vec::new());
    }
    let mut quotes = Vec::new();
    for price in &prices {
        let rivals =
            || by_asset[price.asset].iter().filter(|other| other.column != price.column && kind.contains(&other.field));
        if rivals().any(|other| other.field.preference() < price.field.preference()) {
            continue;
        }
        if let Some(twin) = rivals().find(|other| other.field == price.field && !price.field.is_side()) {
            let (one, other) = (frame.head.describe(price.column), frame.head.describe(twin.column));
            return Err(Invalid::new(format!("both {one} and {other} could be the price: choose one with `column`")));
        }
        // An order book's deeper levels follow its best.
        if !rivals().any(|other| other.field == price.field && other.column < price.column) {
            quotes.push(at_mid(price, fields_of(price.asset, &by_asset, labels)));
        }
    }
    if let [only] = &mut quotes[..]
        && words::is_among(words::CURRENCY, only.asset)
    {
        only.asset = "";
    }
    Ok(quotes)
}

/// `CLS.TO`, `BID` and the `mid` of small, mid and large are assets, where most headers are no fields.
fn is_ticker_among_tickers(frame: &Frame, prices: &[&Label], labels: &[Label]) -> bool {
    let is_short = |label: &&Label| {
        let asset_bytes = if label.is_compound { label.asset.len() + 1 } else { 0 };
        frame.head.names(label.column).all(|name| name.len() <= 3 + asset_bytes)
    };
    let has_both_sides = [Field::Bid, Field::Ask].iter().all(|&side| labels.iter().any(|label| label.field == side));
    prices.iter().all(is_short) && !has_both_sides && 2 * labels.len() <= frame.values.len()
}

/// The quote of `price`, or of the mid if it is one side of a market whose other side is known.
fn at_mid<'a>(price: &Label<'a>, labels: &[Label]) -> Quote<'a> {
    let quote = Quote::labelled(price, labels);
    let column = |field| labels.iter().find(|label| label.field == field).map(|label| label.column);
    let mid = |(bid, ask)| Price::Mid { bid, ask };
    match quote.bid_and_ask.filter(|_| price.field == Field::Bid) {
        Some(sides) => {
            Quote { close: mid(sides), open: column(Field::BidOpen).zip(column(Field::AskOpen)).map(mid), ..quote }
        }
        None => quote,
    }
}

/// With no header: a lone value, or a candle, which exchanges follow with its volume.
pub(super) fn by_position<'a>(frame: &Frame, columns: &[usize]) -> Quotes<'a> {
    match *columns {
        [only] => Quotes::by(Rule::LoneColumn, [Quote::bare("", only)]),
        _ => Quotes::by(Rule::CandleByValues, unlabelled_candle(frame, columns)),
    }
}

fn unlabelled_candle<'a>(frame: &Frame, columns: &[usize]) -> Option<Quote<'a>> {
    // A row number may come before the time.
    let after_time = &columns[columns.partition_point(|&column| column < frame.time_column)..];
    let columns = if after_time.len() >= 4 { after_time } else { columns };
    let moves = moves::sample(frame, &columns[..columns.len().min(candles::SEARCHED_COLUMNS)]);
    let candle = candles::find_unlabelled(&moves)?;
    let next = moves.get(4).filter(|next| {
        candle.positions().iter().all(|&position| position < 4) && next.apart(&moves[candle.close]) > 0.5
    });
    Some(Quote { volume: next.map(|next| next.column), ..Quote::of_candle(candle, &moves) })
}

/// The sides of `quote` that `wanted` names by header, or as plain `bid` and `ask`.
pub fn wanted_sides<'a>(frame: &Frame<'a>, quote: &Quote<'a>, wanted: &'a [String]) -> Vec<Quote<'a>> {
    let Some((bid, ask)) = quote.bid_and_ask.filter(|_| !frame.symbols.exist()) else { return Vec::new() };
    let side = |(column, word): (usize, &str)| {
        let names = || frame.head.names(column).take(1).chain(quote.asset.is_empty().then_some(word));
        let name =
            wanted.iter().map(|name| name.trim()).find(|name| names().any(|own| own.eq_ignore_ascii_case(name)))?;
        Some(Quote { bid_and_ask: quote.bid_and_ask, events: quote.events, ..Quote::bare(name, column) })
    };
    [(bid, "bid"), (ask, "ask")].into_iter().filter_map(side).collect()
}
