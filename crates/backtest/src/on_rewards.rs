//! One pass of each policy over a table of rewards. As in a live session, it sees only the reward of the arm that it plays.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use rayon::prelude::*;
use sbetc_base::input::{Invalid, require};
use sbetc_policy::{Arms, Game, PolicyKind};
use sbetc_prices::RewardTable;
use sbetc_session::{Quotes, Roster, Schedule, Session, Settings, Step};
use serde::Serialize;

use super::verdict::{RewardCase, RewardJudgement, copied_rewards};
use super::{Options, Progress, as_plain_text, by_name, check_magnitudes, check_trials};

const USUAL_POLICIES: [PolicyKind; 3] = [PolicyKind::SbEtc, PolicyKind::Adaptive, PolicyKind::Ucb];

pub struct RewardBacktest {
    table: Arc<RewardTable>,
    game: Game,
    options: Options,
    trials: u64,
}

#[derive(Serialize)]
pub struct RewardResult {
    pub rounds: usize,
    pub arms: Vec<String>,
    pub features: Vec<String>,
    pub cost: f64,
    #[serde(serialize_with = "by_name")]
    pub policies: Vec<(String, RewardScore)>,
    /// Neither of these two pays costs.
    pub best_fixed_arm: FixedChoice,
    pub random_choice: FixedChoice,
    #[serde(serialize_with = "by_name")]
    pub mean_rewards: Vec<(String, f64)>,
    #[serde(serialize_with = "as_plain_text")]
    pub notes: Vec<String>,
    #[serde(serialize_with = "as_plain_text")]
    pub warnings: Vec<String>,
    /// These are the first policy's session's.
    #[serde(skip)]
    pub settings: Settings,
    #[serde(skip)]
    pub table: Arc<RewardTable>,
}

/// This is a rule that learns nothing. A random choice has no arm, and its rewards are the expected ones.
#[derive(Serialize)]
pub struct FixedChoice {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arm: Option<String>,
    pub mean_reward: f64,
    pub total_reward: f64,
    #[serde(skip)]
    pub rewards: Vec<f64>,
}

#[derive(Serialize)]
pub struct RewardScore {
    /// These two are after costs.
    pub mean_reward: f64,
    pub total_reward: f64,
    pub costs: f64,
    /// This counts the rounds whose arm was not that of the round before.
    pub switches: usize,
    #[serde(serialize_with = "by_name")]
    pub plays: Vec<(String, usize)>,
    #[serde(flatten)]
    pub judgement: RewardJudgement,
    #[serde(skip)]
    pub played: Vec<PlayedArm>,
}

#[derive(Clone, Copy)]
pub struct PlayedArm {
    pub arm: usize,
    pub reward: f64,
    pub cost: f64,
}

impl FixedChoice {
    fn new(arm: Option<String>, rewards: Vec<f64>) -> Self {
        let total_reward: f64 = rewards.iter().sum();
        Self { arm, mean_reward: total_reward / rewards.len() as f64, total_reward, rewards }
    }

    /// Returns what each round paid after costs, beyond what this choice would have.
    pub fn leads_of(&self, played: &[PlayedArm]) -> Vec<f64> {
        played.iter().zip(&self.rewards).map(|(played, own)| played.reward - played.cost - own).collect()
    }
}

impl RewardBacktest {
    pub fn new(table: RewardTable, mut options: Options, trials: u64) -> Result<Self, Invalid> {
        require!(!options.short, "`short` needs assets: a general bandit has only the arms of its table");
        let Options { window, lambda, standardize, portfolio, fill_delay, .. } = options;
        let (features, plain) = (table.feature_names.len(), Game::plain(Arms::General { count: table.arms.len() }, 0));
        let game = Game { features, window, lambda, standardize, portfolio, fill_delay, ..plain };
        if options.policies.is_empty() {
            // The paper's learner has nothing to predict from without features.
            options.policies = USUAL_POLICIES[usize::from(features == 0)..].to_vec();
        }
        options.check_policies(&game, false)?;
        check_trials(trials)?;
        check_magnitudes("rewards", table.rewards.iter().copied(), &table.arms)?;
        check_magnitudes("features", table.features.iter().map(|value| value.unwrap_or(0.0)), &table.feature_names)?;
        Ok(Self { table: Arc::new(table), game, options, trials })
    }

    pub fn table(&self) -> &RewardTable {
        &self.table
    }

    pub fn policies(&self) -> &[PolicyKind] {
        &self.options.policies
    }

    /// Estimated CPU seconds.
    pub fn work(&self) -> f64 {
        const BOOKKEEPING_SECONDS: f64 = 1e-6;
        let per_round =
            self.options.policies.iter().map(|&policy| self.game.seconds_per_round(policy) + BOOKKEEPING_SECONDS);
        self.table.rounds() as f64 * per_round.sum::<f64>()
    }

