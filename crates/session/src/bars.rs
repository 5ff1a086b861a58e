//! Gathers bars, which come one asset at a time and in any state, into the steps of whole rounds.

use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_policy::Game;

use super::{Alert, Close, Mode, Quotes, Record, Session, Settings, Step};

#[derive(Clone, Debug)]
pub struct Bar {
    pub asset: usize,
    /// It came with this time.
    pub stamp: Time,
    /// This is the time of its round, which is its stamp unless the session has a bar interval.
    pub time: Time,
    pub close: Close,
    /// This has the session's shared features and then the asset's own, or is empty.
    pub features: Vec<Option<f64>>,
    /// The bot really played this arm in the bar's round.
    pub played: Option<usize>,
}

/// These are one request's finished bars of the session's assets.
#[derive(Debug)]
pub struct Bars {
    /// They are in time order.
    pub bars: Vec<Bar>,
    /// This closes the round that they leave waiting.
    pub is_complete: bool,
    /// This is the latest time of a finished bar, even if it was skipped.
    pub last_time: Option<Time>,
    pub mode: Mode,
    /// This is for the rounds that the request closes, or else for the one that it adds bars to.
    pub played: Option<usize>,
    /// The signals after these bars must not enter these assets.
    pub unavailable: Vec<usize>,
    /// These are about the bars and fields that were skipped.
    pub alerts: Vec<Alert>,
}

/// The open round has had these bars so far.
#[derive(Clone, Debug, PartialEq)]
pub struct Waiting {
    pub time: Time,
    pub closes: Vec<Option<Close>>,
    pub features: Vec<Option<f64>>,
    /// It is live from the first live request on, whose sender has acted on the round's signal.
    pub mode: Mode,
    pub played: Option<usize>,
    pub unavailable: Vec<usize>,
    /// Its first bar came at this time on the clock.
    pub opened: Option<Time>,
}

impl Waiting {
    fn blank(time: Time, game: &Game, mode: Mode) -> Self {
        let (closes, features) = (vec![None; game.context_dim], vec![None; game.feature_values()]);
        Self { time, closes, features, mode, played: None, unavailable: Vec::new(), opened: None }
    }

    pub(super) fn add(&mut self, bar: &Bar, game: &Game) {
        self.closes[bar.asset] = Some(bar.close);
        self.played = bar.played.or(self.played);
        bar.placed_features(game).for_each(|(place, value)| self.features[place] = Some(value));
    }

    /// Makes room for the assets that have been added, and drops the bars of those removed. Nothing may be left.
    pub(super) fn fitted_to(mut self, settings: &Settings) -> Option<Self> {
        let (game, roster) = (&settings.game, &settings.roster);
        self.closes.resize(game.context_dim, None);
        self.features.resize(game.feature_values(), None);
        roster.removed().iter().for_each(|&asset| self.closes[asset] = None);
        self.closes.iter().any(Option::is_some).then_some(self)
    }

    fn lacks<'a>(&'a self, settings: &'a Settings) -> impl Iterator<Item = usize> {
        settings.roster.present().filter(|&asset| self.closes[asset].is_none())
    }

    pub(super) fn into_step(self) -> Step {
        let Self { time, closes, features, mode, played, unavailable, .. } = self;
        Step { mode, played, unavailable, ..Step::new(Some(time), Quotes::Closes(closes), features) }
    }
}

impl Bar {
    /// Returns each value that it has, after its place among a step's features.
    fn placed_features(&self, game: &Game) -> impl Iterator<Item = (usize, f64)> {
        let (shared, skipped) = (game.features, self.asset * game.asset_features);
        let place = move |index: usize| if index < shared { index } else { index + skipped };
        self.features.iter().enumerate().filter_map(move |(index, value)| Some((place(index), (*value)?)))
    }

