//! The figures as rows of text, for the terminal and the pages alike.

use sbetc_backtest::writing::{Clock, NONE, basis_points, duration, fixed, gain, number, percent, ratio, with_error};
use sbetc_backtest::{Figures, FixedChoice, MarketResult, MarketScore, PriceResult, PriceScore, RewardResult};
use sbetc_base::stats::Estimate;
use sbetc_base::text::counted;

use super::risk::drawdowns;

pub const SIMULATION_CAVEAT: &str = "Simulated profits are no evidence about real markets.";
pub const ATTAINABLE: &str =
    "\"Of attainable\" is the expected profit after costs, over that of a planner that knows the market.";
pub const RIVALS: &str = "Equal risk buys every asset, and less of those that move more. The trend rule does so only with \
    assets that rose over their last 252 bars, and shorts the others if shorts are allowed. Both have the same costs, fills \
    and sizing as the policies.";
pub const RISK_FIGURES: &str = "Calmar is a year's return over the max drawdown. Value at risk is the loss that one bar in 20 \
    would exceed if returns were normal; the worst real ones are far larger.";
pub const ALPHA_AND_BETA: &str = "Beta is how far the account moved with the benchmark: 0.5 is half as far. Alpha is the return \
    that is left once that is taken out.";
pub const FIXED_CHOICES: &str = "The best fixed arm is the one with the highest mean over the whole table, which nobody \
    could have known beforehand. A random choice earns the mean of all the arms. Neither pays costs.";
const EQUAL_WEIGHTS: &str = "equal weights";
/// More assets than this are counted rather than named, and their holdings are listed apart.
const FEW_ASSETS: usize = 4;
const WORST_DRAWDOWNS: usize = 5;
/// Compounding a few good hours over a year gives a return that means nothing. This is a ten-thousandfold one.
const ABSURD_YEARLY_GAIN: f64 = 1e4;
/// Over less than this share of a year, figures for a year deserve a warning.
const SHORT_SPAN: f64 = 0.25;

/// The first row is the header.
pub type Table = Vec<Vec<String>>;
type Column<'a, T> = (&'static str, &'a dyn Fn(&T) -> String);

