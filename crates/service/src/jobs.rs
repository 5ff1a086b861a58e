//! Backtests as background jobs. Their status lives in the store, so any replica can report or cancel one.

use std::sync::Arc;
use std::time::Duration;

use sbetc_backtest::{Backtest, Progress};
use sbetc_base::input::require;
use sbetc_report as report;
use sbetc_store::{JobRow, Store};
use sbetc_wire::{Job, JobStatus, PreparedBacktest, prices_json, rewards_json};
use serde_json::value::{RawValue, to_raw_value};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::idempotency::{with_empty_receipt, with_receipt};
use super::log::damaged;
use super::{Error, KeyedRequest, Reply, Result, random_hex};

/// Running or waiting on one replica, which runs them one at a time.
const MAX_OPEN_JOBS: usize = 8;
const HEARTBEAT: Duration = Duration::from_millis(250);
/// An open job that has been silent for this long has lost its replica.
const SILENCE_MS: i64 = 20_000;

/// Returns the result and its report, or `None` if it was cancelled.
fn run(
    PreparedBacktest { backtest, series }: &PreparedBacktest,
    progress: &Progress,
) -> anyhow::Result<Option<(Box<RawValue>, String)>> {
    let outcome = match backtest {
        Backtest::Market(test) => {
            test.run(progress).map(|result| (to_raw_value(&result), report::market_html(&result)))
        }
        Backtest::Prices(test) => test
            .run(progress)?
            .map(|result| (to_raw_value(&prices_json(&result, *series)), report::prices_html(&result))),
        Backtest::Rewards(test) => test
            .run(progress)?
            .map(|result| (to_raw_value(&rewards_json(&result, *series)), report::rewards_html(&result))),
    };
    outcome.map(|(result, report)| Ok((result?, report))).transpose()
}

fn row_of(job: &Job) -> Result<JobRow> {
    Ok(JobRow { is_open: job.is_open(), status: serde_json::to_string(job).map_err(Error::internal)? })
}

/// A keyed request comes with the function that makes its answer.
type KeyedJob<'a> = (&'a KeyedRequest, fn(&Job) -> Reply);

pub struct Jobs {
    store: Arc<dyn Store>,
    max_seconds: f64,
    places: Arc<Semaphore>,
    turn: Semaphore,
    pool: rayon::ThreadPool,
}

