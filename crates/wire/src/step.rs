//! Steps and late rewards, as a bot sends them.

use sbetc_base::input::json::{not_null, objects};
use sbetc_base::input::{Invalid, check_magnitude, require};
use sbetc_base::time::Time;
use sbetc_session::{Claim, Close, Input, LateReward, Mode, Quotes, Settings, Step};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::entries::check_addressee;
use super::names::{PlayedArm, check_unavailable};
use super::numbers::{AssetFeatures, Features, Values, check_price};
use super::schemas::time_schema;

/// Closes the open round. Give `context` or `prices`; `round` or `time` makes it safe to retry.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Step, examples(json!({"round": 1, "context": [0.42, -0.1]})))]
pub struct StepRequest {
    /// For `POST /v1/steps`: the session's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
    /// The round that this step closes; 0 for the first `prices`.
    #[serde(deserialize_with = "not_null", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub round: Option<u64>,
    #[serde(deserialize_with = "not_null", skip_serializing_if = "Option::is_none")]
    #[schema(schema_with = time_schema)]
    pub time: Option<Time>,
    /// The round's price changes, as log returns.
    #[serde(deserialize_with = "not_null", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub context: Option<Values>,
    /// Closing prices. The first only sets the base and closes no round.
    #[serde(deserialize_with = "not_null", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub prices: Option<Values>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub features: Option<Features>,
    /// Each of the session's `asset_features`, with its value for each asset. A value stands until it is given again.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, BTreeMap<String, Option<f64>>>>)]
    pub asset_features: Option<AssetFeatures>,
    /// What the played arm earned before costs. Left out, it comes late with `reward_wait`, and else from the context.
    #[serde(deserialize_with = "not_null", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub reward: Option<f64>,
    /// The arm really played, if the bot did not follow the signal.
    #[serde(deserialize_with = "not_null", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub played: Option<PlayedArm>,
    /// Assets or arms that the next signal must not enter.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unavailable: Vec<String>,
}

impl StepRequest {
    pub fn quotes(&self, settings: &Settings) -> Result<Quotes, Invalid> {
        match (&self.context, &self.prices) {
            (Some(context), None) => check_context(
                context.in_order("context", settings)?.into_iter().map(Option::unwrap_or_default).collect(),
            ),
            (None, Some(prices)) => {
                require!(settings.is_trading(), "`prices` need a session with assets: send `context` instead");
                let prices = prices.in_order("prices", settings)?;
                for (index, &price) in prices.iter().flatten().enumerate() {
                    check_price(format_args!("prices[{index}]"), price)?;
                }
                Ok(Quotes::Closes(prices.into_iter().map(|price| price.map(Close::at)).collect()))
            }
            (Some(_), Some(_)) => Err(Invalid::new("give `context` or `prices`, not both").about("prices")),
            (None, None) if settings.game.context_dim == 0 => Ok(Quotes::Context(Vec::new())),
            (None, None) => Err(Invalid::new("`context` is missing: give the round's context, or its `prices`")),
        }
    }

    /// Checks all but the quotes.
    pub fn check_with(
        &self,
        quotes: Quotes,
        settings: &Settings,
        mode: Mode,
        received: Option<Time>,
    ) -> Result<Step, Invalid> {
        check_addressee(self.session.as_deref(), settings)?;
        match self.reward {
            Some(reward) => check_magnitude("reward", reward)?,
            None => require!(
                settings.is_trading() || (settings.game.reward_wait > 0 && mode != Mode::WarmUp),
                "`reward` is missing: a general bandit cannot derive it from the context, and waits for none without `reward_wait`"
            ),
        }
        require!(
            mode != Mode::Missed || settings.is_trading(),
            "`missed` needs assets: a general bandit holds nothing"
        );
        Ok(Step {
            claim: self.round.map(|round| if round == 0 { Claim::BasePrices } else { Claim::Round(round) }),
            time: self.time,
            quotes,
            features: Features::check_for_step(self.features.as_ref(), self.asset_features.as_ref(), settings)?,
            reward: self.reward,
            played: self.played.as_ref().map(|played| played.check(settings)).transpose()?,
            played_size: None,
            unavailable: check_unavailable(&self.unavailable, settings)?,
            mode,
            is_late: false,
            received,
        })
    }
}

pub fn check_context(context: Vec<f64>) -> Result<Quotes, Invalid> {
    for (index, &value) in context.iter().enumerate() {
        check_magnitude(format_args!("context[{index}]"), value)?;
    }
    Ok(Quotes::Context(context))
}

impl Input<Step> for StepRequest {
    fn check(&self, settings: &Settings) -> Result<Step, Invalid> {
        self.check_with(self.quotes(settings)?, settings, Mode::Live, self.time.map(|_| super::now()))
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Batch {
    #[serde(deserialize_with = "objects")]
    pub steps: Vec<StepRequest>,
    /// Learns the steps as history and stays flat, with no costs, totals or evidence.
    #[serde(default)]
    pub warm_up: bool,
    /// The bot was away for these steps, so its holdings stayed as they were through them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub missed: bool,
}

pub fn mode_of(warm_up: bool, missed: bool) -> Result<Mode, Invalid> {
    match (warm_up, missed) {
        (true, true) => Err(Invalid::new("`missed` does not go with `warm_up`, which holds nothing: give one")),
        (true, false) => Ok(Mode::WarmUp),
        (false, true) => Ok(Mode::Missed),
        (false, false) => Ok(Mode::Live),
    }
}

impl Input<Vec<Step>> for Batch {
    fn check(&self, settings: &Settings) -> Result<Vec<Step>, Invalid> {
        let (mode, now) = (mode_of(self.warm_up, self.missed)?, Some(super::now()));
        let check = |(index, step): (usize, &StepRequest)| {
            let checked = step.quotes(settings).and_then(|quotes| step.check_with(quotes, settings, mode, now));
            checked.map_err(|cause| cause.within(format_args!("steps[{index}]")))
        };
        self.steps.iter().enumerate().map(check).collect()
    }
}

/// What a closed round earned before costs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = LateReward)]
pub struct RewardRequest {
    pub round: u64,
    pub reward: f64,
}

impl RewardRequest {
    pub fn all(rewards: &[LateReward]) -> Vec<Self> {
        rewards.iter().map(|&LateReward { round, reward }| Self { round, reward }).collect()
    }

    pub fn check(self) -> Result<LateReward, Invalid> {
        require!(self.round >= 1, "`round` is 0: rounds count from 1");
        check_magnitude("reward", self.reward).map(|()| LateReward { round: self.round, reward: self.reward })
    }
}
