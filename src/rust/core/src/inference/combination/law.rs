//! The law of `(1 + a) χ²₁ + a χ²ₖ₋₁`.

use crate::distributions::{
    chi_square, chi_square_critical, fisher, normal_density, weighted_tail,
};
use crate::numeric::quadrature::{breakpoints, integrate};
use crate::numeric::roots::{decreasing_root, root};
use std::f64::consts::FRAC_PI_2;

/// The loss of coverage that defines the weight, and so the least distortion cutoff.
pub const LEAST_DISTORTION: f64 = 0.05;
/// Beyond this weight the test is hardly sharper than AR.
const MOST_WEIGHT: f64 = 4.0;

/// The law for `k` instruments and a weight `a`.
#[derive(Clone, Copy)]
pub struct Law {
    pub instruments: usize,
    pub weight: f64,
    /// Of an estimated iid covariance; infinite if the covariance is taken as known.
    pub df: f64,
}

impl Law {
    /// With the weight at which the chi-square critical value costs [`LEAST_DISTORTION`].
    pub fn new(instruments: usize, alpha: f64) -> Self {
        let usual = chi_square_critical(alpha, 1.0);
        let law = |weight| Self { instruments, weight, df: f64::INFINITY };
        let short = |weight| alpha + LEAST_DISTORTION - law(weight).tail(usual);
        law(decreasing_root(short, 1.0 / instruments as f64, 1e-11))
    }

    /// The same with the weight raised, to four at most, until an AR of `reach` rejects.
    pub fn reaching(self, reach: f64, alpha: f64) -> Self {
        let excess = |weight: f64| Self { weight, ..self }.tail(weight * reach) - alpha;
        if reach.is_infinite() || self.weight >= MOST_WEIGHT || excess(self.weight) <= 0.0 {
            return self;
        }
        Self { weight: root(excess, self.weight, MOST_WEIGHT, 1e-10), ..self }
    }

    /// The chance of exceeding `x`.
    pub fn tail(&self, x: f64) -> f64 {
        let (reach, spare) = ((x / (1.0 + self.weight)).sqrt(), self.instruments as f64 - 1.0);
        let first = fisher(reach * reach, 1.0, self.df).upper;
        if spare == 0.0 || x <= 0.0 {
            return first;
        } else if self.df.is_finite() {
            // K is inflated as in Bekker and Kleibergen's upper bound.
            let along = 1.0 + spare / self.df + self.weight;
            return weighted_tail((along / x, 1.0), (self.weight / x, spare), self.df);
        }
        let rest = |angle: f64| {
            let (sine, cosine) = angle.sin_cos();
            let beyond = chi_square(x * cosine * cosine / self.weight, spare).upper;
            2.0 * reach * cosine * normal_density(reach * sine) * beyond
        };
        let middle = (self.weight * spare / x).sqrt().min(1.0).acos();
        (first + integrate(rest, &breakpoints(0.0, FRAC_PI_2, [middle]), 1e-10)).min(1.0)
    }

    /// The value that is exceeded with chance `alpha`.
    pub fn critical(&self, alpha: f64) -> f64 {
        let guess = 1.3 * chi_square_critical(alpha, 1.0);
        decreasing_root(|x| (self.tail(x).max(1e-300) / alpha).ln(), guess, 1e-11)
    }
}
