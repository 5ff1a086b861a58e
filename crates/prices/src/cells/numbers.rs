//! Prices with either decimal mark, thousands marks and currency signs.

use crate::Decimal;

const MULTIPLIERS: [(char, f64); 9] =
    [('%', 1.0), ('k', 1e3), ('K', 1e3), ('M', 1e6), ('B', 1e9), ('万', 1e4), ('萬', 1e4), ('亿', 1e8), ('億', 1e8)];
const MISSING: [&str; 17] = [
    "<na>", "nat", "—", "#n/a n/a", "", "null", "nan", "na", "n/a", "#n/a", "none", "nil", "-", "--", ".", "–", "n.d.",
];

pub fn is_missing(cell: &str) -> bool {
    !cell.starts_with(|c: char| c.is_ascii_digit()) && MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Removes a currency sign or code from either end.
fn bare(cell: &str) -> &str {
    let is_affix = |c: char| !c.is_ascii_digit() && !"-−+.,%(".contains(c);
    let core = cell.trim_start_matches(is_affix);
    // The dot of "Rs.995" ends the currency.
    let is_abbreviated = cell[..cell.len() - core.len()].ends_with(char::is_lowercase);
    let core = core.strip_prefix('.').filter(|_| is_abbreviated).map_or(core, str::trim_start);
    let suffix = core[core.trim_end_matches(is_affix).len()..].trim();
    // A lone letter is a multiplier, as in 65.5K.
    if (suffix.len() == 1 && suffix != "$")
        || MULTIPLIERS.iter().any(|unit| suffix.starts_with(unit.0) && !unit.0.is_ascii())
    {
        core
    } else {
        core.trim_end_matches(is_affix)
    }
}

pub fn parse(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, thousands) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    if decimal == Decimal::Point
        && let Ok(plain) = cell.parse::<f64>()
    {
        return plain.is_finite().then_some(plain);
    }
    let number = bare(cell);
    let (whole, fraction) = number.split_once(mark).unwrap_or((number, ""));
    let groups: Vec<&str> = whole.split([thousands, ' ', '\'', '’', '\u{a0}', '\u{202f}']).collect();
    // Groups of two are Indian lakhs.
    let is_grouped = match groups[..] {
        [first, ref middle @ .., last] => {
            let first = first.trim_start_matches('-');
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && middle.iter().all(|group| matches!(group.len(), 2 | 3))
        }
        _ => true,
    };
    let plain = if fraction.is_empty() { groups.concat() } else { format!("{}.{fraction}", groups.concat()) };
    plain.replace('−', "-").parse().ok().filter(|value: &f64| is_grouped && value.is_finite())
}

/// Like a price, but a volume, a return or a feature may also be 65.5K or 0.4%, or negative as (1.5) is.
pub fn parse_quantity(cell: &str, decimal: Decimal) -> Option<f64> {
    match cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or_else(|| cell.strip_suffix('-')) {
        Some(size) => with_multiplier(size, decimal).map(|size| -size),
        None => with_multiplier(cell, decimal),
    }
}

fn with_multiplier(cell: &str, decimal: Decimal) -> Option<f64> {
    parse(cell, decimal).or_else(|| {
        let (number, factor) =
            MULTIPLIERS.iter().find_map(|&(unit, factor)| Some((cell.strip_suffix(unit)?, factor)))?;
        parse(number.trim_end(), decimal).map(|number| number * factor).filter(|number| number.is_finite())
    })
}

pub fn parse_either(cell: &str) -> Option<f64> {
    parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma))
}

/// Features and rewards may be true or false.
pub fn parse_flag(cell: &str) -> Option<f64> {
    [("false", 0.0), ("true", 1.0)].iter().find(|(word, _)| cell.eq_ignore_ascii_case(word)).map(|(_, value)| *value)
}

/// The mark that the first cell readable in only one way has.
pub fn find_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Decimal> {
    cells.filter(|cell| cell.contains(['.', ','])).find_map(|cell| {
        match (parse_quantity(cell, Decimal::Point), parse_quantity(cell, Decimal::Comma)) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    })
}

/// For judging a column before its mark is settled.
pub fn likely_mark<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> Decimal {
    find_mark(cells.clone())
        .unwrap_or_else(|| if cells.any(|cell| cell.contains(',')) { Decimal::Comma } else { Decimal::Point })
}
