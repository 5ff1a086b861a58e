//! Bayesian model averaging over the experts, with the fixed share of Herbster and Warmuth (1998).

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use crate::learners::adaptive::constants::{
    BIRTH_ASSETS, BIRTH_RETURNS, CHALLENGER_ENTRY, DEATHS, EARLY_BIRTHS, FIXED_SHARE, LATE_BIRTHS, RESTART_PROBABILITY,
};
use crate::learners::adaptive::experts::{PerExpert, TREND_COUNT};
use crate::learners::adaptive::likelihood::student_t;
use crate::linalg::lanes::{load, sum};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelAverage {
    /// The experts give these again when a state is restored.
    #[serde(skip)]
    pub priors: PerExpert,
    probabilities: PerExpert,
    /// This factor makes the birth of a trend rarer among many assets.
    birth_factor: f64,
}

impl ModelAverage {
    pub fn new(priors: PerExpert, assets: usize) -> Self {
        Self { priors, probabilities: priors, birth_factor: (BIRTH_ASSETS / assets as f64).min(1.0) }
    }

    /// The families across assets after the first `families` are gone. The nearest expert inherits their probability.
    pub fn grow(&mut self, priors: PerExpert, assets: usize, families: usize) {
        let mut probabilities = self.probabilities;
        *probabilities.widest_on_returns_mut() += probabilities.keep_cross_asset(families);
        *self = Self { probabilities, ..Self::new(priors, assets) };
    }

    /// They sum to 1, except that renewing a challenger moves the sum slightly until the next update.
    pub fn probabilities(&self) -> &PerExpert {
        &self.probabilities
    }

    pub fn challengers_probability(&self) -> f64 {
        self.probabilities.challengers().iter().sum()
    }

    /// Applies Bayes' rule, and then hands a fixed share back to the prior. `precision` is that of a forecast's error.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, forecasts: &PerExpert, value: f64, precision: f64) {
        let mut total = f64x4::splat(simd, 0.0);
        for (probabilities, forecasts) in self.probabilities.blocks_mut().iter_mut().zip(forecasts.blocks()) {
            let errors = value - load(simd, forecasts);
            (load(simd, probabilities) * student_t(errors * errors * precision)).store_array(probabilities);
            total += load(simd, probabilities);
        }
        let kept = (1.0 - FIXED_SHARE) / sum(total);
        for (probabilities, priors) in self.probabilities.blocks_mut().iter_mut().zip(self.priors.blocks()) {
            (load(simd, probabilities) * kept + load(simd, priors) * FIXED_SHARE).store_array(probabilities);
        }
    }

    /// Takes one step of a Markov chain between the null expert and the trends. `count` is the number of returns seen.
    ///
    /// The trends get most of their prior in this way, at about the age when a slow one could first show. So they take
    /// nothing from a quicker effect, which by then has the probability.
    #[inline(always)]
    pub fn start_and_end_trends<S: Simd>(&mut self, simd: S, count: f64) {
        let age = count / BIRTH_RETURNS;
        let birth_rate = EARLY_BIRTHS * age / (1.0 + age * age * age) + LATE_BIRTHS;
        let born = self.probabilities.null() * self.birth_factor * birth_rate;
        let mut total = f64x4::splat(simd, 0.0);
        for probabilities in self.probabilities.trends_mut() {
            total += load(simd, probabilities);
            (load(simd, probabilities) * (1.0 - DEATHS) + born * (1.0 / TREND_COUNT as f64)).store_array(probabilities);
        }
        *self.probabilities.null_mut() += DEATHS * sum(total) - born;
    }

    /// Gives the least probable challenger a newcomer's probability, and says which it is.
    pub fn renew_weakest_challenger(&mut self) -> usize {
        let challengers = self.probabilities.challengers_mut();
        let weaker =
            |weakest: usize, next: usize| if challengers[next] < challengers[weakest] { next } else { weakest };
        let weakest = (1..challengers.len()).fold(0, weaker);
        challengers[weakest] = CHALLENGER_ENTRY;
        weakest
    }

    /// After a change of regime, an expert that failed under the old one must be able to win soon.
    pub fn mix_in_priors(&mut self) {
        for (probability, prior) in self.probabilities.values_mut().iter_mut().zip(self.priors.values()) {
            *probability += prior.min(RESTART_PROBABILITY);
        }
        self.probabilities.normalize();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learners::adaptive::experts::{CrossAssetInputs, CrossAssetModels, Experts};
    use crate::learners::adaptive::likelihood::textbook_student_t;
    use crate::testing::{assert_close, gaussians, with_simd};

    #[test]
    fn matches_the_forward_algorithm_of_a_hidden_markov_model() {
        const ASSETS: usize = 5;
        let models = CrossAssetModels::affordable(ASSETS);
        let shared: Vec<_> = models.iter().copied().map(CrossAssetInputs::new).collect();
        let names: Vec<String> = Experts::descriptions(&shared).collect();
        let is_null = |expert: usize| names[expert] == "nothing to predict";
        let is_trend = |expert: usize| names[expert].starts_with("a trend");
        let trends = (0..names.len()).filter(|&expert| is_trend(expert)).count() as f64;

        let priors = Experts::new(&models, 0).priors();
        let (mut average, mut expected, mut draw) =
            (ModelAverage::new(priors, ASSETS), priors.values().to_vec(), gaussians(10));
        for count in (1..=1_500).step_by(10).map(f64::from) {
            let (mut forecasts, value, variance) = (PerExpert::default(), draw(), 0.5 + draw().abs());
            forecasts.values_mut().fill_with(|| 0.3 * draw());
            with_simd!(simd => {
                average.update(simd, &forecasts, value, 1.0 / variance);
                average.start_and_end_trends(simd, count);
            });

            let joint =
                |expert: usize| expected[expert] * textbook_student_t(value - forecasts.values()[expert], variance);
            let evidence: f64 = (0..names.len()).map(joint).sum();
            let shared =
                |expert| (1.0 - FIXED_SHARE) * joint(expert) / evidence + FIXED_SHARE * priors.values()[expert];
            let posterior: Vec<f64> = (0..names.len()).map(shared).collect();
            let age = count / BIRTH_RETURNS;
            let births = BIRTH_ASSETS / ASSETS as f64 * (EARLY_BIRTHS * age / (1.0 + age.powi(3)) + LATE_BIRTHS);
            let transition = |from: usize, to: usize| match (from, to) {
                _ if is_null(from) && is_trend(to) => births / trends,
                _ if is_trend(from) && is_null(to) => DEATHS,
                _ if from != to => 0.0,
                _ if is_null(from) => 1.0 - births,
                _ if is_trend(from) => 1.0 - DEATHS,
                _ => 1.0,
            };
            let arriving = |to| (0..names.len()).map(|from| posterior[from] * transition(from, to)).sum();
            expected = (0..names.len()).map(arriving).collect();
        }
        for (&actual, &expected) in average.probabilities().values().iter().zip(&expected) {
            assert_close(actual * 1e6, expected * 1e6, 1e-9);
        }
    }
}
