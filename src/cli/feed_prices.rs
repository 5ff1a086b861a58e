//! Sends a session the rows of price files that come after its latest bar.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::{bail, ensure};
use indicatif::ProgressBar;
use sbetc_base::input::limits::MAX_TIME_AHEAD_NANOS;
use sbetc_base::text::{counted, quoted};
use sbetc_base::time::Time;
use sbetc_prices::Panel;
use sbetc_session::Close;
use sbetc_wire::{BarList, BarRequest, Batch, Features, StepRequest, Values};
use serde::Deserialize;

use super::alert_tally::AlertTally;
use super::answers::{Alert, ClosedRound, Session, Summary};
use super::client::Client;
use super::tell;

/// Keeps a request under the smallest body limit, and its alerts under the most that an answer lists.
const VALUES_PER_REQUEST: usize = 1_000;
/// The recorded rows that are sent again, so that the server reports revisions.
const MOST_COMPARED_ROWS: usize = 100;
/// A log ratio beyond an ordinary revision or dividend, and below the smallest usual split, 11 for 10.
const RESTATEMENT: f64 = 0.05;

/// The split to send with a bar, by its row and asset.
type Splits = BTreeMap<(usize, usize), f64>;

/// An asset's close at a row of the files, as the session recorded it and as the files give it.
struct Comparison {
    row: usize,
    recorded: f64,
    given: f64,
}

pub struct PriceFeed<'a> {
    pub client: &'a Client,
    /// The session's.
    pub path: &'a str,
    pub panel: &'a Panel,
    pub warm_up: bool,
}

/// What `bars` or `batch` answers.
#[derive(Deserialize)]
struct Outcome {
    #[serde(alias = "results")]
    closed: Vec<ClosedRound>,
    #[serde(default)]
    alerts: Vec<Alert>,
}

#[derive(Deserialize)]
struct History {
    /// A server of an earlier release gives none, and its assets are those of the files.
    assets: Option<Vec<String>>,
    steps: Vec<RecordedRound>,
}

#[derive(Deserialize)]
struct RecordedRound {
    time: Option<Time>,
    prices: Option<Vec<f64>>,
    closes: Option<Vec<Option<RecordedClose>>>,
}

#[derive(Deserialize)]
struct RecordedClose {
    close: f64,
}

impl RecordedRound {
    fn close(&self, asset: usize) -> Option<f64> {
        match &self.closes {
            Some(closes) => Some(closes.get(asset)?.as_ref()?.close),
            None => self.prices.as_ref()?.get(asset).copied(),
        }
    }
}

