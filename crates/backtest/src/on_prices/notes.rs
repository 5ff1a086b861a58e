//! What a backtest on prices assumed, and what in its settings or its data deserves a warning.

use sbetc_base::text::counted;
use sbetc_session::STALE_ROUNDS;

use super::alpha::is_out_of_step;
use super::{HeldBenchmark, PriceBacktest, PriceScore};
use crate::endings::{ENDED_DAYS, Ending};
use crate::fills::Fill;
use crate::writing::{basis_points, percent};

/// A cost from here up was probably meant as a percentage.
const ABSURD_COST: f64 = 0.05;
const MOST_ENDING_NOTES: usize = 5;
/// Two markets with different holidays share more of their days than this.
const LEAST_SHARED_WITH_BENCHMARK: f64 = 0.9;

impl PriceBacktest {
    pub(super) fn fill_assumption(&self) -> String {
        let terms = &self.options.terms;
        let price = match (self.price_options.fill, self.game.fill_delay) {
            (Fill::Close, 0) => "the close of the bar that produced it".into(),
            (Fill::Close, delay) => format!("the close {} after the one that produced it", counted(delay, "bar")),
            (Fill::NextOpen, 0) => "the open of the next bar that traded".into(),
            (Fill::NextOpen, delay) => format!("the first traded open after a wait of {}", counted(delay, "bar")),
        };
        let capital = match (self.game.portfolio, terms.sizing) {
            (true, _) => "its weights",
            (false, Some(_)) => "its size",
            (false, None) => "all capital",
        };
        let shorts = match (self.options.short, terms.borrow_fee) {
            (false, _) => String::new(),
            (true, 0.0) => " A short holds its units from entry, with no borrowing fee.".into(),
            (true, fee) => {
                format!(" A short holds its units from entry, and pays {} of its value a year.", percent(Some(fee)))
            }
        };
        format!("Each signal is filled at {price}, with {capital}, and no slippage beyond the cost per side.{shorts}")
    }

    pub(super) fn cost_warning(&self) -> Option<String> {
        let spreads = self.panel.assets.iter().zip(&self.panel.half_spreads).zip(self.costs());
        let underpriced = spreads.filter_map(|((name, half), cost)| {
            half.filter(|&half| half > cost).map(|half| format!("{} for {name}", basis_points(half)))
        });
        let problem = match (self.highest_cost(), underpriced.collect::<Vec<_>>().join(", ")) {
            (_, names) if !names.is_empty() => format!("The cost is below half the spread, which is {names}."),
            (0.0, _) => "The cost is 0, which flatters any policy that trades often.".into(),
            (cost @ ABSURD_COST.., _) => {
                format!("A cost of {cost} is about {:.0}% of the capital for each side.", 100.0 * cost)
            }
            _ => return None,
        };
        Some(format!("{problem} Give your fee and half the spread together: 0.0005 is 0.05%, or 5 basis points."))
    }

    /// Tells of each holding whose prices ended, and then of the rule that settled them.
    pub(super) fn ending_notes(&self, endings: &[Ending], scores: &[PriceScore]) -> Vec<String> {
        let (assets, times) = (&self.panel.assets, &self.panel.times);
        let is_held = |asset: usize, round: usize| scores.iter().any(|score| score.ledger.weights(round)[asset] != 0.0);
        let settled: Vec<_> = endings.iter().filter(|ending| is_held(ending.asset, ending.settled_at - 1)).collect();
        let note = |&&Ending { asset, last_bar, settled_at, resumed_at }: &&Ending| {
            let resumed = resumed_at
                .map(|bar| format!(" Its prices came back at {}, and that move was not counted.", times[bar]));
            format!(
                "{} was held when its prices ended at {}, and was settled at that last price on {}.{}",
                assets[asset],
                times[last_bar],
                times[settled_at],
                resumed.unwrap_or_default()
            )
        };
        let mut notes: Vec<String> = settled.iter().take(MOST_ENDING_NOTES).map(note).collect();
        if !settled.is_empty() {
            notes.push(format!(
                "{} settled in all. That happens once an asset has had no bar for {STALE_ROUNDS} rounds, for {ENDED_DAYS} \
                 days, and for twice as long as ever before. A delisted stock often pays less than its last price.",
                if settled.len() == 1 { "1 holding was".into() } else { format!("{} holdings were", settled.len()) }
            ));
        }
        let last_closes = &self.panel.closes[self.panel.closes.len() - assets.len()..];
        let unpriced =
            (0..assets.len()).filter(|&asset| last_closes[asset].is_none() && is_held(asset, times.len() - 2));
        let mut names: Vec<String> = unpriced.map(|asset| assets[asset].clone()).collect();
        if names.len() > MOST_ENDING_NOTES {
            let others = names.drain(MOST_ENDING_NOTES..).count();
            names.push(format!("and {others} more"));
        }
        if !names.is_empty() {
            notes.push(format!(
                "Still held with no bar at the end, and so valued at an earlier price: {}.",
                names.join(", ")
            ));
        }
        notes
    }
}

/// `log_basket` is the log equity of equal weights.
pub(super) fn benchmark_notes(
    HeldBenchmark { name, log_equity, .. }: &HeldBenchmark,
    log_basket: &[f64],
) -> Vec<String> {
    let share = log_equity.iter().flatten().count() as f64 / log_equity.len() as f64;
    let partial = (share < LEAST_SHARED_WITH_BENCHMARK).then(|| {
        format!(
            "The benchmark {name} has a bar at only {:.0}% of the prices' times. Its figures, alpha and beta are of those alone.",
            100.0 * share
        )
    });
    let shifted = is_out_of_step(log_basket, log_equity).then(|| {
        format!(
            "The benchmark {name} looks one bar out of step with the prices, so do not trust alpha and beta. Check that both \
             files stamp a bar in the same way, and that the two markets close at about the same hour."
        )
    });
    partial.into_iter().chain(shifted).collect()
}
