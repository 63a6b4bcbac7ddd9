//! The worst-case bias of 2SLS and size of its Wald test, as functions of the concentration, and
//! the Stock-Yogo critical values that follow from them.

use super::distortion_simulated as simulated;
use crate::distributions::{
    chi_square, chi_square_critical, kummer, noncentral_chi_square_critical, normal_density,
    normal_tail,
};
use crate::numeric::quadrature::{breakpoints, integrate_kinked};
use crate::numeric::random::Estimate;
use crate::numeric::roots::{decreasing_root, quadratic_roots, try_decreasing_root};
use crate::{Result, Runtime};
use std::f64::consts::TAU;

/// Pairs of draws for an interval's end: enough for a standard error under 0.002 at any rate.
const PAIRS: usize = 64_000;
/// For a critical value, which magnifies the error of a rate near the nominal one.
const CRITICAL_PAIRS: usize = 160_000;
/// The bias has far less variance than a rate, and gets this share of the draws.
const BIAS_SHARE: usize = 8;
/// A first search for a critical value uses this share of them.
const PILOT_SHARE: usize = 40;
/// The logarithm of the concentration is then interpolated between points this far on each side.
const STRADDLE: f64 = 0.08;

/// What weak instruments distort.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// The bias relative to OLS; NaN without an overidentifying instrument, as 2SLS then has no mean.
    Bias,
    /// The rejection rate of a Wald test.
    Size,
}

/// A design of `instruments` and `regressors`, with `instruments >= regressors`.
#[derive(Clone, Copy)]
pub struct Curves {
    pub instruments: usize,
    pub regressors: usize,
}

/// The chance that the Wald test rejects given `z`, with `q` chi-square on `k - 1` degrees of
/// freedom. With `p = λ(λ + z)` and `d = q + z(λ + z)`, it rejects when `d²(d + p) > c p²`; then
/// `u = p/d` solves `u³ = s(u + 1)` with `s = p/c` at the boundary.
fn rejection_given(z: f64, lambda: f64, k: f64, c: f64) -> f64 {
    let (p, offset) = (lambda * (lambda + z), z * (lambda + z));
    let s = p / c;
    let (size, shape) = (2.0 * (s.abs() / 3.0).sqrt(), 1.5 * (3.0 / s.abs()).sqrt());
    let beyond = |u: f64| chi_square(p / u - offset, k - 1.0).upper;
    if s == 0.0 {
        1.0
    } else if s < 0.0 {
        beyond(-size * (shape.asinh() / 3.0).sinh())
    } else if shape >= 1.0 {
        beyond(size * (shape.acosh() / 3.0).cosh())
    } else {
        let (positive, far) =
            [0.0, TAU].map(|turn| size * ((shape.acos() + turn) / 3.0).cos()).into();
        beyond(positive) + beyond(s / (positive * far)) - beyond(far)
    }
}

/// The rejection rate for one regressor at the worst correlation, by quadrature over `z`.
pub(super) fn exact_size(lambda: f64, k: f64, c: f64) -> f64 {
    let mut points = vec![-lambda, 6.75 * c / lambda - lambda, -5.0, 0.0, 5.0];
    for sign in [1.0, -1.0] {
        let Some((low, high)) = quadratic_roots(1.0, lambda, sign * c.sqrt() * lambda) else {
            continue;
        };
        points.extend([low, high]);
        // With strong instruments the chance switches in a layer about k/λ wide below this kink.
        let layers = std::iter::successors(Some(k / lambda), |width| Some(6.0 * width));
        points.extend(
            layers.take_while(|&width| width < 2.0 && k > 1.0).take(4).map(|width| high - width),
        );
    }
    let integrand = |z: f64| normal_density(z) * rejection_given(z, lambda, k, c);
    integrate_kinked(integrand, &breakpoints(-9.0, 9.0, points), 1e-7).min(1.0)
}

/// With one instrument, the median of 2SLS less the truth, over the bias of OLS. This is its limit at
/// low endogeneity, where it is greatest. It holds for any covariance.
pub fn median_bias(concentration: f64) -> f64 {
    let lambda = concentration.sqrt();
    normal_density(lambda) / (lambda * (0.5 - normal_tail(lambda)) + normal_density(lambda))
}

/// The noncentrality `k μ²` from which a 5% Wald test on one regressor rejects at most `rate`.
pub fn noncentrality_for_size(k: f64, rate: f64) -> f64 {
    let critical = chi_square_critical(0.05, 1.0);
    let excess = |noncentrality: f64| (exact_size(noncentrality.sqrt(), k, critical) / rate).ln();
    decreasing_root(excess, 0.16 * k * k / (rate - 0.05), 1e-3)
}

