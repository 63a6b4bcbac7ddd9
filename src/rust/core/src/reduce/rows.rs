//! Passes over rows in memory.

use super::block::{Block, Loader};
use super::gram::Gram;
use super::groups::{ClusterSums, WindowSums};
use super::kernel::BLOCK_ROWS;
use super::leverage::residual_scales;
use super::{Design, ScorePlan, Series, Sums};
use crate::runtime::Checkpoint;
use crate::{Error, Matrix, Result, Runtime};
use std::ops::Range;

const MAX_LANES: usize = 16;
const MIN_LANE_ROWS: usize = 8192;
/// Doubles that the lanes' sums may hold together, when more than two lanes are used.
const LANE_BUDGET: usize = 2_000_000;
/// Past this many doubles, one copy of the sums is all that is kept.
const SINGLE_LANE: usize = 40_000_000;

/// How scores are related across rows.
#[derive(Clone, Copy)]
pub enum Dependence<'a> {
    Independent,
    /// The cluster of each row in use, from 1.
    Clusters(&'a [i32]),
    /// Bartlett's kernel with this many lags, over the rows in order.
    Serial(usize),
}

/// A design in memory.
pub struct Rows<'a> {
    pub design: &'a Design<'a>,
    pub dependence: Dependence<'a>,
    pub runtime: &'a Runtime<'a>,
}

fn blocks(lane: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let end = lane.end;
    lane.step_by(BLOCK_ROWS).map(move |start| start..end.min(start + BLOCK_ROWS))
}

impl Rows<'_> {
    /// Cuts the rows into lanes, each starting at `align` of an even cut, and adds up their sums,
    /// which hold `doubles` numbers.
    fn sum_lanes(
        &self,
        doubles: usize,
        align: impl Fn(usize) -> usize + Sync,
        lane: impl Fn(Range<usize>, Checkpoint) -> Result<Vec<Matrix>> + Sync,
    ) -> Result<Vec<Matrix>> {
        let n = self.design.rows();
        let affordable =
            if doubles > SINGLE_LANE { 1 } else { (LANE_BUDGET / doubles.max(1)).max(2) };
        let lanes = 1 << (n / MIN_LANE_ROWS).min(affordable).clamp(1, MAX_LANES).ilog2();
        let cut = |i: usize| align(i * n / lanes);
        let sums = self.runtime.map(lanes, |i, checkpoint| lane(cut(i)..cut(i + 1), checkpoint))?;
        let total = sums.into_iter().reduce(|mut total, sums| {
            total.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
            total
        });
        let finite = |total: &Vec<Matrix>| total.iter().all(|sum| sum.trace().is_finite());
        total.filter(finite).ok_or(Error::NonFinite)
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
}

impl Sums for Rows<'_> {
    fn shifts(&self) -> &[f64] {
        &self.design.shifts
    }

    fn cross_products(&self, extra: &Matrix) -> Result<Matrix> {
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

    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>> {
        let (design, n) = (self.design, self.design.rows());
        let scorer = || Scorer::new(design, extra, plan);
        let doubles = plan.series.iter().map(|s| (s.count() * plan.basis.len()).pow(2)).sum();
        match self.dependence {
            Dependence::Independent => {
                self.sum_lanes(doubles, |row| row, |lane, check| independent(scorer(), lane, check))
            }
            Dependence::Serial(lag) => self.sum_lanes(
                doubles,
                |row| row,
                |lane, check| serial(scorer(), lag, lane.end == n, lane, check),
            ),
            Dependence::Clusters(ids) => {
                let order = grouped_order(ids, n)?;
                let id = |i: usize| order.get(i).map(|&row| ids[row as usize]);
                let starts_cluster = |i: usize| i == 0 || id(i) != id(i - 1);
                let align = |cut: usize| (cut..n).find(|&i| starts_cluster(i)).unwrap_or(n);
                self.sum_lanes(doubles, align, |lane, check| {
                    clustered(scorer(), &order, &starts_cluster, lane, check)
                })
            }
        }
    }
}

/// The rows, ordered so that each cluster's stand together.
fn grouped_order(ids: &[i32], n: usize) -> Result<Vec<u32>> {
    if ids.len() != n || ids.iter().any(|&id| id < 1) {
        return Err(Error::Invalid("Every row needs a cluster."));
    }
    let mut next = vec![0_u32; ids.iter().max().map_or(0, |&id| id as usize) + 1];
    ids.iter().for_each(|&id| next[id as usize] += 1);
    next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut order = vec![0; n];
    for (row, &id) in ids.iter().enumerate() {
        order[next[id as usize] as usize] = row as u32;
        next[id as usize] += 1;
    }
    Ok(order)
}

/// Makes blocks of scores: each basis column times each residual of a series.
struct Scorer<'a> {
    loader: Loader<'a>,
    plan: &'a ScorePlan,
    /// The place in the basis of each position of the loader's block.
    places: Vec<Option<u32>>,
    scores: Vec<Block>,
}

