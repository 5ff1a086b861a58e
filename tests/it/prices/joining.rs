//! Choosing assets and times, and joining features.

use sbetc_base::time::Time;
use sbetc_prices::{Join, Panel, ReadOptions, Selection, load};

use super::{assert_noted, files};

fn join(prices: &[(&str, &str)], features: &[(&str, &str)], selection: &Selection) -> Result<Panel, String> {
    let features = sbetc_prices::FeatureFiles { shared: files(features), of_assets: Vec::new() };
    load(&files(prices), &features, selection, &ReadOptions::default()).map_err(|error| error.to_string())
}

fn any() -> Selection {
    Selection { join: Join::Any, ..Selection::default() }
}

const WIDE: (&str, &str) =
    ("wide.csv", "time,A,B\n2020-03-30 16:00,1,\n2020-03-31 16:00,1.1,5\n2020-04-01 16:00,1.2,6\n");

#[test]
fn any_keeps_the_times_that_all_drops() {
    let all = join(&[WIDE], &[], &Selection::default()).unwrap();
    assert_eq!(all.closes, [1.1, 5.0, 1.2, 6.0].map(Some));
    assert_noted(&all, "join any");
    let any = join(&[WIDE], &[], &any()).unwrap();
    assert_eq!(any.closes[..3], [Some(1.0), None, Some(1.1)]);
    assert!(any.opens.is_empty() && any.volumes.is_empty() && any.half_spreads == [None, None]);
}

#[test]
fn a_period_includes_both_its_ends() {
    let period = |from, to| {
        let selection = Selection { from: Time::parse_start(from).ok(), to: Time::parse_end(to).ok(), ..any() };
        join(&[WIDE], &[], &selection).map(|panel| panel.times.len())
    };
    assert_eq!(period("2020", "2020-03-31"), Ok(2));
    assert_eq!(period("2020-03-31T16:00Z", "2020-04"), Ok(2));
    assert!(period("2021", "2020").unwrap_err().contains("after to"));
    assert!(period("2021", "2022").unwrap_err().contains("no bar"));
}

#[test]
fn opens_are_adjusted_as_the_close_is() {
    let bars = "Date,Open,Close,Adj Close,Volume\n2020-03-31 16:00,8,10,5,0\n2020-04-01 16:00,,6,6,70\n";
    let panel = join(&[("c.csv", bars), WIDE], &[], &Selection::default()).unwrap();
    assert_eq!(panel.opens, [Some(4.0), None, None, None, None, None]);
    assert_eq!(panel.volumes, [Some(0.0), None, None, Some(70.0), None, None]);
}

#[test]
fn a_feature_is_its_latest_value_and_never_a_later_one() {
    let side = "time,x,y\n2020-04-01 16:00:01,9,9\n2020-04-01 16:00:00,0,\n2020-03-30 16:00:01,-1.5,2\n";
    let other = "time,x\n2020-01-01,7\n2020-02-01,8\n";
    let panel = join(&[WIDE], &[("side.csv", side), ("other.csv", other)], &any()).unwrap();
    assert_eq!(panel.feature_names, ["side_x", "y", "other_x"]);
    assert_eq!(panel.features[..3], [None, None, Some(8.0)]);
    assert_eq!(panel.features[3..], [-1.5, 2.0, 8.0, 0.0, 2.0, 8.0].map(Some));
    assert_noted(&panel, "other.csv: its values are 744h apart");
}

#[test]
fn too_many_features_are_refused() {
    let header: String = (0..65).map(|column| format!(",f{column}")).collect();
    let side = format!("time{header}\n2020-01-01{}\n", ",1".repeat(65));
    assert!(join(&[WIDE], &[("side.csv", &side)], &any()).unwrap_err().contains("over 64"));
}

#[test]
fn bars_that_do_not_match_are_named() {
    let bars = |first: usize, minutes: usize| -> String {
        (first..60).step_by(minutes).map(|minute| format!("2020-03-31 10:{minute:02},1\n")).collect()
    };
    let joined = |other: String, selection| join(&[("a", &bars(0, 5)), ("b", &other)], &[], &selection);
    assert_noted(&joined(bars(0, 15), Selection::default()).unwrap(), "a's are 5m apart and b's 15m");
    assert_noted(&joined(bars(4, 5), any()).unwrap(), "stamped differently");
    assert!(joined(bars(4, 5), Selection::default()).unwrap_err().contains("stamped differently"));
    assert_eq!(joined(bars(0, 5), any()).unwrap().notes, [""; 0]);
}

