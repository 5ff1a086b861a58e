//! Numbers as bots send them: in order or by name, and on the lenient routes as strings too.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use sbetc_base::input::limits::PRICE_RANGE;
use sbetc_base::input::{Invalid, check_magnitude, require};
use sbetc_base::text::{counted, quoted};
use sbetc_session::Settings;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, SchemaType, Type};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::names::{find_any, find_present};

/// A number, or a string that holds one, as exchanges send prices.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Number(pub f64);

/// One value for each of some names.
#[derive(Clone, Debug)]
pub enum Named<T> {
    InOrder(Vec<T>),
    ByName(Vec<(String, T)>),
}

pub type Values = Named<f64>;
pub type Features = Named<Option<Number>>;

/// Each of the session's `asset_features`, with its value for each asset.
pub type AssetFeatures = BTreeMap<String, BTreeMap<String, Option<Number>>>;

impl<T: Copy> Named<T> {
    /// `None` for a name that an object leaves out.
    fn by_place(
        named: &[(String, T)],
        field: &str,
        places: usize,
        place_of: impl Fn(&str) -> Result<usize, Invalid>,
    ) -> Result<Vec<Option<T>>, Invalid> {
        let mut values = vec![None; places];
        for (name, value) in named {
            require!(values[place_of(name)?].replace(*value).is_none(), "`{field}` names {name:?} twice");
        }
        Ok(values)
    }
}

pub fn check_length(field: &str, given: usize, needed: usize) -> Result<(), Invalid> {
    require!(given == needed, "`{field}` has {}, but the session needs {needed}", counted(given, "value"));
    Ok(())
}

impl Values {
    /// Returns a value for each place, where a removed asset has none. A list has only the assets that are present.
    pub fn in_order(&self, field: &str, settings: &Settings) -> Result<Vec<Option<f64>>, Invalid> {
        let (roster, places) = (&settings.roster, settings.game.context_dim);
        let is_removed = |place| settings.is_trading() && roster.is_removed(place);
        let named = match self {
            Self::InOrder(values) => {
                check_length(field, values.len(), if settings.is_trading() { roster.present_count() } else { places })?;
                let mut values = values.iter().copied();
                return Ok((0..places).map(|place| if is_removed(place) { None } else { values.next() }).collect());
            }
            Self::ByName(named) => named,
        };
        require!(settings.is_trading(), "`{field}` must be an array: a general bandit has no assets to name");
        let values = Self::by_place(named, field, places, |name| find_present(field, name, settings))?;
        if let Some(asset) = roster.present().find(|&asset| values[asset].is_none()).map(|asset| roster.name(asset)) {
            return Err(Invalid::new(format!(
                "`{field}` has no value for {asset:?}: give one for every asset, or use the bars route"
            )));
        }
        Ok(values)
    }
}

impl Features {
    /// Returns a step's shared features, and then each asset's own. One that is null or left out is missing.
    pub fn check_for_step(
        shared: Option<&Self>,
        of_assets: Option<&AssetFeatures>,
        settings: &Settings,
    ) -> Result<Vec<Option<f64>>, Invalid> {
        let (names, game) = (&settings.asset_feature_names, &settings.game);
        let mut values = Self::check(shared, settings.feature_names.iter())?;
        values.resize(game.feature_values(), None);
        for (name, by_asset) in of_assets.into_iter().flatten() {
            let unknown =
                || Invalid::new(format!("`asset_features` names {}, but the session's are {names:?}", quoted(name)));
            let feature = names.iter().position(|known| known == name).ok_or_else(unknown)?;
            for (asset, value) in by_asset {
                let (place, value) = (find_any("asset_features", asset, settings)?, value.map(|value| value.0));
                check_magnitude("asset_features", value.unwrap_or(0.0)).map_err(|cause| cause.at(name))?;
                values[game.features + place * names.len() + feature] = value;
            }
        }
        Ok(values)
    }

    /// Returns a bar's shared features and then its asset's own, or nothing if it has none.
    pub fn check_for_bar(given: Option<&Self>, settings: &Settings) -> Result<Vec<Option<f64>>, Invalid> {
        given.map_or(Ok(Vec::new()), |given| Self::check(Some(given), settings.all_feature_names()))
    }

