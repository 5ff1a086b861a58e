//! Reads traders' price files.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::invalid::Invalid;
use crate::time::Time;

/// A file's content. `name` is for messages and asset names; it is never opened.
pub struct PriceFile {
    pub name: String,
    pub bytes: Vec<u8>,
}

/// Settles what a file leaves ambiguous.
#[derive(Clone, Debug, Default, clap::Args, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ReadOptions {}

/// Closing prices of several assets at the times they share, oldest first.
pub struct Panel {
    pub assets: Vec<String>,
    pub times: Vec<Time>,
    /// One row of `assets.len()` prices per time.
    pub closes: Vec<f64>,
    /// Dropped rows, duplicates, gaps and suspect jumps, in plain words.
    pub notes: Vec<String>,
}

/// Reads the files and joins `assets`, or all of them if none is named, on time.
pub fn load(_files: &[PriceFile], _assets: &[String], _options: &ReadOptions) -> Result<Panel, Invalid> {
    Err(Invalid("not implemented".into()))
}
