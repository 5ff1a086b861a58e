//! Joins the parts of one asset end to end, such as an exchange's monthly archives, and names the results.

mod contracts;
mod spellings;

use std::collections::HashMap;
use std::hash::Hash;

use sbetc_base::input::limits::MAX_NAME_CHARS;
use sbetc_base::input::{Invalid, require};
use sbetc_base::time::{Time, bar_nanos, is_longer_bar};

use super::bars::Bars;
use super::below_zero::BelowZero;
use super::series::{MAX_SERIES, Part, Series};
use super::{Rule, file_names, printable};

/// A part is tried against this many series of its name.
const MAX_TRIES: usize = 16;
const MAX_NOTES: usize = 24;
/// Files may round a price differently.
const SAME_PRICE: f64 = 1e-4;

#[derive(Default)]
pub struct Stitcher {
    wholes: Vec<Whole>,
    /// By name, or by the files' family for a series with none, and by variant and contract.
    by_name: HashMap<(String, String, Option<String>), Vec<usize>>,
}

struct Whole {
    series: Series,
    family: String,
    variant: String,
    contract: Option<String>,
    parts: usize,
}

impl Stitcher {
    pub fn add(&mut self, Part { series, variant, contract }: Part) -> Result<(), Invalid> {
        let family = if series.name.is_empty() { file_names::family(&series.file) } else { series.name.clone() };
        let kin = self.by_name.entry((family.clone(), variant.clone(), contract.clone())).or_default();
        match kin.iter().rev().take(MAX_TRIES).find(|&&whole| continues(&self.wholes[whole].series, &series)) {
            Some(&whole) => self.wholes[whole].absorb(series),
            None => {
                kin.push(self.wholes.len());
                self.wholes.push(Whole { series, family, variant, contract, parts: 1 });
            }
        }
        require!(self.wholes.len() <= MAX_SERIES, "the files hold over {MAX_SERIES} assets or contracts");
        Ok(())
    }

    /// In the order of the files and their columns; a long file's symbols are sorted.
    /// A contract that `wanted` names stays an asset of its own.
    pub fn finish(self, wanted: &[String]) -> Vec<Series> {
        let mut wholes = join_variants(contracts::chain(spellings::merge(self.wholes), wanted));
        let mut stems: HashMap<String, usize> = HashMap::new();
        wholes.iter().for_each(|whole| *stems.entry(file_names::stem(&whole.series.file).into()).or_default() += 1);
        for Whole { series, family, variant, parts, .. } in &mut wholes {
            let stem = file_names::stem(&series.file);
            let is_in_partition =
                || !file_names::names_asset(&series.file) && !file_names::partitions(&series.file).is_empty();
            let name = match series.name.as_str() {
                "" if !family.is_empty() && (*parts > 1 || stems[stem] > 1 || is_in_partition()) => family.clone(),
                "" => stem.to_owned(),
                name => format!("{name} {variant}").trim_end().to_owned(),
            };
            series.name = printable(&name, MAX_NAME_CHARS);
            series.notes.extend(
                (*parts > 1).then(|| format!("joined {parts} parts end to end, the first from {}", series.file)),
            );
        }
        wholes.into_iter().map(|whole| whole.series).collect()
    }
}

/// Passes each group of wholes with the same key through `combine`, and keeps the order of the groups' first members.
fn regroup<K: Hash + Eq>(
    all: Vec<Whole>,
    key: impl Fn(&Whole) -> Option<K>,
    combine: impl Fn(Vec<Whole>) -> Vec<Whole>,
) -> Vec<Whole> {
    let (mut groups, mut places): (Vec<Vec<Whole>>, _) = (Vec::new(), HashMap::new());
    for whole in all {
        let place = key(&whole).map_or(groups.len(), |key| *places.entry(key).or_insert(groups.len()));
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(whole);
    }
    groups.into_iter().flat_map(|group| if group.len() > 1 { combine(group) } else { group }).collect()
}

