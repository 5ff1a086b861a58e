//! What each column of a sample holds.

use core::ops::Range;

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{
    AVERAGE_SHARE, CONTEXT_SHARE, FEATURE_SHARE, FEEDBACK_SHARE, FORECAST_LAGS, MOST_AVERAGED, MOST_FORECAST_CONTEXT,
    MOST_LAGGED_FEATURES, MOST_LAGGED_VALUES, MOST_LAGS, MOST_SEPARATE_ARMS, OWN_SHARE, RESIDUAL_LAGS,
    SAME_ROUND_SHARE,
};
use crate::game::Game;

/// A residual is a reward less its forecast. A lag of 1 is the round just closed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Source {
    Context {
        lag: usize,
    },
    ContextAverage,
    Features {
        lag: usize,
    },
    FeatureAverage,
    /// Each arm has a column, which is zero unless it was played.
    Residuals {
        lag: usize,
    },
    ResidualAverage,
    /// Each arm has a column. Feeding its forecasts back carries older rewards forward, as a Kalman filter does.
    Forecasts {
        lag: usize,
    },
    OwnResidual,
    OwnForecast,
    /// This is the arm's average over its last few dozen rewards.
    OwnLevel,
    /// This is the context that came with the reward. A forecast stands in for it until then.
    SameRound,
}

impl Source {
    /// Returns the share of the target's variance that the whole group is expected to explain, before any data.
    fn prior_share(self) -> f64 {
        let inverse_square = |lag: usize| 1.0 / (lag * lag) as f64;
        match self {
            Self::Context { lag } => CONTEXT_SHARE * inverse_square(lag),
            Self::Features { lag } => FEATURE_SHARE * inverse_square(lag * lag),
            Self::Residuals { lag } | Self::Forecasts { lag } => FEEDBACK_SHARE * inverse_square(lag),
            Self::SameRound => SAME_ROUND_SHARE,
            Self::OwnResidual | Self::OwnForecast | Self::OwnLevel => OWN_SHARE,
            Self::ContextAverage | Self::FeatureAverage | Self::ResidualAverage => AVERAGE_SHARE,
        }
    }

    pub fn is_context(self) -> bool {
        matches!(self, Self::Context { .. } | Self::ContextAverage | Self::SameRound)
    }

    pub fn is_feature(self) -> bool {
        matches!(self, Self::Features { .. } | Self::FeatureAverage)
    }

    /// Returns whether it moves with the rewards' offset, which a residual does not.
    pub fn is_reward_level(self) -> bool {
        matches!(self, Self::Forecasts { .. } | Self::OwnForecast | Self::OwnLevel)
    }
}

/// The columns of a group share a prior.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub source: Source,
    pub columns: Range<usize>,
}

impl Group {
    /// Returns the prior variance with which each of its standardized coefficients starts.
    pub fn first_prior(&self) -> f64 {
        self.source.prior_share() / self.columns.len() as f64
    }
}

/// A sample has the columns that all arms share, then the arm's own, then the round's context, and last its reward.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub groups: Vec<Group>,
    /// This many columns are the same for all arms.
    pub shared: usize,
    /// This many columns are known before the round.
    pub known: usize,
    /// This is the reward's column.
    pub reward: usize,
}

impl Layout {
    pub fn of(game: &Game) -> Self {
        let (contexts, features, arms) = (game.context_dim, game.features, game.arms.count());
        let up_to = |limit: usize, count: usize| if count <= limit { count } else { 0 };
        let separate = up_to(MOST_SEPARATE_ARMS, arms);
        let mut layout = Self { groups: Vec::new(), shared: 0, known: 0, reward: 0 };
        for lag in 1..=(MOST_LAGGED_VALUES / contexts.max(1)).clamp(1, MOST_LAGS) {
            layout.push(Source::Context { lag }, contexts);
        }
        layout.push(Source::ContextAverage, up_to(MOST_AVERAGED, contexts));
        layout.push(Source::Features { lag: 1 }, features);
        layout.push(Source::Features { lag: 2 }, up_to(MOST_LAGGED_FEATURES, features));
        layout.push(Source::FeatureAverage, up_to(MOST_AVERAGED, features));
        (1..=RESIDUAL_LAGS).for_each(|lag| layout.push(Source::Residuals { lag }, separate.max(1)));
        layout.push(Source::ResidualAverage, separate.max(1));
        (1..=FORECAST_LAGS).for_each(|lag| layout.push(Source::Forecasts { lag }, separate));
        layout.shared = layout.reward;
        [Source::OwnResidual, Source::OwnForecast, Source::OwnLevel].into_iter().for_each(|own| layout.push(own, 1));
        layout.known = layout.reward;
        layout.push(Source::SameRound, up_to(MOST_FORECAST_CONTEXT, contexts));
        layout
    }

    fn push(&mut self, source: Source, width: usize) {
        if width > 0 {
            self.groups.push(Group { source, columns: self.reward..self.reward + width });
            self.reward += width;
        }
    }

    /// Returns the column of `grown`, the layout with more arms, that takes over each of these, if any does.
    /// Once the arms share a column of residuals, it takes the sum of theirs.
    pub fn places_in(&self, grown: &Self) -> Vec<Option<usize>> {
        let of_group = |group: &Group| {
            let heir = grown.groups.iter().find(|heir| heir.source == group.source).map(|heir| &heir.columns);
            (0..group.columns.len())
                .map(move |member| heir.map(|columns| columns.start + member.min(columns.len() - 1)))
        };
        self.groups.iter().flat_map(of_group).chain([Some(grown.reward)]).collect()
    }

    pub fn columns(&self) -> usize {
        self.reward + 1
    }

    pub fn same_round(&self) -> Range<usize> {
        self.known..self.reward
    }

    /// Returns the number of inputs of the direct predictor, and then of the one via the context, if there is one.
    pub fn predictor_widths(&self) -> impl Iterator<Item = usize> {
        core::iter::once(self.known).chain((self.reward > self.known).then_some(self.reward))
    }

    /// Returns the groups within the first `columns` columns.
    pub fn groups_within(&self, columns: usize) -> impl Iterator<Item = &Group> {
        self.groups.iter().take_while(move |group| group.columns.end <= columns)
    }
}

/// Returns `columns` values, each the sum of the old ones that `places` sends to it.
pub fn moved(values: &[f64], places: &[Option<usize>], columns: usize) -> Vec<f64> {
    let mut moved = vec![0.0; columns];
    for (value, place) in values.iter().zip(places) {
        if let Some(place) = *place {
            moved[place] += value;
        }
    }
    moved
}
