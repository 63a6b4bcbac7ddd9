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
const CHAIN: usize = 80;

/// `c(F) ≈ q³/(F - q) - offset` as `F` falls to the chi-square critical value `q`.
fn offset(q: f64) -> f64 {
    3.0 * q - q * q / 2.0 + q.powi(3) / 6.0
}

fn high_given(f0: f64, low: f64) -> f64 {
    f0 + normal_critical(ALPHA - normal_tail(low + f0))
}

/// The upper end of the accepted interval at `f0`. Each link adds `2/low` to `1/f₀`. The `lows`
/// start from those of the last call.
fn high(f0: f64, z: f64, lows: &mut [f64; CHAIN]) -> f64 {
    let (q, mut means) = (z * z, [f0; CHAIN]);
    for _ in 0..100 {
        (1..CHAIN).for_each(|j| means[j] = (means[j - 1].recip() + 2.0 / lows[j - 1]).recip());
        let (before, last) = (lows[0], lows[CHAIN - 1]);
        let critical = (last * (last / means[CHAIN - 1] + 1.0)).powi(2);
        lows[CHAIN - 1] = (q + q.powi(3) / (critical + offset(q))).sqrt();
        (1..CHAIN).rev().for_each(|j| lows[j - 1] = high_given(means[j], lows[j]));
        if (lows[0] - before).abs() < 1e-11 {
            break;
        }
    }
    high_given(f0, lows[0])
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
    let (mut lows, bracket) = ([z; CHAIN], [y - z - 0.01, y - normal_critical(ALPHA) + 0.01]);
    let f0 = root(|f0| high(f0, z, &mut lows) - y, bracket[0].max(1e-3), bracket[1], 1e-10);
    (y * (y - f0) / f0).max(z)
}
