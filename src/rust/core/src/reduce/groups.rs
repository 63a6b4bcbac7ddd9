//! Outer products of scores that are first summed over a cluster or a window of rows.

use super::block::Block;
use super::kernel::{BLOCK_ROWS, Panel, Triangle};
use crate::Matrix;
use crate::numeric::triangular::dot;
use std::ops::Range;

/// Entries of sparse vectors that wait together; they fit the second-level cache.
const SPARSE_BATCH: usize = 1 << 15;

/// A sum of outer products of vectors. Full vectors wait in a panel for the kernel. Sparse ones
/// wait too, so that each column of the sums is fetched once for a whole batch.
struct OuterProducts {
    sums: Triangle,
    waiting: Panel,
    rows: usize,
    entries: Vec<(usize, f64)>,
    /// For each column, the waiting vectors that have it: their entries up to that one.
    by_column: Vec<Vec<Range<usize>>>,
}

impl OuterProducts {
    fn new(size: usize) -> Self {
        Self {
            sums: Triangle::new(size),
            waiting: Panel::new(size),
            rows: 0,
            entries: Vec::new(),
            by_column: vec![Vec::new(); size],
        }
    }

    fn add(&mut self, vector: &[f64]) {
        for (j, &x) in vector.iter().enumerate() {
            self.waiting.column_mut(j)[self.rows] = x;
        }
        self.rows += 1;
        if self.rows == BLOCK_ROWS {
            self.sums.add(&mut self.waiting, std::mem::take(&mut self.rows));
        }
    }

    /// Adds a vector given by its nonzero entries, in order.
    fn add_sparse(&mut self, entries: impl Iterator<Item = (usize, f64)>) {
        let start = self.entries.len();
        for entry in entries {
            self.entries.push(entry);
            self.by_column[entry.0].push(start..self.entries.len());
        }
        if self.entries.len() >= SPARSE_BATCH {
            self.add_waiting_sparse();
        }
    }

    fn add_waiting_sparse(&mut self) {
        for (j, vectors) in self.by_column.iter_mut().enumerate() {
            let column = self.sums.column_mut(j);
            for range in vectors.drain(..) {
                let x = self.entries[range.end - 1].1;
                self.entries[range].iter().for_each(|&(i, y)| column[i] += x * y);
            }
        }
        self.entries.clear();
    }

    fn finish(mut self) -> Matrix {
        self.add_waiting_sparse();
        self.sums.add(&mut self.waiting, self.rows);
        self.sums.to_matrix()
    }
}

/// Sums scores over clusters whose rows arrive together.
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
        // The kernel does about 16 products in the time of one scattered addition.
        if 4 * self.touched.len() < shape.width {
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

/// Bartlett's kernel. Two rows `j` apart share `lag + 1 - j` windows of `lag + 1` rows, so the
/// weighted autocovariances are the outer products of the window sums, over `lag + 1`.
pub struct WindowSums {
    products: OuterProducts,
    recent: Vec<f64>,
    sum: Vec<f64>,
    length: usize,
    oldest: usize,
}

impl WindowSums {
    /// For scores of this length.
    pub fn new(width: usize, lag: usize) -> Self {
        let (products, length) = (OuterProducts::new(width), lag + 1);
        Self {
            products,
            recent: vec![0.0; length * width],
            sum: vec![0.0; width],
            length,
            oldest: 0,
        }
    }

    /// Moves the window on to a row of a block of scores, or past the end of the data.
    pub fn advance(&mut self, row: Option<(&Block, usize)>) {
        let width = self.sum.len();
        let score = &mut self.recent[self.oldest * width..][..width];
        self.sum
            .iter_mut()
            .zip(score.iter_mut())
            .for_each(|(sum, old)| *sum -= std::mem::take(old));
        if let Some((scores, row)) = row {
            for (j, &position) in scores.positions.iter().enumerate() {
                score[position] = scores.dense.column(j)[row];
            }
            for term in &scores.coded {
                if let Some(entry) = score.get_mut(term.slots[row] as usize) {
                    *entry = term.values[row];
                }
            }
            self.sum.iter_mut().zip(&*score).for_each(|(sum, new)| *sum += new);
        }
        self.oldest = (self.oldest + 1) % self.length;
    }

    /// Counts the current window.
    pub fn count(&mut self) {
        self.products.add(&self.sum);
    }

    /// The kernel-weighted sum.
    pub fn finish(self) -> Matrix {
        self.products.finish() / self.length as f64
    }
}
