//! What each arm holds, earns and costs to reach.

use sbetc_market::Market;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Arms {
    /// The arms buy each of the `first_assets`, short each of them if `short`, and abstain. The arms of assets that were
    /// added later follow, so that no number changes its meaning. `assets` counts them all, with any that were removed.
    Trading { assets: usize, first_assets: usize, short: bool },
    /// This is the paper's general bandit, whose rewards cannot be read off the context.
    General { count: usize },
}

/// An action is the position to hold through the coming round.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Buy,
    Short,
    Abstain,
}

impl Action {
    pub fn name(self) -> &'static str {
        match self {
            Self::Buy => "buy",
            Self::Short => "short",
            Self::Abstain => "abstain",
        }
    }
}

impl Arms {
    pub const fn trading(assets: usize, short: bool) -> Self {
        Self::Trading { assets, first_assets: assets, short }
    }

    pub fn of(market: &Market, short: bool) -> Self {
        let trading = Self::trading(market.assets().len(), short);
        market.arm_names().map_or(trading, |names| Self::General { count: names.len() })
    }

    /// A general bandit has none.
    pub fn assets(self) -> usize {
        match self {
            Self::Trading { assets, .. } => assets,
            Self::General { .. } => 0,
        }
    }

    pub fn count(self) -> usize {
        match self {
            Self::Trading { assets, short, .. } => assets * (1 + usize::from(short)) + 1,
            Self::General { count } => count,
        }
    }

    pub fn abstain(self) -> Option<usize> {
        match self {
            Self::Trading { first_assets, short, .. } => Some(first_assets * (1 + usize::from(short))),
            Self::General { .. } => None,
        }
    }

    pub fn allows_shorts(self) -> bool {
        matches!(self, Self::Trading { short: true, .. })
    }

    /// Returns the arm that holds an asset, long or short.
    pub fn holding(self, asset: usize, is_short: bool) -> Option<usize> {
        let Self::Trading { first_assets, short, .. } = self else { return None };
        let (sides, side) = (1 + usize::from(short), usize::from(is_short));
        (side < sides).then_some(if asset < first_assets {
            side * first_assets + asset
        } else {
            asset * sides + 1 + side
        })
    }

    /// Returns the asset that an arm holds, and +1 for long or −1 for short.
    #[inline]
    pub fn exposure(self, arm: usize) -> Option<(usize, f64)> {
        let Self::Trading { first_assets, short, .. } = self else { return None };
        let abstain = first_assets * (1 + usize::from(short));
        match arm {
            _ if arm < first_assets => Some((arm, 1.0)),
            _ if arm < abstain => Some((arm - first_assets, -1.0)),
            _ if arm == abstain || arm >= self.count() => None,
            _ if short => Some(((arm - 1) / 2, if arm % 2 == 1 { 1.0 } else { -1.0 })),
            _ => Some((arm - 1, 1.0)),
        }
    }

    pub fn is_short(self, arm: usize) -> bool {
        self.exposure(arm).is_some_and(|(_, sign)| sign < 0.0)
    }

    /// The arms of a general bandit have none.
    pub fn action(self, arm: usize) -> Option<Action> {
        match self.exposure(arm) {
            Some((_, sign)) => Some(if sign > 0.0 { Action::Buy } else { Action::Short }),
            None => self.abstain().map(|_| Action::Abstain),
        }
    }

    /// Returns what a trading arm earns when the assets return `returns`.
    #[inline]
    pub fn earnings(self, arm: usize, returns: &[f64]) -> f64 {
        // Adding zero turns the −0 of a flat short into 0.
        self.exposure(arm).map_or(0.0, |(asset, sign)| sign * returns[asset] + 0.0)
    }

    /// Returns an arm's reward. A market has a payoff for each asset in trading, and otherwise one for each arm.
    #[inline]
    pub fn payoff(self, arm: usize, payoffs: &[f64]) -> f64 {
        match self {
            Self::Trading { .. } => self.earnings(arm, payoffs),
            Self::General { .. } => payoffs[arm],
        }
    }

    /// Counts the trades needed to get to `arm`, where leaving a position is one side and entering one is another.
    /// `held` is the arm played last, or `None` before the first round.
    pub fn sides(self, held: Option<usize>, arm: usize) -> u8 {
        if held == Some(arm) {
            return 0;
        }
        let invested = |arm: usize| Some(arm) != self.abstain();
        u8::from(held.is_some_and(invested)) + u8::from(invested(arm))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG_SHORT: Arms = Arms::trading(2, true);

    #[test]
    fn arms_are_buys_then_shorts_then_abstain() {
        let earnings: Vec<f64> = (0..LONG_SHORT.count()).map(|arm| LONG_SHORT.earnings(arm, &[1.0, -2.0])).collect();
        assert_eq!(earnings, [1.0, -2.0, -1.0, 2.0, 0.0]);
    }

    #[test]
    fn the_arms_of_added_assets_follow_the_others() {
        for (short, expected) in
            [(true, &[1.0, 2.0, -1.0, -2.0, 0.0, 3.0, -3.0, 4.0, -4.0][..]), (false, &[1.0, 2.0, 0.0, 3.0, 4.0])]
        {
            let arms = Arms::Trading { assets: 4, first_assets: 2, short };
            let earnings: Vec<f64> = (0..arms.count()).map(|arm| arms.earnings(arm, &[1.0, 2.0, 3.0, 4.0])).collect();
            assert_eq!(earnings, expected);
            for arm in 0..arms.count() {
                let again = arms.exposure(arm).and_then(|(asset, sign)| arms.holding(asset, sign < 0.0));
                assert_eq!(again.or(arms.abstain()), Some(arm));
            }
        }
    }

    #[test]
    fn one_side_to_enter_or_leave_two_to_switch() {
        for (held, arm, sides) in
            [(None, 4, 0), (None, 0, 1), (Some(4), 2, 1), (Some(0), 4, 1), (Some(0), 2, 2), (Some(1), 1, 0)]
        {
            assert_eq!(LONG_SHORT.sides(held, arm), sides, "{held:?} to {arm}");
        }
    }
}
