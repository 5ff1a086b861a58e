//! Puts bars in rounds by their interval, as a live session with `bar_interval` does.

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::{counted, quoted};
use sbetc_base::time::{BarInterval, Time, bar_nanos, duration_text, is_longer_bar};

use crate::Series;

/// Gives each bar the time of its round, and keeps the file's own as its stamp.
pub fn place_in_rounds(series: &mut Series, interval: BarInterval) -> Result<(), Invalid> {
    let stamps = if series.stamps.is_empty() { &series.bars.times } else { &series.stamps };
    let (own, given) = (bar_nanos(stamps), interval.nanos().unsigned_abs());
    let spacing = || duration_text(i64::try_from(own).unwrap_or(i64::MAX));
    require!(
        stamps.len() <= 2 || !is_longer_bar(given, own),
        "`bar_interval` is {interval}, but the bars of {} are {} apart: give their own length, or resample them first",
        quoted(&series.name),
        spacing()
    );
    if stamps.len() > 2 && is_longer_bar(own, given) {
        series.notes.push(format!("its bars are {} apart, which is longer than the interval of {interval}", spacing()));
    }
    let mut kept: Vec<usize> = (0..stamps.len()).collect();
    kept.dedup_by_key(|bar| interval.round_of(stamps[*bar]));
    if kept.len() < stamps.len() {
        let dropped = counted(stamps.len() - kept.len(), "bar");
        series.notes.push(format!("dropped {dropped} that came second in a round of {interval}"));
    }
    series.stamps = kept.iter().map(|&bar| stamps[bar]).collect();
    series.bars.keep(kept);
    series.bars.times = series.stamps.iter().map(|&stamp| interval.round_of(stamp)).collect();
    Ok(())
}

/// Returns the first and the last stamp of the bars at each of `times`, for the series that were moved to them.
pub fn stamp_spans(chosen: &[Series], times: &[Time]) -> Vec<Option<(Time, Time)>> {
    let mut spans = vec![None; times.len()];
    for (time, &stamp) in chosen.iter().flat_map(|series| series.bars.times.iter().zip(&series.stamps)) {
        if let Ok(row) = times.binary_search(time) {
            let (first, last) = spans[row].unwrap_or((stamp, stamp));
            spans[row] = Some((first.min(stamp), last.max(stamp)));
        }
    }
    spans
}
