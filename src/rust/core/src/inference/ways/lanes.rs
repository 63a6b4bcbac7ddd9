//! Arithmetic on a batch of draws at once, one to a lane, with vector instructions chosen at run
//! time. Outside wide products nothing is fused or reordered, so every processor gives the same
//! numbers.

use crate::{Matrix, MatrixView};
use nalgebra::DMatrixViewMut;
use pulp::Arch;

pub const BATCH: usize = 256;
/// From this many columns on both sides, a matrix product is faster than one column at a time.
pub const WIDE: usize = 16;

/// One number for each draw of a batch.
pub type Lanes = [f64; BATCH];
pub const ZERO: Lanes = [0.0; BATCH];

/// Replaces each lane's value by `f` of the lane and that value.
#[inline(always)]
pub fn update(out: &mut Lanes, f: impl Fn(usize, f64) -> f64) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (lane, x) in out.iter_mut().enumerate() {
                *x = f(lane, *x);
            }
        },
    );
}

pub fn add_multiple(sum: &mut Lanes, weight: f64, x: &Lanes) {
    update(sum, move |lane, sum| sum + weight * x[lane]);
}

pub fn add_product(sum: &mut Lanes, sign: f64, a: &Lanes, b: &Lanes) {
    update(sum, move |lane, sum| sum + sign * a[lane] * b[lane]);
}

pub fn inner(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = ZERO;
    a.iter().zip(b).for_each(|(a, b)| add_product(&mut sum, 1.0, a, b));
    sum
}

/// Adds the combination of `x` with these `weights`, four terms at a time.
pub fn add_combination(sum: &mut Lanes, weights: impl Fn(usize) -> f64, x: &[Lanes]) {
    let (fours, rest) = x.as_chunks::<4>();
    for (i, [a, b, c, d]) in fours.iter().enumerate() {
        let w: [f64; 4] = std::array::from_fn(|j| weights(4 * i + j));
        update(sum, move |lane, sum| {
            sum + (w[0] * a[lane] + w[1] * b[lane]) + (w[2] * c[lane] + w[3] * d[lane])
        });
    }
    rest.iter().zip(4 * fours.len()..).for_each(|(x, j)| add_multiple(sum, weights(j), x));
}

/// Adds to each of `sums` the combination of `x` that a column of `weights` gives.
pub fn add_combinations(sums: &mut [Lanes], weights: MatrixView, x: &[Lanes]) {
    if sums.len().min(x.len()) >= WIDE {
        let (x, count) = (MatrixView::from_slice(x.as_flattened(), BATCH, x.len()), sums.len());
        DMatrixViewMut::from_slice(sums.as_flattened_mut(), BATCH, count)
            .gemm(1.0, &x, &weights, 1.0);
    } else {
        sums.iter_mut()
            .enumerate()
            .for_each(|(j, sum)| add_combination(sum, |i| weights[(i, j)], x));
    }
}

/// Adds `weight matrix x` to `out`.
pub fn add_transformed(out: &mut [Lanes], weight: f64, matrix: &Matrix, x: &[Lanes]) {
    for (i, out) in out.iter_mut().enumerate() {
        add_combination(out, |j| weight * matrix[(i, j)], x);
    }
}

/// The values of the first `count` draws.
pub fn gather<T>(batches: &[T], count: usize, mut of_batch: impl FnMut(&T) -> Lanes) -> Vec<f64> {
    let mut all = Vec::with_capacity(count + BATCH);
    batches[..count.div_ceil(BATCH)].iter().for_each(|batch| all.extend(of_batch(batch)));
    all.truncate(count);
    all
}
