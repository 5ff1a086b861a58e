//! pandas stores a period as the number of such periods since 1970. Each is read as its first instant.

use jiff::ToSpan;
use jiff::civil::date;
use sbetc_base::time::{NANOS_PER_MILLI, NANOS_PER_SECOND};

use super::typed::Value;

const MONTHS: [&str; 12] = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];
const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
/// Counted from 1 January 1970, which was a Thursday.
const MONDAY_BEFORE_1970: i128 = -3;

/// `offset` is where period 0 starts, in months or days from 1970.
#[derive(Clone, Copy)]
pub enum Frequency {
    Months { length: i128, offset: i128 },
    Days { length: i128, offset: i128 },
    BusinessDays,
    Nanos(i64),
}

impl Frequency {
    /// From a name such as `M`, `Q-MAR` or `5min`. A multiple does not change what is counted.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, end) = name.split_once('-').map_or((name, None), |(unit, end)| (unit, Some(end)));
        let place = |names: &[&str], usual| names.iter().position(|&name| name == end.unwrap_or(usual));
        // A fiscal year is numbered by the calendar year that it ends in.
        let months = |length| Some(Self::Months { length, offset: place(&MONTHS, "DEC")? as i128 - 11 });
        match unit {
            "Y" | "A" | "YE" => months(12),
            "Q" | "QE" => months(3),
            "M" | "ME" => months(1),
            // Week 1 is the one that starts in the seven days from that Monday.
            "W" => Some(Self::Days { length: 7, offset: MONDAY_BEFORE_1970 - 7 + place(&WEEKDAYS, "SUN")? as i128 }),
            "D" => Some(Self::Days { length: 1, offset: 0 }),
            "B" => Some(Self::BusinessDays),
            "h" | "H" => Some(Self::Nanos(3_600 * NANOS_PER_SECOND)),
            "min" | "T" => Some(Self::Nanos(60 * NANOS_PER_SECOND)),
            "s" | "S" => Some(Self::Nanos(NANOS_PER_SECOND)),
            "ms" | "L" => Some(Self::Nanos(NANOS_PER_MILLI)),
            "us" | "U" => Some(Self::Nanos(1_000)),
            "ns" | "N" => Some(Self::Nanos(1)),
            _ => None,
        }
    }

    pub fn start_of(self, period: i64) -> Value<'static> {
        let period = i128::from(period);
        match self {
            Self::Months { length, offset } => {
                // The clamp keeps the sum a date, though still outside the years that are read.
                let (months, origin) = ((period * length + offset).clamp(-12_000, 12_000) as i32, date(1970, 1, 1));
                Value::date(origin.duration_until(origin.saturating_add(months.months())).as_hours() / 24)
            }
            Self::Days { length, offset } => Value::date(period * length + offset),
            Self::BusinessDays => {
                let since_monday = period - MONDAY_BEFORE_1970;
                Value::date(MONDAY_BEFORE_1970 + 7 * since_monday.div_euclid(5) + since_monday.rem_euclid(5))
            }
            Self::Nanos(length) => Value::Instant { nanos: period * i128::from(length) },
        }
    }
}