    fn check<'a>(given: Option<&Self>, names: impl Iterator<Item = &'a String>) -> Result<Vec<Option<f64>>, Invalid> {
        let names: Vec<&String> = names.collect();
        let values = match given {
            None => return Ok(vec![None; names.len()]),
            Some(Self::InOrder(values)) if values.is_empty() && names.is_empty() => Vec::new(),
            Some(Self::ByName(named)) if named.is_empty() => vec![None; names.len()],
            Some(_) if names.is_empty() => {
                return Err(Invalid::new(
                    "`features` are given, but the session has none: name them when you create it",
                ));
            }
            Some(Self::InOrder(values)) => {
                check_length("features", values.len(), names.len()).map(|()| values.clone())?
            }
            Some(Self::ByName(named)) => {
                let place_of = |name: &str| {
                    let unknown =
                        || Invalid::new(format!("`features` names {}, but the features are {names:?}", quoted(name)));
                    names.iter().position(|known| *known == name).ok_or_else(unknown)
                };
                Self::by_place(named, "features", names.len(), place_of)?.into_iter().map(Option::flatten).collect()
            }
        };
        let checked = |(index, value): (usize, Option<Number>)| {
            value
                .map(|Number(value)| check_magnitude(format_args!("features[{index}]"), value).map(|()| value))
                .transpose()
        };
        values.into_iter().enumerate().map(checked).collect()
    }

    /// `None` if every one is missing.
    pub fn of(values: &[Option<f64>]) -> Option<Self> {
        values
            .iter()
            .any(Option::is_some)
            .then(|| Self::InOrder(values.iter().map(|value| value.map(Number)).collect()))
    }

    /// `values` go asset by asset. `None` if every one is missing.
    pub fn of_assets(values: &[Option<f64>], names: &[String], assets: &[String]) -> Option<AssetFeatures> {
        let mut all = AssetFeatures::new();
        for (index, value) in values.iter().enumerate().filter(|(_, value)| value.is_some()) {
            let by_asset = all.entry(names[index % names.len()].clone()).or_default();
            by_asset.insert(assets[index / names.len()].clone(), value.map(Number));
        }
        (!all.is_empty()).then_some(all)
    }
}

pub fn check_price(field: impl fmt::Display, price: f64) -> Result<f64, Invalid> {
    let (least, most) = PRICE_RANGE.into_inner();
    require!(price > 0.0, "`{field}` is {price:?}: a price must be positive");
    require!(PRICE_RANGE.contains(&price), "`{field}` is {price:e}: the limits are {least:e} to {most:e}");
    Ok(price)
}

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::InOrder(values) => values.serialize(serializer),
            Self::ByName(named) => serializer.collect_map(named.iter().map(|(name, value)| (name, value))),
        }
    }
}

/// Written by hand because an untagged enum would hide which value was wrong.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NamedVisitor<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for NamedVisitor<T> {
            type Value = Named<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an array of numbers in order, or an object of numbers keyed by name")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Named<T>, A::Error> {
                std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Named::InOrder)
            }

            fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Named<T>, A::Error> {
                std::iter::from_fn(|| entries.next_entry().transpose()).collect::<Result<_, _>>().map(Named::ByName)
            }
        }

        deserializer.deserialize_any(NamedVisitor(PhantomData))
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberVisitor;

        impl Visitor<'_> for NumberVisitor {
            type Value = f64;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a number, or a string such as \"101.50\"")
            }

            fn visit_f64<E>(self, value: f64) -> Result<f64, E> {
                Ok(value)
            }

            fn visit_i64<E>(self, value: i64) -> Result<f64, E> {
                Ok(value as f64)
            }

            fn visit_u64<E>(self, value: u64) -> Result<f64, E> {
                Ok(value as f64)
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
                let number = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
                number.ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
            }
        }

        deserializer.deserialize_any(NumberVisitor).map(Self)
    }
}

fn in_order_or_by_name(description: &str, title: &str, value: RefOr<Schema>) -> RefOr<Schema> {
    OneOfBuilder::new()
        .description(Some(description))
        .item(ArrayBuilder::new().items(value.clone()))
        .item(ObjectBuilder::new().title(Some(title)).additional_properties(Some(value)))
        .into()
}

impl ToSchema for Number {}

impl PartialSchema for Number {
    fn schema() -> RefOr<Schema> {
        let either = SchemaType::from_iter([Type::Number, Type::String]);
        ObjectBuilder::new().schema_type(either).description(Some("A number, or a string that holds one.")).into()
    }
}

impl ToSchema for Values {
    fn name() -> std::borrow::Cow<'static, str> {
        "Values".into()
    }
}

impl PartialSchema for Values {
    fn schema() -> RefOr<Schema> {
        in_order_or_by_name("An array in asset order, or an object keyed by asset.", "ValuesByAsset", f64::schema())
    }
}

impl ToSchema for Features {
    fn name() -> std::borrow::Cow<'static, str> {
        "Features".into()
    }
}

impl PartialSchema for Features {
    fn schema() -> RefOr<Schema> {
        let value = ObjectBuilder::new().schema_type(SchemaType::from_iter([Type::Number, Type::String, Type::Null]));
        let description =
            "Values known at this bar's close, which predict the next. One that is null or left out is missing.";
        in_order_or_by_name(description, "FeaturesByName", value.into())
    }
}
