//! Tells columns of returns from columns of prices.

use std::collections::HashMap;

use sbetc_base::input::{Invalid, require};

use super::labels::Label;
use super::moves::Moves;
use super::quotes::{self, Quote, Quotes};
use super::{Frame, is_ticker, words};
use crate::cells::numbers::{likely_mark, parse_quantity};
use crate::{Rule, median};

pub const ADVICE: &str = "give `returns` simple, log or percent, or name a column of prices with `column`";
/// A column is judged from this many runs of rows, each of this length, or of the longer one where symbols take turns.
const RUNS: usize = 20;
const RUN_ROWS: usize = 100;
const RUN_ROWS_WITH_SYMBOLS: usize = 5_000;
/// Even heavily smoothed returns change sign this often. A price that passes through zero seldom does.
const LEAST_SIGN_CHANGES: f64 = 0.04;
/// The size of a return usually changes by more than this from row to row, in logs, and that of a price by less.
const RESTLESS: f64 = 0.1;
/// No return that is never negative, such as the risk-free rate, is usually above this, even in percent.
pub const LEAST_LEVEL: f64 = 0.5;

/// What a column's values are like, leaving out its zeros.
struct Profile {
    values: usize,
    negatives: usize,
    sign_changes: usize,
    /// These are medians: of the absolute values, and of the log changes in them.
    size: f64,
    change_in_size: f64,
}

fn sampled_rows(frame: &Frame) -> impl Iterator<Item = usize> + Clone {
    let length = if frame.symbols.exist() { RUN_ROWS_WITH_SYMBOLS } else { RUN_ROWS };
    frame.rows.chunks(length).step_by(frame.rows.len().div_ceil(RUNS * length).max(1)).flatten().copied()
}

impl Profile {
    fn of(frame: &Frame, column: usize) -> Self {
        let table = frame.head.table;
        let mark = likely_mark(sampled_rows(frame).map(|row| table.cell(row, column)));
        let (mut values, mut pairs, mut latest) = (Vec::new(), Vec::new(), HashMap::new());
        for row in sampled_rows(frame) {
            if let Some(value) = parse_quantity(table.cell(row, column), mark).filter(|&value| value != 0.0) {
                values.push(value);
                pairs.extend(latest.insert(frame.symbols.of(table, row), value).map(|earlier| value / earlier));
            }
        }
        Self {
            values: values.len(),
            negatives: values.iter().filter(|&&value| value < 0.0).count(),
            sign_changes: pairs.iter().filter(|&&ratio| ratio < 0.0).count(),
            size: median(values.iter().map(|value| value.abs())).unwrap_or(0.0),
            change_in_size: median(pairs.iter().map(|ratio| ratio.abs().ln().abs())).unwrap_or(0.0),
        }
    }

    /// `None` unless they are returns. Most columns have no minus sign, and are spared the work.
    fn of_returns(frame: &Frame, column: usize) -> Option<Self> {
        let has_minus = sampled_rows(frame).any(|row| frame.head.table.cell(row, column).starts_with(['-', '−', '(']));
        has_minus.then(|| Self::of(frame, column)).filter(|profile| {
            let changes_sign = profile.sign_changes as f64 >= (LEAST_SIGN_CHANGES * profile.values as f64).max(2.0);
            // A bad print or two in a short file of prices is no evidence.
            let has_evidence = profile.negatives > 2 || profile.size < LEAST_LEVEL;
            (changes_sign && has_evidence && profile.change_in_size > RESTLESS)
                || (4 * profile.negatives > profile.values && profile.size < RESTLESS)
        })
    }

    /// As a price or a volume is.
    fn is_level(&self) -> bool {
        self.negatives == 0 && self.size > LEAST_LEVEL
    }

    /// Whether it is far larger than the returns beside it, unlike a rate of interest, and moves, unlike a year.
    fn is_price_beside(&self, returns_size: f64) -> bool {
        self.negatives == 0
            && self.change_in_size > 0.0
            && self.size > returns_size * if self.is_level() { 3.0 } else { 20.0 }
    }
}

