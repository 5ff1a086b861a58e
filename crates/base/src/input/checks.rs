//! The checks that several kinds of input share.

use alloc::collections::BTreeSet;

use super::limits::{MAX_MAGNITUDE, MAX_NAME_CHARS};
use super::{Invalid, require};
use crate::prelude::*;

pub fn check_magnitude(field: impl core::fmt::Display, value: f64) -> Result<(), Invalid> {
    require!(
        value.abs() <= MAX_MAGNITUDE,
        "`{field}` is {value:e}, which is too large: the limit is ±{MAX_MAGNITUDE:e}"
    );
    Ok(())
}

pub fn check_names(field: &str, names: &[String], most: usize) -> Result<(), Invalid> {
    require!((1..=most).contains(&names.len()), "`{field}` has {} names: give 1 to {most}", names.len());
    let mut seen = BTreeSet::new();
    for (index, name) in names.iter().enumerate() {
        require!(
            !name.trim().is_empty() && name.chars().count() <= MAX_NAME_CHARS && !name.contains(char::is_control),
            "`{field}[{index}]` must be 1 to {MAX_NAME_CHARS} printable characters"
        );
        require!(seen.insert(name), "`{field}` has {name:?} twice: names must differ");
    }
    Ok(())
}
