//! A symbol that some rows write in another letter case or Unicode form is still one asset.

use std::cmp::Reverse;

use sbetc_base::text::{counted, quoted};

use super::{MAX_TRIES, Whole, have_like_bars, regroup};
use crate::Rule;
use crate::names::folded;
use crate::series::{CLASH, Series};

pub fn merge(all: Vec<Whole>) -> Vec<Whole> {
    let key = |whole: &Whole| {
        let name = Some(folded(&whole.series.name)).filter(|name| !name.is_empty())?;
        Some((name, folded(&whole.variant), whole.contract.as_deref().map(folded)))
    };
    regroup(all, key, under_the_commonest)
}

fn under_the_commonest(mut group: Vec<Whole>) -> Vec<Whole> {
    let spelling = |whole: &Whole| (whole.series.name.clone(), whole.variant.clone(), whole.contract.clone());
    if group.iter().all(|whole| spelling(whole) == spelling(&group[0])) {
        return group;
    }
    group.sort_by_key(|whole| Reverse(whole.series.bars.times.len()));
    let mut kept: Vec<Whole> = Vec::new();
    for mut whole in group {
        let is_same =
            |other: &&mut Whole| spelling(other) != spelling(&whole) && is_one_asset(&other.series, &whole.series);
        let Some(main) = kept.iter_mut().take(MAX_TRIES).find(is_same) else {
            let twin = kept.first().map(|first| &first.series.name).filter(|name| **name != whole.series.name);
            let note = |name: &String| {
                format!("kept apart from {}, which is spelled alike but has other prices", quoted(name))
            };
            whole.series.notes.extend(twin.map(note));
            kept.push(whole);
            continue;
        };
        let (rows, parts) = (counted(whole.series.bars.times.len(), "row"), main.parts);
        whole.series.rules.push(Rule::SpellingsMerged);
        main.series.notes.push(format!("took in {rows} with the symbol spelled as {}", quoted(&whole.series.name)));
        main.absorb(whole.series);
        main.parts = parts;
    }
    kept
}

/// Some exchanges tell shares apart by case, as in BCPC and BCpC. Those trade at the same times, at other prices.
fn is_one_asset(main: &Series, other: &Series) -> bool {
    let (bars, others) = (&main.bars, &other.bars);
    let ratio = |(time, close): (_, &f64)| Some(close / bars.closes[bars.times.binary_search(time).ok()?]);
    let differing: Vec<f64> =
        others.times.iter().zip(&others.closes).filter_map(ratio).filter(|&ratio| ratio != 1.0).collect();
    (main.file == other.file || have_like_bars(bars, others))
        && 10 * differing.len() <= bars.times.len()
        && differing.iter().all(|ratio| (1.0 / CLASH..=CLASH).contains(ratio))
}
