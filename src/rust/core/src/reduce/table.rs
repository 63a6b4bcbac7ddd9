//! Numbers for each level of a factor, which rows in any order add to or read.

use super::kernel::Panel;
use crate::{Error, Result};
use std::hint::black_box;

/// Columns that are added at once. A panel's margin lets the last tile reach past its end.
const TILE: usize = 4;
const LINE: usize = 8;
/// So many numbers stay in the second-level cache.
const CACHED: usize = 1 << 15;

/// A level's numbers stand together, so that a row fetches few cache lines.
pub struct LevelTable {
    storage: Vec<f64>,
    offset: usize,
    levels: usize,
    stride: usize,
}

/// The room that this many columns take in a table.
fn padded(columns: usize) -> usize {
    columns.next_multiple_of(TILE)
}

impl LevelTable {
    /// Zeros. Running out of memory here is an error, since the user's data decide the size.
    pub fn new(levels: usize, columns: usize) -> Result<Self> {
        let (stride, mut storage) = (padded(columns), Vec::<f64>::new());
        let size = levels * stride + LINE;
        storage.try_reserve_exact(size).or(Err(Error::NoMemory(size)))?;
        storage.resize(size, 0.0);
        let offset = storage.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Ok(Self { storage, offset, levels, stride })
    }

    fn values(&self) -> &[f64] {
        &self.storage[self.offset..][..self.levels * self.stride]
    }

    fn values_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.offset..][..self.levels * self.stride]
    }

    /// One level's numbers, with their padding.
    pub fn row(&self, level: usize) -> &[f64] {
        &self.values()[level * self.stride..][..self.stride]
    }

    /// The same, to write to.
    pub fn row_mut(&mut self, level: usize) -> &mut [f64] {
        let stride = self.stride;
        &mut self.values_mut()[level * stride..][..stride]
    }

    /// The sum of two tables of one shape.
    pub fn plus(mut self, other: &Self) -> Self {
        self.values_mut().iter_mut().zip(other.values()).for_each(|(sum, x)| *sum += x);
        self
    }

    /// Reads these levels in a loop so short that many of their cache lines are on their way at once.
    #[inline(always)]
    pub fn fetch(&self, rows: impl Iterator<Item = (usize, f64)> + Clone, columns: usize) {
        if self.storage.len() > CACHED && columns <= 4 * LINE {
            for column in (0..columns).step_by(LINE) {
                let values = &self.values()[column..];
                black_box(
                    rows.clone().fold(0, |all, row| all ^ values[row.0 * self.stride].to_bits()),
                );
            }
        }
    }

    /// Adds each row of a panel, times its scale, to the level that `rows` gives with that scale.
    #[inline(always)]
    pub fn add(&mut self, panel: &Panel, rows: impl Iterator<Item = (usize, f64)> + Clone) {
        self.fetch(rows.clone(), panel.columns());
        let (tiles, table) = (self.stride / TILE, self.values_mut().as_chunks_mut::<TILE>().0);
        for start in (0..panel.columns()).step_by(TILE) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|j| panel.column(start + j));
            let table = &mut table[start / TILE..];
            for ((level, scale), i) in rows.clone().zip(0..a.len()) {
                let (sums, x) = (&mut table[level * tiles], [a[i], b[i], c[i], d[i]]);
                *sums = std::array::from_fn(|j| sums[j] + scale * x[j]);
            }
        }
    }

    /// Takes from each row of a panel its level's numbers, times its scale.
    #[inline(always)]
    pub fn subtract_from(
        &self,
        panel: &mut Panel,
        rows: impl Iterator<Item = (usize, f64)> + Clone,
    ) {
        self.fetch(rows.clone(), self.stride);
        let (tiles, table) = (self.stride / TILE, self.values().as_chunks::<TILE>().0);
        for start in (0..panel.columns().min(self.stride)).step_by(TILE) {
            let ([a, b, c, d], table) = (panel.four_mut(start), &table[start / TILE..]);
            for ((level, scale), i) in rows.clone().zip(0..a.len()) {
                let fit = table[level * tiles];
                a[i] -= scale * fit[0];
                b[i] -= scale * fit[1];
                c[i] -= scale * fit[2];
                d[i] -= scale * fit[3];
            }
        }
    }
}
