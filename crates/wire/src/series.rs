//! What a backtest had and did at each bar, which its JSON holds if `series` asks for it.

use sbetc_backtest::{Backtest, PriceResult, PriceScore, RewardResult, RewardScore, TradeFill};
use sbetc_base::input::{Invalid, require};
use sbetc_base::time::Time;
use sbetc_session::Settings;
use sbetc_session::account::equity_of;
use serde::Serialize;

use super::SettingsRequest;
use super::columns::{Column, Named, SeriesEncoding, Values};

/// A server keeps a result in its store, so this bounds one at about 50 MB in base64.
const MOST_SERVED_VALUES: usize = 5_000_000;

/// This is a result as `--json` prints it.
#[derive(Serialize)]
pub struct WithSeries<'a, T, Series> {
    #[serde(flatten)]
    result: &'a T,
    #[serde(skip_serializing_if = "Option::is_none")]
    series: Option<Series>,
}

#[derive(Serialize)]
pub struct PriceSeries {
    time: Column,
    /// These are the settings of a live session that does the same, but for its policy.
    settings: SettingsRequest,
    ends_at_traded_prices: bool,
    closes: Named<Column>,
    features: Named<Column>,
    asset_features: Named<Named<Column>>,
    benchmarks: Named<Column>,
    policies: Named<PolicySeries>,
}

#[derive(Serialize)]
struct PolicySeries {
    equity: Column,
    weights: Named<Column>,
    trades: Named<Column>,
}

#[derive(Serialize)]
pub struct RewardSeries {
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Column>,
    settings: SettingsRequest,
    features: Named<Column>,
    policies: Named<Named<Column>>,
}

pub fn prices_json(result: &PriceResult, series: Option<SeriesEncoding>) -> WithSeries<'_, PriceResult, PriceSeries> {
    WithSeries { result, series: series.map(|encoding| encoding.of_prices(result)) }
}

pub fn rewards_json(
    result: &RewardResult,
    series: Option<SeriesEncoding>,
) -> WithSeries<'_, RewardResult, RewardSeries> {
    WithSeries { result, series: series.map(|encoding| encoding.of_rewards(result)) }
}

/// Refuses series that a server should not hold. Trades are not counted, since their number is not yet known.
pub fn check_served_size(backtest: &Backtest) -> Result<(), Invalid> {
    const BENCHMARKS: usize = 4;
    let values = match backtest {
        Backtest::Market(_) => return Err(Invalid::new("`series` needs `prices` or `rewards`")),
        Backtest::Prices(test) => {
            let (panel, policies) = (test.panel(), test.policies().len());
            panel.times.len() * (1 + BENCHMARKS + panel.values_per_bar() + policies * (1 + panel.assets.len()))
        }
        Backtest::Rewards(test) => {
            test.table().rounds() * (1 + test.table().feature_names.len() + 3 * test.policies().len())
        }
    };
    require!(
        values <= MOST_SERVED_VALUES,
        "`series` would have {values} values, over a server's limit of {MOST_SERVED_VALUES}: use fewer rows or assets, or \
         run the backtest on your own machine"
    );
    Ok(())
}

fn live_settings(settings: &Settings) -> SettingsRequest {
    SettingsRequest { id: None, policy: None, ..SettingsRequest::of(settings, &settings.terms, settings.schedule) }
}

fn named<const N: usize>(columns: [(&str, Column); N]) -> Named<Column> {
    Named(columns.into_iter().map(|(name, column)| (name.to_owned(), column)).collect())
}

impl SeriesEncoding {
    fn of_prices(self, result: &PriceResult) -> PriceSeries {
        let (panel, own_features) = (&*result.panel, result.asset_features.len());
        let of_feature = |(feature, name): (usize, &String)| {
            (name.clone(), self.table(&panel.assets, panel.asset_features.iter().skip(feature).step_by(own_features)))
        };
        let of_policy = |(name, score): &(String, PriceScore)| {
            let (weights, trades) = (self.weights(result, score), self.trades(result, score));
            (name.clone(), PolicySeries { equity: self.equity(&score.ledger.log_equity), weights, trades })
        };
        let mut benchmarks = named([
            ("equal_risk", self.equity(&result.equal_risk_log_equity)),
            ("trend", self.equity(&result.trend_log_equity)),
            ("equal_weights", self.equity(&result.equal_weights_log_equity)),
        ]);
        benchmarks
            .0
            .extend(result.benchmark.iter().map(|held| ("benchmark".into(), self.equity(&held.carried_forward()))));
        PriceSeries {
            time: self.times(&panel.times),
            settings: live_settings(&result.settings),
            ends_at_traded_prices: panel.ends_at_traded_prices,
            closes: self.table(&panel.assets, panel.closes.iter()),
            features: self.table(&panel.feature_names, panel.features.iter()),
            asset_features: Named(result.asset_features.iter().enumerate().map(of_feature).collect()),
            benchmarks,
            policies: Named(result.policies.iter().map(of_policy).collect()),
        }
    }

