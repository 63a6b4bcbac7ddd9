//! Sums of the outer products of clusters' scores, for rows that arrive a cluster at a time.

use super::outer::OuterProducts;
use crate::Matrix;
use crate::numeric::triangular::dot;
use crate::reduce::block::Block;
use crate::reduce::kernel::{BLOCK_ROWS, Panel, Triangle};
use std::ops::Range;

/// For any clusters and scores.
pub struct ClusterSums {
    products: OuterProducts,
    /// The current cluster's score, and a last slot for rows with no column.
    score: Vec<f64>,
    touched: Vec<usize>,
    is_touched: Vec<bool>,
}

impl ClusterSums {
    /// For scores of this length.
    pub fn new(width: usize) -> Self {
        let mut is_touched = vec![false; width + 1];
        is_touched[width] = true;
        let (products, score) = (OuterProducts::new(width), vec![0.0; width + 1]);
        Self { products, score, touched: Vec::new(), is_touched }
    }

    /// Adds these rows of a block of scores to the current cluster.
    pub fn add(&mut self, scores: &Block, rows: Range<usize>) {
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
    pub fn close(&mut self, shape: &Block) {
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
    pub fn finish(self) -> Matrix {
        self.products.finish()
    }
}

/// For scores with no coded terms, when a block holds many clusters.
pub struct SmallClusters {
    /// A row for each cluster.
    pub scores: Panel,
    pub products: Triangle,
    /// The score so far of a cluster that the last block ended in.
    open: Vec<f64>,
}

impl SmallClusters {
    /// For scores shaped like these.
    pub fn new(shape: &Block) -> Self {
        let width = shape.width;
        Self { scores: Panel::new(width), products: Triangle::new(width), open: vec![0.0; width] }
    }

    /// `slots` numbers each row's cluster within the block, and the first so many are `closed`.
    pub fn add(&mut self, scores: &Block, slots: &[usize], closed: usize) {
        for (j, open) in self.open.iter_mut().enumerate() {
            let sums = self.scores.column_mut(j);
            sums.fill(0.0);
            sums[0] = *open;
            slots.iter().zip(scores.dense.column(j)).for_each(|(&slot, x)| sums[slot] += x);
            *open = sums.get(closed).copied().unwrap_or(0.0);
        }
        self.products.add(&mut self.scores, closed);
    }

    /// The sum over the closed clusters, in the order of the positions.
    pub fn finish(self, shape: &Block) -> Matrix {
        let mut total = Matrix::zeros(shape.width, shape.width);
        for (j, &column) in shape.positions.iter().enumerate() {
            for (i, &row) in shape.positions.iter().enumerate() {
                total[(row, column)] = self.products.get(i, j);
            }
        }
        total
    }
}
