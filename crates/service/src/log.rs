//! Records to sealed segments and back.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use sbetc_base::time::Time;
use sbetc_format::{self as format, Entry, FormatError, SegmentEncoder};
use sbetc_policy::{Arms, Terms};
use sbetc_session::{
    Alert, Floor, LogOffset, Lookup, Mode, Pending, Record, Schedule, Session, Settings, Signal, silent_after_lone_bar,
};
use sbetc_store::{LogWrite, Sealed, Segment, SessionKey, SessionRow, Store, StoreError};

use super::{Error, Result, Service, without_stalling};

const SEGMENT_BYTES: usize = 16 << 10;
const SEGMENTS_PER_READ: usize = 256;
pub const SHORTEST_SNAPSHOT_INTERVAL: u64 = 250;

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    StoreError::Damaged(cause.to_string()).into()
}

/// The rounds between snapshots; more for large models.
pub fn snapshot_interval(session: &Session) -> u64 {
    (session.heap_bytes() as u64 >> 10).clamp(SHORTEST_SNAPSHOT_INTERVAL, 5_000)
}

/// Whether the rounds after `since` passed the session's turn. Turns keep a whole market from taking one at once.
pub fn is_snapshot_due(session: &Session, key: SessionKey, since: LogOffset) -> bool {
    key.has_turn_between(since.rounds(), session.rounds(), snapshot_interval(session))
}

pub fn sealed_snapshot(session: &Session) -> Result<Sealed> {
    let encode = || format::encode_snapshot(&session.snapshot()?);
    without_stalling(session.heap_bytes(), encode).map(Sealed::new).map_err(Error::internal)
}

pub fn sealed_pending(session: &Session) -> Result<Option<Sealed>> {
    Ok(format::encode_pending(session.pending()).map_err(Error::internal)?.map(Sealed::new))
}

pub struct LogWriter {
    start: LogOffset,
    segments: Vec<Segment>,
    open: SegmentEncoder,
    last: LogOffset,
    failure: Option<FormatError>,
}

impl LogWriter {
    pub fn new(start: LogOffset, written_at: Option<Time>) -> Self {
        Self { start, segments: Vec::new(), open: SegmentEncoder::new(written_at), last: start, failure: None }
    }

    pub fn push(&mut self, record: &Record, latest_time: Option<Time>) {
        if self.open.bytes() >= SEGMENT_BYTES {
            self.seal(false);
        }
        self.failure = self.open.push(record, latest_time).err().or(self.failure.take());
        self.last = record.offset();
    }

    fn seal(&mut self, ends_request: bool) {
        if self.open.bytes() > 0 {
            let after = self.segments.last().map_or(self.start, |segment| segment.last);
            self.segments.push(Segment { after, last: self.last, records: Sealed::new(self.open.take(ends_request)) });
        }
    }

    pub fn finish(mut self, session: &Session, with_snapshot: bool) -> Result<LogWrite> {
        self.seal(true);
        self.failure.map_or(Ok(()), |cause| Err(Error::internal(cause)))?;
        let snapshot = with_snapshot.then(|| sealed_snapshot(session)).transpose()?;
        Ok(LogWrite { segments: self.segments, snapshot, ..LogWrite::default() })
    }
}

pub fn decode(segment: &Segment, arms: Arms) -> Result<Vec<Entry>> {
    let entries = format::decode_segment(segment.records.content()?, arms)?;
    if entries.last().map(|entry| entry.record.offset()) != Some(segment.last) {
        return Err(damaged(format_args!("the log is out of order after round {}", segment.after.rounds())));
    }
    Ok(entries)
}

/// A session as the store has it, read without loading its learner.
pub struct Stored {
    pub row: SessionRow,
    /// These have the latest assets or arms.
    pub settings: Settings,
    /// The session was created with these, if its assets or arms have changed since.
    first_settings: Option<Box<Settings>>,
    pub pending: Pending,
}

