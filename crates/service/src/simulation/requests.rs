//! What a bot, or the clock, may ask of a session.

use std::sync::Arc;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use sbetc_session::LateReward;
use sbetc_store::StoreError;
use sbetc_wire::{BarsRequest, Batch, HoldingsRequest, SessionChange, StepRequest};
use serde_json::{Value, json};

use super::{ASSETS, FIRST_SECOND, ID};
use crate::{Attempt, BarSource, Error, KeyedRequest, Loaded, Reply, Result, Service, Stored};

const UNAVAILABLE: u16 = 503;

#[derive(Debug)]
pub enum Request {
    Step(StepRequest),
    Batch(Batch),
    Bars(BarsRequest),
    Change(SessionChange),
    Holdings(HoldingsRequest),
    Reward(LateReward),
    Rewind {
        to_round: u64,
        from_round: Option<u64>,
    },
    /// The server looks for a round that has waited long enough.
    Deadline,
}

pub fn parsed<T: serde::de::DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

impl Request {
    /// `minute` is the market's clock, and `session` is what the sound service has.
    pub fn draw(rng: &mut ChaCha8Rng, minute: &mut u64, session: &Stored) -> Self {
        let (rounds, assets) = (session.rounds(), session.settings.roster.present_count());
        let time = |minute: u64| FIRST_SECOND + 60 * minute;
        let price = |minute: u64, asset: usize| {
            100.0 + 5.0 * (minute as f64 / 7.0 + asset as f64).sin() + (minute * 7 % 5) as f64 / 4.0
        };
        let step = |minute: u64| json!({"time": time(minute), "prices": (0..assets).map(|asset| price(minute, asset)).collect::<Vec<_>>()});
        let stamp_lag = u64::from(session.pending.schedule_of(&session.settings).bar_interval.is_some());
        let recent_round = rounds.saturating_sub(rng.random_range(0..6));
        *minute += u64::from(rng.random_bool(0.6));
        match rng.random_range(0..32) {
            0..5 => Self::Step(parsed(step(*minute))),
            5..7 => {
                let first = *minute + 1;
                *minute += rng.random_range(1..60);
                Self::Batch(parsed(json!({"steps": (first..=*minute).map(step).collect::<Vec<_>>()})))
            }
            7..15 => {
                let (asset, minute) =
                    (rng.random_range(0..ASSETS.len()), minute.saturating_sub(rng.random_range(0..5) / 4));
                let bar = json!({
                    "asset": ASSETS[asset], "time": time(minute) + stamp_lag * asset as u64, "close": price(minute, asset), "complete": rng.random_bool(0.5),
                    "missed": rng.random_bool(0.2), "played": rng.random_bool(0.1).then_some("abstain"), "funding": 1e-4,
                });
                Self::Bars(BarsRequest::parse(bar.to_string().as_bytes()).unwrap())
            }
            15 => Self::Change(parsed(json!({"cost": f64::from(rng.random_range(0..3)) / 1e3}))),
            16..19 => {
                Self::Reward(LateReward { round: recent_round.max(1), reward: f64::from(rng.random_range(0..2)) / 1e2 })
            }
            19 => Self::Rewind { to_round: recent_round, from_round: rng.random_bool(0.5).then_some(rounds) },
            20 => Self::Change(parsed(json!({"paused": rng.random_bool(0.3)}))),
            21 => Self::Change(parsed(json!({"remove_assets": ["c"], "settle_prices": {"c": 90}}))),
            22..24 => Self::Change(parsed(json!({"add_assets": ["c"]}))),
            24..28 => Self::Deadline,
            28 => Self::Step(StepRequest { time: None, ..parsed(step(*minute)) }),
            29 => Self::Change(parsed(json!({"close_after_seconds": rng.random_bool(0.8).then_some(5)}))),
            _ => {
                let weights = json!({"a": f64::from(rng.random_range(-2..3)) / 4.0, "b": 0.25});
                Self::Holdings(parsed(
                    json!({"weights": weights, "fill_prices": {"a": price(*minute, 0)}, "round": rounds + 1}),
                ))
            }
        }
    }