    /// Returns `Ok(None)` if cancelled.
    pub fn run(&self, progress: &Progress) -> Result<Option<RewardResult>, Invalid> {
        let (table, rounds, policies) = (&*self.table, self.table.rounds(), &self.options.policies);
        progress.total.store((rounds * policies.len()) as u64, Ordering::Relaxed);
        let Some(leaks) = copied_rewards(table, progress) else { return Ok(None) };
        let passes: Result<Option<Vec<_>>, Invalid> =
            policies.par_iter().map(|&kind| self.play(kind, progress)).collect();
        let Some((passes, warnings)): Option<(Vec<_>, Vec<_>)> = passes?.map(|passes| passes.into_iter().unzip())
        else {
            return Ok(None);
        };

        let rewards_of = |arm: usize| (0..rounds).map(move |round| table.rewards_at(round)[arm]);
        let means: Vec<f64> = (0..table.arms.len()).map(|arm| rewards_of(arm).sum::<f64>() / rounds as f64).collect();
        let best_arm = (0..means.len()).rev().max_by(|&one, &other| means[one].total_cmp(&means[other])).unwrap_or(0);
        let best_fixed_arm = FixedChoice::new(Some(table.arms[best_arm].clone()), rewards_of(best_arm).collect());
        let mean_at = |round: usize| table.rewards_at(round).iter().sum::<f64>() / means.len() as f64;
        let random_choice = FixedChoice::new(None, (0..rounds).map(mean_at).collect());
        let score = |played: Vec<PlayedArm>| {
            let case = RewardCase {
                table,
                best_arm,
                leads_over_best: &best_fixed_arm.leads_of(&played),
                leads_over_random: &random_choice.leads_of(&played),
                tries: self.options.tries(self.trials),
                leaks: &leaks,
            };
            RewardScore::new(played, case.judge(), &table.arms)
        };
        Ok(Some(RewardResult {
            rounds,
            arms: table.arms.clone(),
            features: table.feature_names.clone(),
            cost: self.options.terms.cost,
            policies: policies.iter().map(|kind| kind.name().to_owned()).zip(passes.into_iter().map(score)).collect(),
            best_fixed_arm,
            random_choice,
            mean_rewards: table.arms.iter().cloned().zip(means).collect(),
            notes: table.notes.clone(),
            warnings: warnings.into_iter().flatten().collect(),
            settings: self.settings(policies[0]),
            table: Arc::clone(&self.table),
        }))
    }

    fn settings(&self, policy: PolicyKind) -> Settings {
        Settings {
            id: String::new(),
            roster: Roster::of(self.table.arms.clone()),
            feature_names: self.table.feature_names.clone(),
            asset_feature_names: Vec::new(),
            policy,
            game: self.game,
            terms: self.options.terms.clone(),
            schedule: Schedule::default(),
            feed: None,
        }
    }

    /// Returns the rounds with the learner's warnings. A row's features come with its reward, and so predict the next.
    fn play(&self, policy: PolicyKind, progress: &Progress) -> Result<Option<Pass>, Invalid> {
        let (mut session, rounds) = (Session::new(self.settings(policy), None)?, self.table.rounds());
        let mut played = Vec::with_capacity(rounds);
        for round in 0..rounds {
            let arm = session.player().decision().arm;
            let reward = self.table.rewards_at(round)[arm];
            let step = Step::new(None, Quotes::Context(Vec::new()), self.table.features_at(round).to_vec());
            let record = session.apply(Step { reward: Some(reward), ..step })?;
            played.push(PlayedArm { arm, reward, cost: record.round.map_or(0.0, |round| round.cost) });
            if progress.after_round(round as u64 + 1, rounds as u64).is_none() {
                return Ok(None);
            }
        }
        Ok(Some((played, session.player().learner_warnings())))
    }
}

type Pass = (Vec<PlayedArm>, Vec<String>);

impl RewardScore {
    fn new(played: Vec<PlayedArm>, judgement: RewardJudgement, arms: &[String]) -> Self {
        let total_reward: f64 = played.iter().map(|round| round.reward - round.cost).sum();
        let mut plays = vec![0; arms.len()];
        played.iter().for_each(|round| plays[round.arm] += 1);
        Self {
            mean_reward: total_reward / played.len() as f64,
            total_reward,
            costs: played.iter().map(|round| round.cost).sum(),
            switches: played.windows(2).filter(|pair| pair[0].arm != pair[1].arm).count(),
            plays: arms.iter().cloned().zip(plays).collect(),
            judgement,
            played,
        }
    }
}
