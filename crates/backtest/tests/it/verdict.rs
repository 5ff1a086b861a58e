//! The calibration of the verdict: `edge` in at most 5% of artefacts, and in at least 90% of planted signals.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sbetc_backtest::{Fill, Options, PriceBacktest, PriceOptions, PriceResult, Progress};
use sbetc_base::time::Time;
use sbetc_policy::{PolicyKind, Terms};
use sbetc_prices::Panel;

const BARS: usize = 3_000;
const SEEDS: u64 = 60;
const MOST_FALSE_EDGES: usize = 3;
const FEWEST_TRUE_EDGES: usize = 54;

/// Two assets' true levels, in percent, and what else a market needs to remember of each.
#[derive(Default)]
struct State {
    bar: usize,
    levels: [f64; 2],
    memory: [f64; 2],
}

fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// `quote` moves an asset on a bar, and gives the level that is printed as its close.
fn panel(seed: u64, quote: impl Fn(&mut ChaCha8Rng, &mut State, usize) -> f64) -> Panel {
    let (mut rng, mut state) = (ChaCha8Rng::seed_from_u64(seed), State::default());
    let close = |cell: usize| {
        state.bar = cell / 2;
        Some((0.01 * quote(&mut rng, &mut state, cell % 2)).exp())
    };
    let times = (0..BARS as i64).map(|day| Time(day * 86_400_000_000_000)).collect();
    Panel {
        assets: vec!["a".into(), "b".into()],
        times,
        closes: (0..2 * BARS).map(close).collect(),
        ..Panel::default()
    }
}

fn run(panel: Panel, trials: u64) -> PriceResult {
    let policies = vec![PolicyKind::SbEtc, PolicyKind::Adaptive];
    let options = Options {
        policies,
        window: 10,
        lambda: 1e-4,
        standardize: false,
        short: false,
        portfolio: false,
        fill_delay: 0,
        terms: Terms::default(),
        seed: 1,
    };
    let backtest = PriceBacktest::new(panel, options, PriceOptions { fill: Fill::Close, trials }).unwrap();
    backtest.run(&Progress::default()).unwrap().unwrap()
}

fn verdicts(result: &PriceResult) -> [String; 2] {
    [0, 1].map(|policy| result.policies[policy].1.judgement.verdict.to_string())
}

/// The seeds in which each policy gets `edge`.
fn edges(make: impl Fn(u64) -> Panel) -> [usize; 2] {
    let verdicts: Vec<_> = (0..SEEDS).map(|seed| verdicts(&run(make(seed), 1))).collect();
    [0, 1].map(|policy| verdicts.iter().filter(|verdicts| verdicts[policy] == "edge").count())
}

fn moved(state: &mut State, asset: usize, change: f64) -> f64 {
    state.levels[asset] += change;
    state.levels[asset]
}

fn walk(rng: &mut ChaCha8Rng, state: &mut State, asset: usize) -> f64 {
    moved(state, asset, normal(rng))
}

fn trend(rng: &mut ChaCha8Rng, state: &mut State, asset: usize) -> f64 {
    state.memory[asset] = 0.95 * state.memory[asset] + 0.13 * normal(rng);
    moved(state, asset, state.memory[asset] + normal(rng))
}

fn trend_that_dies(rng: &mut ChaCha8Rng, state: &mut State, asset: usize) -> f64 {
    if state.bar < BARS / 2 { trend(rng, state, asset) } else { walk(rng, state, asset) }
}

/// The second asset moves with the first, but repeats its last close on 44% of bars.
fn stale(rng: &mut ChaCha8Rng, state: &mut State, asset: usize) -> f64 {
    let own = walk(rng, state, asset);
    if asset == 0 || !rng.random_bool(0.44) {
        state.memory[asset] = if asset == 0 { own } else { 0.8 * state.levels[0] + 0.6 * own };
    }
    state.memory[asset]
}

/// Gives each bar an open near its close and a volume, or the last close and no volume if it is stale.
fn with_candles(mut panel: Panel) -> Panel {
    let has_traded = |cell: usize| cell < 2 || panel.closes[cell] != panel.closes[cell - 2];
    let open =
        |cell: usize| if cell.is_multiple_of(2) { panel.closes[cell.saturating_sub(2)] } else { panel.closes[cell] };
    panel.volumes = (0..2 * BARS).map(|cell| Some(f64::from(u8::from(has_traded(cell))))).collect();
    panel.opens = (0..2 * BARS).map(open).collect();
    panel
}

#[track_caller]
fn gets_no_edge(kind: &str, quote: impl Fn(&mut ChaCha8Rng, &mut State, usize) -> f64 + Copy) {
    let edges = edges(|seed| panel(seed, quote));
    assert!(edges.iter().all(|&count| count <= MOST_FALSE_EDGES), "{kind}: {edges:?}");
}

#[test]
fn random_walks_get_no_edge() {
    gets_no_edge("walk", walk);
    gets_no_edge("drift", |rng, state, asset| moved(state, asset, normal(rng) + 0.1));
}