impl Stored {
    pub fn new(row: SessionRow) -> Result<Self> {
        let pending = row.pending.as_ref().map(|sealed| Ok::<_, Error>(format::decode_pending(sealed.content()?)?));
        let pending: Pending = pending.transpose()?.unwrap_or_default();
        let first = format::decode_settings(row.settings.content()?)?;
        let (settings, first_settings) = match pending.amendments.roster.clone() {
            Some(roster) => (first.with_roster(roster), Some(Box::new(first))),
            None => (first, None),
        };
        Ok(Self { settings, first_settings, pending, row })
    }

    pub fn first_settings(&self) -> &Settings {
        self.first_settings.as_deref().unwrap_or(&self.settings)
    }

    /// Returns the open round's signal, given the one that the last record has.
    pub fn open_signal<'a>(&'a self, recorded: &'a Signal) -> &'a Signal {
        self.pending.amendments.signal.as_ref().unwrap_or(recorded)
    }

    pub fn rounds(&self) -> u64 {
        self.row.offset.rounds()
    }

    pub fn floor(&self) -> Floor {
        self.pending.floor
    }

    /// Whether no deletion or rewind has come between the two.
    pub(super) fn has_same_log(&self, other: &Self) -> bool {
        self.row.key == other.row.key && self.pending.rewind_count() == other.pending.rewind_count()
    }

    /// Says whether the feed is silent, given the time of the last record.
    pub fn silent_feed(&self, latest: Option<Time>, now: Time) -> Option<Alert> {
        let time = self.pending.waiting.as_ref().map(|waiting| waiting.time).max(latest)?;
        let of_an_older_store = || silent_after_lone_bar(time).filter(|_| self.settings.feed.is_none());
        let silent_at = self.row.silent_at_ms.map(Time::from_millis).or_else(of_an_older_store)?;
        (silent_at <= now).then_some(Alert::SilentFeed { time })
    }

    pub fn schedule(&self) -> Schedule {
        self.pending.schedule_of(&self.settings)
    }

    pub fn terms(&self) -> &Terms {
        self.pending.terms.as_ref().unwrap_or(&self.settings.terms)
    }
}

impl Service {
    pub(super) async fn find_row(&self, id: &str) -> Result<SessionRow> {
        self.store.find(id).await?.ok_or(Error::NoSession)
    }

    pub async fn stored(&self, id: &str) -> Result<Stored> {
        Stored::new(self.find_row(id).await?)
    }

    /// Reads the records after `after`, up to the end of the log as `stored` has it. Follow it with `vouch_for`.
    pub fn reader(&self, stored: &Stored, after: LogOffset) -> LogReader {
        let (store, arms) = (Arc::clone(&self.store), stored.settings.game.arms);
        LogReader::new(store, stored.row.key, arms, stored.floor(), after..stored.row.offset)
    }

    /// Reads every record that has not expired.
    pub fn whole_reader(&self, stored: &Stored) -> LogReader {
        self.reader(stored, stored.floor().offset())
    }

    /// Returns how many rounds the session began with that were learned as history.
    pub async fn warm_up_rounds(&self, stored: &Stored) -> Result<u64> {
        let Floor { round: floor, warm_up_rounds, .. } = stored.floor();
        if warm_up_rounds < floor {
            return Ok(warm_up_rounds);
        }
        let (mut warm, mut live, mut reader) = (floor, stored.rounds() + 1, self.whole_reader(stored));
        while live - warm > 1 {
            // Most sessions have no warm-up, which their first round shows.
            let round = if warm == floor { floor + 1 } else { warm.midpoint(live) };
            let record = reader.round(round).await?;
            // A later warm-up is told from the first by its running totals, which are no longer zero.
            let is_unbooked = record.net_reward == 0.0 && record.benchmarks.iter().all(|&total| total == 0.0);
            *(if is_unbooked && record.mode == Mode::WarmUp { &mut warm } else { &mut live }) = round;
        }
        Ok(warm)
    }

    /// Passes on what was read of a log, unless a rewind since `stored` may have mixed two histories in it, or
    /// the reading failed for want of rounds that have expired since.
    pub async fn vouch_for<T>(&self, stored: &Stored, read: Result<T>) -> Result<T> {
        let now = self.stored(&stored.row.id).await?;
        let is_vouched = now.has_same_log(stored) && (read.is_ok() || now.floor() == stored.floor());
        if is_vouched { read } else { Err(StoreError::Conflict.into()) }
    }
}

