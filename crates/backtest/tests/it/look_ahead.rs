//! Nothing that a backtest does in a round may depend on a later row of its prices or features.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sbetc_backtest::{Fill, Options, PriceBacktest, PriceOptions, Progress};
use sbetc_base::time::{NANOS_PER_DAY, Time};
use sbetc_policy::{Order, PolicyKind, Sizing, Terms};
use sbetc_prices::Panel;

const BARS: usize = 260;
const ASSETS: usize = 4;
/// Every row from one of these on is replaced. They fall in exploration, and in many places after it.
const FIRST_CHANGED_BARS: [usize; 14] = [1, 2, 25, 100, 117, 131, 150, 166, 183, 199, 214, 230, 245, 259];

/// A feature predicts the first asset, the others trend, the last has no bar on one day in nine, and the third's prices
/// stop for two months.
fn panel(seed: u64) -> Panel {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = || rng.sample::<f64, _>(StandardNormal);
    let (mut prices, mut returns, mut feature) = ([100.0; ASSETS], [0.0; ASSETS], 0.0);
    let assets = (0..ASSETS).map(|asset| format!("asset{asset}")).collect();
    let mut panel = Panel { assets, feature_names: vec!["score".into()], ..Panel::default() };
    for bar in 0..BARS {
        for asset in 0..ASSETS {
            returns[asset] = 0.01 * draw() + if asset == 0 { 0.02 * feature } else { 0.5 * returns[asset] };
            let has_bar = (asset != 3 || bar % 9 != 5) && (asset != 2 || !(140..200).contains(&bar));
            panel.opens.push(has_bar.then_some(prices[asset] * (0.002 * draw()).exp()));
            prices[asset] *= f64::exp(returns[asset]);
            panel.closes.push(has_bar.then_some(prices[asset]));
        }
        feature = draw();
        panel.features.push(Some(feature));
        panel.times.push(Time(bar as i64 * NANOS_PER_DAY));
    }
    panel
}

/// Returns `past` up to `first_changed`, and from there on other prices and features at other times.
fn with_another_future(past: &Panel, first_changed: usize) -> Panel {
    let (mut changed, other, cell) = (past.clone(), panel(first_changed as u64 + 1_000), first_changed * ASSETS);
    changed.closes[cell..].copy_from_slice(&other.closes[cell..]);
    changed.opens[cell..].copy_from_slice(&other.opens[cell..]);
    changed.features[first_changed..].copy_from_slice(&other.features[first_changed..]);
    changed.times[first_changed..].iter_mut().for_each(|time| time.0 *= 3);
    changed
}

/// For each bar, these are the orders given at its close, and the log equity there of the policy and of its rivals.
type Trace = Vec<(Vec<Order>, [f64; 3])>;

fn backtest(panel: Panel, policy: PolicyKind, fill: Fill, fill_delay: usize) -> Trace {
    let portfolio = !panel.asset_feature_names.is_empty();
    let sizing = Sizing { annual_volatility: 0.2, max_leverage: 3.0, bars_per_year: None };
    let terms =
        Terms { borrow_fee: 0.02, sizing: policy.forecasts_returns().then_some(sizing), ..Terms::with_cost(0.0005) };
    let options = Options {
        policies: vec![policy],
        window: 2,
        lambda: 0.1,
        standardize: true,
        short: true,
        portfolio,
        fill_delay,
        terms,
        seed: 1,
    };
    let backtest = PriceBacktest::new(panel, options, PriceOptions { fill, trials: 1 }).unwrap();
    let result = backtest.run(&Progress::default()).unwrap().unwrap();
    let score = &result.policies[0].1;
    let curves = [&score.ledger.log_equity, &result.equal_risk_log_equity, &result.trend_log_equity];
    (0..BARS).map(|bar| (score.advice.orders(bar).to_vec(), curves.map(|curve| curve[bar]))).collect()
}

/// Returns whether anything up to a bar's close changes with the rows after it.
fn looks_ahead(run: impl Fn(Panel) -> Trace) -> bool {
    let (prices, original) = (panel(1), run(panel(1)));
    let changed = FIRST_CHANGED_BARS.map(|bar| (bar, run(with_another_future(&prices, bar))));
    assert!(changed.iter().any(|(_, trace)| *trace != original), "the changed rows must matter to later rounds");
    changed.iter().any(|(bar, trace)| trace[..*bar] != original[..*bar])
}

#[test]
fn later_rows_change_no_order_and_no_equity() {
    for policy in [PolicyKind::SbEtc, PolicyKind::Adaptive, PolicyKind::Ucb] {
        for (fill, delay) in [(Fill::Close, 0), (Fill::NextOpen, 0), (Fill::Close, 2)] {
            assert!(!looks_ahead(|panel| backtest(panel, policy, fill, delay)), "{policy:?}, {fill:?}, {delay}");
        }
    }
}

/// Each asset's own feature is the shared one, times the asset's number.
fn for_a_portfolio(panel: Panel) -> Panel {
    let own =
        panel.features.iter().flat_map(|value| (0..ASSETS).map(move |asset| value.map(|value| value * asset as f64)));
    Panel { asset_feature_names: vec!["own".into()], asset_features: own.collect(), ..panel }
}

#[test]
fn later_rows_change_nothing_in_a_portfolio_unless_a_leak_is_planted() {
    let looks_ahead_with = |leak: fn(&mut Panel), fill, delay| {
        looks_ahead(|panel| {
            let mut panel = for_a_portfolio(panel);
            leak(&mut panel);
            backtest(panel, PolicyKind::Adaptive, fill, delay)
        })
    };
    assert!(!looks_ahead_with(|_| {}, Fill::Close, 1) && !looks_ahead_with(|_| {}, Fill::NextOpen, 0));
    assert!(looks_ahead_with(|panel| panel.asset_features.rotate_left(ASSETS), Fill::Close, 0));
}

/// Each leak is a slip that a backtester could make on the way from its files to its session.
#[test]
fn a_planted_leak_is_caught() {
    let features_a_row_early = |panel: &mut Panel| panel.features.rotate_left(1);
    let closes_a_row_early = |panel: &mut Panel| panel.closes.rotate_left(ASSETS);
    let features_centred_on_the_whole_file = |panel: &mut Panel| {
        let mean = panel.features.iter().flatten().sum::<f64>() / BARS as f64;
        panel.features.iter_mut().flatten().for_each(|value| *value = (*value - mean).signum());
    };
    let leaks: [fn(&mut Panel); 3] = [features_a_row_early, closes_a_row_early, features_centred_on_the_whole_file];
    for (number, leak) in leaks.into_iter().enumerate() {
        for policy in [PolicyKind::SbEtc, PolicyKind::Adaptive] {
            let leaky = |mut panel: Panel| {
                leak(&mut panel);
                backtest(panel, policy, Fill::Close, 0)
            };
            assert!(looks_ahead(leaky), "leak {number}, {policy:?}");
        }
    }
}
