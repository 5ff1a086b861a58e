//! Finds the column of dates, and a column of times of day beside it.

use sbetc_base::input::Invalid;
use sbetc_base::text::quoted;
use sbetc_base::time::{NANOS_PER_DAY, NANOS_PER_SECOND};

use super::{Head, start, words};
use crate::cells::clock::{self, looks_like_clock};
use crate::cells::day_numbers::looks_like_day_number;
use crate::cells::durations;
use crate::cells::time_column::{self, Times, looks_like_time};
use crate::{DateOrder, Rule, fault};

pub struct TimeColumns {
    pub date: usize,
    date_rule: Rule,
    clock: Option<usize>,
    /// Instead of a clock: the time since the date's midnight.
    duration: Option<usize>,
}

pub fn find(head: &Head) -> Result<TimeColumns, Invalid> {
    let (date, date_rule) = date_column(head)?;
    let clock = clock_column(head, date);
    let duration = if clock.is_none() { duration_column(head, date) } else { None };
    Ok(TimeColumns { date, date_rule, clock, duration })
}

fn clock_column(head: &Head, date: usize) -> Option<usize> {
    let is_bare_date = |cell: &str| !cell.contains(':') && (cell.len() <= 8 || cell.parse::<f64>().is_err());
    if !head.mostly(date, is_bare_date) {
        // A whole time may still have its offset in the next column.
        let is_offset = |cell: &str| !cell.starts_with(|c: char| c.is_ascii_digit()) && looks_like_clock(cell);
        return head.mostly(date + 1, is_offset).then_some(date + 1);
    }
    let beside = [Some(date + 1), date.checked_sub(1)].into_iter().flatten();
    let headed = (0..head.width).filter(|&column| column != date && head.is_headed(column, words::CLOCK));
    // A split of 4:1 looks like a time of day.
    let is_clock = |column| !is_field(head, column) && head.mostly(column, looks_like_clock);
    beside.chain(headed).find(|&column| is_clock(column) || is_numeric_clock(head, date, column))
}

/// Beside midnights, durations that are headed as times of day, or that change while the date stays.
fn duration_column(head: &Head, date: usize) -> Option<usize> {
    let cell = |row, column| head.table.cell(row, column);
    let changes_within_days = |column| {
        let changes = |row| cell(row - 1, date) == cell(row, date) && cell(row - 1, column) != cell(row, column);
        head.sample.clone().skip(1).any(changes) && follows_a_grid(head, column)
    };
    let is_duration = |&column: &usize| match head.is_headed(column, words::CLOCK) {
        true => column != date && head.mostly(column, |cell| since_midnight(cell).is_some()),
        false => {
            !is_field(head, column)
                && head.mostly(column, |cell| cell.contains([':', 'P']) && since_midnight(cell).is_some())
                && changes_within_days(column)
        }
    };
    let has_midnights = || head.mostly(date, |cell| !cell.contains(':') || cell.contains("00:00:00"));
    let has_epochs = || head.mostly(date, |cell| cell.len() > 8 && cell.parse::<f64>().is_ok());
    (0..head.width).find(is_duration).filter(|_| has_midnights() && !has_epochs())
}

/// Bars start on whole seconds within the day. A delay or a holding time does not.
fn follows_a_grid(head: &Head, column: usize) -> bool {
    let mut all = head.cells(column).filter_map(since_midnight);
    all.all(|nanos| nanos % NANOS_PER_SECOND == 0 && (0..=NANOS_PER_DAY).contains(&nanos))
}

fn since_midnight(cell: &str) -> Option<i64> {
    let on_a_clock = || clock::parse(cell).filter(|clock| cell.contains(':') && clock.zone.is_none());
    durations::parse(cell).or_else(|| durations::fraction_of_day(cell)).or_else(|| Some(on_a_clock()?.nanos))
}

fn is_field(head: &Head, column: usize) -> bool {
    head.names(column).next().is_some_and(|name| words::field(name).is_some())
}

/// The first column that fits the best rule. A large volume looks like an epoch, and a price like a serial day.
fn date_column(head: &Head) -> Result<(usize, Rule), Invalid> {
    let has_times = |column| head.mostly(column, looks_like_time);
    let has_day_numbers = |column| head.mostly(column, looks_like_day_number);
    let is_headed = |column| head.names(column).any(words::is_time);
    let has_calendar = |column| head.mostly(column, |cell| cell.parse::<f64>().is_err());
    let rules: [&dyn Fn(usize) -> bool; 5] = [
        &|column| is_headed(column) && has_times(column),
        &|column| head.is_headed(column, words::DATE) && has_day_numbers(column),
        &|column| {
            has_times(column)
                && (column == 0 || has_calendar(column) || (!is_field(head, column) && is_in_sequence(head, column)))
        },
        &|column| is_headed(column) && !head.is_headed(column, words::CLOCK) && has_day_numbers(column),
        &|column| column == 0 && !is_field(head, column) && has_day_numbers(column) && is_in_sequence(head, column),
    ];
    let found = rules.iter().find_map(|rule| (0..head.width).find(|&column| rule(column)));
    let with_rule = |column| (column, if is_headed(column) { Rule::TimeByHeader } else { Rule::TimeByValues });
    found.map(with_rule).ok_or_else(|| match (0..head.width).find(|&column| is_headed(column)) {
        Some(column) => {
            start::unreadable_time(head.table.line(head.sample.start), head.table.cell(head.sample.start, column))
        }
        None => Invalid::new("no column holds dates or times: head it \"date\" if one does"),
    })
}

