//! Rows in groups.

use crate::{Error, Result};
use std::collections::HashMap;
use std::ops::Range;

/// The rows, ordered so that each group's stand together.
pub struct Grouping {
    pub order: Vec<u32>,
    /// Where each group starts in `order`, and then its length.
    starts: Vec<u32>,
}

impl Grouping {
    /// From the group of each row, which is less than `count`.
    pub fn new(groups: impl Iterator<Item = usize> + Clone, count: usize) -> Self {
        let mut next = vec![0_u32; count + 1];
        groups.clone().for_each(|group| next[group] += 1);
        let rows = next.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
        let (starts, mut order) = (next.clone(), vec![0; rows as usize]);
        for (group, row) in groups.zip(0..) {
            order[next[group] as usize] = row;
            next[group] += 1;
        }
        Self { order, starts }
    }

    /// From ids that count from 1, one for each of `rows`.
    pub fn of_ids(ids: &[i32], rows: usize) -> Result<Self> {
        Ok(Self::new(ids.iter().map(|&id| id as usize - 1), Self::count_ids(ids, rows)?))
    }

    /// The number of groups that such ids make.
    pub fn count_ids(ids: &[i32], rows: usize) -> Result<usize> {
        let (least, top) =
            ids.iter().fold((1, 0), |(least, top), &id| (id.min(least), id.max(top)));
        if ids.len() != rows || least < 1 {
            return Err(Error::Invalid("Every row needs a cluster."));
        }
        Ok(top as usize)
    }

    /// The number of groups.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a group stands in `order`.
    pub fn range(&self, group: usize) -> Range<usize> {
        self.starts[group] as usize..self.starts[group + 1] as usize
    }

    /// A group's rows.
    pub fn members(&self, group: usize) -> &[u32] {
        &self.order[self.range(group)]
    }

    /// The first group that starts at or after this place in `order`.
    pub fn first_from(&self, place: usize) -> usize {
        self.starts.partition_point(|&start| (start as usize) < place)
    }

    /// The first place at or after this one where a group starts, or the end.
    pub fn align(&self, place: usize) -> usize {
        self.starts[self.first_from(place)] as usize
    }
}

/// Splits `count` cells by a key below any `bound`, and returns how many there now are. They are
/// numbered as they first appear, so that reading them in turn mostly follows the rows.
pub fn refine(
    cells: &mut [u32],
    count: usize,
    keys: impl Iterator<Item = u64>,
    bound: Option<usize>,
) -> usize {
    let mut next = 0;
    let mut number = |slot: &mut u32| {
        // Numbers so far are below `next`, so this needs no branch.
        (*slot, next) = (next.min(*slot), next + u32::from(*slot == u32::MAX));
        *slot
    };
    if let Some(bound) = bound.filter(|bound| bound.saturating_mul(count) <= 8 * cells.len()) {
        let mut table = vec![u32::MAX; bound * count];
        for (cell, key) in cells.iter_mut().zip(keys) {
            *cell = number(&mut table[*cell as usize * bound + key as usize]);
        }
    } else {
        let mut table = HashMap::new();
        for (cell, key) in cells.iter_mut().zip(keys) {
            *cell = number(table.entry((*cell, key)).or_insert(u32::MAX));
        }
    }
    next as usize
}
