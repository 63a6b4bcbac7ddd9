//! Cross-products of blocks. Coded terms cost one addition a row for each pair of terms.

use super::block::Block;
use super::kernel::Triangle;
use crate::{Error, Matrix, Result};

/// A running sum of the cross-products of blocks of one shape.
pub struct Gram {
    dense: Triangle,
    /// For each dense column, its products with every coded column.
    mixed: Vec<f64>,
    /// Products of coded columns, each pair on one side of the diagonal.
    coded: Vec<f64>,
}

impl Gram {
    /// A sum of nothing, for blocks shaped like this one.
    pub fn new(shape: &Block) -> Self {
        let slots = if shape.coded.is_empty() { 0 } else { shape.width + 1 };
        let dense = shape.positions.len();
        Self {
            dense: Triangle::new(dense),
            mixed: vec![0.0; dense * slots],
            coded: vec![0.0; slots * slots],
        }
    }

    /// Adds a block. Any value that is not finite shows on the diagonal, and is an error.
    pub fn add(&mut self, block: &mut Block) -> Result<()> {
        let (rows, slots) = (block.rows, block.width + 1);
        self.dense.add(&mut block.dense, rows);
        for (a, term) in block.coded.iter().enumerate() {
            let entries = || term.slots[..rows].iter().map(|&s| s as usize).zip(&term.values);
            for (j, sums) in self.mixed.chunks_exact_mut(slots).enumerate() {
                for ((slot, value), x) in entries().zip(block.dense.column(j)) {
                    sums[slot] += value * x;
                }
            }
            for other in &block.coded[a..] {
                for (((slot, value), &partner), x) in entries().zip(&other.slots).zip(&other.values)
                {
                    self.coded[slot * slots + partner as usize] += value * x;
                }
            }
        }
        let finite = (0..block.positions.len()).all(|j| self.dense.get(j, j).is_finite());
        if finite { Ok(()) } else { Err(Error::NonFinite) }
    }

    /// The symmetric matrix, in the order of the block's positions.
    pub fn finish(self, shape: &Block) -> Matrix {
        let (width, slots) = (shape.width, shape.width + 1);
        let mut total = if shape.coded.is_empty() {
            Matrix::zeros(width, width)
        } else {
            Matrix::from_fn(width, width, |i, j| {
                self.coded[j * slots + i] + if i == j { 0.0 } else { self.coded[i * slots + j] }
            })
        };
        for (sums, &position) in self.mixed.chunks_exact(slots).zip(&shape.positions) {
            for (slot, &sum) in sums[..width].iter().enumerate() {
                (total[(slot, position)], total[(position, slot)]) = (sum, sum);
            }
        }
        for (j, &column) in shape.positions.iter().enumerate() {
            for (i, &row) in shape.positions.iter().enumerate() {
                total[(row, column)] = self.dense.get(i, j);
            }
        }
        total
    }
}
