//! The parts of the service's answers that the commands read.

use std::collections::BTreeMap;
use std::fmt;

use sbetc_backtest::writing::{gain, percent};
use sbetc_base::time::Time;
use sbetc_policy::Totals;
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Summary {
    pub id: String,
    pub policy: String,
    pub rounds: u64,
    pub first_kept_round: Option<u64>,
    /// The assets, or a general bandit's arms.
    #[serde(rename = "assets", alias = "arms")]
    pub names: Vec<String>,
}

impl Summary {
    pub fn expired_rounds(&self) -> u64 {
        self.first_kept_round.map_or(0, |round| round.saturating_sub(1))
    }
}

#[derive(Deserialize)]
pub struct Session {
    #[serde(flatten)]
    pub summary: Summary,
    pub signal: Signal,
    totals: Totals,
    pub account: Option<Account>,
    pub evidence: String,
    pub waiting_for: Vec<String>,
    pub warnings: Vec<String>,
}

impl Session {
    pub fn totals_in_words(&self) -> String {
        let Totals { gross_reward, net_reward, sides_traded, .. } = self.totals;
        format!("gross reward {gross_reward:.6}, net reward {net_reward:.6}, {sides_traded} sides traded")
    }
}

#[derive(Deserialize)]
pub struct Account {
    equity: f64,
    max_drawdown: f64,
}

impl fmt::Display for Account {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (equity, change, drawdown) = (self.equity, gain(Some(self.equity - 1.0)), percent(Some(self.max_drawdown)));
        write!(
            formatter,
            "account: equity {equity:.4} from 1, a return of {change} after costs; largest drawdown {drawdown}"
        )
    }
}

#[derive(Deserialize)]
pub struct Signal {
    pub round: u64,
    pub time: Option<Time>,
    pub arm: usize,
    action: Option<String>,
    asset: Option<String>,
    name: Option<String>,
    size: f64,
    changed: bool,
    #[serde(default)]
    weights: BTreeMap<String, f64>,
    phase: String,
}

fn largest_weights(weights: &BTreeMap<String, f64>) -> String {
    const SHOWN: usize = 8;
    let mut by_size: Vec<_> = weights.iter().collect();
    by_size.sort_by(|one, other| other.1.abs().total_cmp(&one.1.abs()));
    let shown = by_size.iter().take(SHOWN).map(|(asset, weight)| format!("{asset} {:.1}%", 100.0 * **weight));
    let more = if weights.len() > SHOWN { format!(" and {} more", weights.len() - SHOWN) } else { String::new() };
    shown.collect::<Vec<_>>().join(", ") + &more
}

impl fmt::Display for Signal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { round, size, phase, .. } = self;
        if self.weights.len() > 1 {
            write!(formatter, "hold {}", largest_weights(&self.weights))?;
        } else {
            formatter.write_str(self.action.as_ref().or(self.name.as_ref()).map_or("", String::as_str))?;
            self.asset.iter().try_for_each(|asset| write!(formatter, " {asset} at size {size:.3}"))?;
        }
        write!(formatter, " in round {round} ({phase})")?;
        self.time.iter().try_for_each(|time| write!(formatter, ", after the bar of {time}"))?;
        formatter.write_str(if self.changed && self.action.is_some() { "; an order is due" } else { "" })
    }
}

#[derive(Deserialize)]
pub struct Alert {
    pub code: String,
    pub detail: String,
    pub asset: Option<String>,
}

#[derive(Deserialize)]
pub struct ClosedRound {
    pub round: u64,
    pub signal: Signal,
    pub alerts: Vec<Alert>,
}
