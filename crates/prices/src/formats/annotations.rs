//! What Arrow and pandas record about a column, beyond the type of its stored values.

use std::collections::HashMap;

use arrow_ipc::TimeUnit;
use jiff::tz::TimeZone;
use sbetc_base::time::{NANOS_PER_MILLI, NANOS_PER_SECOND};
use serde_json::Value as Json;

use super::periods::Frequency;
use super::typed::Value;
use crate::cells::clock;

#[derive(Clone)]
pub enum Annotation {
    Zone(TimeZone),
    /// The frequency is `None` if it is not one that we know.
    Period(Option<Frequency>),
    Duration {
        unit_nanos: i64,
    },
    /// Of 128 bits, which Polars writes although neither format has such a type.
    WideInteger,
}

impl Annotation {
    pub fn of_arrow(field: arrow_ipc::Field) -> Option<Self> {
        let entry = |key| field.custom_metadata()?.iter().find(|entry| entry.key() == Some(key))?.value();
        if entry("ARROW:extension:name") == Some("pandas.period") {
            let details = entry("ARROW:extension:metadata").and_then(|text| serde_json::from_str::<Json>(text).ok());
            return Some(Self::Period(details.and_then(|details| Frequency::named(details["freq"].as_str()?))));
        }
        if let Some(duration) = field.type_as_duration() {
            let unit_nanos = match duration.unit() {
                TimeUnit::SECOND => NANOS_PER_SECOND,
                TimeUnit::MILLISECOND => NANOS_PER_MILLI,
                TimeUnit::MICROSECOND => 1_000,
                _ => 1,
            };
            return Some(Self::Duration { unit_nanos });
        }
        if is_wide_integer(field) {
            return Some(Self::WideInteger);
        }
        Self::zone(field.type_as_timestamp()?.timezone()?)
    }

    /// By column, from the `pandas` entry of a Parquet file. It is all that fastparquet writes.
    pub fn of_pandas(metadata: &str) -> HashMap<String, Self> {
        let metadata: Json = serde_json::from_str(metadata).unwrap_or_default();
        let annotated = |column: &Json| {
            let period = column["numpy_type"].as_str().and_then(|kind| kind.strip_prefix("period[")?.strip_suffix(']'));
            let annotation = match period {
                Some(frequency) => Self::Period(Frequency::named(frequency)),
                None => Self::zone(column["metadata"]["timezone"].as_str()?)?,
            };
            Some((column["field_name"].as_str().or(column["name"].as_str())?.to_owned(), annotation))
        };
        metadata["columns"].as_array().into_iter().flatten().filter_map(annotated).collect()
    }

    /// The instants are stored in UTC, so they stay right where the zone is not known.
    fn zone(name: &str) -> Option<Self> {
        clock::parse(&format!("00:00 {name}"))?.zone.filter(|_| name != "UTC").map(Self::Zone)
    }

    /// What a stored value stands for.
    pub fn apply<'a>(&self, stored: Value<'a>) -> Value<'a> {
        match (self, stored) {
            (Self::Zone(zone), Value::Instant { nanos }) => Value::in_zone(nanos, zone),
            (Self::Period(Some(frequency)), Value::Integer(period)) => frequency.start_of(period as i64),
            (Self::Period(None), Value::Integer(_)) => Value::Text(b"a period of an unknown length"),
            (Self::Duration { unit_nanos }, Value::Integer(count)) => {
                Value::Duration { nanos: count * i128::from(*unit_nanos) }
            }
            (Self::WideInteger, Value::Text(bytes)) if let Ok(bytes) = bytes.try_into() => {
                Value::Integer(i128::from_le_bytes(bytes))
            }
            (_, stored) => stored,
        }
    }
}

pub fn is_wide_integer(field: arrow_ipc::Field) -> bool {
    field.type_as_int().is_some_and(|integer| integer.bitWidth() == 128)
}
