//! Writes the typed values of Parquet, Feather and xlsx as the text that a CSV file would have.

use std::fmt::{self, Write};

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use sbetc_base::input::Invalid;
use sbetc_base::time::{NANOS_PER_DAY, NANOS_PER_SECOND};

use super::annotations::Annotation;
use crate::table::Table;

/// No price, time or name is longer, and a dictionary can repeat a long text for nothing.
const MAX_TEXT_BYTES: usize = 256;
const BATCH_CELLS: usize = 50_000;

pub enum Value<'a> {
    Null,
    Integer(i128),
    Double(f64),
    /// Written with its own few digits, so that 88.21 does not become 88.20999908.
    Single(f32),
    Decimal {
        unscaled: i128,
        scale: i32,
    },
    /// Since 1970 in UTC.
    Instant {
        nanos: i128,
    },
    /// An instant with its zone's offset, which shows whether it is a midnight there.
    Zoned(Timestamp, Offset),
    Duration {
        nanos: i128,
    },
    /// Since midnight.
    Clock {
        nanos: i128,
    },
    Text(&'a [u8]),
}

impl Value<'_> {
    /// A two's complement integer of any length.
    pub fn big_endian_decimal(bytes: &[u8], scale: i32) -> Self {
        let sign = bytes.first().map_or(0, |&first| -i128::from(first >> 7));
        let unscaled =
            bytes.iter().take(64).try_fold(sign, |sum, &byte| sum.checked_mul(256)?.checked_add(byte.into()));
        unscaled.map_or(Self::Text(b"too many digits"), |unscaled| Self::Decimal { unscaled, scale })
    }

    pub fn date(days: impl Into<i128>) -> Self {
        Self::Instant { nanos: days.into() * i128::from(NANOS_PER_DAY) }
    }

    /// Before standard time, offsets had seconds, which a cell cannot spell.
    pub fn in_zone(nanos: i128, zone: &TimeZone) -> Self {
        let zoned = timestamp(nanos).map(|instant| (instant, zone.to_offset(instant)));
        match zoned {
            Some((instant, offset)) if offset.seconds() % 60 == 0 => Self::Zoned(instant, offset),
            _ => Self::Instant { nanos },
        }
    }

    /// Months have no fixed length, so an interval with any is no duration.
    pub fn interval(months: i64, days: i64, nanos: i64) -> Self {
        let nanos = i128::from(days) * i128::from(NANOS_PER_DAY) + i128::from(nanos);
        if months == 0 { Self::Duration { nanos } } else { Self::Text(b"an interval of months") }
    }
}

fn timestamp(nanos: i128) -> Option<Timestamp> {
    Timestamp::from_nanosecond(i64::try_from(nanos).ok()?.into()).ok()
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Null => Ok(()),
            Self::Integer(number) => number.fmt(out),
            Self::Double(number) => number.fmt(out),
            Self::Single(number) => number.fmt(out),
            Self::Decimal { unscaled, scale } => match format!("{unscaled}e{}", -i64::from(scale)).parse::<f64>() {
                Ok(number) => number.fmt(out),
                Err(_) => Ok(()),
            },
            Self::Instant { nanos } => {
                // A date alone can take its time of day from the next column.
                match timestamp(nanos) {
                    Some(instant) if nanos % i128::from(NANOS_PER_DAY) == 0 => {
                        Offset::UTC.to_datetime(instant).date().fmt(out)
                    }
                    Some(instant) => instant.fmt(out),
                    None => out.write_str("outside 1678 to 2261"),
                }
            }
            Self::Zoned(instant, offset) => instant.display_with_offset(offset).fmt(out),
            Self::Duration { nanos } => {
                let day = i128::from(NANOS_PER_DAY);
                write!(out, "{} days {}", nanos.div_euclid(day), Self::Clock { nanos: nanos.rem_euclid(day) })
            }
            Self::Clock { nanos } => {
                let (seconds, nanos) = (nanos / i128::from(NANOS_PER_SECOND), nanos % i128::from(NANOS_PER_SECOND));
                write!(out, "{:02}:{:02}:{:02}.{nanos:09}", seconds / 3_600, seconds / 60 % 60, seconds % 60)
            }
            Self::Text(bytes) => out.write_str(&String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_TEXT_BYTES)])),
        }
    }
}

/// Part of a column.
#[derive(Default)]
pub struct Cells {
    text: String,
    ends: Vec<usize>,
}

impl Cells {
    pub fn push(&mut self, stored: Value, annotation: Option<&Annotation>) {
        // Writing to a string cannot fail.
        match annotation {
            Some(annotation) => write!(self.text, "{}", annotation.apply(stored)).ok(),
            None => write!(self.text, "{stored}").ok(),
        };
        self.ends.push(self.text.len());
    }

    fn len(&self) -> usize {
        self.ends.len()
    }

    fn get(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[index]]
    }
}

/// How many rows of a file stored by column to turn into text at a time.
pub fn batch_rows(columns: usize) -> usize {
    (BATCH_CELLS / columns.max(1)).max(1)
}

/// Adds `rows` rows from as many cells of each column. A row's number, from 1, stands for its line.
pub fn push_rows(table: &mut Table, rows_before: usize, rows: usize, columns: &[Cells]) -> Result<(), Invalid> {
    if columns.iter().any(|column| column.len() != rows) {
        return Err(super::budget::damaged("its columns differ in length"));
    }
    (0..rows)
        .try_for_each(|row| table.push((rows_before + row + 1) as u32, columns.iter().map(|column| column.get(row))))
}
