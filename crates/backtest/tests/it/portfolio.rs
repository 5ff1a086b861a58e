//! Portfolios on made-up prices: their verdicts, their evidence, and the plain rules beside them.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{StandardNormal, StudentT};
use sbetc_backtest::{Fill, Options, PriceBacktest, PriceOptions, PriceResult, Progress};
use sbetc_base::time::{NANOS_PER_DAY, Time};
use sbetc_policy::{Arms, Game, PolicyKind, Sizing, Terms};
use sbetc_prices::Panel;
use sbetc_session::{Close, Quotes, Roster, Session, Settings, Step};

const ASSETS: usize = 8;
const BARS: usize = 2_000;
const SEEDS: u64 = 40;

/// The assets share a market, with heavy tails and volatility that clusters. Each has a drift that wanders by `trend`,
/// lists at its own time and has holidays.
fn panel(seed: u64, drift: f64, trend: f64) -> Panel {
    let (mut rng, student) = (ChaCha8Rng::seed_from_u64(seed), StudentT::new(4.0).unwrap());
    let (mut prices, mut trends, mut log_volatility) = ([100.0; ASSETS], [0.0; ASSETS], 0.0);
    let mut panel = Panel { assets: (0..ASSETS).map(|asset| format!("asset{asset}")).collect(), ..Panel::default() };
    for bar in 0..BARS {
        log_volatility = 0.98 * log_volatility + 0.08 * rng.sample::<f64, _>(StandardNormal);
        let market: f64 = rng.sample(student);
        for asset in 0..ASSETS {
            trends[asset] = 0.99 * trends[asset] + 0.14 * trend * rng.sample::<f64, _>(StandardNormal);
            let noise = 0.5 * (market + rng.sample::<f64, _>(student)) * f64::exp(log_volatility);
            prices[asset] *= f64::exp(0.002 * (1 + asset) as f64 * (drift + trends[asset] + noise));
            panel.closes.push((asset == 0 || (bar >= 50 * asset && rng.random_bool(0.97))).then_some(prices[asset]));
        }
        panel.times.push(Time(bar as i64 * NANOS_PER_DAY));
    }
    panel
}

fn terms() -> Terms {
    Terms { sizing: Some(Sizing { max_leverage: 10.0, ..Sizing::OF_A_PORTFOLIO }), ..Terms::with_cost(0.0001) }
}

fn run(panel: Panel) -> PriceResult {
    let (policies, terms) = (Vec::new(), terms());
    let options = Options {
        policies,
        window: 10,
        lambda: 0.1,
        standardize: false,
        short: true,
        portfolio: true,
        fill_delay: 1,
        terms,
        seed: 1,
    };
    let backtest = PriceBacktest::new(panel, options, PriceOptions { fill: Fill::Close, trials: 1 }).unwrap();
    backtest.run(&Progress::default()).unwrap().unwrap()
}

fn is_ever_significant(panel: &Panel) -> bool {
    let settings = Settings {
        id: String::new(),
        roster: Roster::of(panel.assets.clone()),
        feature_names: Vec::new(),
        asset_feature_names: Vec::new(),
        policy: PolicyKind::Adaptive,
        game: Game { portfolio: true, fill_delay: 1, ..Game::plain(Arms::trading(ASSETS, true), ASSETS) },
        terms: terms(),
        schedule: Default::default(),
        feed: None,
    };
    let mut session = Session::new(settings, None).unwrap();
    panel.times.iter().zip(panel.closes.chunks(ASSETS)).any(|(&time, closes)| {
        let closes = Quotes::Closes(closes.iter().map(|close| close.map(Close::at)).collect());
        session.apply(Step::new(Some(time), closes, Vec::new())).unwrap();
        session.edge().is_significant
    })
}

/// Counts the seeds that get `edge`, and those whose live evidence is ever significant.
fn alarms(drift: f64, trend: f64) -> [usize; 2] {
    let panels = || (0..SEEDS).map(|seed| panel(seed, drift, trend));
    let is_edge = |panel| run(panel).policies[0].1.judgement.verdict.to_string() == "edge";
    [panels().map(is_edge).filter(|&is_edge| is_edge).count(), panels().filter(is_ever_significant).count()]
}

#[test]
fn noise_and_drift_raise_few_false_alarms() {
    for drift in [0.0, 0.08] {
        let [edges, significant] = alarms(drift, 0.0);
        assert!(edges <= 2 && significant <= 1, "{drift}: {edges} and {significant}");
    }
}

#[test]
fn trends_that_all_the_assets_have_are_an_edge() {
    let [edges, significant] = alarms(0.0, 0.2);
    assert!(edges >= 36 && significant >= 36, "{edges} and {significant}");
}

#[test]
fn the_plain_rules_meet_the_volatility_target_and_each_earns_what_it_is_for() {
    let (drifting, trending) = (run(panel(1, 0.15, 0.0)), run(panel(1, 0.0, 0.2)));
    for figures in [&drifting.equal_risk, &drifting.trend, &trending.equal_risk, &trending.trend] {
        assert!((0.12..0.19).contains(&figures.volatility.unwrap()), "{:?}", figures.volatility);
    }
    assert!(drifting.equal_risk.sharpe_interval.unwrap()[0] > 0.0 && trending.trend.sharpe_interval.unwrap()[0] > 0.0);
    assert!(trending.trend.sharpe > trending.equal_risk.sharpe);
}

#[test]
fn an_asset_feature_that_holds_the_future_is_named_and_a_real_one_is_learned() {
    let with_feature = |share_known: f64| {
        let (mut panel, mut rng) = (panel(2, 0.0, 0.0), ChaCha8Rng::seed_from_u64(3));
        let later_return =
            |cell: usize| Some((*panel.closes.get(cell + 2 * ASSETS)?)? / panel.closes[cell + ASSETS]? - 1.0);
        let value = |cell: usize| {
            let known = later_return(cell).unwrap_or(0.0) / (0.002 * (1 + cell % ASSETS) as f64);
            Some(share_known * known + (1.0 - share_known) * rng.sample::<f64, _>(StandardNormal))
        };
        panel.asset_features = (0..BARS * ASSETS).map(value).collect();
        run(Panel { asset_feature_names: vec!["score".into()], ..panel }).policies.remove(0).1
    };
    let (leak, real) = (with_feature(1.0).judgement, with_feature(0.15));
    assert!(
        leak.verdict.to_string() == "suspect" && leak.reasons[0].contains("The feature score"),
        "{:?}",
        leak.reasons
    );
    assert!(
        real.judgement.verdict.to_string() == "edge" && real.figures.sharpe > Some(2.0),
        "{:?}",
        real.judgement.reasons
    );
}
