//! Chooses assets, joins them on time, and reports gaps and suspect jumps.

use super::{Panel, Series, quoted};
use crate::invalid::{Invalid, check_names, require};
use crate::limits::MAX_ASSETS;
use crate::time::{NANOS_PER_SECOND, Time};

const DAY: u64 = 86_400 * NANOS_PER_SECOND as u64;
/// A move is suspect beyond this many mean absolute returns.
const JUMP: f64 = 20.0;

pub fn join(all: Vec<Series>, wanted: &[String]) -> Result<Panel, Invalid> {
    let count = if wanted.is_empty() { all.len() } else { wanted.len() };
    require!(count <= MAX_ASSETS, "{count} assets are over the limit of {MAX_ASSETS}: choose some with --assets");
    let chosen: Vec<&Series> = if wanted.is_empty() {
        all.iter().collect()
    } else {
        wanted.iter().map(|name| choose(&all, name)).collect::<Result<_, _>>()?
    };
    let assets: Vec<String> =
        if wanted.is_empty() { chosen.iter().map(|series| series.name.clone()).collect() } else { wanted.to_vec() };
    check_names("assets", &assets, MAX_ASSETS)?;
    let (mut times, mut closes, mut rests) =
        (Vec::new(), Vec::new(), chosen.iter().map(|series| &series.bars[..]).collect::<Vec<_>>());
    for &(time, _) in &chosen[0].bars {
        rests.iter_mut().for_each(|rest| *rest = &rest[rest.iter().take_while(|bar| bar.0 < time).count()..]);
        if rests.iter().all(|rest| rest.first().is_some_and(|bar| bar.0 == time)) {
            times.push(time);
            closes.extend(rests.iter().map(|rest| rest[0].1));
        }
    }
    let span = |series: &&Series| {
        format!("{} runs from {} to {}", series.name, series.bars[0].0, series.bars[series.bars.len() - 1].0)
    };
    require!(
        times.len() >= 2,
        "the assets share {} times, and 2 are needed: {}",
        times.len(),
        chosen.iter().map(span).collect::<Vec<_>>().join("; ")
    );
    let mut notes = Vec::new();
    for (index, (name, series)) in assets.iter().zip(chosen).enumerate() {
        let unshared = series.bars.len() - times.len();
        let unshared =
            (unshared > 0).then(|| format!("{unshared} rows were dropped at times that another asset lacks"));
        let prices: Vec<f64> = closes.iter().skip(index).step_by(assets.len()).copied().collect();
        notes.extend(
            series
                .notes
                .iter()
                .cloned()
                .chain(unshared)
                .chain(jumps(&times, &prices))
                .map(|note| format!("{name}: {note}")),
        );
    }
    notes.extend(gaps(&times));
    Ok(Panel { assets, times, closes, notes })
}

/// By exact name, else ignoring case, else by a word of the name or of its file's name.
fn choose<'a>(all: &'a [Series], wanted: &str) -> Result<&'a Series, Invalid> {
    let has_word =
        |text: &str| text.split(|c: char| !c.is_alphanumeric()).any(|word| word.eq_ignore_ascii_case(wanted));
    let is_file = |series: &Series| std::path::Path::new(&series.file).file_stem().is_some_and(|stem| stem == wanted);
    let tests: [&dyn Fn(&&Series) -> bool; 3] =
        [&|series| series.name == wanted, &|series| series.name.eq_ignore_ascii_case(wanted), &|series| {
            has_word(&series.name) || is_file(series)
        }];
    let found = tests
        .iter()
        .map(|test| all.iter().filter(test).collect::<Vec<_>>())
        .find(|found| !found.is_empty())
        .unwrap_or_default();
    let names = all.iter().take(50).map(|series| series.name.as_str()).collect::<Vec<_>>().join(", ");
    require!(
        found.len() == 1,
        "assets: {} matches {} of the files' assets, which are {names}",
        quoted(wanted),
        found.len()
    );
    Ok(found[0])
}

fn jumps(times: &[Time], prices: &[f64]) -> Option<String> {
    let sizes: Vec<f64> = prices.windows(2).map(|pair| (pair[1] / pair[0]).ln().abs()).collect();
    let limit = (JUMP * sizes.iter().sum::<f64>() / sizes.len() as f64).min(0.6);
    let suspects = || sizes.iter().enumerate().filter(|(_, size)| **size > limit);
    let (at, _) = suspects().max_by(|one, other| one.1.total_cmp(other.1))?;
    Some(format!(
        "{} suspect jumps, the largest from {} to {} at {}",
        suspects().count(),
        prices[at],
        prices[at + 1],
        times[at + 1]
    ))
}

fn gaps(times: &[Time]) -> Option<String> {
    let mut spans: Vec<(u64, Time)> = times.windows(2).map(|pair| (pair[1].0.abs_diff(pair[0].0), pair[0])).collect();
    let middle = (spans.len() - 1) / 2;
    let usual = spans.select_nth_unstable(middle).1.0;
    // Daily bars that skip most weekends have no gap there.
    let long_weekend = 4 * DAY + DAY / 2;
    let skips_weekends = usual == DAY && spans.iter().filter(|span| span.0 > 2 * DAY).count() > spans.len() / 10;
    let limit = if skips_weekends { long_weekend } else { usual.saturating_add(usual / 2) };
    spans.retain(|span| span.0 > limit);
    let &(longest, from) = spans.iter().max()?;
    Some(format!(
        "{} gaps, the longest from {from} to {}; a gap counts as one round",
        spans.len(),
        Time(from.0.saturating_add_unsigned(longest))
    ))
}
