//! The report of a backtest on prices.

use maud::{Markup, html};
use sbetc_backtest::writing::{Clock, MULTIPLE_GAIN, fixed, gain, percent, ratio};
use sbetc_backtest::{PriceResult, PriceScore};

use super::calendar::Grid;
use super::page::{chart, notes, page, prose, table};
use super::plots::{MOST_TRADES, plots, stride};
use super::risk::sharpe_window;
use super::tables::{
    ALPHA_AND_BETA, RISK_FIGURES, RIVALS, alpha_table, drawdown_table, holdings_table, period_table, prices_summary,
    returns_table, risk_table, short_span_note, subject, total_return, trading_table, yearly_return,
};

pub fn prices_html(result: &PriceResult) -> String {
    let by_month = Grid::of(&result.panel.times) == Grid::MonthsOfYears;
    let thinned = match stride(result) {
        1 => String::new(),
        stride => format!(" Lines have a point every {} bars; the figures use every bar.", fixed(stride as f64, 0)),
    };
    let warnings: Vec<String> = result.warnings.iter().cloned().chain(short_span_note(result)).collect();
    let body = html! {
        div.columns { @for (name, score) in &result.policies { (verdict(name, score)) } }
        (notes(&warnings))
        (chart("equity", "Return after costs", &format!("Drag across a chart to zoom, and click a name to hide its line.{thinned}")))
        section.card #figures {
            h2 { "Figures" }
            (table(&returns_table(result)))
            p.caption { (RIVALS) }
            (table(&risk_table(result)))
            p.caption { (RISK_FIGURES) }
            (table(&alpha_table(result)))
            p.caption { (ALPHA_AND_BETA) }
            (table(&trading_table(result)))
            p.caption { "Exposure is the share of bars with a position. Turnover is the value bought and sold, as a multiple of the equity." }
            @if let Some(rows) = holdings_table(result) { details { summary { "Buy and hold of each asset" } (table(&rows)) } }
        }
        div.columns {
            (chart("drawdown", "Drawdown", "The fall from the highest close so far."))
            @if let Some(window) = sharpe_window(result.rounds, result.bars_per_year) {
                (chart("sharpe", "Rolling Sharpe ratio", &format!("Annualised, over {} bars. It has no value while the account is flat.", fixed(window as f64, 0))))
            }
            (chart("yearly", if by_month { "Yearly returns" } else { "Weekly returns" }, "The first and the last may be partial."))
            (chart("costs", "Profit against cost", "The same signals at other costs per side. A policy that is told of a higher cost trades less."))
        }
        nav.tabs aria-label="Policy" {}
        @for (index, (name, score)) in result.policies.iter().enumerate() {
            div.policy id={ "policy-" (index) } { (holdings(result, name, score)) (returns_and_trades(result, name, score)) }
        }
        section.card {
            h2 { "Has it lasted?" }
            (table(&period_table(result)))
            p.caption { "Periods of equally many bars. Timing is the summed return, after costs, over a constant position of the same exposure." }
        }
        section.card {
            h2 { "Assumptions and data" }
            ul {
                li { (result.fill_assumption) }
                @if !result.features.is_empty() { li { "Features: " (result.features.join(", ")) "." } }
                @if !result.asset_features.is_empty() { li { "Features of each asset: " (result.asset_features.join(", ")) "." } }
                @for note in &result.notes { li { (prose(note)) } }
            }
        }
    };
    page(&format!("Backtest of {}", subject(result)), &prices_summary(result), body, &plots(result))
}

