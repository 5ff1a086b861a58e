//! Features that hold a later return, as a misplaced shift or a forgotten label gives.

use std::ops::Range;

use sbetc_prices::Panel;

use crate::Progress;
use crate::fills::Moves;

/// The best real signals known reach a third of this.
const LEAK_CORRELATION: f64 = 0.6;
/// With fewer rounds, luck could reach it.
const FEWEST_ROUNDS: usize = 60;
/// A leak shows at once, so a long file is judged on about this many rounds, evenly spread.
const MOST_ROUNDS: usize = 4_000;
/// For each of the many narrower searches.
const ROUNDS_PER_PROBE: usize = 300;
const FURTHEST_LEAD: usize = 30;
/// A leak may be in one stretch of a file alone.
const STRETCHES: usize = 5;
/// For one round of one probe, of one feature against one asset.
const SECONDS_PER_COMPARISON: f64 = 2e-8;

/// One place to look for a leak.
struct Probe {
    bars: Range<usize>,
    most_rounds: usize,
    /// 1 is the next bar.
    lead: usize,
    /// A leaked price, or a return over several bars, shows in its change.
    is_change: bool,
}

fn probes(rounds: usize) -> Vec<Probe> {
    let stretches =
        (0..STRETCHES).map(|part| (rounds * part / STRETCHES..rounds * (part + 1) / STRETCHES, ROUNDS_PER_PROBE));
    let next_bar = stretches.chain([(0..rounds, MOST_ROUNDS)]).flat_map(|(bars, most_rounds)| {
        [false, true].map(|is_change| Probe { bars: bars.clone(), most_rounds, lead: 1, is_change })
    });
    let further =
        (2..=FURTHEST_LEAD).map(|lead| Probe { bars: 0..rounds, most_rounds: ROUNDS_PER_PROBE, lead, is_change: true });
    next_bar.chain(further).collect()
}

impl Probe {
    fn sampled_bars(&self) -> impl ExactSizeIterator<Item = usize> {
        let bars = self.bars.start.max(1)..self.bars.end.saturating_sub(self.lead - 1);
        bars.clone().step_by(bars.len().div_ceil(self.most_rounds).max(1))
    }

    fn column(&self, value: impl Fn(usize) -> Option<f64>) -> Column {
        Column::new(self.sampled_bars().map(value))
    }
}

/// The closest that a feature comes to a later return.
#[derive(Clone, Copy, Default)]
struct Finding {
    asset: usize,
    lead: usize,
    correlation: f64,
}

/// Estimated CPU seconds.
pub fn leak_search_seconds(panel: &Panel) -> f64 {
    let rounds: usize = probes(panel.times.len()).iter().map(|probe| probe.sampled_bars().len()).sum();
    SECONDS_PER_COMPARISON
        * (rounds * panel.assets.len() * (panel.feature_names.len() + panel.asset_feature_names.len())) as f64
}

/// A reason for each feature that, or whose change, follows a later return of an asset too well. An asset's own feature is
/// set against that asset alone. `None` if cancelled.
pub fn leaks(panel: &Panel, moves: &Moves, progress: &Progress) -> Option<Vec<String>> {
    let (features, own_features) = (panel.feature_names.len(), panel.asset_feature_names.len());
    if features + own_features == 0 {
        return Some(Vec::new());
    }
    let mut findings = vec![Finding::default(); features + own_features];
    for probe in probes(moves.rounds()) {
        let column_of = |value: &dyn Fn(usize) -> Option<f64>| {
            probe.column(|bar| Some(value(bar)? - if probe.is_change { value(bar - 1)? } else { 0.0 }))
        };
        let shared: Vec<Column> =
            (0..features).map(|feature| column_of(&|bar| panel.features_at(bar)[feature])).collect();
        for asset in 0..moves.assets {
            progress.unless_cancelled()?;
            let later = |bar: usize| Some(moves.row(bar + probe.lead - 1)[asset]).filter(|later| later.has_bar);
            let next = probe.column(|bar| Some(later(bar)?.log_return));
            let last = probe.column(|bar| Some(moves.row(bar - 1)[asset].log_return));
            let own_column = |feature| column_of(&|bar| panel.asset_features_at(bar)[asset * own_features + feature]);
            let own: Vec<Column> = (0..own_features).map(own_column).collect();
            for (feature, finding) in shared.iter().chain(&own).zip(&mut findings) {
                let correlation = foresight(feature, &next, &last);
                if correlation >= finding.correlation {
                    *finding = Finding { asset, lead: probe.lead, correlation };
                }
            }
        }
    }
    let reason = |(Finding { asset, lead, correlation }, name): (Finding, &String)| {
        let when = if lead == 1 { "in the next bar".into() } else { format!("{lead} bars ahead") };
        format!(
            "The feature {name} looks as if it holds the return of {} {when} (a rank correlation of {correlation:.2}), \
             which cannot be known at the close. Check its times, and the direction of any shift.",
            panel.assets[asset]
        )
    };
    let named = findings.into_iter().zip(panel.feature_names.iter().chain(&panel.asset_feature_names));
    Some(named.filter(|(finding, _)| finding.correlation > LEAK_CORRELATION).map(reason).collect())
}

/// The size of the rank correlation with the later return, beyond what the last return explains of either.
pub(super) fn foresight(feature: &Column, next: &Column, last: &Column) -> f64 {
    let is_kept: Vec<bool> = feature.is_known.iter().zip(&next.is_known).map(|(one, other)| one & other).collect();
    if is_kept.iter().filter(|&&is_kept| is_kept).count() < FEWEST_ROUNDS {
        return 0.0;
    }
    let [feature, next, last] = [feature, next, last].map(|column| column.unit_ranks(&is_kept));
    let correlation = |one: &[f64], other: &[f64]| one.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
    let (feature_last, next_last) = (correlation(&feature, &last), correlation(&next, &last));
    let unexplained = (1.0 - feature_last.powi(2)) * (1.0 - next_last.powi(2));
    if unexplained < 1e-6 {
        0.0
    } else {
        (correlation(&feature, &next) - feature_last * next_last).abs() / unexplained.sqrt()
    }
}

/// Values that are sorted once, and then ranked among the rows that each comparison can use.
pub(super) struct Column {
    is_known: Vec<bool>,
    /// Each known value with its row, the smallest first.
    sorted: Vec<(f64, usize)>,
}

impl Column {
    pub(super) fn new(values: impl Iterator<Item = Option<f64>>) -> Self {
        let (mut is_known, mut sorted) = (Vec::new(), Vec::new());
        for (row, value) in values.enumerate() {
            is_known.push(value.is_some());
            sorted.extend(value.map(|value| (value, row)));
        }
        sorted.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
        Self { is_known, sorted }
    }

    /// Ranks with a mean of 0 and a length of 1. Ties share theirs; other rows, and a constant column, get 0.
    fn unit_ranks(&self, is_kept: &[bool]) -> Vec<f64> {
        let mut kept = self.sorted.clone();
        kept.retain(|&(_, row)| is_kept[row]);
        let (mut ranks, mut below) = (vec![0.0; is_kept.len()], 0);
        for tied in kept.chunk_by(|one, other| one.0 == other.0) {
            tied.iter().for_each(|&(_, row)| ranks[row] = (2 * below + tied.len()) as f64 - kept.len() as f64);
            below += tied.len();
        }
        let length = ranks.iter().map(|rank| rank * rank).sum::<f64>().sqrt().max(1.0);
        ranks.into_iter().map(|rank| rank / length).collect()
    }
}
