//! What a bot should know about the data that it sent.

use sbetc_base::prelude::*;
use sbetc_base::text::{quoted, rounded};
use sbetc_base::time::{BarInterval, Time, duration_text};
use serde::{Deserialize, Serialize};

use super::Settings;

const LOCAL_TIME: &str = "Local time that is sent as UTC does this: give each time its offset, such as +09:00.";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Alert {
    MissingPrice {
        asset: usize,
    },
    /// `usual` is the asset's mean absolute move, if it has moved before.
    SuspectJump {
        asset: usize,
        value: f64,
        usual: Option<f64>,
    },
    SuspectTime {
        time: Time,
    },
    Gap {
        from: Time,
        to: Time,
        bar_nanos: i64,
    },
    PricesAsContext,
    LateBar {
        asset: usize,
        time: Time,
    },
    RevisedBar {
        asset: usize,
        time: Time,
        round: u64,
    },
    UnknownAsset {
        name: String,
    },
    StaleHolding {
        asset: usize,
        rounds: u64,
    },
    /// The shared features are numbered first, and then those that each asset has its own value of.
    MissingFeature {
        feature: usize,
    },
    BadPrice {
        asset: usize,
        time: Time,
        cause: String,
    },
    UnknownField {
        name: String,
        advice: String,
    },
    LateSignal,
    MixedStamps,
    /// The latest bars were all at least this far apart.
    LongBars {
        bar_nanos: i64,
        interval: BarInterval,
    },
    /// The asset had an `earlier` bar in the same round.
    ShortBar {
        asset: usize,
        stamp: Time,
        earlier: Time,
        interval: BarInterval,
    },
    /// The bar was ahead of the clock, and was skipped.
    BarAhead {
        asset: usize,
        stamp: Time,
    },
    /// The waiting bars were ahead of the ones that came next, and were dropped.
    WaitingAhead {
        time: Time,
    },
    /// A closed round was ahead of the bars that came next.
    RoundAhead {
        round: u64,
        time: Time,
    },
    /// This is the time of the last bar.
    SilentFeed {
        time: Time,
    },
    RefusedPost {
        cause: String,
    },
    /// Some bars were from before this round.
    ExpiredBars {
        first_kept_round: u64,
    },
}

