//! Sends a session the rows of price files that come after its latest bar.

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
use super::answers::{Alert, ClosedRound, Session};
use super::client::Client;
use super::tell;

/// Keeps a request under the smallest body limit, and its alerts under the most that an answer lists.
const VALUES_PER_REQUEST: usize = 1_000;
/// The recorded rows that are sent again, so that the server reports revisions.
const MOST_COMPARED_ROWS: usize = 100;
/// A log ratio beyond an ordinary revision or dividend, and below the smallest usual split, 11 for 10.
const RESTATEMENT: f64 = 0.05;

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
        if let Some(latest) = latest {
            self.refuse_restated_prices(rounds).await?;
            let end = next.min(times.partition_point(|&time| !is_far_ahead(time)));
            self.send(end.saturating_sub(rows_at_once.min(MOST_COMPARED_ROWS))..end, alerts).await?;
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
            rounds = self.send(next..end, alerts).await?.unwrap_or(rounds + (end - next) as u64 - base_rows);
            (next, base_rows) = (end, 0);
            progress.set_position(next as u64);
        }
    }

    /// One close far from the record is a corrected print. Two in a row are prices on another basis.
    async fn refuse_restated_prices(&self, rounds: u64) -> anyhow::Result<()> {
        let path = format!("{}/steps?after={}&limit=2", self.path, rounds.saturating_sub(2));
        let History { assets, steps } = self.client.get(&path).await?;
        for (asset, name) in self.panel.assets.iter().enumerate() {
            let place = assets.as_ref().map_or(Some(asset), |assets| assets.iter().position(|known| known == name));
            let restated = |round: &RecordedRound| {
                let row = self.panel.times.binary_search(&round.time?).ok()?;
                let (recorded, given) = (round.close(place?)?, self.closes(row)[asset]?);
                ((given / recorded).ln().abs() > RESTATEMENT).then_some((self.panel.times[row], recorded, given))
            };
            if let [Some(_), Some((time, recorded, given))] = steps.iter().map(restated).collect::<Vec<_>>()[..] {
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
    async fn send(&self, rows: Range<usize>, alerts: &mut AlertTally) -> anyhow::Result<Option<u64>> {
        let Some(&last) = self.panel.times[rows.clone()].last() else { return Ok(None) };
        // Made-up prices often run into the future, which only the strict route takes.
        let steps = is_far_ahead(last).then(|| rows.clone().map(|row| self.step(row)).collect()).flatten();
        let (path, warm_up) = (self.path, self.warm_up);
        let outcome: Outcome = match steps {
            Some(steps) => self.client.post(&format!("{path}/batch"), &Batch { steps, warm_up, missed: false }).await?,
            None => {
                let bars = rows.flat_map(|row| self.bars(row)).collect();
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
    fn bars(&self, row: usize) -> impl Iterator<Item = BarRequest> {
        let (panel, mut shared) = (self.panel, self.panel.features_at(row).to_vec());
        let width = panel.asset_feature_names.len();
        self.closes(row).iter().enumerate().filter_map(move |(asset, &close)| {
            let bar = BarRequest::of(&panel.assets[asset], panel.times[row], Close::at(close?));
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
