//! What every test reads: the outcome and regressors, split into their fit on the instruments
//! and the rest.

use super::moments::Moments;
use crate::numeric::linalg::{orthonormalise, regress, stack};
use crate::numeric::triangular::invert_upper;
use crate::{Error, Matrix, Result, Vector};

/// Columns are the outcome and then the regressors, after the controls are partialled out.
#[derive(Clone)]
pub struct ReducedForm {
    /// Coordinates on an orthonormal basis of the instruments. With iid errors, any matrix with
    /// the same cross-products will do.
    pub projected: Matrix,
    /// The rank of the instruments.
    pub instruments: usize,
    /// A matrix with the cross-products of the residuals.
    pub residual: Matrix,
    /// What those cross-products are divided by to estimate a covariance.
    pub divisor: f64,
    /// The degrees of freedom of that estimate, if CLR and the combination test are to allow for
    /// them; otherwise infinite.
    pub df: f64,
    /// For each column, the norm below which what is new in it counts as nothing.
    pub floors: Vector,
    /// `None` for iid errors.
    pub robust: Option<Moments>,
}

/// The weights `(1, -θ)` of a hypothesis.
pub fn weights(theta: &[f64]) -> Vector {
    Vector::from_fn(theta.len() + 1, |i, _| if i == 0 { 1.0 } else { -theta[i - 1] })
}

impl ReducedForm {
    /// The number of coefficients.
    pub fn regressors(&self) -> usize {
        self.projected.ncols() - 1
    }

    /// The regressors' columns of `projected`.
    pub fn first_stage(&self) -> Matrix {
        self.projected.columns(1, self.regressors()).into_owned()
    }

    /// A matrix with the cross-products of the whole columns.
    pub fn whole(&self) -> Matrix {
        stack(&self.projected, &self.residual)
    }

    /// The iid form with the variance estimated under the null, over `rows`.
    pub fn restricted(&self, rows: f64) -> Self {
        Self { residual: self.whole(), divisor: rows, ..self.assuming_iid() }
    }

    /// The same form for weights `basis x`.
    pub fn in_basis(&self, basis: &Matrix) -> Self {
        Self {
            projected: &self.projected * basis,
            residual: &self.residual * basis,
            floors: basis.abs().tr_mul(&self.floors),
            robust: self.robust.as_ref().map(|moments| moments.in_basis(basis)),
            ..*self
        }
    }

    /// The same data with the classical covariance.
    pub fn assuming_iid(&self) -> Self {
        Self { robust: None, ..self.clone() }
    }

    /// The same data with a covariance as for [`Moments::new`].
    pub fn with_covariance(self, covariance: Matrix, shear: &Vector) -> Self {
        let moments = Moments::new(self.projected.clone(), covariance, shear);
        Self { robust: Some(moments.judged_against(&self.residual / self.divisor.sqrt())), ..self }
    }

    /// The covariance as a general one, whether or not it is iid.
    pub fn moments(&self) -> Moments {
        self.robust.clone().unwrap_or_else(|| {
            // A large coefficient would cancel in the covariance, so it leaves the residuals first.
            let (mut series, m, k) = (self.residual.clone(), self.regressors(), self.instruments);
            let (outcome, regressors) = (series.column(0).into(), series.columns(1, m).into());
            let shear = regress(&regressors, &outcome).unwrap_or_else(|| Vector::zeros(m));
            series.set_column(0, &(outcome - regressors * &shear));
            let omega = series.tr_mul(&series) / self.divisor;
            Moments::new(self.projected.clone(), omega.kronecker(&Matrix::identity(k, k)), &shear)
        })
    }

    /// The least multiple of the classical covariance, one or more, that is no less than this form's
    /// own in any direction.
    pub fn inflation(&self) -> f64 {
        let Some(moments) = &self.robust else { return 1.0 };
        let independent = orthonormalise(&self.residual, |j| self.floors[j]);
        let inverse = invert_upper(&independent.r.select_columns(&independent.kept));
        let columns = Matrix::identity(self.residual.ncols(), self.residual.ncols());
        let standard = columns.select_columns(&independent.kept) * inverse * self.divisor.sqrt();
        moments.joint_covariance(&standard).symmetric_eigenvalues().max().max(1.0)
    }

    /// Standardises the columns of `x` by the covariance of `projected b`.
    pub fn standardise(&self, b: &Vector, x: Matrix) -> Result<Matrix> {
        match &self.robust {
            Some(moments) => Ok(moments.regular_whitener(b)?.whiten_columns(x)),
            None => match (&self.residual * b).norm() / self.divisor.sqrt() {
                0.0 => Err(Error::SingularCovariance),
                deviation => Ok(x / deviation),
            },
        }
    }

    /// The Wald statistic of `projected b = 0`: Anderson and Rubin's, on the chi-square scale.
    pub fn wald(&self, b: &Vector) -> Result<f64> {
        let b = &(b / b.amax());
        let g =
            Matrix::from_column_slice(self.projected.nrows(), 1, (&self.projected * b).as_slice());
        Ok(self.standardise(b, g)?.norm_squared())
    }
}
