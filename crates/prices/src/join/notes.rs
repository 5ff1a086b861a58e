//! What a user should know of a join: dropped rows, bars that do not match, gaps and suspect jumps.

use sbetc_base::input::limits::SUSPECT_JUMP;
use sbetc_base::text::counted;
use sbetc_base::time::{Gaps, NANOS_PER_DAY, Time, bar_nanos, duration_text, is_longer_bar};

use crate::features::Feature;
use crate::{Panel, Series};

/// A move is suspect beyond this many mean absolute returns.
const JUMP: f64 = 20.0;

pub fn of_join(panel: &Panel, chosen: &[Series], features: &[Feature]) -> Vec<String> {
    let mut notes = Vec::new();
    for (asset, series) in chosen.iter().enumerate() {
        let closes = panel.times.iter().zip(panel.closes.iter().skip(asset).step_by(chosen.len()));
        let closes: Vec<(Time, f64)> = closes.filter_map(|(&time, &close)| Some((time, close?))).collect();
        let own = series.notes.iter().cloned().chain(jumps(&closes));
        notes.extend(own.map(|note| format!("{}: {note}", series.name)));
    }
    notes.extend(mismatch(chosen));
    notes.extend(unshared(panel, chosen));
    notes.extend(Gaps::of(&panel.times).warning());
    notes.extend(of_features(features, &panel.times));
    notes
}

pub fn of_features(features: &[Feature], times: &[Time]) -> Vec<String> {
    let (files, bar) = (features.chunk_by(|one, next| one.file == next.file), bar_nanos(times));
    let slower = files.filter_map(|of_file| slower_features(of_file, bar));
    slower.chain(features.iter().filter_map(|feature| uncovered(feature, times, bar))).collect()
}

/// One asset's column stands for the whole file, whose times they share.
pub fn of_asset_feature(columns: &[Option<&Feature>], times: &[Time]) -> Vec<String> {
    let (fullest, bar) =
        (columns.iter().flatten().max_by_key(|column| (column.times.last(), column.times.len())), bar_nanos(times));
    let notes = |&column| [slower_features(std::slice::from_ref(column), bar), uncovered(column, times, bar)];
    fullest.into_iter().flat_map(notes).flatten().collect()
}

pub fn span(series: &Series) -> String {
    let times = &series.bars.times;
    format!("{} runs from {} to {}", series.name, times[0], times[times.len() - 1])
}

pub fn why_too_few(chosen: &[Series], shared: usize) -> String {
    let cause = mismatch(chosen).map(|cause| format!("; {cause}")).unwrap_or_default();
    let spans = chosen.iter().map(span).collect::<Vec<_>>().join("; ");
    format!("the assets share {}, and 2 are needed{cause}: {spans}", counted(shared, "time"))
}

fn duration(nanos: u64) -> String {
    duration_text(i64::try_from(nanos).unwrap_or(i64::MAX))
}

/// Names two assets whose bars differ in length, or else in where they are stamped.
fn mismatch(chosen: &[Series]) -> Option<String> {
    let with_bars = chosen.iter().filter(|series| series.bars.times.len() > 2 && chosen.len() > 1);
    let bars: Vec<(u64, &Series)> = with_bars.map(|series| (bar_nanos(&series.bars.times), series)).collect();
    let (&(short, fast), &(long, slow)) = (bars.iter().min_by_key(|bar| bar.0)?, bars.iter().max_by_key(|bar| bar.0)?);
    if is_longer_bar(long, short) {
        return Some(format!(
            "the bars differ in length: {}'s are {} apart and {}'s {}; if each is stamped at its start, the longer \
             one closes later, and seems to predict the other",
            fast.name,
            duration(short),
            slow.name,
            duration(long)
        ));
    }
    bars.iter().find_map(|&(bar, other)| {
        let (time, near) = stamped_apart(&fast.bars.times, &other.bars.times, bar)?;
        Some(format!("the bars are stamped differently: {} has {time} where {} has {near}; `bar_interval` puts them in one round", fast.name, other.name))
    })
}

/// An example, if most of `times` that have a stamp of `others` within a bar do not have the same one.
fn stamped_apart(times: &[Time], others: &[Time], bar: u64) -> Option<(Time, Time)> {
    let with_next = |&time: &Time| Some((time, *others.get(others.partition_point(|&other| other < time))?));
    let sample = times.iter().step_by(times.len() / 1_000 + 1).filter_map(with_next);
    let (same, apart): (Vec<_>, Vec<_>) =
        sample.filter(|(time, next)| next.0.abs_diff(time.0) < bar).partition(|(time, next)| time == next);
    apart.first().copied().filter(|_| apart.len() > same.len())
}

fn unshared(panel: &Panel, chosen: &[Series]) -> Option<String> {
    let (rows, kept) = (|series: &Series| series.bars.times.len(), panel.closes.iter().flatten().count());
    if kept < panel.closes.len() {
        let missing = counted(panel.closes.len() - kept, "close");
        return Some(format!(
            "the {} rows lack {missing}, at times when only other assets have one",
            panel.times.len()
        ));
    }
    let (dropped, longest) = (chosen.iter().map(rows).sum::<usize>() - kept, chosen.iter().map(rows).max()?);
    let advice = (chosen.iter().min_by_key(|series| rows(series)).filter(|shortest| 2 * rows(shortest) < longest)).map(
        |shortest| format!("; {} has only {} rows, and can be left out of the assets", shortest.name, rows(shortest)),
    );
    (dropped > 0).then(|| {
        format!(
            "dropped {} at times that another asset lacks, which leaves {} rows{}; join any keeps them",
            counted(dropped, "price"),
            panel.times.len(),
            advice.unwrap_or_default()
        )
    })
}

fn jumps(closes: &[(Time, f64)]) -> Option<String> {
    let sizes: Vec<f64> = closes.windows(2).map(|pair| (pair[1].1 / pair[0].1).ln().abs()).collect();
    let limit = (JUMP * sizes.iter().sum::<f64>() / sizes.len() as f64).min(SUSPECT_JUMP);
    let suspects = || sizes.iter().enumerate().filter(|(_, size)| **size > limit);
    let (at, _) = suspects().max_by(|one, other| one.1.total_cmp(other.1))?;
    let ((_, from), (time, to)) = (closes[at], closes[at + 1]);
    Some(format!("{}, the largest from {from} to {to} at {time}", counted(suspects().count(), "suspect jump")))
}

/// A day's value stamped at its midnight would tell that day's five-minute bars how the day ends.
fn slower_features(of_file: &[Feature], bar: u64) -> Option<String> {
    let own = of_file.iter().map(|feature| bar_nanos(&feature.times)).max()?;
    is_longer_bar(own, bar).then(|| {
        format!(
            "{}: its values are {} apart and the bars {}. Each is used from its stamp on, so stamp it when it became \
             known, not at the start of its period",
            of_file[0].file,
            duration(own),
            duration(bar)
        )
    })
}

fn uncovered(feature: &Feature, times: &[Time], bar: u64) -> Option<String> {
    let (name, first, last, end) = (&feature.name, *feature.times.first()?, *feature.times.last()?, *times.last()?);
    if first > end {
        return Some(format!("{name}: its first value, at {first}, is after the last bar, so it is never used"));
    }
    let stale = times.len() - times.partition_point(|&time| time <= last);
    let usual_wait = bar_nanos(&feature.times).max(bar).saturating_mul(5).min(400 * NANOS_PER_DAY as u64);
    (stale > 0 && end.0.abs_diff(last.0) > usual_wait)
        .then(|| format!("{name}: its last value, at {last}, is repeated for {}", counted(stale, "bar")))
}
