//! Sums of scores under many patterns of signs.
//!
//! Eight units have only 256 patterns. So their sums are tabulated, and a draw looks up one entry
//! for each byte of its pattern in place of eight multiplications.

use super::lanes::{BATCH, Lanes};
use crate::numeric::vectorised::vectorised;
use crate::runtime::Checkpoint;
use crate::{MatrixView, Result};

/// The units whose tables are held at once.
const UNITS: usize = 32;

/// The sums of `N` columns, aligned so that no vector is split between two cache lines.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Entry<const N: usize>([f64; N]);

/// For each run of units, and each draw of some batches, a bit for each unit that is negated.
pub struct Patterns(Vec<Vec<u32>>);

/// The sums of the eight `scores` from the `first`, under each pattern. Any past the last are zero.
#[inline(always)]
fn tabulate<const N: usize>(table: &mut [Entry<N>; 256], scores: &MatrixView, first: usize) {
    table[0] = Entry([0.0; N]);
    for bit in 0..8 {
        let score: [f64; N] =
            std::array::from_fn(|j| scores.get((first + bit, j)).copied().unwrap_or(0.0));
        let (kept, negated) = table.split_at_mut(1 << bit);
        for (Entry(kept), Entry(negated)) in kept.iter_mut().zip(negated) {
            let sum = *kept;
            *kept = std::array::from_fn(|j| sum[j] + score[j]);
            *negated = std::array::from_fn(|j| sum[j] - score[j]);
        }
    }
}

impl Patterns {
    /// For this many units, with room for so many batches.
    pub fn new(units: usize, batches: usize) -> Self {
        Self((0..units.div_ceil(UNITS)).map(|_| Vec::with_capacity(batches * BATCH)).collect())
    }

    /// Adds a batch. `signs` gives the bits of a run of units for one of its draws.
    pub fn push(&mut self, mut signs: impl FnMut(usize) -> u32) {
        self.0.iter_mut().for_each(|run| run.extend((0..BATCH).map(&mut signs)));
    }

    /// Writes, for each batch, the signed sums of each column of the `scores`.
    pub fn sum(&self, scores: MatrixView, out: &mut [Vec<Lanes>], check: Checkpoint) -> Result<()> {
        match scores.ncols() {
            ..=4 => self.sum_by::<4>(scores, out, check),
            _ => self.sum_by::<8>(scores, out, check),
        }
    }

    fn sum_by<const N: usize>(
        &self,
        scores: MatrixView,
        out: &mut [Vec<Lanes>],
        check: Checkpoint,
    ) -> Result<()> {
        let mut tables = [[Entry([0.0; N]); 256]; UNITS / 8];
        let mut sums = vec![Entry([0.0; N]); out.len() * BATCH];
        for start in (0..scores.ncols()).step_by(N) {
            let scores = scores.columns(start, N.min(scores.ncols() - start));
            sums.fill(Entry([0.0; N]));
            for (run, patterns) in self.0.iter().enumerate() {
                check()?;
                let (tables, sums) = (&mut tables[..UNITS / 8], &mut sums[..]);
                vectorised(
                    #[inline(always)]
                    || add_run(tables, &scores, run * UNITS, patterns, sums),
                );
            }
            for (batch, sums) in out.iter_mut().zip(sums.chunks_exact(BATCH)) {
                for (j, lanes) in batch[start..].iter_mut().take(N).enumerate() {
                    lanes.iter_mut().zip(sums).for_each(|(lane, sum)| *lane = sum.0[j]);
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn add_run<const N: usize>(
    tables: &mut [[Entry<N>; 256]],
    scores: &MatrixView,
    first: usize,
    patterns: &[u32],
    sums: &mut [Entry<N>],
) {
    for (byte, table) in tables.iter_mut().enumerate() {
        tabulate(table, scores, first + 8 * byte);
    }
    let [a, b, c, d] = tables else { return };
    for (Entry(sum), pattern) in sums.iter_mut().zip(patterns) {
        let [i, j, k, l] = pattern.to_le_bytes().map(usize::from);
        let (old, a, b, c, d) = (*sum, a[i].0, b[j].0, c[k].0, d[l].0);
        *sum = std::array::from_fn(|n| old[n] + ((a[n] + b[n]) + (c[n] + d[n])));
    }
}
