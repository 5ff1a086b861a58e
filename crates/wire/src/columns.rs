//! The columns of a backtest's series, as JSON lists or packed in base64.

use base64::prelude::{BASE64_STANDARD, Engine};
use sbetc_base::time::Time;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

/// `plain` gives each column as a list. `base64` packs it as 8-byte values, which is quicker for long series.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum SeriesEncoding {
    Plain,
    Base64,
}

pub enum Values {
    /// A missing one is NaN.
    Numbers(Vec<f64>),
    Counts(Vec<usize>),
    Times(Vec<Option<Time>>),
    /// Each value is a place in the list of labels.
    Labelled(Vec<usize>, Vec<String>),
}

pub struct Column {
    pub values: Values,
    pub encoding: SeriesEncoding,
}

/// It is written as an object, in order.
pub struct Named<T>(pub Vec<(String, T)>);

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl Serialize for Column {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.encoding == SeriesEncoding::Plain {
            return match &self.values {
                Values::Numbers(numbers) => numbers.serialize(serializer),
                Values::Counts(counts) => counts.serialize(serializer),
                Values::Times(times) => times.serialize(serializer),
                Values::Labelled(places, labels) => serializer.collect_seq(places.iter().map(|&place| &labels[place])),
            };
        }
        let (kind, packed) = self.values.packed();
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("type", kind)?;
        object.serialize_entry("base64", &packed)?;
        if let Values::Labelled(_, labels) = &self.values {
            object.serialize_entry("labels", labels)?;
        }
        object.end()
    }
}

impl Values {
    /// Returns the values' type and their little-endian bytes. A missing time is the least integer, as in NumPy.
    fn packed(&self) -> (&'static str, String) {
        let (kind, words): (_, Vec<[u8; 8]>) = match self {
            Self::Numbers(numbers) => ("number", numbers.iter().map(|number| number.to_le_bytes()).collect()),
            Self::Times(times) => {
                ("time", times.iter().map(|time| time.map_or(i64::MIN, |time| time.0).to_le_bytes()).collect())
            }
            Self::Counts(counts) | Self::Labelled(counts, _) => {
                ("integer", counts.iter().map(|&count| (count as u64).to_le_bytes()).collect())
            }
        };
        (kind, BASE64_STANDARD.encode(words.as_flattened()))
    }
}
