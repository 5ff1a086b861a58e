//! Closing rounds, from a bot's steps or from a simulated feed.

use std::sync::Arc;

use super::log::{LogReader, LogWriter};
use super::{Error, Lease, RACES, Result, Service, uninterrupted};
use crate::invalid::{Invalid, require};
use crate::session::{Admission, CheckedStep, Conflict, Lookup, Position, Record, Session, Settings, Step};
use crate::store::StoreError;
use crate::time::Time;

const MAX_BATCH_STEPS: usize = 100_000;
/// Bounds rounds × (context values + arms) in one request: a million rounds of the default session.
const MAX_VALUES_PER_REQUEST: usize = 5_000_000;

fn max_rounds_per_request(settings: &Settings) -> usize {
    let rules = settings.rules();
    (MAX_VALUES_PER_REQUEST / (rules.context_dim + rules.arms.count())).min(1_000_000)
}

/// A long request lets others run after about 100 µs of learning.
fn rounds_between_yields(session: &Session) -> usize {
    ((2 << 20) / session.heap_bytes()).max(1)
}

impl Service {
    /// Learns the new steps and answers the recorded ones, all or nothing.
    pub async fn step(
        self: Arc<Self>,
        id: String,
        steps: Vec<Step>,
        is_batch: bool,
    ) -> Result<(Arc<Settings>, Vec<Record>)> {
        uninterrupted(async move {
            for _ in 0..RACES {
                let mut lease = self.open(&id).await?;
                match self.try_steps(&mut lease, &steps, is_batch).await {
                    Err(Error::Store(StoreError::Conflict)) => {}
                    records => return Ok((Arc::clone(lease.session.settings()), records?)),
                }
            }
            Err(StoreError::Busy.into())
        })
        .await
    }

    async fn try_steps(&self, lease: &mut Lease, steps: &[Step], is_batch: bool) -> Result<Vec<Record>> {
        let settings = lease.session.settings();
        if settings.feed.is_some() {
            return Err(Error::HasFeed);
        }
        let most = max_rounds_per_request(settings).min(MAX_BATCH_STEPS);
        if steps.len() > most {
            return Err(Error::TooLarge(format!("steps has {} entries: send at most {most} at a time", steps.len())));
        }
        let mut log = LogWriter::new(lease.committed);
        let mut reader = None;
        let mut answers = Vec::with_capacity(steps.len());
        // Indices into `answers` of the records that this request made.
        let mut made = Vec::new();
        let pace = rounds_between_yields(&lease.session);
        for (index, step) in steps.iter().enumerate() {
            let answer = async {
                let step = step.clone().check(lease.session.settings())?;
                let Admission::Recorded(lookup) = lease.session.admit(&step)? else {
                    let record = lease.session.apply(step)?;
                    log.push(&record, &lease.session);
                    made.push(index);
                    return Ok(record);
                };
                let pending = find_pending(&answers, &made, lookup);
                Box::pin(self.answer_retry(lease, &step, lookup, pending, &mut reader)).await
            };
            let record =
                answer.await.map_err(|error| if is_batch { locate(error, index, lease.committed) } else { error })?;
            answers.push(record);
            if (index + 1) % pace == 0 {
                tokio::task::yield_now().await;
            }
        }
        self.commit(lease, log).await?;
        Ok(answers)
    }

    async fn answer_retry(
        &self,
        lease: &Lease,
        step: &CheckedStep,
        lookup: Lookup,
        pending: Option<Record>,
        reader: &mut Option<Box<LogReader>>,
    ) -> Result<Record> {
        let new_reader =
            || Box::new(LogReader::new(Arc::clone(&self.store), lease.key, Position::default(), lease.committed));
        let found = match pending {
            Some(record) => Some(record),
            None => reader.get_or_insert_with(new_reader).find(lookup).await?,
        };
        let record = lease.session.confirm_retry(step, found)?;
        metrics::counter!("sbetc_retries_total").increment(1);
        Ok(record)
    }

    pub async fn advance(self: Arc<Self>, id: String, rounds: u64) -> Result<Lease> {
        uninterrupted(async move {
            for _ in 0..RACES {
                let mut lease = self.open(&id).await?;
                match self.try_advance(&mut lease, rounds, None).await {
                    Err(Error::Store(StoreError::Conflict)) => {}
                    advanced => return advanced.map(|()| lease),
                }
            }
            Err(StoreError::Busy.into())
        })
        .await
    }

    pub(super) async fn try_advance(&self, lease: &mut Lease, rounds: u64, time: Option<Time>) -> Result<()> {
        lease.session.settings().feed.as_ref().ok_or(Error::NoFeed)?;
        let most = max_rounds_per_request(lease.session.settings());
        require!((1..=most as u64).contains(&rounds), "rounds is {rounds}: give 1 to {most}");
        let (mut log, pace) = (LogWriter::new(lease.committed), rounds_between_yields(&lease.session));
        for count in 1..=rounds as usize {
            let record = lease.session.advance(time)?;
            log.push(&record, &lease.session);
            if count % pace == 0 {
                tokio::task::yield_now().await;
            }
        }
        self.commit(lease, log).await
    }

    async fn commit(&self, lease: &mut Lease, log: LogWriter) -> Result<()> {
        let position = lease.session.position();
        if position != lease.committed {
            self.store.append(lease.key, log.finish(&lease.session)?).await?;
            metrics::counter!("sbetc_rounds_total").increment(position.rounds() - lease.committed.rounds());
            lease.committed = position;
            lease.0.changed.notify_waiters();
        }
        Ok(())
    }
}

/// A batch may repeat one of its own steps, which the store does not have yet.
fn find_pending(answers: &[Record], made: &[usize], lookup: Lookup) -> Option<Record> {
    let found = match lookup {
        Lookup::Position(position) => made.binary_search_by_key(&position, |&index| answers[index].position()).ok(),
        Lookup::Time(time) => {
            let reached = made.iter().rposition(|&index| answers[index].time.is_some_and(|own| own <= time));
            reached.filter(|&at| answers[made[at]].time == Some(time))
        }
    };
    found.map(|at| answers[made[at]].clone())
}

/// Names the step of a refused batch, which leaves the open round where it was.
fn locate(error: Error, index: usize, committed: Position) -> Error {
    match error {
        Error::Invalid(cause) => Invalid(format!("steps[{index}]: {cause}")).into(),
        Error::Step(Conflict { detail, expected_round }) => {
            let expected_round = expected_round.min(committed.rounds() + 1);
            Conflict { detail: format!("steps[{index}]: {detail}"), expected_round }.into()
        }
        other => other,
    }
}
