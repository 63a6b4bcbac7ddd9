//! Reduced-form coefficients with a general covariance.

use crate::numeric::linalg::{complement_of, congruence, eigen, orthonormalise};
use crate::numeric::random::quasi_random;
use crate::numeric::triangular::{Whitener, dot};
use crate::{Error, Matrix, Result, Vector};
use std::sync::Arc;

/// For weights `b`, the vector `mean b` and its covariance.
#[derive(Clone)]
pub struct Moments {
    pub mean: Matrix,
    /// One block for each pair of residual series.
    covariance: Arc<Matrix>,
    /// From weights to combinations of those series.
    series: Matrix,
    /// From weights to a vector whose squared norm is the variance of an entry under iid errors.
    classical: Matrix,
}

/// A variance below this share of the classical one is zero but for rounding.
const NEGLIGIBLE: f64 = 1e-14;

/// The statistics' ingredients at one hypothesis, standardised by the covariance of `g`.
pub struct Standardised {
    /// `mean b`, whose squared norm is the AR statistic.
    pub g: Vector,
    /// Kleibergen's Jacobian: the other directions, less their regression on `g`.
    pub jacobian: Matrix,
    /// About the condition number of the covariance.
    pub condition: f64,
    pub whitener: Whitener,
}

impl Moments {
    /// The columns of `mean` are the outcome, the endogenous regressors, and any controls. The
    /// series are the outcome less `shear` times those regressors, and the regressors.
    pub fn new(mean: Matrix, covariance: Matrix, shear: &Vector) -> Self {
        let mut series = Matrix::identity(shear.len() + 1, mean.ncols());
        series.view_mut((1, 0), (shear.len(), 1)).copy_from(shear);
        let classical = Matrix::zeros(0, mean.ncols());
        Self { mean, covariance: Arc::new(covariance), series, classical }
    }

    /// The same moments, whose covariance is judged against that of these scaled residuals.
    pub fn judged_against(self, classical: Matrix) -> Self {
        Self { classical, ..self }
    }

    /// The moments once the outcome's coefficients have lost a `shift`, which has any `variance`.
    pub fn with_direct(mut self, shift: &Vector, variance: Option<&Matrix>) -> Self {
        self.mean.column_mut(0).axpy(-1.0, shift, 1.0);
        if let Some(variance) = variance {
            let mut own = Arc::make_mut(&mut self.covariance).view_mut((0, 0), variance.shape());
            own += variance;
        }
        self
    }

    /// The covariance of the series' coefficients.
    pub fn covariance(&self) -> &Matrix {
        &self.covariance
    }

    /// The weight of each series in `mean b`.
    pub fn series_weights(&self, b: &Vector) -> Vector {
        &self.series * b
    }

    /// The variance of an entry of `mean b` that is as good as none.
    pub fn negligible(&self, b: &Vector) -> f64 {
        NEGLIGIBLE * (&self.classical * b).norm_squared()
    }

    /// The factor of the covariance of `mean b`, which must not be singular.
    pub fn regular_whitener(&self, b: &Vector) -> Result<Whitener> {
        let whitener = Whitener::new(self.block(b, b))?;
        let regular = whitener.factor.diagonal().min().powi(2) > self.negligible(b);
        if regular { Ok(whitener) } else { Err(Error::SingularCovariance) }
    }

    /// The Wald statistic of `mean b`, or of its coordinates on the orthonormal columns of `part`,
    /// and the rank of their covariance. That may be singular in directions where the mean is zero
    /// too, as when a regressor is zero outside one group.
    pub fn wald_with_rank(&self, b: &Vector, part: Option<&Matrix>) -> Result<(f64, usize)> {
        let (g, covariance) = match part {
            None => (&self.mean * b, self.block(b, b)),
            Some(part) => (part.tr_mul(&(&self.mean * b)), congruence(&self.block(b, b), part)),
        };
        let floor =
            self.negligible(b).max(Whitener::SINGULAR * covariance.trace() / g.len() as f64);
        let whitener = Whitener::lenient(covariance.clone());
        if whitener.least_pivot > 0.0 && whitener.factor.diagonal().min().powi(2) > floor {
            return Ok((whitener.whiten(g.clone()).norm_squared(), g.len()));
        }
        let (values, vectors) = eigen(covariance);
        let (along, mut found) = (vectors.tr_mul(&g), (0.0, 0));
        for (&value, x) in values.iter().zip(&along) {
            if value > floor {
                found = (found.0 + x * x / value, found.1 + 1);
            } else if value < -floor || x * x > 1e-12 * g.norm_squared() {
                return Err(Error::SingularCovariance);
            }
        }
        if found.1 > 0 { Ok(found) } else { Err(Error::SingularCovariance) }
    }

    /// The same moments for weights `basis x`.
    pub fn in_basis(&self, basis: &Matrix) -> Self {
        Self {
            mean: &self.mean * basis,
            covariance: self.covariance.clone(),
            series: &self.series * basis,
            classical: &self.classical * basis,
        }
    }

