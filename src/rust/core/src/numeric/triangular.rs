//! Blocked Cholesky factors and triangular solves. nalgebra's are unblocked and cannot skip a pivot.

use crate::{Error, Matrix, Result, Vector};

const BLOCK: usize = 32;
const LANES: usize = 16;

/// An inner product with independent partial sums, which the compiler can vectorise.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in a.iter().zip(b) {
        for lane in 0..4 {
            sums[lane] += x[lane] * y[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum();
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
}

/// Overwrites symmetric `a` with upper triangular `R`, where `R'R = a`, in column order.
///
/// `pivot` sees a column's index, its entries above the diagonal and the squared norm left over.
/// It returns the square to use; zero skips the column and leaves its row zero.
pub fn cholesky_with(
    a: &mut Matrix,
    mut pivot: impl FnMut(usize, &[f64], f64) -> Result<f64>,
) -> Result<()> {
    let n = a.nrows();
    for start in (0..n).step_by(BLOCK) {
        let width = BLOCK.min(n - start);
        if start > 0 {
            let panel = a.view((0, start), (start, width)).transpose();
            let (above, mut rows) = a.rows_range_pair_mut(0..start, start..start + width);
            let rest = n - start;
            rows.columns_mut(start, rest).gemm(-1.0, &panel, &above.columns(start, rest), 1.0);
        }
        let mut block =
            DiagonalBlock { start, rows: [[0.0; BLOCK]; BLOCK], reciprocals: [0.0; BLOCK] };
        let (inside, beyond) = a.as_mut_slice()[start * n..].split_at_mut(width * n);
        for (solved, column) in inside.chunks_exact_mut(n).enumerate() {
            block.solve::<1>(column, n, solved);
            let j = start + solved;
            let left = column[j] - dot(&column[start..j], &column[start..j]);
            column[j] = pivot(j, &column[..j], left)?.sqrt();
            column[j + 1..].fill(0.0);
            block.reciprocals[solved] = if column[j] > 0.0 { column[j].recip() } else { 0.0 };
            (0..solved).for_each(|i| block.rows[solved][i] = column[start + i]);
        }
        beyond.chunks_mut(LANES * n).for_each(|columns| block.solve::<LANES>(columns, n, width));
    }
    Ok(())
}

/// A finished block on the diagonal of a factor, transposed.
struct DiagonalBlock {
    start: usize,
    rows: [[f64; BLOCK]; BLOCK],
    reciprocals: [f64; BLOCK],
}

impl DiagonalBlock {
    /// Forward substitution on the block's first `count` rows of up to `N` columns of length `n`.
    /// The columns go side by side, so that the arithmetic vectorises.
    fn solve<const N: usize>(&self, columns: &mut [f64], n: usize, count: usize) {
        let mut tile = [[0.0; N]; BLOCK];
        for (lane, column) in columns.chunks_exact(n).enumerate() {
            tile.iter_mut().zip(&column[self.start..][..count]).for_each(|(t, x)| t[lane] = *x);
        }
        for i in 0..count {
            let mut entries = tile[i];
            for (known, r) in tile[..i].iter().zip(&self.rows[i]) {
                entries.iter_mut().zip(known).for_each(|(x, known)| *x -= known * r);
            }
            tile[i] = entries.map(|x| x * self.reciprocals[i]);
        }
        for (lane, column) in columns.chunks_exact_mut(n).enumerate() {
            column[self.start..][..count].iter_mut().zip(&tile).for_each(|(x, t)| *x = t[lane]);
        }
    }
}

/// Solves `R x = b` in place for each column of `b`. A zero row of `R` gives a zero in `x`.
pub fn solve_upper(r: &Matrix, b: &mut Matrix) {
    let n = r.nrows();
    for start in (0..n).step_by(BLOCK).rev() {
        let end = n.min(start + BLOCK);
        for column in b.as_mut_slice().chunks_exact_mut(n) {
            // The columns of an inverse end in zeros.
            let used = column[start..end].iter().rposition(|&x| x != 0.0).map_or(0, |j| j + 1);
            for j in (start..start + used).rev() {
                let entry = if r[(j, j)] == 0.0 { 0.0 } else { column[j] / r[(j, j)] };
                column[j] = entry;
                let above = &r.as_slice()[j * n + start..j * n + j];
                column[start..j].iter_mut().zip(above).for_each(|(x, r)| *x -= entry * r);
            }
        }
        if start > 0 {
            let (mut above, solved) = b.rows_range_pair_mut(0..start, start..end);
            above.gemm(-1.0, &r.view((0, start), (start, end - start)), &solved, 1.0);
        }
    }
}

/// Solves `R' x = b` in place. A zero row of `R` gives a zero in `x`.
pub fn solve_transposed(r: &Matrix, b: &mut [f64]) {
    for (j, column) in r.as_slice().chunks_exact(r.nrows().max(1)).enumerate() {
        b[j] = if column[j] == 0.0 { 0.0 } else { (b[j] - dot(&column[..j], b)) / column[j] };
    }
}

/// The inverse of an upper triangular matrix.
pub fn invert_upper(r: &Matrix) -> Matrix {
    let mut inverse = Matrix::identity(r.nrows(), r.nrows());
    solve_upper(r, &mut inverse);
    inverse
}

/// The Cholesky factor of a covariance, to standardise vectors with.
pub struct Whitener {
    /// Upper triangular.
    pub factor: Matrix,
    /// The least ratio of a squared pivot to its yardstick.
    pub least_pivot: f64,
}

impl Whitener {
    /// Below this ratio a pivot cannot be told from the rounding in a covariance.
    pub const SINGULAR: f64 = 1e-10;

    /// Factors a covariance whose coordinates share their units. Pivots are kept positive, so a
    /// nearly singular matrix gives huge statistics and no failure.
    pub fn lenient(mut covariance: Matrix) -> Self {
        let typical = (covariance.trace() / covariance.nrows() as f64).max(1e-100);
        let mut least_pivot = f64::INFINITY;
        // The closure cannot fail.
        let _ = cholesky_with(&mut covariance, |_, _, left| {
            least_pivot = least_pivot.min(left / typical);
            Ok(left.max(1e-15 * typical))
        });
        Self { factor: covariance, least_pivot }
    }

    /// As [`Self::lenient`], but a singular matrix is an error.
    pub fn new(covariance: Matrix) -> Result<Self> {
        let whitener = Self::lenient(covariance);
        if whitener.least_pivot > Self::SINGULAR {
            Ok(whitener)
        } else {
            Err(Error::SingularCovariance)
        }
    }

    /// Factors a covariance whose coordinates have any units, leaving out those that depend on
    /// earlier ones to within `tolerance`.
    pub fn dropping(mut covariance: Matrix, tolerance: f64) -> Self {
        let variances = covariance.diagonal();
        let mut least_pivot = f64::INFINITY;
        // The closure cannot fail.
        let _ = cholesky_with(&mut covariance, |j, _, left| {
            let kept = if left > tolerance * variances[j] { left } else { 0.0 };
            least_pivot = least_pivot.min(if kept > 0.0 { kept / variances[j] } else { 0.0 });
            Ok(kept)
        });
        Self { factor: covariance, least_pivot }
    }

    /// `R'⁻¹ x`, whose squared norm is `x' S⁻¹ x`.
    pub fn whiten(&self, mut x: Vector) -> Vector {
        solve_transposed(&self.factor, x.as_mut_slice());
        x
    }

    /// [`Self::whiten`] for each column.
    pub fn whiten_columns(&self, mut x: Matrix) -> Matrix {
        for column in x.as_mut_slice().chunks_exact_mut(self.factor.nrows()) {
            solve_transposed(&self.factor, column);
        }
        x
    }

    /// `R⁻¹ x`, which turns a whitened vector into `S⁻¹` times the original.
    pub fn finish_solve(&self, whitened: &Vector) -> Vector {
        let mut x = Matrix::from_column_slice(whitened.len(), 1, whitened.as_slice());
        solve_upper(&self.factor, &mut x);
        x.column(0).into_owned()
    }
}
