//! A portfolio's weights over time, as few enough columns and colours for a chart.

use sbetc_policy::Holding;

const MOST_COLUMNS: usize = 120;
/// A chart has this many colours that can be told apart.
const MOST_NAMED_ASSETS: usize = 8;

/// Each column is the mean over a span of rounds.
pub struct WeightHistory {
    rounds_per_column: usize,
    /// Each is a number of rounds, and the sum of each asset's weights in them.
    columns: Vec<(usize, Vec<f64>)>,
    assets: usize,
}

pub struct WeightSeries {
    pub name: String,
    /// It is one asset, and not the sum of those that have no series of their own.
    pub is_asset: bool,
    pub weights: Vec<f64>,
}

impl WeightHistory {
    pub fn new(assets: usize, rounds: usize) -> Self {
        Self { rounds_per_column: rounds.div_ceil(MOST_COLUMNS).max(1), columns: Vec::new(), assets }
    }

    pub fn rounds_per_column(&self) -> usize {
        self.rounds_per_column
    }

    pub fn add_round(&mut self, held: impl IntoIterator<Item = Holding>) {
        if self.columns.last().is_none_or(|&(rounds, _)| rounds == self.rounds_per_column) {
            self.columns.push((0, vec![0.0; self.assets]));
        }
        if let Some((rounds, sums)) = self.columns.last_mut() {
            *rounds += 1;
            held.into_iter().for_each(|Holding { asset, weight }| sums[asset] += weight);
        }
    }

    /// Returns the assets that were held most, in their own order, and then the other longs and the other shorts.
    pub fn series(&self, names: &[String]) -> Vec<WeightSeries> {
        let size = |asset: usize| self.columns.iter().map(|(_, sums)| sums[asset].abs()).sum::<f64>();
        let mut by_size: Vec<(usize, f64)> = (0..self.assets).map(|asset| (asset, size(asset))).collect();
        by_size.sort_by(|one, other| other.1.total_cmp(&one.1));
        let mut held: Vec<usize> =
            by_size.into_iter().filter(|&(_, size)| size > 0.0).map(|(asset, _)| asset).collect();
        let others = held.split_off(held.len().min(MOST_NAMED_ASSETS));
        held.sort_unstable();
        let means = |sum_of: &dyn Fn(&[f64]) -> f64| -> Vec<f64> {
            self.columns.iter().map(|(rounds, sums)| sum_of(sums) / *rounds as f64).collect()
        };
        let of_asset = |asset: usize| WeightSeries {
            name: names[asset].clone(),
            is_asset: true,
            weights: means(&|sums| sums[asset]),
        };
        let of_side = |name: &str, side: fn(f64, f64) -> f64| {
            let weights = means(&|sums| others.iter().map(|&asset| side(sums[asset], 0.0)).sum());
            let is_held = weights.iter().any(|&weight| weight != 0.0);
            is_held.then(|| WeightSeries { name: name.into(), is_asset: false, weights })
        };
        let sides = [of_side("other longs", f64::max), of_side("other shorts", f64::min)];
        held.into_iter().map(of_asset).chain(sides.into_iter().flatten()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_holdings_are_summed_by_side_and_a_short_last_column_is_its_own_mean() {
        let names: Vec<String> = (0..12).map(|asset| format!("a{asset}")).collect();
        let weight = |asset: usize| [0.0, 0.125, 0.25, -0.125].get(asset).copied().unwrap_or(1.0);
        let mut history = WeightHistory::new(12, 121);
        (0..121).for_each(|_| history.add_round((0..12).map(|asset| Holding { asset, weight: weight(asset) })));
        let series = history.series(&names);
        let ends: Vec<_> = series[7..].iter().map(|one| (one.name.as_str(), one.weights[0], one.weights[60])).collect();
        assert_eq!(ends, [("a11", 1.0, 1.0), ("other longs", 0.375, 0.375), ("other shorts", -0.125, -0.125)]);
    }
}
