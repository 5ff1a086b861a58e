//! Finds the assets and arms that a request names.

use std::fmt;

use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;
use sbetc_session::Settings;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

/// A refusal lists this many names at most.
const MOST_LISTED: usize = 30;

/// An arm's number, or its name: `abstain`, `buy AAPL` or just `AAPL`, `short AAPL`, or a general bandit's own.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = Played)]
pub enum PlayedArm {
    Number(usize),
    Name(String),
}

/// As in `the assets are ["A", "B"]`.
pub fn listed(settings: &Settings) -> String {
    let roster = &settings.roster;
    let names: Vec<&str> = roster.present().take(MOST_LISTED).map(|place| roster.name(place)).collect();
    match roster.present_count() - names.len() {
        0 => format!("the {} are {names:?}", settings.roster_field()),
        more => format!("the {} are {names:?} and {more} more", settings.roster_field()),
    }
}

/// Finds a name even if it has been removed.
pub fn find_any(field: &str, name: &str, settings: &Settings) -> Result<usize, Invalid> {
    let unknown = || Invalid::new(format!("`{field}` names {}, but {}", quoted(name), listed(settings)));
    settings.roster.place_of(name).ok_or_else(unknown)
}

pub fn find_present(field: &str, name: &str, settings: &Settings) -> Result<usize, Invalid> {
    let place = find_any(field, name, settings)?;
    require!(!settings.roster.is_removed(place), "`{field}` names {}, which has been removed", quoted(name));
    Ok(place)
}

/// Returns the places of these names, removed or not, in order and each once.
pub fn find_all(field: &str, names: &[String], settings: &Settings) -> Result<Vec<usize>, Invalid> {
    let mut places = names.iter().map(|name| find_any(field, name, settings)).collect::<Result<Vec<_>, _>>()?;
    places.sort_unstable();
    places.dedup();
    Ok(places)
}

/// Returns the places in order.
pub fn check_unavailable(names: &[String], settings: &Settings) -> Result<Vec<usize>, Invalid> {
    let places = find_all("unavailable", names, settings)?;
    require!(
        settings.is_trading() || settings.roster.present().any(|arm| places.binary_search(&arm).is_err()),
        "`unavailable` names every arm: leave at least one to play"
    );
    Ok(places)
}

impl PlayedArm {
    pub fn check(&self, settings: &Settings) -> Result<usize, Invalid> {
        let arms = settings.game.arms;
        require!(
            !settings.game.portfolio,
            "`played` names one arm, and a portfolio holds many assets: use PUT holdings"
        );
        let arm = match self {
            Self::Number(arm) => *arm,
            Self::Name(name) => arm_named(name, settings).or_else(|| name.parse().ok()).ok_or_else(|| {
                let forms = if settings.is_trading() { "give abstain, buy ASSET or short ASSET; " } else { "" };
                Invalid::new(format!("`played` is {}, which is no arm: {forms}{}", quoted(name), listed(settings)))
            })?,
        };
        require!(arm < arms.count(), "`played` is {arm}, but the arms are 0 to {}", arms.count() - 1);
        Ok(arm)
    }
}

fn arm_named(name: &str, settings: &Settings) -> Option<usize> {
    let (arms, roster) = (settings.game.arms, &settings.roster);
    if !settings.is_trading() {
        return roster.place_of(name);
    }
    let holding = |asset: &str, is_short| arms.holding(roster.place_of(asset)?, is_short);
    holding(name, false).or_else(|| match name.split_once(' ') {
        Some(("buy", asset)) => holding(asset, false),
        Some(("short", asset)) => holding(asset, true),
        _ => arms.abstain().filter(|_| name == "abstain"),
    })
}

/// Written by hand because an untagged enum would not say what was expected.
impl<'de> Deserialize<'de> for PlayedArm {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct ArmVisitor;

        impl Visitor<'_> for ArmVisitor {
            type Value = PlayedArm;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a whole number, 0 or more, or an arm's name")
            }

            fn visit_u64<E: de::Error>(self, number: u64) -> Result<PlayedArm, E> {
                usize::try_from(number).map(PlayedArm::Number).map_err(E::custom)
            }

            fn visit_str<E>(self, name: &str) -> Result<PlayedArm, E> {
                Ok(PlayedArm::Name(name.into()))
            }
        }

        deserializer.deserialize_any(ArmVisitor)
    }
}
