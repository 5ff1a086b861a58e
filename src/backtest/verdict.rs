//! Whether a backtest's profit is an edge, luck, or an artefact of the data.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::Options;
use crate::policy::Arms;
use crate::session::{Played, Totals};

const SIGNIFICANCE: f64 = 0.02;
const RESAMPLES: usize = 1_999;
const FEWEST_ROUNDS: usize = 100;
/// A move is a spike beyond this many mean absolute returns: about 3 standard deviations.
const SPIKE: f64 = 4.0;
/// A spike "reverses at once" within this many bars.
const REVERSAL_BARS: usize = 3;
/// An edge that keeps less than this share of its timing profit one bar late comes with a caution.
const FRAGILE: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Edge,
    NoEdge,
    Suspect,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

#[derive(Serialize)]
pub struct Judgement {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
    /// For the timing, multiplied by the number of policies tried.
    pub p_value: f64,
    pub break_even_cost: Option<f64>,
    pub net_reward_one_bar_late: f64,
}

/// Returns and positions, from which the profit due to timing alone is read.
struct Timing<'a> {
    returns: &'a [f64],
    assets: usize,
    positions: Vec<Option<(usize, f64)>>,
    mean_return: Vec<f64>,
    mean_size: Vec<f64>,
    mean_position: Vec<f64>,
}

impl<'a> Timing<'a> {
    fn new(arms: Arms, returns: &'a [f64], played: &[Played]) -> Self {
        let (assets, rounds) = (returns.len() / played.len(), played.len() as f64);
        let positions: Vec<_> = played.iter().map(|round| arms.exposure(round.arm)).collect();
        let mean_of = |map: fn(f64) -> f64| {
            (0..assets)
                .map(|asset| returns.iter().skip(asset).step_by(assets).map(|&r| map(r)).sum::<f64>() / rounds)
                .collect()
        };
        let mut mean_position = vec![0.0; assets];
        positions.iter().flatten().for_each(|&(asset, sign)| mean_position[asset] += sign / rounds);
        Self { returns, assets, positions, mean_return: mean_of(|r| r), mean_size: mean_of(f64::abs), mean_position }
    }

    fn surprise(&self, round: usize, asset: usize) -> f64 {
        self.returns[round * self.assets + asset] - self.mean_return[asset]
    }

    /// Each round's profit over a constant position of the same average exposure, filled `delay` bars late.
    fn profits(&self, delay: usize) -> Vec<f64> {
        let profit = |round: usize| {
            let held = self.positions[round - delay].map_or(0.0, |(asset, sign)| sign * self.surprise(round, asset));
            held - (0..self.assets).map(|asset| self.mean_position[asset] * self.surprise(round, asset)).sum::<f64>()
        };
        (delay..self.positions.len()).map(profit).collect()
    }

    /// The part of the timing profit made on the returns for which `counts(round, asset, position over the average)`.
    fn profit_where(&self, counts: impl Fn(usize, usize, f64) -> bool) -> f64 {
        let cells = (1..self.positions.len()).flat_map(|round| (0..self.assets).map(move |asset| (round, asset)));
        let profit = |(round, asset): (usize, usize)| {
            let held = self.positions[round].filter(|held| held.0 == asset).map_or(0.0, |held| held.1);
            let tilt = held - self.mean_position[asset];
            if counts(round, asset, tilt) { tilt * self.surprise(round, asset) } else { 0.0 }
        };
        cells.map(profit).sum()
    }

    fn undoes_a_spike(&self, round: usize, asset: usize) -> bool {
        let now = self.surprise(round, asset);
        let undone = |before: usize| (self.surprise(before, asset) + now).abs() < 0.5 * now.abs();
        now.abs() > SPIKE * self.mean_size[asset] && (round.saturating_sub(REVERSAL_BARS)..round).any(undone)
    }
}

/// A wild block bootstrap: flipping the signs of whole blocks keeps heavy tails and volatility clusters.
fn chance_of_luck(profits: &[f64], seed: u64) -> f64 {
    let length = (libm::cbrt(profits.len() as f64) as usize / 2).max(profits.len() / 2_000).max(1);
    let blocks: Vec<f64> = profits.chunks(length).map(|block| block.iter().sum()).collect();
    let (observed, mut rng) = (blocks.iter().sum::<f64>(), ChaCha8Rng::seed_from_u64(seed));
    let mut resample = || blocks.iter().map(|&block| if rng.random() { block } else { -block }).sum::<f64>();
    (1 + (0..RESAMPLES).filter(|_| resample() >= observed).count()) as f64 / (RESAMPLES + 1) as f64
}

