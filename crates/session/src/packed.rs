//! A session as bytes in memory, which take about half the room of one that is ready to learn.

use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_policy::Player;

use super::books::Books;
use super::snapshot::decode;
use super::{Pending, Session, Settings};

/// A larger session is nearly all numbers, so packing it would take long and save little.
const LARGEST_PACKED_BYTES: usize = 128 << 10;
const BOOKS_BYTES: usize = 1 << 10;
const SMALLEST_PIECE_BYTES: usize = 1 << 10;

#[derive(Debug)]
pub struct PackedSession {
    first_settings: Arc<Settings>,
    /// There is none if nothing is pending, as is usual.
    pending: Option<Box<Pending>>,
    edits: u64,
    /// These are the books and then the player. An allocator rounds a size up by as much as a quarter, unless it is a
    /// power of two, so all but the last of these are.
    pieces: Box<[Box<[u8]>]>,
    books_bytes: usize,
}

impl Session {
    /// A large session is not packed, and neither is one with a feed, whose market takes long to build again.
    pub fn packed(&self) -> Option<PackedSession> {
        if self.feed.is_some() || self.heap_bytes() > LARGEST_PACKED_BYTES {
            return None;
        }
        let books = postcard::to_extend(&self.books, Vec::with_capacity(BOOKS_BYTES)).ok()?;
        let whole = [&books[..], &self.player.save().ok()?].concat();
        let mut rest = &whole[..];
        let next_piece = || {
            let size = if rest.len() > SMALLEST_PIECE_BYTES { 1 << rest.len().ilog2() } else { rest.len() };
            rest.split_off(..size).filter(|piece| !piece.is_empty()).map(Box::from)
        };
        Some(PackedSession {
            first_settings: Arc::clone(&self.first_settings),
            pending: (self.pending != Pending::default()).then(|| Box::new(self.pending.clone())),
            edits: self.edits,
            pieces: core::iter::from_fn(next_piece).collect(),
            books_bytes: books.len(),
        })
    }
}

impl PackedSession {
    pub fn unpack(&self) -> Result<Session, Invalid> {
        let (first_settings, edits, whole) = (Arc::clone(&self.first_settings), self.edits, self.pieces.concat());
        let (books, player) = whole.split_at(self.books_bytes);
        let books: Books = decode(books)?;
        let game =
            books.roster.as_ref().map_or(first_settings.game, |roster| first_settings.game.grown_to(roster.len()));
        let player = Player::restore(first_settings.policy, &game, None, player)?;
        let (settings, pending) = (Arc::clone(&first_settings), self.pending.as_deref().cloned().unwrap_or_default());
        let mut session = Session { first_settings, settings, player, feed: None, books, pending, edits };
        session.show_latest_roster();
        Ok(session)
    }

    /// The figure is an estimate, for the cache's budget.
    pub fn heap_bytes(&self) -> usize {
        const FOR_EACH_NAME: usize = 40;
        let settings = size_of::<Settings>() + FOR_EACH_NAME * self.first_settings.roster.len();
        let pending = self.pending.as_ref().map_or(0, |_| size_of::<Pending>());
        settings + pending + self.pieces.iter().map(|piece| size_of_val(piece) + piece.len()).sum::<usize>()
    }
}
