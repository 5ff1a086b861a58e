//! Signs that a significant profit could not have been traded. Every share is of the timing profit.

use super::chance::Sum;
use super::regular_gaps::RegularGaps;
use super::{Case, Timing};

/// More than this in the largest 1% of bars rests on too few events.
const MOST_FROM_FEW_BARS: f64 = 0.5;
/// More than this in spikes that reverse points to bad prints.
const MOST_FROM_SPIKES: f64 = 0.3;
/// More than this on a regular schedule, beyond those bars' fair share, points to gaps that no holder earns.
const MOST_FROM_REGULAR_GAPS: f64 = 0.3;
/// A move is a spike beyond this many mean absolute returns: about 3 standard deviations.
const SPIKE: f64 = 4.0;
/// A spike "reverses at once" within this many bars.
const REVERSAL_BARS: usize = 3;
/// Bid-ask bounce makes more than this by betting against the asset's last bar.
const BOUNCE_FROM_FADING: f64 = 0.6;
/// Momentum makes less than this by betting against it; following another market makes about half.
const LEAD_FROM_FADING: f64 = 0.25;
/// If less than this is kept one bar late, bounce may be most of a profit from fading.
const BOUNCE_KEPT_LATE: f64 = 0.5;
/// A lead keeps less than this one bar late.
const LEAD_KEPT_LATE: f64 = 0.25;
/// A share within this many standard errors of zero may be nothing at all, where bounce is suspected.
const BOUNCE_STD_ERRORS: f64 = 3.0;
/// What is kept one bar late must be this far above zero, which averaged closes manage in 2% of files.
const LATE_STD_ERRORS: f64 = 2.05;
/// It must also be this much, or it is a remnant of an effect that lasts one bar.
const LEAST_KEPT_LATE: f64 = 0.1;
/// An edge that keeps less than this one bar late comes with a caution.
const FRAGILE: f64 = 0.3;
/// Less than this at real trades means that the closes could not be traded at.
const LEAST_KEPT_AT_REAL_TRADES: f64 = 0.5;
/// If the same policy makes less than this with no features, the closes' own flaws cannot be the cause.
const MOST_WITHOUT_FEATURES: f64 = 0.5;

pub struct Artefacts {
    pub doubts: Vec<String>,
    /// For an edge that stands.
    pub cautions: Vec<String>,
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share.clamp(0.0, 1.0))
}

impl Artefacts {
    pub fn find(case: &Case, timing: &Timing, profits: &[f64]) -> Self {
        let total: f64 = profits.iter().sum();
        let from_few = from_largest_bars(profits) / total;
        let from_spikes = timing.profit_where(|round, asset, _| undoes_a_spike(timing, round, asset)) / total;
        let (at_real_trades, late) = (Sum::of(&timing.profits_at_real_trades()), Sum::of(&timing.profits(1)));
        let (kept_at_real_trades, kept_late) = (at_real_trades.total / total, late.total / total);
        let is_from_features =
            case.timing_profit_without_features.is_some_and(|profit| profit < MOST_WITHOUT_FEATURES * total);
        let doubt = |share, cause: &str| format!("{} of the timing profit {cause}.", percent(share));
        let gaps = RegularGaps::find(case, timing);
        let doubts: Vec<String> = [
            (gaps.excess > MOST_FROM_REGULAR_GAPS * total).then(|| {
                let cause = format!(
                    "comes from regular gaps, on one bar in about {}, as when a future rolls to its next contract or a \
                     share goes ex-dividend. No holder earns those: use adjusted prices, or add a column headed \
                     \"contract\" or \"dividend\"",
                    gaps.period
                );
                doubt(gaps.profit / total, &cause)
            }),
            (from_few > MOST_FROM_FEW_BARS).then(|| doubt(from_few, "comes from the largest 1% of bars")),
            (from_spikes > MOST_FROM_SPIKES)
                .then(|| doubt(from_spikes, "comes from spikes that reverse at once, which are often bad prints")),
            (kept_at_real_trades < LEAST_KEPT_AT_REAL_TRADES).then(|| {
                doubt(
                    1.0 - kept_at_real_trades,
                    "is gone when orders wait for the next real trade, as with stale closes",
                )
            }),
            lateness(timing, total, late).filter(|_| !is_from_features).map(|(share, cause)| doubt(share, cause)),
        ]
        .into_iter()
        .flatten()
        .collect();
        let caution = (doubts.is_empty() && kept_late < FRAGILE).then(|| {
            format!("Only {} of the timing profit survives a late fill, so check that you can trade at these prices in time.", percent(kept_late))
        });
        Self { doubts, cautions: caution.into_iter().collect() }
    }
}

/// If too little survives fills that are one bar late: a share, and what it looks like.
fn lateness(timing: &Timing, total: f64, late: Sum) -> Option<(f64, &'static str)> {
    let kept = late.total / total;
    let from_fading = timing.profit_where(|round, asset, tilt| tilt * timing.surprise(round - 1, asset) < 0.0) / total;
    if from_fading > BOUNCE_FROM_FADING && (kept < BOUNCE_KEPT_LATE || !late.exceeds(BOUNCE_STD_ERRORS)) {
        Some((
            from_fading,
            "comes from betting against the last bar, and little survives a late fill, as with bid-ask bounce",
        ))
    } else if from_fading > LEAD_FROM_FADING && kept < LEAD_KEPT_LATE {
        Some((1.0 - kept, "is gone one bar late and is not momentum, as when one market closes before another"))
    } else if kept < LEAST_KEPT_LATE || !late.exceeds(LATE_STD_ERRORS) {
        Some((
            1.0 - kept,
            "is gone when every fill is one bar late, and the rest could be luck, as with averaged closes or an old index",
        ))
    } else {
        None
    }
}

fn from_largest_bars(profits: &[f64]) -> f64 {
    let (mut by_size, few) = (profits.to_vec(), profits.len() / 100);
    by_size.select_nth_unstable_by(few, |one, other| other.abs().total_cmp(&one.abs()));
    by_size[..few].iter().sum()
}

fn undoes_a_spike(timing: &Timing, round: usize, asset: usize) -> bool {
    let now = timing.surprise(round, asset);
    let undone = |before: usize| (timing.surprise(before, asset) + now).abs() < 0.5 * now.abs();
    now.abs() > SPIKE * timing.mean_sizes[asset] && (round.saturating_sub(REVERSAL_BARS)..round).any(undone)
}
