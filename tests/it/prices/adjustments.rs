//! Splits, dividends and futures rolls.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sbetc_base::time::Time;
use sbetc_prices::{Closes, FeatureFiles, ReadOptions, Selection, load};

use super::{assert_closes, assert_noted, assert_refused, dated, files, panel, plain};

fn stated(closes: Closes) -> ReadOptions {
    ReadOptions { closes: Some(closes), ..ReadOptions::default() }
}

/// Closes of 100, 102, 101 and 104, times `scale` before a split on the third day.
fn with_split(scale: f64, marks: [&str; 4]) -> String {
    let closes = [100.0 * scale, 102.0 * scale, 101.0, 104.0];
    dated("open,close,split", closes.iter().zip(marks).map(|(close, mark)| format!("{close},{close},{mark}")))
}

#[test]
fn a_split_is_applied_once_however_it_is_written() {
    for marks in [
        ["1", "1", "4", "1"],
        ["0", "0", "0.25", "0"],
        ["", "", "4:1", ""],
        ["", "4-for-1", "", ""],
        ["4", "4", "1", "1"],
    ] {
        for (scale, note) in
            [(4.0, "adjusted its earlier prices for 1 split"), (1.0, "seem already adjusted for 1 split")]
        {
            let panel = plain(&with_split(scale, marks));
            assert_closes(&panel, &[100.0, 102.0, 101.0, 104.0]);
            assert_eq!(panel.opens, panel.closes);
            assert_noted(&panel, note);
        }
    }
}

#[test]
fn the_user_can_say_whether_the_closes_are_adjusted() {
    let marks = ["1", "1", "4", "1"];
    assert_closes(&panel(with_split(4.0, marks), &stated(Closes::Adjusted)).unwrap(), &[400.0, 408.0, 101.0, 104.0]);
    assert_closes(&panel(with_split(1.0, marks), &stated(Closes::Raw)).unwrap(), &[25.0, 25.5, 101.0, 104.0]);
}

#[test]
fn a_split_reaches_the_earlier_files_of_its_own_symbol() {
    let named = [
        ("a.csv", "date,symbol,close,split\n2024-01-01,A,20,1\n2024-01-01,B,30,1\n"),
        ("b.csv", "date,symbol,close,split\n2024-01-02,A,10,2\n2024-01-02,B,30,1\n"),
    ];
    let panel = load(&files(&named), &FeatureFiles::default(), &Selection::default(), &ReadOptions::default()).unwrap();
    assert_closes(&panel, &[10.0, 30.0, 10.0, 30.0]);
}

/// The raw closes in cents of a share that pays `dividend` every 20 bars, and the same adjusted, with what it paid.
fn paying(dividend: f64, bars: usize) -> [Vec<f64>; 3] {
    let (mut rng, mut close) = (ChaCha8Rng::seed_from_u64(1), 100.0);
    let paid: Vec<f64> = (0..bars).map(|bar| if bar % 20 == 10 { dividend } else { 0.0 }).collect();
    let next = |paid: &f64| {
        close = ((close * rng.random_range(0.985..1.017_f64) - paid) * 100.0).round() / 100.0;
        close
    };
    let raw: Vec<f64> = paid.iter().map(next).collect();
    let mut adjusted = raw.clone();
    (1..bars).rev().for_each(|bar| adjusted[bar - 1] = adjusted[bar] * raw[bar - 1] / (raw[bar] + paid[bar]));
    [raw, adjusted, paid]
}

#[test]
fn dividends_are_applied_unless_the_closes_have_them() {
    let file = |header, closes: &[f64], paid: &[f64]| {
        plain(&dated(header, closes.iter().zip(paid).map(|(close, paid)| format!("{close},{paid},0"))))
    };
    let [raw, adjusted, paid] = paying(0.2, 60);
    assert_closes(&file("close,dividend,split", &raw, &paid), &adjusted);
    assert_closes(&file("close,dividend,split", &adjusted, &paid), &adjusted);
    assert_closes(&file("Adj Close,dividend,split", &raw, &paid), &raw);
    assert_closes(&file("Close,Dividends,Stock Splits", &raw, &paid), &raw);

    // Large dividends show in the returns, whatever is usual under these headers.
    let [raw, adjusted, paid] = paying(2.0, 400);
    let in_cents: Vec<f64> = adjusted.iter().map(|close| (close * 100.0).round() / 100.0).collect();
    assert_closes(&file("Close,Dividends,Stock Splits", &raw, &paid), &adjusted);
    assert_closes(&file("close,dividend,split", &in_cents, &paid), &in_cents);
    assert_noted(&file("close,dividend,split", &raw, &[4.0; 400]), "may be a yearly rate");
}

#[test]
fn no_return_is_taken_across_a_roll() {
    for (header, [old, new]) in [
        ("contract,close", ["JAN24", "FEB24"]),
        ("symbol,close", ["CLZ3", "CLF4"]),
        ("symbol,expiry,close", ["CL,2024-01-19", "CL,2024-02-20"]),
        ("PRICE_CONTRACT,PRICE", ["20240100", "20240200"]),
        ("CL_contract,CL", ["202401", "202402"]),
        ("instrument_id,symbol,close", ["17,CL.c.0", "42,CL.c.0"]),
    ] {
        let rows =
            [(old, 50), (old, 55), (new, 110), (new, 121)].map(|(contract, close)| format!("{contract},{close}"));
        let panel = plain(&dated(header, rows));
        assert_closes(&panel, &[100.0, 110.0, 110.0, 121.0]);
        assert_noted(&panel, "no return across 1 roll");
    }
}

#[test]
fn both_contracts_on_the_day_of_a_roll_give_the_new_ones_own_return() {
    let text =
        "date,contract,close\n2024-01-01,H,50\n2024-01-02,H,55\n2024-01-02,M,110\n2024-01-03,M,99\n2024-01-04,M,98\n";
    assert_closes(&plain(text), &[100.0, 110.0, 99.0, 98.0]);
}

#[test]
fn contracts_that_trade_together_or_are_asked_for_stay_apart() {
    let day = |day| format!("2024-01-0{day},CL,H,1\n2024-01-0{day},CL,M,2\n");
    assert_eq!(plain(&format!("date,symbol,contract,close\n{}", [1, 2, 3].map(day).concat())).assets, ["CL H", "CL M"]);
    let named = files(&[("x.csv", dated("symbol,close", ["CLZ3,1", "CLZ3,2", "CLF4,3", "CLF4,4"]))]);
    let selection = Selection { assets: vec!["CLZ3".into()], ..Selection::default() };
    assert_closes(&load(&named, &FeatureFiles::default(), &selection, &ReadOptions::default()).unwrap(), &[1.0, 2.0]);
}

#[test]
fn prices_that_pass_below_zero_are_refused_with_the_cure() {
    let text = dated("close", (-4..60).map(|level| f64::from(level) + 0.5));
    assert_refused(&text, "adjusted by ratio");
    let later = Selection { from: Time::parse_start("2022-02").ok(), ..Selection::default() };
    assert!(load(&files(&[("x.csv", text)]), &FeatureFiles::default(), &later, &ReadOptions::default()).is_ok());
    assert_closes(&plain(&dated("close", [18.0, -37.0, 10.0])), &[18.0, 10.0]);
}
