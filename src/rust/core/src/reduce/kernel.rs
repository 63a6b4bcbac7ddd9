//! The cross-product kernel, with vector instructions chosen at run time.

use crate::Matrix;
use crate::numeric::vectorised::vectorised;
use pulp::{Arch, Simd, WithSimd};

/// Rows handled at a time. A tile's columns then stay in the first-level cache.
pub const BLOCK_ROWS: usize = 384;
/// One cache line more than a block, so that columns do not share cache sets.
const STRIDE: usize = BLOCK_ROWS + LINE;
const LINE: usize = 8;
/// Columns of zeros past the last, into which a tile may reach.
const MARGIN: usize = 6;
/// Columns streamed past each tile before moving on; they stay in the second-level cache.
const BAND: usize = 120;

/// A block of rows of several columns, aligned to cache lines.
pub struct Panel {
    storage: Vec<f64>,
    offset: usize,
    columns: usize,
}

impl Panel {
    /// A panel of zeros.
    pub fn new(columns: usize) -> Self {
        let storage = vec![0.0; (columns + MARGIN) * STRIDE + LINE];
        let offset = storage.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self { storage, offset, columns }
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Column `j` and the next three, to write to.
    #[inline(always)]
    pub fn four_mut(&mut self, j: usize) -> [&mut [f64]; 4] {
        let mut columns = self.storage[self.offset + j * STRIDE..].chunks_exact_mut(STRIDE);
        [(); 4].map(|()| &mut columns.next().unwrap_or_default()[..BLOCK_ROWS])
    }

    /// Column `j`.
    #[inline(always)]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.storage[self.offset + j * STRIDE..][..BLOCK_ROWS]
    }

    /// Column `j`, to write to.
    #[inline(always)]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.storage[self.offset + j * STRIDE..][..BLOCK_ROWS]
    }
}

/// The upper triangle of a sum of cross-products.
pub struct Triangle {
    sums: Vec<f64>,
    size: usize,
}

impl Triangle {
    /// A sum of nothing.
    pub fn new(size: usize) -> Self {
        Self { sums: vec![0.0; (size + MARGIN) * (size + MARGIN)], size }
    }

    /// Column `j`, of which entries `0..=j` count.
    #[inline(always)]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        let stride = self.size + MARGIN;
        &mut self.sums[j * stride..(j + 1) * stride]
    }

    /// Entry `(i, j)` of the symmetric matrix.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.sums[i.max(j) * (self.size + MARGIN) + i.min(j)]
    }

    /// The symmetric matrix.
    pub fn to_matrix(&self) -> Matrix {
        Matrix::from_fn(self.size, self.size, |i, j| self.get(i, j))
    }

    /// Adds the cross-products of the first `rows` rows of `panel`.
    pub fn add(&mut self, panel: &mut Panel, rows: usize) {
        let padded = rows.next_multiple_of(LINE);
        if padded > rows {
            (0..panel.columns).for_each(|j| panel.column_mut(j)[rows..padded].fill(0.0));
        }
        Arch::new().dispatch(Update { triangle: self, panel, rows: padded });
    }
}

struct Update<'a> {
    triangle: &'a mut Triangle,
    panel: &'a Panel,
    rows: usize,
}

impl WithSimd for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // A tile's sums and one row of its operands must fit the registers.
        if S::REGISTER_COUNT >= 32 {
            self.tiles::<S, 4, 6>(simd)
        } else if self.triangle.size <= 24 {
            // Square tiles waste less on the diagonal, which is much of a small triangle.
            self.tiles::<S, 3, 3>(simd)
        } else {
            self.tiles::<S, 3, 4>(simd)
        }
    }
}

impl Update<'_> {
    #[inline(always)]
    fn tiles<S: Simd, const TALL: usize, const WIDE: usize>(self, simd: S) {
        let size = self.triangle.size;
        let vectors = |j: usize| S::as_simd_f64s(&self.panel.column(j)[..self.rows]).0;
        let length = vectors(0).len();
        for band in (0..size).step_by(BAND) {
            for j in (band..size).step_by(WIDE) {
                let mut right = [vectors(0); WIDE];
                for (b, column) in right.iter_mut().enumerate() {
                    *column = &vectors(j + b)[..length];
                }
                for i in (band..size.min(band + BAND).min(j + WIDE)).step_by(TALL) {
                    let mut left = [vectors(0); TALL];
                    for (a, column) in left.iter_mut().enumerate() {
                        *column = &vectors(i + a)[..length];
                    }
                    let sums = tile(simd, left, right, length);
                    for (b, sums) in sums.iter().enumerate() {
                        let column = &mut self.triangle.column_mut(j + b)[i..i + TALL];
                        for (total, sum) in column.iter_mut().zip(sums) {
                            *total += simd.reduce_sum_f64s(*sum);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn tile<S: Simd, const TALL: usize, const WIDE: usize>(
    simd: S,
    left: [&[S::f64s]; TALL],
    right: [&[S::f64s]; WIDE],
    length: usize,
) -> [[S::f64s; TALL]; WIDE] {
    assert!(left.iter().chain(&right).all(|column| column.len() == length));
    let mut sums = [[simd.splat_f64s(0.0); TALL]; WIDE];
    for row in 0..length {
        for (sums, right) in sums.iter_mut().zip(right) {
            for (sum, left) in sums.iter_mut().zip(left) {
                *sum = simd.mul_add_e_f64s(left[row], right[row], *sum);
            }
        }
    }
    sums
}

/// Writes the products of two columns' elements.
pub fn multiply(out: &mut [f64], a: &[f64], b: &[f64]) {
    vectorised(
        #[inline(always)]
        || out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = a * b),
    );
}
