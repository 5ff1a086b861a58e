//! Bayesian linear regression with automatic relevance determination (ARD).
//!
//! Each solve finds the posterior, and then takes one step of the evidence updates of MacKay (1992), for each group of
//! inputs and for each input within it. That is what chooses the window, because a lag that explains nothing loses its
//! prior variance. Bishop (2006) has the posterior in section 3.3.1, and the updates in section 3.5.2.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{
    GROUP_PSEUDO_COUNT, INPUT_PSEUDO_COUNT, LEAST_NOISE, LEAST_VARIANCE, MOST_UNSOLVED, NOISE_PSEUDO_COUNT,
    UNSOLVED_SHARE, WIDEST_PRIOR, WIDEST_SPREAD,
};
use super::covariance_root::CovarianceRoot;
use super::layout::Layout;
use super::scatter::Scatter;
use super::triangle::{add_scaled, dot, invert_root_of_one_plus, row_start, rows};

pub fn is_solve_due(unsolved_samples: u32, samples: &Scatter) -> bool {
    f64::from(unsolved_samples) >= (UNSOLVED_SHARE * samples.count()).min(MOST_UNSOLVED)
}

/// The priors are for standardized inputs and targets, and these put them in the user's units.
pub struct PriorScales<'a> {
    pub layout: &'a Layout,
    /// Each is one over an input's unit, or 0 if the input has never moved.
    pub inverse_units: &'a [f64],
    /// This is the target's column.
    pub target: usize,
    pub target_variance: f64,
    /// This is the noise variance to expect before any sample.
    pub noise_variance: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ArdRegression {
    /// These are the posterior means, in the user's units.
    coefficients: Vec<f64>,
    /// It is empty if `effect_variance` is never needed.
    covariance_root: CovarianceRoot,
    /// Each standardized coefficient has a prior variance, which is shrunk toward its group's.
    input_priors: Vec<f64>,
    group_priors: Vec<f64>,
    /// This is the variance of what the inputs leave unexplained.
    pub noise_variance: f64,
    pub degrees_of_freedom: f64,
}

/// This is room to work in, which carries nothing from one use to the next.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    /// It is as long as a sample.
    pub scratch: Vec<f64>,
    triangle: Vec<f64>,
    vectors: [Vec<f64>; 4],
}

impl Workspace {
    pub fn new(columns: usize) -> Self {
        let vector = || vec![0.0; columns];
        Self { scratch: vector(), triangle: vec![0.0; row_start(columns)], vectors: core::array::from_fn(|_| vector()) }
    }

    pub fn heap_bytes(columns: usize) -> usize {
        (row_start(columns) + 5 * columns) * size_of::<f64>()
    }
}

impl ArdRegression {
    /// The regression is on the layout's first `inputs` columns.
    pub fn new(layout: &Layout, inputs: usize, keeps_covariance: bool) -> Self {
        let (mut input_priors, mut group_priors) = (vec![0.0; inputs], Vec::new());
        for group in layout.groups_within(inputs) {
            group_priors.push(group.first_prior());
            input_priors[group.columns.clone()].fill(group.first_prior());
        }
        Self {
            coefficients: vec![0.0; inputs],
            covariance_root: CovarianceRoot::new(if keeps_covariance { inputs } else { 0 }),
            input_priors,
            group_priors,
            noise_variance: 0.0,
            degrees_of_freedom: 0.0,
        }
    }

    pub fn bytes(layout: &Layout, inputs: usize, keeps_covariance: bool) -> usize {
        let root = CovarianceRoot::heap_bytes(if keeps_covariance { inputs } else { 0 });
        size_of::<Self>() + root + (2 * inputs + layout.groups_within(inputs).count()) * size_of::<f64>()
    }

    /// Takes over the noise and the priors that `old` has found, for the groups of `old_layout` that `layout` still has.
    /// The coefficients wait for the next solve.
    pub fn inherit(&mut self, layout: &Layout, old: &Self, old_layout: &Layout) {
        for (group, group_prior) in layout.groups.iter().zip(&mut self.group_priors) {
            let mut old_groups = old_layout.groups.iter().zip(&old.group_priors);
            let Some((old_group, &old_prior)) = old_groups.find(|(old, _)| old.source == group.source) else {
                continue;
            };
            let priors = &mut self.input_priors[group.columns.clone()];
            *group_prior = old_prior;
            priors.fill(old_prior);
            // Columns that have merged have only their group's prior to go by.
            if let Some(kept) = priors.get_mut(..old_group.columns.len()) {
                kept.copy_from_slice(&old.input_priors[old_group.columns.clone()]);
            }
        }
        self.noise_variance = old.noise_variance;
        self.degrees_of_freedom = old.degrees_of_freedom;
    }

    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// Returns how far the target is expected from its mean, given how far the inputs are from theirs.
    pub fn effect(&self, deviations: &[f64]) -> f64 {
        dot(&self.coefficients, deviations)
    }