/// Whether the numbers nearly always rise, or nearly always fall. A long file starts again with each symbol.
pub fn is_in_sequence(head: &Head, column: usize) -> bool {
    let numbers: Vec<f64> = head.cells(column).filter_map(|cell| cell.replace(',', ".").parse().ok()).collect();
    let count = |test: fn(&f64, &f64) -> bool| numbers.windows(2).filter(|pair| test(&pair[0], &pair[1])).count();
    let (rises, falls) = (count(f64::lt), count(f64::gt));
    4 * rises.min(falls) <= rises.max(falls)
}

/// Whether a column holds times such as 93000. With no header to say so, they must run on through repeated dates.
fn is_numeric_clock(head: &Head, date: usize, column: usize) -> bool {
    let is_digits = |cell: &str| cell.len() <= 6 && cell.bytes().all(|byte| byte.is_ascii_digit());
    if !head.mostly(column, is_digits) || head.is_headed(column, words::CLOCK) {
        return head.mostly(column, is_digits);
    }
    let cell = |row, column| head.table.cell(row, column);
    let same_day = || head.sample.clone().skip(1).filter(|&row| cell(row - 1, date) == cell(row, date));
    let number = |row| cell(row, column).parse::<u32>().ok();
    let is_next = |row| number(row - 1).zip(number(row)).is_some_and(|(one, next)| one.abs_diff(next) == 1);
    let width = clock_width(head.cells(column));
    width > 2
        && !head.is_headed(column, words::SYMBOL)
        && 2 * same_day().count() > head.sample.len()
        && head.cells(column).all(|cell| clock::parse(&format!("{cell:0>width$}")).is_some())
        // Numeric symbols repeat on the next date too, but are not evenly spaced.
        && (head.cells(column).all(|cell| cell.ends_with(['0', '5'])) || 2 * same_day().filter(|&row| is_next(row)).count() > same_day().count())
        && (same_day().all(|row| number(row - 1) < number(row)) || same_day().all(|row| number(row - 1) > number(row)))
}

/// The digits of HH, HHMM or HHMMSS, whose leading zeros may be gone.
fn clock_width<'a>(cells: impl Iterator<Item = &'a str>) -> usize {
    let numbers = cells.filter(|cell| cell.len() <= 6).filter_map(|cell| Some((cell.len(), cell.parse::<u32>().ok()?)));
    let width = |(digits, number): (usize, u32)| match number {
        2_401.. => 6,
        25.. => digits.next_multiple_of(2).max(4),
        _ => digits.next_multiple_of(2),
    };
    numbers.map(width).max().unwrap_or(0)
}

impl TimeColumns {
    pub fn contains(&self, column: usize) -> bool {
        column == self.date || Some(column) == self.clock.or(self.duration)
    }

    pub fn rules(&self) -> impl Iterator<Item = Rule> {
        let beside = self.clock.map(|_| Rule::ClockBesideDate).or(self.duration.map(|_| Rule::DurationBesideDate));
        std::iter::once(self.date_rule).chain(beside)
    }

    pub fn read(&self, head: &Head, rows: &[usize], order: Option<DateOrder>) -> Result<Times, Invalid> {
        let cells = |column| rows.iter().map(move |&row| head.table.cell(row, column));
        let mut joined = String::new();
        let cells: Vec<&str> = match self.clock {
            None => cells(self.date).collect(),
            Some(clock) => {
                let (width, mut ends) = (clock_width(cells(clock)), vec![0]);
                for (date, clock) in cells(self.date).zip(cells(clock)) {
                    joined.extend([date, " ", &"000000"[..width.saturating_sub(clock.len())], clock]);
                    ends.push(joined.len());
                }
                ends.windows(2).map(|ends| &joined[ends[0]..ends[1]]).collect()
            }
        };
        let mut times =
            time_column::parse(&cells, order).map_err(|(index, cause)| fault(head.table.line(rows[index]), cause))?;
        if let Some(column) = self.duration.filter(|_| times.are_midnights) {
            for (time, &row) in times.instants.iter_mut().zip(rows) {
                let cell = head.table.cell(row, column);
                let later = since_midnight(cell).and_then(|nanos| time.0.checked_add(nanos));
                let unreadable = || fault(head.table.line(row), format_args!("{} is not a time of day", quoted(cell)));
                let later = later.ok_or_else(unreadable)?;
                times.are_midnights &= later == time.0;
                time.0 = later;
            }
        }
        Ok(times)
    }
}
