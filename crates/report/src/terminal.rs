//! Results as plain text.

use sbetc_backtest::{MarketResult, PriceResult, RewardResult};

use super::tables::{
    ATTAINABLE, FIXED_CHOICES, RIVALS, SIMULATION_CAVEAT, Table, arms_table, holdings_table, market_summary,
    market_table, period_table, prices_summary, returns_table, rewards_summary, rewards_table, subject, trading_table,
};

fn aligned(table: &Table) -> String {
    let width = |column: usize| table.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..table[0].len()).map(width).collect();
    let cell = |(column, text): (usize, &String)| match (column, widths[column]) {
        (0, width) => format!("{text:width$}"),
        (_, width) => format!("  {text:>width$}"),
    };
    table.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>() + "\n").collect()
}

pub fn market_text(result: &MarketResult) -> String {
    format!("{}\n\n{}\n{ATTAINABLE}\n{SIMULATION_CAVEAT}", market_summary(result), aligned(&market_table(result)))
}

pub fn prices_text(result: &PriceResult) -> String {
    let mut parts = vec![format!("{}: {}\n", subject(result), prices_summary(result))];
    for (name, score) in &result.policies {
        parts.push(verdict_text(name, score.judgement.verdict, &score.judgement.reasons));
    }
    let tables = [returns_table(result), trading_table(result), period_table(result)];
    parts.extend(tables.iter().chain(&holdings_table(result)).map(aligned));
    parts.join("\n") + "\n" + RIVALS + "\n" + &result.fill_assumption
}

pub fn rewards_text(result: &RewardResult) -> String {
    let mut parts = vec![rewards_summary(result) + "\n"];
    for (name, score) in &result.policies {
        parts.push(verdict_text(name, score.judgement.verdict, &score.judgement.reasons));
    }
    parts.extend([rewards_table(result), arms_table(result)].iter().map(aligned));
    parts.join("\n") + "\n" + FIXED_CHOICES
}

fn verdict_text(policy: &str, verdict: impl std::fmt::Display, reasons: &[String]) -> String {
    format!("{policy}: {verdict}\n  {}\n", reasons.join("\n  "))
}
