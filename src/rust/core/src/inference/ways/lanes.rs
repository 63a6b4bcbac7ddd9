//! Arithmetic on a batch of draws at once, one to a lane, with vector instructions chosen at run
//! time. Outside wide products nothing is fused or reordered, so every processor gives the same
//! numbers.

use crate::numeric::vectorised::vectorised;
use crate::{Matrix, MatrixView};
use nalgebra::DMatrixViewMut;

pub const BATCH: usize = 256;
const TILE: usize = 32;
/// From this many columns on both sides, a matrix product is faster than one column at a time.
pub const WIDE: usize = 16;

/// One number for each draw of a batch.
pub type Lanes = [f64; BATCH];
pub const ZERO: Lanes = [0.0; BATCH];

/// Replaces each lane's value by `f` of the lane and that value.
#[inline(always)]
pub fn update(out: &mut Lanes, f: impl Fn(usize, f64) -> f64) {
    with_sum(out, std::iter::empty::<()>(), |(), _| 0.0, |lane, x, _| f(lane, x));
}

pub fn add_multiple(sum: &mut Lanes, weight: f64, x: &Lanes) {
    update(sum, move |lane, sum| sum + weight * x[lane]);
}

pub fn add_product(sum: &mut Lanes, sign: f64, a: &Lanes, b: &Lanes) {
    update(sum, move |lane, sum| sum + sign * a[lane] * b[lane]);
}

/// Replaces each lane's value by `finish` of the lane, that value, and the sum of `term` there over
/// some `items`. The sums of a tile of lanes stay in registers.
#[inline(always)]
pub fn with_sum<T: Copy>(
    out: &mut Lanes,
    items: impl Iterator<Item = T> + Clone,
    term: impl Fn(T, usize) -> f64,
    finish: impl Fn(usize, f64, f64) -> f64,
) {
    vectorised(
        #[inline(always)]
        || {
            for tile in 0..BATCH / TILE {
                let (start, mut sums) = (tile * TILE, [0.0; TILE]);
                for item in items.clone() {
                    for (i, sum) in sums.iter_mut().enumerate() {
                        *sum += term(item, start + i);
                    }
                }
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum = finish(start + i, out[start + i], *sum);
                }
                out[start..start + TILE].copy_from_slice(&sums);
            }
        },
    );
}

/// [`with_sum`] for the inner product of `a` and `b`.
#[inline(always)]
pub fn with_inner(
    out: &mut Lanes,
    a: &[Lanes],
    b: &[Lanes],
    finish: impl Fn(usize, f64, f64) -> f64,
) {
    with_sum(out, a.iter().zip(b), |(a, b), lane| a[lane] * b[lane], finish);
}

pub fn inner(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = ZERO;
    with_inner(&mut sum, a, b, |_, _, inner| inner);
    sum
}

/// [`with_sum`] for a combination, whose `terms` are weights with their lanes.
#[inline(always)]
pub fn with_combination<'a>(
    out: &mut Lanes,
    terms: impl Iterator<Item = (f64, &'a Lanes)> + Clone,
    finish: impl Fn(f64, f64) -> f64,
) {
    with_sum(out, terms, |(weight, x), lane| weight * x[lane], |_, old, sum| finish(old, sum));
}

/// Adds the combination of `x` with these `weights`.
pub fn add_combination(sum: &mut Lanes, weights: impl Fn(usize) -> f64, x: &[Lanes]) {
    with_combination(sum, x.iter().enumerate().map(|(i, x)| (weights(i), x)), |old, new| old + new);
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
