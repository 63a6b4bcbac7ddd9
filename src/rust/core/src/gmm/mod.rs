//! Nonlinear GMM on a moment function that the caller evaluates.

mod search;

use crate::model::estimate::Fit;
use crate::numeric::least_squares::{Bounds, Minimum, jacobian, minimise};
use crate::numeric::linalg::orthonormalise;
use crate::numeric::random::quasi_random;
use crate::numeric::triangular::{Whitener, dot};
use crate::{Error, Matrix, Result, Runtime, Vector};
use search::ITERATIONS;

/// A moment with less than this share of its variance left by the others is redundant.
const REDUNDANT: f64 = 1e-13;

/// A moment function with the way its covariance is estimated.
pub struct Gmm<'a> {
    /// From a parameter value to a matrix with a row for each observation.
    pub moments: &'a dyn Fn(&Vector) -> Result<Matrix>,
    /// Bartlett lags; 0 is robust to heteroskedasticity alone.
    pub lag: usize,
    /// Whether the moments' means are removed before their covariance is taken.
    pub centre: bool,
    pub runtime: &'a Runtime<'a>,
}

/// The estimates of a model.
pub struct Estimates {
    pub two_step: Minimum,
    /// `(B' A⁻¹ B)⁻¹ / n` at the two-step estimate; `None` if the Jacobian is singular there, or the
    /// moments are not `smooth`.
    pub covariance: Option<Matrix>,
    pub smooth: bool,
    pub continuous: Minimum,
    /// The same at the continuously updated estimate.
    pub continuous_covariance: Option<Matrix>,
}

impl Gmm<'_> {
    fn evaluate(&self, theta: &Vector) -> Result<Matrix> {
        self.runtime.check(f64::NAN)?;
        let values = (self.moments)(theta)?;
        if values.norm_squared().is_finite() {
            Ok(values)
        } else {
            Err(Error::MomentsNotFinite(theta.as_slice().to_vec()))
        }
    }

    /// The moments' sums.
    fn sums(&self, theta: &Vector) -> Result<Vector> {
        Ok(self.evaluate(theta)?.row_sum_tr())
    }

    /// The factor of the covariance of those sums.
    fn whitener(&self, mut values: Matrix) -> Whitener {
        let (n, k) = values.shape();
        if self.centre {
            values.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
        }
        let column = |j: usize| &values.as_slice()[j * n..(j + 1) * n];
        let entry = |i: usize, j: usize| {
            let (a, b) = (column(i), column(j));
            let lagged = |l: usize| {
                (1.0 - l as f64 / (self.lag + 1) as f64) * (dot(&a[l..], b) + dot(a, &b[l..]))
            };
            dot(a, b) + (1..=self.lag.min(n - 1)).map(lagged).sum::<f64>()
        };
        // The factorisation reads the upper triangle only.
        Whitener::dropping(
            Matrix::from_fn(k, k, |i, j| if i <= j { entry(i, j) } else { 0.0 }),
            REDUNDANT,
        )
    }

    /// The weights at a point where they must be regular.
    fn weights(&self, theta: &Vector) -> Result<Whitener> {
        let whitener = self.whitener(self.evaluate(theta)?);
        if whitener.least_pivot > 0.0 {
            Ok(whitener)
        } else {
            Err(Error::SingularWeights(theta.as_slice().to_vec()))
        }
    }

    /// A vector whose squared norm is the continuously updated objective. A search may pass a
    /// point where moments are redundant; they are left out there, as by a generalised inverse.
    pub fn standardised(&self, theta: &Vector) -> Result<Vector> {
        let values = self.evaluate(theta)?;
        let sums = values.row_sum_tr();
        Ok(self.whitener(values).whiten(sums))
    }

    /// Stock and Wright's S statistic.
    pub fn s_statistic(&self, theta: &Vector) -> Result<f64> {
        Ok(self.weights(theta)?.whiten(self.sums(theta)?).norm_squared())
    }

    fn covariance(&self, theta: &Vector, bounds: &Bounds) -> Result<Option<Matrix>> {
        if !self.is_smooth(theta, bounds)? {
            return Ok(None);
        }
        let slopes = self.weights(theta)?.whiten_columns(jacobian(
            &|theta| self.sums(theta),
            theta,
            bounds,
        )?);
        let triangle = orthonormalise(&slopes, |j| 1e-8 * slopes.column(j).norm()).r;
        let fit = Fit { coefficients: theta.clone(), triangle, unexplained: 0.0 };
        Ok(fit.triangle.is_square().then(|| fit.bread()))
    }

    /// Two-step and continuously updated estimates. `first_step` is a root `R` of the first step's
    /// weights `R'R`. The second objective often has several minima, so it is also started from
    /// points up to 30 standard errors around the two-step estimate, or across a finite box. If the
    /// two-step estimate is `given`, it is `start`.
    pub fn estimate(
        &self,
        start: &Vector,
        lower: Vector,
        upper: Vector,
        first_step: &Matrix,
        given: bool,
    ) -> Result<Estimates> {
        let mut bounds = Bounds { lower, upper, scale: start.clone() };
        let first = if given {
            Minimum { point: start.clone(), value: 0.0, converged: true }
        } else {
            self.first_step(first_step, start, &bounds)?
        };
        bounds.scale = self.scales(&first.point, &bounds)?;
        let weights = self.weights(&first.point)?;
        let efficient = |theta: &Vector| Ok(weights.whiten(self.sums(theta)?));
        let mut two_step = if given {
            Minimum { value: efficient(start)?.norm_squared(), point: start.clone(), ..first }
        } else {
            self.settle(&efficient, &first.point, &bounds)?
        };
        two_step.converged &= first.converged;
        let covariance = self.covariance(&two_step.point, &bounds)?;
        let smooth = covariance.is_some() || self.is_smooth(&two_step.point, &bounds)?;

        let standardised = |theta: &Vector| self.standardised(theta);
        let updated = |from: &Vector, steps| minimise(&standardised, from, &bounds, steps, 0.0);
        let mut continuous = self.settle(&standardised, &two_step.point, &bounds)?;
        let p = start.len();
        let reach = Vector::from_fn(p, |j, _| {
            30.0 * covariance.as_ref().map_or(bounds.scale[j], |v| v[(j, j)].sqrt())
        });
        let end = |limit: f64, fallback: f64| if limit.is_finite() { limit } else { fallback };
        for index in 0..4 * p {
            let from = quasi_random(index, p).map_with_location(|j, _, u| {
                let low = end(bounds.lower[j], two_step.point[j] - reach[j]);
                low + u * (end(bounds.upper[j], two_step.point[j] + reach[j]) - low)
            });
            match updated(&from, 40) {
                Ok(found)
                    if found.value < continuous.value - 1e-6
                        && self.weights(&found.point).is_ok() =>
                {
                    let polished = updated(&found.point, ITERATIONS)?;
                    continuous =
                        if self.weights(&polished.point).is_ok() { polished } else { found };
                }
                Ok(_) | Err(Error::MomentsNotFinite(_)) => {}
                Err(error) => return Err(error),
            }
        }
        let continuous_covariance = match self.covariance(&continuous.point, &bounds) {
            Err(Error::SingularWeights(_)) => None,
            other => other?,
        };
        Ok(Estimates { two_step, covariance, smooth, continuous, continuous_covariance })
    }
}
