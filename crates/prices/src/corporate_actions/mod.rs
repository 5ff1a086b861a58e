//! Applies a file's splits and dividends to the prices before them, unless the closes are adjusted already.

mod evidence;

use sbetc_base::text::{counted, quoted};
use sbetc_base::time::Time;

use crate::cells::numbers::{is_missing, parse};
use crate::layout::EventColumns;
use crate::table::Table;
use crate::{Closes, Decimal, Rule, Series};
use evidence::Evidence;

/// What an asset's rows say of its splits and dividends.
#[derive(Clone, Default)]
pub struct Actions {
    columns: EventColumns,
    /// The header of the price says so, or the user does.
    pub is_adjusted: bool,
    /// New shares for each old one.
    splits: Vec<(Time, f64)>,
    /// Paid for each share, on the first day that it trades without the dividend.
    dividends: Vec<(Time, f64)>,
    /// A note of the first cell that is neither.
    unreadable: Option<String>,
}

/// A split or a dividend, at the first bar that shows it.
#[derive(Clone, Copy)]
struct Event {
    bar: usize,
    /// What the earlier prices must be multiplied by.
    factor: f64,
}

impl Actions {
    pub fn under(columns: EventColumns) -> Self {
        Self { columns, ..Self::default() }
    }

    pub fn read(&mut self, table: &Table, row: usize, time: Time, decimal: Decimal) {
        let mut value = |column: Option<usize>, parse: fn(&str, Decimal) -> Option<f64>| {
            let cell = Some(table.cell(row, column?)).filter(|cell| !is_missing(cell))?;
            let value = parse(cell, decimal).filter(|value| value.is_finite() && *value >= 0.0);
            if value.is_none() && self.unreadable.is_none() {
                let line = table.line(row);
                self.unreadable =
                    Some(format!("{} on line {line} is no split or dividend, and was not applied", quoted(cell)));
            }
            value.filter(|&value| value > 0.0).map(|value| (time, value))
        };
        let (split, dividend) = (value(self.columns.split, split_ratio), value(self.columns.dividend, parse));
        self.splits.extend(split.filter(|&(_, ratio)| ratio != 1.0));
        self.dividends.extend(dividend);
    }

    pub fn absorb(&mut self, other: Self) {
        self.splits.extend(other.splits);
        self.dividends.extend(other.dividends);
        self.columns.is_like_yfinance |= other.columns.is_like_yfinance;
        self.unreadable = self.unreadable.take().or(other.unreadable);
    }
}

/// From `2`, `2:1`, `2/1` or `2-for-1`.
fn split_ratio(cell: &str, decimal: Decimal) -> Option<f64> {
    let number = |text: &str| parse(text.trim_matches([' ', '-']), decimal);
    match [":", "/", "for"].iter().find_map(|mark| cell.split_once(mark)) {
        Some((new, old)) => Some(number(new)? / number(old)?),
        None => parse(cell, decimal),
    }
}

/// Each value at the first bar from its time on, in order. Files that overlap give some twice.
fn by_bar(mut dated: Vec<(Time, f64)>, times: &[Time]) -> Vec<(usize, f64)> {
    dated.sort_by_key(|own| own.0);
    dated.dedup_by_key(|own| own.0);
    let placed = dated.into_iter().map(|(time, value)| (times.partition_point(|&own| own < time), value));
    placed.filter(|&(bar, _)| bar < times.len()).collect()
}

/// A value that stands on bar after bar is a running factor, and then the splits are where it changes.
fn splits(ratios: &[(usize, f64)], bars: usize) -> Vec<Event> {
    let events: Vec<Event> = if ratios.windows(2).any(|pair| pair[1] == (pair[0].0 + 1, pair[0].1)) {
        let mut running = vec![1.0; bars];
        ratios.iter().for_each(|&(bar, ratio)| running[bar] = ratio);
        (1..bars).map(|bar| Event { bar, factor: running[bar] / running[bar - 1] }).collect()
    } else {
        ratios.iter().map(|&(bar, ratio)| Event { bar, factor: 1.0 / ratio }).collect()
    };
    events.into_iter().filter(|event| event.bar > 0 && event.factor != 1.0).collect()
}

/// The factor makes the bar's return that of a holder: (close + dividend) / last close. Intraday files may repeat a
/// day's dividend on each of its bars.
fn dividends(amounts: &[(usize, f64)], closes: &[f64]) -> Vec<Event> {
    let runs = amounts.chunk_by(|one, next| *next == (one.0 + 1, one.1));
    let firsts = runs.map(|run| run[0]).filter(|&(bar, _)| bar > 0);
    firsts.map(|(bar, amount)| Event { bar, factor: closes[bar] / (closes[bar] + amount) }).collect()
}

/// `stated` is what the user says of the closes.
pub fn apply(series: &mut Series, stated: Option<Closes>) {
    let Series { actions, bars, notes, rules, .. } = series;
    let actions = std::mem::take(actions);
    let splits = splits(&by_bar(actions.splits, &bars.times), bars.times.len());
    let amounts = by_bar(actions.dividends, &bars.times);
    let mut dividends = dividends(&amounts, &bars.closes);
    let both = |splits: usize, dividends: usize| {
        let counts = [(splits, "split"), (dividends, "dividend")].into_iter().filter(|&(count, _)| count > 0);
        counts.map(|(count, noun)| counted(count, noun)).collect::<Vec<_>>().join(" and ")
    };
    if actions.is_adjusted {
        let all = both(splits.len(), dividends.len());
        notes.extend(
            (!all.is_empty())
                .then(|| format!("its closes are adjusted already, and were not adjusted again for {all}")),
        );
        return;
    }
    notes.extend(actions.unreadable);
    if stated.is_none() && amounts.len() > 4 && 2 * amounts.len() > bars.times.len() {
        let cause = "most of its bars have a dividend, which may be a yearly rate, so none was applied";
        notes.push(format!("{cause}: give `closes` raw if each was paid"));
        dividends.clear();
    }
    if splits.is_empty() && dividends.is_empty() {
        return;
    }
    let (evidence, is_raw) = (Evidence::of(&bars.closes), stated == Some(Closes::Raw));
    let mut events = evidence.splits_not_yet_applied(&splits, is_raw, actions.columns.is_like_yfinance);
    let applied_splits = events.len();
    let is_usually_adjusted = actions.columns.is_like_yfinance || applied_splits < splits.len();
    if is_raw
        || (applied_splits > 0 && applied_splits == splits.len())
        || evidence.lacks_dividends(&dividends, &splits, is_usually_adjusted)
    {
        events.extend(&dividends);
    }
    let applied_dividends = events.len() - applied_splits;
    bars.rescale(events.iter().map(|event| (event.bar, event.factor)));
    rules.extend(
        [(applied_splits, Rule::SplitsApplied), (applied_dividends, Rule::DividendsApplied)]
            .iter()
            .filter(|own| own.0 > 0)
            .map(|own| own.1),
    );
    if !events.is_empty() {
        let applied = both(applied_splits, applied_dividends);
        notes.push(format!("adjusted its earlier prices for {applied}: give `closes` adjusted if they were already"));
    }
    let others = both(splits.len() - applied_splits, dividends.len() - applied_dividends);
    if !others.is_empty() {
        notes.push(format!(
            "its closes seem already adjusted for {others}, and were left so: give `closes` raw if they are not"
        ));
    }
}
