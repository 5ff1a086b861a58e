//! Reads a column of times in the one way that fits all of it.

use std::collections::HashSet;

use sbetc_base::text::quoted;
use sbetc_base::time::Time;

use super::calendar::{self, ORDERS, Stamp};
use super::{day_numbers, digits, epochs};
use crate::DateOrder;

/// One order of day, month and year is believed over another if it travels this many times less through the calendar.
const SMOOTHER: u128 = 5;

#[derive(PartialEq)]
pub struct Times {
    pub instants: Vec<Time>,
    /// Each in the zone that it was written in, as dates with no time are.
    pub are_midnights: bool,
}

/// The index of the cell at fault, and the cause.
pub type Fault = (usize, String);
/// A column read in one way, or the index of the first cell that cannot be.
type Reading = Result<Times, usize>;

pub fn looks_like_time(cell: &str) -> bool {
    epochs::looks_like_epoch(cell) || calendar::looks_like_date(cell)
}

/// `cells` is not empty.
pub fn parse(cells: &[&str], order: Option<DateOrder>) -> Result<Times, Fault> {
    let sample = cells[0];
    let has_large_epochs = || epochs::looks_like_epoch(cells[cells.len() - 1]);
    if day_numbers::looks_like_day_number(sample) && !has_large_epochs() {
        return short_numbers(cells, order);
    }
    calendar_dates(cells, order).or_else(|fault| {
        // A column of 20240131s with one bad date must not pass for epochs.
        if epochs::split(sample).is_none() || (sample.len() != 10 && calendar::looks_like_date(sample)) {
            return Err(fault);
        }
        let instants = epochs::parse_column(cells)
            .map_err(|index| (index, format!("{} is not an epoch", quoted(cells[index]))))?;
        Ok(Times { instants, are_midnights: false })
    })
}

fn calendar_dates(cells: &[&str], order: Option<DateOrder>) -> Result<Times, Fault> {
    let in_order = |&order: &DateOrder| read(cells, |cell| calendar::parse(cell, order));
    let (first_number, rest) = digits(cells[0]);
    let has_month_name = rest.trim_start_matches([' ', '-', '/']).starts_with(char::is_alphabetic);
    let orders = match &order {
        Some(order) => std::slice::from_ref(order),
        // Nobody puts the month first with dots, and an order that no cell depends on needs one pass.
        None if has_month_name || rest.starts_with('.') || first_number.len() > 2 => &ORDERS[..1],
        None if rest.contains('-') => &ORDERS,
        None => &ORDERS[..2],
    };
    let mut readings = possible(cells, orders.iter().map(in_order))?;
    // The usual order is not believed if it shuffles rows that another order leaves in sequence.
    let is_shuffled = |times: &Times| {
        let (instants, travel) = (&times.instants, distance_covered(times));
        let range =
            instants.iter().min().zip(instants.iter().max()).map_or(0, |(first, last)| last.0.abs_diff(first.0));
        order.is_none()
            && first_number.len() <= 2
            && travel > 2 * u128::from(range)
            && ORDERS.iter().flat_map(in_order).any(|other| SMOOTHER * distance_covered(&other) < travel)
    };
    readings.pop().filter(|times| readings.is_empty() && !is_shuffled(times)).ok_or_else(|| ambiguous(cells))
}

