//! A segment of the log: records of one version, each with the session's latest time. A log can mix versions.

use sbetc_base::time::Time;
use sbetc_policy::{Arms, Decision, Holding, Target};
use sbetc_session::Record;

use super::FormatError;
use super::record_v1::EntryV1;
use super::record_v2::EntryV2;
use super::record_v3::EntryV3;
use super::record_v4::EntryV4;

/// Comes before a segment's version. Version 1 has no mark and starts with a varint, which is never padded like this.
const MARK: [u8; 2] = [0x80, 0x00];
const VERSION: u8 = 4;
/// After the version comes a byte that is 1 if the segment ends a request, and from version 4 the time of its writing.
const ENDS_REQUEST_AT: usize = MARK.len() + 1;

#[derive(Debug, PartialEq)]
pub struct Entry {
    pub record: Record,
    /// It never falls, so the log can be bisected by time with no index.
    pub latest_time: Option<Time>,
    /// Whether it was the last of its request, so that its signal once stood as the open one.
    pub ends_request: bool,
    /// It was written at this time on the clock. Versions before 4 do not say.
    pub written_at: Option<Time>,
}

pub struct SegmentEncoder {
    bytes: Vec<u8>,
    written_ms: Option<i64>,
}

impl SegmentEncoder {
    pub fn new(written_at: Option<Time>) -> Self {
        Self { bytes: Vec::new(), written_ms: written_at.map(Time::millis) }
    }

    pub fn push(&mut self, record: &Record, latest_time: Option<Time>) -> Result<(), FormatError> {
        if self.bytes.is_empty() {
            self.bytes.reserve(192);
            self.bytes.extend(MARK.into_iter().chain([VERSION, 0]));
            postcard::to_io(&self.written_ms, &mut self.bytes)?;
        }
        postcard::to_io(&EntryV4::new(record, latest_time), &mut self.bytes)?;
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    /// The segment so far, which leaves the encoder ready for the next.
    pub fn take(&mut self, ends_request: bool) -> Vec<u8> {
        if let Some(flag) = self.bytes.get_mut(ENDS_REQUEST_AT) {
            *flag = ends_request.into();
        }
        std::mem::take(&mut self.bytes)
    }
}

pub fn decode_segment(bytes: &[u8], arms: Arms) -> Result<Vec<Entry>, FormatError> {
    match bytes.strip_prefix(&MARK) {
        None => entries(bytes, true, None, |entry: EntryV1| with_target(entry.upgrade(arms), arms)),
        Some([2, ends_request, rest @ ..]) => {
            entries(rest, *ends_request == 1, None, |entry: EntryV2| with_target(entry.into_record(), arms))
        }
        Some([3, ends_request, rest @ ..]) => entries(rest, *ends_request == 1, None, EntryV3::into_record),
        Some([VERSION, ends_request, rest @ ..]) => {
            let (written_ms, rest): (Option<i64>, _) = postcard::take_from_bytes(rest)?;
            entries(rest, *ends_request == 1, written_ms.map(Time::from_millis), EntryV4::into_record)
        }
        Some(_) => Err(FormatError::UnknownVersion("records")),
    }
}

/// Records before version 3 have no weights or orders, but their one position implies them.
fn with_target((mut record, latest_time): (Record, Option<Time>), arms: Arms) -> (Record, Option<Time>) {
    let Decision { arm, size, changed, .. } = record.next.decision;
    let weights = Holding::of_arm(arms, arm, size).into_iter().collect();
    record.next.target = if changed {
        Target::reached_from(&record.held(arms), weights)
    } else {
        Target { weights, orders: Vec::new() }
    };
    (record, latest_time)
}

fn entries<'a, Stored: serde::Deserialize<'a>>(
    mut rest: &'a [u8],
    ends_request: bool,
    written_at: Option<Time>,
    convert: impl Fn(Stored) -> (Record, Option<Time>),
) -> Result<Vec<Entry>, FormatError> {
    let mut entries = Vec::new();
    while !rest.is_empty() {
        let (stored, remainder) = postcard::take_from_bytes(rest)?;
        let (record, latest_time) = convert(stored);
        entries.push(Entry { record, latest_time, ends_request: ends_request && remainder.is_empty(), written_at });
        rest = remainder;
    }
    Ok(entries)
}
