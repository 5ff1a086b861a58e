//! A bar may have any fields, since candles come with many. This notices those that were meant to be its own.

use std::fmt;

use sbetc_base::text::is_one_slip;
use sbetc_session::Alert;
use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::BarRequest;
use super::numbers::Number;

const OF_A_BAR: [&str; 13] = [
    "session", "asset", "ticker", "symbol", "time", "close", "price", "closed", "split", "dividend", "funding",
    "features", "played",
];
const OF_A_REQUEST: [&str; 4] = ["complete", "warm_up", "missed", "unavailable"];
const OF_A_CANDLE: [&str; 4] = ["open", "high", "low", "volume"];
const LONGEST_FIELD: usize = 12;
/// A bar keeps no more slips than this.
const MOST_SLIPS: usize = 8;

/// A slip is a field that was ignored, with the one that it was probably meant to be.
#[derive(Clone, Debug)]
pub struct Slip {
    given: String,
    meant: &'static str,
}

impl Slip {
    fn of(given: &str) -> Option<Self> {
        if given.len() > LONGEST_FIELD || OF_A_BAR.contains(&given) || OF_A_CANDLE.contains(&given) {
            return None;
        }
        let lowered = given.to_ascii_lowercase();
        let known = || OF_A_BAR.into_iter().chain(OF_A_REQUEST);
        let meant =
            known().find(|&known| known == lowered).or_else(|| known().find(|known| is_one_slip(&lowered, known)))?;
        Some(Self { given: given.into(), meant })
    }

    /// A bar that is sent alone is the request, and may have its fields.
    pub fn alert(&self, is_in_a_list: bool) -> Option<Alert> {
        let advice = match self.given == self.meant {
            true => is_in_a_list.then(|| "it belongs on the request, beside bars.".into())?,
            false => format!("did you mean {:?}?", self.meant),
        };
        Some(Alert::UnknownField { name: self.given.clone(), advice })
    }
}

struct Watched<'a, Map> {
    map: Map,
    slips: &'a mut Vec<Slip>,
}

/// This passes a field's name on to `seed`, once it has looked at it.
struct WatchedKey<'a, Seed> {
    seed: Seed,
    slips: &'a mut Vec<Slip>,
}

impl<'de, Map: MapAccess<'de>> MapAccess<'de> for Watched<'_, Map> {
    type Error = Map::Error;

    fn next_key_seed<Seed: DeserializeSeed<'de>>(&mut self, seed: Seed) -> Result<Option<Seed::Value>, Map::Error> {
        self.map.next_key_seed(WatchedKey { seed, slips: self.slips })
    }

    fn next_value_seed<Seed: DeserializeSeed<'de>>(&mut self, seed: Seed) -> Result<Seed::Value, Map::Error> {
        self.map.next_value_seed(seed)
    }
}

impl<'de, Seed: DeserializeSeed<'de>> DeserializeSeed<'de> for WatchedKey<'_, Seed> {
    type Value = Seed::Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Seed::Value, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<'de, Seed: DeserializeSeed<'de>> Visitor<'de> for WatchedKey<'_, Seed> {
    type Value = Seed::Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a field's name")
    }

    fn visit_str<E: serde::de::Error>(self, name: &str) -> Result<Seed::Value, E> {
        self.slips.extend(Slip::of(name).filter(|_| self.slips.len() < MOST_SLIPS));
        self.seed.deserialize(StrDeserializer::new(name))
    }
}

impl<'de> Deserialize<'de> for BarRequest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct BarVisitor;

        impl<'de> Visitor<'de> for BarVisitor {
            type Value = BarRequest;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a JSON object")
            }

            fn visit_map<Map: MapAccess<'de>>(self, map: Map) -> Result<BarRequest, Map::Error> {
                let mut slips = Vec::new();
                // This is the derived reader, which `remote` makes a method of the type itself.
                let bar = BarRequest::deserialize(MapAccessDeserializer::new(Watched { map, slips: &mut slips }))?;
                Ok(BarRequest { slips, ..bar })
            }
        }

        deserializer.deserialize_map(BarVisitor)
    }
}

impl Serialize for BarRequest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

/// Reads a close that may be anything. One that is no number becomes NaN, so that only its own bar is skipped.
pub fn any_close<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Number>, D::Error> {
    let text = <&serde_json::value::RawValue>::deserialize(deserializer)?.get();
    let unquoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text);
    Ok(Some(Number(unquoted.trim().parse().unwrap_or(f64::NAN))))
}

/// Says whether a field is there, even as null.
pub fn is_given<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    IgnoredAny::deserialize(deserializer).map(|_| true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_miss_is_a_slip() {
        let meant = |given| Slip::of(given).map(|slip| slip.meant);
        let slips = ["feature", "Split", "dividends", "paleyd", "plaeyd", "fundnig", "mised", "warmup"];
        let expected = ["features", "split", "dividend", "", "played", "funding", "missed", "warm_up"];
        assert_eq!(slips.map(|given| meant(given).unwrap_or_default()), expected);
        for own in ["open", "vwap", "trades", "timestamp", "interval", "exchange", "closed", "t", "é"] {
            assert_eq!(meant(own), None, "{own}");
        }
    }
}
