//! Finds where the data starts, and which columns hold the time, the symbol and the prices.

use super::numbers::{is_missing, parse_either};
use super::table::{SAMPLE_ROWS, Table};
use super::times::{looks_like_clock, looks_like_time};
use crate::invalid::{Invalid, require};

/// Headers without accents, case or punctuation, best first.
const CLOSE: [&str; 3] = [
    "adjclose adjustedclose closeadj closeadjusted adjcloseprice adjustedcloseprice cierreajustado clotureajustee \
     chiusuraaggiustata adjschluss fechamentoajustado",
    "close closelast closeprice closingprice c schluss schlusskurs cloture clot coursdecloture fermeture cierre chiusura \
     fechamento fecho slot slotkoers slutkurs stangningskurs zamkniecie закрытие bidclose closebid",
    "last lastprice price zuletzt letzter dernier ultimo laatste senaste ostatnio kurs cours precio prezzo preco koers цена",
];
const NOT_CLOSE: &str = "open high low volume vol bid ask eroffnung erster hoch tief volumen ouverture haut bas apertura \
    maximo minimo massimo abertura hoog laag otwarcie o h l v";
const SYMBOL: &str = "symbol ticker tic asset instrument pair name code symbole simbolo isin";
const TIME: &str = "date time datetime timestamp unix epoch t opentime datum fecha data";
const CLOCK: &str = "time hour zeit uhrzeit heure hora ora tijd czas";

pub struct Columns {
    pub first_row: usize,
    pub width: usize,
    pub time: usize,
    pub clock: Option<usize>,
    pub symbol: Option<usize>,
    /// Each price column, with its asset's name if the header gives one.
    pub prices: Vec<(usize, Option<String>)>,
}

fn plain(header: &str) -> String {
    let accents = [("áàâäãå", 'a'), ("éèêę", 'e'), ("íì", 'i'), ("óòôöõ", 'o'), ("úùûü", 'u'), ("ç", 'c')];
    let unaccented = |c: char| accents.iter().find(|(accented, _)| accented.contains(c)).map_or(c, |pair| pair.1);
    let before_unit = header.split(['(', '[']).next().unwrap_or_default();
    before_unit.to_lowercase().chars().filter(|c| c.is_alphabetic()).map(unaccented).collect()
}

fn is_among(words: &str, header: &str) -> bool {
    let header = plain(header);
    words.split(' ').any(|word| word == header)
}

/// For a header that is one of `words`, alone or as in `AAPL.Close`, the rest of it.
fn asset_beside<'a>(words: &str, header: &'a str) -> Option<&'a str> {
    let splits = header
        .match_indices(['.', '_', ' '])
        .take(8)
        .flat_map(|(at, _)| [(&header[..at], &header[at + 1..]), (&header[at + 1..], &header[..at])]);
    let is_asset = |rest: &str| !rest.contains(char::is_lowercase);
    let beside = splits
        .filter(|(word, rest)| word.len() > 1 && is_among(words, word) && is_asset(rest))
        .map(|(_, rest)| rest)
        .next();
    if is_among(words, header) { Some("") } else { beside }
}

impl Columns {
    pub fn find(table: &Table, chosen: Option<&str>) -> Result<Self, Invalid> {
        let is_data = |&row: &usize| {
            let is_value = |cell: &str| !cell.starts_with(char::is_lowercase) && parse_either(cell).is_some();
            let time = table.row(row).position(looks_like_time);
            time.is_some() && table.row(row).enumerate().any(|(column, cell)| Some(column) != time && is_value(cell))
        };
        let found = (0..table.len()).find(is_data);
        let mut first_row = found.ok_or_else(|| Invalid("no row has both a date or time and a price".into()))?;
        while first_row > 0 && table.row(first_row - 1).all(|cell| is_missing(cell) || looks_like_time(cell)) {
            first_row -= 1;
        }
        let sample = first_row..table.len().min(first_row + SAMPLE_ROWS);
        let mut widths: Vec<usize> = sample.clone().map(|row| table.width(row)).collect();
        widths.sort_unstable();
        let usual_width = widths[widths.len() / 2];
        let headers: Vec<usize> =
            (first_row.saturating_sub(3)..first_row).rev().filter(|&row| table.width(row) > 1).collect();
        let width = headers.iter().map(|&row| table.width(row)).max().unwrap_or(widths[widths.len() - 1]);
        let is_wider = sample.clone().filter(|&row| table.row(row).skip(width).any(|cell| !cell.is_empty())).count()
            > sample.len() / 2;
        require!(!is_wider, "line {}: it has {usual_width} cells, but the header has {width}", table.line(first_row));
        let mostly = |column: usize, test: &dyn Fn(&str) -> bool| {
            let cells = || sample.clone().map(|row| table.cell(row, column)).filter(|cell| !is_missing(cell));
            2 * cells().filter(|cell| test(cell)).count() >= cells().count().max(1)
        };
        let named = |words: &str, column: usize| headers.iter().any(|&row| is_among(words, table.cell(row, column)));
        let timed = || (0..width).filter(|&column| mostly(column, &looks_like_time));
        let time = timed().find(|&column| named(TIME, column)).or_else(|| timed().next());
        let time = time.ok_or_else(|| Invalid("no column holds dates or times".into()))?;
        let is_clock = |cell: &str| looks_like_clock(cell) || (named(CLOCK, time + 1) && matches!(cell.len(), 4 | 6));
        let clock = Some(time + 1).filter(|&column| mostly(column, &is_clock));
        let is_word = |cell: &str| cell.starts_with(char::is_alphabetic) && parse_either(cell).is_none();
        let symbol = match headers[..] {
            [] => (0..width).find(|&column| column != time && mostly(column, &is_word)),
            _ => SYMBOL.split(' ').find_map(|word| (0..width).find(|&column| column != time && named(word, column))),
        };
        let is_text = |column| mostly(column, &is_word) && !mostly(column, &|cell| parse_either(cell).is_some());
        let values: Vec<usize> = (0..width)
            .filter(|&column| ![Some(time), clock, symbol].contains(&Some(column)) && !is_text(column))
            .collect();
        let prices = match chosen.and_then(|chosen| chosen.parse::<usize>().ok()) {
            Some(number) => {
                values.iter().filter(|&&column| column + 1 == number).map(|&column| (column, None)).collect()
            }
            None if headers.is_empty() && chosen.is_none() => unlabelled(table, sample, &values),
            None => labelled(table, &headers, &values, chosen),
        };
        require!(
            !prices.is_empty(),
            "cannot tell which column holds the close: give its header or number with --column"
        );
        require!(
            symbol.is_none() || prices.len() == 1,
            "it has a symbol column and several price columns: choose one with --column"
        );
        Ok(Self { first_row, width, time, clock, symbol, prices })
    }
}

