//! Saving, growing and absurd inputs.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sbetc_policy::{Game, Limit, Mandate, Observation, PortfolioLearner, Scale, Terms};

use crate::desk::{Desk, game, gross, stocks};

fn full_game(assets: usize) -> Game {
    Game { features: 1, asset_features: 1, fill_delay: 2, ..game(assets, true) }
}

/// Only the first `live` assets have bars, and they have holidays.
fn play(desk: &mut Desk, returns: &[f64], live: usize) {
    let (round, assets) = (desk.profits.len(), desk.weights.len());
    let missing: Vec<bool> = (0..assets).map(|asset| asset >= live || (round + asset).is_multiple_of(13)).collect();
    let context: Vec<f64> = (0..assets).map(|asset| if missing[asset] { 0.0 } else { returns[asset] }).collect();
    let asset_features: Vec<_> = context.iter().map(|&value| (value != 0.0).then_some(value.abs())).collect();
    let features = [Some(returns[0] - returns[1])];
    desk.play(&Observation {
        missing: &missing,
        features: &features,
        asset_features: &asset_features,
        scale: Scale::Prices,
        ..Observation::of(&context)
    });
}

fn saved(desk: &Desk) -> Vec<u8> {
    postcard::to_stdvec(&desk.learner).unwrap()
}

#[test]
fn a_restored_learner_goes_on_bit_for_bit_and_its_bytes_change_only_with_their_version() {
    let (mut desk, mut returns) = (Desk::new(&full_game(5), 0.001), stocks(5, 0.02, 0.1, 1));
    let mut restored = desk.clone();
    for _ in 0..300 {
        restored.learner = postcard::from_bytes(&saved(&restored)).unwrap();
        let returns = returns();
        play(&mut desk, &returns, 5);
        play(&mut restored, &returns, 5);
        assert_eq!(desk.weights, restored.weights);
    }
    assert_eq!(saved(&desk), saved(&restored));
    let found = (PortfolioLearner::STATE_VERSION, crc32fast::hash(&saved(&desk)));
    assert_eq!(found, (1, 299_710_701), "a changed state needs a new STATE_VERSION before its checksum is recorded");
}

#[test]
fn an_added_asset_is_one_that_was_missing_so_far() {
    let (mut grown, mut whole) = (Desk::new(&full_game(3), 0.001), Desk::new(&full_game(5), 0.001));
    let mut returns = stocks(5, 0.05, 0.1, 2);
    for round in 0..400 {
        if round == 200 {
            grown.learner.grow(&full_game(3).grown_to(5));
            grown.weights.resize(5, 0.0);
        }
        let (returns, live) = (returns(), if round < 200 { 3 } else { 5 });
        play(&mut grown, &returns, live);
        play(&mut whole, &returns, live);
        assert_eq!(grown.weights[..live], whole.weights[..live]);
    }
    assert!(gross(&grown.weights[3..]) > 0.0);
}

#[test]
fn absurd_inputs_give_finite_figures_within_the_bounds() {
    const SIZES: [f64; 9] = [0.0, 1e-300, 1e-100, 1e-99, 1e-12, 0.01, 1.0, 460.0, 1e12];
    for seed in 0..150 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (assets, short, wildness) =
            (rng.random_range(1..12), rng.random_bool(0.5), [0.0, 0.02, 0.5][seed as usize % 3]);
        let (scale, is_steady) = (if rng.random_bool(0.5) { Scale::Prices } else { Scale::Abstract }, seed % 5 == 0);
        let size = |rng: &mut ChaCha8Rng| SIZES[rng.random_range(0..SIZES.len())];
        let usual: Vec<f64> = (0..assets).map(|_| size(&mut rng)).collect();
        let terms = Terms { borrow_fee: size(&mut rng), ..Terms::with_cost(size(&mut rng)) };
        let bars_per_year = [None, Some(1e-3), Some(252.0), Some(1e12)][rng.random_range(0..4)];
        let (annual_volatility, max_leverage) = (size(&mut rng), size(&mut rng).max(1e-12));
        let mandate =
            Mandate { terms: &terms, short, max_weight: None, annual_volatility, max_leverage, bars_per_year };
        let mut learner = PortfolioLearner::new(&Game {
            features: 1,
            asset_features: 1,
            fill_delay: seed as usize % 2,
            ..game(assets, short)
        });
        let mut held = vec![0.0; assets];
        for round in 0..150 {
            let mut value = |usual: f64| {
                let size = if rng.random_bool(wildness) { size(&mut rng) } else { usual };
                size * if is_steady { 1.0 } else { rng.random_range(-1.0..1.0) }
            };
            let context: Vec<f64> = usual.iter().map(|&usual| value(usual)).collect();
            let features: Vec<_> = usual.iter().rev().map(|&usual| Some(value(usual))).collect();
            if round % 10 == 0 {
                held = usual.iter().map(|&usual| value(usual)).collect();
            }
            learner.learn(&Observation {
                features: &features[..1],
                asset_features: &features,
                scale,
                bars_per_year,
                ..Observation::of(&context)
            });
            held = learner.allocate(&mandate, &held, &vec![Limit::Free; assets]);
            assert!(
                gross(&held) <= max_leverage * (1.0 + 1e-9) && (short || held.iter().all(|&weight| weight >= 0.0)),
                "{seed}: {held:?}"
            );
            assert!(learner.means().iter().chain(learner.std_devs()).all(|value| value.is_finite()), "{seed}");
        }
        let told = format!(
            "{:?}",
            (&learner, learner.explain(&mandate, &held, &[]), learner.beliefs(&[], &[]), learner.volatility(&held))
        );
        assert!(!told.contains("NaN") && !told.contains("inf"), "{seed}: {told}");
    }
}
