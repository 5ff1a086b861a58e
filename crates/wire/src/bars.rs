//! Bars, as markets really send them.

use sbetc_base::input::json::{self, JsonError, objects};
use sbetc_base::input::limits::{FUNDING_RANGE, MAX_TIME_AHEAD_NANOS, PRICE_RANGE, SPLIT_RANGE};
use sbetc_base::input::{Invalid, require};
use sbetc_base::text::quoted;
use sbetc_base::time::Time;
use sbetc_session::{Alert, Bar, Bars, Close, Input, Settings};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bar_fields::{Slip, any_close, is_given};
use super::entries::check_addressee;
use super::names::{PlayedArm, check_unavailable, listed};
use super::numbers::{Features, Number, check_price};
use super::schemas::time_schema;
use super::step::mode_of;
use super::terms::within;

/// Further skipped bars and fields of each kind get no alert of their own.
const MOST_ALERTS_OF_A_KIND: usize = 20;

/// One asset's close. A candle's other fields are allowed.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(remote = "Self")]
#[schema(as = Bar, examples(json!({"asset": "stock1", "time": "2026-01-05T16:00:00Z", "close": "101.50"})))]
pub struct BarRequest {
    /// For `POST /v1/steps`: the session's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
    /// A session of one asset needs none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub asset: Option<String>,
    /// Stands for `asset`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ticker: Option<String>,
    /// Stands for `asset`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub symbol: Option<String>,
    #[schema(schema_with = time_schema, required)]
    pub time: Option<Time>,
    /// A bar whose close is zero or unreadable is skipped, with an alert.
    #[serde(default, deserialize_with = "any_close")]
    pub close: Option<Number>,
    /// Stands for `close`.
    #[serde(default, deserialize_with = "any_close", skip_serializing_if = "Option::is_none")]
    pub price: Option<Number>,
    /// False marks an unfinished candle, which is ignored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed: Option<bool>,
    /// 4 for a four-for-one split since the asset's last bar.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub split: Option<Number>,
    /// Paid per share since the asset's last bar, counted after any split.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dividend: Option<Number>,
    /// The fraction of its value that a long paid over the bar, and a short received. It may be negative.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub funding: Option<Number>,
    /// The session's `features`, and this asset's own values of its `asset_features`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub features: Option<Features>,
    /// The arm really played in this bar's round, if the bot did not follow the signal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub played: Option<PlayedArm>,
    #[serde(skip)]
    pub(super) slips: Vec<Slip>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BarList {
    /// For `POST /v1/steps`: the session's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
    /// In any order; they are taken in time order.
    #[serde(deserialize_with = "objects")]
    pub bars: Vec<BarRequest>,
    /// Closes the last round even if some assets have no bar.
    pub complete: bool,
    /// Learns the bars as history and stays flat, with no costs, totals or evidence.
    pub warm_up: bool,
    /// The bot was away for these bars, so its holdings stayed as they were through them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub missed: bool,
    /// The arm really played in the rounds that this request closes, or else in the one that it adds bars to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub played: Option<PlayedArm>,
    /// Assets that the signals after these bars must not enter or add to.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unavailable: Vec<String>,
}

/// One bar, or a list.
#[derive(Debug)]
pub struct BarsRequest {
    list: BarList,
    is_list: bool,
}

impl BarsRequest {
    pub fn parse(bytes: &[u8]) -> Result<Self, JsonError> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Shape {
            bars: Option<IgnoredAny>,
            time: Option<IgnoredAny>,
            #[serde(deserialize_with = "is_given")]
            close: bool,
            price: Option<IgnoredAny>,
            complete: bool,
            warm_up: bool,
            missed: bool,
            unavailable: Vec<String>,
        }
        // A sound list needs only one reading.
        if let Ok(list) = json::parse_quietly(bytes) {
            return Ok(Self { list, is_list: true });
        }
        let Shape { bars, time, close, price, complete, warm_up, missed, unavailable } = json::parse(bytes)?;
        if bars.is_some() || (time.or(price).is_none() && !close) {
            return json::parse(bytes).map(|list| Self { list, is_list: true });
        }
        let bar: BarRequest = json::parse(bytes)?;
        let (session, played) = (bar.session.clone(), bar.played.clone());
        let list = BarList { session, bars: vec![bar], complete, warm_up, missed, played, unavailable };
        Ok(Self { list, is_list: false })
    }

    pub fn count(&self) -> usize {
        self.list.bars.len()
    }
}

impl BarRequest {
    pub fn of(asset: &str, time: Time, close: Close) -> Self {
        Self {
            asset: Some(asset.into()),
            time: Some(time),
            close: Some(Number(close.price)),
            split: (close.split != 1.0).then_some(Number(close.split)),
            dividend: (close.dividend != 0.0).then_some(Number(close.dividend)),
            funding: (close.funding != 0.0).then_some(Number(close.funding)),
            ..Self::default()
        }
    }

    /// `own` are the asset's values of the session's `asset_features`.
    pub fn with_features(self, shared: &[Option<f64>], own: &[Option<f64>]) -> Self {
        Self { features: Features::of(&[shared, own].concat()), ..self }
    }