    /// Says what is amiss with a bar whose time has closed, given the record of that time. A repeat is not amiss.
    /// `played` counts as the bar's own if it has none.
    pub fn compare(&self, record: Option<&Record>, played: Option<usize>, settings: &Settings) -> Option<Alert> {
        let Self { asset, time, .. } = *self;
        let recorded = record.and_then(|record| Some((record, (*record.quotes.closes()?.get(asset)?)?)));
        let is_repeat = |record: &Record| {
            let has_played = |played| record.round.as_ref().is_none_or(|round| settings.is_recorded_as(played, round));
            self.placed_features(&settings.game).all(|(place, value)| record.features.get(place) == Some(&Some(value)))
                && self.played.or(played).is_none_or(has_played)
        };
        match recorded {
            None => Some(Alert::LateBar { asset, time }),
            Some((record, close)) if close == self.close && is_repeat(record) => None,
            Some((record, _)) => Some(Alert::RevisedBar { asset, time, round: record.number().unwrap_or(0) }),
        }
    }
}

impl Session {
    pub fn has_closed(&self, time: Time) -> bool {
        Some(time) <= self.latest_time()
    }

    /// Returns the assets that the open round lacks, once it has a bar.
    pub fn waiting_for(&self) -> impl Iterator<Item = usize> {
        self.pending().waiting.iter().flat_map(|waiting| waiting.lacks(&self.settings))
    }

    fn note_mode(&mut self, mode: Mode) {
        if mode == Mode::Live && self.pending().waiting.as_ref().is_some_and(|waiting| waiting.mode != mode) {
            self.edit_pending().waiting.iter_mut().for_each(|waiting| waiting.mode = mode);
        }
    }

    /// Takes some of a request's bars, which share a time that has not closed. Returns the steps that are now due, which
    /// must be applied.
    pub fn gather(&mut self, bars: &[Bar], request: &Bars) -> impl Iterator<Item = Step> + use<> {
        let (time, game) = (bars[0].time, self.settings().game);
        let blank = || Waiting::blank(time, &game, request.mode);
        self.note_mode(request.mode);
        let before = self.pending().waiting.clone();
        let (earlier, mut round, later) = match before.clone() {
            Some(waiting) if waiting.time < time => (Some(waiting), blank(), None),
            Some(waiting) if waiting.time == time => (None, waiting, None),
            later => (None, blank(), later),
        };
        // A retry brings no new bar, so it cannot move `played` on from the round that it closed.
        let has_new_bar = bars.iter().any(|bar| round.closes[bar.asset].is_none());
        let is_only_round = has_new_bar && earlier.is_none() && request.bars[0].time == time;
        bars.iter().for_each(|bar| round.add(bar, &game));
        round.unavailable = union(&round.unavailable, &request.unavailable);
        let is_due = later.is_some() || round.lacks(&self.settings).next().is_none();
        if (is_due || request.is_complete || is_only_round) && bars.iter().all(|bar| bar.played.is_none()) {
            round.played = request.played.or(round.played);
        }
        let earlier = earlier.map(|earlier| Waiting { played: earlier.played.or(request.played), ..earlier });
        let (due, waiting) = if is_due { (Some(round), later) } else { (None, Some(round)) };
        if waiting != before {
            self.edit_pending().waiting = waiting;
        }
        earlier.into_iter().chain(due).map(Waiting::into_step)
    }

    /// Gives up on the bars still to come for the open round, unless it is later than the request's.
    pub fn complete(&mut self, request: &Bars) -> Option<Step> {
        // A retry must not close a round that has opened since.
        self.pending().waiting.as_ref().filter(|waiting| request.last_time.is_none_or(|time| waiting.time <= time))?;
        self.note_mode(request.mode);
        let step = self.edit_pending().waiting.take()?.into_step();
        let unavailable = union(&step.unavailable, &request.unavailable);
        let played = if request.bars.is_empty() { request.played.or(step.played) } else { step.played };
        Some(Step { played, unavailable, ..step })
    }

    /// Returns the open round's step if all the assets that it lacked have been removed. It must be applied.
    pub fn take_full_round(&mut self, now: Time) -> Option<Step> {
        self.pending().waiting.as_ref().filter(|_| self.waiting_for().next().is_none())?;
        self.take_waiting_round(now)
    }
}

fn union(one: &[usize], other: &[usize]) -> Vec<usize> {
    let mut all = [one, other].concat();
    all.sort_unstable();
    all.dedup();
    all
}
