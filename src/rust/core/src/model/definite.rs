//! Covariances that can be indefinite: multiway clustered ones, which are differences, and Conley's.

use super::moments::Moments;
use crate::numeric::linalg::{congruence, eigen};
use crate::numeric::triangular::{Whitener, invert_upper};
use crate::{Matrix, Result, Vector};

const HYPOTHESES: usize = 400;

/// What can be done with a covariance of several residual series.
pub enum Definiteness {
    Positive,
    /// Indefinite as a whole, but positive definite for each hypothesis: AR and K can use it.
    Usable,
    /// Indefinite for some hypotheses; here it is with its negative eigenvalues set to zero
    /// (Cameron, Gelbach and Miller 2011).
    Repaired(Matrix),
}

/// Examines a covariance with `series` blocks a side. The series are standardised first, so that
/// a repair does not depend on their units.
pub fn examine(covariance: &Matrix, series: usize) -> Result<Definiteness> {
    let k = covariance.nrows() / series;
    let moments =
        Moments::new(Matrix::zeros(k, series), covariance.clone(), &Vector::zeros(series - 1));
    let traces = Whitener::dropping(moments.trace_form(), Whitener::SINGULAR);
    let scales = if traces.least_pivot > 0.0 {
        traces.factor
    } else {
        Matrix::from_diagonal(&moments.trace_form().diagonal().map(|v| v.abs().max(1e-200).sqrt()))
    };
    let (standard, identity) = (invert_upper(&scales), Matrix::identity(k, k));
    let (values, vectors) = eigen(congruence(covariance, &standard.kronecker(&identity)));
    if values.min() > -Whitener::SINGULAR * values.amax() {
        return Ok(Definiteness::Positive);
    }
    let moments = moments.in_basis(&standard);
    if (0..HYPOTHESES).all(|i| moments.regular_whitener(&moments.hypothesis(i)).is_ok()) {
        return Ok(Definiteness::Usable);
    }
    let clipped =
        congruence(&Matrix::from_diagonal(&values.map(|v| v.max(0.0))), &vectors.transpose());
    Ok(Definiteness::Repaired(congruence(&clipped, &scales.kronecker(&identity))))
}
