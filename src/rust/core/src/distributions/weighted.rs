//! The law of a weighted sum of two chi-squares, over an estimated variance.

use super::fisher;
use crate::numeric::quadrature::{breakpoints, integrate};
use std::f64::consts::FRAC_PI_2;

/// `P(a χ²ₘ + b χ²ₙ > χ²_df / df)` for `a >= b`, with all three independent; an infinite `df` makes
/// the right side one. It is an F tail, averaged over the angle between the two normal vectors. The
/// integrand is positive, so the far tail keeps its relative accuracy.
pub fn weighted_tail((a, m): (f64, f64), (b, n): (f64, f64), df: f64) -> f64 {
    let k = m + n;
    let log_beta = libm::lgamma(0.5 * m) + libm::lgamma(0.5 * n) - libm::lgamma(0.5 * k);
    let constant = 2.0 * (-log_beta).exp();
    let integrand = |angle: f64| {
        let (sine, cosine) = angle.sin_cos();
        let density = constant * sine.powi(m as i32 - 1) * cosine.powi(n as i32 - 1);
        if density == 0.0 {
            return 0.0;
        }
        density * fisher((k * (a * sine * sine + b * cosine * cosine)).recip(), k, df).upper
    };
    // The density falls off at 1/√k, and the tail rises at about 1/√(a k).
    let first = (a.max(1.0) * k).sqrt().recip().max(1e-9);
    let scales = std::iter::successors(Some(0.5 * first), |s| (*s < 0.5).then_some(3.0 * s));
    integrate(integrand, &breakpoints(0.0, FRAC_PI_2, scales), 1e-8).min(1.0)
}
