//! The learners' round, the simulator, the file reader and a portfolio.

use std::fmt::Write;
use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use sbetc_base::time::Time;
use sbetc_market::{Market, MarketSpec, Simulator};
use sbetc_policy::{Arms, Game, Observation, Player, PolicyKind, Sizing, Terms};
use sbetc_prices::{FeatureFiles, Join, PriceFile, ReadOptions, Selection, load};
use sbetc_session::{Close, Quotes, Roster, Session, Settings, Step};

/// As in the binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn paper_contexts(rounds: usize) -> Vec<[f64; 2]> {
    let market = Market::new(MarketSpec::default()).unwrap();
    let mut simulator = Simulator::new(&market, 1, 0);
    let next = || {
        simulator.advance(&market);
        simulator.context().try_into().unwrap()
    };
    std::iter::repeat_with(next).take(rounds).collect()
}

fn rounds(criterion: &mut Criterion) {
    let contexts = paper_contexts(100_000);
    let mut group = criterion.benchmark_group("round");
    for (name, policy, assets, cost) in [
        ("sb-etc", PolicyKind::SbEtc, 2, 0.0),
        ("adaptive", PolicyKind::Adaptive, 2, 0.0),
        ("adaptive-with-cost", PolicyKind::Adaptive, 2, 0.3),
        ("adaptive-50", PolicyKind::Adaptive, 50, 0.0),
    ] {
        let game = Game::plain(Arms::trading(assets, false), assets);
        let mut player = Player::new(policy, &game, Terms::with_cost(cost), None).unwrap();
        let mut path = contexts.as_flattened().chunks_exact(assets).cycle();
        group.bench_function(name, |bencher| {
            bencher.iter(|| path.next().map(|context| player.follow(&Observation::of(context), context)))
        });
    }
}

fn simulator(criterion: &mut Criterion) {
    let market = Market::new(MarketSpec::default()).unwrap();
    let mut simulator = Simulator::new(&market, 1, 0);
    criterion.bench_function("simulator", |bencher| bencher.iter(|| black_box(&mut simulator).advance(&market)));
}

fn reader(criterion: &mut Criterion) {
    const ROWS: usize = 1_000_000;
    let mut text = String::from("time,open,high,low,close,volume\n");
    for (minute, context) in (0..).zip(paper_contexts(ROWS)) {
        let (time, price) = (Time::from_epoch(1_600_000_000 + 60 * minute).unwrap(), 1_000.0 + context[0]);
        writeln!(text, "{time},{price:.2},{:.2},{:.2},{price:.2},{minute}", price + 1.0, price - 1.0).unwrap();
    }
    let files = [PriceFile { name: "bars.csv".into(), bytes: text.into_bytes() }];
    let mut group = criterion.benchmark_group("reader");
    group.sample_size(10).throughput(Throughput::Elements(ROWS as u64));
    group.bench_function("million-rows", |bencher| {
        bencher.iter(|| load(&files, &FeatureFiles::default(), &Selection::default(), &ReadOptions::default()).unwrap())
    });
}

/// Times a whole pass over the file that `SBETC_BENCH_PRICES` names, with the account. `portfolio_peers.py` sets that.
fn portfolio(criterion: &mut Criterion) {
    let Ok(name) = std::env::var("SBETC_BENCH_PRICES") else {
        return eprintln!("portfolio: not timed, since SBETC_BENCH_PRICES names no file");
    };
    let files = [PriceFile { bytes: std::fs::read(&name).unwrap(), name }];
    let selection = Selection { join: Join::Any, ..Selection::default() };
    let panel = load(&files, &FeatureFiles::default(), &selection, &ReadOptions::default()).unwrap();
    let assets = panel.assets.len();
    let settings = Settings {
        id: String::new(),
        roster: Roster::of(panel.assets.clone()),
        feature_names: Vec::new(),
        asset_feature_names: Vec::new(),
        policy: PolicyKind::Adaptive,
        game: Game { portfolio: true, fill_delay: 1, ..Game::plain(Arms::trading(assets, false), assets) },
        terms: Terms { sizing: Some(Sizing::OF_A_PORTFOLIO), ..Terms::with_cost(0.0005) },
        schedule: Default::default(),
        feed: None,
    };
    let pass = || {
        let mut session = Session::new(settings.clone(), None).unwrap();
        for (&time, closes) in panel.times.iter().zip(panel.closes.chunks(assets)) {
            let closes = Quotes::Closes(closes.iter().map(|close| close.map(Close::at)).collect());
            black_box(session.apply(Step::new(Some(time), closes, Vec::new())).unwrap());
        }
    };
    criterion.benchmark_group("portfolio").sample_size(10).bench_function("pass", |bencher| bencher.iter(pass));
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(2));
    targets = rounds, simulator, reader, portfolio
}
criterion_main!(benches);