    fn of_rewards(self, result: &RewardResult) -> RewardSeries {
        let of_policy = |(name, RewardScore { played, .. }): &(String, RewardScore)| {
            let columns = named([
                ("arm", self.labelled(played.iter().map(|round| round.arm), &result.arms)),
                ("reward", self.numbers(played.iter().map(|round| round.reward))),
                ("cost", self.numbers(played.iter().map(|round| round.cost))),
            ]);
            (name.clone(), columns)
        };
        RewardSeries {
            time: result.table.times.as_ref().map(|times| self.times(times)),
            settings: live_settings(&result.settings),
            features: self.table(&result.features, result.table.features.iter()),
            policies: Named(result.policies.iter().map(of_policy).collect()),
        }
    }

    /// Each row has the weights that its bar's close advised.
    fn weights(self, result: &PriceResult, score: &PriceScore) -> Named<Column> {
        let mut columns = vec![vec![0.0; result.rounds + 1]; result.assets.len()];
        for (bar, holding) in
            (0..=result.rounds).flat_map(|bar| score.advice.weights(bar).iter().map(move |holding| (bar, holding)))
        {
            columns[holding.asset][bar] = holding.weight;
        }
        self.number_columns(&result.assets, columns)
    }

    fn trades(self, result: &PriceResult, score: &PriceScore) -> Named<Column> {
        let trades = &score.ledger.trades;
        let fills = trades.iter().map(|trade| result.fills_of(score, trade));
        let (entries, exits): (Vec<_>, Vec<_>) = fills.map(|(entry, exit)| (Some(entry), exit)).unzip();
        let times = |fills: &[Option<TradeFill>]| {
            self.column(Values::Times(fills.iter().map(|fill| fill.map(|fill| fill.time)).collect()))
        };
        let prices = |fills: &[Option<TradeFill>]| {
            self.numbers(fills.iter().map(|fill| fill.and_then(|fill| fill.price).unwrap_or(f64::NAN)))
        };
        let sides = ["long", "short"].map(String::from);
        named([
            ("asset", self.labelled(trades.iter().map(|trade| trade.asset), &result.assets)),
            ("side", self.labelled(trades.iter().map(|trade| usize::from(trade.is_short)), &sides)),
            ("entry_time", times(&entries)),
            ("entry_price", prices(&entries)),
            ("exit_time", times(&exits)),
            ("exit_price", prices(&exits)),
            ("bars", self.column(Values::Counts(trades.iter().map(|trade| trade.bars()).collect()))),
            ("return", self.numbers(trades.iter().map(|trade| trade.simple_return))),
        ])
    }

    /// `cells` has one row of `names` after another.
    fn table<'a>(self, names: &[String], cells: impl Iterator<Item = &'a Option<f64>>) -> Named<Column> {
        let mut columns = vec![Vec::new(); names.len()];
        for (cell, column) in cells.zip((0..names.len()).cycle()) {
            columns[column].push(cell.unwrap_or(f64::NAN));
        }
        self.number_columns(names, columns)
    }

    fn number_columns(self, names: &[String], columns: Vec<Vec<f64>>) -> Named<Column> {
        Named(
            names
                .iter()
                .cloned()
                .zip(columns.into_iter().map(|numbers| self.column(Values::Numbers(numbers))))
                .collect(),
        )
    }

    fn equity(self, log_equity: &[f64]) -> Column {
        self.numbers(log_equity.iter().copied().map(equity_of))
    }

    fn numbers(self, numbers: impl Iterator<Item = f64>) -> Column {
        self.column(Values::Numbers(numbers.collect()))
    }

    fn times(self, times: &[Time]) -> Column {
        self.column(Values::Times(times.iter().copied().map(Some).collect()))
    }

    fn labelled(self, places: impl Iterator<Item = usize>, labels: &[String]) -> Column {
        self.column(Values::Labelled(places.collect(), labels.to_vec()))
    }

    fn column(self, values: Values) -> Column {
        Column { values, encoding: self }
    }
}
