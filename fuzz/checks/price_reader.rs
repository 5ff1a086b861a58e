//! Any bytes give an error or a sound panel, as prices, features and rewards, under any reading flags.

use sbetc_prices::{
    AssetFeatureFile, Closes, DateOrder, Decimal, FeatureFiles, Join, Panel, PriceFile, ReadOptions, Returns,
    Selection, load, load_rewards,
};

/// Small, so that no input is slow.
const MAX_BYTES: usize = 1 << 20;

/// Returns whether the bytes were read without flags, or as returns.
pub fn check(bytes: &[u8]) -> bool {
    let name = if bytes.len().is_multiple_of(11) { "symbol=A/date=2024-04-08/part-0.csv" } else { "prices.csv" };
    let file = || PriceFile { name: name.into(), bytes: bytes.into() };
    let files = [file()];
    let plain = ReadOptions { max_bytes: Some(MAX_BYTES), ..ReadOptions::default() };
    let mut is_read =
        load(&files, &FeatureFiles::default(), &Selection::default(), &plain).inspect(assert_sound).is_ok();
    if bytes.len().is_multiple_of(5) || !is_read {
        let returns = Some([Returns::Simple, Returns::Log, Returns::Percent][bytes.len() % 3]);
        let outcome =
            load(&files, &FeatureFiles::default(), &Selection::default(), &ReadOptions { returns, ..plain.clone() });
        is_read |= outcome.inspect(assert_sound).is_ok();
    }
    // Taken from the length, so that every input stays a plain price file, and most are read only once.
    if bytes.len().is_multiple_of(7) {
        let flags = ReadOptions {
            date_order: Some([DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd][bytes.len() % 3]),
            decimal: Some([Decimal::Point, Decimal::Comma][bytes.len() % 2]),
            column: [Some("2"), Some("close"), None, None, None][bytes.len() % 5].map(String::from),
            closes: bytes.len().is_multiple_of(4).then_some(Closes::Raw),
            ..plain.clone()
        };
        let shared = FeatureFiles { shared: vec![file()], of_assets: Vec::new() };
        let of_assets = FeatureFiles { shared: Vec::new(), of_assets: vec![AssetFeatureFile::named_after(file())] };
        for features in [shared, of_assets] {
            let any_time = Selection { join: Join::Any, ..Selection::default() };
            load(&files, &features, &any_time, &flags).iter().for_each(assert_sound);
        }
    }
    if bytes.len().is_multiple_of(13) {
        let bar_interval = ["1m", "1h", "1d", "1w"][bytes.len() % 4].parse().ok();
        let in_rounds = Selection { bar_interval, join: Join::Any, ..Selection::default() };
        load(&files, &FeatureFiles::default(), &in_rounds, &plain).iter().for_each(assert_sound);
        let features = FeatureFiles { shared: vec![file()], of_assets: Vec::new() };
        if let Ok(table) = load_rewards(&files, &features, &Selection::default(), &plain) {
            assert!(table.rounds() >= 2 && table.rewards.len() == table.rounds() * table.arms.len());
            assert_eq!(table.features.len(), table.rounds() * table.feature_names.len());
        }
    }
    is_read
}

fn assert_sound(panel: &Panel) {
    let (rows, cells) = (panel.times.len(), panel.times.len() * panel.assets.len());
    assert!(rows >= 2 && panel.times.is_sorted_by(|earlier, later| earlier < later));
    assert_eq!((panel.closes.len(), panel.features.len()), (cells, rows * panel.feature_names.len()));
    assert!([&panel.opens, &panel.volumes].iter().all(|values| values.is_empty() || values.len() == cells));
    assert!(panel.closes.chunks(panel.assets.len()).all(|row| row.iter().any(Option::is_some)));
    assert!(panel.closes.iter().chain(&panel.opens).flatten().all(|price| price.is_finite() && *price > 0.0));
    assert!(
        panel.volumes.iter().chain(&panel.features).chain(&panel.half_spreads).flatten().all(|value| value.is_finite())
    );
}