impl<'a> Scorer<'a> {
    fn new(design: &'a Design<'a>, extra: &'a Matrix, plan: &'a ScorePlan) -> Self {
        let loader = Loader::new(design, extra);
        let mut places = vec![None; loader.block.width + 1];
        plan.basis.iter().zip(0..).for_each(|(&position, place)| places[position] = Some(place));
        let size = plan.basis.len();
        let dense = || loader.block.positions.iter().filter_map(|&position| places[position]);
        let block = |series: &Series| {
            let count = series.count();
            let positions = (0..count).flat_map(|s| dense().map(move |p| s * size + p as usize));
            Block::new(count * size, positions.collect(), count * design.coded.len())
        };
        let scores = plan.series.iter().map(block).collect();
        Self { loader, plan, places, scores }
    }

    fn load(&mut self, range: Range<usize>, order: Option<&[u32]>) -> Result<()> {
        self.loader.load(range, order)?;
        let (block, size) = (&self.loader.block, self.plan.basis.len() as u32);
        let mut residuals = [0.0; BLOCK_ROWS];
        let residuals = &mut residuals[..block.rows];
        let multiply = |out: &mut [f64], column: &[f64], residuals: &[f64]| {
            out.iter_mut().zip(column).zip(residuals).for_each(|((o, x), e)| *o = x * e);
        };
        for (series, scores) in self.plan.series.iter().zip(&mut self.scores) {
            scores.rows = block.rows;
            let power = self.plan.leverage_power;
            let scales = series.leverage.as_ref().map(|form| residual_scales(block, form, power));
            let (mut dense, mut coded, none) = (0, scores.coded.iter_mut(), scores.width as u32);
            let coefficients =
                series.coefficients.as_slice().chunks_exact(series.coefficients.nrows());
            for (coefficients, s) in coefficients.zip(0..) {
                block.combine(coefficients, residuals);
                residuals
                    .iter_mut()
                    .zip(scales.iter().flatten())
                    .for_each(|(e, scale)| *e *= scale);
                for (j, &position) in block.positions.iter().enumerate() {
                    if self.places[position].is_some() {
                        multiply(scores.dense.column_mut(dense), block.dense.column(j), residuals);
                        dense += 1;
                    }
                }
                for (term, out) in block.coded.iter().zip(&mut coded) {
                    multiply(&mut out.values, &term.values, residuals);
                    for (out, &slot) in out.slots.iter_mut().zip(&term.slots) {
                        *out = self.places[slot as usize].map_or(none, |place| s * size + place);
                    }
                }
            }
        }
        Ok(())
    }
}

fn independent(mut scorer: Scorer, lane: Range<usize>, check: Checkpoint) -> Result<Vec<Matrix>> {
    let mut grams: Vec<Gram> = scorer.scores.iter().map(Gram::new).collect();
    for range in blocks(lane) {
        check()?;
        scorer.load(range, None)?;
        grams.iter_mut().zip(&mut scorer.scores).try_for_each(|(gram, scores)| gram.add(scores))?;
    }
    Ok(grams.into_iter().zip(&scorer.scores).map(|(gram, shape)| gram.finish(shape)).collect())
}

fn clustered(
    mut scorer: Scorer,
    order: &[u32],
    starts_cluster: &impl Fn(usize) -> bool,
    lane: Range<usize>,
    check: Checkpoint,
) -> Result<Vec<Matrix>> {
    let mut sums: Vec<_> = scorer.scores.iter().map(|s| ClusterSums::new(s.width)).collect();
    for range in blocks(lane) {
        check()?;
        scorer.load(range.clone(), Some(order))?;
        let ends: Vec<usize> =
            (1..=range.len()).filter(|i| starts_cluster(range.start + i)).collect();
        for (sums, scores) in sums.iter_mut().zip(&scorer.scores) {
            let mut start = 0;
            for &end in &ends {
                sums.add(scores, std::mem::replace(&mut start, end)..end);
                sums.close(scores);
            }
            sums.add(scores, start..range.len());
        }
    }
    Ok(sums.into_iter().map(ClusterSums::finish).collect())
}

/// A lane counts the windows that end in it; the last also counts those that run off the end.
fn serial(
    mut scorer: Scorer,
    lag: usize,
    is_last: bool,
    lane: Range<usize>,
    check: Checkpoint,
) -> Result<Vec<Matrix>> {
    let mut sums: Vec<_> = scorer.scores.iter().map(|s| WindowSums::new(s.width, lag)).collect();
    for range in blocks(lane.start.saturating_sub(lag)..lane.end) {
        check()?;
        scorer.load(range.clone(), None)?;
        for (sums, scores) in sums.iter_mut().zip(&scorer.scores) {
            for row in range.clone() {
                sums.advance(Some((scores, row - range.start)));
                if row >= lane.start {
                    sums.count();
                }
            }
        }
    }
    for sums in sums.iter_mut().filter(|_| is_last) {
        for _ in 0..lag {
            sums.advance(None);
            sums.count();
        }
    }
    Ok(sums.into_iter().map(WindowSums::finish).collect())
}
