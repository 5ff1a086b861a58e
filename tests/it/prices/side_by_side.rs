//! Tables side by side, each with its own dates.

use sbetc_prices::{ReadOptions, Rule, read};

use super::{assert_closes, files, plain};

const ROWS: &str =
    "2024-01-01,11,2024-01-02,22\n2024-01-02,12,2024-01-03,23\n2024-01-03,13,2024-01-04,24\n,,2024-01-05,25\n";

#[test]
fn each_asset_keeps_its_own_dates() {
    for header in [
        "Date,A,Date,B",
        "Date,A,Date.1,B",
        "A date,Close,B date,Close",
        "A,,B,",
        ",A,,B",
        "A,,B,\nDate,PX_LAST,Date,PX_LAST",
        "pvm,A,päivä,B",
        "Date,A,Datum,B_close",
    ] {
        let panel = plain(&format!("{header}\n{ROWS}"));
        assert_eq!(panel.assets, ["A", "B"], "{header}");
        assert_closes(&panel, &[12.0, 22.0, 13.0, 23.0]);
    }
    let all = read(&files(&[("x.csv", format!("Date,Close,Date,Close\n{ROWS}"))]), &ReadOptions::default()).unwrap();
    assert_eq!((&*all[0].name, &*all[1].name, all[1].bars.times.len()), ("x", "x column 3", 4));
    assert_eq!(all[1].rules, [Rule::TablesSideBySide, Rule::TimeByHeader, Rule::PriceByHeader]);
}

#[test]
fn dates_may_follow_their_prices_or_their_symbols() {
    for text in [
        "A,Date,B,Date\n11,2024-01-01,22,2024-01-02\n12,2024-01-02,23,2024-01-03\n13,2024-01-03,,\n",
        "Symbol,Date,Close,Symbol,Date,Close\nA,2024-01-01,11,B,2024-01-02,22\nA,2024-01-02,12,B,2024-01-03,23\nA,2024-01-03,13\n",
    ] {
        assert_closes(&plain(text), &[12.0, 22.0, 13.0, 23.0]);
    }
}

#[test]
fn another_date_of_the_same_rows_starts_no_table() {
    for text in [
        "date,close,close_time,trades\n2024-01-01,1,2024-01-01 23:59,7\n2024-01-02,2,2024-01-02 23:59,8\n",
        "date,strike,expiry,close\n2024-01-01,5,2024-03-15,1\n2024-01-02,5,2024-03-15,2\n",
        "date,seq,sent,price\n2024-01-01,7,2024-01-01 10:00,1\n2024-01-02,8,2024-01-02 10:00,2\n",
        "date,symbol,open,date,close\n2024-01-01,x,7,2024-01-01,1\n2024-01-02,x,8,2024-01-02,2\n",
    ] {
        let panel = plain(text);
        assert_eq!((&*panel.assets[0], panel.times[0]), ("x", "2024-01-01".parse().unwrap()), "{text}");
        assert_closes(&panel, &[1.0, 2.0]);
    }
}

#[test]
fn prices_that_could_be_serial_days_start_no_table() {
    let panel = plain("date,A,N225,B\n2024-01-01,1,38123.45,5\n2024-01-02,2,38223.45,6\n2024-01-03,3,38323.45,7\n");
    assert_eq!((panel.assets.join(","), panel.times.len()), ("A,N225,B".into(), 3));
}
