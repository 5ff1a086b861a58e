//! Pairs of successive bars from all over a table, to judge columns by their numbers.

use std::collections::BTreeMap;

use super::Frame;
use crate::cells::numbers::{likely_mark, parse};
use crate::table::SAMPLE_ROWS;

/// Fewer pairs than this show little.
pub const ENOUGH_PAIRS: usize = 8;
/// Of the largest sixth of distances. Bad prints must not decide, yet a price that seldom moves has only these.
const OUTLIER_WEIGHT: f64 = 0.02;

/// A column's positive values in the earlier and the later bar of each pair.
pub struct Moves {
    pub column: usize,
    pub pairs: Vec<Option<[f64; 2]>>,
}

pub fn sample(frame: &Frame, columns: &[usize]) -> Vec<Moves> {
    let (table, pairs) = (frame.head.table, row_pairs(frame));
    let moves = |&column: &usize| {
        let cells = || pairs.iter().map(move |rows| rows.map(|row| table.cell(row, column)));
        // Any mark keeps the order of a candle's prices, if they all use it.
        let mark = likely_mark(cells().flatten());
        let value = |cell| parse(cell, mark).filter(|&value| value > 0.0);
        Moves { column, pairs: cells().map(|[earlier, later]| Some([value(earlier)?, value(later)?])).collect() }
    };
    columns.iter().map(moves).collect()
}

/// Rows of one symbol that are neighbours in time, the earlier first.
fn row_pairs(frame: &Frame) -> Vec<[usize; 2]> {
    let times = &frame.times.instants;
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by_key(|&index| times[index]);
    let mut by_symbol: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    if frame.symbols.exist() {
        order.iter().for_each(|&index| {
            by_symbol.entry(frame.symbols.of(frame.head.table, frame.rows[index])).or_default().push(index)
        });
    } else {
        by_symbol.insert(Default::default(), order);
    }
    let pairs = || by_symbol.values().flat_map(|own| own.windows(2)).filter(|pair| times[pair[0]] < times[pair[1]]);
    let step = pairs().count().div_ceil(SAMPLE_ROWS).max(1);
    pairs().step_by(step).map(|pair| [frame.rows[pair[0]], frame.rows[pair[1]]]).collect()
}

impl Moves {
    /// The pairs in which both columns have values.
    pub fn beside(&self, other: &Self) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        self.pairs.iter().zip(&other.pairs).filter_map(|(one, other)| one.zip(*other))
    }

    /// The mean relative distance from this column's value in bar `from` of a pair to the other's in bar `to`.
    fn distance(&self, from: usize, other: &Self, to: usize) -> f64 {
        let distance = |(one, other): ([f64; 2], [f64; 2])| (one[from] - other[to]).abs() / one[from].min(other[to]);
        let mut distances: Vec<f64> = self.beside(other).map(distance).collect();
        distances.sort_by(f64::total_cmp);
        let (usual, largest) = distances.split_at(distances.len() - distances.len() / 6);
        (usual.iter().sum::<f64>() + OUTLIER_WEIGHT * largest.iter().sum::<f64>()) / usual.len().max(1) as f64
    }

    /// The mean relative move from one bar to the next.
    pub fn step(&self) -> f64 {
        self.distance(0, self, 1)
    }

    /// The mean relative distance within a bar.
    pub fn apart(&self, other: &Self) -> f64 {
        self.distance(1, other, 1)
    }

    /// The mean relative distance from this column in one bar to the other column in the next.
    pub fn gap_to(&self, next: &Self) -> f64 {
        self.distance(0, next, 1)
    }

    /// From -1 if the two columns always move apart to 1 if always together, or never both at once.
    pub fn agreement(&self, other: &Self) -> f64 {
        let products = || self.beside(other).map(|(one, other)| (one[1] - one[0]) * (other[1] - other[0]));
        let count = |test: fn(&f64) -> bool| products().filter(test).count() as f64;
        let (together, apart) = (count(|&product| product > 0.0), count(|&product| product < 0.0));
        if apart > 0.0 { (together - apart) / (together + apart) } else { 1.0 }
    }

    pub fn is_above(&self, other: &Self) -> bool {
        self.beside(other).all(|(one, other)| one[1] > other[1])
    }

    /// Whether this column is at least the other in nine bars out of ten, which allows for bad prints.
    pub fn covers(&self, other: &Self) -> bool {
        let below: usize = self
            .beside(other)
            .map(|(one, other)| usize::from(one[0] < other[0]) + usize::from(one[1] < other[1]))
            .sum();
        10 * below < 2 * self.beside(other).count()
    }
}