fn short_numbers(cells: &[&str], order: Option<DateOrder>) -> Result<Times, Fault> {
    let in_order = |&order: &DateOrder| read(cells, |cell| day_numbers::six_digits(cell, order));
    if cells.iter().all(|cell| digits(cell).0.len() == 5) {
        // 50103 can be a day of 2005, but only such dates leap from one hundred's 31 to the next one's 01.
        let months: HashSet<&str> = cells.iter().map(|cell| &cell[..3]).collect();
        let as_dates = in_order(&DateOrder::Ymd).ok().filter(|_| months.len() > 1 && cells.len() > 2 * months.len());
        return as_dates.map_or_else(|| serial_days(cells), Ok);
    }
    let readings = possible(cells, order.as_ref().map_or(&ORDERS[..], std::slice::from_ref).iter().map(in_order));
    if let (None, Ok(months)) = (order, read(cells, day_numbers::year_month)) {
        // 201001 to 201012 are also the first days of October 2020.
        let spans_years = cells.iter().any(|cell| cell[..4] != cells[0][..4]);
        let has_whole_year = months.instants.iter().collect::<HashSet<_>>().len() > 12;
        return if readings.is_err() || (spans_years && has_whole_year) { Ok(months) } else { Err(ambiguous(cells)) };
    }
    let mut readings = readings?;
    readings.sort_by_cached_key(distance_covered);
    let is_clear =
        readings.get(1).is_none_or(|next| SMOOTHER * distance_covered(&readings[0]) < distance_covered(next));
    is_clear.then(|| readings.swap_remove(0)).ok_or_else(|| ambiguous(cells))
}

fn serial_days(cells: &[&str]) -> Result<Times, Fault> {
    let times = read(cells, day_numbers::serial).map_err(|index| unlike(cells, index))?;
    if day_numbers::count_from_1970(&times.instants) {
        let cause = "seems to count days from 1970, as R's dates and pandas' periods do: save the column as dates";
        return Err((0, format!("{} {cause}", quoted(cells[0]))));
    }
    Ok(times)
}

/// The distinct readings, of which there is at least one.
fn possible(cells: &[&str], readings: impl Iterator<Item = Reading>) -> Result<Vec<Times>, Fault> {
    let (mut distinct, mut furthest) = (Vec::new(), 0);
    for reading in readings {
        match reading {
            Ok(times) if distinct.contains(&times) => {}
            Ok(times) => distinct.push(times),
            Err(index) => furthest = furthest.max(index),
        }
    }
    if distinct.is_empty() { Err(unlike(cells, furthest)) } else { Ok(distinct) }
}

fn unlike(cells: &[&str], index: usize) -> Fault {
    (index, format!("{} is not a date like the others (see `date_order`)", quoted(cells[index])))
}

fn ambiguous(cells: &[&str]) -> Fault {
    (0, format!("{} could be day, month or year first: give `date_order` dmy, mdy or ymd", quoted(cells[0])))
}

fn distance_covered(times: &Times) -> u128 {
    times.instants.windows(2).map(|pair| u128::from(pair[1].0.abs_diff(pair[0].0))).sum()
}

fn read(cells: &[&str], parse: impl Fn(&str) -> Option<Stamp>) -> Reading {
    let (mut times, mut repeats) = (Times { instants: Vec::new(), are_midnights: true }, Vec::new());
    for (index, cell) in cells.iter().enumerate() {
        let stamp = parse(cell).ok_or(index)?;
        times.instants.push(stamp.time);
        times.are_midnights &= stamp.is_midnight;
        repeats.extend(stamp.repeat.map(|repeat| (index, repeat)));
    }
    for run in repeats.chunk_by(|one, next| one.0 + 1 == next.0) {
        unfold(&mut times.instants, run);
    }
    Ok(times)
}

/// Adjacent rows in the hour that a zone repeats: the second hour starts where their clock turns back.
fn unfold(instants: &mut [Time], run: &[(usize, Time)]) {
    let is_newest_first = instants.first() > instants.last();
    let turns_back = |pair: &[(usize, Time)]| match pair[0].1.cmp(&pair[1].1) {
        std::cmp::Ordering::Equal => run.len() == 2,
        order => order.is_lt() == is_newest_first,
    };
    if let Some(turn) = run.windows(2).position(turns_back) {
        let later = if is_newest_first { &run[..=turn] } else { &run[turn + 1..] };
        later.iter().for_each(|&(index, repeat)| instants[index] = repeat);
    }
}
