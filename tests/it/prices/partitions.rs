//! Folders that give their files a symbol or a date, and symbols that are spelled in two ways.

use sbetc_prices::{FeatureFiles, Panel, ReadOptions, Selection, load};

use super::{assert_closes, assert_noted, files, plain};

fn lake(prices: &[(impl AsRef<str>, String)], features: &[(&str, &str)]) -> Result<Panel, String> {
    let prices: Vec<_> = prices.iter().map(|(name, text)| (name.as_ref(), text)).collect();
    let features = FeatureFiles { shared: files(features), of_assets: Vec::new() };
    load(&files(&prices), &features, &Selection::default(), &ReadOptions::default()).map_err(|error| error.to_string())
}

fn two_days(base: usize) -> String {
    format!("date,close\n2024-01-01,{}\n2024-01-02,{}\n", base + 1, base + 2)
}

#[test]
fn a_folder_gives_the_symbol() {
    for path in
        ["Symbol={}/any.csv", "kode={}/Year=2024/233c78bffa524b7385e4e95f5938acbd-0.csv", "exchange=X/ticker={}/0.csv"]
    {
        let panel =
            lake(&[(path.replace("{}", "A%2FB"), two_days(10)), (path.replace("{}", "C"), two_days(20))], &[]).unwrap();
        assert_eq!(panel.assets, ["A/B", "C"]);
        assert_closes(&panel, &[11.0, 21.0, 12.0, 22.0]);
    }
}

#[test]
fn files_that_name_their_own_assets_keep_those_names() {
    for [one, other] in [["A", "B"], ["data_1", "data_2"]] {
        let folder = if one == "A" { "asset=equity" } else { "lake" };
        let named = [(format!("{folder}/{one}.csv"), two_days(10)), (format!("{folder}/{other}.csv"), two_days(20))];
        assert_eq!(lake(&named, &[]).unwrap().assets, [one, other]);
    }
}

#[test]
fn a_folder_gives_the_date_unless_the_file_has_its_own() {
    for path in [
        "Date=2024-01-0{}/data_0.csv",
        "dt=2024-01-0{}%2000%3A00%3A00/x.csv",
        "year=2024/month=1/day={}/x.csv",
        "2024-01-0{}.csv",
    ] {
        let day = |day: usize| {
            (path.replace("{}", &day.to_string()), format!("symbol,volume,close\nA,1704067200,1{day}\nB,7,2{day}\n"))
        };
        let panel = lake(&[day(2), day(1)], &[]).unwrap();
        assert_eq!(panel.times, ["2024-01-01", "2024-01-02"].map(|day| day.parse().unwrap()), "{path}");
        assert_closes(&panel, &[11.0, 21.0, 12.0, 22.0]);
    }
    for own in [two_days(10), ",close\n1704067200,1\n1704153600,2\n".into()] {
        assert_eq!(lake(&[("date=2025-06-30/x.csv", own)], &[]).unwrap().times[0], "2024-01-01".parse().unwrap());
    }
}

#[test]
fn the_parts_of_a_table_may_be_shuffled() {
    let part = |first: usize| {
        let rows: String = (first..21).step_by(2).map(|day| format!("2024-01-{day:02},A,{day}\n")).collect();
        (format!("lake/part-0000{first}.csv"), format!("date,symbol,close\n{rows}"))
    };
    assert_closes(&lake(&[part(1), part(2)], &[]).unwrap(), &(1..21).map(f64::from).collect::<Vec<_>>());
}

#[test]
fn features_join_across_their_folders() {
    let features =
        [("date=2024-01-02/part-0.csv", "symbol,x\na,8\n"), ("date=2024-01-01/part-0.csv", "symbol,x\nA,7\n")];
    assert_eq!(lake(&[("p.csv", two_days(10))], &features).unwrap().features, [Some(7.0), Some(8.0)]);
}

#[test]
fn a_delta_table_is_read_only_while_nothing_was_replaced() {
    let table = |entry: &str| lake(&[("t/_delta_log/0.json", entry.into()), ("t/part-0.csv", two_days(10))], &[]);
    assert_closes(&table(r#"{"add":{"path":"part-0.csv"}}"#).unwrap(), &[11.0, 12.0]);
    assert!(table(r#"{"remove":{"path":"part-0.csv"}}"#).unwrap_err().contains("Delta Lake"));
}

#[test]
fn a_symbol_in_another_case_or_unicode_form_is_the_same_asset_unless_both_trade() {
    for other in ["körv", "KO\u{308}RV", "ＫÖＲＶ"] {
        let panel = plain(&format!("date,symbol,close\n2024-01-01,KÖRV,1\n2024-01-02,{other},2\n2024-01-03,KÖRV,3\n"));
        assert_eq!(panel.assets, ["KÖRV"]);
        assert_closes(&panel, &[1.0, 2.0, 3.0]);
        assert_noted(&panel, "took in 1 row");
    }
    let both = plain("date,symbol,close\n2024-01-01,BCPC,1\n2024-01-01,BCpC,9\n2024-01-02,BCPC,1\n2024-01-02,BCpC,9\n");
    assert_eq!(both.assets, ["BCPC", "BCpC"]);
    assert_noted(&both, "kept apart");
}
