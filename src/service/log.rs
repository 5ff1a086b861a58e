//! Records to sealed segments and back.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{Error, Result, Service, sized};
use crate::session::{Lookup, Position, Record, Session, Settings};
use crate::store::{LogWrite, Sealed, Segment, SessionKey, SessionRow, Store, StoreError};
use crate::time::Time;

const SEGMENT_BYTES: usize = 16 << 10;
const SEGMENTS_PER_READ: usize = 256;

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    StoreError::Damaged(cause.to_string()).into()
}

/// A snapshot is taken each time the rounds pass a multiple of this; large models, less often.
pub fn snapshot_interval(session: &Session) -> u64 {
    (session.heap_bytes() as u64 >> 10).clamp(250, 5_000)
}

/// A segment is its records, each followed by the session's latest time, which never falls and so
/// can be bisected with no index.
type Entry = (Record, Option<Time>);

pub struct LogWriter {
    start: Position,
    segments: Vec<Segment>,
    open: Vec<u8>,
    last: Position,
    failure: Option<postcard::Error>,
}

impl LogWriter {
    pub fn new(start: Position) -> Self {
        Self { start, segments: Vec::new(), open: Vec::with_capacity(128), last: start, failure: None }
    }

    pub fn push(&mut self, record: &Record, session: &Session) {
        self.failure = postcard::to_io(&(record, session.latest_time()), &mut self.open).err().or(self.failure.take());
        self.last = record.position();
        if self.open.len() >= SEGMENT_BYTES {
            self.seal();
        }
    }

    fn seal(&mut self) {
        if !self.open.is_empty() {
            let after = self.segments.last().map_or(self.start, |segment| segment.last);
            self.segments.push(Segment {
                after,
                last: self.last,
                records: Sealed::new(std::mem::take(&mut self.open)),
            });
        }
    }

    pub fn finish(mut self, session: &Session) -> Result<LogWrite> {
        self.seal();
        let interval = snapshot_interval(session);
        let is_due = self.last.rounds() / interval > self.start.rounds() / interval;
        let snapshot = is_due.then(|| sized(session.heap_bytes(), || session.snapshot().map(Sealed::new))).transpose();
        let snapshot = self.failure.map_or(snapshot, Err).map_err(Error::internal)?;
        Ok(LogWrite { segments: self.segments, snapshot })
    }
}

fn decode(segment: &Segment) -> Result<VecDeque<Entry>> {
    let (mut rest, mut entries) = (segment.records.content()?, VecDeque::new());
    while !rest.is_empty() {
        let (entry, remainder) = postcard::take_from_bytes(rest).map_err(damaged)?;
        entries.push_back(entry);
        rest = remainder;
    }
    if entries.back().map(|(record, _): &Entry| record.position()) != Some(segment.last) {
        return Err(damaged(format_args!("the log is out of order after round {}", segment.after.rounds())));
    }
    Ok(entries)
}

/// A session as the store has it, read without loading its learner.
pub struct Stored {
    pub row: SessionRow,
    pub settings: Settings,
}

impl Stored {
    pub fn new(row: SessionRow) -> Result<Self> {
        Ok(Self { settings: settings_of(&row)?, row })
    }
}

pub fn settings_of(row: &SessionRow) -> Result<Settings> {
    serde_json::from_slice(row.settings.content()?).map_err(damaged)
}

impl Service {
    pub(super) async fn find_row(&self, id: &str) -> Result<SessionRow> {
        self.store.find(id).await?.ok_or(Error::NoSession)
    }

    pub async fn stored(&self, id: &str) -> Result<Stored> {
        Stored::new(self.find_row(id).await?)
    }

    /// Reads the records after `after`, up to the end of the log as `row` has it.
    pub fn reader(&self, row: &SessionRow, after: Position) -> LogReader {
        LogReader::new(Arc::clone(&self.store), row.key, after, row.position)
    }
}

pub struct LogReader {
    store: Arc<dyn Store>,
    key: SessionKey,
    after: Position,
    end: Position,
    segments: VecDeque<Segment>,
    entries: VecDeque<Entry>,
    /// Grows while reading in order, so that a single look-up stays one small read.
    read_ahead: usize,
}

impl LogReader {
    pub(super) fn new(store: Arc<dyn Store>, key: SessionKey, after: Position, end: Position) -> Self {
        Self { store, key, after, end, segments: VecDeque::new(), entries: VecDeque::new(), read_ahead: 1 }
    }

    pub async fn next(&mut self) -> Result<Option<Record>> {
        Ok(self.next_entry().await?.map(|(record, _)| record))
    }

    async fn next_entry(&mut self) -> Result<Option<Entry>> {
        while self.after < self.end {
            if let Some(entry) = self.entries.pop_front() {
                if entry.0.position() > self.after {
                    self.after = entry.0.position();
                    return Ok(Some(entry));
                }
                continue;
            }
            if self.segments.is_empty() {
                self.segments = self.store.segments(self.key, self.after.next(), self.read_ahead).await?.into();
                self.read_ahead = (self.read_ahead * 16).min(SEGMENTS_PER_READ);
            }
            // The log only ends early when its session has just been deleted.
            let segment = self.segments.pop_front().ok_or(Error::NoSession)?;
            if segment.after > self.after {
                return Err(damaged(format_args!("the log has a gap after round {}", self.after.rounds())));
            }
            self.entries = decode(&segment)?;
            tokio::task::consume_budget().await;
        }
        Ok(None)
    }

    /// The first entry at or after `position`.
    async fn entry_at(&mut self, position: Position) -> Result<Option<Entry>> {
        let buffered =
            self.segments.back().map(|segment| segment.last).or(self.entries.back().map(|entry| entry.0.position()));
        let is_near = position > self.after && position.0 <= buffered.unwrap_or(self.after).0 + 2;
        if !is_near {
            (self.segments, self.entries, self.read_ahead) = (VecDeque::new(), VecDeque::new(), 1);
        }
        self.after = Position(position.0.saturating_sub(1));
        self.next_entry().await
    }

    pub async fn find(&mut self, lookup: Lookup) -> Result<Option<Record>> {
        let time = match lookup {
            Lookup::Position(position) => return Ok(self.entry_at(position).await?.map(|(record, _)| record)),
            Lookup::Time(time) => Some(time),
        };
        // A retried batch asks for each next record in turn, and a retried step for the last.
        let mut guesses = [self.after.0 + 1, self.end.0].into_iter();
        let (mut low, mut high) = (1, self.end.0);
        while low <= high {
            let probe = guesses.find(|guess| (low..=high).contains(guess)).unwrap_or(low.midpoint(high));
            match self.entry_at(Position(probe)).await? {
                Some((record, _)) if record.time == time => return Ok(Some(record)),
                Some((record, latest)) if latest < time => low = record.position().0 + 1,
                _ => high = probe - 1,
            }
        }
        Ok(None)
    }
}