/// With no header: a lone value, or the fourth of open, high, low and close.
fn unlabelled(table: &Table, sample: std::ops::Range<usize>, values: &[usize]) -> Vec<(usize, Option<String>)> {
    let filled: Vec<usize> = values
        .iter()
        .copied()
        .filter(|&column| sample.clone().any(|row| !table.cell(row, column).is_empty()))
        .collect();
    let close = match filled[..] {
        [only] => Some(only),
        [first, second, third, fourth, ..] => {
            let bars = sample.filter_map(|row| {
                [first, second, third, fourth].iter().map(|&column| parse_either(table.cell(row, column))).collect()
            });
            let bars: Vec<Vec<f64>> = bars.collect();
            let inside =
                |bar: &[f64], low: usize, high: usize| bar.iter().all(|price| (bar[low]..=bar[high]).contains(price));
            // Some exchanges put the low and the high first.
            let fits = |&(low, high): &(usize, usize)| {
                10 * bars.iter().filter(|bar| inside(bar, low, high)).count() > 9 * bars.len()
            };
            [(2, 1), (0, 1)].iter().any(fits).then_some(fourth)
        }
        _ => None,
    };
    close.map(|column| (column, None)).into_iter().collect()
}

/// `headers` are the rows above the data, nearest first.
fn labelled(table: &Table, headers: &[usize], values: &[usize], chosen: Option<&str>) -> Vec<(usize, Option<String>)> {
    let is_field = |cell: &str| CLOSE.iter().chain([&NOT_CLOSE]).any(|words| is_among(words, cell));
    let is_named = |&column: &usize| headers.iter().any(|&row| !table.cell(row, column).is_empty());
    let values: Vec<usize> = values.iter().copied().filter(is_named).collect();
    // A ticker row has a name over every column, unlike a title.
    let is_full = |&&row: &&usize| {
        values.iter().filter(|&&column| table.cell(row, column).is_empty()).count() <= values.len() / 4
    };
    let full_rows: Vec<usize> = headers.iter().filter(is_full).copied().collect();
    let matching = |rest_of: &dyn Fn(&str) -> Option<String>| {
        let price = |&column: &usize| {
            let (row, rest) = full_rows.iter().find_map(|&row| Some((row, rest_of(table.cell(row, column))?)))?;
            let ticker = full_rows
                .iter()
                .filter(|&&other| other != row)
                .map(|&other| table.cell(other, column))
                .find(|cell| cell.len() < 2 || !is_field(cell));
            Some((column, Some(rest).filter(|rest| !rest.is_empty()).or(ticker.map(String::from))))
        };
        values.iter().filter_map(price).collect::<Vec<_>>()
    };
    if let Some(chosen) = chosen {
        return matching(&|cell| cell.eq_ignore_ascii_case(chosen).then(String::new));
    }
    // A lone C is Citigroup unless an O, an H and an L stand beside it.
    let count_named = |words| {
        values.iter().filter(|&&column| full_rows.iter().any(|&row| is_among(words, table.cell(row, column)))).count()
    };
    let has_letters = count_named("o h l") >= 3;
    for words in CLOSE {
        let mut found =
            matching(&|cell| asset_beside(words, cell).filter(|_| cell.len() > 1 || has_letters).map(String::from));
        if let [(_, name)] = &mut found[..] {
            // In `Close USD` the rest is a currency.
            name.take_if(|name| matches!(name.as_str(), "USD" | "EUR" | "GBP" | "CHF"));
        }
        if !found.is_empty() {
            return found;
        }
    }
    let Some(&row) = full_rows.first() else { return Vec::new() };
    let cells = || values.iter().map(|&column| (column, table.cell(row, column)));
    // Tickers such as LOW and V are in capitals.
    let bar_fields = cells().filter(|(_, name)| is_among(NOT_CLOSE, name));
    if bar_fields.map(|(_, name)| if name.contains(char::is_lowercase) { 3 } else { 1 }).sum::<usize>() >= 3
        && values.len() < 20
    {
        return Vec::new();
    }
    let is_label =
        |name: &str| name.contains(char::is_lowercase) && (is_among("unnamed index id", name) || is_among(TIME, name));
    let is_asset = |name: &str| !name.is_empty() && !is_label(name);
    cells().filter(|(_, name)| is_asset(name)).map(|(column, name)| (column, Some(name.to_owned()))).collect()
}
