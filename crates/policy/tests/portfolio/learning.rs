//! What is learned, and how it is told.

use sbetc_policy::{Game, InputBelief, Observation, PortfolioLearner};

use crate::desk::{Desk, game, gaussians, stocks};

fn belief(learner: &PortfolioLearner, name: &str) -> InputBelief {
    learner.beliefs(&["carry".into()], &["news".into()]).into_iter().find(|belief| belief.name == name).unwrap()
}

#[test]
fn trends_are_believed_only_where_there_are_some() {
    let trend = |size| belief(&Desk::new(&game(10, true), 0.0).run(2_000, stocks(10, 0.0, size, 1)).learner, "trend");
    assert_eq!(trend(0.15).summary.split('.').next(), Some("Firmly believed: a trend, in which a long move goes on"));
    assert!(trend(0.0).summary.starts_with("No view"));
}

#[test]
fn with_a_delay_it_learns_only_what_can_still_be_earned() {
    // Each return reverses a part of the one `lag` bars before it.
    for (fill_delay, lag, can_be_earned) in [(0, 1, true), (1, 1, false), (1, 2, true), (5, 6, true), (5, 5, false)] {
        let mut learner = PortfolioLearner::new(&Game { fill_delay, ..game(4, true) });
        let (mut draw, mut shocks) = (gaussians(2), vec![[0.0; 4]; lag]);
        for round in 0..2_000 {
            shocks.push([(); 4].map(|()| draw()));
            learner.learn(&Observation::of(
                &[0, 1, 2, 3].map(|asset| shocks[round + lag][asset] - 0.3 * shocks[round][asset]),
            ));
        }
        let belief = belief(&learner, "last bar");
        assert_eq!(
            belief.summary.starts_with("Firmly believed: a reversal"),
            can_be_earned,
            "{fill_delay}, {lag}: {belief:?}"
        );
    }
}

#[test]
fn an_asset_feature_is_learned_from_all_the_assets_and_a_useless_one_is_not() {
    let mut desk = Desk::new(&Game { asset_features: 1, features: 1, ..game(10, true) }, 0.0);
    let (mut draw, mut carry) = (gaussians(3), [0.0; 10]);
    for _ in 0..2_000 {
        let returns = carry.map(|carry| 0.01 * (0.1 * carry + draw()));
        carry = carry.map(|carry| 0.6 * carry + 0.8 * draw());
        let asset_features = carry.map(|carry| Some(50.0 + 7.0 * carry));
        desk.play(&Observation {
            asset_features: &asset_features,
            features: &[Some(draw())],
            ..Observation::of(&returns)
        });
    }
    assert!(
        belief(&desk.learner, "carry")
            .summary
            .starts_with("Firmly believed: an asset's high carry is followed by a rise.")
    );
    assert!(belief(&desk.learner, "news").probability < 0.975);
    // Knowing the effect would give 0.1 √10.
    assert!(desk.sharpe_ratio() > 0.22, "{}", desk.sharpe_ratio());
}

#[test]
fn a_shared_feature_may_move_assets_in_opposite_ways_and_base_prices_show_it() {
    let (mut learner, mut draw, mut news) =
        (PortfolioLearner::new(&Game { features: 1, ..game(3, true) }), gaussians(4), 0.0);
    for _ in 0..3_000 {
        let returns = [0.3, -0.3, 0.0].map(|effect| effect * news + draw());
        news = draw();
        learner.learn(&Observation { features: &[Some(news)], ..Observation::of(&returns) });
    }
    for news in [1.0, -1.0] {
        learner.open(&Observation { features: &[Some(news)], ..Observation::of(&[0.0; 3]) });
        let means = learner.means();
        assert!(
            means.iter().zip([0.3, -0.3, 0.0]).all(|(mean, effect)| (mean - effect * news).abs() < 0.12),
            "{means:?}"
        );
    }
    assert!(belief(&learner, "news").summary.ends_with("2 assets answer to it in their own ways."));
}

#[test]
fn the_size_of_the_returns_changes_nothing() {
    let weights = [1.0, 1e-40, 1e9].map(|size| {
        let (desk, mut returns) =
            (Desk { bars_per_year: None, ..Desk::new(&game(4, true), 0.001 * size) }, stocks(4, 0.02, 0.15, 5));
        desk.run(500, || returns().iter().map(|value| value * size).collect()).weights
    });
    assert!(weights[0].iter().any(|&weight| weight != 0.0));
    assert!(weights.iter().all(|other| other.iter().zip(&weights[0]).all(|(left, right)| (left - right).abs() < 1e-6)));
}
