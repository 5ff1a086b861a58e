//! Reading price files.

mod adjustments;
mod fields;
mod formats;
mod joining;
mod layouts;
mod partitions;
mod returns;
mod rewards;
mod side_by_side;
mod sources;
mod times;
mod workbooks;

use std::path::{Path, PathBuf};

use sbetc_prices::{Panel, PriceFile, ReadOptions, Selection, load};

fn files<B: AsRef<[u8]>>(files: &[(&str, B)]) -> Vec<PriceFile> {
    files.iter().map(|(name, bytes)| PriceFile { name: (*name).into(), bytes: bytes.as_ref().into() }).collect()
}

fn panel(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Panel, String> {
    load(&files(&[("x.csv", bytes)]), &sbetc_prices::FeatureFiles::default(), &Selection::default(), options)
        .map_err(|error| error.to_string())
}

#[track_caller]
fn plain(text: &str) -> Panel {
    panel(text, &ReadOptions::default()).unwrap_or_else(|error| panic!("{text:.300}: {error}"))
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let error = panel(bytes, &ReadOptions::default()).map(|panel| panel.assets).unwrap_err();
    assert!(error.contains(cause), "{cause}: {error}");
}

#[track_caller]
fn assert_noted(panel: &Panel, words: &str) {
    assert!(panel.notes.iter().any(|note| note.contains(words)), "{words}: {:?}", panel.notes);
}

#[track_caller]
fn assert_closes(panel: &Panel, expected: &[f64]) {
    let is_near =
        |(close, expected): (&Option<f64>, &f64)| close.is_some_and(|close| (close / expected - 1.0).abs() < 1e-9);
    assert!(
        panel.closes.len() == expected.len() && panel.closes.iter().zip(expected).all(is_near),
        "{:?}",
        panel.closes
    );
}

/// A row for each value, on successive days.
fn dated(header: &str, rows: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let line = |(row, day)| format!("{},{row}\n", sbetc_base::time::Time::from_epoch(day * 86_400).unwrap());
    format!("date,{header}\n{}", rows.into_iter().zip(19_000_i64..).map(line).collect::<String>())
}

fn fixture(path: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/prices").join(path)).unwrap()
}

fn fixtures(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/prices").join(folder);
    let mut paths: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(paths.len() > 20);
    paths.sort();
    paths
}
