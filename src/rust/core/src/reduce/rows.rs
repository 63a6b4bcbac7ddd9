//! Passes over rows in memory.

use super::Design;
use super::block::Loader;
use super::gram::Gram;
use super::kernel::BLOCK_ROWS;
use crate::memory::require;
use crate::runtime::Checkpoint;
use crate::{Error, Matrix, Result, Runtime, Vector};
use std::ops::Range;

const MAX_LANES: usize = 16;
const MIN_LANE_ROWS: usize = 8192;
/// Doubles that the lanes' sums may hold together, when more than two lanes are used.
const LANE_BUDGET: usize = 2_000_000;
/// Past this many doubles, one copy of the sums is all that is kept.
const SINGLE_LANE: usize = 40_000_000;

/// A design in memory.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub design: &'a Design<'a>,
    pub runtime: &'a Runtime<'a>,
}

/// The copies of a square of sums that are held at once: the lanes', their total, its factor or
/// transforms, and the one that is handed back.
const SQUARES_HELD: usize = 6;

/// Cuts a lane into the ranges of its blocks.
pub(crate) fn blocks(lane: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let end = lane.end;
    lane.step_by(BLOCK_ROWS).map(move |start| start..end.min(start + BLOCK_ROWS))
}

/// Adds up the lanes' matrices, which must be finite.
pub(crate) fn add_lanes(lanes: Vec<Vec<Matrix>>) -> Result<Vec<Matrix>> {
    let total = lanes.into_iter().reduce(|mut total, sums| {
        total.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        total
    });
    let finite = |total: &Vec<Matrix>| total.iter().all(|sum| sum.trace().is_finite());
    total.filter(finite).ok_or(Error::NonFinite)
}

impl Rows<'_> {
    /// Cuts the rows into lanes, each starting at `align` of an even cut, and returns their
    /// results, which hold `doubles` numbers each.
    pub(crate) fn lanes<T: Send>(
        &self,
        doubles: usize,
        align: impl Fn(usize) -> usize + Sync,
        lane: impl Fn(Range<usize>, Checkpoint) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let n = self.design.rows();
        let affordable =
            if doubles > SINGLE_LANE { 1 } else { (LANE_BUDGET / doubles.max(1)).max(2) };
        let lanes = 1 << (n / MIN_LANE_ROWS).min(affordable).clamp(1, MAX_LANES).ilog2();
        let cut = |i: usize| align(i * n / lanes);
        self.runtime.map(lanes, |i, checkpoint| lane(cut(i)..cut(i + 1), checkpoint))
    }

    /// The results for each half of the rows, or for all of them if they are few. It is for
    /// results that are too large to have one for each lane.
    pub(crate) fn halves<T: Send>(
        &self,
        half: impl Fn(Range<usize>, Checkpoint) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.lanes(LANE_BUDGET, |row| row, half)
    }

    /// Adds up the matrices of [`Self::lanes`].
    pub(crate) fn sum_lanes(
        &self,
        doubles: usize,
        align: impl Fn(usize) -> usize + Sync,
        lane: impl Fn(Range<usize>, Checkpoint) -> Result<Vec<Matrix>> + Sync,
    ) -> Result<Vec<Matrix>> {
        require(doubles, SQUARES_HELD)?;
        add_lanes(self.lanes(doubles, align, lane)?)
    }

    /// One combination of the shifted, weighted columns, for every row in use.
    pub fn combination(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        let none = Matrix::zeros(self.design.width(), 0);
        let mut loader = Loader::new(self.design, &none);
        let mut values = vec![0.0; self.design.rows()];
        for range in blocks(0..values.len()) {
            loader.load(range.clone(), None)?;
            loader.block.combine(coefficients, &mut values[range]);
        }
        Ok(values)
    }

    /// Several such combinations, with a column for each row in use.
    pub fn combinations(&self, combinations: &[Vector]) -> Result<Matrix> {
        let (none, size) = (Matrix::zeros(self.design.width(), 0), combinations.len());
        let (mut loader, mut values) = (Loader::new(self.design, &none), [0.0; BLOCK_ROWS]);
        let mut all = vec![0.0; size * self.design.rows()];
        for range in blocks(0..self.design.rows()) {
            self.runtime.check(f64::NAN)?;
            loader.load(range.clone(), None)?;
            for (j, combination) in combinations.iter().enumerate() {
                loader.block.combine(combination.as_slice(), &mut values);
                let out = all[range.start * size + j..range.end * size].iter_mut().step_by(size);
                out.zip(values).for_each(|(out, value)| *out = value);
            }
        }
        Ok(Matrix::from_vec(size, self.design.rows(), all))
    }

    /// The cross-products of the columns, which are shifted and then scaled by the roots of the
    /// weights. `extra` holds combinations of them, to be formed row by row as further columns.
    pub fn cross_products(&self, extra: &Matrix) -> Result<Matrix> {
        let design = self.design;
        let lane = |lane: Range<usize>, checkpoint: Checkpoint| {
            let mut loader = Loader::new(design, extra);
            let mut gram = Gram::new(&loader.block);
            for range in blocks(lane) {
                checkpoint()?;
                loader.load(range, None)?;
                gram.add(&mut loader.block)?;
            }
            Ok(vec![gram.finish(&loader.block)])
        };
        let doubles = (design.width() + extra.ncols()).pow(2);
        Ok(self.sum_lanes(doubles, |row| row, lane)?.swap_remove(0))
    }
}
