//! The least Wald statistic over a box of null values, by an active set.

use crate::numeric::triangular::Whitener;
use crate::{Error, Matrix, Result, Vector};

/// The least `(g - γ)' S⁻¹ (g - γ)` with each `|γⱼ|` at most `radiusⱼ`, and `S⁻¹ (g - γ)` there.
///
/// With some `γⱼ` held at a bound and the rest free, it is the statistic of those held alone.
pub fn least_wald(g: &Vector, covariance: &Matrix, radius: &Vector) -> Result<(f64, Vector)> {
    let k = g.len();
    let mut gamma = g.zip_map(radius, |g, r| g.clamp(-r, r));
    let mut is_held: Vec<bool> = (0..k).map(|j| g[j].abs() >= radius[j]).collect();
    for _ in 0..50 + 20 * k {
        let held: Vec<usize> = (0..k).filter(|&j| is_held[j]).collect();
        let whitener = Whitener::dropping(covariance.select_rows(&held).select_columns(&held), 0.0);
        if whitener.least_pivot == 0.0 {
            return Err(Error::SingularCovariance);
        }
        let (standard, mut dual) = (whitener.whiten((g - &gamma).select_rows(&held)), 0.0 * g);
        if !held.is_empty() {
            held.iter().zip(&whitener.finish_solve(&standard)).for_each(|(&j, &u)| dual[j] = u);
        }
        // The free values go towards their best, until one meets a bound.
        let best = g - covariance * &dual;
        let reach = |j: usize| (radius[j].copysign(best[j]) - gamma[j]) / (best[j] - gamma[j]);
        let outside = (0..k).filter(|&j| !is_held[j] && best[j].abs() > radius[j]);
        let blocked = outside.map(|j| (reach(j), j)).min_by(|a, b| a.0.total_cmp(&b.0));
        let step = blocked.map_or(1.0, |first| first.0);
        (0..k).filter(|&j| !is_held[j]).for_each(|j| gamma[j] += step * (best[j] - gamma[j]));
        if let Some((_, j)) = blocked {
            (gamma[j], is_held[j]) = (radius[j].copysign(best[j]), true);
            continue;
        }
        // A held value is let go if moving it inwards would help.
        let pull = |j: usize| -dual[j] * gamma[j].signum() * covariance[(j, j)].sqrt();
        let pulled = held.iter().filter(|&&j| radius[j] > 0.0).map(|&j| (pull(j), j));
        match pulled.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((force, j)) if force > 1e-9 * standard.norm() => is_held[j] = false,
            _ => return Ok((standard.norm_squared(), dual)),
        }
    }
    Err(Error::NoConvergence("the least direct effects"))
}
