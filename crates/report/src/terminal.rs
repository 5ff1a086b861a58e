//! Results as plain text.

use sbetc_backtest::{MarketResult, PriceResult, RewardResult};

use super::tables::{
    ALPHA_AND_BETA, ATTAINABLE, FIXED_CHOICES, RISK_FIGURES, RIVALS, SIMULATION_CAVEAT, Table, alpha_table, arms_table,
    holdings_table, market_summary, market_table, period_table, prices_summary, returns_table, rewards_summary,
    rewards_table, risk_table, short_span_note, subject, trading_table,
};

/// The holdings of more assets than this would push the verdict off the screen.
const MOST_HOLDINGS: usize = 24;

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
    parts.extend(short_span_note(result).map(|note| note + "\n"));
    let tables = [returns_table, risk_table, alpha_table, trading_table, period_table].map(|table| table(result));
    parts.extend(tables.iter().map(aligned));
    parts.extend(holdings_table(result).map(|holdings| match result.assets.len() {
        ..=MOST_HOLDINGS => aligned(&holdings),
        _ => "Each asset's own figures are in the report, and in the JSON.\n".into(),
    }));
    parts.extend([RIVALS, RISK_FIGURES, ALPHA_AND_BETA, &result.fill_assumption].map(String::from));
    parts.join("\n")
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
