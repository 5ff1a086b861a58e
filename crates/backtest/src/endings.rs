//! When a backtest gives up on an asset whose prices have stopped. The rule looks at nothing after the bar where it does.

use sbetc_base::time::NANOS_PER_DAY;
use sbetc_prices::Panel;
use sbetc_session::Absences;

/// An asset must also have been stale this long. Holidays, trading halts and holes in a file often last two weeks.
pub const ENDED_DAYS: i64 = 30;

/// Each of these is a bar, counted from 0.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub asset: usize,
    pub last_bar: usize,
    /// Any holding is closed at this bar's close, at the price of `last_bar`.
    pub settled_at: usize,
    pub resumed_at: Option<usize>,
}

impl Ending {
    pub fn has_resumed_by(&self, bar: usize) -> bool {
        self.resumed_at.is_some_and(|resumed| resumed <= bar)
    }

    /// `endings` are in the order that `find_endings` gives, and so are the assets.
    pub fn assets_settled_at(endings: &[Self], bar: usize) -> Vec<usize> {
        let first = endings.partition_point(|ending| ending.settled_at < bar);
        endings[first..].iter().take_while(|ending| ending.settled_at == bar).map(|ending| ending.asset).collect()
    }
}

/// They are in the order of their settling, and then of their assets.
pub fn find_endings(panel: &Panel) -> Vec<Ending> {
    let (assets, mut endings) = (panel.assets.len(), Vec::<Ending>::new());
    if !panel.closes.contains(&None) {
        return endings;
    }
    let (mut absences, mut last_bars, mut open_endings) = (Absences::default(), vec![None; assets], vec![None; assets]);
    for (bar, closes) in panel.closes.chunks_exact(assets).enumerate() {
        let missing: Vec<bool> = closes.iter().map(Option::is_none).collect();
        absences.observe(&missing, |asset| last_bars[asset].is_some());
        for asset in 0..assets {
            if !missing[asset] {
                last_bars[asset] = Some(bar);
                open_endings[asset].take().into_iter().for_each(|place: usize| endings[place].resumed_at = Some(bar));
            } else if let Some(last_bar) = last_bars[asset].filter(|_| open_endings[asset].is_none())
                && absences.stale_rounds(asset).is_some()
                && panel.times[bar].0.saturating_sub(panel.times[last_bar].0) >= ENDED_DAYS * NANOS_PER_DAY
                // The last bar opens no round to settle in.
                && bar + 1 < panel.times.len()
            {
                open_endings[asset] = Some(endings.len());
                endings.push(Ending { asset, last_bar, settled_at: bar, resumed_at: None });
            }
        }
    }
    endings
}
