//! Closing rounds from a bot's steps.

use std::sync::Arc;

use sbetc_base::input::limits::MAX_LIST_ITEMS;
use sbetc_base::time::Time;
use sbetc_session::{Admission, Conflict, Input, Lookup, Record, Settings, Step};

use super::draft::{Draft, Operation, max_rounds_per_request};
use super::loading::Freshness;
use super::{Error, Keyed, Result, Service};

struct OneStep<'a>(&'a dyn Input<Step>);

struct ManySteps<'a> {
    steps: &'a dyn Input<Vec<Step>>,
    count: usize,
}

impl Service {
    /// Learns a new step, or answers a recorded one.
    pub async fn step(
        self: &Arc<Self>,
        id: &str,
        step: &dyn Input<Step>,
        keyed: Keyed<'_, Record>,
    ) -> Result<(Arc<Settings>, Record)> {
        let (lease, record) = self.perform(id, &OneStep(step), keyed).await?;
        Ok((Arc::clone(lease.session.settings()), record))
    }

    /// The same for `count` steps, all or nothing.
    pub async fn batch(
        self: &Arc<Self>,
        id: &str,
        steps: &dyn Input<Vec<Step>>,
        count: usize,
        keyed: Keyed<'_, Vec<Record>>,
    ) -> Result<(Arc<Settings>, Vec<Record>)> {
        let (lease, records) = self.perform(id, &ManySteps { steps, count }, keyed).await?;
        Ok((Arc::clone(lease.session.settings()), records))
    }
}

impl Draft {
    /// The settings of a session that may be sent `rounds` rounds in the list `field`.
    pub fn settings_for(&self, field: &str, rounds: usize) -> Result<Arc<Settings>> {
        let settings = self.session().settings();
        if settings.feed.is_some() {
            return Err(Error::HasFeed);
        }
        match max_rounds_per_request(settings).min(MAX_LIST_ITEMS) {
            most if rounds > most => {
                Err(Error::TooLarge(format!("{field} has too many entries: send at most {most} rounds at a time")))
            }
            _ => Ok(Arc::clone(settings)),
        }
    }

    /// A retry still fits the assets that it was first sent with, if they have changed since the last step.
    fn check_steps<T>(&self, input: &dyn Input<T>, count: usize, steps_of: fn(&T) -> &[Step]) -> Result<T> {
        let session = self.session();
        let is_recorded =
            |step: &Step| matches!(session.admit(&session.in_its_round(step.clone())), Ok(Admission::Recorded(_)));
        input.check(&*self.settings_for("steps", count)?).or_else(|cause| {
            let as_before = session.settings_before_changes().and_then(|settings| input.check(&settings).ok());
            let is_retry =
                |checked: &T| steps_of(checked).iter().all(is_recorded) && !session.may_replace_base_prices();
            as_before.filter(is_retry).ok_or(cause.into())
        })
    }

    /// `uncommitted` finds what this draft has learned itself.
    async fn take_step(
        &mut self,
        step: Step,
        uncommitted: impl FnOnce(Lookup) -> Option<Record>,
    ) -> Result<(Record, Admission)> {
        let step = self.session().in_its_round(step);
        let admission = self.session().admit(&step)?;
        let Admission::Recorded(lookup) = admission else {
            self.session().check_time(&step)?;
            return Ok((self.apply(step).await?, admission));
        };
        let found = match uncommitted(lookup) {
            Some(record) => Some(record),
            None => self.find(lookup).await?,
        };
        let base = found.as_ref().filter(|_| self.session().takes_as_base_prices(&step)).cloned();
        let record = match (self.session().confirm_retry(&step, found), base) {
            (Err(_), Some(base)) => return Ok((self.replace_base_prices(&base, step).await?, Admission::New)),
            (retried, _) => retried?,
        };
        metrics::counter!("sbetc_retries_total").increment(1);
        Ok((record, admission))
    }
}

impl Operation for OneStep<'_> {
    type Output = Record;
    const NEEDS: Freshness = Freshness::Presumed;

    async fn run(&self, draft: &mut Draft) -> Result<Record> {
        let step = draft.check_steps(self.0, 1, std::slice::from_ref)?;
        Ok(draft.take_step(step, |_| None).await?.0)
    }
}

impl Operation for ManySteps<'_> {
    type Output = Vec<Record>;

    async fn run(&self, draft: &mut Draft) -> Result<Vec<Record>> {
        let steps = draft.check_steps(self.steps, self.count, Vec::as_slice)?;
        let open_round = draft.session().rounds() + 1;
        let (mut answers, mut learned) = (Vec::with_capacity(steps.len()), LearnedSteps::default());
        for (index, step) in steps.into_iter().enumerate() {
            let taken = draft.take_step(step, |lookup| learned.find(lookup, &answers)).await;
            let (record, admission) = taken.map_err(|error| locate(error, index, open_round))?;
            if admission == Admission::New {
                learned.indices.push(index);
                learned.by_time.extend(record.time.map(|time| (time, index)));
            }
            answers.push(record);
        }
        Ok(answers)
    }
}

/// The places in a batch of the steps that it has learned, which it may repeat before the store has them.
#[derive(Default)]
struct LearnedSteps {
    indices: Vec<usize>,
    by_time: Vec<(Time, usize)>,
}

impl LearnedSteps {
    fn find(&self, lookup: Lookup, answers: &[Record]) -> Option<Record> {
        let index = match lookup {
            Lookup::Offset(offset) => {
                self.indices[self.indices.binary_search_by_key(&offset, |&index| answers[index].offset()).ok()?]
            }
            Lookup::Time(time) => self.by_time[self.by_time.binary_search_by_key(&time, |entry| entry.0).ok()?].1,
        };
        Some(answers[index].clone())
    }
}

/// Names the step of a refused batch, which leaves the open round where it was.
fn locate(error: Error, index: usize, open_round: u64) -> Error {
    match error {
        Error::Invalid(cause) => cause.within(format_args!("steps[{index}]")).into(),
        Error::Step(Conflict { detail, expected_round }) => {
            let detail = format!("steps[{index}]: {detail}; no step of this batch was recorded");
            Conflict { detail, expected_round: expected_round.min(open_round) }.into()
        }
        Error::Expired { what, first_kept_round } => {
            Error::Expired { what: format!("steps[{index}]: {what}"), first_kept_round }
        }
        other => other,
    }
}
