//! The names of a session's assets, or of a general bandit's arms.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

/// Each name keeps its place for good, even once it is removed, so that no arm's number changes its meaning.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Roster {
    names: Vec<String>,
    /// These places are in order.
    removed: Vec<usize>,
    /// These are all the places in the order of their names, so that a thousand bars are each found quickly.
    by_name: Vec<usize>,
}

impl Roster {
    pub fn new(names: Vec<String>, mut removed: Vec<usize>) -> Self {
        let mut by_name: Vec<usize> = (0..names.len()).collect();
        by_name.sort_by_key(|&place| &names[place]);
        removed.sort_unstable();
        removed.dedup();
        Self { names, removed, by_name }
    }

    pub fn of(names: Vec<String>) -> Self {
        Self::new(names, Vec::new())
    }

    /// Returns every name, removed or not, in its place.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn name(&self, place: usize) -> &str {
        &self.names[place]
    }

    /// Counts the places, removed or not.
    #[expect(clippy::len_without_is_empty, reason = "a roster is never empty")]
    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn removed(&self) -> &[usize] {
        &self.removed
    }

    pub fn is_removed(&self, place: usize) -> bool {
        self.removed.binary_search(&place).is_ok()
    }

    /// Returns the places that have not been removed.
    pub fn present(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(|&place| !self.is_removed(place))
    }

    pub fn present_count(&self) -> usize {
        self.len() - self.removed.len()
    }

    pub fn present_names(&self) -> Vec<String> {
        self.present().map(|place| self.names[place].clone()).collect()
    }

    /// Finds a name, removed or not.
    pub fn place_of(&self, name: &str) -> Option<usize> {
        let found = self.by_name.binary_search_by_key(&name, |&place| &self.names[place]);
        found.ok().map(|index| self.by_name[index])
    }

    pub fn find_present(&self, name: &str) -> Option<usize> {
        self.place_of(name).filter(|&place| !self.is_removed(place))
    }
}
