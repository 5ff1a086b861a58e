//! Each round's returns, and where in the round an order could have been filled.

use sbetc_prices::Panel;
use sbetc_session::{Close, Tape};
use serde::{Deserialize, Serialize};

/// Staleness below this share of the bars is only what a price grid gives, and is not worth a note.
const NOTABLE_STALENESS: f64 = 0.05;
const MOST_STALE_NOTES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fill {
    /// At the close that gave the signal.
    #[default]
    Close,
    /// At the open of the next bar that traded.
    NextOpen,
}

/// One asset in one round.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub log_return: f64,
    /// The part of it before the bar's first real trade; `None` if the bar had none.
    pub to_first_trade: Option<f64>,
    pub has_bar: bool,
    /// The bar has no volume, or repeats the close before.
    pub is_stale: bool,
}

/// One row of assets for each round.
pub struct Moves {
    cells: Vec<Move>,
    pub assets: usize,
    /// Whether each asset has a close at the first time, which ends no round.
    has_first_bar: Vec<bool>,
    /// Whether each asset's file has opens.
    pub has_opens: Vec<bool>,
}

pub fn closes_at(panel: &Panel, bar: usize) -> Vec<Option<Close>> {
    panel.closes[bar * panel.assets.len()..][..panel.assets.len()].iter().map(|close| close.map(Close::at)).collect()
}

impl Moves {
    pub fn new(panel: &Panel) -> Self {
        let assets = panel.assets.len();
        let any_positive = |values: &[Option<f64>]| -> Vec<bool> {
            (0..assets).map(|asset| values.iter().skip(asset).step_by(assets).any(|value| *value > Some(0.0))).collect()
        };
        // Currency files often have a volume of 0 throughout.
        let (has_opens, has_volumes) = (any_positive(&panel.opens), any_positive(&panel.volumes));
        let (mut tape, mut cells, mut was_stale) = (Tape::default(), Vec::new(), vec![false; assets]);
        let mut last_closes = panel.closes[..assets].to_vec();
        tape.returns(&closes_at(panel, 0));
        for bar in 1..panel.times.len() {
            for (asset, log_return) in tape.returns(&closes_at(panel, bar)).into_iter().enumerate() {
                let at = |values: &[Option<f64>]| values.get(bar * assets + asset).copied().flatten();
                let (close, last) = (at(&panel.closes), last_closes[asset]);
                let volume = at(&panel.volumes).filter(|_| has_volumes[asset]);
                // A vendor that carries a close forward carries it into the next open too.
                let open = at(&panel.opens).filter(|&open| open > 0.0 && !(was_stale[asset] && Some(open) == last));
                let has_traded = close.is_some()
                    && volume
                        .map_or(close != last || open.is_some_and(|open| Some(open) != last), |volume| volume > 0.0);
                let to_open = open.zip(last).map(|(open, last)| libm::log(open / last));
                let is_stale = close.is_some() && (close == last || volume == Some(0.0));
                cells.push(Move {
                    log_return,
                    to_first_trade: has_traded.then(|| to_open.unwrap_or(log_return)),
                    has_bar: close.is_some(),
                    is_stale,
                });
                (last_closes[asset], was_stale[asset]) = (close.or(last), is_stale);
            }
        }
        let has_first_bar = panel.closes[..assets].iter().map(Option::is_some).collect();
        Self { cells, assets, has_first_bar, has_opens }
    }

    pub fn rounds(&self) -> usize {
        self.cells.len() / self.assets
    }

    /// Rounds count from 0 here.
    pub fn row(&self, round: usize) -> &[Move] {
        &self.cells[round * self.assets..][..self.assets]
    }

    /// Bars count from 0, so each opens the round of the same number.
    pub fn has_bar(&self, bar: usize, asset: usize) -> bool {
        bar.checked_sub(1).map_or(self.has_first_bar[asset], |round| self.row(round)[asset].has_bar)
    }

    pub fn of_asset(&self, asset: usize) -> impl Iterator<Item = &Move> + Clone {
        self.cells.iter().skip(asset).step_by(self.assets)
    }

    /// What a position that is filled in each round earns until the next round's fill.
    pub fn fill_to_fill(&self, fill: Fill) -> Vec<f64> {
        let before_fill = |cell: Option<&Move>| {
            cell.filter(|_| fill == Fill::NextOpen).and_then(|cell| cell.to_first_trade).unwrap_or(0.0)
        };
        let earned = |(index, cell): (usize, &Move)| {
            cell.log_return - before_fill(Some(cell)) + before_fill(self.cells.get(index + self.assets))
        };
        self.cells.iter().enumerate().map(earned).collect()
    }

    pub fn stale_bars(&self, asset: usize) -> usize {
        self.of_asset(asset).filter(|cell| cell.is_stale).count()
    }

    /// One for each notably stale asset, or one for them all if there are many.
    pub fn stale_notes(&self, names: &[String]) -> Vec<String> {
        let bars = |asset| self.of_asset(asset).filter(|cell| cell.has_bar).count();
        let shares =
            names.iter().enumerate().map(|(asset, name)| (name, self.stale_bars(asset) as f64 / bars(asset) as f64));
        let stale: Vec<_> = shares.filter(|&(_, share)| share >= NOTABLE_STALENESS).collect();
        let note = |&(name, share): &(&String, f64)| {
            format!(
                "{name} is stale on {:.0}% of its bars, which repeat the close before or have no volume.",
                100.0 * share
            )
        };
        match stale.iter().max_by(|one, other| one.1.total_cmp(&other.1)) {
            Some(worst) if stale.len() > MOST_STALE_NOTES => {
                vec![format!("{} It is the worst of {} assets that are often stale.", note(worst), stale.len())]
            }
            _ => stale.iter().map(note).collect(),
        }
    }
}
