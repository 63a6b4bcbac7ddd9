//! The leverage of single rows.

use crate::numeric::lanczos::NULL_EIGENVALUE;
use crate::reduce::Rows;
use crate::reduce::block::{Block, CodedRows, Loader};
use crate::reduce::kernel::BLOCK_ROWS;
use crate::reduce::rows::blocks;
use crate::runtime::Checkpoint;
use crate::{Matrix, Result};
use std::iter::repeat;
use std::ops::Range;
use std::sync::OnceLock;

/// A projection on orthonormal combinations of a block's columns.
pub struct Projection {
    /// One combination a column.
    pub columns: Matrix,
    /// `columns columns'`.
    pub form: Matrix,
}

impl Projection {
    /// `columns` has a row for each of the `basis` positions, among `width`.
    pub fn new(columns: &Matrix, basis: &[usize], width: usize) -> Self {
        let mut spread = Matrix::zeros(width, columns.ncols());
        basis.iter().enumerate().for_each(|(i, &at)| spread.set_row(at, &columns.row(i)));
        Self { form: &spread * spread.transpose(), columns: spread }
    }

    /// The leverage of each row of a block.
    pub fn diagonal(&self, block: &Block) -> Vec<f64> {
        let mut leverage = vec![0.0; block.rows];
        let mut product = [0.0; BLOCK_ROWS];
        if self.columns.ncols() <= block.positions.len() {
            for column in self.columns.as_slice().chunks_exact(block.width) {
                block.combine(column, &mut product);
                leverage.iter_mut().zip(&product).for_each(|(h, q)| *h += q * q);
            }
            return leverage;
        }
        // The form is symmetric, so a coded term's products with the rest count twice.
        let (form, width) = (self.form.as_slice(), block.width);
        for (j, &position) in block.positions.iter().enumerate() {
            let column = &form[position * width..][..width];
            if column[position] == 0.0 {
                continue;
            }
            block.combine(column, &mut product);
            for term in &block.coded {
                let entries = product[..block.rows].iter_mut().zip(&term.slots).zip(&term.values);
                entries.for_each(|((p, &slot), v)| {
                    *p += v * column.get(slot as usize).unwrap_or(&0.0)
                });
            }
            for ((h, x), p) in leverage.iter_mut().zip(block.dense.column(j)).zip(product) {
                *h += x * p;
            }
        }
        // A row with no column reads the last one, and multiplies it by zero.
        let entry = |(&slot, &v): (&u32, &f64)| {
            ((slot as usize).min(width - 1), v * f64::from((slot as usize) < width))
        };
        let entries =
            |term: &CodedRows| Vec::from_iter(term.slots.iter().zip(&term.values).map(entry));
        let mut terms: Vec<_> = block.coded.iter().map(entries).collect();
        terms.retain(|term| term.iter().any(|&(slot, v)| v * form[slot * (width + 1)] != 0.0));
        for (t, term) in terms.iter().enumerate() {
            for (other, times) in terms[t..].iter().zip([1.0].into_iter().chain(repeat(2.0))) {
                for ((h, &(a, v)), &(b, x)) in leverage.iter_mut().zip(term).zip(other) {
                    *h += times * v * x * form[a * width + b];
                }
            }
        }
        leverage
    }

    /// Passes each block's range and leverages to `add`, and returns what each lane made of them.
    /// A lane's result holds so many `doubles`.
    pub fn fold_rows<T: Default + Send>(
        &self,
        rows: &Rows,
        (extra, doubles): (&Matrix, usize),
        add: impl Fn(&mut T, Range<usize>, &[f64]) + Sync,
    ) -> Result<Vec<T>> {
        let design = rows.design;
        let lane = |lane, check: Checkpoint| {
            let (mut loader, mut found) = (Loader::new(design, extra), T::default());
            for range in blocks(lane) {
                check()?;
                loader.load(range.clone(), None)?;
                add(&mut found, range, &self.diagonal(&loader.block));
            }
            Ok(found)
        };
        rows.lanes(doubles, |row| row, lane)
    }
}

/// `(1 - leverage)^(-power/2)`. A row that is fitted exactly has no residual to inflate.
pub fn residual_scale(leverage: f64, power: i32) -> f64 {
    if 1.0 - leverage < NULL_EIGENVALUE { 0.0 } else { (1.0 - leverage).sqrt().powi(-power) }
}

/// A projection, and a place for the [`power_sums`] of its leverage in the units of a pass.
pub struct Measured {
    pub projection: Projection,
    pub sums: OnceLock<[f64; 4]>,
}

/// The [`power_sums`] of two sets of units together.
pub(crate) fn join(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2], if a[3] > b[3] { a[3] } else { b[3] }]
}

/// Adds to the sums of leverages to the powers 0, 2 and 4, and their largest.
pub(crate) fn power_sums(sums: [f64; 4], leverage: &[f64]) -> [f64; 4] {
    leverage.iter().map(|&h| [1.0, h * h, (h * h).powi(2), h]).fold(sums, join)
}
