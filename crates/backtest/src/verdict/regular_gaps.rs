//! The timing profit that is made on one bar in every so many, as where a future's price steps to the next contract.
//!
//! Of many schedules, one always looks profitable by luck. So the best is chosen on one half of an asset's bars, and
//! only what it makes in the other half is counted.

use std::ops::{Range, RangeInclusive};

use jiff::civil::{Date, Weekday};
use jiff::tz::Offset;
use sbetc_base::stats::Moments;
use sbetc_prices::Panel;

use super::{Case, Timing};

/// In bars. Gaps that are rarer than this fall among the largest 1% of bars, which have a check of their own.
const PERIODS: RangeInclusive<usize> = 5..=130;
/// Contracts are rolled up to this many bars before or after a day of the calendar.
const CALENDAR_SHIFTS: RangeInclusive<isize> = -12..=12;
/// A feature starts again when it changes by more than this many times its mean change.
const RESTART: f64 = 3.0;
/// A schedule needs this many bars in each half.
const FEWEST_BARS: usize = 4;

/// Rounds, or an asset's own bars, in order. Each of `shifts` moves them all, and gives a schedule.
struct Anchors {
    places: Vec<usize>,
    shifts: RangeInclusive<isize>,
}

#[derive(Default)]
pub struct RegularGaps {
    pub profit: f64,
    /// The part of it beyond what as many ordinary bars make.
    pub excess: f64,
    /// The usual number of bars from one to the next, in the asset that made most.
    pub period: usize,
}

impl RegularGaps {
    pub fn find(case: &Case, timing: &Timing) -> Self {
        let (panel, moves) = (case.panel, case.venue.moves);
        let mut shared = days_of_the_calendar(panel);
        shared.extend(
            (0..panel.feature_names.len()).flat_map(|feature| restarts(panel, |bar| panel.features_at(bar)[feature])),
        );
        let width = panel.asset_feature_names.len();
        let of_asset = |asset: usize| {
            let rounds: Vec<usize> = (0..moves.rounds()).filter(|&round| moves.row(round)[asset].has_bar).collect();
            let profits: Vec<f64> = rounds.iter().map(|&round| timing.profit(round, asset)).collect();
            let returns: Vec<f64> = rounds.iter().map(|&round| timing.surprise(round, asset)).collect();
            let own: Vec<Anchors> = (asset * width..(asset + 1) * width)
                .flat_map(|feature| restarts(panel, |bar| panel.asset_features_at(bar)[feature]))
                .collect();
            let in_own_bars = |anchors: &Anchors| {
                let mut places: Vec<usize> =
                    anchors.places.iter().map(|round| rounds.partition_point(|own| own < round)).collect();
                places.dedup();
                Anchors { places, shifts: anchors.shifts.clone() }
            };
            let every = |period| Anchors {
                places: (0..profits.len()).step_by(period).collect(),
                shifts: 0..=period as isize - 1,
            };
            Self::on_best_schedule(
                &profits,
                &returns,
                PERIODS.map(every).chain(shared.iter().chain(&own).map(in_own_bars)),
            )
        };
        Self::total(&(0..moves.assets).map(of_asset).collect::<Vec<_>>())
    }

    /// Gaps of one sign stand out most in the returns, and gaps whose sign a feature gives in the profits.
    fn on_best_schedule(profits: &[f64], returns: &[f64], all: impl Iterator<Item = Anchors>) -> Self {
        let (bars, standardised) = (profits.len(), [profits, returns].map(standardised));
        let halves = [0..bars / 2, bars / 2..bars];
        let mean = profits.iter().sum::<f64>() / bars.max(1) as f64;
        // For each half: the highest score, and what that schedule shows in the other half.
        let mut best = [(0.0, Self::default()), (0.0, Self::default())];
        for Anchors { places, shifts } in all {
            for shift in shifts {
                let within = halves.each_ref().map(|half| within(&places, shift, half));
                let count = within[0].len() + within[1].len();
                if within.iter().any(|own| own.len() < FEWEST_BARS) || (count - 1) * PERIODS.start() > bars {
                    continue;
                }
                let sum = |values: &[f64], half: usize| -> f64 {
                    within[half].iter().map(|place| values[place.wrapping_add_signed(shift)]).sum()
                };
                for (half, other) in [(0, 1), (1, 0)] {
                    let score = sum(&standardised[0], half).max(sum(&standardised[1], half).abs())
                        / (within[half].len() as f64).sqrt();
                    if score > best[half].0 {
                        let profit = sum(profits, other);
                        let excess = profit - mean * within[other].len() as f64;
                        best[half] = (score, Self { profit, excess, period: (bars + count / 2) / count });
                    }
                }
            }
        }
        Self::total(&best.map(|(_, gaps)| gaps))
    }