pub struct LogReader {
    store: Arc<dyn Store>,
    key: SessionKey,
    arms: Arms,
    floor: Floor,
    after: LogOffset,
    end: LogOffset,
    segments: VecDeque<Segment>,
    entries: VecDeque<Entry>,
    /// Grows while reading in order, so that a single look-up stays one small read.
    read_ahead: usize,
}

impl LogReader {
    /// It reads the records after the start of `span`, up to and including its end.
    pub(super) fn new(
        store: Arc<dyn Store>,
        key: SessionKey,
        arms: Arms,
        floor: Floor,
        span: Range<LogOffset>,
    ) -> Self {
        let Range { start: after, end } = span;
        Self { store, key, arms, floor, after, end, segments: VecDeque::new(), entries: VecDeque::new(), read_ahead: 1 }
    }

    /// Stops after `end` instead, if that is sooner.
    pub fn up_to(self, end: LogOffset) -> Self {
        Self { end: self.end.min(end), ..self }
    }

    pub async fn next(&mut self) -> Result<Option<Record>> {
        Ok(self.next_entry().await?.map(|entry| entry.record))
    }

    pub async fn next_entry(&mut self) -> Result<Option<Entry>> {
        while self.after < self.end {
            if self.after < self.floor.offset() {
                return Err(Error::expired(format_args!("round {}", self.after.rounds() + 1), self.floor));
            }
            if let Some(entry) = self.entries.pop_front() {
                if entry.record.offset() > self.after {
                    self.after = entry.record.offset();
                    return Ok(Some(entry));
                }
                continue;
            }
            if self.segments.is_empty() {
                self.segments = self.store.segments(self.key, self.after.next(), self.read_ahead).await?.into();
                self.read_ahead = (self.read_ahead * 16).min(SEGMENTS_PER_READ);
            }
            // The log only ends early when its session has just been deleted or rewound.
            let segment = self.segments.pop_front().ok_or(Error::NoSession)?;
            if segment.after > self.after {
                return Err(damaged(format_args!("the log has a gap after round {}", self.after.rounds())));
            }
            self.entries = decode(&segment, self.arms)?.into();
            tokio::task::consume_budget().await;
        }
        Ok(None)
    }

    /// The first entry at or after `offset`.
    pub async fn entry_at(&mut self, offset: LogOffset) -> Result<Option<Entry>> {
        let buffered =
            self.segments.back().map(|segment| segment.last).or(self.entries.back().map(|entry| entry.record.offset()));
        let is_near = offset > self.after && offset.0 <= buffered.unwrap_or(self.after).0 + 2;
        if !is_near {
            (self.segments, self.entries, self.read_ahead) = (VecDeque::new(), VecDeque::new(), 1);
        }
        self.after = LogOffset(offset.0.saturating_sub(1));
        self.next_entry().await
    }

    /// Reads a round that has closed.
    pub async fn round(&mut self, round: u64) -> Result<Record> {
        self.find(Lookup::Offset(LogOffset::of_round(round))).await?.ok_or(Error::NoSession)
    }

    pub async fn find(&mut self, lookup: Lookup) -> Result<Option<Record>> {
        let time = match lookup {
            Lookup::Offset(offset) => return Ok(self.entry_at(offset).await?.map(|entry| entry.record)),
            Lookup::Time(time) if Some(time) <= self.floor.time => {
                return Err(Error::expired(format_args!("the time {time}"), self.floor));
            }
            Lookup::Time(time) => Some(time),
        };
        // A retried batch asks for each next record in turn, and a retried step for the last.
        let mut guesses = [self.after.0 + 1, self.end.0].into_iter();
        let (mut low, mut high) = (self.floor.offset().0 + 1, self.end.0);
        while low <= high {
            let probe = guesses.find(|guess| (low..=high).contains(guess)).unwrap_or(low.midpoint(high));
            match self.entry_at(LogOffset(probe)).await? {
                Some(Entry { record, .. }) if record.time == time => return Ok(Some(record)),
                Some(Entry { record, latest_time, .. }) if latest_time < time => low = record.offset().0 + 1,
                _ => high = probe - 1,
            }
        }
        Ok(None)
    }
}
