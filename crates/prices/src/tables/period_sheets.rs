//! Workbooks with a sheet for each month, quarter or year of the same assets.

use std::collections::{BTreeMap, HashMap};

use sbetc_base::time::Time;

use super::sheets::tab;
use crate::cells::calendar::month_named;
use crate::layout::{Frame, words};
use crate::table::Table;
use crate::{ReadOptions, Rule};

const PERIOD_WORDS: &str = "q h w fy week quarter year month sheet tabelle feuil hoja 年 月 년 월";

/// Tabs that differ only in a period get the same title, so that their assets join end to end. Their times must follow
/// one another, since MAR and 2020 are tickers too.
pub fn share_titles(tables: &mut [Table], options: &ReadOptions) {
    let mut spans: HashMap<String, BTreeMap<String, [Time; 2]>> = HashMap::new();
    for table in tables.iter() {
        let Ok(frame) = Frame::find(table, options) else { continue };
        let of_tabs = spans.entry(without_period(tab(table))).or_default();
        let span = of_tabs.entry(tab(table).to_owned()).or_insert([frame.times.instants[0]; 2]);
        frame.times.instants.iter().for_each(|&time| *span = [span[0].min(time), span[1].max(time)]);
    }
    spans.retain(|_, of_tabs| of_tabs.len() > 1 && follow_one_another(of_tabs.values().copied().collect()));
    for table in tables {
        let title = without_period(tab(table));
        if spans.contains_key(&title) {
            table.origin.title = Some(title).filter(|title| !title.is_empty());
            table.origin.rules.push(Rule::SheetPerPeriod);
        }
    }
}

/// `KORV` for `KORV April 2024`.
fn without_period(tab: &str) -> String {
    let is_period = |word: &str| words::is_among(PERIOD_WORDS, word) || month_named(word).is_some();
    let all = tab.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    all.filter(|word| !is_period(word)).collect::<Vec<_>>().join(" ")
}

/// A sheet may repeat the last few rows of the one before.
fn follow_one_another(mut spans: Vec<[Time; 2]>) -> bool {
    spans.sort();
    let length = |span: [Time; 2]| span[1].0.abs_diff(span[0].0);
    spans.windows(2).all(|pair| {
        pair[0][1] < pair[1][0] || length([pair[1][0], pair[0][1]]) < length(pair[0]).min(length(pair[1])) / 2
    })
}
