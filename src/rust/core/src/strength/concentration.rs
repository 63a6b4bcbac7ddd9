//! Confidence intervals for the concentration parameter, per instrument (Ganics, Inoue and Rossi).

use super::effective_f::first_stage_covariance;
use crate::Result;
use crate::distributions::{chi_square, chi_square_critical, noncentral_chi};
use crate::model::moments::Moments;
use crate::numeric::linalg::{eigen, unit};
use crate::numeric::roots::{decreasing_root, root};

/// Kent and Hainsworth's symmetric-range interval, from the first-stage F of one regressor.
pub fn symmetric_range(f: f64, k: f64, alpha: f64) -> (f64, f64) {
    let y = (k * f).sqrt();
    let excess = |lambda: f64, from: f64, to: f64| {
        let missed = noncentral_chi(from, k, lambda).lower + noncentral_chi(to, k, lambda).upper;
        (missed.max(1e-300) / alpha).ln()
    };
    // The norm is within this distance of the noncentrality except with probability `alpha`.
    let radius = chi_square_critical(alpha, k).sqrt();
    let below = if chi_square(k * f, k).upper >= alpha {
        y
    } else {
        root(|b| excess(y - b, y - 2.0 * b, y), 0.0, y.min(1.01 * radius), 1e-12)
    };
    let above = root(|b| excess(y + b, y, y + 2.0 * b), 0.0, 1.01 * radius, 1e-12);
    ((y - below).powi(2) / k, (y + above).powi(2) / k)
}

/// The range of the smallest eigenvalue over the Wald ball, for `m` regressors. `singular_values`
/// are increasing; with the smallest alone the upper end is conservative.
pub fn projected_ball(singular_values: &[f64], k: f64, m: f64, alpha: f64) -> (f64, f64) {
    let (least, radius) = (singular_values[0], chi_square_critical(alpha, k * m).sqrt());
    let cost = |t: f64| singular_values.iter().map(|s| (t - s).max(0.0).powi(2)).sum::<f64>();
    let upper = root(|t| cost(t) - radius * radius, least, least + radius, 0.0);
    ((least - radius).max(0.0).powi(2) / k, upper * upper / k)
}

/// The least and greatest `‖π‖² / tr Σ` where the Wald statistic is at most its own `critical`. Each
/// is a trust-region problem: with variances `s`, coordinate `i` moves by a multiple of
/// `sᵢ πᵢ / (ν ± sᵢ)`, and `ν` makes the move reach the surface.
pub fn projected_ellipsoid(moments: &Moments, critical: [f64; 2]) -> Result<(f64, f64)> {
    let covariance = first_stage_covariance(moments);
    let trace = covariance.trace();
    moments.regular_whitener(&unit(2, 1))?;
    let (variances, vectors) = eigen(covariance / trace);
    let pi = vectors.tr_mul(&moments.mean.column(1)) / trace.sqrt();
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        variances.iter().zip(&pi).map(|(&s, p)| term(s, p * p)).sum::<f64>()
    };

    let lower = if sum(&|s, p2| p2 / s) <= critical[0] {
        0.0
    } else {
        let nu =
            decreasing_root(|nu| sum(&|s, p2| s * p2 / (nu + s).powi(2)) - critical[0], 1.0, 1e-14);
        sum(&|s, p2| p2 * (nu / (nu + s)).powi(2))
    };
    let critical = critical[1];
    if critical.is_infinite() {
        return Ok((lower, critical));
    }
    // The dual value at `ν = largest + gap` also covers a first stage orthogonal to the longest axis.
    let largest = variances.max();
    let moved = |gap: f64| sum(&|s, p2| s * p2 / (gap + (largest - s)).powi(2)) - critical;
    let gap = if moved(1e-14) > 0.0 { decreasing_root(moved, 1.0, 1e-14) } else { 1e-14 };
    Ok((lower, (largest + gap) * (critical + sum(&|s, p2| p2 / (gap + (largest - s))))))
}
