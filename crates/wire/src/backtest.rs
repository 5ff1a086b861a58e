//! A backtest, as it is asked for over HTTP.

use std::collections::BTreeMap;

use sbetc_backtest::{
    Backtest, DEFAULT_ROUNDS, DEFAULT_RUNS, Fill, MarketBacktest, PriceBacktest, PriceOptions, RewardBacktest,
};
use sbetc_base::input::json::{nullable_object, object, objects};
use sbetc_base::input::{Invalid, require};
use sbetc_base::time::{BarInterval, Time, TimeError};
use sbetc_market::{Market, MarketSpec};
use sbetc_policy::PolicyKind;
use sbetc_prices::{self as prices, AssetFeatureFile, BenchmarkSource, FeatureFiles, PriceFile, Selection};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::series::check_served_size;
use super::{SeriesEncoding, with_game_options};

with_game_options! {
    nullable = true,
    /// Give `market`, `prices` or `rewards`; `{}` is the paper's experiment.
    #[derive(Default, Deserialize, ToSchema)]
    #[serde(default, deny_unknown_fields)]
    #[schema(examples(json!({"market": "paper", "runs": 100})))]
    pub struct BacktestRequest {
        #[schema(value_type = Option<crate::schemas::MarketSpec>)]
        market: Option<MarketSpec>,
        runs: Option<u64>,
        rounds: Option<u64>,
        #[serde(deserialize_with = "objects")]
        prices: Vec<PriceUpload>,
        /// Instead of `prices`: a general bandit's table, with a column for each arm and a row for each round.
        #[serde(deserialize_with = "objects")]
        rewards: Vec<PriceUpload>,
        /// Files of side inputs, joined on the latest value at or before each bar.
        #[serde(deserialize_with = "objects")]
        features: Vec<PriceUpload>,
        /// With `portfolio`: each input that the assets have their own value of, as a file with a column for each asset.
        asset_features: BTreeMap<String, PriceUpload>,
        assets: Vec<String>,
        /// What alpha and beta are measured against: one of the files' assets, which need not be in `assets`.
        benchmark: Option<String>,
        /// Instead of `benchmark`: a price file with one series.
        #[serde(deserialize_with = "nullable_object")]
        benchmark_file: Option<PriceUpload>,
        #[serde(deserialize_with = "object")]
        read: ReadOptions,
        join: Option<Join>,
        /// The length of a bar, such as `5m` or `1d`. Bars are then joined by it, and not by their exact stamps.
        #[schema(value_type = Option<String>)]
        bar_interval: Option<BarInterval>,
        /// The first bar to use: a year, a month, a date or a time.
        from: Option<String>,
        /// The last bar to use; a date includes its whole day.
        to: Option<String>,
        #[schema(value_type = Option<crate::schemas::Fill>)]
        fill: Option<Fill>,
        /// How many settings have been tried on these prices, this one included.
        #[schema(minimum = 1)]
        trials: Option<u64>,
        #[schema(value_type = Vec<crate::schemas::PolicyKind>)]
        policies: Vec<PolicyKind>,
        /// Instead of `policies`: one name, or several with commas.
        #[schema(value_type = Option<String>)]
        policy: Option<Value>,
        seed: Option<u64>,
        /// Adds each bar's equity and weights, and the trades, to the result.
        series: Option<SeriesEncoding>,
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PriceUpload {
    /// The file's name, which may name the asset.
    name: String,
    content: String,
}

/// Settles what a file leaves ambiguous.
#[derive(Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
struct ReadOptions {
    /// How to read dates such as 01/02/2024
    date_order: Option<DateOrder>,
    /// The decimal mark of prices such as 1,234
    decimal: Option<Decimal>,
    /// The price column, by header or by number from 1
    column: Option<String>,
    /// The sheet to read of a workbook
    sheet: Option<String>,
    /// The files hold returns of this kind, not prices
    returns: Option<Returns>,
    /// Whether the closes already allow for the splits, dividends and rolls in their files
    closes: Option<Closes>,
}

/// Declares the wire form of one of the reader's enums.
macro_rules! wire_enum {
    ($(#[$doc:meta])* $name:ident { $($variant:ident),+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
        #[serde(rename_all = "lowercase")]
        enum $name { $($variant),+ }

        impl From<$name> for prices::$name {
            fn from(value: $name) -> Self {
                match value { $($name::$variant => Self::$variant),+ }
            }
        }
    };
}

wire_enum!(DateOrder { Dmy, Mdy, Ymd });
wire_enum!(Decimal { Point, Comma });
wire_enum!(
    /// A gain of 1% is 0.01, the natural logarithm of 1.01, or 1.
    Returns { Simple, Log, Percent }
);
wire_enum!(Closes { Raw, Adjusted });
wire_enum!(
    /// Keeps the times at which all assets have a price, or any has.
    Join { All, Any }
);

/// The files of a form.
#[derive(Default)]
pub struct Uploads {
    pub prices: Vec<PriceFile>,
    pub rewards: Vec<PriceFile>,
    pub features: FeatureFiles,
    pub benchmarks: Vec<BenchmarkSource>,
}

pub struct PreparedBacktest {
    pub backtest: Backtest,
    pub series: Option<SeriesEncoding>,
}

fn bound(field: &str, text: Option<&str>, parse: fn(&str) -> Result<Time, TimeError>) -> Result<Option<Time>, Invalid> {
    text.map(parse).transpose().map_err(|cause| Invalid::new(format!("`{field}`: {cause}")))
}

impl BacktestRequest {
    /// `max_bytes` bounds the files once unpacked.
    pub fn prepare(mut self, mut uploads: Uploads, max_bytes: usize) -> Result<PreparedBacktest, Invalid> {
        self.move_files_to(&mut uploads);
        let series = self.series;
        let backtest = match (uploads.prices.is_empty(), uploads.rewards.is_empty()) {
            (true, true) => self.on_market(&uploads)?,
            (false, false) => return Err(Invalid::new("give `prices` or `rewards`, not both")),
            _ => self.on_files(&uploads, max_bytes)?,
        };
        if series.is_some() {
            check_served_size(&backtest)?;
        }
        Ok(PreparedBacktest { backtest, series })
    }

    fn move_files_to(&mut self, uploads: &mut Uploads) {
        let file = |upload: PriceUpload| PriceFile { name: upload.name, bytes: upload.content.into_bytes() };
        uploads.prices.extend(self.prices.drain(..).map(file));
        uploads.rewards.extend(self.rewards.drain(..).map(file));
        uploads.features.shared.extend(self.features.drain(..).map(file));
        uploads.benchmarks.extend(self.benchmark.take().map(BenchmarkSource::Asset));
        uploads.benchmarks.extend(self.benchmark_file.take().map(file).map(BenchmarkSource::File));
        let of_assets = std::mem::take(&mut self.asset_features).into_iter();
        uploads
            .features
            .of_assets
            .extend(of_assets.map(|(name, upload)| AssetFeatureFile { name, file: file(upload) }));
    }

    fn on_market(self, uploads: &Uploads) -> Result<Backtest, Invalid> {
        let (policies, seed, game) = (self.all_policies()?, self.seed.unwrap_or(1), self.game_options());
        let for_prices = [
            ("assets", !self.assets.is_empty()),
            ("features", !uploads.features.shared.is_empty()),
            ("asset_features", !uploads.features.of_assets.is_empty()),
            ("benchmark", !uploads.benchmarks.is_empty()),
            ("join", self.join.is_some()),
            ("bar_interval", self.bar_interval.is_some()),
            ("from", self.from.is_some()),
            ("to", self.to.is_some()),
            ("sheet", self.read.sheet.is_some()),
            ("returns", self.read.returns.is_some()),
            ("closes", self.read.closes.is_some()),
            ("fill", self.fill.is_some()),
            ("trials", self.trials.is_some()),
        ];
        if let Some((field, _)) = for_prices.into_iter().find(|(_, is_given)| *is_given) {
            return Err(Invalid::new(format!("`{field}` goes with price files: upload some as `prices`")));
        }
        let market = Market::new(self.market.unwrap_or_default()).map_err(|cause| cause.within("market"))?;
        let (runs, rounds) = (self.runs.unwrap_or(DEFAULT_RUNS), self.rounds.unwrap_or(DEFAULT_ROUNDS));
        let options = game.for_market(policies, seed, &market)?;
        MarketBacktest::new(market, runs, rounds, options).map(Box::new).map(Backtest::Market)
    }

    fn on_files(self, uploads: &Uploads, max_bytes: usize) -> Result<Backtest, Invalid> {
        let (policies, seed, mut game) = (self.all_policies()?, self.seed.unwrap_or(1), self.game_options());
        require!(
            self.market.is_none() && self.runs.or(self.rounds).is_none(),
            "`market`, `runs` and `rounds` do not go with `prices` or `rewards`"
        );
        let selection = Selection {
            assets: self.assets,
            join: self.join.map(Into::into).unwrap_or_default(),
            from: bound("from", self.from.as_deref(), Time::parse_start)?,
            to: bound("to", self.to.as_deref(), Time::parse_end)?,
            bar_interval: self.bar_interval,
        };
        let ReadOptions { date_order, decimal, column, sheet, returns, closes } = self.read;
        let (date_order, decimal) = (date_order.map(Into::into), decimal.map(Into::into));
        let (returns, closes) = (returns.map(Into::into), closes.map(Into::into));
        let read =
            prices::ReadOptions { date_order, decimal, column, sheet, returns, closes, max_bytes: Some(max_bytes) };
        let trials = self.trials.unwrap_or(1);
        if uploads.prices.is_empty() {
            require!(self.fill.is_none(), "`fill` is for prices, and does not go with `rewards`");
            require!(uploads.benchmarks.is_empty(), "`benchmark` is for prices, and does not go with `rewards`");
            let table = prices::load_rewards(&uploads.rewards, &uploads.features, &selection, &read)?;
            let options = game.for_backtest(policies, seed, &[])?;
            return RewardBacktest::new(table, options, trials).map(Box::new).map(Backtest::Rewards);
        }
        require!(uploads.benchmarks.len() <= 1, "`benchmark` is given twice: give one asset's name, or one file");
        let benchmark = uploads.benchmarks.first();
        let panel = prices::load_with_benchmark(&uploads.prices, &uploads.features, benchmark, &selection, &read)?;
        panel.drop_unused(&mut game.asset_costs);
        let options = game.for_backtest(policies, seed, &panel.assets)?;
        let price_options = PriceOptions { fill: self.fill.unwrap_or_default(), trials };
        PriceBacktest::new(panel, options, price_options).map(Box::new).map(Backtest::Prices)
    }

    fn all_policies(&self) -> Result<Vec<PolicyKind>, Invalid> {
        let split = |policy: &Value| {
            policy.as_str().map_or_else(|| policy.clone(), |names| names.split(',').map(str::trim).collect())
        };
        let named: Option<Vec<PolicyKind>> = self
            .policy
            .as_ref()
            .map(split)
            .map(serde_json::from_value)
            .transpose()
            .map_err(|cause| Invalid::new(format!("`policy`: {:.300}", cause.to_string().replace('`', "\""))))?;
        Ok(self.policies.iter().copied().chain(named.unwrap_or_default()).collect())
    }
}
