//! Rows that are correlated within clusters.

use super::outer::OuterProducts;
use super::scores::Scorer;
use super::{ScorePlan, ScoreSums};
use crate::numeric::triangular::dot;
use crate::reduce::block::Block;
use crate::reduce::kernel::BLOCK_ROWS;
use crate::reduce::rows::blocks;
use crate::reduce::{Grouping, Rows};
use crate::runtime::Checkpoint;
use crate::{Error, Matrix, Result};
use std::ops::Range;

/// The one-way clustered covariance.
pub struct Clusters<'a> {
    pub rows: Rows<'a>,
    /// The cluster of each row, from 1.
    pub ids: &'a [i32],
}

/// From this many clusters or rows, gathering scattered rows costs more than a table of scores.
const MANY_CLUSTERS: usize = 1000;
const MANY_ROWS: usize = 100_000;

impl Clusters<'_> {
    /// Reads the rows in their order, in two halves. The scores must have no coded terms.
    fn by_table(
        &self,
        extra: &Matrix,
        plan: &ScorePlan,
        count: usize,
        widths: &[usize],
    ) -> Result<Vec<Matrix>> {
        let Rows { design, runtime } = self.rows;
        let (n, total) = (design.rows(), widths.iter().sum::<usize>());
        let halves = runtime.map(2, |half, check| {
            let mut scorer = Scorer::new(design, extra, plan, None);
            let (mut table, mut turned) = (vec![0.0; count * total], vec![0.0; BLOCK_ROWS * total]);
            for range in blocks(half * n / 2..(half + 1) * n / 2) {
                check()?;
                scorer.load(range.clone(), None)?;
                // Turned into rows first, so that each cluster's sums are fetched once.
                let mut start = 0;
                for scores in &scorer.scores {
                    for (j, position) in scores.positions.iter().enumerate() {
                        let column = turned.chunks_exact_mut(total).zip(scores.dense.column(j));
                        column.for_each(|(row, x)| row[start + position] = *x);
                    }
                    start += scores.width;
                }
                for (&id, row) in self.ids[range].iter().zip(turned.chunks_exact(total)) {
                    let sums = &mut table[(id as usize - 1) * total..][..total];
                    sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += x);
                }
            }
            Ok(Matrix::from_vec(total, count, table))
        })?;
        let table = halves.into_iter().reduce(|a, b| a + b).filter(|sum| sum.sum().is_finite());
        let (table, mut start) = (table.ok_or(Error::NonFinite)?, 0);
        let products = |&width: &usize| {
            let mut products = OuterProducts::new(width);
            table
                .as_slice()
                .chunks_exact(total)
                .for_each(|own| products.add(&own[start..][..width]));
            start += width;
            products.finish()
        };
        Ok(widths.iter().map(products).collect())
    }
}

impl ScoreSums for Clusters<'_> {
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>> {
        let design = self.rows.design;
        let count = Grouping::count_ids(self.ids, design.rows())?;
        let shapes = Scorer::new(design, extra, plan, None).scores;
        let widths: Vec<usize> = shapes.iter().map(|scores| scores.width).collect();
        let small = count * widths.iter().sum::<usize>() <= design.rows();
        let scattered =
            count >= MANY_CLUSTERS || (self.ids.len() >= MANY_ROWS && !self.ids.is_sorted());
        if scattered && small && shapes.iter().all(|s| s.coded.is_empty()) {
            return self.by_table(extra, plan, count, &widths);
        }
        let groups = Grouping::of_ids(self.ids, design.rows())?;
        let lane = |lane: Range<usize>, check: Checkpoint| {
            let mut scorer = Scorer::new(design, extra, plan, None);
            let mut sums: Vec<_> =
                scorer.scores.iter().map(|s| ClusterSums::new(s.width)).collect();
            for range in blocks(lane) {
                check()?;
                scorer.load(range.clone(), Some(&groups.order))?;
                let ended =
                    groups.first_from(range.start + 1) - 1..groups.first_from(range.end + 1) - 1;
                for (sums, scores) in sums.iter_mut().zip(&scorer.scores) {
                    let mut start = 0;
                    for end in ended.clone().map(|group| groups.range(group).end - range.start) {
                        sums.add(scores, std::mem::replace(&mut start, end)..end);
                        sums.close(scores);
                    }
                    sums.add(scores, start..range.len());
                }
            }
            Ok(sums.into_iter().map(ClusterSums::finish).collect())
        };
        self.rows.sum_lanes(plan.doubles(), |cut| groups.align(cut), lane)
    }
}

/// Sums scores over clusters whose rows arrive together.
struct ClusterSums {
    products: OuterProducts,
    /// The current cluster's score, and a last slot for rows with no column.
    score: Vec<f64>,
    touched: Vec<usize>,
    is_touched: Vec<bool>,
}

impl ClusterSums {
    /// For scores of this length.
    fn new(width: usize) -> Self {
        let mut is_touched = vec![false; width + 1];
        is_touched[width] = true;
        let (products, score) = (OuterProducts::new(width), vec![0.0; width + 1]);
        Self { products, score, touched: Vec::new(), is_touched }
    }

    /// Adds these rows of a block of scores to the current cluster.
    fn add(&mut self, scores: &Block, rows: Range<usize>) {
        const ONES: [f64; BLOCK_ROWS] = [1.0; BLOCK_ROWS];
        for (j, &position) in scores.positions.iter().enumerate() {
            self.score[position] += dot(&scores.dense.column(j)[rows.clone()], &ONES);
        }
        for term in &scores.coded {
            for row in rows.clone() {
                let slot = term.slots[row] as usize;
                self.score[slot] += term.values[row];
                if !std::mem::replace(&mut self.is_touched[slot], true) {
                    self.touched.push(slot);
                }
            }
        }
    }

    /// Ends the current cluster.
    fn close(&mut self, shape: &Block) {
        self.touched.extend(&shape.positions);
        if self.products.prefers_sparse(self.touched.len()) {
            self.touched.sort_unstable();
            self.products.add_sparse(self.touched.iter().map(|&j| (j, self.score[j])));
        } else {
            self.products.add(&self.score[..shape.width]);
        }
        for j in self.touched.drain(..) {
            (self.score[j], self.is_touched[j]) = (0.0, false);
        }
    }

    /// The sum over the closed clusters.
    fn finish(self) -> Matrix {
        self.products.finish()
    }
}
