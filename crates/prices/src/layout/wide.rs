//! Headers that name no close. They may be assets, or one asset's fields in words that we do not know.

use sbetc_base::input::{Invalid, require};

use super::candles::{self, FEWEST_PAIRS, SEARCHED_COLUMNS, Tolerance};
use super::labels::{self, Label};
use super::moves::{self, ENOUGH_PAIRS, Moves};
use super::quotes::{self, Quote, Quotes};
use super::words::{self, Field};
use super::{Frame, returns};
use crate::{Rule, median};

/// One asset's file seldom has this many columns.
const WIDE: usize = 20;
/// A column is no price if it usually moves by more than this, and by several times more than the calmest column.
const RESTLESS_LOG_MOVE: f64 = 0.1;
const RESTLESS_FACTOR: f64 = 8.0;
const ADVICE: &str = "give the close's header or number with `column`";

pub fn is_ticker(name: &str) -> bool {
    name.is_ascii() && !name.contains(char::is_lowercase)
}

pub fn find<'a>(frame: &Frame<'a>, columns: &[usize], labels: &[Label]) -> Result<Quotes<'a>, Invalid> {
    let mut found = Quotes::by(Rule::ColumnPerAsset, []);
    let Some(row) = labels::naming_row(frame, columns) else { return Ok(found) };
    let name = |column| frame.head.table.cell(row, column);
    let columns: Vec<usize> =
        columns.iter().copied().filter(|&column| may_be_asset(frame, column, name(column))).collect();
    // pandas numbers the columns of a file that had no header.
    let is_numbered = frame
        .head
        .table
        .row(row)
        .skip(1)
        .zip(0..)
        .all(|(cell, number)| cell.parse().is_ok_and(|own: usize| own == number || own == number + 1));
    let numbered = (is_numbered && columns.len() > 1).then(|| quotes::by_position(frame, &columns));
    if let Some(candle) = numbered.filter(|candle| !candle.quotes.is_empty()) {
        return Ok(candle);
    }
    let of_returns = returns::beside_prices(frame, &columns)?;
    let are_tickers = columns.iter().all(|&column| is_ticker(name(column)) && name(column).parse::<u8>().is_err());
    // A few rows can look like a candle by chance, so they count only under headers that are unlikely to be assets.
    let (tolerance, fewest_pairs) = match columns.iter().all(|&column| name(column).is_ascii()) {
        _ if are_tickers => (Tolerance::STRICT, ENOUGH_PAIRS),
        true => (Tolerance::STRICT, FEWEST_PAIRS),
        false => (Tolerance::UNDER_FOREIGN_WORDS, 1),
    };
    let moves = moves::sample(frame, &columns);
    if moves.first().is_some_and(|first| first.pairs.len() >= fewest_pairs)
        && let Some(found) = as_candle(frame, &moves, tolerance)?
    {
        return Ok(found);
    }
    // Tickers such as LOW and OPEN are in capitals.
    let weight = |label: &Label| if is_ticker(name(label.column)) && name(label.column).len() > 1 { 1 } else { 3 };
    let is_bar_field =
        |label: &&Label| !label.is_compound && (label.field.is_within_bar() || label.field == Field::Volume);
    if columns.len() < WIDE && labels.iter().filter(is_bar_field).map(weight).sum::<usize>() >= 3 {
        return Ok(found);
    }
    let calmest = moves.iter().filter_map(usual_move).filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min);
    let mut assets = Vec::new();
    for moves in &moves {
        // A row that only describes the columns may use any word, as `Total Return (Gross Dividends)` does.
        let is_own = |label: &&Label| !label.is_compound || labels::label(label.column, name(label.column)).is_some();
        let label = labels.iter().find(|label| label.column == moves.column).filter(is_own);
        let cause = why_no_price(frame, moves, calmest, label.filter(|_| !is_ticker(name(moves.column))));
        match of_returns.contains(&moves.column).then_some("is often negative, as a change is").or(cause) {
            Some(cause) => found.notes.push(format!("left out {}, which {cause}", frame.head.describe(moves.column))),
            None => assets.push(moves),
        }
    }
    returns::refuse_price_ratios(&assets)?;
    if !are_tickers && columns.len() < WIDE {
        refuse_fields_of_one_asset(frame, &assets)?;
    }
    found.quotes = assets.iter().map(|moves| Quote::bare(name(moves.column), moves.column)).collect();
    let texts = frame.texts.iter().map(|&column| frame.head.describe(column));
    found.notes.extend(texts.map(|column| format!("left out {column}, which holds text")));
    found.notes.truncate(WIDE);
    Ok(found)
}

