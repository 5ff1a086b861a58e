//! The flags that match a session's settings.

use crate::session::{DEFAULT_LAMBDA, DEFAULT_WINDOW};

#[derive(Clone, Copy, clap::Args)]
pub struct GameArgs {
    /// How many past contexts sb-etc uses
    #[arg(long, default_value_t = DEFAULT_WINDOW)]
    pub window: usize,
    /// The ridge penalty of sb-etc
    #[arg(long, default_value_t = DEFAULT_LAMBDA, allow_negative_numbers = true)]
    pub lambda: f64,
    /// The cost per side, in return units: 0.0005 is 5 basis points
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    pub cost: f64,
    /// Allow shorting
    #[arg(long)]
    pub short: bool,
}
