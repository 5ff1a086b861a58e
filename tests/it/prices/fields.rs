//! Telling an asset's close from its other fields, and one asset's fields from several assets.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sbetc_base::time::Time;
use sbetc_prices::{ReadOptions, Selection, load};

use super::{assert_noted, assert_refused, files, panel, plain};

const OPEN: usize = 0;
const HIGH: usize = 1;
const LOW: usize = 2;
const CLOSE: usize = 3;
const VOLUME: usize = 4;

fn candles(rng: &mut ChaCha8Rng, count: usize) -> Vec<[f64; 5]> {
    let mut close = 100.0_f64;
    let candle = |_| {
        let open = close * rng.random_range(0.995..1.005);
        close = open * rng.random_range(0.98..1.02);
        let (high, low) =
            (open.max(close) * rng.random_range(1.0..1.01), open.min(close) * rng.random_range(0.99..1.0));
        [open, high, low, close, rng.random_range(1e3..9e4)].map(|value| (value * 100.0).round() / 100.0)
    };
    (0..count).map(candle).collect()
}

fn csv(header: &str, rows: impl Iterator<Item = Vec<f64>>, is_newest_first: bool) -> String {
    let line = |(row, day): (Vec<f64>, i64)| {
        let cells: String = row.iter().map(|value| format!(",{value}")).collect();
        format!("{}{cells}\n", Time::from_epoch(day * 86_400).unwrap())
    };
    let mut lines: Vec<String> = rows.zip(19_000..).map(line).collect();
    if is_newest_first {
        lines.reverse();
    }
    format!("{header}\n{}", lines.concat())
}

#[test]
fn a_candle_is_read_in_any_language_and_order() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let orders = [
        [OPEN, HIGH, LOW, CLOSE, VOLUME],
        [OPEN, CLOSE, HIGH, LOW, VOLUME],
        [CLOSE, VOLUME, OPEN, HIGH, LOW],
        [LOW, HIGH, OPEN, CLOSE, VOLUME],
    ];
    for header in ["วันที่,ก,ข,ค,ง,จ", "PVM,AA,BB,CC,DD,EE", "0,1,2,3,4,5", ""] {
        for (order, is_newest_first) in orders.iter().flat_map(|order| [(order, false), (order, true)]) {
            let bars = candles(&mut rng, 40);
            let panel =
                plain(&csv(header, bars.iter().map(|bar| order.map(|field| bar[field]).to_vec()), is_newest_first));
            let column = |field: usize| bars.iter().map(|bar| Some(bar[field])).collect::<Vec<_>>();
            assert_eq!((panel.closes, panel.opens), (column(CLOSE), column(OPEN)), "{header} {order:?}");
        }
    }
}

#[test]
fn any_fields_under_unknown_headers_give_the_close_or_a_refusal() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let sets: [&[usize]; 5] = [
        &[CLOSE, VOLUME],
        &[OPEN, CLOSE],
        &[HIGH, LOW, CLOSE],
        &[HIGH, LOW, CLOSE, VOLUME],
        &[OPEN, HIGH, LOW, CLOSE, VOLUME],
    ];
    for (fields, count) in sets
        .iter()
        .flat_map(|fields| [30, 100, 1_000].map(|count| (*fields, count)))
        .chain((2..30).map(|count| (sets[4], count)))
    {
        let (bars, header) =
            (candles(&mut rng, count), ["ngày", "một", "hai", "ba", "bốn", "năm"][..=fields.len()].join(","));
        let text = csv(&header, bars.iter().map(|bar| fields.iter().map(|&field| bar[field]).collect()), false);
        match panel(text, &ReadOptions::default()) {
            Ok(panel) => {
                assert!(panel.closes.iter().copied().eq(bars.iter().map(|bar| Some(bar[CLOSE]))), "{fields:?} {count}")
            }
            Err(error) => assert!(error.contains("with column"), "{error}"),
        }
    }
}

#[test]
fn assets_side_by_side_are_never_taken_for_a_candle() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for (count, spacing) in
        [12, 30, 300].into_iter().flat_map(|count| [0.0, 0.03, 0.5].map(|spacing| (count, spacing))).cycle().take(450)
    {
        let assets: Vec<_> = (0..5).map(|_| candles(&mut rng, count)).collect();
        let row = |row: usize| {
            assets.iter().zip(0..).map(|(bars, rank)| bars[row][CLOSE] * (1.0 + spacing * f64::from(rank))).collect()
        };
        let header = if count > 100 { "date,gold,silver,oil,corn,wheat" } else { "date,AA,BB,CC,DD,EE" };
        assert_eq!(plain(&csv(header, (0..count).map(row), false)).assets.len(), 5, "{count} {spacing}");
    }
}

#[test]
fn bad_prints_do_not_hide_a_candle() {
    let mut bars = candles(&mut ChaCha8Rng::seed_from_u64(5), 60);
    bars.iter_mut().step_by(3).for_each(|bar| bar[LOW] /= 2.0);
    let panel = plain(&csv("PVM,AA,BB,CC,DD,EE", bars.iter().map(|bar| bar.to_vec()), false));
    assert_eq!(panel.closes, bars.iter().map(|bar| Some(bar[CLOSE])).collect::<Vec<_>>());
}

#[test]
fn a_column_that_is_left_out_is_named() {
    let bars = candles(&mut ChaCha8Rng::seed_from_u64(4), 30);
    let panel =
        plain(&csv("date,AAA,TRADED,BBB", bars.iter().map(|bar| vec![bar[CLOSE], bar[VOLUME], f64::NAN]), false));
    assert_eq!(panel.assets, ["AAA"]);
    assert_noted(&panel, "\"TRADED\", which moves as a volume does");
    assert_noted(&panel, "\"BBB\", which is empty");
    assert_refused("date,open,high,low\n2024-01-01,2,3,1\n2024-01-02,2,3,1\n", "with column");
}

const QUOTES: &str =
    "time,askPrice,bidPrice,bidVolume\n2024-01-01,101,99,5\n2024-01-02,202,198,6\n2024-01-03,202,0,6\n";

#[test]
fn a_bid_and_an_ask_give_their_mid_and_a_cost() {
    let panel = plain(QUOTES);
    assert_eq!((&panel.closes[..], &panel.half_spreads[..]), (&[Some(100.0), Some(200.0)][..], &[Some(0.01)][..]));
    assert_noted(&panel, "a cost of 100 bp");
}

#[test]
fn either_side_can_still_be_chosen() {
    let by_column = panel(QUOTES, &ReadOptions { column: Some("bidprice".into()), ..ReadOptions::default() }).unwrap();
    assert_eq!(by_column.closes, [Some(99.0), Some(198.0)]);
    let selection = Selection { assets: vec!["askPrice".into(), "bid".into()], ..Selection::default() };
    let by_asset =
        load(&files(&[("x.csv", QUOTES)]), &sbetc_prices::FeatureFiles::default(), &selection, &ReadOptions::default())
            .unwrap();
    assert_eq!(by_asset.closes, [101.0, 99.0, 202.0, 198.0].map(Some));
}

#[test]
fn a_symbol_is_split_only_where_its_series_trade_together() {
    let panel = plain(
        "date,symbol,series,close\n2024-01-01,A,EQ,1\n2024-01-01,A,N1,9\n2024-01-01,B,EQ,5\n\
         2024-01-02,A,EQ,1\n2024-01-02,A,N1,9\n2024-01-02,B,BE,5\n",
    );
    assert_eq!((panel.assets.join(","), panel.times.len()), ("A EQ,A N1,B".into(), 2));
}
