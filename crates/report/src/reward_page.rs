//! The report of a backtest on a table of rewards.

use maud::html;
use sbetc_backtest::RewardResult;
use serde_json::{Value, json};

use super::page::{chart, notes, page, prose, table};
use super::tables::{FIXED_CHOICES, arms_table, rewards_summary, rewards_table};

const MOST_POINTS: usize = 2_000;

pub fn rewards_html(result: &RewardResult) -> String {
    let body = html! {
        div.columns { @for (name, score) in &result.policies {
            section class={ "card verdict " (score.judgement.verdict) } {
                h2 { (name) ": " strong { (score.judgement.verdict) } }
                ul { @for reason in &score.judgement.reasons { li { (prose(reason)) } } }
            }
        } }
        (notes(&result.warnings))
        (chart("lead", "Lead over the best fixed arm", "The rewards so far, after costs, less that arm's. Click a name to hide or show its line."))
        section.card {
            h2 { "Figures" }
            (table(&rewards_table(result)))
            p.caption { (FIXED_CHOICES) }
        }
        section.card { h2 { "Arms, and how often each was played" } (table(&arms_table(result))) }
        @if !(result.features.is_empty() && result.notes.is_empty()) { section.card {
            h2 { "Data" }
            ul {
                @if !result.features.is_empty() { li { "Features: " (result.features.join(", ")) "." } }
                @for note in &result.notes { li { (prose(note)) } }
            }
        } }
    };
    page("Backtest of a general bandit", &rewards_summary(result), body, &plots(result))
}

fn plots(result: &RewardResult) -> Value {
    let rounds: Vec<usize> =
        (0..result.rounds).step_by(result.rounds.div_ceil(MOST_POINTS)).chain([result.rounds]).collect();
    let line = |name: &str, leads: Vec<f64>| {
        let sums = rounds.windows(2).scan(0.0, |sum, span| {
            *sum += leads[span[0]..span[1]].iter().sum::<f64>();
            Some(*sum)
        });
        let leads: Vec<f64> = std::iter::once(0.0).chain(sums).collect();
        json!({"name": name, "leads": leads})
    };
    let (best, random) = (&result.best_fixed_arm, &result.random_choice);
    let policies: Vec<Value> =
        result.policies.iter().map(|(name, score)| line(name, best.leads_of(&score.played))).collect();
    let of_random = random.rewards.iter().zip(&best.rewards).map(|(random, best)| random - best).collect();
    json!({"rounds": rounds, "policies": policies, "random_choice": line("random choice", of_random)})
}
