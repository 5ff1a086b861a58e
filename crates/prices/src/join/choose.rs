//! Finds the assets that a user named.

use sbetc_base::input::limits::MAX_PORTFOLIO_ASSETS;
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::text::quoted;

use crate::names::folded;
use crate::{Series, file_names};

/// The series in the order wanted, under the names that they were asked for by, and the names of the others.
pub fn choose(all: Vec<Series>, wanted: &[String]) -> Result<(Vec<Series>, Vec<String>), Invalid> {
    let count = if wanted.is_empty() { all.len() } else { wanted.len() };
    require!(
        count <= MAX_PORTFOLIO_ASSETS,
        "{count} assets are over the limit of {MAX_PORTFOLIO_ASSETS}: choose some with `assets`"
    );
    let found: Vec<&Series> = wanted.iter().map(|name| find(&all, name.trim())).collect::<Result<_, _>>()?;
    let is_unused = |name: &&String| {
        !wanted.is_empty() && !wanted.contains(name) && !found.iter().any(|series| series.name == **name)
    };
    let unused = all.iter().map(|series| &series.name).filter(is_unused).cloned().collect();
    let named = |(name, series): (&String, &Series)| Series { name: name.trim().to_owned(), ..series.clone() };
    let chosen = if wanted.is_empty() { all } else { wanted.iter().zip(found).map(named).collect() };
    for (index, series) in chosen.iter().enumerate().filter(|_| wanted.is_empty()) {
        if let Some(twin) = chosen[..index].iter().find(|twin| twin.name == series.name) {
            return Err(twins(twin, series));
        }
    }
    check_names("assets", &chosen.iter().map(|series| series.name.clone()).collect::<Vec<_>>(), MAX_PORTFOLIO_ASSETS)?;
    Ok((chosen, unused))
}

fn twins(one: &Series, other: &Series) -> Invalid {
    let (places, cure) = match (&one.sheet, &other.sheet) {
        (Some(first), Some(second)) if one.file == other.file && first != second => {
            (format!("the sheets {} and {} of {}", quoted(first), quoted(second), one.file), "choose one with `sheet`")
        }
        _ if one.file == other.file => (format!("{} twice", one.file), "give each a name of its own"),
        _ => (
            format!("{} and in {}", one.file, other.file),
            "leave one out, or choose it by its file's name in `assets`",
        ),
    };
    Invalid::new(format!("{} is in {places}, with other prices or bars: {cure}", quoted(&one.name)))
}

/// By exact name, else ignoring case and Unicode form, else by a word of the name or by its file's name.
fn find<'a>(all: &'a [Series], wanted: &str) -> Result<&'a Series, Invalid> {
    let has_word =
        |text: &str| text.split(|c: char| !c.is_alphanumeric()).any(|word| word.eq_ignore_ascii_case(wanted));
    let is_file = |series: &Series| file_names::stem(&series.file) == wanted;
    let tests: [&dyn Fn(&&Series) -> bool; 3] =
        [&|series| series.name == wanted, &|series| folded(&series.name) == folded(wanted), &|series| {
            has_word(&series.name) || is_file(series)
        }];
    let found = tests
        .iter()
        .map(|test| all.iter().filter(test).collect::<Vec<_>>())
        .find(|found| !found.is_empty())
        .unwrap_or_default();
    let names = all.iter().take(50).map(|series| series.name.as_str()).collect::<Vec<_>>().join(", ");
    require!(
        found.len() == 1,
        "`assets`: {} matches {} of the files' assets, which are {names}",
        quoted(wanted),
        found.len()
    );
    Ok(found[0])
}
