//! Arithmetic on a batch of draws at once, one to a lane, with vector instructions chosen at run
//! time. Nothing is fused or reordered, so every processor gives the same numbers.

use crate::Matrix;
use pulp::Arch;

pub const BATCH: usize = 256;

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