fn table<'a, T: 'a>(corner: &str, rows: impl Iterator<Item = (String, &'a T)>, columns: &[Column<T>]) -> Table {
    let header = [corner].into_iter().chain(columns.iter().map(|column| column.0)).map(String::from).collect();
    let cells = |(name, row)| [name].into_iter().chain(columns.iter().map(|column| column.1(row))).collect();
    [header].into_iter().chain(rows.map(cells)).collect()
}

fn named<T>(scores: &[(String, T)]) -> impl Iterator<Item = (String, &T)> {
    scores.iter().map(|(name, score)| (name.clone(), score))
}

pub fn market_table(result: &MarketResult) -> Table {
    let estimate = |estimate: Estimate| with_error(estimate.mean, estimate.std_error);
    let columns: [Column<MarketScore>; 8] = [
        ("regret", &|score| estimate(score.regret)),
        ("per round at the end", &|score| number(score.regret_per_round_last_1000.mean)),
        ("excess regret", &|score| estimate(score.excess_regret)),
        ("reward", &|score| number(score.reward.mean)),
        ("of attainable", &|score| percent(score.share_of_attainable)),
        ("sides", &|score| fixed(score.sides_traded.mean, 0)),
        ("90% cover", &|score| percent(score.coverage_90)),
        ("model error", &|score| score.model_error.map_or_else(|| NONE.into(), |error| number(error.mean))),
    ];
    table("policy", named(&result.policies), &columns)
}

pub fn rewards_summary(result: &RewardResult) -> String {
    let span = result.table.times.as_ref().map(|times| {
        let clock = Clock::of(times);
        format!(", {} to {}", clock.write(times[0]), clock.write(times[times.len() - 1]))
    });
    format!(
        "{}, {} rounds{}, at a cost of {} for entering or leaving an arm.",
        counted(result.arms.len(), "arm"),
        fixed(result.rounds as f64, 0),
        span.unwrap_or_default(),
        result.cost
    )
}

pub fn rewards_table(result: &RewardResult) -> Table {
    let best = &result.best_fixed_arm;
    let row = |name: String, mean: f64, total: f64, switches: String| {
        let lead = mean - best.mean_reward;
        let lead = format!("{}{}", if lead > 0.0 { "+" } else { "" }, number(lead));
        vec![name, number(mean), lead, number(total), switches]
    };
    let of_choice =
        |name: String, choice: &FixedChoice| row(name, choice.mean_reward, choice.total_reward, NONE.into());
    let header = ["after costs", "mean reward", "over the best fixed arm", "total", "switches"].map(String::from);
    let policies = named(&result.policies)
        .map(|(name, score)| row(name, score.mean_reward, score.total_reward, fixed(score.switches as f64, 0)));
    let best_name = format!("best fixed arm: {}", best.arm.as_deref().unwrap_or(NONE));
    let choices = [of_choice(best_name, best), of_choice("random choice".into(), &result.random_choice)];
    [header.to_vec()].into_iter().chain(policies).chain(choices).collect()
}

/// Each arm's mean reward, and the share of the rounds in which each policy played it.
pub fn arms_table(result: &RewardResult) -> Table {
    let policies = result.policies.iter().map(|(name, _)| format!("played by {name}"));
    let header = ["arm".into(), "mean reward".into()].into_iter().chain(policies).collect();
    let row = |(arm, (name, mean)): (usize, &(String, f64))| {
        let shares = result.policies.iter().map(|(_, score)| score.plays[arm].1 as f64 / result.rounds as f64);
        [name.clone(), number(*mean)].into_iter().chain(shares.map(|share| percent(Some(share)))).collect()
    };
    [header].into_iter().chain(result.mean_rewards.iter().enumerate().map(row)).collect()
}

pub fn total_return(figures: &Figures) -> String {
    if figures.ruined_at.is_some() { "ruined".into() } else { gain(Some(figures.equity - 1.0)) }
}

/// Returns `value`, unless it rests on a yearly return that means nothing.
fn unless_absurd(figures: &Figures, value: Option<f64>) -> Option<f64> {
    value.filter(|_| figures.annualised_return.is_some_and(|yearly| yearly < ABSURD_YEARLY_GAIN))
}

pub fn yearly_return(figures: &Figures) -> String {
    gain(unless_absurd(figures, figures.annualised_return))
}

pub fn short_span_note(result: &PriceResult) -> Option<String> {
    let times = &result.panel.times;
    (result.rounds as f64 / result.bars_per_year < SHORT_SPAN).then(|| {
        format!(
            "These prices cover only {}. The figures for a year, the Sharpe ratio among them, are scaled up from that, and \
             say little about a real year.",
            duration(times[0], times[result.rounds])
        )
    })
}

fn returns_of<'a>(corner: &str, rows: impl Iterator<Item = (String, &'a Figures)>) -> Table {
    let columns: [Column<Figures>; 7] = [
        ("return", &total_return),
        ("a year", &yearly_return),
        ("volatility", &|figures| percent(figures.volatility)),
        ("Sharpe", &|figures| ratio(figures.sharpe)),
        ("its 95% interval", &|figures| {
            figures.sharpe_interval.map_or_else(|| NONE.into(), |ends| ends.map(|end| fixed(end, 2)).join(" to "))
        }),
        ("Sortino", &|figures| ratio(figures.sortino)),
        ("max drawdown", &|figures| percent(Some(figures.max_drawdown))),
    ];
    table(corner, rows, &columns)
}

fn holdings(result: &PriceResult) -> impl Iterator<Item = (String, &Figures)> {
    result.buy_and_hold.iter().map(|(asset, figures)| (format!("hold {asset}"), figures))
}

/// The policies, and what they are set against.
fn contenders(result: &PriceResult) -> impl Iterator<Item = (String, &Figures)> {
    let policies = named(&result.policies).map(|(name, score)| (name, &score.figures));
    let rivals = [("equal risk".to_owned(), &result.equal_risk), ("trend rule".to_owned(), &result.trend)];
    let basket = (result.assets.len() > 1).then(|| (EQUAL_WEIGHTS.to_owned(), &result.equal_weights));
    let benchmark = result.benchmark.iter().map(|held| (format!("benchmark {}", held.name), &held.figures));
    policies.chain(rivals).chain(basket).chain(benchmark)
}

pub fn returns_table(result: &PriceResult) -> Table {
    let few_holdings = holdings(result).filter(|_| result.assets.len() <= FEW_ASSETS);
    returns_of("after costs", contenders(result).chain(few_holdings))
}

pub fn risk_table(result: &PriceResult) -> Table {
    let clock = Clock::of(&result.panel.times);
    let columns: [Column<Figures>; 4] = [
        ("Calmar", &|figures| ratio(unless_absurd(figures, figures.calmar))),
        ("value at risk", &|figures| percent(figures.value_at_risk)),
        ("worst drawdown's peak", &|figures| clock.optional(figures.drawdown_peak)),
        ("its trough", &|figures| clock.optional(figures.drawdown_trough)),
    ];
    table("risk", contenders(result), &columns)
}