pub fn may_be_asset(frame: &Frame, column: usize, name: &str) -> bool {
    let is_label = !is_ticker(name) && (words::is_among(words::ROW_NUMBER, name) || words::is_time(name));
    !name.is_empty() && !is_label && !frame.holds_times(column)
}

fn as_candle<'a>(frame: &Frame, moves: &[Moves], tolerance: Tolerance) -> Result<Option<Quotes<'a>>, Invalid> {
    let Some(candle) = candles::find(moves, tolerance).filter(|candle| candle.is_certain || moves.len() < WIDE) else {
        return Ok(None);
    };
    let mut positions = candle.positions();
    positions.sort_unstable();
    let columns = positions.map(|position| frame.head.number(moves[position].column).to_string()).join(", ");
    require!(
        candle.is_certain,
        "columns {columns} look like one asset's open, high, low and close, in an order that is not clear: {ADVICE}"
    );
    let rest = &moves[positions[3] + 1..];
    let has_candle = |start: usize| candles::find(&rest[start..], tolerance).is_some_and(|other| other.is_certain);
    let has_more = (0..rest.len().min(WIDE)).step_by(SEARCHED_COLUMNS / 2).any(has_candle);
    require!(!has_more, "it holds several candles side by side, under headers that are not known: {ADVICE}");
    let close = frame.head.describe(moves[candle.close].column);
    let note =
        format!("the headers name no close, but columns {columns} move as a candle does, with its close in {close}");
    Ok(Some(Quotes { notes: vec![note], ..Quotes::by(Rule::CandleByValues, [Quote::of_candle(candle, moves)]) }))
}

/// The median size of a column's log moves.
fn usual_move(moves: &Moves) -> Option<f64> {
    let pairs = || moves.pairs.iter().flatten();
    median(pairs().map(|[earlier, later]| (later / earlier).ln().abs())).filter(|_| pairs().count() >= ENOUGH_PAIRS)
}

fn why_no_price(frame: &Frame, moves: &Moves, calmest: f64, label: Option<&Label>) -> Option<&'static str> {
    let cells = || frame.head.cells(moves.column);
    let negatives = cells().filter(|cell| cell.starts_with(['-', '−'])).count();
    let is_restless = usual_move(moves)
        .is_some_and(|size| size > RESTLESS_LOG_MOVE && size > RESTLESS_FACTOR * calmest)
        && turns_back(moves);
    if label.is_some_and(|label| !label.field.is_price()) {
        Some("is headed as no close is")
    } else if calmest.is_finite()
        && negatives > 2 + cells().count() / 4
        && frame.values.len() > 1
        && calmest < RESTLESS_LOG_MOVE
    {
        Some("is often negative: if it is a back-adjusted future, adjust it by ratio instead")
    } else {
        is_restless.then_some("moves as a volume does, not as a price")
    }
}

/// Whether a column's levels stay within a few of its own moves, as a volume's do. A price wanders off.
fn turns_back(moves: &Moves) -> bool {
    let mut levels: Vec<f64> = moves.pairs.iter().flatten().map(|pair| pair[1].ln()).collect();
    levels.sort_by(f64::total_cmp);
    let middle_half = levels[levels.len() * 3 / 4] - levels[levels.len() / 4];
    usual_move(moves).is_some_and(|size| middle_half < 6.0 * size)
}

/// Two columns within a move of each other, where one is always higher or one opens at the other's close.
fn refuse_fields_of_one_asset(frame: &Frame, assets: &[&Moves]) -> Result<(), Invalid> {
    for (one, other) in assets.iter().flat_map(|one| assets.iter().map(move |other| (one, other))) {
        let is_close = one.beside(other).count() >= 2 * ENOUGH_PAIRS
            && one.apart(other) > 0.0
            && one.apart(other) <= 3.0 * one.step().min(other.step());
        let is_above = || {
            one.beside(other).all(|(one, other)| one[0] >= other[0] && one[1] >= other[1]) && one.apart(other) <= 0.1
        };
        require!(
            !(is_close && (is_above() || one.gap_to(other) < 0.4 * other.gap_to(one))),
            "{} and {} look like two prices of one asset: {ADVICE}",
            frame.head.describe(one.column),
            frame.head.describe(other.column)
        );
    }
    Ok(())
}
