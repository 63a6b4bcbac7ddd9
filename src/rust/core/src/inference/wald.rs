//! The Wald test of an estimate whose covariance is known. It is not robust to weak instruments.

use crate::numeric::linalg::cross_product;
use crate::numeric::triangular::Whitener;
use crate::sets::Intervals;
use crate::{Matrix, Result, Vector};

/// An estimate with its covariance.
pub struct Wald {
    pub centre: Vector,
    pub covariance: Matrix,
}

impl Wald {
    /// For one coefficient, the statistic at a value.
    pub fn statistic(&self, value: f64) -> f64 {
        (value - self.centre[0]).powi(2) / self.covariance[0]
    }

    /// For one coefficient, where the statistic is at most `critical`.
    pub fn interval(&self, critical: f64) -> Intervals {
        let half = (critical * self.covariance[0]).sqrt();
        Intervals(vec![(self.centre[0] - half, self.centre[0] + half)])
    }

    /// The same set for any number, as `θ'Aθ + b'θ + c <= 0`.
    pub fn quadric(&self, critical: f64) -> Result<(Matrix, Vector, f64)> {
        let size = self.centre.len();
        let root =
            Whitener::lenient(self.covariance.clone()).whiten_columns(Matrix::identity(size, size));
        let precision = cross_product(&root);
        if !precision.sum().is_finite() {
            return Err(crate::Error::SingularCovariance);
        }
        let pull = &precision * &self.centre;
        Ok((precision, &pull * -2.0, self.centre.dot(&pull) - critical))
    }
}
