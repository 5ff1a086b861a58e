//! Several services on one faulty store, against one service on a sound one. A seed replays a run exactly:
//! `SBETC_SIMULATION_SEED=7 cargo test simulation`.

mod faulty_store;

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sbetc_session::{LateReward, LogOffset, Pending, Record, Snapshot};
use sbetc_store::{self as store, Store, StoreError, StoreOptions};
use sbetc_wire::{BarsRequest, Batch, HoldingsRequest, SessionChange, StepRequest};
use serde_json::{Value, json};

use super::{Error, Result, Service, Stored};
use faulty_store::FaultyStore;

const ID: &str = "s";
const ASSETS: [&str; 3] = ["a", "b", "c"];
const CACHE_BYTES: usize = 1 << 20;
const SEEDS: u64 = 30;
const REQUESTS: usize = 250;

#[derive(Debug)]
enum Request {
    Step(StepRequest),
    Batch(Batch),
    Bars(BarsRequest),
    Change(SessionChange),
    Holdings(HoldingsRequest),
    Reward(LateReward),
    Rewind { to_round: u64, from_round: u64 },
}

fn parsed<T: serde::de::DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

impl Request {
    /// `minute` is the market's clock, and `session` is what the sound service has.
    fn draw(rng: &mut ChaCha8Rng, minute: &mut u64, session: &Stored) -> Self {
        let (rounds, assets) = (session.rounds(), session.settings.roster.present_count());
        let time = |minute: u64| 1_700_000_000 + 60 * minute;
        let price = |minute: u64, asset: usize| {
            100.0 + 5.0 * (minute as f64 / 7.0 + asset as f64).sin() + (minute * 7 % 5) as f64 / 4.0
        };
        let step = |minute: u64| json!({"time": time(minute), "prices": (0..assets).map(|asset| price(minute, asset)).collect::<Vec<_>>()});
        let recent_round = rounds.saturating_sub(rng.random_range(0..6));
        *minute += u64::from(rng.random_bool(0.6));
        match rng.random_range(0..26) {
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
                    "asset": ASSETS[asset], "time": time(minute), "close": price(minute, asset), "complete": rng.random_bool(0.5),
                    "missed": rng.random_bool(0.2), "played": rng.random_bool(0.1).then_some("abstain"), "funding": 1e-4,
                });
                Self::Bars(BarsRequest::parse(bar.to_string().as_bytes()).unwrap())
            }
            15 => Self::Change(parsed(json!({"cost": f64::from(rng.random_range(0..3)) / 1e3}))),
            16..19 => {
                Self::Reward(LateReward { round: recent_round.max(1), reward: f64::from(rng.random_range(0..2)) / 1e2 })
            }
            19 => Self::Rewind { to_round: recent_round, from_round: rounds },
            20 => Self::Change(parsed(json!({"paused": rng.random_bool(0.3)}))),
            21 => Self::Change(parsed(json!({"remove_assets": ["c"], "settle_prices": {"c": 90}}))),
            22..24 => Self::Change(parsed(json!({"add_assets": ["c"]}))),
            _ => {
                let weights = json!({"a": f64::from(rng.random_range(-2..3)) / 4.0, "b": 0.25});
                Self::Holdings(parsed(
                    json!({"weights": weights, "fill_prices": {"a": price(*minute, 0)}, "round": rounds + 1}),
                ))
            }
        }
    }

    async fn send(&self, service: &Arc<Service>) -> Result<()> {
        match self {
            Self::Step(step) => service.step(ID, step).await.map(drop),
            Self::Batch(batch) => service.batch(ID, batch, batch.steps.len()).await.map(drop),
            Self::Bars(bars) => service.take_bars(ID, bars, bars.count()).await.map(drop),
            Self::Change(change) => service.change(ID, change).await.map(drop),
            Self::Holdings(holdings) => service.set_holdings(ID, holdings).await.map(drop),
            Self::Reward(reward) => service.take_reward(ID, *reward).await.map(drop),
            Self::Rewind { to_round, from_round } => service.rewind(ID, *to_round, Some(*from_round)).await.map(drop),
        }
    }

    /// As a bot does: again after each 503. Returns whether it was accepted.
    async fn send_until_answered(&self, service: &Arc<Service>) -> bool {
        loop {
            match self.send(service).await {
                Err(Error::Store(StoreError::Unavailable(_))) => {}
                Err(error @ (Error::Store(_) | Error::Internal(_) | Error::NoSession)) => panic!("{self:?}: {error}"),
                answer => return answer.is_ok(),
            }
        }
    }
}

async fn state(service: &Arc<Service>) -> (Snapshot, Pending) {
    let session = &service.open(ID).await.unwrap().session;
    (session.snapshot().unwrap(), session.pending().clone())
}

async fn log(service: &Service) -> Vec<Record> {
    let (mut reader, mut records) =
        (service.reader(&service.stored(ID).await.unwrap(), LogOffset::default()), Vec::new());
    while let Some(record) = reader.next().await.unwrap() {
        records.push(record);
    }
    records
}

async fn empty_store() -> Arc<dyn Store> {
    store::open("memory", StoreOptions { max_sessions: 1, max_queued_writes: 1, check_on_open: false, pool_size: None })
        .await
        .unwrap()
}

/// Returns the faults that it met.
async fn simulate(seed: u64) -> usize {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let store = FaultyStore::new(empty_store().await, seed);
    let start = || Service::new(Arc::clone(&store) as Arc<dyn Store>, CACHE_BYTES);
    let (sound, mut replicas) = (Service::new(empty_store().await, CACHE_BYTES), [start(), start(), start()]);
    let policy = ["sb-etc", "adaptive", "ucb"][seed as usize % 3];
    for service in [&sound, &replicas[0]] {
        let settings = json!({"id": ID, "assets": ASSETS[..2], "policy": policy, "window": 2, "short": true, "reward_wait": 3 * (seed % 2), "fill_delay": seed % 5 / 3, "portfolio": (seed % 12 == 4).then(|| json!({}))});
        service.create(parsed(settings)).await.unwrap();
    }
    let (mut minute, mut usual) = (0, 0);
    for number in 0..REQUESTS {
        let request = Request::draw(&mut rng, &mut minute, &sound.stored(ID).await.unwrap());
        let is_accepted = request.send_until_answered(&sound).await;
        // A bot mostly keeps to one replica, which then stops reading before it writes.
        let other = rng.random_range(0..replicas.len());
        match rng.random_range(0..20) {
            0 => replicas[other] = start(),
            1..3 => usual = other,
            _ => {}
        }
        let rival = async {
            if rng.random_bool(0.2) { request.send_until_answered(&replicas[other]).await } else { is_accepted }
        };
        let answers = tokio::join!(biased; request.send_until_answered(&replicas[usual]), rival);
        assert_eq!(answers, (is_accepted, is_accepted), "seed {seed}, request {number}: {request:?}");
        if rng.random_bool(0.2) {
            assert!(state(&replicas[other]).await == state(&sound).await, "seed {seed}, request {number}: {request:?}");
        }
    }
    assert!(state(&start()).await == state(&sound).await, "seed {seed}");
    assert_eq!(log(&replicas[0]).await, log(&sound).await, "seed {seed}");
    store.faults()
}

#[tokio::test]
async fn replicas_on_a_faulty_store_end_where_one_sound_service_does() {
    let chosen = std::env::var("SBETC_SIMULATION_SEED").ok().map(|seed| seed.parse::<u64>().unwrap());
    for seed in chosen.map_or(0..SEEDS, |seed| seed..seed + 1) {
        assert!(simulate(seed).await > 0, "seed {seed} met no fault");
    }
}
