//! The tF critical value at the 5% level (Lee, McCrary, Moreira and Porter 2022), computed from
//! the property that defines it.
//!
//! At the worst correlation `t = f (f - f₀) / f₀`, with `f` normal about `f₀`. The test accepts on
//! an interval `[-low, high]` of `f`, which must have probability 0.95 for every `f₀`. The critical
//! value depends on `f²` alone, so the `high` of one `f₀` is the `low` of a larger one. That chain
//! is followed from `f₀` near zero, where the paper's expansion holds.

use crate::distributions::{normal_critical, normal_tail};
use crate::numeric::roots::root;

const ALPHA: f64 = 0.05;
const LINKS: usize = 79;

/// `c(F) ≈ q³/(F - q) - offset` as `F` falls to the chi-square critical value `q`.
fn offset(q: f64) -> f64 {
    3.0 * q - q * q / 2.0 + q.powi(3) / 6.0
}

/// How far above `f0` the accepted interval ends.
fn reach(f0: f64, low: f64) -> f64 {
    normal_critical(ALPHA - normal_tail(low + f0))
}

/// The last `1/f₀` of the chain that starts at this one, and its `low`. Each link takes `2/low`
/// from `1/f₀`. A chain that passes infinity ends below zero, by the links that were left.
fn follow(mut inverse: f64, z: f64) -> (f64, f64) {
    let q = z * z;
    let expanded =
        |low: f64, _| (q + q.powi(3) / ((low * (low * inverse + 1.0)).powi(2) + offset(q))).sqrt();
    let mut low = (0..4).fold(z, expanded);
    for left in (0..LINKS).rev() {
        low = inverse.recip() + reach(inverse.recip(), low);
        inverse -= 2.0 / low;
        if inverse <= 0.0 {
            return (inverse - left as f64, f64::INFINITY);
        }
    }
    (inverse, low)
}

/// The critical value of `|t|` given the first-stage F: infinite up to 3.84, and 1.96 from 104.7.
pub fn critical_value(f: f64) -> f64 {
    let z = normal_critical(0.5 * ALPHA);
    let (q, y) = (z * z, f.sqrt());
    if f <= q {
        return f64::INFINITY;
    } else if f < q + 1e-3 {
        return (q.powi(3) / (f - q) - offset(q)).sqrt();
    } else if f > 110.0 {
        return z;
    }
    // The upper tail holds between half of the 5% and all of it.
    let (largest, least) = (y - normal_critical(ALPHA) + 0.01, (y - z - 0.01).max(1e-3));
    let excess = |start: f64| {
        let (inverse, low) = follow(start, z);
        inverse * (y - reach(inverse.abs().recip(), low)) - 1.0
    };
    // Every `low` is above `z`, and all but the last few are close to it.
    let taken = 2.0 * LINKS as f64 / z;
    let start = root(excess, largest.recip() + 0.95 * taken, least.recip() + taken, 1e-12);
    (y * (y * follow(start, z).0 - 1.0)).max(z)
}
