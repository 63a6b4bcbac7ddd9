//! Roots and extrema of functions of one variable.

use crate::Result;
use std::convert::Infallible;

/// An argument and the function's value there.
pub type Sample = (f64, f64);

/// A root between two samples of opposite sign, by Chandrupatla's (1997) mix of bisection and
/// inverse quadratic interpolation. It stops at a bracket of `tolerance` plus a few roundings.
pub fn try_root<E>(
    mut f: impl FnMut(f64) -> std::result::Result<f64, E>,
    (mut a, mut fa): Sample,
    (mut b, mut fb): Sample,
    tolerance: f64,
) -> std::result::Result<f64, E> {
    let mut t = 0.5;
    for _ in 0..400 {
        let (best, least) = if fa.abs() < fb.abs() { (a, fa) } else { (b, fb) };
        let limit = (2.0 * f64::EPSILON * best.abs() + tolerance) / (b - a).abs();
        if least == 0.0 || limit >= 0.5 || limit.is_nan() {
            return Ok(best);
        }
        let x = a + f64::clamp(t, limit, 1.0 - limit) * (b - a);
        let fx = f(x)?;
        let (c, fc) = if (fx > 0.0) == (fa > 0.0) {
            (a, fa)
        } else {
            (std::mem::replace(&mut b, a), std::mem::replace(&mut fb, fa))
        };
        (a, fa) = (x, fx);
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        t = if phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
    }
    Ok(0.5 * (a + b))
}

/// [`try_root`] for a function that cannot fail.
pub fn root_between(mut f: impl FnMut(f64) -> f64, a: Sample, b: Sample, tolerance: f64) -> f64 {
    let Ok(root) = try_root(|x| Ok::<f64, Infallible>(f(x)), a, b, tolerance);
    root
}

/// A root in `[lower, upper]`. Without a change of sign, the end where `f` is nearer zero.
pub fn root(mut f: impl FnMut(f64) -> f64, lower: f64, upper: f64, tolerance: f64) -> f64 {
    let (a, b) = ((lower, f(lower)), (upper, f(upper)));
    if (a.1 > 0.0) == (b.1 > 0.0) {
        return if a.1.abs() < b.1.abs() { lower } else { upper };
    }
    root_between(f, a, b, tolerance)
}

/// The root next to a good `guess`, by secants from a rough `slope`, if a few steps settle it.
pub fn polish(f: impl Fn(f64) -> f64, guess: f64, slope: f64, tolerance: f64) -> Option<f64> {
    let mut last = (guess, f(guess));
    let mut x = guess - last.1 / slope;
    for _ in 0..6 {
        let value = f(Some(x).filter(|x| x.is_finite())?);
        let step = value * (x - last.0) / (value - last.1);
        if step.abs() <= tolerance {
            return Some(x - step);
        }
        (last, x) = ((x, value), x - step);
    }
    None
}

/// The positive root of a decreasing function, to relative accuracy `tolerance`.
pub fn try_decreasing_root<E>(
    mut f: impl FnMut(f64) -> std::result::Result<f64, E>,
    guess: f64,
    tolerance: f64,
) -> std::result::Result<f64, E> {
    let mut near = (guess, f(guess)?);
    let mut ratio: f64 = if near.1 > 0.0 { 1.25 } else { 0.8 };
    loop {
        let x = near.0 * ratio;
        if !(1e-300..1e300).contains(&x) {
            return Ok(if ratio > 1.0 { f64::INFINITY } else { 0.0 });
        }
        let far = (x, f(x)?);
        if (far.1 > 0.0) != (near.1 > 0.0) {
            return try_root(f, near, far, tolerance * near.0.min(far.0));
        }
        near = far;
        ratio = (ratio * ratio).clamp(1e-4, 1e4);
    }
}

/// [`try_decreasing_root`] for a function that cannot fail.
pub fn decreasing_root(mut f: impl FnMut(f64) -> f64, guess: f64, tolerance: f64) -> f64 {
    let Ok(root) = try_decreasing_root(|x| Ok::<f64, Infallible>(f(x)), guess, tolerance);
    root
}

/// A local maximum between `a` and `b`, given a sample between them that is no lower than either.
/// Parabolic steps are taken while they keep shrinking, and golden sections otherwise.
pub fn maximise(
    mut f: impl FnMut(f64) -> Result<f64>,
    [mut a, mut x, mut b]: [Sample; 3],
    tolerance: f64,
) -> Result<Sample> {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    if a.0 > b.0 {
        std::mem::swap(&mut a, &mut b);
    }
    let mut steps = [f64::INFINITY; 2];
    while b.0 - a.0 > 3.0 * tolerance {
        let (left, right) = (a.0 - x.0, b.0 - x.0);
        let (p, q) = (left * (x.1 - b.1), right * (x.1 - a.1));
        let vertex = 0.5 * (left * p - right * q) / (p - q);
        let wider = if right > -left { right } else { left };
        let trusted = vertex > left && vertex < right && vertex.abs() < 0.5 * steps[0];
        let mut step = if trusted { vertex } else { GOLDEN * wider };
        steps = [steps[1], step.abs()];
        if step.abs() < tolerance {
            step = tolerance.copysign(wider);
        }
        let trial = (x.0 + step, f(x.0 + step)?);
        match (trial.1 > x.1, step > 0.0) {
            (true, true) => (a, x) = (x, trial),
            (true, false) => (b, x) = (x, trial),
            (false, true) => b = trial,
            (false, false) => a = trial,
        }
    }
    Ok(x)
}

/// The real roots of `a x² + b x + c` for nonzero `a`, sorted and free of cancellation.
pub fn quadratic_roots(a: f64, b: f64, c: f64) -> Option<(f64, f64)> {
    let mut discriminant = b * b - 4.0 * a * c;
    if discriminant.abs() <= 4.0 * f64::EPSILON * b * b {
        discriminant = 0.0;
    }
    if discriminant < 0.0 {
        return None;
    }
    let q = -0.5 * (b + discriminant.sqrt().copysign(b));
    let first = q / a + 0.0;
    let second = if discriminant == 0.0 { first } else { c / q + 0.0 };
    Some((first.min(second), first.max(second)))
}