    fn total(all: &[Self]) -> Self {
        Self {
            profit: all.iter().map(|own| own.profit).sum(),
            excess: all.iter().map(|own| own.excess).sum(),
            period: all.iter().max_by(|one, other| one.excess.total_cmp(&other.excess)).map_or(0, |most| most.period),
        }
    }
}

fn standardised(values: &[f64]) -> Vec<f64> {
    let mut moments = Moments::default();
    values.iter().for_each(|&value| moments.add(value));
    let (mean, deviation) = (moments.estimate().mean, moments.std_dev().filter(|&deviation| deviation > 0.0));
    values.iter().map(|value| deviation.map_or(0.0, |deviation| (value - mean) / deviation)).collect()
}

/// The places that fall in `half` once they are shifted.
fn within<'a>(places: &'a [usize], shift: isize, half: &Range<usize>) -> &'a [usize] {
    let [start, end] =
        [half.start, half.end].map(|edge| places.partition_point(|&place| place as isize + shift < edge as isize));
    &places[start..end]
}

/// The first round that ends on or after each day of the month, and its third Wednesday and Friday, when many contracts
/// expire: in every month, and in every third.
fn days_of_the_calendar(panel: &Panel) -> Vec<Anchors> {
    let dates: Vec<Date> =
        panel.times[1..].iter().map(|time| Offset::UTC.to_datetime(time.timestamp()).date()).collect();
    let mut months: Vec<Date> = dates.iter().map(|date| date.first_of_month()).collect();
    months.dedup();
    let days = (1..=28).map(|day| months.iter().filter_map(|month| month.with().day(day).build().ok()).collect());
    let third = |weekday| months.iter().filter_map(|month| month.nth_weekday_of_month(3, weekday).ok()).collect();
    let mut all = Vec::new();
    for days in days.chain([Weekday::Wednesday, Weekday::Friday].map(third)).collect::<Vec<Vec<Date>>>() {
        for quarterly in [None, Some(0), Some(1), Some(2)] {
            let kept = days.iter().filter(|day| quarterly.is_none_or(|phase| day.month() % 3 == phase));
            let places = kept.map(|day| dates.partition_point(|date| date < day)).collect();
            all.push(Anchors { places, shifts: CALENDAR_SHIFTS });
        }
    }
    all
}

/// The rounds in which a feature leaps up, and those in which it leaps down, if they come at even steps. The days left
/// to a roll do so, even where the rolls keep to no calendar.
fn restarts(panel: &Panel, value_at: impl Fn(usize) -> Option<f64>) -> Vec<Anchors> {
    let change = |round: usize| value_at(round).zip(value_at(round + 1)).map_or(0.0, |(before, after)| after - before);
    let changes: Vec<f64> = (0..panel.times.len() - 1).map(change).collect();
    let least = RESTART * changes.iter().map(|change| change.abs()).sum::<f64>() / changes.len() as f64;
    let leaps = |sign: f64| (0..changes.len()).filter(|&round| sign * changes[round] > least).collect::<Vec<_>>();
    let even = [leaps(1.0), leaps(-1.0)].into_iter().filter(|places| are_evenly_spaced(places));
    even.map(|places| Anchors { places, shifts: -2..=2 }).collect()
}

/// Three steps in four are from 0.6 to 1.6 times the median. Of steps between random events, one in three is.
fn are_evenly_spaced(places: &[usize]) -> bool {
    let mut steps: Vec<usize> = places.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_unstable();
    steps.get(steps.len() / 2).is_some_and(|&median| {
        4 * steps.iter().filter(|&&step| (6 * median..=16 * median).contains(&(10 * step))).count() >= 3 * steps.len()
    })
}
