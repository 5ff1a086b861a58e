//! Records as store version 5 wrote them: the fields of version 2, and then the account's and the roster's.

use sbetc_base::time::Time;
use sbetc_session::account::Fill;
use sbetc_session::{Booking, Changes, Mode, Record};
use serde::{Deserialize, Serialize};

use super::record_v2::EntryV2;
use super::shared_v2::converted;
use super::shared_v3::{AdjustmentV3, HoldingV3, RosterV3, TargetV3};

#[derive(Serialize, Deserialize)]
pub struct EntryV3<'a> {
    entry: EntryV2<'a>,
    /// This belongs to the entry's terms, if it has any.
    max_weight: Option<f64>,
    changes: Option<ChangesV3>,
    is_missed: bool,
    unavailable: Vec<usize>,
    is_overridden: bool,
    booking: Option<BookingV3>,
    next_target: TargetV3,
}

#[derive(Serialize, Deserialize)]
struct ChangesV3 {
    roster: Option<RosterV3>,
    is_paused: Option<bool>,
    adjustments: Vec<AdjustmentV3>,
}

#[derive(Serialize, Deserialize)]
struct BookingV3 {
    fills: Vec<FillV3>,
    held: Vec<HoldingV3>,
}

#[derive(Serialize, Deserialize)]
struct FillV3 {
    asset: usize,
    from: f64,
    to: f64,
    /// These are the log move and the slippage, unless it was at the last close.
    away_from_close: Option<(f64, f64)>,
    price: Option<f64>,
    cost: f64,
    fee: f64,
    profit: f64,
}

impl<'a> EntryV3<'a> {
    pub fn new(record: &'a Record, latest_time: Option<Time>) -> Self {
        let booking = record.round.as_ref().and_then(|round| round.booking.as_ref());
        Self {
            entry: EntryV2::new(record, latest_time),
            max_weight: record.terms.as_ref().and_then(|terms| terms.max_weight),
            changes: record.changes.as_ref().map(|changes| ChangesV3 {
                roster: changes.roster.as_ref().map(Into::into),
                is_paused: changes.is_paused,
                adjustments: converted(&changes.adjustments),
            }),
            is_missed: record.mode == Mode::Missed,
            unavailable: record.unavailable.clone(),
            is_overridden: record.round.as_ref().is_some_and(|round| round.is_overridden),
            booking: booking
                .map(|Booking { fills, held }| BookingV3 { fills: converted(fills), held: converted(held) }),
            next_target: (&record.next.target).into(),
        }
    }

    /// The record, and the session's latest time.
    pub fn into_record(self) -> (Record, Option<Time>) {
        let (mut record, latest_time) = self.entry.into_record();
        record.terms.iter_mut().for_each(|terms| terms.max_weight = self.max_weight);
        record.changes = self.changes.map(|ChangesV3 { roster, is_paused, adjustments }| {
            Box::new(Changes { roster: roster.map(Into::into), is_paused, adjustments: converted(adjustments) })
        });
        if self.is_missed {
            record.mode = Mode::Missed;
        }
        record.unavailable = self.unavailable;
        if let Some(round) = &mut record.round {
            round.is_overridden = self.is_overridden;
            round.booking = self
                .booking
                .map(|BookingV3 { fills, held }| Booking { fills: converted(fills), held: converted(held) });
        }
        record.next.target = self.next_target.into();
        (record, latest_time)
    }
}

impl From<&Fill> for FillV3 {
    fn from(&Fill { asset, from, to, log_move, slippage, price, cost, fee, profit }: &Fill) -> Self {
        let away_from_close = (log_move != 0.0).then_some((log_move, slippage));
        Self { asset, from, to, away_from_close, price, cost, fee, profit }
    }
}

impl From<FillV3> for Fill {
    fn from(FillV3 { asset, from, to, away_from_close, price, cost, fee, profit }: FillV3) -> Self {
        let (log_move, slippage) = away_from_close.unwrap_or_default();
        Self { asset, from, to, log_move, slippage, price, cost, fee, profit }
    }
}
