//! A session's state in parts, each with a version of its own, so that a change to one learner spares the others.

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_policy::Player;

use super::books::Books;
use super::feed::{BASELINES, Feed};
use super::{Session, Settings};

#[derive(Debug, PartialEq)]
pub struct Part {
    pub version: u32,
    pub bytes: Vec<u8>,
}

/// The parts are the books, the player, and with a feed its simulator and each baseline.
#[derive(Debug, PartialEq)]
pub struct Snapshot(pub Vec<Part>);

impl Snapshot {
    pub(super) const BOOKS: usize = 0;
    pub(super) const PLAYER: usize = 1;
    pub(super) const SIMULATOR: usize = 2;
    pub(super) const FIRST_BASELINE: usize = 3;

    /// Returns the versions of all that any snapshot may hold. While they stay the same, every snapshot can be read.
    pub fn all_versions() -> impl Iterator<Item = u32> {
        [Books::VERSION, Feed::SIMULATOR_VERSION].into_iter().chain(Player::state_versions())
    }

    fn versions_for(Settings { policy, game, feed, .. }: &Settings) -> impl Iterator<Item = u32> {
        let of_baseline = |kind| Player::state_version_of(kind, &Feed::baseline_game(game));
        let of_feed = feed.as_ref().map(|_| [Feed::SIMULATOR_VERSION].into_iter().chain(BASELINES.map(of_baseline)));
        [Books::VERSION, Player::state_version_of(*policy, game)].into_iter().chain(of_feed.into_iter().flatten())
    }

    /// Says whether this release can read every part, for a session with these settings.
    pub fn is_current(&self, settings: &Settings) -> bool {
        self.0.iter().map(|part| part.version).eq(Self::versions_for(settings))
    }

    /// Returns a part's bytes, unless it has another version.
    pub(super) fn part(&self, place: usize, settings: &Settings) -> Option<&[u8]> {
        let part = self.0.get(place).filter(|part| Some(part.version) == Self::versions_for(settings).nth(place))?;
        Some(&part.bytes)
    }
}

pub(super) fn decode<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, Invalid> {
    postcard::from_bytes(bytes).map_err(|cause| Invalid::new(format!("its snapshot: {cause}")))
}

impl Session {
    pub fn snapshot(&self) -> postcard::Result<Snapshot> {
        let mut parts = vec![postcard::to_stdvec(&self.books)?, self.player.save()?];
        if let Some(feed) = &self.feed {
            parts.push(postcard::to_stdvec(&feed.simulator)?);
            parts.extend(feed.baselines.iter().map(Player::save).collect::<Result<Vec<_>, _>>()?);
        }
        let versions = Snapshot::versions_for(&self.first_settings);
        Ok(Snapshot(versions.zip(parts).map(|(version, bytes)| Part { version, bytes }).collect()))
    }

    /// `snapshot` must come from a session that was created with these settings. If a part has another version the result is a new
    /// session, since the log can rebuild what it held.
    pub fn restore(settings: Settings, snapshot: Option<Snapshot>) -> Result<Self, Invalid> {
        let (market, snapshot) = (settings.market()?, snapshot.filter(|snapshot| snapshot.is_current(&settings)));
        let mut session = Self::new(settings, market.clone())?;
        let Some(Snapshot(parts)) = snapshot else { return Ok(session) };
        session.books = decode(&parts[Snapshot::BOOKS].bytes)?;
        session.show_latest_roster();
        let Settings { policy, game, .. } = **session.settings();
        session.player = Player::restore(policy, &game, market.as_ref(), &parts[Snapshot::PLAYER].bytes)?;
        if let Some(feed) = &mut session.feed {
            feed.simulator = decode(&parts[Snapshot::SIMULATOR].bytes)?;
            let saved = BASELINES.into_iter().zip(&parts[Snapshot::FIRST_BASELINE..]);
            for (baseline, (kind, part)) in feed.baselines.iter_mut().zip(saved) {
                *baseline = Player::restore(kind, &Feed::baseline_game(&game), market.as_ref(), &part.bytes)?;
            }
        }
        Ok(session)
    }
}
