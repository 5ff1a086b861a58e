//! What every report shares. It is one HTML file, which runs only its own script and cannot reach the network.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sbetc_base::input::unmarked;
use sbetc_base::text::counted;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::tables::Table;

pub const CHART_LIBRARY: &str = include_str!(concat!(env!("OUT_DIR"), "/chart.js"));
pub const TEXT_SCRIPT: &str = include_str!("assets/text.js");
pub const CHARTS_SCRIPT: &str = include_str!("assets/charts.js");
pub const PORTFOLIO_SCRIPT: &str = include_str!("assets/portfolio.js");
pub const BASE_STYLE: &str = include_str!("assets/base.css");

/// The modules are joined into one, which needs no imports.
static SCRIPT: LazyLock<String> = LazyLock::new(|| {
    [CHART_LIBRARY, TEXT_SCRIPT, CHARTS_SCRIPT, PORTFOLIO_SCRIPT, include_str!("assets/report.js")]
        .map(without_imports)
        .join("\n")
});

/// A report is passed around alone, so it must carry the licence of the library in it.
const CHART_NOTICE: &str = include_str!("assets/chart-notice.txt");

/// The formatter may spread an import over several lines.
fn without_imports(module: &str) -> String {
    let mut parts = module.split("\nimport ");
    let before = parts.next().unwrap_or_default();
    parts.fold(before.to_owned(), |kept, part| kept + part.split_once(';').map_or("", |(_, after)| after))
}

/// Names the reports' script in a Content-Security-Policy.
pub fn script_source() -> String {
    format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(SCRIPT.as_bytes())))
}

/// `plots` is what the script draws.
pub fn page(title: &str, summary: &str, body: Markup, plots: &Value) -> String {
    let policy = format!(
        "default-src 'none'; script-src {}; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'",
        script_source()
    );
    // So that no name can end the element.
    let plots = plots.to_string().replace('<', "\\u003c");
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(policy);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · sbetc" }
                link rel="icon" href="data:,";
                style { (PreEscaped(BASE_STYLE)) (PreEscaped(include_str!("assets/report.css"))) }
            }
            body {
                header { h1 { (title) } p.quiet { (prose(summary)) } }
                main { (body) }
                footer.caption { details { summary { "Third-party notices" } pre.notice { (CHART_NOTICE) } } }
                noscript { p.note { "The charts and the list of trades need JavaScript." } }
                script #plots type="application/json" { (PreEscaped(plots)) }
                script type="module" { (PreEscaped(&*SCRIPT)) }
            }
        }
    };
    page.into_string()
}

pub fn table(rows: &Table) -> Markup {
    let tone = |cell: &str| match cell.as_bytes() {
        [b'+', ..] => Some("up"),
        _ if cell.starts_with('×') => Some("up"),
        [b'-', _, ..] | b"ruined" => Some("down"),
        _ => None,
    };
    html! { div.scroll tabindex="0" { table {
        thead { tr { @for cell in &rows[0] { th { (cell) } } } }
        tbody { @for row in &rows[1..] { tr { th { (row[0]) } @for cell in &row[1..] { td class=[tone(cell)] { (cell) } } } } }
    } } }
}

/// With no marks around field names, and no date or number broken at a hyphen.
pub fn prose(text: &str) -> Markup {
    let is_figure = |word: &str| word.len() < 26 && word.contains('-') && word.contains(|c: char| c.is_ascii_digit());
    html! { @for word in unmarked(text).split(' ') {
        @if is_figure(word) { span.unbroken { (word) } } @else { (word) } " "
    } }
}

pub fn notes(notes: &[String]) -> Markup {
    const IN_SIGHT: usize = 3;
    let lines = |notes: &[String]| html! { @for note in notes { p { (prose(note)) } } };
    let (first, rest) = notes.split_at(notes.len().min(IN_SIGHT));
    html! { @if !first.is_empty() { div.note {
        (lines(first))
        @if !rest.is_empty() { details { summary { (counted(rest.len(), "more warning")) } (lines(rest)) } }
    } } }
}

/// A titled place for the chart that the script knows by `id`.
pub fn chart(id: &str, title: &str, caption: &str) -> Markup {
    html! { section.card { h2 { (title) } div id=(id) data-title=(title) {} p.caption { (caption) } } }
}
