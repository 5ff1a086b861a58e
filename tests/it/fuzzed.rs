//! The fuzz targets' checks, on their seeds and on every input that has failed them.

#[path = "../../fuzz/checks/price_reader.rs"]
pub mod price_reader;
#[path = "../../fuzz/checks/session_import.rs"]
mod session_import;

/// Seeds must be accepted, or the fuzzer would start from nothing. Files named `found-*` need only not fail.
fn replay(target: &str, check: fn(&[u8]) -> bool) {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(target);
    let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(Result::unwrap).collect();
    assert!(!files.is_empty());
    for file in files {
        let is_accepted = check(&std::fs::read(file.path()).unwrap());
        assert!(is_accepted || file.file_name().to_string_lossy().starts_with("found-"), "{file:?}");
    }
}

#[test]
fn the_price_reader_stands_its_fuzz_inputs() {
    replay("price_reader", price_reader::check);
}

#[test]
fn the_session_import_stands_its_fuzz_inputs() {
    replay("session_import", session_import::check);
}
