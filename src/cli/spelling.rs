//! Names fields as flags in what the command line prints.

use clap::CommandFactory;
use sbetc_base::input::Invalid;

use super::Cli;

/// The fields whose flags are not their own names.
const OTHER_NAMES: [(&str, &str); 8] = [
    ("asset_costs", "asset-cost"),
    ("sizing", "volatility"),
    ("sizing.annual_volatility", "volatility"),
    ("sizing.max_leverage", "max-leverage"),
    ("sizing.bars_per_year", "bars-per-year"),
    ("portfolio.max_weight", "max-weight"),
    ("asset_features", "asset-feature"),
    ("id", "session"),
];

/// The field's flag, if any command has one.
fn flag_or_field(field: &str) -> String {
    let other = OTHER_NAMES.iter().find(|(name, _)| *name == field);
    let flag = other.map_or_else(|| field.replace('_', "-"), |(_, flag)| (*flag).to_owned());
    let command = Cli::command();
    let mut arguments = command.get_subcommands().flat_map(clap::Command::get_arguments);
    if arguments.any(|argument| argument.get_long() == Some(&flag)) { format!("--{flag}") } else { field.to_owned() }
}

/// An error and its causes, on one line.
pub fn describe(error: &anyhow::Error) -> String {
    let spelled = |cause: &(dyn std::error::Error + 'static)| {
        cause.downcast_ref::<Invalid>().map_or_else(|| cause.to_string(), |invalid| invalid.spelled(flag_or_field))
    };
    error.chain().map(spelled).collect::<Vec<_>>().join(": ")
}

/// A note or a warning, which marks fields as a refusal does.
pub fn spell(message: &str) -> String {
    Invalid::new(message).spelled(flag_or_field)
}
