//! Chains futures contracts that follow one another into one asset, with no return across a roll.
//!
//! The step from one contract's price to the next one's is not earned: a holder sells the one and buys the other.

use sbetc_base::text::counted;
use sbetc_base::time::Time;

use super::{Whole, regroup};
use crate::bars::Bars;
use crate::names::folded;
use crate::{Rule, file_names};

/// The exchanges' letters for January to December.
const MONTH_CODES: [char; 12] = ['F', 'G', 'H', 'J', 'K', 'M', 'N', 'Q', 'U', 'V', 'X', 'Z'];

pub fn chain(all: Vec<Whole>, wanted: &[String]) -> Vec<Whole> {
    let chained = |group: Vec<Whole>, name: &str| {
        let is_wanted = |whole: &Whole| wanted.iter().any(|name| folded(name) == folded(contract(whole)));
        match Chain::through(&group).filter(|_| !group.iter().any(is_wanted)) {
            Some(chain) => Ok(chain.into_whole(group, name)),
            None => Err(group),
        }
    };
    // A column of contracts may hold those of several markets.
    let by_root = |group: Vec<Whole>| {
        let name = root(contract(&group[0])).unwrap_or_default().to_owned();
        chained(group, &name).map_or_else(|group| group, |whole| vec![whole])
    };
    let root_key = |whole: &Whole| Some((root(contract(whole))?.to_owned(), whole.variant.clone()));
    let by_column = |group: Vec<Whole>| {
        let name = if is_named_by_contract(&group[0]) { String::new() } else { group[0].series.name.clone() };
        chained(group, &name).map_or_else(|group| group.into_iter().map(named_apart).collect(), |whole| vec![whole])
    };
    let all = regroup(all, market, by_column);
    regroup(all, |whole| root_key(whole).filter(|_| is_named_by_contract(whole)), by_root)
}

/// From its column, or else the symbol, which may be one such as ESH24.
fn contract(whole: &Whole) -> &str {
    whole.contract.as_deref().unwrap_or(&whole.series.name)
}

fn is_named_by_contract(whole: &Whole) -> bool {
    !whole.series.name.is_empty() && contract(whole) == whole.series.name
}

/// What the contracts of one market share, where a column names them.
fn market(whole: &Whole) -> Option<(String, String)> {
    let contract = whole.contract.as_deref()?;
    let family =
        if is_named_by_contract(whole) { file_names::family(&whole.series.file) } else { whole.family.clone() };
    Some((family, whole.variant.replace(contract, "").trim().to_owned()))
}

/// `ES` for ESH24 and ESH2024.
fn root(code: &str) -> Option<&str> {
    let before_year = code.trim_end_matches(|c: char| c.is_ascii_digit());
    let root = before_year.strip_suffix(MONTH_CODES)?.trim_end_matches([' ', '-', '_']);
    (!root.is_empty() && matches!(code.len() - before_year.len(), 1 | 2 | 4)).then_some(root)
}

/// Contracts that trade side by side are assets of their own.
fn named_apart(mut whole: Whole) -> Whole {
    let contract = contract(&whole).to_owned();
    if whole.series.name.is_empty() {
        whole.series.name = contract;
    } else if !is_named_by_contract(&whole) && !whole.variant.contains(&contract) {
        whole.variant = format!("{} {contract}", whole.variant).trim().to_owned();
    }
    whole
}

/// The contract that is held at each time, and its bar. Each is held for as long as it has bars.
struct Chain(Vec<(usize, usize)>);

impl Chain {
    /// `None` unless the contracts take turns, but for a few bars around each roll.
    fn through(group: &[Whole]) -> Option<Self> {
        let times = |contract: usize| &group[contract].series.bars.times;
        let mut names: Vec<&str> = group.iter().map(contract).collect();
        names.sort_unstable();
        let bars_of =
            |contract: usize| times(contract).iter().enumerate().map(move |(bar, &time)| (time, contract, bar));
        let mut all: Vec<(Time, usize, usize)> = (0..group.len()).flat_map(bars_of).collect();
        all.sort_by_key(|&(time, contract, _)| (time, times(contract).last()));
        let (mut held, mut passed_over): (Vec<(usize, usize)>, _) = (Vec::new(), vec![0; group.len()]);
        for at_once in all.chunk_by(|one, next| one.0 == next.0) {
            let is_held = |own: &&(Time, usize, usize)| held.last().is_some_and(|last| last.0 == own.1);
            let &(_, contract, bar) = at_once.iter().find(is_held).unwrap_or(&at_once[0]);
            at_once.iter().filter(|own| own.1 != contract).for_each(|own| passed_over[own.1] += 1);
            held.push((contract, bar));
        }
        let take_turns = 4 * (all.len() - held.len()) <= all.len()
            && passed_over.iter().enumerate().all(|(contract, &count)| count <= (times(contract).len() / 2).max(5));
        (take_turns && names.is_sorted_by(|one, next| one < next)).then_some(Self(held))
    }

    /// The bars as they were traded, and at each roll the new contract's price over the old one's.
    fn bars_and_rolls(&self, group: &[Whole]) -> (Bars, Vec<(usize, f64)>) {
        let (mut bars, mut rolls) = (Bars::default(), Vec::new());
        for (index, &(contract, bar)) in self.0.iter().enumerate() {
            let own = &group[contract].series.bars;
            bars.extend(own, [bar]);
            if index > 0 && self.0[index - 1].0 != contract {
                // Where the new contract has a close beside the old one's last, its own return from there is known.
                let beside = own.times.binary_search(&bars.times[index - 1]).ok();
                rolls.push((index, own.closes[beside.unwrap_or(bar)] / bars.closes[index - 1]));
                if beside.is_none() && bars.open(index).is_some() {
                    bars.opens[index] = Some(bars.closes[index]);
                }
            }
        }
        (bars, rolls)
    }

    /// A blank `name` leaves the file to name it.
    fn into_whole(self, mut group: Vec<Whole>, name: &str) -> Whole {
        let (mut bars, rolls) = self.bars_and_rolls(&group);
        let (others, mut whole) = (group.split_off(1), group.swap_remove(0));
        whole.variant = whole.variant.replace(contract(&whole), "").trim().to_owned();
        whole.family = if name.is_empty() { file_names::family(&whole.series.file) } else { name.to_owned() };
        (whole.series.name, whole.contract) = (name.to_owned(), None);
        others.into_iter().for_each(|other| whole.inherit(other.series));
        let count = counted(rolls.len(), "roll");
        let note = if whole.series.actions.is_adjusted {
            format!("its closes are adjusted already, and were not adjusted again for {count}")
        } else if rolls.len() > 2 && 2 * rolls.len() > bars.times.len() {
            "its contract changes on most bars, so its returns run across those changes, and may not have been earned"
                .into()
        } else {
            bars.rescale(rolls);
            whole.series.rules.push(Rule::ContractsChained);
            format!("took no return across {count} to another contract, and scaled its earlier prices to match")
        };
        whole.series.bars = bars;
        whole.series.notes.push(note);
        whole
    }
}
