//! A negative power of a matrix times a vector, from products with the matrix alone.

use super::linalg::eigen;
use crate::{Matrix, Vector};

/// An eigenvalue below this is zero, in a matrix whose others are of the order of one.
pub const NULL_EIGENVALUE: f64 = 1e-9;
const TOLERANCE: f64 = 1e-12;
const MAX_STEPS: usize = 300;

/// Lanczos's steps from one vector. They stop when they would have solved `A y = x`, which is a
/// harder problem than any smaller power.
struct Steps {
    norm: f64,
    basis: Vec<Vector>,
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    pivot: f64,
    residual: f64,
}

impl Steps {
    fn new(x: Vector) -> Self {
        let norm = x.norm();
        let basis = vec![x / if norm > 0.0 { norm } else { 1.0 }];
        Self { norm, basis, diagonal: vec![], beside: vec![], pivot: 1.0, residual: 1.0 }
    }

    /// The direction that is yet to be multiplied, if there is one.
    fn pending(&self) -> Option<&Vector> {
        self.basis.get(self.diagonal.len())
    }

    fn advance(&mut self, mut next: Vector) {
        let own = next.dot(&self.basis[self.diagonal.len()]);
        self.diagonal.push(own);
        for earlier in self.basis.iter().rev().take(2).chain(&self.basis) {
            next.axpy(-next.dot(earlier), earlier, 1.0);
        }
        let length = next.norm();
        self.pivot = own - self.beside.last().map_or(0.0, |b| b * b / self.pivot);
        self.residual *= length / self.pivot.abs();
        if self.residual.min(length) > TOLERANCE && self.basis.len() < MAX_STEPS.min(next.len()) {
            self.beside.push(length);
            self.basis.push(next / length);
        }
    }

    fn result(&self, power: f64) -> Vector {
        let weights = by_eigenvalues(&self.diagonal, &self.beside, power) * self.norm;
        let mut result = Vector::zeros(self.basis[0].len());
        self.basis.iter().zip(&weights).for_each(|(direction, &w)| result.axpy(w, direction, 1.0));
        result
    }
}

/// `A^(-power) x` for positive semi-definite `A`, with zero for the directions that `A` sends to
/// zero.
pub fn inverse_power(
    mut multiply: impl FnMut(&Vector) -> Vector,
    x: &Vector,
    power: f64,
) -> Vector {
    let mut steps = Steps::new(x.clone());
    while let Some(last) = steps.pending() {
        steps.advance(multiply(last));
    }
    steps.result(power)
}

/// The same for each of some `columns`, in place. They are multiplied together.
pub fn inverse_powers(
    mut multiply: impl FnMut(&Matrix) -> Matrix,
    columns: &mut Matrix,
    power: f64,
) {
    let mut each = Vec::from_iter(columns.column_iter().map(|x| Steps::new(x.into())));
    while each.iter().any(|steps| steps.pending().is_some()) {
        let last = Vec::from_iter(each.iter().filter_map(Steps::pending).map(Vector::as_slice));
        let products = multiply(&Matrix::from_vec(columns.nrows(), last.len(), last.concat()));
        let going = each.iter_mut().filter(|steps| steps.pending().is_some());
        going.zip(products.column_iter()).for_each(|(steps, next)| steps.advance(next.into()));
    }
    each.iter().enumerate().for_each(|(j, steps)| columns.set_column(j, &steps.result(power)));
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