    /// The covariance of `mean a` with `mean b`.
    pub fn block(&self, a: &Vector, b: &Vector) -> Matrix {
        let (k, a, b) = (self.mean.nrows(), &self.series * a, &self.series * b);
        let mut block = Matrix::zeros(k, k);
        for (index, column) in self.covariance.as_slice().chunks_exact(k * a.len()).enumerate() {
            let out = &mut block.as_mut_slice()[index % k * k..][..k];
            for (part, a) in column.chunks_exact(k).zip(&a) {
                let weight = a * b[index / k];
                out.iter_mut().zip(part).for_each(|(sum, x)| *sum += weight * x);
            }
        }
        block
    }

    /// The covariance of the columns of `mean weights`, one after another.
    pub fn joint_covariance(&self, weights: &Matrix) -> Matrix {
        let (k, columns) = (self.mean.nrows(), weights.ncols());
        let mut joint = Matrix::zeros(k * columns, k * columns);
        for (i, j) in (0..columns).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            let block = self.block(&weights.column(i).into(), &weights.column(j).into());
            joint.view_mut((i * k, j * k), (k, k)).copy_from(&block);
        }
        joint
    }

    /// Column `i` is the covariance of `mean eᵢ` with `v' mean b`.
    fn covariance_with(&self, b: &Vector, v: &Vector) -> Matrix {
        let stacked = (&self.series * b).kronecker(v);
        let columns = self.covariance.as_slice().chunks_exact(stacked.len());
        let products = columns.map(|column| dot(column, stacked.as_slice()));
        Matrix::from_iterator(v.len(), self.series.nrows(), products) * &self.series
    }

    /// The variance of `v' mean b`, as a quadratic form in `b`.
    pub fn variance_along(&self, v: &Vector) -> Matrix {
        let spread = Matrix::identity(self.series.nrows(), self.series.nrows()).kronecker(v);
        congruence(&congruence(&self.covariance, &spread), &self.series)
    }

    /// The trace of the covariance of `mean b`, as a quadratic form in `b`.
    pub fn trace_form(&self) -> Matrix {
        let (k, count) = (self.mean.nrows(), self.series.nrows());
        let traces = Matrix::from_fn(count, count, |i, j| {
            self.covariance.view((i * k, j * k), (k, k)).trace()
        });
        congruence(&traces, &self.series)
    }

    /// The factor of the covariance of `mean b`, which may be nearly singular but not indefinite.
    pub fn whitener(&self, b: &Vector) -> Result<Whitener> {
        let whitener = Whitener::lenient(self.block(b, b));
        if whitener.least_pivot > -1e-6 { Ok(whitener) } else { Err(Error::SingularCovariance) }
    }

    /// Fails if the covariance is singular for every hypothesis, as a few arbitrary ones show.
    pub fn check_regular(&self) -> Result<()> {
        let regular = |i| self.regular_whitener(&self.hypothesis(i)).is_ok();
        if (0..3).any(regular) { Ok(()) } else { Err(Error::SingularCovariance) }
    }

    /// The `index`th of a sequence of hypotheses spread over all directions.
    pub fn hypothesis(&self, index: usize) -> Vector {
        quasi_random(index, self.mean.ncols()).add_scalar(-0.5)
    }

    /// The factor of the covariance at `b`, the standardised `mean b`, and Kleibergen's Jacobian in
    /// every direction.
    pub fn jacobian(&self, b: &Vector) -> Result<(Whitener, Vector, Matrix)> {
        let whitener = self.whitener(b)?;
        let g = whitener.whiten(&self.mean * b);
        let explained = self.covariance_with(b, &whitener.finish_solve(&g));
        Ok((whitener, g, &self.mean - explained))
    }

    /// Standardises at `b`, with the Jacobian in the given `directions`.
    pub fn standardise(&self, b: &Vector, directions: &Matrix) -> Result<Standardised> {
        let (whitener, g, jacobian) = self.jacobian(b)?;
        let solved = whitener.finish_solve(&g);
        let stretch = solved.norm_squared() * whitener.factor.norm_squared() / g.norm_squared();
        let condition = whitener.least_pivot.max(1e-15).recip().max(stretch / g.len() as f64);
        let jacobian = whitener.whiten_columns(jacobian * directions);
        Ok(Standardised { g, jacobian, condition, whitener })
    }

    /// The AR and K statistics. The Jacobian in the direction of `b` itself is zero, so any basis
    /// of the other directions gives the same K; an orthogonal one does not cancel.
    pub fn ar_and_k(&self, b: &Vector) -> Result<(f64, f64)> {
        let Standardised { g, jacobian, .. } =
            self.standardise(b, &complement_of(&b.normalize()))?;
        let ar = g.norm_squared();
        if jacobian.ncols() >= g.len() {
            return Ok((ar, ar));
        }
        Ok((ar, orthonormalise(&jacobian, |_| 0.0).q.tr_mul(&g).norm_squared()))
    }

    /// The Wald statistic of all the coefficients. For one regressor it is, at every hypothesis,
    /// the sum of AR and the rank statistic.
    pub fn total(&self) -> Result<f64> {
        let inverse =
            self.series.clone().lu().try_inverse().ok_or(Error::SingularJointCovariance)?;
        let whitener = Whitener::dropping(Matrix::clone(&self.covariance), Whitener::SINGULAR);
        if whitener.least_pivot == 0.0 {
            return Err(Error::SingularJointCovariance);
        }
        Ok(whitener
            .whiten(Vector::from_column_slice((&self.mean * inverse).as_slice()))
            .norm_squared())
    }
}
