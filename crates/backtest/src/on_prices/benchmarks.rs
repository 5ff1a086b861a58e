//! What simply holding the assets would have made, at no cost.

use sbetc_base::time::Time;
use sbetc_prices::Benchmark;
use serde::Serialize;

use crate::figures::Figures;
use crate::fills::Moves;

/// This is the user's own benchmark, held over the bars that it shares with the prices.
#[derive(Serialize)]
pub struct HeldBenchmark {
    pub name: String,
    pub from: Time,
    pub to: Time,
    #[serde(flatten)]
    pub figures: Figures,
    /// There is an entry for each of the prices' times, which is `None` where the benchmark has no bar.
    #[serde(skip)]
    pub log_equity: Vec<Option<f64>>,
}

impl HeldBenchmark {
    pub fn new(Benchmark { name, closes }: &Benchmark, times: &[Time]) -> Self {
        let first = closes.iter().flatten().next().copied().unwrap_or(1.0);
        let log_equity: Vec<_> = closes.iter().map(|close| close.map(|close| libm::log(close / first))).collect();
        let (values, times): (Vec<f64>, Vec<Time>) =
            log_equity.iter().zip(times).filter_map(|(value, &time)| Some(((*value)?, time))).unzip();
        let (from, to, figures) = (times[0], times[times.len() - 1], Figures::of_equity(&values, &times));
        Self { name: name.clone(), from, to, figures, log_equity }
    }

    /// Returns its latest log equity at each of the prices' times, which is 0 until it begins.
    pub fn carried_forward(&self) -> Vec<f64> {
        let latest = |last: &mut f64, value: &Option<f64>| {
            *last = value.unwrap_or(*last);
            Some(*last)
        };
        self.log_equity.iter().scan(0.0, latest).collect()
    }
}

/// Returns the log equity at each close.
pub fn equal_weights(moves: &Moves) -> Vec<f64> {
    let (mut has_begun, mut log_equity) = (vec![false; moves.assets], vec![0.0]);
    for round in 0..moves.rounds() {
        has_begun.iter_mut().enumerate().for_each(|(asset, has_begun)| *has_begun |= moves.has_bar(round, asset));
        let held = || moves.row(round).iter().zip(&has_begun).filter(|(_, has_begun)| **has_begun);
        let growth: f64 = held().map(|(cell, _)| libm::exp(cell.log_return)).sum();
        let count = held().count();
        log_equity.push(log_equity[round] + if count > 0 { libm::log(growth / count as f64) } else { 0.0 });
    }
    log_equity
}

/// It starts from the asset's first bar.
pub fn buy_and_hold(asset: usize, moves: &Moves, times: &[Time]) -> Figures {
    let first = (0..times.len()).find(|&bar| moves.has_bar(bar, asset)).unwrap_or(0).min(moves.rounds() - 1);
    let mut log_equity = vec![0.0];
    for cell in moves.of_asset(asset).skip(first) {
        log_equity.push(log_equity[log_equity.len() - 1] + cell.log_return);
    }
    Figures::of_equity(&log_equity, &times[first..])
}
