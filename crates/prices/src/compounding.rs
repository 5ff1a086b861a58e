//! Turns returns into an index of their growth, which then stands for the asset's prices.

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::{quoted, rounded};
use sbetc_base::time::Time;

use crate::bars::Bars;
use crate::cells::numbers::{is_missing, parse_quantity};
use crate::layout::returns::{ADVICE, LEAST_LEVEL};
use crate::{Decimal, Returns, Rule, Series, median};

const BASE: f64 = 100.0;
/// Kenneth French's files mark a missing return with these.
const MISSING: [f64; 2] = [-99.99, -999.0];
/// Even yearly returns are usually smaller than this, so larger ones are percentages or sums of money.
const LARGEST_USUAL_RETURN: f64 = 0.25;
/// Fewer bars than this say little about what is usual.
const ENOUGH_BARS: usize = 20;
const OTHER_UNITS: &str = "give `returns` percent if these are percentages, and divide sums of money by the capital";

/// The factor by which an asset grew, or what is wrong with the cell. A percent sign always means a percentage.
pub fn growth(cell: &str, decimal: Decimal, returns: Returns) -> Result<Option<f64>, String> {
    let value = match parse_quantity(cell, decimal) {
        None if is_missing(cell) => return Ok(None),
        None => return Err("is not a return like the others".into()),
        Some(value) if MISSING.contains(&value) => return Ok(None),
        Some(value) if returns == Returns::Percent || cell.contains('%') => value / 100.0,
        Some(value) => value,
    };
    let growth = if returns == Returns::Log { value.exp() } else { 1.0 + value };
    if growth > 0.0 { Ok(Some(growth)) } else { Err(format!("is a loss of everything or more: {OTHER_UNITS}")) }
}

/// Takes a series whose closes are each bar's growth.
pub fn compound(series: &mut Series) -> Result<(), Invalid> {
    let Bars { times, closes, .. } = &mut series.bars;
    let sizes = closes.iter().map(|growth| (growth - 1.0).abs());
    let (name, usual) = (quoted(&series.name), median(sizes.filter(|&size| size > 0.0)).unwrap_or(0.0));
    if closes.len() >= ENOUGH_BARS {
        let is_level = closes.iter().all(|&growth| growth >= 1.0) && usual > LEAST_LEVEL;
        require!(!is_level, "the values of {name} are never negative, and are as large as prices: leave out `returns`");
        let usual_percent = rounded(100.0 * usual);
        require!(usual <= LARGEST_USUAL_RETURN, "the usual return of {name} would be {usual_percent}%: {OTHER_UNITS}");
    }
    if let Some(base) = series.base_time.filter(|base: &Time| *base < times[0]) {
        times.insert(0, base);
        closes.insert(0, 1.0);
    }
    let mut level = BASE;
    for close in closes {
        level *= *close;
        *close = level;
    }
    series.rules.push(Rule::ReturnsCompounded);
    series
        .notes
        .push(format!("its returns, usually of {}% a bar, were compounded from {BASE}", rounded(100.0 * usual)));
    Ok(())
}

/// Files of a row or two each hide that they hold returns until they are joined, with only their gains left.
pub fn refuse_gains(series: &Series) -> Result<(), Invalid> {
    const RESTLESS_LOG_MOVE: f64 = 0.4;
    const LARGEST_IN_PERCENT: f64 = 5.0;
    let closes = &series.bars.closes[..series.bars.closes.len().min(1_000)];
    require!(
        closes.len() < ENOUGH_BARS
            || !series.rules.iter().any(|rule| [Rule::ColumnPerAsset, Rule::LoneColumn].contains(rule))
            || median(closes.windows(2).map(|pair| (pair[1] / pair[0]).ln().abs())) < Some(RESTLESS_LOG_MOVE)
            || median(closes.iter().copied()) > Some(LARGEST_IN_PERCENT),
        "the values of {} are small and jump about, as returns do: {ADVICE}",
        quoted(&series.name)
    );
    Ok(())
}
