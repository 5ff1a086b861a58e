//! The archive that stands for a session's expired rounds: making one, reading it, and moving it in an export.

use base64::prelude::{BASE64_STANDARD, Engine};
use sbetc_base::input::limits::MAX_KEEP_ROUNDS;
use sbetc_base::input::{Invalid, require};
use sbetc_format::{self as format, FormatError};
use sbetc_session::{Archive, Balances, ExpiredCurve, Floor, LogOffset, Session};
use sbetc_store::{ArchiveRow, Sealed};
use sbetc_wire::ExpiredRounds;

use super::log::{Stored, damaged};
use super::{Error, Result, Service, without_stalling};

impl Service {
    /// There is none if nothing has expired. It fails if the floor has risen since `stored`.
    pub(super) async fn archive(&self, stored: &Stored) -> Result<Option<ArchiveRow>> {
        if stored.floor().round == 0 {
            return Ok(None);
        }
        let archive = self.store.archive(stored.row.key).await?.filter(|row| row.floor == stored.floor().offset());
        archive.map(Some).ok_or_else(missing)
    }

    pub async fn expired_curve(&self, stored: &Stored) -> Result<ExpiredCurve> {
        if stored.floor().round == 0 {
            return Ok(ExpiredCurve::default());
        }
        Ok(format::decode_curve(self.store.archived_curve(stored.row.key).await?.ok_or_else(missing)?.content()?)?)
    }

    /// Works out the archive of the rounds up to `round`, which is past the floor, without holding up the session.
    pub(super) async fn archive_up_to(&self, stored: &Stored, round: u64) -> Result<(Floor, ArchiveRow)> {
        let end = LogOffset::of_round(round);
        // A snapshot at the end itself may hold rewards that came after it.
        let mut session = self.restore(stored, LogOffset(end.0 - 1)).await?;
        self.replay(&mut session, stored, end, None).await?;
        let (mut curve, mut reader) = (self.expired_curve(stored).await?, self.whole_reader(stored));
        for round in curve.make_room(stored.floor().round, round, Session::benchmark_names(&stored.settings).len()) {
            curve.0.push(reader.round(round).await?.into());
        }
        let warm_up_rounds = self.warm_up_rounds(stored).await?.min(round);
        let encode =
            || Ok::<_, FormatError>((format::encode_curve(curve)?, format::encode_archive(session.archive()?)?));
        let (curve, state) = without_stalling(session.heap_bytes(), encode).map_err(Error::internal)?;
        let floor = Floor { round, time: session.latest_time(), warm_up_rounds };
        Ok((floor, ArchiveRow { floor: end, curve: Sealed::new(curve), state: Sealed::new(state) }))
    }

    /// Returns what an export has in place of the expired rounds, and the balances that its steps go on from.
    pub async fn exported_archive(&self, stored: &Stored) -> Result<Option<(ExpiredRounds, Balances)>> {
        let Some(ArchiveRow { curve, state, .. }) = self.archive(stored).await? else { return Ok(None) };
        without_stalling(state.bytes().len(), || {
            let balances = format::decode_archive(state.content()?)?.balances;
            let [curve, archive] = [curve, state].map(|sealed| BASE64_STANDARD.encode(sealed.bytes()));
            Ok(Some((ExpiredRounds { warm_up_rounds: stored.floor().warm_up_rounds, curve, archive }, balances)))
        })
    }
}

fn missing() -> Error {
    damaged("what stands for the session's expired rounds is missing")
}

pub(super) struct ImportedArchive {
    pub floor: Floor,
    pub row: ArchiveRow,
    pub archive: Archive,
}

impl ImportedArchive {
    pub fn of(expired: &ExpiredRounds) -> Result<Self> {
        let (curve, points) = unpack("curve", &expired.curve, format::decode_curve)?;
        let (state, archive) = unpack("archive", &expired.archive, format::decode_archive)?;
        let (round, warm_up_rounds) = (archive.balances.round, expired.warm_up_rounds);
        require!(
            (1..=MAX_KEEP_ROUNDS).contains(&round)
                && warm_up_rounds <= round
                && points.0.is_sorted_by_key(|point| point.round)
                && points.0.last().is_some_and(|point| point.round <= round),
            "`expired` has parts that do not fit each other: send it as the export route gave it"
        );
        let floor = Floor { round, time: archive.balances.tape.latest_time, warm_up_rounds };
        Ok(Self { floor, row: ArchiveRow { floor: floor.offset(), curve, state }, archive })
    }
}

fn unpack<T>(field: &str, text: &str, decode: fn(&[u8]) -> Result<T, FormatError>) -> Result<(Sealed, T), Invalid> {
    let sealed = Sealed::from_bytes(BASE64_STANDARD.decode(text).unwrap_or_default());
    let decoded = sealed.content().ok().and_then(|bytes| decode(bytes).ok());
    let unreadable = || Invalid::new(format!("`expired.{field}` is damaged: send it as the export route gave it"));
    Ok((sealed, decoded.ok_or_else(unreadable)?))
}