pub fn alpha_table(result: &PriceResult) -> Table {
    let columns: [Column<PriceScore>; 2] = [
        ("alpha a year", &|score| gain(score.against_benchmark.alpha)),
        ("beta", &|score| ratio(score.against_benchmark.beta)),
    ];
    table(&format!("against {}", benchmark_name(result)), named(&result.policies), &columns)
}

fn benchmark_name(result: &PriceResult) -> &str {
    match (&result.benchmark, &result.assets[..]) {
        (Some(benchmark), _) => &benchmark.name,
        (None, [only]) => only,
        (None, _) => EQUAL_WEIGHTS,
    }
}

/// The holdings that `returns_table` has no room for.
pub fn holdings_table(result: &PriceResult) -> Option<Table> {
    (result.assets.len() > FEW_ASSETS).then(|| returns_of("buy and hold", holdings(result)))
}

/// The cost per side at which the account would have ended where it began. Its log equity is all but linear in the cost.
fn break_even(score: &PriceScore) -> Option<f64> {
    let [free, dearer, ..] = &score.equity_by_cost[..] else { return None };
    let cost = dearer.cost * free.equity.ln() / (free.equity / dearer.equity).ln();
    (cost > 0.0 && cost.is_finite()).then_some(cost)
}

pub fn trading_table(result: &PriceResult) -> Table {
    let columns: [Column<PriceScore>; 8] = [
        ("trades", &|score| fixed(score.trades as f64, 0)),
        ("sides advised", &|score| fixed(score.sides_traded as f64, 0)),
        ("win rate", &|score| percent(score.win_rate)),
        ("profit factor", &|score| ratio(score.profit_factor)),
        ("exposure", &|score| percent(Some(score.exposure))),
        ("turnover a year", &|score| fixed(score.turnover, 1) + "×"),
        ("return at no cost", &|score| gain(score.equity_by_cost.first().map(|free| free.equity - 1.0))),
        ("break-even cost", &|score| break_even(score).map_or_else(|| NONE.into(), basis_points)),
    ];
    table("trading", named(&result.policies), &columns)
}

pub fn period_table(result: &PriceResult) -> Table {
    let clock = Clock::of(&result.panel.times);
    let titles = result.policies.iter().flat_map(|(name, _)| [format!("{name} return"), format!("{name} timing")]);
    let mut rows: Table = vec![["period from".to_owned()].into_iter().chain(titles).collect()];
    for (index, period) in result.policies[0].1.judgement.periods.iter().enumerate() {
        let periods = result.policies.iter().map(|(_, score)| &score.judgement.periods[index]);
        let cells =
            periods.flat_map(|period| [gain(period.r#return), gain(period.r#return.and(Some(period.timing_profit)))]);
        rows.push([clock.write(period.from)].into_iter().chain(cells).collect());
    }
    rows
}

pub fn drawdown_table(result: &PriceResult, score: &PriceScore) -> Table {
    let (times, clock) = (&result.panel.times, Clock::of(&result.panel.times));
    let rows = drawdowns(&score.ledger.log_equity).into_iter().take(WORST_DRAWDOWNS).map(|spell| {
        vec![
            percent(Some(spell.depth)),
            clock.write(times[spell.peak]),
            clock.write(times[spell.trough]),
            spell.recovery.map_or_else(|| "not yet".into(), |bar| clock.write(times[bar])),
            duration(times[spell.peak], times[spell.recovery.unwrap_or(result.rounds)]),
        ]
    });
    [["depth", "peak", "trough", "recovered", "length"].map(String::from).to_vec()].into_iter().chain(rows).collect()
}

pub fn market_summary(result: &MarketResult) -> String {
    let MarketResult { runs, rounds, seed, .. } = *result;
    format!(
        "Market {}: {} of {}, seed {seed}. ± is one standard error.",
        result.market.parameters().kind(),
        counted(fixed(runs as f64, 0), "run"),
        counted(fixed(rounds as f64, 0), "round")
    )
}

pub fn subject(result: &PriceResult) -> String {
    if result.assets.len() <= FEW_ASSETS { result.assets.join(", ") } else { counted(result.assets.len(), "asset") }
}

pub fn prices_summary(result: &PriceResult) -> String {
    let (rounds, times) = (result.rounds, &result.panel.times);
    let clock = Clock::of(times);
    let [lowest, highest] = result.cost_range.map(basis_points);
    format!(
        "{} from {} to {} UTC, {} bars a year, at a cost of {} per side.",
        counted(fixed(rounds as f64, 0), "round"),
        clock.write(times[0]),
        clock.write(times[rounds]),
        fixed(result.bars_per_year, 0),
        if lowest == highest { lowest } else { format!("{lowest} to {highest}") }
    )
}
