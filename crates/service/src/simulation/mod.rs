//! Several services on one faulty store, against one service on a sound one. A seed replays a run exactly:
//! `SBETC_SIMULATION_SEED=7 cargo test simulation`.
//!
//! With most seeds the old rounds of the several expire, while the one keeps them all.

mod faulty_store;
mod requests;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sbetc_base::time::Time;
use sbetc_session::{Floor, Pending, Record, Snapshot};
use sbetc_store::{self as store, Store, StoreError, StoreOptions};
use serde_json::json;

use super::{Error, Service, ServiceOptions};
use faulty_store::FaultyStore;
use requests::{Request, parsed};

const FIRST_SECOND: u64 = 1_700_000_040;
const ID: &str = "s";
const ASSETS: [&str; 3] = ["a", "b", "c"];
const CACHE_BYTES: usize = 1 << 20;
const SEEDS: u64 = 30;
const REQUESTS: usize = 250;
/// No request reaches further back than this.
const KEPT_ROUNDS: u64 = 5;

async fn state(service: &Arc<Service>) -> (Snapshot, Pending) {
    let session = &service.open(ID).await.unwrap().session;
    (session.snapshot().unwrap(), Pending { floor: Floor::default(), ..session.pending().clone() })
}

async fn log(service: &Service) -> Vec<Record> {
    let (mut reader, mut records) = (service.whole_reader(&service.stored(ID).await.unwrap()), Vec::new());
    while let Some(record) = reader.next().await.unwrap() {
        records.push(record);
    }
    records
}

/// Stops dead after it has let other work run this many times, and then says that it crashed.
async fn expire_until_crash(service: &Arc<Service>, turns: u32) -> bool {
    let crash = async {
        for _ in 0..turns {
            tokio::task::yield_now().await;
        }
    };
    tokio::select! { biased;
        () = crash => true,
        expired = service.expire(ID) => {
            assert!(matches!(expired, Ok(()) | Err(Error::Store(StoreError::Unavailable(_) | StoreError::Conflict))), "{expired:?}");
            false
        }
    }
}

async fn empty_store() -> Arc<dyn Store> {
    store::open("memory", StoreOptions { max_sessions: 1, max_queued_writes: 1, check_on_open: false, pool_size: None })
        .await
        .unwrap()
}

/// This counts what a run met, so that none can pass by meeting nothing.
#[derive(Debug, Default)]
struct Met {
    faults: usize,
    deadlines: u64,
    late_repeats: usize,
    late_signals: usize,
    crashes: u64,
    expired_rounds: u64,
}

