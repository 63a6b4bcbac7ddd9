//! The regressions that a paper shows beside 2SLS: OLS, the first stages and the reduced form.

use super::estimate::{Fit, two_stage};
use super::reduced_form::weights;
use super::stored::Model;
use crate::numeric::linalg::{orthonormalise, stack, unit};
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, Result, Vector};

impl Model<'_> {
    /// The least-squares estimate of the endogenous coefficients.
    pub fn ordinary(&self) -> Result<Vector> {
        let form = self.classical_form(&[]);
        Ok(Fit::new(&form.whole(), |j| form.floors[j + 1])?.coefficients)
    }

    /// Its covariance. `divisor` turns squared residuals into the iid variance.
    pub fn ordinary_covariance(&self, divisor: f64) -> Result<Option<Matrix>> {
        let form = self.classical_form(&[]);
        let fit = Fit::new(&form.whole(), |j| form.floors[j + 1])?;
        let classical = || Some(fit.bread() * (fit.unexplained / divisor));
        Ok(self.meats.as_ref().map_or_else(classical, |meats| meats.ordinary.clone()))
    }

    /// The instruments' coefficients and their standard errors, in a column for the outcome and one
    /// for each regressor.
    pub fn instrument_coefficients(&self) -> Result<(Matrix, Matrix)> {
        let (inverse, moments) =
            (invert_upper(&self.instrument_triangle()), self.reduced_form(&[])?.moments());
        let errors = |j: usize| {
            let series = unit(moments.mean.ncols(), j);
            (&inverse * moments.block(&series, &series) * inverse.transpose())
                .diagonal()
                .map(f64::sqrt)
        };
        Ok((
            &inverse * &moments.mean,
            Matrix::from_columns(&Vec::from_iter((0..moments.mean.ncols()).map(errors))),
        ))
    }

    /// For one regressor, a row for each instrument: the estimate that it gives alone, its standard
    /// error, and its first-stage F. 2SLS is a weighted mean of these estimates.
    pub fn own_estimates(&self) -> Result<Matrix> {
        let (instruments, moments) =
            (self.instrument_triangle(), self.reduced_form(&[])?.moments());
        let row = |j: usize| {
            let own = instruments.column(j).into_owned();
            let (sums, variance) = (moments.mean.tr_mul(&own), moments.variance_along(&own));
            let b = weights(&[sums[0] / sums[1]]);
            [
                -b[1],
                b.dot(&(&variance * &b)).sqrt() / sums[1].abs(),
                sums[1].powi(2) / variance[(1, 1)],
            ]
        };
        let k = instruments.ncols();
        Ok(Matrix::from_row_iterator(k, 3, (0..k).flat_map(row)))
    }

    /// The test that the regressors are exogenous: its statistic on the chi-square scale and its two
    /// degrees of freedom. It is Wu and Hausman's with iid errors. Otherwise it is the score of 2SLS
    /// at the OLS estimate, which it takes as known.
    pub fn endogeneity(&self, residual_df: f64) -> Result<[f64; 3]> {
        let (form, ordinary) = (self.restricted_form()?, weights(self.ordinary()?.as_slice()));
        two_stage(&form)?;
        if let Some(moments) = &form.robust {
            let fitted = orthonormalise(&form.first_stage(), |_| 0.0).q;
            let (statistic, rank) = moments.wald_with_rank(&ordinary, Some(&fitted))?;
            return Ok([statistic, rank as f64, f64::INFINITY]);
        }
        // The first stages' residuals join the regressors.
        let form = self.classical_form(&[]);
        let m = form.regressors();
        let residuals =
            orthonormalise(&form.residual.clone().remove_column(0), |j| form.floors[j + 1]).q;
        let added = stack(&Matrix::zeros(form.projected.nrows(), residuals.ncols()), &residuals);
        let mut long = form.whole().insert_columns(m + 1, added.ncols(), 0.0);
        long.columns_mut(m + 1, added.ncols()).copy_from(&added);
        let unexplained = Fit::new(&long, |_| 0.0)?.unexplained;
        let df = residual_df + (form.instruments - m) as f64 - added.ncols() as f64;
        Ok([
            ((form.whole() * ordinary).norm_squared() / unexplained - 1.0) * df,
            added.ncols() as f64,
            df,
        ])
    }
}
