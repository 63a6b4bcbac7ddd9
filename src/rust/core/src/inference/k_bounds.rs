//! Bekker and Kleibergen's finite-sample bounds on the law of K/m with Gaussian errors.

use crate::distributions::{Tails, beta_kernel, fisher, fisher_critical, upper_quantile};
use crate::numeric::linalg::orthonormalise;
use crate::numeric::quadrature::{breakpoints, integrate};
use crate::numeric::random::{Estimate, in_batches};
use crate::{Result, Runtime};

/// `k` instruments, `m <= k` regressors and `residual_df` rows beyond the instruments.
#[derive(Clone, Copy)]
pub struct KBounds {
    pub k: f64,
    pub m: f64,
    pub residual_df: f64,
}

impl KBounds {
    /// The tail at `x` with irrelevant instruments: the upper bound.
    ///
    /// There `K = d A (1 + A) T / (1 + (1 + A) T)` with `A = χ²_k / χ²_d` and `T = χ²_m / χ²_{k-m}`
    /// independent. The tail of `T` is integrated over `ln A`, from where `d A` exceeds K.
    pub fn upper_tail(&self, x: f64) -> f64 {
        let Self { k, m, residual_df: d } = *self;
        if k == m || x <= 0.0 || x == f64::INFINITY {
            return fisher(x, m, d).upper;
        }
        // With ln A = ln(K/d) + s², the integrand is smooth at its lower limit.
        let least = m * x / d;
        let integrand = |s: f64| {
            let growth = (s * s).exp_m1();
            let a = least * (1.0 + growth);
            let density = beta_kernel(0.5 * k, 0.5 * d, a / (1.0 + a), 1.0 / (1.0 + a));
            if density > 0.0 {
                2.0 * s * density * fisher((k - m) / (m * (1.0 + a) * growth), m, k - m).upper
            } else {
                0.0
            }
        };
        let (mode, spread) = ((k / d / least).ln(), (2.0 / k + 2.0 / d).sqrt());
        let around = [-9.0, -4.0, -1.5, 1.5, 4.0, 9.0, 25.0].map(|z| mode + z * spread);
        let near = [0.01, 0.1, 1.0, 9.0].map(|z| z * spread);
        let end = mode.max(0.0) + 60.0 * spread;
        let points: Vec<f64> = breakpoints(0.0, end, around.into_iter().chain(near))
            .iter()
            .map(|t| t.sqrt())
            .collect();
        integrate(integrand, &points, 1e-7).min(1.0)
    }

    /// The critical value with perfect instruments: the lower bound.
    pub fn lower_critical(&self, alpha: f64) -> f64 {
        fisher_critical(alpha, self.m, self.residual_df)
    }

    /// The paper's approximation of the upper critical value: the lower over `1 - k/n`.
    pub fn approximate_critical(&self, alpha: f64) -> f64 {
        self.lower_critical(alpha) * (1.0 + self.k / self.residual_df)
    }

    /// The exact upper critical value.
    pub fn upper_critical(&self, alpha: f64) -> f64 {
        if self.k == self.m {
            return self.lower_critical(alpha);
        }
        upper_quantile(
            |x| Tails::from_upper(self.upper_tail(x)),
            alpha,
            0.95 * self.approximate_critical(alpha),
        )
    }

    /// Sorted draws from the upper bound, by the paper's equations 11 and 12 at `Π = 0`. The
    /// residual moments are drawn from their own laws, so the cost does not depend on `n`.
    pub fn simulate(&self, draws: usize, seed: u64, runtime: &Runtime) -> Result<Vec<f64>> {
        let (k, m) = (self.k as usize, self.m as usize);
        crate::memory::require(draws, 2)?;
        let batch = (200_000 / (k * m)).clamp(1, 2000);
        let batches = in_batches(runtime, seed, draws, batch, |stream, count| {
            let draw = |_| {
                let (epsilon, squares) =
                    (stream.normal_vector(k), stream.chi_square(self.residual_df));
                let slopes = stream.normal_vector(m) / squares.sqrt();
                let x = stream.normal_matrix(k, m) - &epsilon * slopes.transpose();
                let explained = orthonormalise(&x, |_| 0.0).q.tr_mul(&epsilon).norm_squared();
                explained * self.residual_df / (squares * self.m)
            };
            Ok((0..count).map(draw).collect::<Vec<f64>>())
        })?;
        let mut all = batches.concat();
        all.sort_unstable_by(f64::total_cmp);
        Ok(all)
    }
}

/// The point with `alpha` above it among sorted draws. Its error comes from the order statistics
/// two binomial standard deviations to either side.
pub fn sample_critical(sorted: &[f64], alpha: f64) -> Estimate {
    let n = sorted.len() as f64;
    let at = |rank: f64| sorted[(rank.ceil() as usize).clamp(1, sorted.len()) - 1];
    let (rank, spread) = (n * (1.0 - alpha), 2.0 * (n * alpha * (1.0 - alpha)).sqrt());
    Estimate { value: at(rank), error: 0.25 * (at(rank + spread) - at(rank - spread)) }
}

/// The share of sorted draws above `x`.
pub fn sample_tail(sorted: &[f64], x: f64) -> Estimate {
    Estimate::share(sorted.len() - sorted.partition_point(|&draw| draw <= x), sorted.len())
}
