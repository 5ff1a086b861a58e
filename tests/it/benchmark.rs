//! A backtest's own benchmark, its costs in a trader's units, and its profit by asset.

use std::path::Path;

use serde_json::Value;

use crate::support::{fails, json_of, succeeds};

/// Returns the lines of a file of daily prices, without its header.
fn daily_rows() -> Vec<String> {
    let market = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/trending.json");
    let (csv, _) =
        succeeds(&["simulate", "--market", market, "--as-prices", "--bar-interval", "1d", "--rounds", "300"]);
    csv.lines().skip(1).map(String::from).collect()
}

fn write(folder: &Path, name: &str, header: &str, rows: impl IntoIterator<Item = String>) -> String {
    let lines: Vec<String> = std::iter::once(header.into()).chain(rows).collect();
    std::fs::write(folder.join(name), lines.join("\n")).unwrap();
    folder.join(name).display().to_string()
}

/// Returns the time and the second asset's close.
fn second_asset(row: &str) -> String {
    let cells: Vec<&str> = row.split(',').collect();
    format!("{},{}", cells[0], cells[2])
}

fn backtest(prices: &str, flags: &[&str]) -> Value {
    json_of(&[&["backtest", prices, "--policy", "adaptive", "--json"], flags].concat())
}

#[test]
fn a_benchmark_is_the_same_as_a_file_with_any_daily_stamps_or_as_an_asset_that_is_not_traded() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), daily_rows());
    let prices = write(folder.path(), "prices.csv", "time,A,INDEX", rows.clone());
    let by_name = backtest(&prices, &["--assets", "A", "--benchmark", "index"]);
    assert_eq!((&by_name["assets"][1], &by_name["benchmark"]["name"]), (&Value::Null, &"INDEX".into()));
    assert_ne!(
        by_name["policies"]["adaptive"]["beta"],
        backtest(&prices, &["--assets", "A"])["policies"]["adaptive"]["beta"]
    );
    for stamp in ["T00:00:00Z", "T16:00:00-05:00", "T00:00:00-05:00", "T00:00:00+09:00"] {
        let restamped = rows.iter().map(|row| second_asset(row).replace("T00:00:00Z", stamp));
        let file = write(folder.path(), "INDEX.csv", "time,close", restamped);
        let by_file = backtest(&prices, &["--assets", "A", "--benchmark", &file]);
        let restamped =
            write(folder.path(), "other.csv", "time,A,INDEX", rows.iter().map(|row| row.replace("T00:00:00Z", stamp)));
        let plain_index = write(folder.path(), "plain.csv", "time,close", rows.iter().map(|row| second_asset(row)));
        for (prices, index) in [(&prices, &file), (&restamped, &plain_index)] {
            let by_interval = backtest(prices, &["--assets", "A", "--benchmark", index, "--bar-interval", "1d"]);
            assert_eq!(by_interval["policies"]["adaptive"]["beta"], by_name["policies"]["adaptive"]["beta"], "{stamp}");
        }
        assert_eq!(
            (&by_file["policies"], &by_file["benchmark"]),
            (&by_name["policies"], &by_name["benchmark"]),
            "{stamp}"
        );
    }
}

