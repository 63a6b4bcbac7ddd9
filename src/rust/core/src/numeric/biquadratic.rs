//! The variance of `u' S θ` for a random matrix `S`, which is quadratic in both `u` and `θ`.

use super::linalg::{times, transposed_times};
use crate::{Matrix, Vector};

/// A row for each pair of entries of `u`, and a column for each pair of entries of `θ`. That is a
/// quarter of the covariance of `S`.
pub struct Biquadratic(pub Matrix);

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

fn side(count: usize) -> usize {
    (2 * count).isqrt()
}

/// The weight of each pair in a quadratic form.
fn weights(size: usize, entry: impl Fn(usize, usize) -> f64) -> Vector {
    let each = pairs(size).map(|(i, j)| entry(i, j) * if i == j { 1.0 } else { 2.0 });
    Vec::from_iter(each).into()
}

fn unpacked(values: &[f64]) -> Matrix {
    let size = side(values.len());
    Matrix::from_fn(size, size, |i, j| values[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
}

impl Biquadratic {
    /// From the covariance of the columns of `S`, one after another, which have `size` rows.
    pub fn new(covariance: &Matrix, size: usize) -> Self {
        let count = covariance.nrows() / size;
        let entry =
            |a: usize, i: usize, b: usize, j: usize| covariance[(a * size + i, b * size + j)];
        let block =
            |(a, b)| pairs(size).map(move |(i, j)| 0.5 * (entry(a, i, b, j) + entry(a, j, b, i)));
        let values = pairs(count).flat_map(block).collect();
        Self(Matrix::from_vec(size * (size + 1) / 2, count * (count + 1) / 2, values))
    }

    /// The covariance of `S θ`.
    pub fn at(&self, theta: &Vector) -> Matrix {
        unpacked(times(&self.0, &weights(theta.len(), |a, b| theta[a] * theta[b])).as_slice())
    }

    /// The covariance of `S' u`.
    pub fn along(&self, u: &Vector) -> Matrix {
        self.traced(&(u * u.transpose()))
    }

    /// The trace of `weight` times the covariance of `S θ`, as a form in `θ`.
    pub fn traced(&self, weight: &Matrix) -> Matrix {
        let weights = weights(weight.nrows(), |i, j| weight[(i, j)]);
        unpacked(transposed_times(&self.0, &weights).as_slice())
    }

    /// Half the derivative of `at(θ) u` in each entry of `θ`.
    pub fn slopes(&self, theta: &Vector, u: &Vector) -> Matrix {
        let length = self.0.nrows();
        let mut halves = vec![0.0; length * theta.len()];
        for ((a, b), column) in pairs(theta.len()).zip(self.0.as_slice().chunks_exact(length)) {
            for (own, other) in [(a, b), (b, a)].into_iter().take(if a == b { 1 } else { 2 }) {
                let (sum, weight) = (&mut halves[own * length..][..length], theta[other]);
                sum.iter_mut().zip(column).for_each(|(sum, x)| *sum += weight * x);
            }
        }
        let each = halves.chunks_exact(length).map(|half| times(&unpacked(half), u));
        Matrix::from_columns(&Vec::from_iter(each))
    }
}
