//! Closing rounds from bars.

use std::sync::Arc;

use sbetc_base::input::limits::MAX_LIST_ITEMS;
use sbetc_session::{Alert, Bar, Input, Lookup, Record, Settings, Signal};
use sbetc_wire::BarsRequest;

use super::draft::{Draft, Operation};
use super::loading::Freshness;
use super::{Conflict, Error, Keyed, Result, Service};

/// In one answer's own list; each closed round still has all of its own.
const MOST_ALERTS: usize = 1_000;

pub struct BarsOutcome {
    pub settings: Arc<Settings>,
    pub closed: Vec<Record>,
    /// The assets that the open round lacks; empty if it has no bar yet.
    pub waiting_for: Vec<usize>,
    pub signal: Signal,
    pub alerts: Vec<Alert>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum BarSource {
    Bot,
    /// Nobody reads an inbox's answers, so every bar that it skips is shown on the session.
    Inbox,
}

struct TakeBars<'a>(&'a BarsRequest, BarSource);

impl Service {
    pub async fn take_bars(
        self: &Arc<Self>,
        id: &str,
        bars: &BarsRequest,
        source: BarSource,
        keyed: Keyed<'_, BarsOutcome>,
    ) -> Result<BarsOutcome> {
        if bars.count() > MAX_LIST_ITEMS {
            return Err(Error::TooLarge(format!("bars has too many entries: send at most {MAX_LIST_ITEMS} at a time")));
        }
        Ok(self.perform(id, &TakeBars(bars, source), keyed).await?.1)
    }
}

impl Operation for TakeBars<'_> {
    type Output = BarsOutcome;
    const NEEDS: Freshness = Freshness::Presumed;

    async fn run(&self, draft: &mut Draft) -> Result<BarsOutcome> {
        let mut request = self.0.check(&*draft.settings_for("bars", 0)?)?;
        let mut alerts = std::mem::take(&mut request.alerts);
        draft.session().place_in_rounds(&mut request);
        let lateness = draft.session().lateness_of(&request, draft.now);
        let same_times = || request.bars.chunk_by(|one, next| one.time == next.time);
        let (settings, mut closed) = (draft.settings_for("bars", same_times().count())?, Vec::new());
        let open_round = draft.session().rounds() + 1;
        let refuse = |conflict| Conflict { expected_round: open_round, ..conflict };
        let is_all_closed = request.last_time.is_some_and(|time| draft.session().has_closed(time));
        let played_too_late = request.played.filter(|_| is_all_closed);
        for bars in same_times() {
            let bars = draft.lease.session.screen(bars, draft.now, &mut alerts);
            let Some(time) = bars.first().map(|bar| bar.time) else { continue };
            if draft.session().has_closed(time) {
                closed.extend(compare_with_record(draft, &bars, played_too_late, &mut alerts).await?);
                continue;
            }
            for step in draft.lease.session.gather(&bars, &request) {
                closed.push(draft.apply_gathered(draft.session().timed(step, lateness)).await?);
            }
            // Checked afterwards, since the round that these bars closed may have opened a position.
            draft.session().check_mode(request.mode).map_err(refuse)?;
        }
        match request.is_complete.then(|| draft.lease.session.complete(&request)).flatten() {
            Some(step) => closed.push(draft.apply_gathered(draft.session().timed(step, lateness)).await?),
            None if request.last_time.is_none() => check_played_already(draft, request.played).await?,
            None => {}
        }
        alerts.truncate(MOST_ALERTS);
        for alert in alerts.iter().filter(|alert| self.1 == BarSource::Inbox || alert.is_about_stamps()) {
            draft.lease.session.keep_notice(alert);
        }
        alerts.extend(closed.iter().flat_map(|record| record.alerts.iter().cloned()));
        alerts.sort_by_key(|alert| matches!(alert, Alert::MissingPrice { .. }));
        alerts.truncate(MOST_ALERTS);
        let session = draft.session();
        let waiting_for = session.waiting_for().collect();
        Ok(BarsOutcome { settings, closed, waiting_for, signal: session.signal().clone(), alerts })
    }
}

/// Raises what is amiss with bars whose time has closed. If they correct the first prices, it returns the new record.
async fn compare_with_record(
    draft: &mut Draft,
    bars: &[Bar],
    played: Option<usize>,
    alerts: &mut Vec<Alert>,
) -> Result<Option<Record>> {
    let record = match draft.find(Lookup::Time(bars[0].time)).await {
        // A feed often sends its whole window again, and its new bars must still be learned.
        Err(Error::Expired { first_kept_round, .. }) => {
            alerts.extend(Some(Alert::ExpiredBars { first_kept_round }).filter(|alert| !alerts.contains(alert)));
            return Ok(None);
        }
        found => found?,
    };
    let session = draft.session();
    let amiss: Vec<Alert> =
        bars.iter().filter_map(|bar| bar.compare(record.as_ref(), played, session.settings())).collect();
    alerts.extend(session.round_ahead_of(bars[0].time).filter(|alert| record.is_none() && !alerts.contains(alert)));
    let base = record.filter(|_| !amiss.is_empty() && session.may_replace_base_prices());
    if let Some((step, base)) = base.and_then(|base| Some((session.corrected_base_prices(&base, bars)?, base))) {
        return draft.replace_base_prices(&base, step).await.map(Some);
    }
    alerts.extend(amiss);
    Ok(None)
}

/// With no round waiting, `played` can only be a retry's. Anything else must not pass for having been booked.
async fn check_played_already(draft: &mut Draft, played: Option<usize>) -> Result<()> {
    let Some(played) = played else { return Ok(()) };
    let last = draft.find(Lookup::Offset(draft.session().offset())).await?.and_then(|record| record.round);
    if last.is_some_and(|round| draft.session().settings().is_recorded_as(played, &round)) {
        return Ok(());
    }
    let detail = "played came with no bars, and no round is waiting for any: send it with the round's bars, or rewind that round";
    Err(draft.session().conflict(detail.into()).into())
}
