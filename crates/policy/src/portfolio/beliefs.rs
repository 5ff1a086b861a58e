//! What the learner believes, in figures and in plain words.

use core::ops::Range;

use sbetc_base::prelude::*;

use super::PortfolioLearner;
use super::constants::DECAYS;
use super::inputs::{AVERAGES, DRIFT, TREND_AVERAGES};

/// These words go with a probability of at least their number.
const FIRMNESS: [(f64, &str); 3] = [(0.975, "Firmly believed"), (0.9, "Believed"), (0.7, "Suspected")];

#[derive(Clone, Debug, PartialEq)]
pub struct InputBelief {
    pub name: String,
    /// The input is made from this feature, unless it is made from the returns.
    pub feature: Option<String>,
    /// An input of 1 moves every asset's forecast by this many of its standard deviations.
    pub coefficient: f64,
    pub standard_error: f64,
    /// This is the probability that the input matters, and with the coefficient's sign.
    pub probability: f64,
    pub summary: String,
}

/// A claim is about the sum of some coefficients, and is worded for each sign of it.
struct Claim {
    name: String,
    inputs: Range<usize>,
    if_positive: String,
    if_negative: String,
}

impl Claim {
    fn drift() -> Self {
        let (if_positive, if_negative) = ("the assets drift upward".into(), "the assets drift downward".into());
        Self { name: "drift".into(), inputs: DRIFT..DRIFT + 1, if_positive, if_negative }
    }

    fn of_moves(name: String, inputs: Range<usize>, moves: &str) -> Self {
        let (if_positive, if_negative) =
            (format!("a trend, in which {moves} goes on"), format!("a reversal, in which {moves} turns back"));
        Self { name, inputs, if_positive, if_negative }
    }

    fn of_average(input: usize) -> Self {
        let decay = DECAYS[input - AVERAGES.start];
        if decay == 0.0 {
            return Self::of_moves("last bar".into(), input..input + 1, "the last bar's move");
        }
        let bars = libm::round(1.0 / (1.0 - decay));
        Self::of_moves(
            format!("last {bars} bars"),
            input..input + 1,
            &format!("the move of the last {bars} bars or so"),
        )
    }

    fn of_feature(name: String, input: usize, cause: &str) -> Self {
        let (if_positive, if_negative) =
            (format!("{cause} is followed by a rise"), format!("{cause} is followed by a fall"));
        Self { name, inputs: input..input + 1, if_positive, if_negative }
    }
}

impl PortfolioLearner {
    /// Returns a belief for the drift, one for trends as a whole, and one for each other input. The trends' averages
    /// overlap, so their sum is often known well when none of them is.
    pub fn beliefs(&self, asset_feature_names: &[String], feature_names: &[String]) -> Vec<InputBelief> {
        let mut claims = vec![Claim::drift(), Claim::of_moves("trend".into(), TREND_AVERAGES, "a long move")];
        claims.extend(AVERAGES.map(Claim::of_average));
        let first_shared = AVERAGES.end + 2 * self.inputs.asset_features.len();
        for (input, name) in (AVERAGES.end..first_shared).step_by(2).zip(asset_feature_names) {
            claims.push(Claim::of_feature(name.clone(), input, &format!("an asset's high {name}")));
            let cause = format!("a {name} that has been high for the asset's risk");
            claims.push(Claim::of_feature(format!("{name} per unit of risk"), input + 1, &cause));
        }
        for (input, name) in (first_shared..self.inputs.count()).step_by(2).zip(feature_names) {
            claims.push(Claim::of_feature(name.clone(), input, &format!("a high {name}")));
            claims.push(Claim::of_feature(format!("change in {name}"), input + 1, &format!("an increase in {name}")));
        }
        let posterior = self.pooled.posterior(&self.priors());
        let pairs = asset_feature_names.iter().chain(feature_names).flat_map(|name| [Some(name); 2]);
        let features = core::iter::repeat_n(None, AVERAGES.end).chain(pairs);
        let belief = |claim: Claim| {
            let coefficient: f64 = self.pooled.coefficients[claim.inputs.clone()].iter().sum();
            let (mean, standard_error) = posterior.of_sum(claim.inputs.clone());
            let score = mean / standard_error * coefficient.signum();
            let probability =
                posterior.inclusion[claim.inputs.start] * 0.5 * libm::erfc(-score / core::f64::consts::SQRT_2);
            let summary = self.summary(&claim, coefficient, probability);
            let feature = features.clone().nth(claim.inputs.start).flatten().cloned();
            InputBelief { name: claim.name, feature, coefficient, standard_error, probability, summary }
        };
        claims.into_iter().map(belief).collect()
    }

    fn summary(&self, claim: &Claim, coefficient: f64, probability: f64) -> String {
        let words = if coefficient < 0.0 { &claim.if_negative } else { &claim.if_positive };
        let mut summary = match FIRMNESS.iter().find(|(least, _)| probability >= *least) {
            Some((_, firmness)) => format!("{firmness}: {words}."),
            None => "No view: the evidence for all the assets together is too weak.".into(),
        };
        let has_own_effect = |asset: &&super::Asset| {
            asset.own_effect.candidates[claim.inputs.clone()].iter().map(|effect| effect.probability).sum::<f64>() > 0.5
        };
        match self.assets.iter().filter(has_own_effect).count() {
            0 => {}
            1 => summary += " One asset answers to it in its own way.",
            count => summary += &format!(" {count} assets answer to it in their own ways."),
        }
        summary
    }
}
