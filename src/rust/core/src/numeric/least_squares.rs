//! Nonlinear least squares in a box, by Fletcher and Xu's (1987) hybrid: Gauss-Newton steps while
//! they gain much, and BFGS once the residuals stay large.

use super::linalg::cross_product;
use super::triangular::Whitener;
use crate::{Error, Matrix, Result, Vector};

/// The step of a numerical derivative, as a share of a parameter's scale.
pub const DIFFERENCE: f64 = 1e-6;

/// A vector function whose squared norm is to be small.
pub type Residuals<'a> = &'a dyn Fn(&Vector) -> Result<Vector>;

/// Limits on the parameters, and the size of a change that matters in each.
#[derive(Clone)]
pub struct Bounds {
    pub lower: Vector,
    pub upper: Vector,
    pub scale: Vector,
}

impl Bounds {
    /// The same limits and a unit scale for every parameter.
    pub fn cube(dimension: usize, lower: f64, upper: f64) -> Self {
        let all = |value| Vector::from_element(dimension, value);
        Self { lower: all(lower), upper: all(upper), scale: all(1.0) }
    }

    /// The nearest point within the limits.
    pub fn clamp(&self, x: &Vector) -> Vector {
        x.sup(&self.lower).inf(&self.upper)
    }

    /// Whether a point is within the limits.
    pub fn contains(&self, x: &Vector) -> bool {
        (0..x.len()).all(|j| x[j] >= self.lower[j] && x[j] <= self.upper[j])
    }
}

/// Where a minimisation stopped.
pub struct Minimum {
    pub point: Vector,
    pub value: f64,
    pub converged: bool,
}

/// The Jacobian by central differences, one-sided at a limit.
pub fn jacobian(f: Residuals, x: &Vector, bounds: &Bounds) -> Result<Matrix> {
    let column = |j: usize| {
        let step = (DIFFERENCE * bounds.scale[j]).max(1e-9 * x[j].abs());
        let (mut below, mut above) = (x.clone(), x.clone());
        below[j] = (x[j] - step).max(bounds.lower[j]);
        above[j] = (x[j] + step).min(bounds.upper[j]);
        Ok((f(&above)? - f(&below)?) / (above[j] - below[j]))
    };
    Ok(Matrix::from_columns(&(0..x.len()).map(column).collect::<Result<Vec<_>>>()?))
}

/// The Newton step in the parameters that are not pressed against a limit.
fn newton_step(hessian: &Matrix, gradient: &Vector, x: &Vector, bounds: &Bounds) -> Vector {
    let mut hessian = hessian.clone();
    let mut pushed = -gradient;
    loop {
        let whitener = Whitener::dropping(hessian.clone(), 1e-15);
        let step = whitener.finish_solve(&whitener.whiten(-gradient));
        let blocked = |direction: &Vector, j: usize| {
            hessian[(j, j)] != 0.0
                && ((x[j] <= bounds.lower[j] && direction[j] < 0.0)
                    || (x[j] >= bounds.upper[j] && direction[j] > 0.0))
        };
        let first = |direction: &Vector| (0..x.len()).find(|&j| blocked(direction, j));
        let Some(j) = first(&pushed).or_else(|| first(&step)) else { return step };
        hessian.fill_row(j, 0.0);
        hessian.fill_column(j, 0.0);
        pushed[j] = 0.0;
    }
}

/// Minimises from `start` for at most `iterations` steps, or until the value is below `enough`.
/// A trial point where the function is not finite counts as no better.
pub fn minimise(
    f: Residuals,
    start: &Vector,
    bounds: &Bounds,
    iterations: usize,
    enough: f64,
) -> Result<Minimum> {
    let mut x = bounds.clamp(start);
    let mut residuals = f(&x)?;
    let mut slow: Option<(Vector, Vector, Matrix)> = None;
    let mut converged = x.is_empty();
    for _ in 0..iterations {
        let value = residuals.norm_squared();
        converged |= value <= enough;
        if converged {
            break;
        }
        let slopes = jacobian(f, &x, bounds)?;
        let gradient = slopes.tr_mul(&residuals);
        let fresh = slow.is_none();
        let hessian = match slow.take() {
            Some((moved, before, hessian)) => bfgs(hessian, &moved, &(&gradient - before)),
            None => cross_product(&slopes),
        };
        let step = newton_step(&hessian, &gradient, &x, bounds);
        converged = -gradient.dot(&step) <= 1e-14 * value;
        match descend(f, &x, value, &step, bounds, if converged { 1 } else { 24 })? {
            Some((next, next_residuals)) => {
                if next_residuals.norm_squared() > 0.8 * value {
                    slow = Some((&next - &x, gradient, hessian));
                }
                (x, residuals) = (next, next_residuals);
            }
            None => converged |= fresh,
        }
    }
    Ok(Minimum { value: residuals.norm_squared(), point: x, converged })
}

fn bfgs(hessian: Matrix, moved: &Vector, change: &Vector) -> Matrix {
    let predicted = &hessian * moved;
    let (actual, expected) = (moved.dot(change), moved.dot(&predicted));
    if expected <= 0.0 {
        return hessian;
    }
    // Powell's damping keeps the matrix positive definite.
    let blend = if actual < 0.2 * expected { 0.8 * expected / (expected - actual) } else { 1.0 };
    let change = change * blend + &predicted * (1.0 - blend);
    hessian + &change * change.transpose() / moved.dot(&change)
        - &predicted * predicted.transpose() / expected
}

/// The first of ever shorter steps that lowers the value.
fn descend(
    f: Residuals,
    x: &Vector,
    value: f64,
    step: &Vector,
    bounds: &Bounds,
    tries: i32,
) -> Result<Option<(Vector, Vector)>> {
    for shortened in 0..tries {
        let trial = bounds.clamp(&(x + step * 0.35_f64.powi(shortened)));
        match f(&trial) {
            Ok(residuals) if residuals.norm_squared() < value => {
                return Ok(Some((trial, residuals)));
            }
            Ok(_) | Err(Error::MomentsNotFinite(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}
