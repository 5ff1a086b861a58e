//! Results by period, and whether the timing profit has lasted to the end.

use sbetc_base::time::Time;
use serde::Serialize;

use super::chance::Sum;

const PERIODS: usize = 5;
/// The effect is taken to end where the running profit is furthest above this share of its average pace.
const DEAD_PACE: f64 = 0.25;
/// A shorter lull than this share of the rounds is common in an effect that lives.
const SHORTEST_AFTERMATH: f64 = 0.15;
/// The fall in pace must be this many standard errors, since its place was chosen to make it large.
const FALL_STD_ERRORS: f64 = 3.2;
/// The last third must be this far above zero, as luck is in 2% of files, or keep `RECENT_PACE` of the earlier pace.
const RECENT_STD_ERRORS: f64 = 2.05;
const RECENT_PACE: f64 = 0.5;

#[derive(Serialize)]
pub struct Period {
    pub from: Time,
    pub to: Time,
    /// The account's, as a fraction; `None` after ruin.
    pub r#return: Option<f64>,
    /// After costs: the sum of simple returns over those of a constant position.
    pub timing_profit: f64,
}

/// Spans of equally many rounds.
pub fn of(profits: &[f64], log_equity: &[f64], times: &[Time]) -> Vec<Period> {
    let count = PERIODS.min(profits.len());
    let period = |number: usize| {
        let [start, end] = [number, number + 1].map(|edge| edge * profits.len() / count);
        let r#return = Some(libm::expm1(log_equity[end] - log_equity[start])).filter(|value| value.is_finite());
        Period { from: times[start], to: times[end], r#return, timing_profit: profits[start..end].iter().sum() }
    };
    (0..count).map(period).collect()
}

/// Each has the number of rounds before it.
pub enum Fading {
    Ended { at: usize, before: f64, after: f64 },
    UnprovenSince(usize),
}

impl Fading {
    /// `profits` sum to more than zero.
    pub fn find(profits: &[f64]) -> Option<Self> {
        let split_at = |round: usize| (Sum::of(&profits[..round]), Sum::of(&profits[round..]));
        let end = likeliest_end(profits);
        let (before, after) = split_at(end);
        let fall_error = (before.std_error / before.rounds).hypot(after.std_error / after.rounds);
        if after.rounds >= SHORTEST_AFTERMATH * profits.len() as f64
            && before.mean() - after.mean() > FALL_STD_ERRORS * fall_error
        {
            return Some(Self::Ended { at: end, before: before.total, after: after.total });
        }
        let start = 2 * profits.len() / 3;
        let (earlier, recent) = split_at(start);
        let is_unproven = !recent.exceeds(RECENT_STD_ERRORS) && recent.mean() < RECENT_PACE * earlier.mean();
        is_unproven.then_some(Self::UnprovenSince(start))
    }

    pub fn end(&self) -> Option<usize> {
        if let Self::Ended { at, .. } = self { Some(*at) } else { None }
    }

    /// `subject` names the profit, `when` writes the moment after a number of rounds, and `amount` writes a profit.
    pub fn reason(&self, subject: &str, when: impl Fn(usize) -> String, amount: fn(f64) -> String) -> String {
        match *self {
            Self::Ended { at, before, after } => format!(
                "The effect ended around {}: {subject} after costs added up to {} until then, and to {} since.",
                when(at),
                amount(before),
                amount(after)
            ),
            Self::UnprovenSince(start) => format!(
                "The effect may have ended: since {}, {subject} after costs is no more than luck would give.",
                when(start)
            ),
        }
    }
}

/// The number of rounds before it.
fn likeliest_end(profits: &[f64]) -> usize {
    let pace = DEAD_PACE * profits.iter().sum::<f64>() / profits.len() as f64;
    let leads = profits.iter().scan(0.0, |lead, profit| {
        *lead += profit - pace;
        Some(*lead)
    });
    leads.zip(1..).max_by(|one, other| one.0.total_cmp(&other.0)).map_or(profits.len(), |(_, rounds)| rounds)
}
