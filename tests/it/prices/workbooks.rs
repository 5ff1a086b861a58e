//! Choosing among a workbook's sheets, and Bloomberg's headers.

use sbetc_prices::{ReadOptions, Returns};

use super::{assert_noted, assert_refused, fixture, panel, plain};

fn sheet(name: &str) -> ReadOptions {
    ReadOptions { sheet: Some(name.into()), ..ReadOptions::default() }
}

#[test]
fn the_sheet_of_prices_is_found_among_those_worked_out_from_it() {
    let book = fixture("others/with-returns.xlsx");
    let prices = panel(&book, &ReadOptions::default()).unwrap();
    assert_eq!(prices.closes[..4], [100.0, 50.0, 101.0, 49.0].map(Some));
    assert_noted(&prices, "\"Changes\", which seems to hold returns");
    assert_noted(&prices, "\"In euros\", which has other values");
    let returns = panel(&book, &ReadOptions { returns: Some(Returns::Simple), ..ReadOptions::default() }).unwrap();
    assert_eq!(returns.closes[..4], [100.0, 100.0, 101.0, 98.0].map(Some));
}

#[test]
fn sheets_that_rival_each_other_need_a_choice() {
    let book = fixture("others/two-currencies.xlsx");
    assert_refused(&book, "choose one with sheet");
    assert_eq!(panel(&book, &sheet("eur")).unwrap().closes[..2], [Some(90.0), Some(45.0)]);
    assert!(panel(&book, &sheet("GBP")).unwrap_err().contains("none of its sheets: \"USD\", \"EUR\""));
    assert!(panel("2024-01-01,1\n2024-01-02,2\n", &sheet("GBP")).unwrap_err().contains("no file is a workbook"));
}

#[test]
fn bloombergs_tickers_are_found_above_its_descriptions() {
    for tickers in [",A US Equity,,B US Equity,", ",A US Equity,A US Equity,B US Equity,B US Equity"] {
        let panel = plain(&format!(
            "{tickers}\n,Open Price,Last Price,Open Price,Last Price\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n\
             2024-01-01,1,2,3,4\n2024-01-02,5,6,7,8\n"
        ));
        assert_eq!(panel.assets, ["A US Equity", "B US Equity"]);
        assert_eq!([panel.opens, panel.closes], [[1.0, 3.0, 5.0, 7.0].map(Some), [2.0, 4.0, 6.0, 8.0].map(Some)]);
    }
}