    /// Returns the posterior variance of `effect`.
    pub fn effect_variance(&self, deviations: &[f64]) -> f64 {
        self.covariance_root.variance(deviations)
    }

    /// Returns the Wald statistic, which is the square of a coefficient over its posterior variance.
    pub fn wald_statistic(&self, input: usize) -> f64 {
        let variance = self.covariance_root.variance_of(input);
        if variance > 0.0 { self.coefficients[input] * self.coefficients[input] / variance } else { 0.0 }
    }

    /// Only the priors stay, because the inputs that mattered before a change are likely to matter after it.
    pub fn restart(&mut self) {
        self.coefficients.fill(0.0);
        self.covariance_root.clear();
        self.noise_variance = 0.0;
        self.degrees_of_freedom = 0.0;
    }

    /// Leaves an input out of the forecasts until the next solve.
    pub fn ignore(&mut self, input: usize) {
        if input < self.coefficients.len() {
            self.coefficients[input] = 0.0;
            self.covariance_root.clear_column(input);
        }
    }

    pub fn solve(&mut self, samples: &Scatter, prior: &PriorScales, workspace: &mut Workspace) {
        if prior.target_variance < LEAST_VARIANCE {
            return;
        }
        let inputs = self.coefficients.len();
        let Workspace { triangle, vectors, .. } = workspace;
        let [scales, moments, means, variances] = vectors.each_mut().map(|vector| &mut vector[..inputs]);
        let least_noise = LEAST_NOISE * prior.target_variance.max(samples.variance(prior.target));
        let noise =
            if self.degrees_of_freedom > 0.0 { self.noise_variance } else { prior.noise_variance }.max(least_noise);

        // The problem is whitened so that the noise and every prior have variance 1. The triangle is then XᵀX, and
        // the moments are Xᵀy.
        for input in 0..inputs {
            let prior_over_noise = self.input_priors[input] * prior.target_variance / noise;
            let largest_inverse_unit = WIDEST_SPREAD / samples.variance(input).max(LEAST_VARIANCE).sqrt();
            scales[input] = prior_over_noise.sqrt() * prior.inverse_units[input].min(largest_inverse_unit);
            moments[input] = scales[input] * samples.products(prior.target)[input] / noise.sqrt();
            let row = triangle[row_start(input)..].iter_mut().zip(samples.products(input)).zip(&*scales);
            row.for_each(|((scaled, product), scale)| *scaled = product * scale * scales[input]);
        }

        // The posterior has the covariance (I + XᵀX)⁻¹ = RᵀR, and the mean m = RᵀR Xᵀy.
        invert_root_of_one_plus(triangle, inputs, means);
        means.fill(0.0);
        variances.fill(0.0);
        for row in rows(triangle, inputs) {
            add_scaled(means, dot(row, moments), row);
            variances.iter_mut().zip(row).for_each(|(variance, value)| *variance += value * value);
        }

        // These scales take it back to the user's units.
        scales.iter_mut().for_each(|scale| *scale *= noise.sqrt());
        for (coefficient, (mean, scale)) in self.coefficients.iter_mut().zip(means.iter().zip(&*scales)) {
            *coefficient = mean * scale;
        }
        self.covariance_root.set(triangle, scales);

        // At the posterior mean, the squared residuals sum to yᵀy − mᵀXᵀy − mᵀm.
        let explained = noise * (dot(moments, means) + dot(means, means));
        let squared_residuals = (samples.sum_of_squares(prior.target) - explained).max(0.0);
        let well_determined = inputs as f64 - variances.iter().sum::<f64>();
        self.degrees_of_freedom = (samples.count() - 1.0 - well_determined).max(0.0);
        let squares = squared_residuals + NOISE_PSEUDO_COUNT * prior.noise_variance;
        self.noise_variance = (squares / (self.degrees_of_freedom + NOISE_PSEUDO_COUNT)).max(least_noise);
        self.update_priors(prior.layout, means, variances);
    }