async fn simulate(seed: u64) -> Met {
    let (mut rng, mut met) = (ChaCha8Rng::seed_from_u64(seed), Met::default());
    let (store, second) = (FaultyStore::new(empty_store().await, seed), Arc::new(AtomicU64::new(FIRST_SECOND)));
    let start_on = |store, options| {
        let second = Arc::clone(&second);
        Service::with_clock(store, options, move || Time::from_millis(1_000 * second.load(Ordering::Relaxed) as i64))
    };
    let keep_rounds = (seed % 7 > 1).then_some(KEPT_ROUNDS);
    // With no room at all, a replica keeps its session packed between requests.
    let options = ServiceOptions { cache_bytes: if seed % 11 < 5 { 0 } else { CACHE_BYTES }, keep_rounds };
    let start = || start_on(Arc::clone(&store) as Arc<dyn Store>, options);
    let (sound, mut replicas) = (
        start_on(empty_store().await, ServiceOptions { cache_bytes: CACHE_BYTES, keep_rounds: None }),
        [start(), start(), start()],
    );
    let policy = ["sb-etc", "adaptive", "ucb"][seed as usize % 3];
    for service in [&sound, &replicas[0]] {
        let settings = json!({
            "id": ID, "assets": ASSETS[..2], "policy": policy, "window": 2, "short": true, "reward_wait": 3 * (seed % 2),
            "fill_delay": seed % 5 / 3, "portfolio": (seed % 12 == 4).then(|| json!({})),
            "bar_interval": (seed % 4 < 2).then_some("1m"), "close_after_seconds": 5,
        });
        service.create(parsed(settings), None).await.unwrap();
    }
    let (mut minute, mut usual, mut keyed) = (0, 0, Vec::new());
    for number in 0..REQUESTS {
        let before = sound.stored(ID).await.unwrap();
        let request = Request::draw(&mut rng, &mut minute, &before);
        if request.needs_round_before(replicas[usual].stored(ID).await.unwrap().floor().first_kept_round()) {
            continue;
        }
        second.fetch_add(rng.random_range(0..8), Ordering::Relaxed);
        second.fetch_max(FIRST_SECOND + 60 * minute, Ordering::Relaxed);
        let is_deadline = matches!(request, Request::Deadline);
        let key =
            (request.needs_a_key(keep_rounds.is_some()) || (!is_deadline && rng.random_bool(0.3))).then_some(number);
        let expected = request.send_until_answered(&sound, key).await;
        met.deadlines += if is_deadline { sound.stored(ID).await.unwrap().rounds() - before.rounds() } else { 0 };
        // A bot mostly keeps to one replica, which then stops reading before it writes.
        let other = rng.random_range(0..replicas.len());
        match rng.random_range(0..20) {
            0 => replicas[other] = start(),
            1..3 => usual = other,
            _ => {}
        }
        let has_rival = is_deadline || rng.random_bool(0.2);
        let rival = async {
            if has_rival { request.send_until_answered(&replicas[other], key).await } else { expected.clone() }
        };
        // A service that crashes is never used again, so one that may crash is a new one.
        let (expiring, turns) = match rng.random_range(0..8) {
            0 => (Arc::clone(&replicas[other]), u32::MAX),
            1 | 2 => (start(), rng.random_range(1..40)),
            _ => (Arc::clone(&replicas[other]), 0),
        };
        let answers = tokio::join!(biased; request.send_until_answered(&replicas[usual], key), rival, expire_until_crash(&expiring, turns));
        met.crashes += u64::from(answers.2 && turns > 0);
        assert_eq!([&answers.0, &answers.1], [&expected; 2], "seed {seed}, request {number}: {request:?}");
        if rng.random_bool(0.2) {
            assert!(state(&replicas[other]).await == state(&sound).await, "seed {seed}, request {number}: {request:?}");
        }
        keyed.extend(key.map(|key| (key, request, expected)));
        // The sound service never sees these, so anything that one changed would show.
        if let Some((key, request, first)) = keyed.get(rng.random_range(0..5 * keyed.len() + 1)) {
            assert_eq!(
                request.send_until_answered(&replicas[other], Some(*key)).await,
                *first,
                "seed {seed}, key {key}"
            );
            met.late_repeats += 1;
        }
    }
    assert!(state(&start()).await == state(&sound).await, "seed {seed}");
    let (records, stored) = (log(&sound).await, replicas[0].stored(ID).await.unwrap());
    let (expired, kept) =
        records.split_at(records.partition_point(|record| record.offset() <= stored.floor().offset()));
    assert_eq!(log(&replicas[0]).await, kept, "seed {seed}");
    let curve = replicas[0].expired_curve(&stored).await.unwrap().0;
    let is_recorded = |point: &_| expired.iter().any(|record| *point == record.clone().into());
    assert!(curve.len() as u64 >= stored.floor().round.min(256) && curve.iter().all(is_recorded), "seed {seed}");
    met.expired_rounds = stored.floor().round;
    Met { faults: store.faults(), late_signals: records.iter().filter(|record| record.is_late).count(), ..met }
}

#[tokio::test]
async fn replicas_on_a_faulty_store_end_where_one_sound_service_does() {
    let chosen = std::env::var("SBETC_SIMULATION_SEED").ok().map(|seed| seed.parse::<u64>().unwrap());
    let mut totals = [0; 4];
    for seed in chosen.map_or(0..SEEDS, |seed| seed..seed + 1) {
        let met = simulate(seed).await;
        assert!(met.faults > 0 && met.late_repeats > 0, "seed {seed}: {met:?}");
        let counts = [met.deadlines, met.late_signals as u64, met.crashes, met.expired_rounds];
        totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    }
    assert!(
        chosen.is_some() || totals.iter().all(|&total| total > SEEDS),
        "{totals:?} deadlines, late signals, crashes and expired rounds"
    );
}