    /// The asset's place, or the name that the session does not trade.
    fn asset(&self, settings: &Settings) -> Result<Result<usize, &str>, Invalid> {
        let roster = &settings.roster;
        match self.asset.as_ref().or(self.ticker.as_ref()).or(self.symbol.as_ref()) {
            Some(name) => Ok(roster.find_present(name).ok_or(name)),
            None => (roster.present().next().filter(|_| roster.present_count() == 1).map(Ok))
                .ok_or_else(|| Invalid::new(format!("`asset` is missing: {}", listed(settings)))),
        }
    }

    fn time(&self, now: Option<Time>) -> Result<Time, Invalid> {
        let time =
            self.time.ok_or_else(|| Invalid::new("`time` is missing: it says which round the bar belongs to"))?;
        if let Some(now) = now {
            require!(
                time.since(now) <= MAX_TIME_AHEAD_NANOS,
                "`time` is {time}, which is far ahead of the server's clock, {now:.0}: every real bar would be late after it"
            );
        }
        Ok(time)
    }

    /// The bar, or the alert that it is skipped with.
    fn check(&self, asset: usize, time: Time, settings: &Settings) -> Result<Result<Bar, Alert>, Invalid> {
        let given = || self.close.into_iter().chain(self.price).map(|price| price.0);
        let price = given().find(|price| !price.is_nan()).or(given().next());
        let price = price.ok_or_else(|| Invalid::new("`close` is missing: give the bar's closing price"))?;
        if !PRICE_RANGE.contains(&price) {
            let cause =
                if price.is_finite() { format!("its close is {price:?}") } else { "its close is no number".into() };
            return Ok(Err(Alert::BadPrice { asset, time, cause }));
        }
        let [split, dividend, funding] =
            [self.split, self.dividend, self.funding].map(|value| value.map(|value| value.0));
        let close = check_close(price, split, dividend, funding)?;
        let features = Features::check_for_bar(self.features.as_ref(), settings)?;
        let played = self.played.as_ref().map(|played| played.check(settings)).transpose()?;
        Ok(Ok(Bar { asset, stamp: time, time, close, features, played }))
    }
}

pub fn check_close(
    price: f64,
    split: Option<f64>,
    dividend: Option<f64>,
    funding: Option<f64>,
) -> Result<Close, Invalid> {
    Ok(Close {
        price: check_price("close", price)?,
        split: within("split", split.unwrap_or(1.0), SPLIT_RANGE)?,
        dividend: within("dividend", dividend.unwrap_or(0.0), 0.0..=*PRICE_RANGE.end())?,
        funding: within("funding", funding.unwrap_or(0.0), FUNDING_RANGE)?,
    })
}

fn raise(alerts: &mut Vec<Alert>, alert: Alert) {
    let of_its_kind = alerts.iter().filter(|other| other.code() == alert.code());
    if of_its_kind.count() < MOST_ALERTS_OF_A_KIND && !alerts.contains(&alert) {
        alerts.push(alert);
    }
}

impl BarList {
    /// A fault in a list says which bar it is in.
    pub fn check(&self, settings: &Settings, now: Option<Time>, is_list: bool) -> Result<Bars, Invalid> {
        let locate = |cause: Invalid, index| if is_list { cause.within(format_args!("bars[{index}]")) } else { cause };
        settings.check_takes_bars()?;
        check_addressee(self.session.as_deref(), settings)?;
        let played = self.played.as_ref().map(|played| played.check(settings)).transpose()?;
        let (mut bars, mut alerts) = (Vec::with_capacity(self.bars.len()), Vec::new());
        let (mut last_time, mut any_known, mut first_unknown) = (None, false, None);
        for (index, bar) in self.bars.iter().enumerate() {
            bar.slips.iter().filter_map(|slip| slip.alert(is_list)).for_each(|alert| raise(&mut alerts, alert));
            let asset = bar.asset(settings).map_err(|cause| locate(cause, index))?;
            // A feed may go on sending an asset for a while after it has been removed.
            any_known |= asset.err().is_none_or(|name| settings.roster.place_of(name).is_some());
            match asset {
                Ok(_) if bar.closed == Some(false) => {}
                Ok(asset) => {
                    let time = bar.time(now).map_err(|cause| locate(cause, index))?;
                    last_time = last_time.max(Some(time));
                    match bar.check(asset, time, settings).map_err(|cause| locate(cause, index))? {
                        Ok(bar) => bars.push(bar),
                        Err(alert) => raise(&mut alerts, alert),
                    }
                }
                Err(name) => {
                    first_unknown = first_unknown.or(Some(name));
                    raise(&mut alerts, Alert::UnknownAsset { name: format!("{name:.64}") });
                }
            }
        }
        if let (false, Some(name)) = (any_known, first_unknown) {
            return Err(locate(Invalid::new(format!("`asset` is {}, but {}", quoted(name), listed(settings))), 0));
        }
        bars.sort_by_key(|bar| bar.time);
        require!(
            !self.bars.is_empty() || self.complete || (played.is_none() && self.unavailable.is_empty()),
            "`played` and `unavailable` are for the round that a request closes: send them with its bars, or with `complete`"
        );
        Ok(Bars {
            // Unfinished candles alone say nothing of the round that is waiting.
            is_complete: self.complete && (self.bars.is_empty() || last_time.is_some()),
            last_time,
            mode: mode_of(self.warm_up, self.missed)?,
            played,
            unavailable: check_unavailable(&self.unavailable, settings)?,
            bars,
            alerts,
        })
    }
}

impl Input<Bars> for BarsRequest {
    fn check(&self, settings: &Settings) -> Result<Bars, Invalid> {
        self.list.check(settings, Some(super::now()), self.is_list)
    }
}