impl Curves {
    fn simulated(
        &self,
        measure: Measure,
        concentrations: &[f64],
        alpha: f64,
        pairs: usize,
        runtime: &Runtime,
    ) -> Result<Vec<Estimate>> {
        let Self { instruments: k, regressors: m } = *self;
        let lambdas: Vec<f64> =
            concentrations.iter().map(|mu2| (k as f64 * mu2).sqrt().max(1e-100)).collect();
        let exact = |f: &dyn Fn(f64) -> f64| {
            lambdas.iter().map(|&lambda| Estimate::exact(f(lambda))).collect()
        };
        let mut found: Vec<Estimate> = match (measure, m) {
            (Measure::Bias, _) if k <= m => return Ok(exact(&|_| f64::NAN)),
            (Measure::Bias, 1) => exact(&|lambda| kummer(0.5 * k as f64, 0.5 * lambda * lambda)),
            (Measure::Bias, _) => simulated::bias(k, m, &lambdas, pairs / BIAS_SHARE, runtime)?,
            (Measure::Size, 1) => {
                let critical = chi_square_critical(alpha, 1.0);
                exact(&|lambda| {
                    if lambda > 1e-100 { exact_size(lambda, k as f64, critical) } else { 1.0 }
                })
            }
            (Measure::Size, _) => simulated::size(k, m, &lambdas, alpha, pairs, runtime)?,
        };
        found
            .iter_mut()
            .zip(concentrations)
            .filter(|e| *e.1 == 0.0)
            .for_each(|e| *e.0 = Estimate::exact(1.0));
        Ok(found)
    }

    /// The measure at each concentration. `alpha` is the Wald test's nominal size.
    pub fn at(
        &self,
        measure: Measure,
        concentrations: &[f64],
        alpha: f64,
        runtime: &Runtime,
    ) -> Result<Vec<Estimate>> {
        self.simulated(measure, concentrations, alpha, PAIRS, runtime)
    }

    /// Stock and Yogo's critical values of Cragg-Donald's F. A threshold for size exceeds `alpha`.
    pub fn criticals(
        &self,
        measure: Measure,
        thresholds: &[f64],
        alpha: f64,
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let (k, exact) = (self.instruments as f64, self.regressors == 1);
        if measure == Measure::Bias && self.instruments <= self.regressors {
            return Ok(vec![f64::NAN; thresholds.len()]);
        }
        let floor = if measure == Measure::Bias { 0.0 } else { alpha };
        let excess = |found: &Estimate, threshold: f64| {
            ((found.value - floor).max(1e-12 * threshold) / (threshold - floor)).ln()
        };
        let search = |threshold: f64, pairs: usize, tolerance: f64, runtime: &Runtime| {
            let guess = match measure {
                Measure::Bias => 0.7 * (1.0 - threshold) / threshold,
                Measure::Size => 0.12 * k / (threshold - alpha),
            };
            let at = |mu2: f64| {
                Ok(excess(&self.simulated(measure, &[mu2], alpha, pairs, runtime)?[0], threshold))
            };
            try_decreasing_root(at, guess, tolerance)
        };
        let mut found = runtime.map_part(thresholds.len(), |i| {
            search(
                thresholds[i],
                CRITICAL_PAIRS / PILOT_SHARE,
                if exact { 1e-9 } else { 0.04 },
                &Runtime::serial(),
            )
        })?;
        if !exact {
            let sides = |mu2: &f64| [-STRADDLE, STRADDLE].map(|side| mu2.min(1e100) * side.exp());
            let both = self.simulated(
                measure,
                &found.iter().flat_map(sides).collect::<Vec<_>>(),
                alpha,
                CRITICAL_PAIRS,
                runtime,
            )?;
            for ((mu2, both), &threshold) in
                found.iter_mut().zip(both.chunks_exact(2)).zip(thresholds)
            {
                let (low, high) = (excess(&both[0], threshold), excess(&both[1], threshold));
                let shift = STRADDLE * (low + high) / (low - high);
                let near = shift.abs() < 3.0 * STRADDLE;
                *mu2 = if near {
                    *mu2 * shift.exp()
                } else {
                    search(threshold, CRITICAL_PAIRS, 1e-3, runtime)?
                };
            }
        }
        let critical = |mu2: f64| {
            if mu2.is_finite() {
                noncentral_chi_square_critical(alpha, k, k * mu2) / k
            } else {
                mu2
            }
        };
        Ok(found.into_iter().map(critical).collect())
    }
}