/// A symbol whose series never trade at one time has only moved from one to another.
fn join_variants(all: Vec<Whole>) -> Vec<Whole> {
    let mut by_symbol: HashMap<&str, Vec<&Bars>> = HashMap::new();
    for whole in all.iter().filter(|whole| !whole.variant.is_empty()) {
        by_symbol.entry(&whole.family).or_default().push(&whole.series.bars);
    }
    let take_turns = |variants: &[&Bars]| {
        let mut times: Vec<Time> = variants.iter().flat_map(|bars| &bars.times).copied().collect();
        times.sort();
        times.is_sorted_by(Time::lt) && variants.windows(2).all(|pair| have_like_bars(pair[0], pair[1]))
    };
    let taking_turns = by_symbol.into_iter().filter(|(_, variants)| take_turns(variants));
    // Where each such symbol is in `wholes`, once it is there.
    let mut single: HashMap<String, Option<usize>> =
        taking_turns.map(|(symbol, _)| (symbol.to_owned(), None)).collect();
    let mut wholes: Vec<Whole> = Vec::new();
    for whole in all {
        match single.get_mut(&whole.family).filter(|_| !whole.variant.is_empty()) {
            Some(Some(first)) => wholes[*first].absorb(whole.series),
            Some(first) => {
                *first = Some(wholes.len());
                wholes.push(Whole { variant: String::new(), ..whole });
            }
            None => wholes.push(whole),
        }
    }
    wholes
}

/// A few bars, which may span a weekend, say nothing of their length.
fn have_like_bars(one: &Bars, other: &Bars) -> bool {
    let lengths = [one, other].map(|bars| bar_nanos(&bars.times[..bars.times.len().min(100)]));
    one.times.len().min(other.times.len()) <= 4
        || !is_longer_bar(lengths[0].max(lengths[1]), lengths[0].min(lengths[1]))
}

/// Whether `part` has bars of the same length, and agrees wherever the two overlap, but for a last, unfinished bar.
/// The parts of one table may also fill each other's gaps.
fn continues(whole: &Series, part: &Series) -> bool {
    let files = [&whole.file, &part.file];
    let is_one_table = || file_names::dataset(files[0]).is_some_and(|own| Some(own) == file_names::dataset(files[1]));
    let (whole, part) = (&whole.bars, &part.bars);
    let (first, last) = (part.times[0], part.times[part.times.len() - 1]);
    let overlap = whole.times.partition_point(|&time| time < first)..whole.times.partition_point(|&time| time <= last);
    let differences = overlap.clone().filter_map(|index| {
        let twin = part.times.binary_search(&whole.times[index]).ok()?;
        let is_last = index + 1 == whole.times.len() || twin + 1 == part.times.len();
        let is_unfinished = is_last && whole.times.len().min(part.times.len()) > 1 && whole.times[0] != first;
        Some((whole.closes[index] / part.closes[twin] - 1.0).abs() > if is_unfinished { 0.1 } else { SAME_PRICE })
    });
    let differences: Vec<bool> = differences.collect();
    ((have_like_bars(whole, part) && 2 * differences.len() >= overlap.len()) || is_one_table())
        && !differences.contains(&true)
}

impl Whole {
    fn absorb(&mut self, part: Series) {
        let (series, count) = (&mut self.series, part.bars.times.len());
        let is_next = series.bars.times.last() < part.bars.times.first();
        let (own, ends_later) = (series.bars.times.len(), part.bars.times.last() >= series.bars.times.last());
        series.bars.extend(&part.bars, 0..count);
        if !is_next {
            // Where both have a bar, the file that goes on for longer has the finished one.
            let mut order: Vec<usize> =
                if ends_later { (own..own + count).chain(0..own).collect() } else { (0..own + count).collect() };
            order.sort_by_key(|&index| series.bars.times[index]);
            order.dedup_by_key(|index| series.bars.times[*index]);
            series.bars.keep(order);
        }
        self.inherit(part);
        self.parts += 1;
    }

    /// Takes all that is known of a part, but for its bars.
    fn inherit(&mut self, part: Series) {
        let series = &mut self.series;
        let notes =
            part.notes.iter().filter(|note| !series.notes.contains(note)).map(|note| format!("{}: {note}", part.file));
        let notes: Vec<String> = notes.take(MAX_NOTES.saturating_sub(series.notes.len())).collect();
        series.notes.extend(notes);
        series.half_spread = series
            .half_spread
            .into_iter()
            .chain(part.half_spread)
            .reduce(|mean, next| mean + (next - mean) / (self.parts + 1) as f64);
        series.is_at_midnights &= part.is_at_midnights;
        let rules: Vec<Rule> = part.rules.into_iter().filter(|rule| !series.rules.contains(rule)).collect();
        series.rules.extend(rules);
        series.actions.absorb(part.actions);
        series.below_zero = series.below_zero.into_iter().chain(part.below_zero).reduce(BelowZero::with);
        series.base_time = series.base_time.into_iter().chain(part.base_time).min();
    }
}
