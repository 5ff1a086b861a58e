//! What a file's name says about its asset.

use percent_encoding::percent_decode_str;

use crate::cells::calendar::looks_like_date;
use crate::layout::words;

const PACKINGS: [&str; 2] = [".gz", ".zst"];
/// With these alone, as in `AAPL/data.csv` or `symbol=AAPL/part-0.parquet`, the folder names the asset.
const GENERIC: [&str; 8] = ["data", "part", "prices", "bars", "daily", "history", "chunk", "year"];
const MARKS: [char; 7] = ['-', '_', ' ', '.', '=', '(', ')'];
const PERIOD_KEYS: &str = "year quarter month week hour yearmonth ym dt ds";

/// A folder such as `symbol=AAPL`, which holds the rows that have that value.
pub struct Partition<'a> {
    pub key: &'a str,
    pub value: String,
}

impl<'a> Partition<'a> {
    /// `EURUSD=X` is a ticker.
    fn of(folder: &'a str) -> Option<Self> {
        let (key, value) = folder.split_once('=').filter(|(key, value)| !key.is_empty() && !value.is_empty())?;
        let is_ticker = value.len() == 1 && !key.contains(char::is_lowercase) && !words::is_among(words::SYMBOL, key);
        (!is_ticker).then(|| Self { key, value: percent_decode_str(value).decode_utf8_lossy().into_owned() })
    }

    pub fn is_period(&self) -> bool {
        words::is_time(self.key)
            || words::is_among(PERIOD_KEYS, self.key)
            || (looks_like_date(&self.value)
                && !words::is_among(words::CONTRACT, self.key)
                && !words::is_among(words::SYMBOL, self.key))
    }
}

/// Nearest first.
fn folders(path: &str) -> impl Iterator<Item = &str> {
    path.rsplit(['/', '\\']).skip(1).map(|folder| folder.strip_suffix(".zip").unwrap_or(folder))
}

/// Outermost first.
pub fn partitions(path: &str) -> Vec<Partition<'_>> {
    let mut all: Vec<Partition> = folders(path).filter_map(Partition::of).collect();
    all.reverse();
    all
}

/// Whether a program named the file as one part of a table: `part-00000`, `data_0`, `00000000` or a random identifier.
pub fn is_part(path: &str) -> bool {
    let name = stem(path).split('.').next().unwrap_or_default();
    let is_hex = name.split(MARKS).all(|piece| piece.bytes().all(|byte| byte.is_ascii_hexdigit()));
    match name.split_once(MARKS).unwrap_or((name, "")) {
        ("part", _) => true,
        ("data" | "chunk", number) => number.starts_with(|c: char| c.is_ascii_digit()),
        // Short numbers are tickers too, but not in a partition.
        _ if name.len() <= 2 => name.parse::<u8>().is_ok() && folders(path).next().and_then(Partition::of).is_some(),
        _ => is_hex && (name.len() >= 32 || (name.len() >= 8 && name.starts_with("0000"))),
    }
}

/// What the parts of one table share, whose rows a program may have dealt out in any order.
pub fn dataset(path: &str) -> Option<Vec<&str>> {
    let is_period = |folder: &&str| Partition::of(folder).is_some_and(|partition| partition.is_period());
    is_part(path).then(|| folders(path).filter(|folder| !is_period(folder)).collect())
}

/// The name without its folders and its extensions.
pub fn stem(path: &str) -> &str {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let name = PACKINGS.iter().find_map(|packing| name.strip_suffix(packing)).unwrap_or(name);
    name.rsplit_once('.').map(|(stem, _)| stem).filter(|stem| !stem.is_empty()).unwrap_or(name)
}

/// The name that the files of one asset share: `BTCUSDT-1m` for `BTCUSDT-1m-2024-01.csv`.
pub fn family(path: &str) -> String {
    let own = own_name(path);
    let values: Vec<String> =
        partitions(path).into_iter().filter(|own| !own.is_period()).map(|own| own.value).collect();
    let plain_folders = folders(path).filter(|folder| Partition::of(folder).is_none()).map(without_dates);
    [own.clone(), values.join(" ")].into_iter().chain(plain_folders).find(|name| is_telling(name)).unwrap_or(own)
}

/// Whether the file's own name may be that of its asset.
pub fn names_asset(path: &str) -> bool {
    is_telling(&own_name(path))
}

fn own_name(path: &str) -> String {
    if is_part(path) { "data".to_owned() } else { without_dates(stem(path)) }
}

fn is_telling(name: &str) -> bool {
    !name.is_empty() && !GENERIC.contains(&name)
}

/// Drops years and dates, the months, days and quarters after a year, and the numbers of parts.
fn without_dates(name: &str) -> String {
    let (mut kept, mut follows_date) = (String::new(), false);
    for piece in name.split_inclusive(MARKS) {
        let word = piece.trim_end_matches(MARKS);
        let is_number = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
        let is_date = is_number(word) && matches!(word.len(), 4 | 6 | 8) && ("19".."21").contains(&&word[..2]);
        let is_period = word == "to" || (word.len() <= 2 && is_number(word.trim_start_matches(['Q', 'q', 'H'])));
        let is_part = word.strip_prefix("part").is_some_and(is_number)
            || (is_number(word) && (kept.ends_with('(') || GENERIC.contains(&kept.trim_end_matches(MARKS))));
        follows_date = is_date || (follows_date && is_period);
        if !follows_date && !is_part {
            kept += piece;
        }
    }
    kept.trim_matches(MARKS).to_owned()
}
