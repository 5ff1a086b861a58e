//! Files as the usual tools write them, and damaged or oversized ones.

use std::io::{Cursor, Write};

use rand::{RngExt, SeedableRng};
use sbetc_prices::{Decimal, ReadOptions, read};
use serde_json::{Value, json};

use super::{assert_noted, assert_refused, files, fixture, fixtures, panel};

fn capped(max_bytes: usize) -> ReadOptions {
    ReadOptions { max_bytes: Some(max_bytes), ..ReadOptions::default() }
}

fn written(name: &str) -> Vec<u8> {
    fixture(&format!("written/{name}"))
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zipped<B: AsRef<[u8]>>(members: &[(&str, B)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn layouts_that_people_have_reported_are_read() {
    let (expected, paths): (Vec<_>, Vec<_>) =
        fixtures("reported").into_iter().partition(|path| path.ends_with("expected.json"));
    let expected: Value = serde_json::from_slice(&std::fs::read(&expected[0]).unwrap()).unwrap();
    for path in paths {
        let name = path.file_name().unwrap().to_str().unwrap();
        let mut all = read(&files(&[(name, std::fs::read(&path).unwrap())]), &ReadOptions::default()).unwrap();
        all.sort_by(|one, other| one.bars.closes[0].total_cmp(&other.bars.closes[0]));
        let summary = all.iter().map(|series| {
            let (bars, rows) = (&series.bars, series.bars.times.len());
            json!({"rows": rows, "first": (bars.times[0], bars.closes[0]), "last": (bars.times[rows - 1], bars.closes[rows - 1])})
        });
        assert_eq!(summary.collect::<Value>(), expected[name], "{name}");
    }
}

#[test]
fn every_tool_and_type_gives_the_same_bars() {
    for path in fixtures("written") {
        let panel = panel(std::fs::read(&path).unwrap(), &ReadOptions::default())
            .unwrap_or_else(|error| panic!("{path:?}: {error}"));
        assert_eq!(
            json!([panel.assets, panel.times, panel.closes, panel.opens, panel.volumes]),
            json!([
                ["AAA", "BBB"],
                ["2024-03-04T23:00:00Z", "2024-03-04T23:30:00Z", "2024-03-05T00:00:00Z"],
                [10.21, 71.5, 9.87, 72.0, 10.005, 69.99],
                [10.0, 70.0, 10.21, 71.5, null, 72.0],
                [5.0, 1.0, 0.0, 2.0, 7.0, 3.0]
            ]),
            "{path:?}"
        );
    }
}

#[test]
fn a_stored_number_keeps_its_value_under_any_decimal_mark() {
    let options = ReadOptions { decimal: Some(Decimal::Comma), ..ReadOptions::default() };
    assert_eq!(panel(written("snappy.parquet"), &options).unwrap().closes[4], Some(10.005));
}

#[test]
fn a_period_is_read_as_its_first_day() {
    for (frequency, days) in [
        ("B", ["1969-12-26", "1969-12-29", "1969-12-30"]),
        ("W-FRI", ["1969-12-20", "1969-12-27", "1970-01-03"]),
        ("Q-MAR", ["1969-10-01", "1970-01-01", "1970-04-01"]),
        ("Y", ["1969-01-01", "1970-01-01", "1971-01-01"]),
    ] {
        let panel = panel(fixture(&format!("others/periods-{frequency}.feather")), &ReadOptions::default()).unwrap();
        assert_eq!(panel.times, days.map(|day| day.parse().unwrap()), "{frequency}");
    }
    for text in ["date,close\n2024-04,1\n2024-05,2\n", "date,close\n2024-04-01/2024-04-07,1\n2024-04-08/2024-04-14,2\n"]
    {
        assert_eq!(super::plain(text).times[0].to_string(), "2024-04-01T00:00:00Z");
    }
    let weekdays = (19_821..19_840).filter(|day| (day + 3) % 7 < 5);
    assert_refused(
        format!("date,close\n{}", weekdays.map(|day| format!("{day},1\n")).collect::<String>()),
        "from 1970",
    );
}

#[test]
fn daily_bars_keep_their_zones_and_join_on_their_dates() {
    let named =
        ["tokyo.parquet", "sydney.feather", "berlin.parquet"].map(|name| (name, fixture(&format!("others/{name}"))));
    for series in read(&files(&named), &ReadOptions::default()).unwrap() {
        assert_eq!(series.bars.times, ["2024-03-30", "2024-03-31", "2024-04-01"].map(|day| day.parse().unwrap()));
    }
}

#[test]
fn a_flipped_bit_fails_a_pages_checksum() {
    let mut bytes = written("checksums.parquet");
    let price = bytes.windows(16).position(|pair| pair == [10.21_f64, 9.87].map(f64::to_le_bytes).concat()).unwrap();
    bytes[price + 5] ^= 1;
    assert_refused(bytes, "checksum");
}

#[test]
fn a_stream_needs_no_end_marker() {
    let stream = written("polars-stream.arrow");
    let panel = panel(&stream[..stream.len() - 8], &ReadOptions::default()).unwrap();
    assert_eq!(panel.closes.len(), 6);
    assert_noted(&panel, "no end marker");
}

#[test]
fn a_column_that_cannot_be_read_is_named_and_matters_only_as_the_close() {
    assert_noted(
        &panel(written("wide-integers.feather"), &ReadOptions::default()).unwrap(),
        "left out the column \"lots\"",
    );
    assert_refused(fixture("others/close-in-lists.parquet"), "\"close\", which holds lists");
}

#[test]
fn archives_may_hold_other_formats_but_not_without_end() {
    let twice = zipped(&[("README.txt", b"notes".to_vec()), ("a.parquet.gz", gzipped(&written("zstd.parquet")))]);
    assert_eq!(panel(&twice, &ReadOptions::default()).unwrap().assets, ["AAA", "BBB"]);
    assert_eq!(
        panel(zstd::encode_all(&written("two-levels.csv")[..], 1).unwrap(), &ReadOptions::default())
            .unwrap()
            .times
            .len(),
        3
    );
    assert_refused(gzipped(&twice), "packed more than 2 times");
    assert_refused(zipped(&[("a.csv", "date,close\n2024-01-01,1\n2024-01-02,x\n")]), "x.csv/a.csv: line 3");
    assert_refused(b"\xd0\xcf\x11\xe0\xa1\xb1", "xls workbook");
}

#[test]
fn what_unpacks_past_the_limit_is_refused() {
    let rows = "2024-01-01,1\n".repeat(10_000);
    let sheet = zipped(&[("[Content_Types].xml", &rows)]);
    let many = zipped(&["a.csv", "b.csv", "c.csv"].map(|name| (name, &rows[..13 * 3_000])));
    for bytes in [gzipped(rows.as_bytes()), zipped(&[("a.csv", &rows)]), many, sheet, rows.into_bytes()] {
        assert!(panel(bytes, &capped(100_000)).unwrap_err().contains("over the limit of 100000 bytes"));
    }
}

#[test]
fn a_size_that_a_file_only_claims_is_refused_unallocated() {
    let mut feather = written("zstd.feather");
    let frame = feather.windows(4).position(|magic| magic == b"\x28\xb5\x2f\xfd").unwrap();
    feather[frame - 8..frame].copy_from_slice(&(1_i64 << 50).to_le_bytes());
    assert_refused(feather, "over the limit");

    // A snappy page starts with its size, and this one's first literal is the first symbol.
    let mut parquet = written("snappy.parquet");
    let page = parquet.windows(7).position(|text| text == b"\x03\0\0\0AAA").unwrap() - 2;
    parquet[page..page + 5].copy_from_slice(b"\xff\xff\xff\xff\x07");
    assert_refused(parquet, "over the limit");
}

#[test]
fn damaged_binary_files_give_an_error_or_a_sound_panel() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for path in
        fixtures("written").iter().filter(|path| path.extension().is_some_and(|kind| kind != "json" && kind != "csv"))
    {
        let whole = std::fs::read(path).unwrap();
        assert!(panel(&whole[..whole.len() - 9], &ReadOptions::default()).is_err(), "{path:?}");
        for _ in 0..60 {
            let mut bytes = whole.clone();
            bytes[rng.random_range(0..whole.len())] = [0, 0x7f, 0xff, rng.random()][rng.random_range(0..4)];
            crate::fuzzed::price_reader::check(&bytes);
        }
    }
}
