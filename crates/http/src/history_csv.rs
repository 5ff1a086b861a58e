//! A session's rounds as CSV.

use sbetc_base::text::csv_text;
use sbetc_policy::{Action, Holding};
use sbetc_service::Error;
use sbetc_session::{Record, Settings};
use serde::Serialize;

use super::views::ArmView;

fn line(cells: impl Serialize, out: &mut Vec<u8>) -> Result<(), Error> {
    let mut table = csv::WriterBuilder::new().has_headers(false).buffer_capacity(256).from_writer(out);
    table.serialize(cells).map_err(Error::internal)?;
    table.flush().map_err(Error::internal)
}

/// The account's columns come last, so that the earlier ones keep their places.
pub fn header(settings: &Settings) -> Result<Vec<u8>, Error> {
    let assets = settings.assets();
    let of_each = |prefix: &'static str| assets.iter().map(move |asset| format!("{prefix}_{asset}"));
    let own_features =
        assets.iter().flat_map(|asset| settings.asset_feature_names.iter().map(move |name| format!("{name}_{asset}")));
    let inputs = settings.context_names().into_iter().chain(settings.feature_names.iter().cloned()).chain(own_features);
    let account =
        settings.is_trading().then(|| "equity".to_owned()).into_iter().chain(of_each("weight")).chain(of_each("price"));
    let names: Vec<String> = inputs.chain(account).map(|name| csv_text(&name)).collect();
    let mut out = Vec::new();
    line((["round", "time", "arm", "action", "asset", "phase", "reward", "cost"], names), &mut out).map(|()| out)
}

/// An asset's cells are empty in the rounds before it was added.
pub fn row(record: Record, settings: &Settings, out: &mut Vec<u8>) -> Result<(), Error> {
    let game = &settings.game;
    let (Some(round), Some((arm, reward))) = (&record.round, record.booked(game.arms)) else { return Ok(()) };
    let ArmView { action, asset, .. } = ArmView::new(settings, arm);
    let position = (arm, action.map(Action::name), asset.map(csv_text), round.advised.phase);
    let (held, closes, assets) =
        (record.held(game.arms), record.quotes.closes().unwrap_or_default(), 0..game.arms.assets());
    let values: Vec<Option<f64>> = ((0..game.context_dim).map(|place| round.context.get(place).copied()))
        .chain((0..game.feature_values()).map(|place| record.features.get(place).copied().flatten()))
        .chain(settings.is_trading().then_some(record.equity))
        .chain(assets.clone().map(|asset| Some(Holding::weight_in(&held, asset))))
        .chain(assets.map(|asset| closes.get(asset).copied().flatten().map(|close| close.price)))
        .collect();
    line((record.number(), record.time, position, reward, round.cost, values), out)
}
