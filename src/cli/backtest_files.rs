//! The CSV files that a backtest can write.

use std::path::Path;

use sbetc_backtest::{PriceResult, RewardResult};
use sbetc_base::text::csv_text;
use sbetc_policy::{Action, Holding};
use sbetc_session::account::equity_of;

/// Each row's time is that of the bar which its arm was held through.
pub fn write_signals(path: &Path, result: &PriceResult) -> anyhow::Result<()> {
    let mut table = csv::Writer::from_path(path)?;
    table.write_record(["policy", "round", "time", "arm", "action", "asset", "reward", "size", "equity"])?;
    for (policy, score) in &result.policies {
        for (played, round) in score.played.iter().zip(1..) {
            let asset =
                result.settings.game.arms.exposure(played.arm).map(|(asset, _)| csv_text(&result.assets[asset]));
            let action = result.settings.game.arms.action(played.arm).map(Action::name);
            let (time, equity) = (result.panel.times[round], equity_of(score.ledger.log_equity[round]));
            table.serialize((policy, round, time, played.arm, action, asset, played.reward, played.size, equity))?;
        }
    }
    Ok(table.flush()?)
}

/// Each row's time is that of the bar at whose close its weights were advised. The result must have one policy.
pub fn write_weights(path: &Path, result: &PriceResult) -> anyhow::Result<()> {
    let mut table = csv::WriterBuilder::new().has_headers(false).from_path(path)?;
    table.write_record(std::iter::once("time".to_owned()).chain(result.assets.iter().map(|asset| csv_text(asset))))?;
    for (bar, time) in result.panel.times.iter().enumerate() {
        let advised = result.policies[0].1.advice.weights(bar);
        let weights: Vec<f64> = (0..result.assets.len()).map(|asset| Holding::weight_in(advised, asset)).collect();
        table.serialize((time, weights))?;
    }
    Ok(table.flush()?)
}

/// A table with no times leaves that column blank.
pub fn write_played_arms(path: &Path, result: &RewardResult) -> anyhow::Result<()> {
    let mut table = csv::Writer::from_path(path)?;
    table.write_record(["policy", "round", "time", "arm", "name", "reward", "cost"])?;
    for (policy, score) in &result.policies {
        for (row, played) in score.played.iter().enumerate() {
            let (time, name) =
                (result.table.times.as_ref().map(|times| times[row]), csv_text(&result.arms[played.arm]));
            table.serialize((policy, row + 1, time, played.arm, name, played.reward, played.cost))?;
        }
    }
    Ok(table.flush()?)
}