fn holdings(result: &PriceResult, name: &str, score: &PriceScore) -> Markup {
    let last_close = Clock::of(&result.panel.times).write(result.panel.times[result.rounds]);
    let weights_title = format!("Weights of {name} over time");
    html! {
        @if score.trades > 0 { section.card {
            h2 { (weights_title) }
            div.weights data-title=(weights_title) {}
        } }
        section.card {
            h2 { "What " (name) " advised at the last close, " (last_close) }
            p { (prose(&score.explanation.summary)) }
            div.holdings {}
        }
        @if score.trades > 0 { div.columns {
            section.card {
                h2 { "Profit of " (name) " by asset" }
                div.profits.bars tabindex="0" {}
                p.caption { "After fees, as shares of the opening capital. They add up to the return, so late years weigh more if it grew." }
            }
            section.card {
                h2 { "Returns of " (name) ", bar by bar" }
                div.histogram data-title="Histogram of returns" {}
                p.caption { "How many bars had each return. Bars with no change are left out, and the two ends include all beyond them." }
            }
        } }
    }
}

fn returns_and_trades(result: &PriceResult, name: &str, score: &PriceScore) -> Markup {
    let by_month = Grid::of(&result.panel.times) == Grid::MonthsOfYears;
    html! {
        section.card {
            h2 { (if by_month { "Monthly" } else { "Daily" }) " returns of " (name) ", in percent" }
            (heat_map(result, score))
        }
        section.card {
            h2 { "Worst drawdowns of " (name) }
            @let rows = drawdown_table(result, score);
            @if rows.len() > 1 { (table(&rows)) } @else { p.quiet { "It never fell below a peak." } }
        }
        section.card {
            h2 { "Trades of " (name) }
            @if score.trades == 0 { p.quiet { "It never traded." } } @else { div.trades {} }
            @if score.trades > MOST_TRADES {
                p.caption { "These are the latest " (fixed(MOST_TRADES as f64, 0)) " of " (fixed(score.trades as f64, 0)) ". The command's --signals writes every round." }
            }
        }
    }
}

fn verdict(name: &str, score: &PriceScore) -> Markup {
    let (figures, judgement) = (&score.figures, &score.judgement);
    let headlines = [
        ("Return", total_return(figures)),
        ("A year", yearly_return(figures)),
        ("Sharpe", ratio(figures.sharpe)),
        ("Max drawdown", percent(Some(figures.max_drawdown))),
    ];
    html! { section class={ "card verdict " (judgement.verdict) } {
        h2 { (name) ": " strong { (judgement.verdict) } }
        dl.figures { @for (label, value) in headlines { div { dt { (label) } dd { (value) } } } }
        ul { @for reason in &judgement.reasons { li { (prose(reason)) } } }
    } }
}

fn heat_map(result: &PriceResult, score: &PriceScore) -> Markup {
    let grid = Grid::of(&result.panel.times);
    let rows = grid.rows(&score.ledger.log_equity, &result.panel.times);
    let mut sizes: Vec<f64> = rows
        .iter()
        .flat_map(|row| row.cells.iter().flatten())
        .map(|cell| cell.abs())
        .filter(|&size| size > 0.0)
        .collect();
    sizes.sort_by(f64::total_cmp);
    // The largest tenth all get the full colour, so that one outlier does not bleach the rest.
    let full = sizes.get(sizes.len().saturating_sub(1) * 9 / 10).copied().unwrap_or(1.0);
    let decimals = (-(100.0 * full).log10().floor() + 1.0).clamp(1.0, 8.0) as usize;
    let cell = |share: Option<f64>| {
        let Some(share) = share else { return html! { td {} } };
        let (colour, strength) = (if share < 0.0 { "down" } else { "up" }, 45.0 * (share.abs() / full).min(1.0));
        let style = format!("background:color-mix(in srgb,var(--{colour}) {strength:.0}%,transparent)");
        html! { td style=(style) { (if share < MULTIPLE_GAIN { fixed(100.0 * share, decimals) } else { gain(Some(share)) }) } }
    };
    let (row_name, total_name) =
        if grid == Grid::MonthsOfYears { ("year", "whole year") } else { ("week of", "whole week") };
    html! { div.scroll tabindex="0" { table.heat {
        thead { tr { th { (row_name) } @for column in grid.columns() { th { (column) } } th { (total_name) } } }
        tbody { @for row in &rows { tr { th { (row.name) } @for &share in &row.cells { (cell(share)) } td { (gain(row.total)) } } } }
    } } }
}
