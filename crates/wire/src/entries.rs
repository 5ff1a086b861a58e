//! The entries of a request that steps many sessions. Each is read alone, so that it can fail alone.

use sbetc_base::input::json::{self, JsonError};
use sbetc_base::input::{Invalid, require};
use sbetc_session::Settings;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::bar_fields::is_given;
use super::{BarsRequest, StepRequest};

pub enum Entry {
    Step(StepRequest),
    Bars(BarsRequest),
}

impl Entry {
    /// The session's id, and what it is sent.
    pub fn parse(bytes: &[u8]) -> Result<(String, Self), JsonError> {
        #[derive(Deserialize)]
        struct Shape {
            session: String,
            bars: Option<IgnoredAny>,
            #[serde(default, deserialize_with = "is_given")]
            close: bool,
            price: Option<IgnoredAny>,
            complete: Option<IgnoredAny>,
        }
        // Most entries are steps, and then one reading is enough.
        if let Ok(mut step) = json::parse_quietly::<StepRequest>(bytes)
            && let Some(session) = step.session.take()
        {
            return Ok((session, Self::Step(step)));
        }
        let Shape { session, bars, close, price, complete } = json::parse(bytes)?;
        let is_bars = close || bars.or(price).or(complete).is_some();
        Ok((session, if is_bars { Self::Bars(BarsRequest::parse(bytes)?) } else { Self::Step(json::parse(bytes)?) }))
    }

    pub fn bars(&self) -> usize {
        if let Self::Bars(request) = self { request.count() } else { 0 }
    }
}

/// An entry may also be sent to its own session's route, but to no other's.
pub fn check_addressee(session: Option<&str>, settings: &Settings) -> Result<(), Invalid> {
    require!(
        session.is_none_or(|session| session == settings.id),
        "`session` is not {}, whose route this is",
        settings.id
    );
    Ok(())
}