#[test]
fn a_long_feature_file_has_features_for_each_symbol() {
    let side = ",time,symbol,up,rate,note\n0,2020-03-30,A,True,0.5%,x\n1,2020-03-30,B,False,inf,y\n";
    let panel = join(&[WIDE], &[("side.csv", side)], &any()).unwrap();
    assert_eq!(panel.feature_names, ["A_up", "A_rate", "B_up", "B_rate"]);
    assert_eq!(panel.features[..4], [Some(1.0), Some(0.5), Some(0.0), None]);
    assert_noted(&panel, "left out column 6");
}

/// A week of bars from Monday 8 April 2024, stamped at `stamp` on the day `shift` days from each one's date.
fn week(shift: i32, stamp: &str) -> String {
    (8..13).map(|day| format!("2024-04-{:02} {stamp},{day}\n", day + shift)).collect()
}

#[test]
fn daily_bars_at_different_midnights_join_on_their_dates() {
    let new_york = week(0, "00:00-04:00");
    for other in [week(0, "00:00+09:00"), week(-1, "15:00Z"), week(0, "00:00 Pacific/Auckland"), week(0, "")] {
        let panel = join(&[("a", &new_york), ("b", &other)], &[], &Selection::default()).unwrap();
        assert_eq!((panel.times.len(), panel.times[0]), (5, "2024-04-08".parse().unwrap()), "{other}");
        assert_eq!(panel.closes[..2], [Some(8.0); 2]);
        assert_noted(&panel, "moved to their dates");
    }
    let alone = join(&[("a", &new_york), ("b", &new_york)], &[], &any()).unwrap();
    assert_eq!(alone.times[0].to_string(), "2024-04-08T04:00:00Z");
    let at_close = join(&[("a", &new_york), ("b", &week(0, "15:00Z"))], &[], &Selection::default());
    assert!(at_close.unwrap_err().contains("stamped differently"));
}

#[test]
fn moving_a_bar_to_its_date_lets_no_later_feature_in() {
    let prices = [("a", &*week(0, "00:00-04:00")), ("b", &*week(0, "00:00+09:00"))];
    let side = "time,x\n2024-04-07 15:00Z,1\n2024-04-07 20:00Z,2\n";
    assert_eq!(join(&prices, &[("side", side)], &any()).unwrap().features[..2], [Some(1.0), Some(2.0)]);
}

fn in_rounds_of(interval: &str) -> Selection {
    Selection { bar_interval: interval.parse().ok(), ..Selection::default() }
}

fn bars(name: &str, stamps: &[&str]) -> String {
    stamps
        .iter()
        .zip(1..)
        .fold(format!("time,{name}\n"), |csv, (stamp, close)| format!("{csv}2026-01-{stamp},{close}\n"))
}

#[test]
fn an_interval_joins_a_stock_with_a_future_and_lets_in_no_later_feature() {
    let stock = bars("AAPL", &["06 14:30", "07 14:30", "08 14:30", "09 14:30"]);
    let future = bars("ES", &["05 23:00", "06 23:00", "07 23:00", "08 23:00"]);
    let (prices, feature) = ([("a.csv", &*stock), ("b.csv", &*future)], bars("vix", &["05 23:00", "06 23:30"]));
    assert!(join(&prices, &[], &Selection::default()).unwrap_err().contains("bar_interval puts them in one round"));
    let panel = join(&prices, &[("f.csv", &feature)], &in_rounds_of("1d")).unwrap();
    assert_eq!(
        (panel.times[0].to_string(), &panel.closes[..4]),
        ("2026-01-06T00:00:00Z".into(), &[1.0, 1.0, 2.0, 2.0].map(Some)[..])
    );
    assert_eq!(panel.features, [1.0, 1.0, 2.0, 2.0].map(Some));
    assert!(panel.check_fill_delay(0).is_ok());
}

#[test]
fn an_interval_refuses_shorter_bars_and_closes_that_are_gone() {
    let coin = bars("BTC", &["06 14:00", "06 15:00", "06 16:00", "06 17:00"]);
    assert!(join(&[("c.csv", &coin)], &[], &in_rounds_of("1d")).unwrap_err().contains("resample"));
    let stock = bars("AAPL", &["06 14:30", "06 15:30", "06 16:30", "06 16:50", "06 17:30", "06 18:30"]);
    let panel = join(&[("c.csv", &coin), ("s.csv", &stock)], &[], &in_rounds_of("1h")).unwrap();
    assert_noted(&panel, "dropped 1 bar that came second");
    assert!(panel.check_fill_delay(0).unwrap_err().to_string().contains("in 4 of the 4 rounds"));
    assert!(panel.check_fill_delay(1).is_ok());
}
