//! Pins each learner's saved bytes to its version.

use sbetc_market::{Market, Simulator};
use serde_json::json;

use super::Learner;
use crate::game::{Arms, Game, Observation};

/// Fails unless 300 fixed rounds of `game` leave a state of this version and CRC-32. A game has two context values.
#[track_caller]
pub fn assert_saved_state<L: Learner>(game: &Game, version: u32, checksum: u32) {
    let market = Market::new(serde_json::from_value(json!("paper")).unwrap()).unwrap();
    let (mut learner, mut simulator) = (L::new(game, Some(&market)).unwrap(), Simulator::new(&market, 6, 0));
    for round in 0..300 {
        simulator.advance(&market);
        let (context, arm) = (simulator.context(), round % game.arms.count());
        let features = vec![Some(context[0] - context[1]); game.features];
        learner.learn(&Observation { features: &features, ..Observation::of(context) }, arm, Some(context[arm % 2]));
    }
    let found = (L::STATE_VERSION, crc32fast::hash(&postcard::to_stdvec(&learner).unwrap()));
    assert_eq!(found, (version, checksum), "a changed state needs a new STATE_VERSION before its checksum is recorded");
}

pub fn trading_game() -> Game {
    Game::plain(Arms::trading(2, true), 2)
}
