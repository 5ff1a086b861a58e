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

impl Session {
    fn part_versions(&self) -> Vec<u32> {
        let feed = self.feed.iter().flat_map(|feed| {
            [Feed::SIMULATOR_VERSION].into_iter().chain(feed.baselines.iter().map(Player::state_version))
        });
        [Books::VERSION, self.player.state_version()].into_iter().chain(feed).collect()
    }

    pub fn snapshot(&self) -> postcard::Result<Snapshot> {
        let mut parts = vec![postcard::to_stdvec(&self.books)?, self.player.save()?];
        if let Some(feed) = &self.feed {
            parts.push(postcard::to_stdvec(&feed.simulator)?);
            parts.extend(feed.baselines.iter().map(Player::save).collect::<Result<Vec<_>, _>>()?);
        }
        Ok(Snapshot(
            self.part_versions().into_iter().zip(parts).map(|(version, bytes)| Part { version, bytes }).collect(),
        ))
    }

    /// `snapshot` must come from a session that was created with these settings. If a part has another version the result is a new
    /// session, since the log can rebuild what it held.
    pub fn restore(settings: Settings, snapshot: Option<Snapshot>) -> Result<Self, Invalid> {
        let market = settings.market()?;
        let mut session = Self::new(settings, market.clone())?;
        let is_current = |parts: &Vec<Part>| parts.iter().map(|part| part.version).eq(session.part_versions());
        let Some(parts) = snapshot.map(|snapshot| snapshot.0).filter(is_current) else { return Ok(session) };
        let unreadable = |cause: postcard::Error| Invalid::new(format!("its snapshot: {cause}"));
        session.books = postcard::from_bytes(&parts[0].bytes).map_err(unreadable)?;
        session.show_latest_roster();
        let Settings { policy, game, .. } = **session.settings();
        session.player = Player::restore(policy, &game, market.as_ref(), &parts[1].bytes)?;
        if let Some(feed) = &mut session.feed {
            feed.simulator = postcard::from_bytes(&parts[2].bytes).map_err(unreadable)?;
            for ((baseline, kind), part) in feed.baselines.iter_mut().zip(BASELINES).zip(&parts[3..]) {
                *baseline = Player::restore(kind, &Feed::baseline_game(&game), market.as_ref(), &part.bytes)?;
            }
        }
        Ok(session)
    }
}
