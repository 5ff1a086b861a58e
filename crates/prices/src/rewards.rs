//! A general bandit's table: what each arm would have paid in each round.

use sbetc_base::input::limits::MAX_ARMS;
use sbetc_base::input::{Invalid, check_names, require};
use sbetc_base::text::{counted, quoted};
use sbetc_base::time::Time;

use super::features::{self, Feature, Features, Rows};
use super::join::{MAX_FILLED_CELLS, latest_values, notes};
use super::{FeatureFiles, Join, PriceFile, ReadOptions, Selection, check_sheet};

#[derive(Clone, Debug, Default)]
pub struct RewardTable {
    pub arms: Vec<String>,
    /// One for each round, oldest first; `None` if the rows are only in order.
    pub times: Option<Vec<Time>>,
    /// One row of `arms.len()` per round.
    pub rewards: Vec<f64>,
    pub feature_names: Vec<String>,
    /// One row of `feature_names.len()` per round: the latest values at or before it.
    pub features: Vec<Option<f64>>,
    pub notes: Vec<String>,
}

impl RewardTable {
    pub fn rounds(&self) -> usize {
        self.rewards.len() / self.arms.len()
    }

    /// Rounds count from 0 here.
    pub fn rewards_at(&self, round: usize) -> &[f64] {
        &self.rewards[round * self.arms.len()..][..self.arms.len()]
    }

    pub fn features_at(&self, round: usize) -> &[Option<f64>] {
        &self.features[round * self.feature_names.len()..][..self.feature_names.len()]
    }
}

/// Reads the table and joins the features to it. `selection.assets` names the arms to use.
pub fn load_rewards(
    rewards: &[PriceFile],
    features: &FeatureFiles,
    selection: &Selection,
    options: &ReadOptions,
) -> Result<RewardTable, Invalid> {
    refuse_price_options(features, selection, options)?;
    let table = features::read_columns(rewards, options, Rows::TimedOrNumbered, "rewards", MAX_ARMS)?;
    let inputs = features::read(&features.shared, options, Rows::TimedOrNumbered)?;
    check_sheet(options, table.has_sheet || inputs.has_sheet)?;
    let has_times = check_rows(&table, &inputs)?;
    require!(has_times || selection.from.or(selection.to).is_none(), "`from` and `to` need a table that has times");
    let columns = choose_arms(&table.all, &selection.assets)?;
    let arms: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    check_names("rewards", &arms, MAX_ARMS)?;
    require!(arms.len() >= 2, "`rewards` has only the arm {}: give a column for each of 2 or more", quoted(&arms[0]));

    let (times, incomplete) = complete_rows(&columns, selection);
    require!(
        times.len() >= 2,
        "`rewards` has {} with a reward for every arm, and needs 2",
        counted(times.len(), "row")
    );
    require!(
        times.len() * inputs.all.len() <= MAX_FILLED_CELLS,
        "joining {} rows would fill in over {MAX_FILLED_CELLS} values: use fewer `features`",
        times.len()
    );
    let mut notes = [&table.notes[..], &inputs.notes].concat();
    notes.extend(
        (incomplete > 0).then(|| format!("dropped {} in which an arm has no reward", counted(incomplete, "row"))),
    );
    if has_times {
        notes.extend(notes::of_features(&inputs.all, &times));
    }
    let present = |columns: Vec<&Feature>| latest_values(&columns.into_iter().map(Some).collect::<Vec<_>>(), &times);
    Ok(RewardTable {
        arms,
        rewards: present(columns).into_iter().flatten().collect(),
        feature_names: inputs.all.iter().map(|feature| feature.name.clone()).collect(),
        features: present(inputs.all.iter().collect()),
        times: has_times.then_some(times),
        notes,
    })
}

fn refuse_price_options(features: &FeatureFiles, selection: &Selection, options: &ReadOptions) -> Result<(), Invalid> {
    let for_prices = [
        ("asset_features", !features.of_assets.is_empty()),
        ("join", selection.join != Join::default()),
        ("bar_interval", selection.bar_interval.is_some()),
        ("column", options.column.is_some()),
        ("returns", options.returns.is_some()),
        ("closes", options.closes.is_some()),
    ];
    match for_prices.into_iter().find(|(_, is_given)| *is_given) {
        Some((field, _)) => Err(Invalid::new(format!("`{field}` is for prices, and does not go with `rewards`"))),
        None => Ok(()),
    }
}

/// Returns whether the rows have times. All tables must agree on that, or their rows could not be matched.
fn check_rows(table: &Features, inputs: &Features) -> Result<bool, Invalid> {
    let (first, rows) = table.tables.first().ok_or_else(|| Invalid::new("`rewards` holds no table"))?;
    for (file, own_rows) in table.tables.iter().chain(&inputs.tables) {
        let (timed, numbered) = if rows.is_some() { (file, first) } else { (first, file) };
        require!(
            own_rows.is_some() == rows.is_some(),
            "{timed} has times and {numbered} has none: give both a column of times, or neither"
        );
    }
    if let Some(time) = table.repeated_time {
        return Err(Invalid::new(format!(
            "`rewards` has several rows at {time}: give each round its own time, or leave the times out"
        )));
    }
    let Some(rows) = rows else { return Ok(true) };
    require!(table.tables.len() == 1, "`rewards` has several tables with no times: put every round in one");
    if let Some((file, Some(own_rows))) = inputs.tables.iter().find(|(_, own_rows)| *own_rows != Some(*rows)) {
        return Err(Invalid::new(format!(
            "{file} has {own_rows} rows and {first} has {rows}: with no times, they are matched row by row"
        )));
    }
    Ok(false)
}

fn choose_arms<'a>(all: &'a [Feature], wanted: &[String]) -> Result<Vec<&'a Feature>, Invalid> {
    let find = |name: &String| {
        all.iter().find(|column| column.name == name.trim()).ok_or_else(|| {
            let names = all.iter().take(50).map(|column| column.name.as_str()).collect::<Vec<_>>().join(", ");
            Invalid::new(format!("`assets`: {} is not among the table's arms, which are {names}", quoted(name)))
        })
    };
    if wanted.is_empty() { Ok(all.iter().collect()) } else { wanted.iter().map(find).collect() }
}

/// Returns the times in the period at which every arm has a reward, and counts those at which only some have.
fn complete_rows(columns: &[&Feature], selection: &Selection) -> (Vec<Time>, usize) {
    let is_in_period = |&time: &Time| selection.from <= Some(time) && selection.to.is_none_or(|to| time <= to);
    let mut times: Vec<Time> = columns.iter().flat_map(|column| &column.times).copied().filter(is_in_period).collect();
    times.sort();
    let rows = || times.chunk_by(Time::eq);
    let complete: Vec<Time> = rows().filter(|row| row.len() == columns.len()).map(|row| row[0]).collect();
    let incomplete = rows().count() - complete.len();
    (complete, incomplete)
}
