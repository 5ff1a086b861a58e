//! Files of returns: refused as prices, and compounded when they are declared.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sbetc_prices::{Panel, ReadOptions, Returns};

use super::{assert_closes, assert_noted, assert_refused, dated, panel, plain};

fn compounded(text: &str, returns: Returns) -> Result<Panel, String> {
    panel(text, &ReadOptions { returns: Some(returns), ..ReadOptions::default() })
}

/// `row` is given a return of up to 1% either way, and the row's number.
fn random(header: &str, row: impl Fn(f64, f64) -> String) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    dated(header, (0..200).map(|number| row(rng.random_range(-0.01..0.01), number.into())))
}

#[test]
fn returns_are_never_read_as_prices() {
    for text in [
        random("A,B", |gain, _| format!("{gain},{}", gain + 0.009)),
        random("A", |gain, _| format!("{}", gain + 0.008)),
        random("A", |gain, _| format!("{}", gain + 0.0101)),
        random("close", |gain, _| format!("{}", gain + 0.008)),
        random("Mkt,RF", |gain, row| format!("{},{}", 100.0 * gain, 0.2 + row / 1e3)),
        random("A,Year", |gain, _| format!("{gain},2022")),
        random("A,B,Yield", |gain, row| format!("{gain},{},{}", -gain, 5.0 + row / 1e3)),
        random("A", |gain, _| format!("{gain:.4}%")),
        random("A", |gain, _| format!("{}", 1.0 + gain)),
    ] {
        assert_refused(text, "give returns");
    }
}

#[test]
fn a_change_beside_its_price_is_left_out_and_so_is_the_price_beside_its_return() {
    let text = random("GOLD,return", |gain, row| format!("{},{gain}", 100.0 + row));
    assert_eq!(plain(&text).assets, ["GOLD"]);
    let returns = compounded(&text, Returns::Simple).unwrap();
    assert_eq!(returns.assets, ["x"]);
    assert_noted(&returns, "left out column 2");
}

#[test]
fn each_kind_of_return_is_compounded() {
    let logs = [1.1_f64, 0.8].map(|growth| growth.ln().to_string());
    for (returns, [gain, loss]) in [
        (Returns::Simple, ["0.1", "-0.2"]),
        (Returns::Simple, ["10%", "-20%"]),
        (Returns::Percent, ["10", "-20"]),
        (Returns::Percent, ["10", "(20)"]),
        (Returns::Log, [&logs[0], &logs[1]]),
    ] {
        assert_closes(&compounded(&dated("A,", [gain, loss, "0"]), returns).unwrap(), &[110.0, 88.0, 88.0]);
        assert_closes(&compounded(&dated("A", ["", gain, loss]), returns).unwrap(), &[100.0, 110.0, 88.0]);
    }
}

#[test]
fn only_the_first_of_kenneth_frenchs_tables_is_read() {
    let months = |gain: f64| {
        (7..=20).map(move |month: i32| {
            format!("{},{gain:7.2},  -99.99,   0.00\r\n", 192_601 + (month - 1) / 12 * 100 + (month - 1) % 12)
        })
    };
    let table = |title: &str, rows: String| format!("\r\n  {title}\r\n,Lo 30,Med 40,RF\r\n{rows}");
    for later in
        [table("Equal Weighted", months(5.0).collect()), table("Annual", "  1927, 9.00, 9.00, 3.00\r\n".into())]
    {
        let text = format!(
            "Made up in the style of the 202401 file, by us.\r\n{}{later}",
            table("Value Weighted", months(-1.0).collect())
        );
        let panel = compounded(&text, Returns::Percent).unwrap();
        assert_eq!(
            (&panel.assets[..], panel.times[0]),
            (&["Lo 30".into(), "RF".into()][..], "1926-07-01".parse().unwrap())
        );
        assert_closes(&panel, &(1..=14).flat_map(|month| [100.0 * 0.99_f64.powi(month), 100.0]).collect::<Vec<_>>());
        assert_noted(&panel, "only its first table");
    }
}

#[test]
fn the_wrong_kind_of_return_is_refused() {
    for (text, returns, cause) in [
        (random("A", |gain, _| format!("{}", 200.0 * gain)), Returns::Simple, "a loss of everything"),
        (random("A", |gain, _| format!("{}", 90.0 * gain)), Returns::Log, "if these are percentages"),
        (random("A", |gain, _| format!("{}", 1.1 + gain)), Returns::Percent, "leave out returns"),
        (dated("A", ["200", "-1", "200"]), Returns::Log, "outside 1e-100 to 1e100"),
    ] {
        let error = compounded(&text, returns).map(|panel| panel.assets).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