    /// MacKay's update sets a prior variance to Σ m² / Σ γ, where γ is 1 less the whitened posterior variance, and so
    /// says how well the data determine a coefficient. `means` and `variances` are whitened.
    fn update_priors(&mut self, layout: &Layout, means: &[f64], variances: &[f64]) {
        let square_and_gamma = |priors: &[f64], input: usize| {
            (priors[input] * means[input] * means[input], (1.0 - variances[input]).max(0.0))
        };
        for (group, group_prior) in layout.groups.iter().zip(&mut self.group_priors) {
            let mut squares = GROUP_PSEUDO_COUNT * group.first_prior();
            let mut gammas = GROUP_PSEUDO_COUNT;
            for input in group.columns.clone() {
                let (square, gamma) = square_and_gamma(&self.input_priors, input);
                // An input that stands out from its group says little about the rest.
                squares += square * *group_prior / self.input_priors[input];
                gammas += gamma;
            }
            *group_prior = (squares / gammas).min(WIDEST_PRIOR);
            for input in group.columns.clone() {
                let (square, gamma) = square_and_gamma(&self.input_priors, input);
                let prior = (square + INPUT_PSEUDO_COUNT * *group_prior) / (gamma + INPUT_PSEUDO_COUNT);
                self.input_priors[input] = prior.min(WIDEST_PRIOR);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::game::{Arms, Game};
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn matches_the_evidence_updates_on_the_raw_samples() {
        const SAMPLES: usize = 90;
        let layout = Layout::of(&Game { features: 2, ..Game::plain(Arms::General { count: 3 }, 2) });
        let (inputs, mut draw) = (layout.reward, gaussians(3));
        let units: Vec<f64> = (0..inputs).map(|input| 10_f64.powi(input as i32 % 5 - 2)).collect();
        let mut x = DMatrix::from_fn(SAMPLES, inputs, |_, input| units[input] * (3.0 + draw()));
        let mut y = DVector::from_fn(SAMPLES, |row, _| x[(row, 0)] / units[0] - 0.5 * x[(row, 7)] / units[7] + draw());
        let (mut samples, mut workspace) = (Scatter::new(layout.columns()), Workspace::new(layout.columns()));
        for row in 0..SAMPLES {
            samples.add(&x.row(row).iter().copied().chain([y[row]]).collect::<Vec<_>>(), &mut workspace.scratch);
        }
        let inverse_units: Vec<f64> = units.iter().map(|unit| 1.0 / unit).collect();
        let scales = PriorScales {
            layout: &layout,
            inverse_units: &inverse_units,
            target: inputs,
            target_variance: 2.5,
            noise_variance: 1.5,
        };
        let mut regression = ArdRegression::new(&layout, inputs, true);

        y.add_scalar_mut(-y.mean());
        x.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
        let mut group_priors: Vec<f64> = layout.groups.iter().map(|group| group.first_prior()).collect();
        let mut priors: Vec<f64> =
            layout.groups.iter().flat_map(|group| group.columns.clone().map(|_| group.first_prior())).collect();
        let mut noise = scales.noise_variance;
        for _ in 0..4 {
            regression.solve(&samples, &scales, &mut workspace);

            let to_users_units = |input: usize| scales.target_variance / units[input].powi(2);
            let alphas = DVector::from_fn(inputs, |input, _| 1.0 / (priors[input] * to_users_units(input)));
            let covariance = (DMatrix::from_diagonal(&alphas) + x.transpose() * &x / noise).try_inverse().unwrap();
            let mean = &covariance * x.transpose() * &y / noise;
            let gamma = |input: usize| 1.0 - alphas[input] * covariance[(input, input)];
            let square = |input: usize| mean[input].powi(2) / to_users_units(input);
            let freedom = SAMPLES as f64 - 1.0 - (0..inputs).map(gamma).sum::<f64>();
            noise = ((&y - &x * &mean).norm_squared() + NOISE_PSEUDO_COUNT * scales.noise_variance)
                / (freedom + NOISE_PSEUDO_COUNT);
            for (group, group_prior) in layout.groups.iter().zip(&mut group_priors) {
                let squares: f64 =
                    group.columns.clone().map(|input| square(input) * *group_prior / priors[input]).sum();
                let gammas: f64 = group.columns.clone().map(gamma).sum();
                *group_prior = (GROUP_PSEUDO_COUNT * group.first_prior() + squares) / (GROUP_PSEUDO_COUNT + gammas);
                for input in group.columns.clone() {
                    priors[input] =
                        (square(input) + INPUT_PSEUDO_COUNT * *group_prior) / (gamma(input) + INPUT_PSEUDO_COUNT);
                }
            }

            let probe = DVector::from_fn(inputs, |input, _| units[input] * draw());
            assert_close(regression.effect(probe.as_slice()), mean.dot(&probe), 1e-8);
            assert_close(regression.effect_variance(probe.as_slice()), probe.dot(&(&covariance * &probe)), 1e-8);
            assert_close(regression.wald_statistic(7), mean[7].powi(2) / covariance[(7, 7)], 1e-8);
            assert_close(regression.noise_variance, noise, 1e-8);
            regression.input_priors.iter().zip(&priors).for_each(|(&actual, &prior)| assert_close(actual, prior, 1e-8));
        }
    }
}
