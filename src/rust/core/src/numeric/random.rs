//! Random and quasi-random draws.

use crate::{Matrix, Result, Runtime, Vector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, Distribution, StandardNormal};

/// The seed of simulations that are deterministic to the user.
pub const FIXED_SEED: u64 = 0x0067_6972_7465_7374;

/// One ChaCha stream.
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// Stream `index` of `seed`. Different indices are independent.
    pub fn new(seed: u64, index: usize) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(index as u64);
        Self(generator)
    }

    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Standard normal.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Fills a slice with standard normals.
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        out.iter_mut().zip(StandardNormal.sample_iter(&mut self.0)).for_each(|(out, x)| *out = x);
    }

    /// Independent bits.
    pub fn bits(&mut self) -> u64 {
        self.0.random()
    }

    /// Half as many.
    pub fn word(&mut self) -> u32 {
        self.0.random()
    }

    /// Chi-square; zero without degrees of freedom.
    pub fn chi_square(&mut self, df: f64) -> f64 {
        ChiSquared::new(df).map_or(0.0, |law| self.0.sample(law))
    }

    /// A vector of standard normals.
    pub fn normal_vector(&mut self, length: usize) -> Vector {
        Vector::from_fn(length, |_, _| self.normal())
    }

    /// A matrix of standard normals.
    pub fn normal_matrix(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.normal())
    }

    /// Uniform in the unit ball.
    pub fn in_ball(&mut self, dimension: usize) -> Vector {
        self.normal_vector(dimension).normalize() * self.uniform().powf(1.0 / dimension as f64)
    }

    /// Entry `(i, j)` of Bartlett's triangular factor, whose cross-product is that of `rows` rows
    /// of standard normals. Its cost does not grow with `rows`.
    pub fn bartlett(&mut self, rows: f64, i: usize, j: usize) -> f64 {
        let mut entry = [0.0];
        self.fill_bartlett(rows, i, j, &mut entry);
        entry[0]
    }

    /// Independent draws of [`Self::bartlett`].
    pub fn fill_bartlett(&mut self, rows: f64, i: usize, j: usize, out: &mut [f64]) {
        if i > j || i as f64 >= rows {
            out.fill(0.0);
        } else if i < j {
            self.fill_normal(out);
        } else if let Ok(law) = ChiSquared::new(rows - i as f64) {
            out.fill_with(|| self.0.sample(law).sqrt());
        }
    }
}

/// Cuts `draws` into batches with a stream each, and returns `batch(stream, size)` for each.
pub fn in_batches<T: Send>(
    runtime: &Runtime,
    seed: u64,
    draws: usize,
    batch_size: usize,
    batch: impl Fn(&mut Stream, usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    runtime.map(draws.div_ceil(batch_size), |index, _| {
        batch(&mut Stream::new(seed, index), batch_size.min(draws - index * batch_size))
    })
}

/// Point `index` of Roberts's low-discrepancy sequence in the unit cube.
pub fn quasi_random(index: usize, dimension: usize) -> Vector {
    let ratio = (0..40).fold(2.0_f64, |x, _| (1.0 + x).powf(1.0 / (dimension + 1) as f64));
    Vector::from_fn(dimension, |j, _| (0.5 + (index + 1) as f64 / ratio.powi(j as i32 + 1)).fract())
}

/// An estimate and its Monte Carlo standard error, which is zero for an exact value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    /// A value with no simulation behind it.
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// The mean of `draws` values with this sum and sum of squares.
    pub fn mean(sum: f64, squares: f64, draws: usize) -> Self {
        let (n, value) = (draws as f64, sum / draws as f64);
        Self { value, error: ((squares / n - value * value).max(0.0) / n).sqrt() }
    }

    /// The share of `draws` that were hits.
    pub fn share(hits: usize, draws: usize) -> Self {
        Self::mean(hits as f64, hits as f64, draws)
    }

    /// The estimate of a multiple.
    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor }
    }
}