#[test]
fn bounce_bad_prints_and_a_market_that_closes_first_get_no_edge() {
    gets_no_edge("bounce", |rng, state, asset| walk(rng, state, asset) + if rng.random() { 0.7 } else { -0.7 });
    gets_no_edge("bad prints", |rng, state, asset| {
        walk(rng, state, asset) + if rng.random_bool(0.01) { 15.0 * normal(rng) } else { 0.0 }
    });
    gets_no_edge("a lead", |rng, state, asset| {
        state.memory[asset] = normal(rng) + if asset == 0 { 0.4 * state.memory[1] } else { 0.0 };
        moved(state, asset, state.memory[asset])
    });
}

#[test]
fn stale_and_averaged_closes_get_no_edge() {
    gets_no_edge("stale", stale);
    assert!(edges(|seed| with_candles(panel(seed, stale))).iter().all(|&count| count <= MOST_FALSE_EDGES));
    assert!(run(panel(1, stale), 1).warnings.concat().contains("b is stale on 4"));
    gets_no_edge("averaged", |rng, state, asset| {
        (0..10).map(|_| moved(state, asset, 0.4 * normal(rng))).sum::<f64>() / 10.0
    });
}

#[test]
fn an_effect_that_has_died_gets_no_edge_and_its_end_is_dated() {
    gets_no_edge("dead", trend_that_dies);
    let ends = (0..SEEDS).filter_map(|seed| run(panel(seed, trend_that_dies), 1).policies[1].1.judgement.effect_ended);
    assert!(ends.filter(|end| (end.0 / 86_400_000_000_000 - 1_500).abs() < 400).count() > SEEDS as usize / 2);
}

#[test]
fn planted_signals_get_edge() {
    let momentum = |rng: &mut ChaCha8Rng, state: &mut State, asset: usize| {
        state.memory[asset] = 0.4 * state.memory[asset] + normal(rng);
        moved(state, asset, state.memory[asset])
    };
    for edges in [edges(|seed| panel(seed, trend)), edges(|seed| panel(seed, momentum))] {
        assert!(edges.iter().all(|&count| count >= FEWEST_TRUE_EDGES), "{edges:?}");
    }
}

/// A future that cannot be foreseen, whose price steps by `gap` percent at each roll. Its feature is the bars left to
/// the next roll, and each contract lasts for a number of bars in `lives`.
fn unadjusted_future(seed: u64, lives: RangeInclusive<usize>, gap: f64) -> Panel {
    let (mut rng, mut bars_left) = (ChaCha8Rng::seed_from_u64(seed + 1_000), Vec::new());
    while bars_left.len() < BARS {
        bars_left.extend((0..rng.random_range(lives.clone())).rev());
    }
    let prices = panel(seed, |rng, state, asset| {
        let has_rolled = asset == 0 && state.bar > 0 && bars_left[state.bar - 1] == 0;
        moved(state, asset, normal(rng) + if has_rolled { gap } else { 0.0 })
    });
    let features = bars_left[..BARS].iter().map(|&bars| Some(bars as f64)).collect();
    Panel { feature_names: vec!["days_to_roll".into()], features, ..prices }
}

#[test]
fn a_profit_from_the_gaps_at_rolls_gets_no_edge() {
    for (lives, gap) in [(21..=21, 3.0), (18..=24, 3.0), (10..=10, 2.0)] {
        let results: Vec<_> = (0..SEEDS).map(|seed| run(unadjusted_future(seed, lives.clone(), gap), 1)).collect();
        let edges = results.iter().filter(|result| verdicts(result).contains(&"edge".into())).count();
        let names_gaps = |result: &&PriceResult| result.policies[1].1.judgement.reasons[0].contains("regular gaps");
        let named = results.iter().filter(names_gaps).count();
        assert!(edges <= MOST_FALSE_EDGES && named > SEEDS as usize / 2, "{lives:?}: {edges} edges, {named} named");
    }
}

#[test]
fn trials_raise_the_bar_but_a_strong_signal_clears_it() {
    let p_value =
        |quote: fn(&mut _, &mut _, usize) -> f64, trials| run(panel(1, quote), trials).policies[1].1.judgement.p_value;
    assert!(p_value(trend, 1_000) == 1_000.0 * p_value(trend, 1) && p_value(trend, 1_000) < 0.02);
    assert_eq!(p_value(walk, 1_000), 1.0);
}

#[test]
fn a_feature_that_holds_the_next_bar_is_named_and_a_real_one_is_an_edge() {
    let with_feature = |lead: usize, feature: &dyn Fn(&mut ChaCha8Rng, f64, f64) -> f64| {
        let (mut panel, mut rng) = (panel(1, walk), ChaCha8Rng::seed_from_u64(99));
        let close = |bar: usize| panel.closes[2 * bar.min(BARS - 1)].unwrap();
        panel.features = (0..BARS).map(|bar| Some(feature(&mut rng, close(bar), close(bar + lead)))).collect();
        run(Panel { feature_names: vec!["score".into()], ..panel }, 1)
    };
    let label = |lead| with_feature(lead, &|_, close, later| later / close - 1.0);
    for leak in [label(1), label(5), label(24), with_feature(1, &|_, _, next| next)] {
        assert_eq!(verdicts(&leak), ["suspect", "suspect"]);
        assert!(leak.policies[1].1.judgement.reasons[0].contains("The feature score"));
    }
    assert_eq!(verdicts(&with_feature(1, &|rng, close, next| 25.0 * (next / close).ln() + normal(rng)))[1], "edge");
}
