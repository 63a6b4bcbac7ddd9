//! The normal, chi-square and F laws.
//!
//! statrs's F functions lose accuracy at large degrees of freedom and its normal tail has ten
//! digits, so the incomplete beta function is computed here and quantiles invert the tails.

use crate::numeric::roots::decreasing_root;
use statrs::function::{erf::erfc_inv, gamma};
use std::f64::consts::{FRAC_2_SQRT_PI, SQRT_2, TAU};

/// The probabilities below and above a point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    pub lower: f64,
    pub upper: f64,
}

impl Tails {
    /// From the probability below.
    pub fn from_lower(lower: f64) -> Self {
        Self { lower, upper: 1.0 - lower }
    }

    /// From the probability above.
    pub fn from_upper(upper: f64) -> Self {
        Self { lower: 1.0 - upper, upper }
    }
}

/// The point of a positive law with probability `alpha` above it. It solves on the log of the
/// smaller tail, which is nearly linear.
pub fn upper_quantile(tails: impl Fn(f64) -> Tails, alpha: f64, guess: f64) -> f64 {
    let excess = |x: f64| {
        if alpha <= 0.5 {
            (tails(x).upper.max(1e-310) / alpha).ln()
        } else {
            -(tails(x).lower.max(1e-310) / (1.0 - alpha)).ln()
        }
    };
    decreasing_root(excess, guess, 1e-14)
}

/// The standard normal density.
pub fn normal_density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// `P(Z > z)`.
pub fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

/// The normal point with probability `alpha` above it.
pub fn normal_critical(alpha: f64) -> f64 {
    let z = SQRT_2 * erfc_inv(2.0 * alpha);
    z + (normal_tail(z) - alpha) / normal_density(z)
}

/// The chi-square tail at `2 h` as a finite sum, several times faster than the general function.
fn whole_df_tail(h: f64, df: u32) -> f64 {
    let (first, mut term, start) = match df % 2 {
        0 => (0.0, (-h).exp(), 1.0),
        _ => (libm::erfc(h.sqrt()), (-h).exp() * h.sqrt() * FRAC_2_SQRT_PI, 1.5),
    };
    (0..df / 2).fold(first, |sum, j| {
        let next = term * h / (start + f64::from(j));
        sum + std::mem::replace(&mut term, next)
    })
}

/// The tails of chi-square; with no degrees of freedom it is zero.
pub fn chi_square(x: f64, df: f64) -> Tails {
    if x <= 0.0 {
        Tails::from_lower(0.0)
    } else if x == f64::INFINITY || df <= 0.0 {
        Tails::from_upper(0.0)
    } else if df == 1.0 {
        let root = (0.5 * x).sqrt();
        if x < 1.0 {
            Tails::from_lower(libm::erf(root))
        } else {
            Tails::from_upper(libm::erfc(root))
        }
    } else if x > (0.5 * df).max(df - 4.5 * df.sqrt())
        && df <= 300.0
        && df.fract() == 0.0
        && x < 1400.0
    {
        Tails::from_upper(whole_df_tail(0.5 * x, df as u32))
    } else if x <= df {
        Tails::from_lower(gamma::checked_gamma_lr(0.5 * df, 0.5 * x).unwrap_or(f64::NAN))
    } else {
        Tails::from_upper(gamma::checked_gamma_ur(0.5 * df, 0.5 * x).unwrap_or(f64::NAN))
    }
}

/// The chi-square point with probability `alpha` above it.
pub fn chi_square_critical(alpha: f64, df: f64) -> f64 {
    upper_quantile(|x| chi_square(x, df), alpha, df)
}

/// What Stirling's formula leaves out of `ln Γ(a)`.
fn stirling_remainder(a: f64) -> f64 {
    if a < 15.0 {
        return libm::lgamma(a) - ((a - 0.5) * a.ln() - a + 0.5 * TAU.ln());
    }
    let s = 1.0 / (a * a);
    (1.0 / 12.0 - s * (1.0 / 360.0 - s * (1.0 / 1260.0 - s * (1.0 / 1680.0 - s / 1188.0)))) / a
}

/// `ln(ratio) - excess` for `ratio = 1 + excess`, each known to full accuracy.
fn log_less_linear(ratio: f64, excess: f64) -> f64 {
    if excess.abs() > 0.1 {
        return ratio.ln() - excess;
    }
    let u = excess / (2.0 + excess);
    let odd_terms = (1..8).rfold(0.0, |sum, j| (sum + 1.0 / f64::from(2 * j + 1)) * u * u);
    u * (2.0 * odd_terms - excess)
}

/// `x^a e^-x / Γ(a + 1)`: a Poisson probability, for any real count.
pub fn poisson_mass(a: f64, x: f64) -> f64 {
    if a == 0.0 {
        return (-x).exp();
    }
    (a * log_less_linear(x / a, (x - a) / a) - stirling_remainder(a)).exp() / (TAU * a).sqrt()
}

/// `x^a y^b / B(a, b)` for `y = 1 - x`: the density of the logit of a beta variable.
pub fn beta_kernel(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let (n, gap) = (a + b, a * y - b * x);
    let exponent =
        a * log_less_linear(n * x / a, -gap / a) + b * log_less_linear(n * y / b, gap / b);
    let remainder = stirling_remainder(n) - stirling_remainder(a) - stirling_remainder(b);
    (a * b / (TAU * n)).sqrt() * (exponent + remainder).exp()
}

/// The incomplete beta ratio for `x` below the mean, by DiDonato and Morris's (1992) continued
/// fraction, which takes `y = 1 - x` as given and so does not cancel when `a` is huge.
fn beta_below_mean(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let kernel = beta_kernel(a, b, x, y);
    if kernel == 0.0 {
        return 0.0;
    }
    let gap = a * y - b * x + 1.0;
    let mut fraction = a * gap / (a + 1.0);
    let (mut c, mut d) = (fraction, 0.0);
    for m in (1..1_000_000).map(f64::from) {
        let (span, pull) = (a + 2.0 * m - 1.0, m * (b - m) * x);
        let numerator = (a + m - 1.0) * (a + b + m - 1.0) * pull * x / (span * span);
        let denominator = m + pull / span + (a + m) * (gap + m * (1.0 + y)) / (span + 2.0);
        d = (denominator + numerator * d).recip();
        c = denominator + numerator / c;
        fraction *= c * d;
        if (c * d - 1.0).abs() < 1e-15 {
            break;
        }
    }
    kernel / fraction
}

/// The tails of `F(df1, df2)`; an infinite `df2` gives chi-square over `df1`.
pub fn fisher(f: f64, df1: f64, df2: f64) -> Tails {
    let scaled = df1 * f;
    if df2 == f64::INFINITY || scaled <= 0.0 || !scaled.is_finite() {
        return chi_square(scaled, df1);
    }
    let (x, y) = (scaled / (scaled + df2), df2 / (scaled + df2));
    if f <= 1.0 {
        Tails::from_lower(beta_below_mean(0.5 * df1, 0.5 * df2, x, y))
    } else {
        Tails::from_upper(beta_below_mean(0.5 * df2, 0.5 * df1, y, x))
    }
}

/// The `F(df1, df2)` point with probability `alpha` above it.
pub fn fisher_critical(alpha: f64, df1: f64, df2: f64) -> f64 {
    upper_quantile(|f| fisher(f, df1, df2), alpha, 1.0 + 2.0 / df1.sqrt())
}
