//! The synchronous core, with no clock, I/O or ambient randomness: one step in, one record out.

// Without `std` there is no clock, file or socket to reach for.
#![cfg_attr(not(test), no_std)]

#[macro_use]
extern crate alloc;

mod absences;
pub mod account;
mod admission;
mod alert;
mod amendments;
mod archive;
mod bars;
mod books;
pub mod broker;
mod curve;
mod engine;
mod evidence;
mod execution;
mod features;
mod feed;
mod lateness;
mod monitor;
mod notices;
mod packed;
mod pending;
pub mod profits;
mod record;
mod rewards;
mod rewind;
mod roster;
mod schedule;
mod settings;
mod snapshot;
mod spacing;
mod stamps;
mod state;
mod step;
mod tape;
pub mod timing;
pub mod trades;

pub use absences::{Absences, STALE_ROUNDS};
pub use admission::{Admission, Conflict, Lookup};
pub use alert::Alert;
pub use amendments::{Amendments, Changes};
pub use archive::{Archive, Balances};
pub use bars::{Bar, Bars, Waiting};
pub use curve::{CurvePoint, ExpiredCurve};
pub use evidence::{Edge, Evidence};
pub use execution::{Adjustment, AdjustmentKind};
pub use notices::Notice;
pub use packed::PackedSession;
pub use pending::{Floor, Pending};
pub use record::{Booking, Record, Round, Signal};
pub use rewards::{AwaitedRound, LateReward, RewardStatus};
pub use rewind::Rewind;
pub use roster::Roster;
pub use sbetc_base::LogOffset;
pub use schedule::{Schedule, silent_after_lone_bar};
pub use settings::{FeedSettings, Settings};
pub use snapshot::{Part, Snapshot};
pub use stamps::Stamps;
pub use state::Session;
pub use step::{Claim, Close, Input, Mode, Quotes, Step};
pub use tape::{Tape, years_between};
