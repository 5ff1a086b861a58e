//! Puts the chosen assets and the features on one list of times.

mod choose;
pub mod notes;
mod rounds;

use sbetc_base::input::{Invalid, require};
use sbetc_base::time::Time;

use super::asset_features::AssetFeature;
use super::features::{Feature, Features};
use super::{Bars, Join, Panel, Rule, Selection, Series, below_zero};

/// Bounds the values that a join adds to those of the files: assets' blanks, and features' repeats.
pub const MAX_FILLED_CELLS: usize = 64_000_000;

pub fn join(
    all: Vec<Series>,
    features: &Features,
    of_assets: &[AssetFeature],
    selection: &Selection,
) -> Result<Panel, Invalid> {
    let Features { all: features, notes: feature_notes, .. } = features;
    if let (Some(from), Some(to)) = (selection.from, selection.to) {
        require!(from <= to, "`from` is {from}, which is after `to`, {to}");
    }
    let (mut chosen, mut unused_assets) = choose::choose(all, &selection.assets)?;
    chosen.iter().try_for_each(|series| below_zero::refuse(series, selection.from, selection.to))?;
    if let Some(interval) = selection.bar_interval {
        chosen.iter_mut().try_for_each(|series| rounds::place_in_rounds(series, interval))?;
    }
    let mut notes = keep_period(&mut chosen, selection, &mut unused_assets)?;
    let times = joined_times(&chosen, selection.join);
    require!(times.len() >= 2, "{}", notes::why_too_few(&chosen, times.len()));
    let prices: usize = chosen.iter().map(|series| series.bars.times.len().min(times.len())).sum();
    require!(
        times.len() * (chosen.len() * (1 + of_assets.len()) + features.len()) - prices <= MAX_FILLED_CELLS,
        "joining {} times would fill in over {MAX_FILLED_CELLS} values: use fewer `assets` or `features`, or set `from`",
        times.len()
    );
    let assets: Vec<String> = chosen.iter().map(|series| series.name.clone()).collect();
    let ((stamps, rounds_ending_apart), mut own_columns) = (earliest_stamps(&chosen, &times, selection), Vec::new());
    for feature in of_assets {
        require!(
            features.iter().all(|shared| shared.name != feature.name),
            "`asset_features` has the name {:?}, which `features` has too",
            feature.name
        );
        let (columns, note) = feature.columns_of(&assets)?;
        notes.extend(feature.notes.iter().cloned().chain(note));
        notes.extend(notes::of_asset_feature(&columns, &times));
        own_columns.push(columns);
    }
    let asset_by_asset = (0..assets.len()).flat_map(|asset| own_columns.iter().map(move |columns| columns[asset]));
    let mut panel = Panel {
        asset_feature_names: of_assets.iter().map(|feature| feature.name.clone()).collect(),
        asset_features: latest_values(&asset_by_asset.collect::<Vec<_>>(), &stamps),
        assets,
        closes: grid(&chosen, &times, |bars, index| Some(bars.closes[index])),
        opens: grid(&chosen, &times, Bars::open),
        volumes: grid(&chosen, &times, Bars::volume),
        feature_names: features.iter().map(|feature| feature.name.clone()).collect(),
        features: latest_values(&features.iter().map(Some).collect::<Vec<_>>(), &stamps),
        half_spreads: chosen.iter().map(|series| series.half_spread).collect(),
        are_rescaled: chosen.iter().map(Series::is_rescaled).collect(),
        ends_at_traded_prices: chosen.iter().all(|series| ends_at_traded_price(series, selection)),
        bar_interval: selection.bar_interval,
        rounds_ending_apart,
        unused_assets,
        times,
        benchmark: None,
        notes: Vec::new(),
    };
    notes.extend(notes::of_join(&panel, &chosen, features));
    notes.extend_from_slice(feature_notes);
    panel.notes = notes;
    Ok(panel)
}

