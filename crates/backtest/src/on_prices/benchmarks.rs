//! What simply holding the assets would have made, at no cost.

use sbetc_base::time::Time;

use crate::figures::Figures;
use crate::fills::Moves;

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