#[test]
fn a_benchmark_that_cannot_be_compared_is_refused_and_a_partial_one_is_named() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), daily_rows());
    let prices = write(folder.path(), "prices.csv", "time,A,B", rows.clone());
    let index = |rows: Vec<&String>| {
        write(folder.path(), "index.csv", "time,close", rows.into_iter().map(|row| second_asset(row)))
    };
    let refusal = |flags: &[&str]| fails(&[&["backtest", &prices, "--benchmark"], flags].concat());
    assert!(refusal(&["SPY"]).contains(r#"neither a file nor one of the assets: "A", "B""#));
    assert!(refusal(&[&prices]).contains("must hold one series"));
    assert!(refusal(&[&index(rows.iter().step_by(7).collect())]).contains("are longer than those of the prices"));
    let weekly = write(folder.path(), "weekly.csv", "time,A,B", rows.iter().step_by(7).cloned());
    assert!(fails(&["backtest", &weekly, "--benchmark", &index(rows.iter().collect())]).contains("are shorter than"));
    let early = index(rows[..100].iter().collect());
    assert!(refusal(&[&early, "--from", "2020-07"]).contains("has a bar at only 0 of the prices' times"));
    assert!(refusal(&[&early, "--report", &early]).contains("write to another name"));
    let partial = backtest(&prices, &["--benchmark", &early]);
    assert!(partial["warnings"].to_string().contains("has a bar at only 33% of the prices' times"));
    assert_eq!(partial["benchmark"]["to"], "2020-04-09T00:00:00Z");
}

#[test]
fn a_benchmark_that_is_a_bar_out_of_step_is_warned_of_and_one_of_cash_has_no_beta() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), daily_rows());
    let prices = write(folder.path(), "prices.csv", "time,A,B", rows.clone());
    let against = |close: &dyn Fn(usize) -> String| {
        let lines = (1..rows.len() - 1).map(|bar| format!("{},{}", &rows[bar][..10], close(bar)));
        backtest(&prices, &["--benchmark", &write(folder.path(), "index.csv", "time,close", lines)])
    };
    for (step, is_warned) in [(0, true), (1, false), (2, true)] {
        let result = against(&|bar| rows[bar + step - 1].rsplit(',').next().unwrap().into());
        assert_eq!(result["warnings"].to_string().contains("one bar out of step"), is_warned, "{step}");
    }
    let cash = against(&|bar| (100.0 * 1.0001_f64.powi(bar as i32)).to_string());
    assert!(cash["policies"]["adaptive"]["beta"].is_null() && cash["benchmark"]["sharpe"].is_null(), "{cash}");
}

#[test]
fn costs_may_be_written_in_percent_or_basis_points_and_the_verdict_speaks_in_percent() {
    let folder = tempfile::tempdir().unwrap();
    let prices = write(folder.path(), "prices.csv", "time,A,B", daily_rows());
    let with = |[cost, own, volatility]: [&str; 3]| {
        backtest(&prices, &["--cost", cost, "--asset-cost", own, "--volatility", volatility])
    };
    let plain = with(["0.0007", "B=0.001", "0.07"]);
    assert_eq!(with(["7bp", "B=0.1%", "7%"]), plain);
    assert_eq!(with(["0.07%", "B=10 bp", "700bps"]), plain);
    assert!(fails(&["backtest", &prices, "--cost", "5pc"]).contains("such as 0.001, 0.1% or 10bp"));
    let score = &plain["policies"]["adaptive"];
    let [now, late] = ["equity", "equity_one_bar_late"].map(|field| 100.0 * (score[field].as_f64().unwrap() - 1.0));
    let said = format!("return is {now:+.2}% after costs, or {late:+.2}% if every order fills one bar later");
    assert!(now != late && score["reasons"].to_string().contains(&said), "{said}: {score}");
}

#[test]
fn the_profits_of_the_assets_add_up_to_the_return_however_orders_fill() {
    let folder = tempfile::tempdir().unwrap();
    let prices = write(folder.path(), "prices.csv", "time,A,B", daily_rows());
    for flags in ["--cost 5bp", "--portfolio --short --borrow-fee 5% --cost 5bp --fill-delay 1 --max-leverage 3"] {
        let score = backtest(&prices, &flags.split(' ').collect::<Vec<_>>())["policies"]["adaptive"].take();
        let [a, b] = ["A", "B"].map(|asset| score["profit_by_asset"][asset].as_f64().unwrap());
        assert!(a != 0.0 && b != 0.0 && (1.0 + a + b - score["equity"].as_f64().unwrap()).abs() < 1e-12, "{score}");
    }
}
