//! Volatility targeting, which holds less of an asset the more it moves.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::Sizing;
use super::constants::{
    FEWEST_RETURNS, LEAST_VARIANCE, MULTIPLIER_RANGE, MULTIPLIER_ROUNDS, NO_TRADE_BUFFER, UNKNOWN_VOLATILITY,
    VARIANCE_SPANS,
};
use crate::game::Observation;

const LONGEST_SPAN: f64 = VARIANCE_SPANS[VARIANCE_SPANS.len() - 1];

/// It takes the returns as they are, outliers and all, because a holder does.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RiskModel {
    assets: Vec<Variance>,
    /// This multiplies every variance. It rises while positions prove riskier than the target and falls while they
    /// prove safer, so a jump that nothing foretold is paid back with smaller sizes.
    multiplier: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Variance {
    /// This counts the returns since the asset first moved, up to the longest span.
    returns: f64,
    averages: [f64; VARIANCE_SPANS.len()],
    /// These count the rounds since the asset first moved, and those of them in which it had a bar.
    rounds: u64,
    bars: u64,
}

#[derive(Clone, Copy)]
pub struct PositionSizer<'a> {
    pub risk_model: &'a RiskModel,
    pub sizing: Sizing,
    pub bars_per_year: Option<f64>,
}

impl Variance {
    fn get(&self) -> Option<f64> {
        let mean = self.averages.iter().sum::<f64>() / VARIANCE_SPANS.len() as f64;
        (self.returns >= FEWEST_RETURNS).then(|| mean.max(LEAST_VARIANCE))
    }

    fn share_of_rounds_traded(&self) -> f64 {
        self.bars as f64 / self.rounds as f64
    }

    #[inline]
    fn observe(&mut self, value: f64) {
        let mut rates = VARIANCE_SPANS.map(f64::recip);
        if self.returns < LONGEST_SPAN {
            self.returns += f64::from(value != 0.0 || self.returns > 0.0);
            rates = rates.map(|rate| rate.max(1.0 / self.returns.max(1.0)));
        }
        for (average, rate) in self.averages.iter_mut().zip(rates) {
            *average += rate * (value * value + LEAST_VARIANCE - *average);
        }
    }
}

impl RiskModel {
    pub fn new(assets: usize) -> Self {
        Self { assets: vec![Variance::default(); assets], multiplier: 1.0 }
    }

    pub fn std_dev(&self, asset: usize) -> Option<f64> {
        self.assets.get(asset)?.get().map(f64::sqrt)
    }

    pub fn grow(&mut self, assets: usize) {
        self.assets.resize(assets, Variance::default());
    }

    /// `sized` is the asset that was held at a size from this model.
    #[inline]
    pub fn observe(&mut self, observation: &Observation, sized: Option<usize>) {
        if let Some(asset) = sized.filter(|&asset| !observation.is_missing(asset))
            && let Some(variance) = self.assets[asset].get()
        {
            let value = observation.context[asset];
            let overshoot = value * value / (variance * self.multiplier) - 1.0;
            self.multiplier =
                (self.multiplier + overshoot / MULTIPLIER_ROUNDS).clamp(MULTIPLIER_RANGE.0, MULTIPLIER_RANGE.1);
        }
        for (asset, (variance, &value)) in self.assets.iter_mut().zip(observation.context).enumerate() {
            let has_bar = !observation.is_missing(asset);
            if has_bar {
                variance.observe(value);
            }
            if variance.returns > 0.0 {
                variance.rounds += 1;
                variance.bars += u64::from(has_bar);
            }
        }
    }
}

impl PositionSizer<'_> {
    /// It is zero until the asset's variance is known.
    pub fn inverse_volatility(&self, asset: usize) -> f64 {
        self.risk_model.std_dev(asset).map_or(0.0, f64::recip)
    }

    /// Returns the fraction of the capital that gives the target volatility, up to the leverage cap.
    pub fn size(&self, asset: usize) -> f64 {
        let annualized = |(variance, bars): (f64, f64)| (variance * self.risk_model.multiplier * bars).sqrt();
        let variance = &self.risk_model.assets[asset];
        let own_bars_per_year = self.bars_per_year.map(|rounds| rounds * variance.share_of_rounds_traded());
        let volatility = variance.get().zip(own_bars_per_year).map_or(UNKNOWN_VOLATILITY, annualized);
        (self.sizing.annual_volatility / volatility).min(self.sizing.max_leverage)
    }

    /// Returns whether a holding is close enough to `size` to be left alone.
    pub fn is_near(&self, held: f64, size: f64) -> bool {
        (held - size).abs() <= NO_TRADE_BUFFER * size
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, mean, running_average};

    #[test]
    fn an_asset_that_trades_a_quarter_of_the_day_is_sized_by_its_own_bars() {
        let mut risk_model = RiskModel::new(2);
        for hour in 0..24 * 200 {
            let (is_closed, value) = (hour % 24 >= 6, if hour % 2 == 0 { 0.01 } else { -0.01 });
            let context = [value, if is_closed { 0.0 } else { value }];
            risk_model.observe(&Observation { missing: &[false, is_closed], ..Observation::of(&context) }, Some(1));
        }
        let sizing = Sizing { annual_volatility: 0.15, max_leverage: 50.0, bars_per_year: None };
        let sizer = PositionSizer { risk_model: &risk_model, sizing, bars_per_year: Some(24.0 * 365.0) };
        assert_close(sizer.size(0), 0.15 / (0.01 * f64::sqrt(24.0 * 365.0)), 1e-9);
        assert_close(sizer.size(1), 0.15 / (0.01 * f64::sqrt(6.0 * 365.0)), 1e-9);
    }

    #[test]
    fn the_size_is_the_target_over_the_volatility_of_the_whole_history() {
        let sizing = Sizing { annual_volatility: 0.15, max_leverage: 50.0, bars_per_year: None };
        let (mut risk_model, mut draw, mut squares, mut multiplier) =
            (RiskModel::new(1), gaussians(2), Vec::new(), 1.0_f64);
        let variance = |squares: &[f64]| mean(VARIANCE_SPANS.map(|span| running_average(squares, 1.0 / span)));
        (0..5).for_each(|_| risk_model.observe(&Observation::of(&[0.0]), Some(0)));
        for round in 0..400 {
            let value = 0.01 * draw() * if round == 200 { 30.0 } else { 1.0 };
            risk_model.observe(&Observation::of(&[value]), Some(0));

            let is_known = |squares: &[f64]| squares.len() as f64 >= FEWEST_RETURNS;
            if is_known(&squares) {
                multiplier += (value * value / (multiplier * variance(&squares)) - 1.0) / MULTIPLIER_ROUNDS;
                multiplier = multiplier.clamp(MULTIPLIER_RANGE.0, MULTIPLIER_RANGE.1);
            }
            squares.push(value * value);
            let volatility =
                if is_known(&squares) { (252.0 * multiplier * variance(&squares)).sqrt() } else { UNKNOWN_VOLATILITY };
            let sizer = PositionSizer { risk_model: &risk_model, sizing, bars_per_year: Some(252.0) };
            assert_close(sizer.size(0), 0.15 / volatility, 1e-10);
        }
    }
}