/// The columns that hold returns. They are refused unless as many of `columns` are clearly prices, or
/// one is and they are headed as its changes.
pub fn beside_prices(frame: &Frame, columns: &[usize]) -> Result<Vec<usize>, Invalid> {
    let (of_returns, sizes): (Vec<usize>, Vec<f64>) =
        columns.iter().filter_map(|&column| Some((column, Profile::of_returns(frame, column)?.size))).unzip();
    let Some(size) = median(sizes) else { return Ok(of_returns) };
    let is_price = |column: &usize| !of_returns.contains(column) && Profile::of(frame, *column).is_price_beside(size);
    let is_headed_as_change =
        |column: usize| frame.head.names(column).any(|name| words::is_return(name) || words::field(name).is_some());
    let unexplained = of_returns.iter().filter(|&&column| !is_headed_as_change(column)).count();
    require!(
        columns.iter().filter(|column| is_price(column)).count() >= unexplained.max(1),
        "many values in {} are negative, as returns are: {ADVICE}. \
         If they are back-adjusted futures, adjust them by ratio",
        frame.head.describe(of_returns[0])
    );
    Ok(of_returns)
}

pub fn is_table_of_returns(frame: &Frame) -> bool {
    let columns: Vec<usize> = frame.named_values().into_iter().map(|(column, _)| column).collect();
    beside_prices(frame, &columns).is_err()
}

/// Each price over the one before scatters about 1, and has no memory of its last value. A pegged coin scatters less.
pub fn refuse_price_ratios(assets: &[&Moves]) -> Result<(), Invalid> {
    let holds_ratios = |moves: &&Moves| {
        let pairs = || moves.pairs.iter().flatten().map(|pair| pair.map(|value| value - 1.0));
        let [distance, step] =
            [median(pairs().map(|pair| pair[1].abs())), median(pairs().map(|pair| (pair[1] - pair[0]).abs()))];
        pairs().count() >= 50 && distance.is_some_and(|distance| (0.002..0.2).contains(&distance)) && step > distance
    };
    require!(
        assets.is_empty() || !assets.iter().all(holds_ratios),
        "its values scatter about 1, as ratios of successive prices do: subtract 1 from each, and give `returns` simple"
    );
    Ok(())
}

/// The columns to read in a file that is said to hold returns. Any prices and volumes beside them are left out.
pub fn find<'a>(frame: &Frame<'a>, columns: &[usize], labels: &[Label<'a>]) -> Result<Quotes<'a>, Invalid> {
    let mut named = frame.named_values();
    if let [only] = *columns
        && named.is_empty()
    {
        named.push((only, ""));
    }
    let is_filled = |(column, _): &(usize, &str)| columns.binary_search(column).is_ok();
    let is_return = |&(_, name): &(usize, &str)| words::is_return(name);
    // A few rows of percentages may all be large gains.
    let is_level = |own: &(usize, &str)| {
        let profile = Profile::of(frame, own.0);
        profile.is_level() && (profile.values >= 10 || (profile.size > 20.0 && !is_return(own)))
    };
    let (mut left_out, mut kept): (Vec<_>, Vec<_>) = named.into_iter().filter(is_filled).partition(is_level);
    require!(
        !kept.is_empty() || left_out.is_empty(),
        "its values are never negative, and are as large as prices: leave out `returns`"
    );
    if (frame.symbols.exist() || !left_out.is_empty()) && kept.iter().any(is_return) {
        left_out.extend(kept.extract_if(.., |own| !is_return(own)));
    }
    // A table of changes keeps the headers of the prices that it was worked out from.
    let is_kept = |label: &&Label| kept.binary_search_by_key(&label.column, |own| own.0).is_ok();
    let labels: Vec<Label> = labels.iter().filter(is_kept).copied().collect();
    let has_close = labels.iter().any(|label| label.field.is_trade());
    let headed = if has_close { quotes::by_labels(frame, &labels)? } else { Vec::new() };
    let mut found = if headed.is_empty() {
        let is_nameless = |name: &str| kept.len() == 1 && !is_ticker(name) && words::is_among(words::RETURN, name);
        let quote = |&(column, name): &(usize, &'a str)| Quote::bare(if is_nameless(name) { "" } else { name }, column);
        Quotes::by(Rule::ColumnPerAsset, kept.iter().map(quote))
    } else {
        Quotes::by(Rule::PriceByHeader, headed)
    };
    let notes = left_out.iter().take(20).map(|&(column, _)| frame.head.describe(column));
    found.notes.extend(notes.map(|column| format!("left out {column}, which does not seem to hold returns")));
    Ok(found)
}
