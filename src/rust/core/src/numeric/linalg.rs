//! Decompositions of thin and small matrices.

use super::triangular::dot;
use crate::{Matrix, Vector};

/// A column is redundant when less than this share of its norm is new, as in R's `lm()`.
pub const RANK_TOLERANCE: f64 = 1e-7;

/// `A = Q R` with `Q` orthonormal and `R` in echelon form.
pub struct Orthonormal {
    pub q: Matrix,
    pub r: Matrix,
    /// The columns of `A` that added a direction.
    pub kept: Vec<usize>,
}

/// Orthogonalises the columns in order, twice each, skipping column `j` if what is new in it has
/// a norm of at most `floor(j)`.
pub fn orthonormalise(a: &Matrix, floor: impl Fn(usize) -> f64) -> Orthonormal {
    let (n, p) = a.shape();
    let (mut q, mut r, mut kept) = (Vec::with_capacity(n * p), Matrix::zeros(p, p), Vec::new());
    for j in 0..p {
        q.extend_from_slice(&a.as_slice()[j * n..(j + 1) * n]);
        let (basis, column) = q.split_at_mut(kept.len() * n);
        for _ in 0..2 {
            for (i, direction) in basis.chunks_exact(n.max(1)).enumerate() {
                let share = dot(direction, column);
                column.iter_mut().zip(direction).for_each(|(x, d)| *x -= share * d);
                r[(i, j)] += share;
            }
        }
        let norm = dot(column, column).sqrt();
        if norm > floor(j) && kept.len() < n {
            column.iter_mut().for_each(|x| *x /= norm);
            r[(kept.len(), j)] = norm;
            kept.push(j);
        }
        q.truncate(kept.len() * n);
    }
    let r = if kept.len() < p { r.rows(0, kept.len()).into_owned() } else { r };
    Orthonormal { q: Matrix::from_vec(n, kept.len(), q), r, kept }
}

/// One matrix above another.
pub fn stack(top: &Matrix, bottom: &Matrix) -> Matrix {
    let n = top.nrows();
    Matrix::from_fn(n + bottom.nrows(), top.ncols(), |i, j| {
        if i < n { top[(i, j)] } else { bottom[(i - n, j)] }
    })
}

/// An orthonormal basis of the vectors orthogonal to the independent columns of `a`.
pub fn complement(a: &Matrix) -> Matrix {
    let (n, p) = a.shape();
    let mut rotation = Matrix::identity(n, n);
    if p > 0 {
        a.clone().qr().q_tr_mul(&mut rotation);
    }
    rotation.rows(p, n - p).transpose()
}

/// [`complement`] of one vector.
pub fn complement_of(v: &Vector) -> Matrix {
    complement(&Matrix::from_column_slice(v.len(), 1, v.as_slice()))
}

/// An orthogonal `V` that makes the columns of `a V` orthogonal. One-sided Jacobi rotations keep
/// the relative accuracy of small singular values, on which weak identification turns.
pub fn right_singular_vectors(mut a: Matrix) -> Matrix {
    let p = a.ncols();
    let mut v = Matrix::identity(p, p);
    let negligible = (1e-17 * a.norm()).powi(2);
    for _ in 0..60 {
        let mut rotated = false;
        for (i, j) in (1..p).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let (aa, bb) = (a.column(i).norm_squared(), a.column(j).norm_squared());
            let ab = a.column(i).dot(&a.column(j));
            if ab * ab <= 1e-30 * aa * bb || aa.min(bb) <= negligible {
                continue;
            }
            rotated = true;
            let zeta = (bb - aa) / (2.0 * ab);
            let tangent = zeta.signum() / (zeta.abs() + (1.0 + zeta * zeta).sqrt());
            let cosine = (1.0 + tangent * tangent).sqrt().recip();
            for matrix in [&mut a, &mut v] {
                for row in 0..matrix.nrows() {
                    let (x, y) = (matrix[(row, i)], matrix[(row, j)]);
                    matrix[(row, i)] = cosine * (x - tangent * y);
                    matrix[(row, j)] = cosine * (y + tangent * x);
                }
            }
        }
        if !rotated {
            break;
        }
    }
    v
}