impl PriceFeed<'_> {
    pub async fn play(&self, session: Session, last_round: Option<u64>, alerts: &mut AlertTally) -> anyhow::Result<()> {
        let (times, latest, mut rounds) = (&self.panel.times, session.signal.time, session.summary.rounds);
        ensure!(
            latest.is_some() || rounds == 0,
            "the session's last round has no time, so price files cannot continue it: use another --session"
        );
        let rows_at_once = (VALUES_PER_REQUEST / self.panel.values_per_bar()).max(1);
        let mut next = times.partition_point(|&time| Some(time) <= latest);
        let mut splits = Splits::new();
        if let Some(latest) = latest {
            self.refuse_restated_prices(&session.summary).await?;
            if self.panel.are_rescaled.contains(&true) {
                splits = self.changes_of_scale(latest, &session.summary, next).await?;
            } else {
                let end = next.min(times.partition_point(|&time| !is_far_ahead(time)));
                let kept = session.summary.first_kept_round.map(|_| rounds - session.summary.expired_rounds());
                let compared = rows_at_once.min(MOST_COMPARED_ROWS).min(kept.map_or(usize::MAX, |kept| kept as usize));
                self.send(end.saturating_sub(compared)..end, &splits, alerts).await?;
            }
            tell(format_args!(
                "note: the session is at {latest}, and the files have {}",
                counted(times.len() - next, "later row")
            ));
        }
        let (progress, mut base_rows) = (ProgressBar::new(times.len() as u64), u64::from(latest.is_none()));
        loop {
            let wanted = last_round.unwrap_or(u64::MAX).saturating_sub(rounds).saturating_add(base_rows);
            let end = times.len().min(next + wanted.min(rows_at_once as u64) as usize);
            if end == next {
                progress.finish_and_clear();
                return Ok(());
            }
            // The answer to a retry lists no round, though the first attempt closed them.
            rounds = self.send(next..end, &splits, alerts).await?.unwrap_or(rounds + (end - next) as u64 - base_rows);
            (next, base_rows) = (end, 0);
            progress.set_position(next as u64);
        }
    }

    /// By asset, and then by each of the session's last `count` rounds.
    async fn last_closes(&self, summary: &Summary, count: u64) -> anyhow::Result<Vec<Vec<Option<Comparison>>>> {
        let after = summary.rounds.saturating_sub(count).max(summary.expired_rounds());
        let path = format!("{}/steps?after={after}&limit={count}", self.path);
        let History { assets, steps } = self.client.get(&path).await?;
        let of_asset = |(asset, name): (usize, &String)| {
            let place = assets.as_ref().map_or(Some(asset), |assets| assets.iter().position(|known| known == name));
            let both = |round: &RecordedRound| {
                let row = self.panel.times.binary_search(&round.time?).ok()?;
                Some(Comparison { row, recorded: round.close(place?)?, given: self.closes(row)[asset]? })
            };
            steps.iter().map(both).collect()
        };
        Ok(self.panel.assets.iter().enumerate().map(of_asset).collect())
    }

    /// Closes that the reader works out change scale when the files gain a roll or a dividend, or lose their first
    /// rows. The session is told of that as of a split, with each such asset's first bar from row `next` on.
    async fn changes_of_scale(&self, latest: Time, summary: &Summary, next: usize) -> anyhow::Result<Splits> {
        ensure!(
            self.panel.times.binary_search(&latest).is_ok() || next == self.panel.times.len(),
            "the files' prices are worked out from returns, splits, dividends or rolls, so to continue the session \
             they must include its last bar, at {latest}"
        );
        let last_closes = self.last_closes(summary, MOST_COMPARED_ROWS as u64).await?;
        let split = |(asset, closes): (usize, Vec<Option<Comparison>>)| {
            let Comparison { recorded, given, .. } = closes.into_iter().flatten().next_back()?;
            let row = (next..self.panel.times.len()).find(|&row| self.closes(row)[asset].is_some())?;
            (self.panel.are_rescaled[asset] && recorded != given).then_some(((row, asset), recorded / given))
        };
        Ok(last_closes.into_iter().enumerate().filter_map(split).collect())
    }

    /// One close far from the record is a corrected print. Two in a row are prices on another basis.
    async fn refuse_restated_prices(&self, summary: &Summary) -> anyhow::Result<()> {
        let assets = self.panel.assets.iter().zip(self.last_closes(summary, 2).await?).zip(&self.panel.are_rescaled);
        for ((name, closes), _) in assets.filter(|(_, is_rescaled)| !**is_rescaled) {
            let restated = |both: Option<Comparison>| {
                let Comparison { row, recorded, given } = both?;
                ((given / recorded).ln().abs() > RESTATEMENT).then_some((self.panel.times[row], recorded, given))
            };
            if let [Some(_), Some((time, recorded, given))] = closes.into_iter().map(restated).collect::<Vec<_>>()[..] {
                bail!(
                    "the files have different prices for {} than the session recorded, such as {given} for {recorded} \
                     at {time}. If they were adjusted for a split, the next bar would teach a false return: \
                     use another --session",
                    quoted(name)
                );
            }
        }
        Ok(())
    }

    /// Returns the last round that the answer lists.
    async fn send(&self, rows: Range<usize>, splits: &Splits, alerts: &mut AlertTally) -> anyhow::Result<Option<u64>> {
        let Some(&last) = self.panel.times[rows.clone()].last() else { return Ok(None) };
        // Made-up prices often run into the future, which only the strict route takes.
        let has_split = splits.range((rows.start, 0)..(rows.end, 0)).next().is_some();
        let steps =
            (is_far_ahead(last) && !has_split).then(|| rows.clone().map(|row| self.step(row)).collect()).flatten();
        let (path, warm_up) = (self.path, self.warm_up);
        let outcome: Outcome = match steps {
            Some(steps) => self.client.post(&format!("{path}/batch"), &Batch { steps, warm_up, missed: false }).await?,
            None => {
                let bars = rows.flat_map(|row| self.bars(row, splits)).collect();
                let list = BarList { bars, complete: true, warm_up, ..BarList::default() };
                self.client.post(&format!("{path}/bars"), &list).await?
            }
        };
        let of_no_round = |alert: &Alert| matches!(alert.code.as_str(), "late_bar" | "revised_bar");
        outcome.alerts.into_iter().filter(of_no_round).for_each(|alert| alerts.add(None, alert));
        let last_round = outcome.closed.last().map(|closed| closed.round);
        for closed in outcome.closed {
            closed.alerts.into_iter().for_each(|alert| alerts.add(Some(closed.round), alert));
        }
        Ok(last_round)
    }

    fn closes(&self, row: usize) -> &[Option<f64>] {
        let width = self.panel.assets.len();
        &self.panel.closes[row * width..][..width]
    }

    /// The first carries the row's shared features.
    fn bars(&self, row: usize, splits: &Splits) -> impl Iterator<Item = BarRequest> {
        let (panel, mut shared) = (self.panel, self.panel.features_at(row).to_vec());
        let width = panel.asset_feature_names.len();
        self.closes(row).iter().enumerate().filter_map(move |(asset, &close)| {
            let close = Close { split: splits.get(&(row, asset)).copied().unwrap_or(1.0), ..Close::at(close?) };
            let bar = BarRequest::of(&panel.assets[asset], panel.times[row], close);
            let bar = bar.with_features(&shared, &panel.asset_features_at(row)[asset * width..][..width]);
            shared.fill(None);
            Some(bar)
        })
    }

    /// `None` if an asset has no close.
    fn step(&self, row: usize) -> Option<StepRequest> {
        let Panel { assets, times, asset_feature_names, .. } = self.panel;
        Some(StepRequest {
            time: Some(times[row]),
            prices: Some(Values::InOrder(self.closes(row).iter().copied().collect::<Option<_>>()?)),
            features: Features::of(self.panel.features_at(row)),
            asset_features: Features::of_assets(self.panel.asset_features_at(row), asset_feature_names, assets),
            ..StepRequest::default()
        })
    }
}

fn is_far_ahead(time: Time) -> bool {
    // Half the server's margin, since the two clocks may differ.
    time.timestamp().as_nanosecond() - jiff::Timestamp::now().as_nanosecond() > i128::from(MAX_TIME_AHEAD_NANOS / 2)
}