impl Jobs {
    pub fn new(store: Arc<dyn Store>, max_seconds: f64) -> anyhow::Result<Arc<Self>> {
        // One core is left for live steps and the disk's interrupts.
        let threads = std::thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).max(1));
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(|_| give_way_to_live_steps()).build()?;
        Ok(Arc::new(Self {
            store,
            max_seconds,
            places: Arc::new(Semaphore::new(MAX_OPEN_JOBS)),
            turn: Semaphore::new(1),
            pool,
        }))
    }

    /// Taken before an upload is read, so that a full queue refuses quickly.
    pub fn reserve(&self) -> Result<OwnedSemaphorePermit> {
        let full = |_| Error::TooMany(format!("{MAX_OPEN_JOBS} backtests are running or queued: wait, or cancel one"));
        Arc::clone(&self.places).try_acquire_owned().map_err(full)
    }

    pub async fn submit(
        self: Arc<Self>,
        prepared: PreparedBacktest,
        place: OwnedSemaphorePermit,
        keyed: Option<KeyedJob<'_>>,
    ) -> Result<Job> {
        let seconds = prepared.backtest.work();
        require!(
            seconds <= self.max_seconds,
            "the backtest needs about {seconds:.0} CPU seconds, over the limit of {}: use fewer runs, rounds or assets",
            self.max_seconds
        );
        let job = Job::new(&random_hex::<8>()?, JobStatus::Queued, 0.0);
        let (status, answer) = (row_of(&job)?.status, keyed.map(|(request, reply)| (request, reply(&job))));
        with_receipt(answer, sbetc_wire::now(), |receipt| self.store.create_job(&job.id, status, receipt)).await?;
        tokio::spawn(self.supervise(job.id.clone(), prepared, place));
        Ok(job)
    }

    async fn supervise(self: Arc<Self>, id: String, prepared: PreparedBacktest, _place: OwnedSemaphorePermit) {
        let progress = Arc::new(Progress::default());
        let work = async {
            let _turn = self.turn.acquire().await;
            let (jobs, progress) = (Arc::clone(&self), Arc::clone(&progress));
            tokio::task::spawn_blocking(move || jobs.pool.install(|| run(&prepared, &progress))).await
        };
        let until_cancelled = async {
            loop {
                tokio::time::sleep(HEARTBEAT).await;
                let status = if progress.done() == 0 { JobStatus::Queued } else { JobStatus::Running };
                if matches!(self.save(&Job::new(&id, status, progress.share()), None).await, Ok(false)) {
                    return progress.cancel();
                }
            }
        };
        let (job, report) = tokio::select! {
            () = until_cancelled => return,
            outcome = work => match outcome {
                Ok(Ok(Some((result, report)))) => (Job { result: Some(result), ..Job::new(&id, JobStatus::Done, 1.0) }, Some(report)),
                Ok(Err(error)) => (Job::failed(&id, error), None),
                Ok(Ok(None)) => return,
                Err(error) => (Job::failed(&id, error), None),
            },
        };
        // A finished result is worth waiting out a short outage of the store for.
        for _ in 0..SILENCE_MS / HEARTBEAT.as_millis() as i64 {
            if self.save(&job, report.clone()).await.is_ok() {
                return;
            }
            tokio::time::sleep(HEARTBEAT).await;
        }
    }

    async fn save(&self, job: &Job, report: Option<String>) -> Result<bool> {
        Ok(self.store.update_job(&job.id, row_of(job)?, report).await?)
    }

    pub async fn get(&self, id: &str) -> Result<Job> {
        let read = async || -> Result<Job> {
            serde_json::from_str(&self.store.job(id).await?.ok_or(Error::NoJob)?).map_err(damaged)
        };
        let job = read().await?;
        if !job.is_open() || jiff::Timestamp::now().as_millisecond() - job.updated_ms <= SILENCE_MS {
            return Ok(job);
        }
        self.save(&Job::failed(id, "the server that ran it has stopped: submit it again"), None).await?;
        read().await
    }

    pub async fn report(&self, id: &str) -> Result<String> {
        self.get(id).await?;
        self.store.job_report(id).await?.ok_or(Error::NoReport)
    }

    /// Cancels an open job, or forgets one that has ended.
    pub async fn cancel(&self, id: &str, request: Option<&KeyedRequest>) -> Result<()> {
        let job = self.get(id).await?;
        if job.is_open() {
            self.save(&Job::new(id, JobStatus::Cancelled, job.progress), None).await.map(drop)
        } else {
            with_empty_receipt(request, |receipt| self.store.delete_job(id, receipt)).await
        }
    }
}

fn give_way_to_live_steps() {
    #[cfg(target_os = "linux")]
    {
        use thread_priority::{NormalThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};
        let idle = ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Idle);
        thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), ThreadPriority::Min, idle)
            .ok();
    }
}

#[cfg(test)]
mod tests {
    use sbetc_store::{StoreOptions, open};

    use super::*;

    #[tokio::test]
    async fn a_silent_job_fails_for_good() {
        let options = StoreOptions { max_sessions: 1, max_queued_writes: 1, check_on_open: false, pool_size: None };
        let store = open("memory", options).await.unwrap();
        let orphan = Job { updated_ms: 0, ..Job::new("j", JobStatus::Running, 0.5) };
        store.create_job("j", row_of(&orphan).unwrap().status, None).await.unwrap();
        let jobs = Jobs::new(store, 1.0).unwrap();
        assert!(jobs.get("j").await.unwrap().error.unwrap().contains("has stopped"));
        assert!(!jobs.save(&Job::new("j", JobStatus::Running, 0.6), None).await.unwrap());
    }
}
