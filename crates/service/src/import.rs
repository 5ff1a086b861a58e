//! Makes a session from an export.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sbetc_base::input::{Invalid, require};
use sbetc_session::{LogOffset, Session};
use sbetc_store::{LogWrite, SessionKey, StoreError};
use sbetc_wire::Export;

use super::archives::ImportedArchive;
use super::checkpoints::Checkpoints;
use super::log::{LogWriter, snapshot_interval};
use super::{Error, IMPORTS_AT_ONCE, Keyed, Lease, Result, Service, random_hex};

impl Service {
    pub async fn import(&self, mut export: Export, id: Option<String>, keyed: Keyed<'_, ()>) -> Result<Lease> {
        export.settings.id = id.or(export.settings.id.take());
        let busy = |_| Error::TooMany(format!("{IMPORTS_AT_ONCE} imports are running: wait for one to end"));
        let _turn = self.imports.try_acquire().map_err(busy)?;
        let (spare_id, interval_ms) = (random_hex::<8>()?, export.running_interval_ms);
        let (session, log) = tokio::task::block_in_place(|| match export.expired.take() {
            None => replay(export, spare_id, None),
            Some(expired) => replay_after(export, spare_id, ImportedArchive::of(&expired)?),
        })?;
        match self.insert(session, interval_ms, log, keyed).await {
            Err(Error::Store(StoreError::Conflict)) => Err(Error::SessionExists),
            inserted => inserted,
        }
    }
}

fn replay(export: Export, id: String, archive: Option<sbetc_session::Archive>) -> Result<(Session, LogWrite)> {
    let start = LogOffset::of_round(archive.as_ref().map_or(0, |archive| archive.balances.round));
    let (mut log, mut checkpoints) = (LogWriter::new(start, None), Checkpoints::new(SessionKey::default(), None));
    let mut taken = Ok(());
    let keep = |record: &_, session: &Session| {
        log.push(record, session.latest_time());
        if taken.is_ok() {
            taken = checkpoints.take_if_due(session);
        }
    };
    let session = export.replay(|| id, archive, keep)?;
    let checkpoints = taken.map(|()| checkpoints.into_vec())?;
    let has_snapshot = session.rounds() >= snapshot_interval(&session) || !checkpoints.is_empty();
    let log = LogWrite { checkpoints, ..log.finish(&session, has_snapshot)? };
    Ok((session, log))
}

/// A learner's saved state has no check of its own, so one that was forged with a right checksum may not hold together.
/// The kept steps put it to the test.
fn replay_after(export: Export, id: String, archived: ImportedArchive) -> Result<(Session, LogWrite)> {
    let ImportedArchive { floor, row, archive } = archived;
    let trial = || {
        let (session, log) = replay(export, id, Some(archive))?;
        drop((session.model(), session.explanation(), session.warnings()));
        Ok::<_, Error>((session, log))
    };
    let unsound = |_| Invalid::new("`expired.archive` does not hold together: send it as the export route gave it");
    let (mut session, log) = catch_unwind(AssertUnwindSafe(trial)).map_err(unsound)??;
    require!(session.rounds() > floor.round, "`steps` must close at least one round after those that have expired");
    session.raise_floor(floor);
    Ok((session, LogWrite { archive: Some(row), ..log }))
}
