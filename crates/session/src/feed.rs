//! A session's simulated market, with the two baselines playing the same path.

use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_base::time::Time;
use sbetc_market::{Market, Simulator};
use sbetc_policy::{Game, Holding, Observation, Player, PolicyKind, Terms};

use super::{Quotes, Session, Step};

pub const BASELINES: [PolicyKind; 2] = [PolicyKind::Oracle, PolicyKind::Ucb];

#[derive(Clone, Debug)]
pub struct Feed {
    pub market: Arc<Market>,
    pub simulator: Simulator,
    pub baselines: Vec<Player>,
}

impl Feed {
    /// Raise it whenever the simulator's state changes. Archives hold that state too, so the older one must then be converted.
    pub const SIMULATOR_VERSION: u32 = 1;

    pub fn new(market: Arc<Market>, seed: u64, game: &Game, terms: &Terms) -> Result<Self, Invalid> {
        let baseline = |&kind| Player::new(kind, &Self::baseline_game(game), costs_alone(terms), Some(&market));
        let baselines = BASELINES.iter().map(baseline).collect::<Result<_, _>>()?;
        Ok(Self { simulator: Simulator::new(&market, seed, 0), market, baselines })
    }

    /// The baselines are the paper's: the oracle sees the market's features, and neither takes the later options.
    pub fn baseline_game(game: &Game) -> Game {
        Game { standardize: false, reward_wait: 0, fill_delay: 0, portfolio: false, ..*game }
    }

    /// Draws the round unless that has been done. A step from the log or an export finds it still to be drawn.
    fn draw(&mut self, round: u64) -> &Simulator {
        if self.simulator.rounds() < round {
            self.simulator.advance(&self.market);
        }
        &self.simulator
    }

    /// Lets the baselines play the round.
    pub fn close_round(&mut self, round: u64, new_terms: Option<&Terms>) {
        self.draw(round);
        for baseline in &mut self.baselines {
            if let Some(terms) = new_terms {
                baseline.set_terms(costs_alone(terms));
            }
            baseline.follow(&Observation::simulated(&self.simulator), self.simulator.payoffs());
        }
    }

    pub fn baseline_rewards(&self) -> Vec<f64> {
        self.baselines.iter().map(|baseline| baseline.totals().net_reward).collect()
    }

    pub fn heap_bytes(&self) -> usize {
        // Each of the two oracles that a session can have keeps a filter about as large as the market.
        3 * self.market.heap_bytes()
    }
}

impl Session {
    /// Returns the simulated feed's step for the open round. It must be applied before the session is saved.
    pub fn simulated_step(&mut self, time: Option<Time>) -> Result<Step, Invalid> {
        let (round, game) = (self.rounds() + 1, self.settings.game);
        let arm = match game.arms.abstain() {
            Some(_) => Holding::arm_of(&self.broker_in_open_round().account.holdings(), game.arms),
            None => self.signal().decision.arm,
        };
        let simulator = self.feed.as_mut().ok_or_else(|| Invalid::new("the session has no feed"))?.draw(round);
        let reward = (!game.portfolio).then(|| game.arms.payoff(arm, simulator.payoffs()));
        let step = Step::new(time, Quotes::Context(simulator.context().to_vec()), simulator.features().to_vec());
        Ok(Step { reward, ..step })
    }
}

fn costs_alone(terms: &Terms) -> Terms {
    Terms { cost: terms.cost, asset_costs: terms.asset_costs.clone(), ..Terms::default() }
}