/// Drops the bars outside the period. Where that empties an asset that nobody named, `Join::Any` goes on without it.
fn keep_period(
    chosen: &mut Vec<Series>,
    selection: &Selection,
    unused: &mut Vec<String>,
) -> Result<Vec<String>, Invalid> {
    let may_leave_out = selection.join == Join::Any && selection.assets.is_empty();
    let mut left_out = Vec::new();
    for series in chosen.iter_mut() {
        let times = &series.bars.times;
        let start = times.partition_point(|&time| selection.from.is_some_and(|from| time < from));
        let end = times.partition_point(|&time| selection.to.is_none_or(|to| time <= to));
        if start == end {
            let span = notes::span(series);
            require!(may_leave_out, "`from` and `to` leave an asset no bar: {span}");
            unused.push(series.name.clone());
            left_out.push(format!("left out an asset with no bar in the period: {span}"));
        }
        if end - start < times.len() {
            series.bars.keep(start..end);
            series.stamps = series.stamps.get(start..end).unwrap_or_default().to_vec();
        }
    }
    chosen.retain(|series| !series.bars.times.is_empty());
    require!(!chosen.is_empty(), "`from` and `to` leave no bar of any asset");
    Ok(left_out)
}

fn joined_times(chosen: &[Series], join: Join) -> Vec<Time> {
    let mut times: Vec<Time> = chosen.iter().flat_map(|series| &series.bars.times).copied().collect();
    // The stable sort merges runs that are already in order.
    times.sort();
    let needed = if join == Join::All { chosen.len() } else { 1 };
    times.chunk_by(Time::eq).filter(|same| same.len() >= needed).map(|same| same[0]).collect()
}

/// One row of assets per time, or nothing if there is no value at all.
fn grid(chosen: &[Series], times: &[Time], value: impl Fn(&Bars, usize) -> Option<f64>) -> Vec<Option<f64>> {
    let mut cells = Vec::new();
    for (asset, Series { bars, .. }) in chosen.iter().enumerate() {
        let mut row = 0;
        for (index, time) in bars.times.iter().enumerate() {
            let Some(value) = value(bars, index) else { continue };
            row += times[row..].iter().take_while(|&earlier| earlier < time).count();
            if times.get(row) == Some(time) {
                cells.resize(times.len() * chosen.len(), None);
                cells[row * chosen.len() + asset] = Some(value);
            }
        }
    }
    cells
}

/// Moving a bar to its date or its round can make it later, which must not let in a feature from after its own stamp.
/// Also counts the rounds whose bars end apart.
fn earliest_stamps(chosen: &[Series], times: &[Time], selection: &Selection) -> (Vec<Time>, usize) {
    if chosen.iter().all(|series| series.stamps.is_empty()) {
        return (times.to_vec(), 0);
    }
    let (spans, interval) = (rounds::stamp_spans(chosen, times), selection.bar_interval);
    // Without an interval, a series that was not moved has the time itself as its stamp.
    let earliest = |(&time, span): (&Time, &Option<(Time, Time)>)| {
        span.map_or(time, |(first, _)| if interval.is_some() { first } else { first.min(time) })
    };
    let ends_apart = |&&(first, last): &&(Time, Time)| interval.is_some_and(|of| of.has_bars_ending_apart(first, last));
    (times.iter().zip(&spans).map(earliest).collect(), spans.iter().flatten().filter(ends_apart).count())
}

/// Splits, dividends and rolls rescale only the closes before them, so the file's last close is always as it was traded.
fn ends_at_traded_price(series: &Series, selection: &Selection) -> bool {
    !series.is_rescaled() || (selection.to.is_none() && !series.rules.contains(&Rule::ReturnsCompounded))
}

pub fn latest_values(features: &[Option<&Feature>], times: &[Time]) -> Vec<Option<f64>> {
    let mut cells = vec![None; times.len() * features.len()];
    for (column, feature) in features.iter().enumerate() {
        let Some(Feature { times: stamps, values, .. }) = feature else { continue };
        for (row, time) in times.iter().enumerate() {
            let known = stamps.partition_point(|stamp| stamp <= time);
            cells[row * features.len() + column] = values[..known].last().copied();
        }
    }
    cells
}