impl Alert {
    pub fn code(&self) -> &'static str {
        match self {
            Self::MissingPrice { .. } => "missing_price",
            Self::SuspectJump { .. } => "suspect_jump",
            Self::SuspectTime { .. } | Self::BarAhead { .. } | Self::WaitingAhead { .. } | Self::RoundAhead { .. } => {
                "suspect_time"
            }
            Self::Gap { .. } => "gap",
            Self::PricesAsContext => "prices_as_context",
            Self::LateBar { .. } => "late_bar",
            Self::RevisedBar { .. } => "revised_bar",
            Self::UnknownAsset { .. } => "unknown_asset",
            Self::StaleHolding { .. } => "stale_holding",
            Self::MissingFeature { .. } => "missing_feature",
            Self::BadPrice { .. } => "bad_price",
            Self::UnknownField { .. } => "unknown_field",
            Self::LateSignal => "late_signal",
            Self::MixedStamps => "mixed_stamps",
            Self::LongBars { .. } | Self::ShortBar { .. } => "wrong_interval",
            Self::SilentFeed { .. } => "silent_feed",
            Self::RefusedPost { .. } => "refused_post",
            Self::ExpiredBars { .. } => "expired_bars",
        }
    }

    /// Says whether it shows a fault in a feed's stamps, which will go on spoiling bars until someone mends it.
    pub fn is_about_stamps(&self) -> bool {
        matches!(
            self,
            Self::ShortBar { .. } | Self::BarAhead { .. } | Self::WaitingAhead { .. } | Self::RoundAhead { .. }
        )
    }

    fn asset_index(&self) -> Option<usize> {
        match *self {
            Self::MissingPrice { asset }
            | Self::SuspectJump { asset, .. }
            | Self::StaleHolding { asset, .. }
            | Self::BadPrice { asset, .. }
            | Self::LateBar { asset, .. }
            | Self::ShortBar { asset, .. }
            | Self::BarAhead { asset, .. }
            | Self::RevisedBar { asset, .. } => Some(asset),
            _ => None,
        }
    }

    pub fn asset<'a>(&'a self, assets: &'a [String]) -> Option<&'a str> {
        match self {
            Self::UnknownAsset { name } => Some(name),
            _ => assets.get(self.asset_index()?).map(String::as_str),
        }
    }

    /// Of two alerts with one topic, the later can stand for both.
    pub fn topic(&self) -> (&'static str, Option<usize>) {
        (self.code(), if let Self::MissingFeature { feature } = *self { Some(feature) } else { self.asset_index() })
    }

    pub fn detail(&self, settings: &Settings) -> String {
        let asset = self.asset(settings.assets()).unwrap_or_default();
        match self {
            Self::MissingPrice { .. } => {
                format!("{asset} had no bar, so it was not learned from, and cannot be traded until it has one.")
            }
            Self::SuspectJump { value, usual, .. } => {
                let times = usual
                    .map(|usual| format!(", {} times its usual move", rounded((value / usual).abs())))
                    .unwrap_or_default();
                format!(
                    "{asset} made a suspect jump of {} in log return{times}. If that is a split or a bad print, \
                     rewind the round and send it corrected.",
                    rounded(*value)
                )
            }
            Self::SuspectTime { time } => format!(
                "{time} is far ahead of the server's clock, and every later step must come after it. \
                 If it is a mistake, rewind the round."
            ),
            Self::Gap { from, to, bar_nanos } => format!(
                "The bars are {} apart but have a gap from {from} to {to}. A gap counts as one round.",
                duration_text(*bar_nanos)
            ),
            Self::PricesAsContext => {
                "The contexts stay positive, as prices do. If they are prices, any profit here is \
                 false: start a new session and send them as prices, or send log returns as context."
                    .into()
            }
            Self::LateBar { time, .. } => {
                format!("The bar of {asset} at {time} came after its time had closed, and was not learned.")
            }
            Self::RevisedBar { time, round: 0, .. } => format!(
                "The bar of {asset} at {time} differs from the one that set the base prices, which stands. \
                 To change a session's first prices, rewind to round 0 and send them again."
            ),
            Self::RevisedBar { time, round, .. } => format!(
                "The bar of {asset} at {time} differs from the one in round {round}, which stands. \
                 To change it, rewind to before that round."
            ),
            Self::UnknownAsset { name } => {
                format!("Bars for {} were skipped: the session does not trade it.", quoted(name))
            }
            Self::StaleHolding { rounds, .. } => format!(
                "{asset} is held, but has had no bar for {rounds} rounds, so it cannot be sold and its value is out of \
                 date. If its prices have ended, take it out with remove_assets, and give settle_prices if you know them."
            ),
            Self::MissingFeature { feature } => format!(
                "The feature {} has never had a value, so nothing is learned from it. Send it under that name, in a bar's features, or in a step's {}.",
                quoted(settings.all_feature_names().nth(*feature).map_or("", String::as_str)),
                if *feature < settings.game.features { "features" } else { "asset_features" }
            ),
            Self::BadPrice { time, cause, .. } => format!(
                "The bar of {asset} at {time} was skipped, with all that it carried, because {cause}. Send it again \
                 corrected, or let its round close without it."
            ),
            Self::UnknownField { name, advice } => format!("A bar's field {} was ignored: {advice}", quoted(name)),
            Self::LateSignal => "This signal came late, because the market had moved on from some of its round's closes. The \
                 account fills its orders no sooner than the next close. If the assets' bars have different stamps, set \
                 bar_interval. If an asset's bars do not come, set close_after_seconds, send complete, or remove the asset. If their \
                 bars end at different times, use shorter ones that end together."
                .into(),
            Self::MixedStamps => "The assets' bars have different stamps, so each asset gets rounds of its own and its \
                 signals come late. Set bar_interval to the length of a bar, such as \"1d\" or \"5m\", to put them in one round."
                .into(),
            Self::LongBars { bar_nanos, interval } => format!(
                "The latest bars are {} or more apart, but bar_interval is {interval}. Send bars of that length, or change it.",
                duration_text(*bar_nanos)
            ),
            Self::ShortBar { stamp, earlier, interval, .. } => format!(
                "The bar of {asset} at {stamp} was skipped: bar_interval is {interval}, and its round already has the bar \
                 at {earlier}. Send bars of that length, or change it. In TradingView, a plain price alert runs on \
                 one-minute bars whatever the chart shows. If a day's last bar is short, stamp bars at their open."
            ),
            Self::BarAhead { stamp, .. } => format!(
                "The bar of {asset} at {stamp} was skipped, because that is ahead of the server's clock and every true \
                 bar would be late after it. {LOCAL_TIME}"
            ),
            Self::WaitingAhead { time } => format!(
                "The bars at {time} were dropped, because the ones that came next are far earlier and follow on from \
                 the last round. {LOCAL_TIME}"
            ),
            Self::RoundAhead { round, time } => format!(
                "Round {round} is at {time}, far ahead of the bars that have come since, which are therefore not learned. \
                 If its time was a mistake, rewind to round {} and send the bars again. {LOCAL_TIME}",
                round.saturating_sub(1)
            ),
            Self::SilentFeed { time } => format!(
                "The feed is silent: its last bar is at {time}, and the next is overdue by the server's clock. The signal \
                 is out of date, so do not trade on it."
            ),
            Self::RefusedPost { cause } => format!("A post to the inbox was refused, and its bars were not learned: {cause}"),
            Self::ExpiredBars { first_kept_round } => format!(
                "Bars from before round {first_kept_round} were skipped. Their rounds have expired under keep_rounds, so \
                 they could not be compared with what was recorded."
            ),
        }
    }
}
