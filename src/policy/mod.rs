//! Policies: each chooses the open round's arm from the rounds before it.

mod adaptive;
mod arms;
mod oracle;
mod sb_etc;
mod ucb;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use adaptive::{Adaptive, Belief};
pub use arms::{Action, Arms, Switching};
pub use oracle::Oracle;
pub use sb_etc::SbEtc;
pub use ucb::Ucb;

/// `explore` while the policy has seen too few rounds for its signal to be worth money.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    Explore,
    Exploit,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Choice {
    pub arm: usize,
    pub phase: Phase,
}

/// Only `learn` sees a round's data and only `learn` changes state, which rules out look-ahead.
pub trait Policy {
    fn choose(&self, switching: &Switching) -> Choice;

    /// Each arm's expected reward in the open round, before costs.
    fn predictions(&self) -> Option<&[f64]>;

    /// The standard deviation of each arm's reward in the open round.
    fn std_devs(&self) -> Option<&[f64]> {
        None
    }

    /// Closes the open round. `reward` is what `played` earned before costs.
    fn learn(&mut self, context: &[f64], played: usize, reward: f64);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum PolicyKind {
    #[default]
    SbEtc,
    Adaptive,
    Ucb,
    Oracle,
}

impl PolicyKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::SbEtc => "sb-etc",
            Self::Adaptive => "adaptive",
            Self::Ucb => "ucb",
            Self::Oracle => "oracle",
        }
    }
}

/// Any policy, in a form that can be stored. Snapshots hold the variant's index: append only.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AnyPolicy {
    SbEtc(SbEtc),
    Adaptive(Box<Adaptive>),
    Ucb(Ucb),
    Oracle(Box<Oracle>),
}

macro_rules! delegate {
    ($any:expr, $policy:ident => $call:expr) => {
        match $any {
            AnyPolicy::SbEtc($policy) => $call,
            AnyPolicy::Adaptive($policy) => $call,
            AnyPolicy::Ucb($policy) => $call,
            AnyPolicy::Oracle($policy) => $call,
        }
    };
}

impl Policy for AnyPolicy {
    fn choose(&self, switching: &Switching) -> Choice {
        delegate!(self, policy => policy.choose(switching))
    }

    fn predictions(&self) -> Option<&[f64]> {
        delegate!(self, policy => policy.predictions())
    }

    fn std_devs(&self) -> Option<&[f64]> {
        delegate!(self, policy => policy.std_devs())
    }

    fn learn(&mut self, context: &[f64], played: usize, reward: f64) {
        delegate!(self, policy => policy.learn(context, played, reward));
    }
}
