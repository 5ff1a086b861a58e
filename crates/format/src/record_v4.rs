//! Records as store version 6 writes them: the fields of version 3, and then whether their signals came late.

use sbetc_base::time::Time;
use sbetc_session::Record;
use serde::{Deserialize, Serialize};

use super::record_v3::EntryV3;

#[derive(Serialize, Deserialize)]
pub struct EntryV4<'a> {
    entry: EntryV3<'a>,
    was_advised_late: bool,
    is_late: bool,
}

impl<'a> EntryV4<'a> {
    pub fn new(record: &'a Record, latest_time: Option<Time>) -> Self {
        let was_advised_late = record.round.as_ref().is_some_and(|round| round.was_advised_late);
        Self { entry: EntryV3::new(record, latest_time), was_advised_late, is_late: record.is_late }
    }

    /// The record, and the session's latest time.
    pub fn into_record(self) -> (Record, Option<Time>) {
        let (mut record, latest_time) = self.entry.into_record();
        record.round.iter_mut().for_each(|round| round.was_advised_late = self.was_advised_late);
        (Record { is_late: self.is_late, ..record }, latest_time)
    }
}