    /// Without a key, a repeat of these would be carried out again, or could find that its first steps had expired.
    pub fn needs_a_key(&self, do_rounds_expire: bool) -> bool {
        matches!(self, Self::Rewind { from_round: None, .. } | Self::Step(StepRequest { time: None, .. }))
            || (do_rounds_expire && matches!(self, Self::Batch(_)))
    }

    /// Only a session that keeps every round could carry this out.
    pub fn needs_round_before(&self, first_kept_round: Option<u64>) -> bool {
        matches!(*self, Self::Rewind { to_round: round, .. } | Self::Reward(LateReward { round, .. }) if Some(round) < first_kept_round)
    }

    async fn send(&self, service: &Arc<Service>, key: Option<&KeyedRequest>) -> Result<()> {
        fn done<T>(loaded: &Loaded, _: &T) -> Reply {
            Reply { status: 200, location: None, body: format!("{:?}", loaded.session.signal()).into() }
        }
        let keyed = key.map(|key| (key, &done as _));
        match self {
            Self::Step(step) => service.step(ID, step, key.map(|key| (key, &done as _))).await.map(drop),
            Self::Batch(batch) => {
                service.batch(ID, batch, batch.steps.len(), key.map(|key| (key, &done as _))).await.map(drop)
            }
            Self::Bars(bars) => {
                service.take_bars(ID, bars, BarSource::Bot, key.map(|key| (key, &done as _))).await.map(drop)
            }
            Self::Change(change) => service.change(ID, change, keyed).await.map(drop),
            Self::Holdings(holdings) => service.set_holdings(ID, holdings, keyed).await.map(drop),
            Self::Reward(reward) => service.take_reward(ID, *reward, keyed).await.map(drop),
            Self::Rewind { to_round, from_round } => service.rewind(ID, *to_round, *from_round, keyed).await.map(drop),
            Self::Deadline => {
                for (id, _) in service.store().closing_rounds(service.now().millis(), 9).await? {
                    service.close_if_overdue(&id).await?;
                }
                Ok(())
            }
        }
    }

    fn reply_to(&self, outcome: Result<()>) -> Reply {
        let status = match outcome {
            Ok(()) => 200,
            Err(Error::Store(StoreError::Unavailable(_) | StoreError::Repeated)) => UNAVAILABLE,
            Err(error @ (Error::Store(_) | Error::Internal(_) | Error::NoSession | Error::KeyReused)) => {
                panic!("{self:?}: {error}")
            }
            Err(Error::Expired { .. }) => 410,
            Err(_) => 409,
        };
        Reply { status, ..Reply::NO_CONTENT }
    }

    async fn send_with_key(&self, service: &Arc<Service>, key: usize) -> Reply {
        let key = KeyedRequest::new(ID, &key.to_le_bytes(), [0; 32]);
        let attempt = async {
            let reply = self.reply_to(self.send(service, Some(&key)).await);
            match key.committed() {
                None if reply.status == UNAVAILABLE => Attempt::Unsettled(reply),
                committed => Attempt::Settled(committed.cloned().unwrap_or(reply)),
            }
        };
        service
            .once(&key, attempt)
            .await
            .map_or_else(|error| self.reply_to(Err(error)), |answered| answered.into_reply())
    }

    /// As a bot does: again after each 503. Only a keyed write's answer has a body.
    pub async fn send_until_answered(&self, service: &Arc<Service>, key: Option<usize>) -> Reply {
        loop {
            let reply = match key {
                Some(key) => self.send_with_key(service, key).await,
                None => self.reply_to(self.send(service, None).await),
            };
            if reply.status != UNAVAILABLE {
                return reply;
            }
        }
    }
}