/// Eigenvalues and eigenvectors of a symmetric matrix, which may have no rows.
pub fn eigen(a: Matrix) -> (Vector, Matrix) {
    if a.is_empty() {
        return (Vector::zeros(0), a);
    }
    let decomposition = a.symmetric_eigen();
    (decomposition.eigenvalues, decomposition.eigenvectors)
}

/// `a x`. nalgebra's products with a vector are not vectorised.
pub fn times(a: &Matrix, x: &Vector) -> Vector {
    let mut sum = vec![0.0; a.nrows()];
    for (column, x) in a.as_slice().chunks_exact(a.nrows().max(1)).zip(x.as_slice()) {
        sum.iter_mut().zip(column).for_each(|(sum, a)| *sum += a * x);
    }
    sum.into()
}

/// `a' x`.
pub fn transposed_times(a: &Matrix, x: &Vector) -> Vector {
    let column = |j: usize| &a.as_slice()[j * a.nrows()..][..a.nrows()];
    Vec::from_iter((0..a.ncols()).map(|j| dot(column(j), x.as_slice()))).into()
}

/// nalgebra multiplies by fewer columns than this one at a time, and slowly.
const FEW_COLUMNS: usize = 6;

fn by_columns(rows: usize, x: &Matrix, each: impl Fn(&Vector) -> Vector) -> Matrix {
    let mut all = Matrix::zeros(rows, x.ncols());
    x.column_iter().enumerate().for_each(|(j, x)| all.set_column(j, &each(&x.into())));
    all
}

/// `a x`, for any number of columns.
pub fn product(a: &Matrix, x: &Matrix) -> Matrix {
    if x.ncols() < FEW_COLUMNS { by_columns(a.nrows(), x, |x| times(a, x)) } else { a * x }
}

/// `a' x`, for any number of columns.
pub fn transposed_product(a: &Matrix, x: &Matrix) -> Matrix {
    if x.ncols() < FEW_COLUMNS {
        by_columns(a.ncols(), x, |x| transposed_times(a, x))
    } else {
        (x.transpose() * a).transpose()
    }
}

/// `t' a t`.
pub fn congruence(a: &Matrix, t: &Matrix) -> Matrix {
    t.transpose() * (a * t)
}

/// [`congruence`] with the Kronecker product of `outer` and `inner`, which is never formed.
pub fn block_congruence(a: &Matrix, outer: &Matrix, inner: &Matrix) -> Matrix {
    let shaped = |a: Matrix, rows: usize| Matrix::from_vec(rows, a.len() / rows, a.data.into());
    let mixed = |a: Matrix, size: usize| {
        let rows = a.nrows();
        shaped(shaped(a, rows * size) * outer, rows).transpose()
    };
    let turned = |a: Matrix| {
        let rows = a.nrows() / inner.nrows() * inner.ncols();
        shaped(inner.transpose() * shaped(a, inner.nrows()), rows)
    };
    let once = mixed(turned(a.clone()), inner.nrows());
    mixed(turned(once), inner.ncols())
}

/// `a' a`. A wide one is taken in bands down to the diagonal, which spares nearly half.
pub fn cross_product(a: &Matrix) -> Matrix {
    const BAND: usize = 64;
    let (transposed, p) = (a.transpose(), a.ncols());
    if p <= BAND {
        return transposed * a;
    }
    let mut product = Matrix::zeros(p, p);
    for start in (0..p).step_by(BAND) {
        let end = p.min(start + BAND);
        let mut band = product.view_range_mut(..end, start..end);
        band.gemm(1.0, &transposed.rows(0, end), &a.columns_range(start..end), 0.0);
    }
    product.fill_lower_triangle_with_upper_triangle();
    product
}

/// The coefficients of `y` on the columns of `x`, or `None` if those are dependent.
pub fn regress(x: &Matrix, y: &Vector) -> Option<Vector> {
    let Orthonormal { q, r, kept } = orthonormalise(x, |j| 1e-12 * x.column(j).norm());
    if kept.len() < x.ncols() {
        return None;
    }
    r.solve_upper_triangular(&q.tr_mul(y))
}

/// The `j`th unit vector.
pub fn unit(length: usize, j: usize) -> Vector {
    Vector::from_fn(length, |i, _| f64::from(i == j))
}
