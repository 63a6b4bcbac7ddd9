//! A negative power of a matrix times a vector, from products with the matrix alone.

use super::linalg::eigen;
use crate::{Matrix, Vector};

/// An eigenvalue below this is zero, in a matrix whose others are of the order of one.
pub const NULL_EIGENVALUE: f64 = 1e-9;
const TOLERANCE: f64 = 1e-12;
const MAX_STEPS: usize = 300;

/// `A^(-power) x` for positive semi-definite `A`, with zero for the directions that `A` sends to
/// zero. Lanczos's steps stop when they would have solved `A y = x`, which is the harder problem.
pub fn inverse_power(
    mut multiply: impl FnMut(&Vector) -> Vector,
    x: &Vector,
    power: f64,
) -> Vector {
    let norm = x.norm();
    if norm == 0.0 {
        return x.clone();
    }
    let (mut basis, mut diagonal, mut beside) = (vec![x / norm], Vec::new(), Vec::<f64>::new());
    let (mut pivot, mut residual) = (1.0, 1.0);
    while let Some(last) = basis.last() {
        let mut next = multiply(last);
        let own = next.dot(last);
        diagonal.push(own);
        for earlier in basis.iter().rev().take(2).chain(&basis) {
            next.axpy(-next.dot(earlier), earlier, 1.0);
        }
        let length = next.norm();
        pivot = own - beside.last().map_or(0.0, |b| b * b / pivot);
        residual *= length / pivot.abs();
        if residual.min(length) <= TOLERANCE || basis.len() == MAX_STEPS.min(x.len()) {
            break;
        }
        beside.push(length);
        basis.push(next / length);
    }
    let weights = by_eigenvalues(&diagonal, &beside, power);
    let mut result = Vector::zeros(x.len());
    basis.iter().zip(&weights).for_each(|(direction, &w)| result.axpy(norm * w, direction, 1.0));
    result
}

/// The first column of `T^(-power)`, for the tridiagonal `T` with these entries.
fn by_eigenvalues(diagonal: &[f64], beside: &[f64], power: f64) -> Vector {
    let steps = diagonal.len();
    let (values, vectors) = eigen(Matrix::from_fn(steps, steps, |i, j| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => beside[i.min(j)],
        _ => 0.0,
    }));
    let scale = |j: usize| if values[j] > NULL_EIGENVALUE { values[j].powf(-power) } else { 0.0 };
    &vectors * Vector::from_fn(steps, |j, _| scale(j) * vectors[(0, j)])
}
