//! A series that a result is measured against, on the times of the assets that are traded.

use std::collections::BTreeMap;

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;
use sbetc_base::time::{BarInterval, NANOS_PER_DAY, Time, bar_nanos, is_longer_bar};

use super::{Panel, PriceFile, ReadOptions, Series, below_zero, days, median};

/// Two returns are the fewest that have a variance.
const FEWEST_SHARED_BARS: usize = 3;
const NAMES_SHOWN: usize = 5;

pub enum BenchmarkSource {
    /// It is one of the assets in the price files, which need not be traded.
    Asset(String),
    File(PriceFile),
}

#[derive(Clone, Debug)]
pub struct Benchmark {
    pub name: String,
    /// There is an entry for each of the panel's times, which is `None` where the benchmark has no bar.
    pub closes: Vec<Option<f64>>,
}

fn first_names(all: &[Series]) -> String {
    let names: Vec<String> = all.iter().take(NAMES_SHOWN).map(|series| quoted(&series.name)).collect();
    names.join(", ") + if all.len() > NAMES_SHOWN { " and more" } else { "" }
}

impl BenchmarkSource {
    /// `all` are the assets of the price files.
    pub(super) fn series(&self, all: &[Series], options: &ReadOptions) -> Result<Series, Invalid> {
        let file = match self {
            Self::File(file) => file,
            Self::Asset(name) => {
                let is_named = |series: &&Series| series.name.eq_ignore_ascii_case(name);
                let found = all.iter().find(|series| series.name == *name).or_else(|| all.iter().find(is_named));
                return found.cloned().ok_or_else(|| {
                    let (name, known) = (quoted(name), first_names(all));
                    Invalid::new(format!(
                        "`benchmark` is {name}, which is neither a file nor one of the assets: {known}"
                    ))
                });
            }
        };
        // A column or a sheet is named for the price files, which this one need not resemble.
        let options = ReadOptions { column: None, sheet: None, closes: None, ..options.clone() };
        let mut found = super::read(std::slice::from_ref(file), &options)?;
        require!(
            found.len() == 1,
            "`benchmark` must hold one series, but it has {}. Put it among the `prices`, and give just its name",
            first_names(&found)
        );
        Ok(found.remove(0))
    }
}

/// Returns, for each asset, how far `interval` moves its bars from their dates. An evening close lands on the next day.
pub(super) fn shifts_from_dates(all: &[Series], interval: BarInterval) -> BTreeMap<String, i64> {
    let shift = |series: &Series| {
        let (times, dates) = (&series.bars.times, days::dates(&series.bars.times, series.is_at_midnights));
        let days = times
            .iter()
            .zip(dates)
            .map(|(&time, date)| interval.round_of(time).0.saturating_sub(date.0) / NANOS_PER_DAY);
        median(days.map(|days| days as f64)).unwrap_or(0.0) as i64 * NANOS_PER_DAY
    };
    all.iter().map(|series| (series.name.clone(), shift(series))).collect()
}

impl Benchmark {
    /// `shift` is how far the panel's `bar_interval` has moved its daily bars from their dates.
    pub(super) fn on_times_of(panel: &Panel, shift: i64, series: &Series) -> Result<Self, Invalid> {
        let (times, own_times) = (&panel.times, &series.bars.times);
        below_zero::refuse(series, times.first().copied(), times.last().copied())?;
        let (length, own_length, day) = (bar_nanos(times), bar_nanos(own_times), NANOS_PER_DAY.unsigned_abs());
        // A stamp may be a bar's start or its end, so it does not say which shorter bar closes with a longer one.
        require!(
            !is_longer_bar(own_length, length) && !is_longer_bar(length, own_length),
            "the bars of the `benchmark` {} are {} than those of the prices: give it bars of the same length",
            quoted(&series.name),
            if own_length > length { "longer" } else { "shorter" }
        );
        // An index and its stocks often come from two sources, which stamp one day at different hours.
        let own_dates = || days::dates(own_times, series.is_at_midnights).into_iter();
        let (keys, own_keys): (Vec<Time>, Vec<Time>) = match panel.bar_interval {
            Some(interval) if interval.nanos() == NANOS_PER_DAY => {
                (times.clone(), own_dates().map(|date| Time(date.0.saturating_add(shift))).collect())
            }
            Some(interval) => (times.clone(), own_times.iter().map(|&time| interval.round_of(time)).collect()),
            None if is_longer_bar(day, own_length) => (times.clone(), own_times.clone()),
            None => (days::dates(times, false), own_dates().collect()),
        };
        let close_at = |key: &Time| {
            let latest = own_keys.partition_point(|own| own <= key).checked_sub(1)?;
            (own_keys[latest] == *key).then(|| series.bars.closes[latest])
        };
        let closes: Vec<Option<f64>> = keys.iter().map(close_at).collect();
        let shared = closes.iter().flatten().count();
        require!(
            shared >= FEWEST_SHARED_BARS,
            "the `benchmark` {} has a bar at only {shared} of the prices' times. It runs from {} to {}, and they from {} to {}",
            quoted(&series.name),
            own_times[0],
            own_times[own_times.len() - 1],
            times[0],
            times[times.len() - 1]
        );
        Ok(Self { name: series.name.clone(), closes })
    }
}
