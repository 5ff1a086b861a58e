//! Changing a running session's terms, assets and holdings.

use std::sync::Arc;

use sbetc_wire::{HoldingsRequest, SessionChange};

use super::draft::{Draft, Operation};
use super::{Keyed, Lease, Result, Service};

impl Service {
    pub async fn change(self: &Arc<Self>, id: &str, change: &SessionChange, keyed: Keyed<'_, ()>) -> Result<Lease> {
        let lease = self.perform(id, change, keyed).await?.0;
        self.expire_soon(&lease);
        Ok(lease)
    }

    pub async fn set_holdings(
        self: &Arc<Self>,
        id: &str,
        holdings: &HoldingsRequest,
        keyed: Keyed<'_, ()>,
    ) -> Result<Lease> {
        Ok(self.perform(id, holdings, keyed).await?.0)
    }
}

impl Operation for SessionChange {
    type Output = ();

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        self.apply_to(&mut draft.lease.session)?;
        if let Some(step) = draft.lease.session.take_full_round(draft.now) {
            draft.apply_gathered(step).await?;
        }
        Ok(())
    }
}

impl Operation for HoldingsRequest {
    type Output = ();

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        let adjustment = self.check(&*draft.settings_for("holdings", 0)?)?;
        draft.session().check_open_round(self.round)?;
        Ok(draft.lease.session.report_holdings(adjustment)?)
    }
}
