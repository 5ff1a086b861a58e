//! Reading price files.

mod fields;
mod formats;
mod joining;
mod layouts;
mod sources;
mod times;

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

fn fixtures(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/prices").join(folder);
    let mut paths: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(paths.len() > 20);
    paths.sort();
    paths
}
