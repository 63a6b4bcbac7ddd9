//! The noncentral chi-square law and its inverse moment, at any noncentrality.

use super::central::{Tails, chi_square, normal_tail, poisson_mass, upper_quantile};
use crate::numeric::quadrature::{breakpoints, integrate};

/// The counts that hold all but 1e-20 of a Poisson law, each with its probability.
fn poisson_terms(mean: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
    let spread = 9.5 * mean.sqrt();
    let (first, last) = ((mean - spread).floor().max(0.0), mean + spread + 25.0);
    std::iter::successors(Some((first, poisson_mass(first, mean))), move |&(j, mass)| {
        (j < last).then(|| (j + 1.0, mass * mean / (j + 1.0)))
    })
}

/// The tails of the noncentral chi law: the norm of `df` normals whose mean has norm `lambda`.
pub fn noncentral_chi(u: f64, df: f64, lambda: f64) -> Tails {
    if u <= 0.0 {
        Tails::from_lower(0.0)
    } else if df == 1.0 {
        folded_normal(u, lambda)
    } else if lambda * lambda > f64::max(2e4, 2.0 * df) {
        by_quadrature(u, df, lambda)
    } else {
        poisson_mixture(0.5 * u * u, 0.5 * df, 0.5 * lambda * lambda)
    }
}

fn folded_normal(u: f64, lambda: f64) -> Tails {
    let beyond = normal_tail(u + lambda);
    Tails { lower: normal_tail(lambda - u) - beyond, upper: normal_tail(u - lambda) + beyond }
}

/// A Poisson mixture of gamma laws. Successive gamma tails differ by a Poisson mass, and both
/// sums are arranged to add positive terms only.
fn poisson_mixture(x: f64, shape: f64, mean: f64) -> Tails {
    let mut terms = poisson_terms(mean).peekable();
    let mut a = shape + terms.peek().map_or(0.0, |term| term.0);
    let (mut above, mut step) = (chi_square(2.0 * x, 2.0 * a).upper, poisson_mass(a, x));
    let (mut lower, mut upper, mut total) = (0.0, 0.0, 0.0);
    for (_, weight) in terms {
        total += weight;
        lower += total * step;
        upper += weight * above;
        above += step;
        a += 1.0;
        step *= x / a;
    }
    Tails { lower: lower / total + chi_square(2.0 * x, 2.0 * a).lower, upper: upper / total }
}

/// Integrates the folded normal along the mean over the norm `s` of the other coordinates.
fn by_quadrature(u: f64, df: f64, lambda: f64) -> Tails {
    let rest = df - 1.0;
    let centre = rest.sqrt();
    let points = breakpoints(
        (centre - 9.0).max(0.0),
        centre + 9.0,
        [-4.0, -2.0, 0.0, 2.0, 4.0].map(|z| centre + z),
    );
    let tail = |sign: f64| {
        let integrand = |s: f64| {
            // sqrt(u² - s²) - lambda, without cancellation.
            let along = ((u - s) * (u + s)).max(0.0).sqrt();
            let z = (u - lambda) - s * s / (along + u);
            poisson_mass(0.5 * rest, 0.5 * s * s) * rest / s * normal_tail(sign * z)
        };
        integrate(integrand, &points, 1e-9)
    };
    if u * u > lambda * lambda + df {
        Tails::from_upper(tail(1.0))
    } else {
        Tails::from_lower(tail(-1.0))
    }
}

/// The noncentral chi-square point with probability `alpha` above it.
pub fn noncentral_chi_square_critical(alpha: f64, df: f64, noncentrality: f64) -> f64 {
    let tails = |x: f64| noncentral_chi(x.sqrt(), df, noncentrality.sqrt());
    upper_quantile(tails, alpha, df + noncentrality)
}

/// Kummer's `₁F₁(1; b; -x)` for `b >= 1`, which is the mean of `(b - 1)/(b - 1 + J)` over
/// Poisson `J` with mean `x`.
pub fn kummer(b: f64, x: f64) -> f64 {
    let c = b - 1.0;
    if c == 0.0 {
        (-x).exp()
    } else if x > 1e5 {
        // Taylor's series about the mean; the first term left out is 25/x³ of the whole.
        let mean = c + x;
        c / mean * (1.0 + x / mean.powi(2) - x / mean.powi(3) + (3.0 * x * x + x) / mean.powi(4))
    } else {
        poisson_terms(x).map(|(j, weight)| weight * c / (c + j)).sum()
    }
}
