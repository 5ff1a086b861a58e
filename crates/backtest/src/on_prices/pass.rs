//! Plays the prices through a real session.

use std::collections::VecDeque;

use sbetc_base::input::Invalid;
use sbetc_policy::{Game, Holding, Order, PolicyKind, Target};
use sbetc_prices::Panel;
use sbetc_session::{Quotes, Record, Roster, Schedule, Session, Settings, Step};

use super::{PriceBacktest, ratio};
use crate::Progress;
use crate::endings::Ending;
use crate::fills::closes_at;

/// This is a session after its last round, with what it advised and played.
pub struct Pass {
    pub session: Session,
    pub played: Vec<PlayedRound>,
    pub advice: Advice,
    pub forecast_error_ratio: Vec<Option<f64>>,
}

/// In a portfolio, the arm and the size are the largest position's.
#[derive(Clone, Copy, Debug)]
pub struct PlayedRound {
    pub arm: usize,
    pub size: f64,
    /// These two are as the session's totals count them.
    pub reward: f64,
    pub cost: f64,
}

/// These are the targets given at each bar's close, end to end.
#[derive(Default)]
pub struct Advice {
    weights: Vec<Holding>,
    orders: Vec<Order>,
    /// Each bar's weights and orders end here.
    ends: Vec<(usize, usize)>,
}

impl Advice {
    fn push(&mut self, target: &Target) {
        self.weights.extend(&target.weights);
        self.orders.extend(&target.orders);
        self.ends.push((self.weights.len(), self.orders.len()));
    }

    fn start_of(&self, bar: usize) -> (usize, usize) {
        bar.checked_sub(1).map_or((0, 0), |before| self.ends[before])
    }

    pub fn weights(&self, bar: usize) -> &[Holding] {
        &self.weights[self.start_of(bar).0..self.ends[bar].0]
    }

    pub fn orders(&self, bar: usize) -> &[Order] {
        &self.orders[self.start_of(bar).1..self.ends[bar].1]
    }
}

impl PlayedRound {
    fn of(record: &Record, game: &Game) -> Option<Self> {
        let round = record.round.as_ref()?;
        let held_size = || Holding::largest(&record.held(game.arms)).map_or(0.0, |largest| largest.weight.abs());
        let size =
            if round.played == round.advised.arm && game.fill_delay == 0 { round.advised.size } else { held_size() };
        Some(Self { arm: round.played, size, reward: round.reward.unwrap_or(0.0), cost: round.cost })
    }
}

impl PriceBacktest {
    /// `game` has all of the files' features, or none.
    pub(super) fn settings(&self, policy: PolicyKind, game: Game) -> Settings {
        Settings {
            id: String::new(),
            roster: Roster::of(self.panel.assets.clone()),
            feature_names: self.panel.feature_names[..game.features].to_vec(),
            asset_feature_names: self.panel.asset_feature_names[..game.asset_features].to_vec(),
            policy,
            game,
            terms: self.options.terms.clone(),
            schedule: Schedule { bar_interval: self.panel.bar_interval, ..Schedule::default() },
            feed: None,
        }
    }

    /// Returns `Ok(None)` if cancelled.
    pub(super) fn play(
        &self,
        policy: PolicyKind,
        game: Game,
        endings: &[Ending],
        progress: &Progress,
    ) -> Result<Option<Pass>, Invalid> {
        let panel @ Panel { assets, times, .. } = &*self.panel;
        let (mut session, mut advice) = (Session::new(self.settings(policy, game), None)?, Advice::default());
        let mut played = Vec::with_capacity(times.len());
        let (mut errors, mut forecasts) = (vec![(0.0, 0.0); assets.len()], VecDeque::new());
        for (bar, &time) in times.iter().enumerate() {
            follow_endings(&mut session, endings, bar)?;
            let features = match game.feature_values() {
                0 => Vec::new(),
                _ => [panel.features_at(bar), panel.asset_features_at(bar)].concat(),
            };
            let record = session.apply(Step::new(Some(time), Quotes::Closes(closes_at(panel, bar)), features))?;
            advice.push(&record.next.target);
            played.extend(PlayedRound::of(&record, &game));
            forecasts.push_back(record.next.predictions);
            let Some(round) = record.round else { continue };
            // A forecast is of the first round that its order is held through.
            let means = if bar > game.fill_delay { forecasts.pop_front().flatten() } else { None };
            for (asset, ((error, of_zero), value)) in errors.iter_mut().zip(&round.context).enumerate() {
                *error += (value - means.as_ref().map_or(0.0, |means: &Vec<f64>| means[asset])).powi(2);
                *of_zero += value.powi(2);
            }
            if progress.after_round(bar as u64, times.len() as u64 - 1).is_none() {
                return Ok(None);
            }
        }
        let forecast_error_ratio = errors.into_iter().map(|(error, of_zero)| ratio(error, of_zero)).collect();
        Ok(Some(Pass { session, played, advice, forecast_error_ratio }))
    }
}

/// Does what a trader would before `bar`: removes the assets that have just been given up, and adds those that are back.
fn follow_endings(session: &mut Session, endings: &[Ending], bar: usize) -> Result<(), Invalid> {
    if !endings.iter().any(|ending| ending.settled_at + 1 == bar || ending.resumed_at == Some(bar)) {
        return Ok(());
    }
    let is_gone = |ending: &&Ending| ending.settled_at < bar && !ending.has_resumed_by(bar);
    let removed = endings.iter().filter(is_gone).map(|ending| ending.asset).collect();
    session.set_roster(Roster::new(session.settings().assets().to_vec(), removed))?;
    session.settle(Ending::assets_settled_at(endings, bar - 1), Vec::new())
}
