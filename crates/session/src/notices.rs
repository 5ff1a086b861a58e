//! Alerts that belong to no round, kept for a while because whoever caused them may never read an answer.

use sbetc_base::prelude::*;

use super::monitor::ALERT_ROUNDS;
use super::{Alert, Session};

const MOST_NOTICES: usize = 20;
const LONGEST_DETAIL_CHARS: usize = 600;

#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    /// This many rounds had closed when it was raised.
    pub round: u64,
    pub code: String,
    pub asset: Option<String>,
    pub detail: String,
}

impl Session {
    /// Lists an alert on the session, in place of any other of its code and asset.
    pub fn keep_notice(&mut self, alert: &Alert) {
        let notice = Notice {
            round: self.rounds(),
            code: alert.code().into(),
            asset: alert.asset(self.settings.assets()).map(Into::into),
            detail: format!("{:.LONGEST_DETAIL_CHARS$}", alert.detail(&self.settings)),
        };
        if !self.pending.notices.contains(&notice) {
            let notices = &mut self.edit_pending().notices;
            notices.retain(|old| (&old.code, &old.asset) != (&notice.code, &notice.asset));
            notices.drain(..notices.len().saturating_sub(MOST_NOTICES - 1));
            notices.push(notice);
        }
    }

    /// Forgets those that are old, or whose round has been undone.
    pub(super) fn expire_notices(&mut self) {
        let rounds = self.rounds();
        self.pending.notices.retain(|notice| rounds.checked_sub(notice.round).is_some_and(|age| age < ALERT_ROUNDS));
    }
}