pub fn judge(arms: Arms, returns: &[f64], played: &[Played], totals: Totals, options: &Options) -> Judgement {
    let timing = Timing::new(arms, returns, played);
    let (profits, tried) = (timing.profits(0), options.policies.len());
    let p_value = (chance_of_luck(&profits, options.seed) * tried as f64).min(1.0);
    let break_even_cost = (totals.sides_traded > 0).then(|| totals.gross_reward / totals.sides_traded as f64);
    let late_rounds = played.iter().zip(returns.chunks_exact(timing.assets).skip(1));
    let late = late_rounds.map(|(round, next)| arms.earnings(round.arm, next) - round.cost).sum::<f64>();
    let beats_chance = p_value <= SIGNIFICANCE;
    let mut reasons = match break_even_cost {
        None => vec!["It never traded.".to_owned()],
        Some(cost) => vec![
            format!(
                "Its timing {} chance at the same exposure (p = {p_value:.3}{}; at most {SIGNIFICANCE} is needed).",
                if beats_chance { "beats" } else { "does not beat" },
                if tried > 1 { format!(", allowing for {tried} policies") } else { String::new() }
            ),
            format!(
                "After costs it makes {:+.4} in log return, or {late:+.4} if every fill is one bar late; both include drift.",
                totals.net_reward
            ),
            if cost > 0.0 {
                format!("It breaks even at a cost of {cost:.2e} per side.")
            } else {
                "It loses even with no costs.".into()
            },
        ],
    };
    if played.len() < FEWEST_ROUNDS {
        reasons.insert(0, format!("{} rounds are too few to tell: {FEWEST_ROUNDS} is the least.", played.len()));
    }
    let mut verdict = Verdict::NoEdge;
    if played.len() >= FEWEST_ROUNDS && beats_chance && totals.net_reward > 0.0 {
        let kept = Kept::new(&timing, &profits);
        let doubts = doubts(&timing, &profits, kept);
        verdict = if doubts.is_empty() { Verdict::Edge } else { Verdict::Suspect };
        if doubts.is_empty() && kept.share < FRAGILE {
            reasons.push(format!(
                "Only {:.0}% of the timing profit survives a late fill. Averaged or stale closes give such a \
                 profit too, so check that you can trade at these prices.",
                100.0 * kept.share.max(0.0)
            ));
        }
        reasons.splice(0..0, doubts);
    }
    Judgement { verdict, reasons, p_value, break_even_cost, net_reward_one_bar_late: late }
}

/// The share of the timing profit that is left when every fill is one bar late.
#[derive(Clone, Copy)]
struct Kept {
    share: f64,
    std_error: f64,
}

impl Kept {
    fn new(timing: &Timing, profits: &[f64]) -> Self {
        let (total, late) = (profits.iter().sum::<f64>(), timing.profits(1));
        let spread = late.iter().map(|profit| profit * profit).sum::<f64>().sqrt();
        Self { share: late.iter().sum::<f64>() / total, std_error: spread / total }
    }
}

/// Signs that a significant profit could not have been traded.
fn doubts(timing: &Timing, profits: &[f64], Kept { share: kept, std_error: kept_error }: Kept) -> Vec<String> {
    let total: f64 = profits.iter().sum();
    let mut by_size = profits.to_vec();
    let few = profits.len() / 100;
    by_size.select_nth_unstable_by(few, |one, other| other.abs().total_cmp(&one.abs()));
    let from_few = by_size[..few].iter().sum::<f64>() / total;
    let from_spikes = timing.profit_where(|round, asset, _| timing.undoes_a_spike(round, asset)) / total;
    let from_fading = timing.profit_where(|round, asset, tilt| tilt * timing.surprise(round - 1, asset) < 0.0) / total;
    let is_bounce = from_fading > 0.6 && kept < (3.0 * kept_error).max(0.25);
    // Momentum makes its profit by following the asset's own last bar. This makes as much by going against it.
    let is_lead = !is_bounce && from_fading > 0.25 && kept < 0.25;
    let checks = [
        (from_few > 0.5, from_few, "comes from the largest 1% of bars"),
        (from_spikes > 0.3, from_spikes, "comes from spikes that reverse at once, which are often bad prints"),
        (
            is_bounce,
            from_fading,
            "comes from betting against the last bar and does not survive a late fill, as with bid-ask bounce",
        ),
        (is_lead, 1.0 - kept, "is gone one bar late and is not momentum, as when one market closes before another"),
        (!is_lead && kept + 1.5 * kept_error < 0.1, 1.0 - kept, "is gone when every fill is one bar late"),
    ];
    let failed = checks.into_iter().filter(|check| check.0);
    failed.map(|(_, share, cause)| format!("{:.0}% of the timing profit {cause}.", 100.0 * share.min(1.0))).collect()
}
